//! Between a sequence of lags and its spectrum on a much finer grid than the lags need.
//!
//! The grid is made of eight shifted copies of a short one, and each copy takes one SIMD lane.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, prelude::*};
use num_complex::Complex64;

use super::unordered::{UnorderedFft, Wrap};
use crate::lanes::{ComplexLanes, LANES};

/// The plan for lags of either sign below `reach`, which is a power of two.
///
/// Point `t` of the `8 reach` on the circle lies at `t + ¼` steps from 0 Hz. So the mirror images of
/// the points lie halfway between them, and a real signal's spectrum is known there too.
pub(crate) struct Oversampled {
    pub(crate) fft: UnorderedFft,
    /// For each lag from 0, the phase that shifts each copy.
    shifts: Vec<ComplexLanes>,
    /// The phase of lag `-reach`, which the short transform cannot tell from lag 0.
    wrap: ComplexLanes,
}

impl Oversampled {
    pub(crate) fn new(reach: usize) -> Self {
        let phases = |lag: f64| {
            let turns = |copy: usize| (copy as f64 + 0.25) * lag / (LANES * reach) as f64;
            let phases: [_; LANES] = std::array::from_fn(|copy| Complex64::cis(-TAU * turns(copy)));
            ComplexLanes::load(&phases)
        };
        Self {
            fft: UnorderedFft::up_to(reach),
            shifts: (0..reach).map(|lag| phases(lag as f64)).collect(),
            wrap: phases(-(reach as f64)),
        }
    }

    pub(crate) fn reach(&self) -> usize {
        self.shifts.len()
    }

    /// Where a spectrum holds the eight points from `8 run` on.
    #[inline(always)]
    pub(crate) fn position(&self, run: usize) -> usize {
        run.reverse_bits() >> (usize::BITS - self.reach().ilog2())
    }

    /// `circle` has `2 reach` lags, with the negative ones in its second half.
    pub(crate) fn spectrum(&self, circle: &[Complex64], spectrum: &mut Vec<ComplexLanes>) {
        let (positive, negative) = circle.split_at(self.reach());
        spectrum.resize(self.reach(), ComplexLanes::default());
        dispatch!(Level::new(), simd => {
            let lags = positive.iter().zip(negative).zip(&self.shifts);
            for (point, ((positive, &negative), shift)) in spectrum.iter_mut().zip(lags) {
                let mut folded = self.wrap.vector(simd) * negative;
                folded.re += positive.re;
                folded.im += positive.im;
                *point = (folded * shift.vector(simd)).lanes();
            }
        });
        self.fft.forward(spectrum, Wrap::One);
    }

    /// The inverse of [`spectrum`](Self::spectrum), times the number of points. It overwrites its input.
    pub(crate) fn lags(&self, spectrum: &mut [ComplexLanes], circle: &mut [Complex64]) {
        self.fft.inverse(spectrum, Wrap::One);
        let (positive, negative) = circle.split_at_mut(self.reach());
        dispatch!(Level::new(), simd => {
            let lags = positive.iter_mut().zip(negative).zip(&self.shifts);
            for (point, ((positive, negative), shift)) in spectrum.iter().zip(lags) {
                let ahead = point.vector(simd) * shift.vector(simd).conj();
                let behind = ahead * self.wrap.vector(simd).conj();
                *positive = Complex64::new(ahead.re.reduce_sum(), ahead.im.reduce_sum());
                *negative = Complex64::new(behind.re.reduce_sum(), behind.im.reduce_sum());
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_equals_the_sum_over_lags_and_gives_them_back() {
        let (plan, mut random) = (Oversampled::new(8), workmem_core::Seed::new(0).stream(0));
        let circle =
            Vec::from_iter((0..16).map(|_| Complex64::new(random.normal(), random.normal())));
        let (mut spectrum, mut restored) = (Vec::new(), vec![Complex64::ZERO; 16]);
        plan.spectrum(&circle, &mut spectrum);
        for point in 0..64 {
            let angle = -TAU * (point as f64 + 0.25) / 64.0;
            let term = |lag: i32| circle[(lag & 15) as usize] * Complex64::cis(angle * lag as f64);
            let (run, lane) = (spectrum[plan.position(point / LANES)], point % LANES);
            let found = Complex64::new(run.re[lane], run.im[lane]);
            assert!((found - (-8..8).map(term).sum::<Complex64>()).norm() < 1e-12, "{point}");
        }
        plan.lags(&mut spectrum, &mut restored);
        assert!(restored.iter().zip(&circle).all(|(a, b)| (a / 64.0 - b).norm() < 1e-14));
    }
}
