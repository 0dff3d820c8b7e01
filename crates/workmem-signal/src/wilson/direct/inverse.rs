//! A pair's spectrum on a fine grid, and the lags of its inverse.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, prelude::*};
use num_complex::Complex64;

use super::stack::Square;
use crate::fft::Oversampled;
use crate::lanes::{ComplexLanes, LANES, RealLanes};

/// The buffers of one thread.
///
/// The grid has the points of an [`Oversampled`] at its even indices, and their mirror images at the
/// odd ones. Index `i` lies `i + ½` steps from 0 Hz.
#[derive(Default)]
pub(super) struct FineSpectrum {
    /// `S₁₁ + i S₂₂`, since both are real, and `S₁₂`.
    entries: [Vec<ComplexLanes>; 2],
    /// `det S` at the even indices, in order.
    determinants: Vec<RealLanes>,
    circles: [Vec<Complex64>; 2],
}

impl FineSpectrum {
    /// The indices round the whole circle.
    pub(super) fn len(&self) -> usize {
        2 * LANES * self.determinants.len()
    }

    /// In radians per sample.
    pub(super) fn step(&self) -> f64 {
        TAU / self.len() as f64
    }

    /// Takes the spectrum from its `lags` from 0 on. The negative ones are their transposes.
    pub(super) fn sample(&mut self, lags: &[Square], plan: &Oversampled) {
        let len = 2 * plan.reach();
        for circle in &mut self.circles {
            circle.clear();
            circle.resize(len, Complex64::ZERO);
        }
        let [powers, cross] = &mut self.circles;
        for (lag, &[first, ahead, behind, second]) in lags.iter().enumerate() {
            let (both, negative) = (Complex64::new(first, second), (len - lag) & (len - 1));
            (powers[lag], powers[negative]) = (both, both);
            (cross[lag], cross[negative]) = (ahead.into(), behind.into());
        }
        for (circle, entry) in self.circles.iter().zip(&mut self.entries) {
            plan.spectrum(circle, entry);
        }
        self.determinants.resize(plan.reach(), RealLanes::default());
        dispatch!(Level::new(), simd => for (run, determinant) in self.determinants.iter_mut().enumerate() {
            let at = plan.position(run);
            let (powers, cross) = (self.entries[0][at].vector(simd), self.entries[1][at].vector(simd));
            determinant.0 = (powers.re * powers.im - cross.norm_sqr()).to_array();
        });
    }

    /// The first `count` lags of the transposed inverse, as the grid gives them: with later lags
    /// wrapped onto them.
    pub(super) fn inverse_lags(
        &mut self,
        count: usize,
        plan: &Oversampled,
        room: &mut [ComplexLanes],
    ) -> Vec<Square> {
        let quotients = &mut room[..plan.reach()];
        for (entry, circle) in self.entries.iter().zip(&mut self.circles) {
            dispatch!(Level::new(), simd => for (at, quotient) in quotients.iter_mut().enumerate() {
                let determinant = self.determinants[plan.position(at)].vector(simd);
                *quotient = entry[at].vector(simd).scaled(determinant.recip()).lanes();
            });
            plan.lags(quotients, circle);
        }
        // The odd indices add the conjugate of each real entry's sum.
        let ([powers, cross], scale) = (&self.circles, 1.0 / self.len() as f64);
        let at = |lag: usize| {
            let negative = (powers.len() - lag) & (powers.len() - 1);
            let both = powers[lag] + powers[negative];
            [both.im, -2.0 * cross[negative].re, -2.0 * cross[lag].re, both.re]
                .map(|sum| sum * scale)
        };
        (0..count).map(at).collect()
    }

    /// Writes `det S` from one index before 0 Hz to one after Nyquist.
    pub(super) fn determinants(&self, ordered: &mut Vec<f64>) {
        let (even, odd) = self.determinants.split_at(self.determinants.len() / 2);
        ordered.resize(self.len() / 2 + 2, 0.0);
        let runs = ordered[1..].as_chunks_mut::<{ 2 * LANES }>().0;
        for (run, (even, odd)) in runs.iter_mut().zip(even.iter().zip(odd.iter().rev())) {
            for lane in 0..LANES {
                (run[2 * lane], run[2 * lane + 1]) = (even.0[lane], odd.0[LANES - 1 - lane]);
            }
        }
        let last = ordered.len() - 1;
        (ordered[0], ordered[last]) = (ordered[1], ordered[last - 1]);
    }

    /// `S₁₁`, `S₂₂` and the real and imaginary part of `S₁₂`, at any index.
    pub(super) fn at(&self, index: isize, plan: &Oversampled) -> [f64; 4] {
        let (even, sign) = if index % 2 == 0 { (index, 1.0) } else { (-1 - index, -1.0) };
        let point = even.rem_euclid(self.len() as isize) as usize / 2;
        let (at, lane) = (plan.position(point / LANES), point % LANES);
        let (powers, cross) = (&self.entries[0][at], &self.entries[1][at]);
        [powers.re[lane], powers.im[lane], cross.re[lane], sign * cross.im[lane]]
    }
}
