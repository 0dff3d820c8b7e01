//! The zeros of `det S` that lie too near the frequency axis for the grid, and the errors they cause.
//!
//! Such a zero is a sharp peak of the inverse spectrum, whose lags die out slowly and so wrap round.
//! They form a geometric series, so what has wrapped is known in closed form.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, f64x4, prelude::*};
use num_complex::Complex64;

use super::inverse::FineSpectrum;
use super::stack::Square;
use crate::fft::Oversampled;

/// A zero shows as a dip in the determinant `D`, whose depth is `D(i − 1) D(i + 1) / D(i)²`. This depth
/// finds all zeros within two steps of the axis. Of a zero beyond that, under 4e-6 wraps round.
const LEAST_DEPTH: f64 = 1.47;
/// The spectrum is interpolated through this many points on each side of a dip.
const SIDE: usize = 7;
const NODES: usize = 2 * SIDE + 1;
/// In steps from the dip. Further away, the interpolation is poor.
const FARTHEST: f64 = 3.5;
const MOST_NEWTON_STEPS: usize = 40;

/// The buffers of one thread.
#[derive(Default)]
pub(super) struct Zeros {
    determinants: Vec<f64>,
    /// For each index from 0 Hz to Nyquist, without the share of the zeros that are found.
    depths: Vec<f64>,
    /// As complex indices, above the axis.
    found: Vec<Complex64>,
}

/// The spectrum at a complex frequency.
struct Sample {
    /// In steps from a dip.
    offset: Complex64,
    /// `S₁₁`, `S₂₂` and the two parts of `S₁₂`, each continued off the axis.
    spectrum: [Complex64; 4],
    determinant: Complex64,
    /// That of the determinant, per step.
    slope: Complex64,
}

impl Zeros {
    /// Takes what has wrapped round out of the inverse spectrum's `lags`. A zero that is missed
    /// leaves an error, which shows in the factor's residual.
    pub(super) fn remove_wrapped(
        &mut self,
        spectrum: &FineSpectrum,
        plan: &Oversampled,
        lags: &mut [Square],
    ) {
        spectrum.determinants(&mut self.determinants);
        self.depths.resize(spectrum.len() / 2, 0.0);
        measure_depths(&self.determinants, &mut self.depths);
        self.found.clear();
        let mut index = 0;
        // The determinant has no more zeros than this, so further dips are rounding.
        for _ in 0..2 * lags.len() {
            let Some(skipped) = first_dip(&self.depths[index..]) else { return };
            index += skipped;
            while self.depths.get(index + 1).is_some_and(|&next| next > self.depths[index]) {
                index += 1;
            }
            let Some(zero) = self.locate(&Local::about(index, spectrum, plan), index) else {
                self.depths[index] = 0.0;
                continue;
            };
            let place = zero.offset + index as f64;
            let nearer_end = if 4 * index < spectrum.len() { 0.0 } else { spectrum.len() as f64 };
            let mirror = Complex64::new(nearer_end - 1.0 - place.re, place.im);
            // A zero at 0 Hz or Nyquist is its own mirror image.
            let copies = if (mirror - place).norm() < 1e-4 * place.im { 1 } else { 2 };
            [place, mirror][..copies].iter().for_each(|&copy| self.record(copy, index));
            subtract(&zero, (place + 0.5) * spectrum.step(), spectrum.step() * copies as f64, lags);
            // One dip can hide a second zero, which shows now that the first is divided out.
            index = index.saturating_sub(4);
        }
    }

    /// By Newton's method, with the known zeros divided out so that none is found twice.
    fn locate(&self, local: &Local, index: usize) -> Option<Sample> {
        let recent = self.found.iter().rev().take(24).map(|zero| zero - index as f64);
        let near = Vec::from_iter(recent.filter(|zero| zero.re.abs() < 6.0));
        // A lone zero straight above the dip would be at this height.
        let mut offset = Complex64::new(0.0, (2.0 / (self.depths[index] - 1.0)).sqrt());
        for _ in 0..MOST_NEWTON_STEPS {
            let Sample { determinant, slope, .. } = local.at(offset);
            let others = near.iter().flat_map(|&zero| [zero, zero.conj()]).chain([offset.conj()]);
            let repulsion: Complex64 = others.map(|other| (offset - other).inv()).sum();
            let change = determinant / (slope - determinant * repulsion);
            offset -= change;
            offset.im = offset.im.abs();
            if change.norm_sqr() < (1e-6 * offset.im).powi(2) {
                return (offset.norm() < FARTHEST).then(|| local.at(offset));
            }
            if offset.is_nan() || offset.norm_sqr() > 2.0 * FARTHEST * FARTHEST {
                break;
            }
        }
        None
    }

