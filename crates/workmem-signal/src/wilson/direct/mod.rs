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
mod matrix;
mod predictor;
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
        work::ensure_fits::<ComplexLanes>("the factorisation", &[2 * predictor::ROOM_PER_LAG, reach]).ok()?;
        let plan = &*planner.oversampled(reach);
        self.room.resize(predictor::ROOM_PER_LAG * reach, ComplexLanes::default());
        self.spectrum.sample(lags, plan);
        let mut covariances = self.spectrum.inverse_lags(lags.len(), plan, &mut self.room);
        self.zeros.unwrap(&self.spectrum, plan, &mut covariances);
        let (mut model, [a, b, c, d]) = predictor::fit(&covariances, &plan.fft, &mut self.room)?;
        // The innovations' covariance is the inverse of the model's. This is its symmetric root.
        let (cross, root) = ((b + c) / 2.0, (a * d - b * c).sqrt());
        let scale = 1.0 / (root * (a + d + 2.0 * root).sqrt());
        let [first, cross, second] = [d + root, -cross, a + root].map(|entry| entry * scale);
        for lag in &mut model {
            let [a, b, c, d] = *lag;
            *lag = [a * first + c * cross, a * cross + c * second, b * first + d * cross, b * cross + d * second];
        }
        Some(model)
    }
}
