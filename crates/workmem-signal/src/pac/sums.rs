//! Sums of amplitude by phase, for many circular shifts of the amplitude.

use std::f64::consts::{PI, TAU};

use fearless_simd::{Level, dispatch};
use ndarray::{ArrayView1, ArrayView2};
use num_complex::Complex64;

use crate::lanes::{LANES, RealLanes};

/// The running totals of up to [`LANES`] amplitudes, from 0 to the whole sum.
pub(super) fn running_totals(amplitudes: ArrayView2<'_, f64>) -> Vec<RealLanes> {
    let mut totals = vec![RealLanes::default(); amplitudes.ncols() + 1];
    let mut total = [0.0; LANES];
    for (slot, sample) in totals[1..].iter_mut().zip(amplitudes.columns()) {
        total.iter_mut().zip(sample).for_each(|(total, value)| *total += value);
        slot.0 = total;
    }
    totals
}

/// Consecutive samples in one phase bin.
pub(super) struct Run {
    pub(super) bin: usize,
    pub(super) len: usize,
}

/// Bin 0 starts at −π.
pub(super) fn runs(phase: ArrayView1<'_, f64>, bins: usize) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for &angle in phase {
        let turned =
            if (-PI..PI).contains(&angle) { angle + PI } else { (angle + PI).rem_euclid(TAU) };
        let bin = ((turned * (bins as f64 / TAU)) as usize).min(bins - 1);
        match runs.last_mut() {
            Some(run) if run.bin == bin => run.len += 1,
            _ => runs.push(Run { bin, len: 1 }),
        }
    }
    runs
}

/// Adds to each bin the amplitudes that come `shift` samples after its phases.
pub(super) fn add_binned(runs: &[Run], totals: &[RealLanes], shift: usize, sums: &mut [RealLanes]) {
    let samples = totals.len() - 1;
    dispatch!(Level::new(), simd => {
        let (mut end, mut before) = (shift, totals[shift].vector(simd));
        for run in runs {
            end += run.len;
            if end > samples {
                end -= samples;
                before -= totals[samples].vector(simd);
            }
            let after = totals[end].vector(simd);
            sums[run.bin].accumulate(simd, after - before);
            before = after;
        }
    });
}

workmem_core::dispatched! {
    /// Adds the real and imaginary parts of Σ amplitude · phasor, with the same shift.
    pub(super) fn add_vector(
        phasors: &[Complex64],
        totals: &[RealLanes],
        shift: usize,
        sums: &mut [RealLanes],
    ) {
        let (early, late) = phasors.split_at(phasors.len() - shift);
        let (mut real, mut imaginary) = (sums[0].0, sums[1].0);
        for (phasors, totals) in [(early, &totals[shift..]), (late, totals)] {
            for (phasor, pair) in phasors.iter().zip(totals.windows(2)) {
                for lane in 0..LANES {
                    let amplitude = pair[1].0[lane] - pair[0].0[lane];
                    real[lane] += amplitude * phasor.re;
                    imaginary[lane] += amplitude * phasor.im;
                }
            }
        }
        (sums[0].0, sums[1].0) = (real, imaginary);
    }
}

/// Whether the phase is still locked to itself a third of the trial later.
pub(super) fn is_regular(phase: ArrayView1<'_, f64>) -> bool {
    const PROBES: usize = 128;
    const LOCKED: f64 = 0.9;
    let lag = phase.len() / 3;
    let starts = (0..PROBES).map(|probe| probe * (phase.len() - lag) / PROBES);
    let sum: Complex64 = starts.map(|at| Complex64::cis(phase[at + lag] - phase[at])).sum();
    sum.norm() > LOCKED * PROBES as f64
}
