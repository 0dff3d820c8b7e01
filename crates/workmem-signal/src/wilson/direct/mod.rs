//! The spectral factor of two channels, without iteration.
//!
//! The spectrum `S` of segments of `N` samples has `N` lags, and so has its factor `ψ`. So the
//! transposed inverse of `S` is exactly the spectrum of an autoregressive process with the polynomial
//! `ψᵀ`, and the first `N` lags of that inverse determine `ψ`. There are three steps:
//!
//! 1. [`inverse`] gets those lags from a grid of at least `16 N` points.
//! 2. [`zeros`] corrects them for the few peaks that are too sharp for that grid.
//! 3. [`predictor`] solves the Yule-Walker equations.

mod inverse;
mod predictor;
mod stack;
mod zeros;

use inverse::FineSpectrum;
use workmem_core::work;
use zeros::Zeros;

use crate::fft::Planner;
use crate::lanes::ComplexLanes;

/// Shorter segments get the grid of this many lags, which holds the points around any zero.
const LEAST_REACH: usize = 16;

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Direct {
    spectrum: FineSpectrum,
    zeros: Zeros,
    room: Vec<ComplexLanes>,
}

impl Direct {
    /// The lags of a minimum-phase factor, from those of the spectrum. Each is a matrix, row by row.
    ///
    /// The caller must check the result against the spectrum: rounding can spoil it, if the spectrum
    /// is very steep or nearly singular.
    pub(super) fn factor(&mut self, lags: &[[f64; 4]], planner: &Planner) -> Option<Vec<[f64; 4]>> {
        let reach = lags.len().next_power_of_two().max(LEAST_REACH);
        work::ensure_fits::<ComplexLanes>(
            "the factorisation",
            &[2 * predictor::ROOM_PER_LAG, reach],
        )
        .ok()?;
        let plan = &*planner.oversampled(reach);
        self.room.resize(predictor::ROOM_PER_LAG * reach, ComplexLanes::default());
        self.spectrum.sample(lags, plan);
        let mut covariances = self.spectrum.inverse_lags(lags.len(), plan, &mut self.room);
        self.zeros.remove_wrapped(&self.spectrum, plan, &mut covariances);
        let (mut model, [a, b, c, d]) = predictor::fit(&covariances, &plan.fft, &mut self.room)?;
        // The innovations' covariance is the inverse of the model's. This is its symmetric root.
        let (cross, root) = ((b + c) / 2.0, (a * d - b * c).sqrt());
        let scale = 1.0 / (root * (a + d + 2.0 * root).sqrt());
        let [first, cross, second] = [d + root, -cross, a + root].map(|entry| entry * scale);
        for lag in &mut model {
            let [a, b, c, d] = *lag;
            *lag = [
                a * first + c * cross,
                a * cross + c * second,
                b * first + d * cross,
                b * cross + d * second,
            ];
        }
        Some(model)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix2, Rotation2};

    use super::*;

    /// Each of `zeros` is an angle, and a distance from the unit circle in steps of the fine grid.
    fn planted_factor(zeros: &[[f64; 2]], len: usize) -> Vec<Matrix2<f64>> {
        let mut factor = vec![Matrix2::zeros(); len];
        (factor[0], factor[len / 2]) = (Matrix2::identity(), Matrix2::new(0.2, 0.3, -0.1, 0.25));
        for (index, &[angle, steps]) in zeros.iter().enumerate() {
            let radius = (-steps * std::f64::consts::TAU / (16 * len) as f64).exp();
            // Each zero cancels another mix of the channels.
            let mix = Rotation2::new(1.0 + 1.3 * index as f64).into_inner().column(0).into_owned();
            let weights = match angle.sin().abs() < 1e-9 {
                true => [-radius * angle.cos(), 0.0],
                false => [-2.0 * radius * angle.cos(), radius * radius],
            };
            for lag in (0..len - 2).rev() {
                let part = factor[lag] * mix * mix.transpose();
                factor[lag + 1] += part * weights[0];
                factor[lag + 2] += part * weights[1];
            }
        }
        factor.iter().map(|lag| lag * Matrix2::new(2.0, 0.5, 0.5, 1.0)).collect()
    }

    #[test]
    fn it_recovers_a_factor_whose_zeros_are_too_sharp_for_the_grid() {
        let cases: [(&[[f64; 2]], usize); 7] = [
            (&[], 16),
            (&[[0.7, 0.3]], 128),
            (&[[0.7, 0.01], [2.0, 1.5], [2.5, 0.1]], 128),
            (&[[0.0, 0.05], [std::f64::consts::PI, 0.4]], 128),
            // Within a few steps of their own mirror images, and of each other.
            (&[[0.012, 0.2], [3.135, 0.3]], 32),
            (&[[1.0, 0.2], [1.002, 0.5]], 32),
            (&[[1.0, 0.1], [1.03, 0.1], [2.0, 0.05]], 32),
        ];
        let (mut direct, planner) = (Direct::default(), Planner::default());
        for (zeros, len) in cases {
            let factor = planted_factor(zeros, len);
            let lag = |lag: usize| {
                let terms = factor[lag..].iter().zip(&factor).map(|(a, b)| a * b.transpose());
                let sum: Matrix2<f64> = terms.sum();
                [sum.m11, sum.m12, sum.m21, sum.m22]
            };
            let found =
                direct.factor(&Vec::from_iter((0..len).map(lag)), &planner).expect("a factor");
            assert_eq!(found.len(), len);
            for (found, expected) in found.iter().zip(&factor) {
                let error = (Matrix2::from_row_slice(found) - expected).norm();
                assert!(error < 1e-6, "{zeros:?}, {len}: {error}");
            }
        }
    }
}