    /// Notes a zero, and divides its share out of the depths around `index`.
    fn record(&mut self, zero: Complex64, index: usize) {
        self.found.push(zero);
        let factor = |at: f64| (zero - at).norm_sqr();
        for at in index.saturating_sub(SIDE + 1)..(index + SIDE + 2).min(self.depths.len()) {
            let here = at as f64;
            self.depths[at] *= factor(here).powi(2) / (factor(here - 1.0) * factor(here + 1.0));
        }
    }
}

/// The spectrum near one index, as polynomials in Newton's form.
struct Local {
    differences: [[f64; 4]; NODES],
}

impl Local {
    /// 0, 1, −1, 2, −2 and so on. Starting in the middle keeps rounding small there.
    fn node(order: usize) -> f64 {
        order.div_ceil(2) as f64 * if order % 2 == 1 { 1.0 } else { -1.0 }
    }

    fn about(index: usize, spectrum: &FineSpectrum, plan: &Oversampled) -> Self {
        let mut differences: [_; NODES] = std::array::from_fn(|order| {
            spectrum.at(index as isize + Self::node(order) as isize, plan)
        });
        for order in 1..NODES {
            for at in (order..NODES).rev() {
                let (span, earlier) =
                    (Self::node(at) - Self::node(at - order), differences[at - 1]);
                for (value, earlier) in differences[at].iter_mut().zip(earlier) {
                    *value = (*value - earlier) / span;
                }
            }
        }
        Self { differences }
    }

    fn at(&self, offset: Complex64) -> Sample {
        let (mut values, mut slopes) = ([Complex64::ZERO; 4], [Complex64::ZERO; 4]);
        for (order, differences) in self.differences.iter().enumerate().rev() {
            let distance = offset - Self::node(order);
            for entry in 0..4 {
                slopes[entry] = slopes[entry] * distance + values[entry];
                values[entry] = values[entry] * distance + differences[entry];
            }
        }
        let ([a, b, re, im], [da, db, dre, dim]) = (values, slopes);
        let determinant = a * b - (re * re + im * im);
        let slope = da * b + a * db - 2.0 * (re * dre + im * dim);
        Sample { offset, spectrum: values, determinant, slope }
    }
}

workmem_core::dispatched! {
    fn measure_depths(determinants: &[f64], depths: &mut [f64]) {
        for (depth, around) in depths.iter_mut().zip(determinants.windows(3)) {
            *depth = around[0] * around[2] / (around[1] * around[1]);
        }
    }

    fn first_dip(depths: &[f64]) -> Option<usize> {
        // Without an early exit, the test of a run is vectorised.
        let has_dip = |run: &[f64; 32]| run.iter().fold(false, |any, &depth| any | (depth > LEAST_DEPTH));
        let level = 32 * depths.as_chunks().0.iter().take_while(|run| !has_dip(run)).count();
        Some(level + depths[level..].iter().position(|&depth| depth > LEAST_DEPTH)?)
    }
}

/// With the pole's residue `r`, `p = exp(i frequency)` and `q = exp(2πi offset)`, lag `k` loses the
/// real part of `(r pᵏ + rᵀ p⁻ᵏ) q / (1 − q)`. `weight` is the grid's step times the zero's copies.
fn subtract(zero: &Sample, frequency: Complex64, weight: f64, lags: &mut [Square]) {
    let (i, [first, second, re, im]) = (Complex64::I, zero.spectrum);
    let wrap = (i * TAU * zero.offset).exp();
    let gain = i * weight / zero.slope * wrap / (1.0 - wrap);
    let residue = [second, i * im - re, -i * im - re, first].map(|cofactor| cofactor * gain);
    let transposed = [0, 2, 1, 3].map(|entry| residue[entry]);
    subtract_series(residue, (i * frequency).exp(), lags);
    subtract_series(transposed, (-i * frequency).exp(), lags);
}

/// Takes the real part of `first` times `ratioᵏ` from each lag `k`.
fn subtract_series(mut first: [Complex64; 4], ratio: Complex64, lags: &mut [Square]) {
    // With a table of powers, one lag need not wait for the one before it.
    let mut power = Complex64::ONE;
    let powers: [_; 32] = std::array::from_fn(|_| {
        let next = power * ratio;
        std::mem::replace(&mut power, next)
    });
    dispatch!(Level::new(), simd => for run in lags.chunks_mut(powers.len()) {
        let re = f64x4::from_fn(simd, |entry| first[entry].re);
        let im = f64x4::from_fn(simd, |entry| first[entry].im);
        for (lag, power) in run.iter_mut().zip(&powers) {
            *lag = (f64x4::load_array(simd, *lag) - (re * power.re - im * power.im)).to_array();
        }
        first.iter_mut().for_each(|entry| *entry *= power);
    });
}
