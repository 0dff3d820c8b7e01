//! A factor within a tolerance: directly for a pair, and otherwise on ever finer grids.

use num_complex::Complex64;

use super::{FINAL_RESIDUAL, FINEST_FACTOR, Solver};
use crate::fft::RealFft;
use crate::wilson::factor::Factor;
use crate::wilson::failure::Failure;
use crate::wilson::{Axis, Convergence, Grid, Spectrum, kernels};

/// The error of Granger per unit of wrapped share.
const ERROR_PER_SHARE: f64 = 20.0;
/// Below this tolerance, a direct solution is seldom close enough, and trimming a steep spectrum's
/// factor shows rounding, not the grid's error.
const TIGHTEST_TRIMMED: f64 = 1e-3;
/// The largest residual at which a direct solution is taken.
const DIRECT_RESIDUAL: f64 = 1e-4;
/// The error of Granger per unit of that residual, with a margin.
const ERROR_PER_RESIDUAL: f64 = 100.0;
/// A grid gets another round if less than this share of the factor wraps round, and for as long as
/// each round shrinks that share by `LEAST_GAIN`.
const REPEATABLE_SHARE: f64 = 0.01;
const LEAST_GAIN: f64 = 5.0;
/// The decays tried on a coarser grid's lags, as exponents per turn of the finer circle.
const DAMPINGS: [f64; 4] = [0.0, 6.0, 24.0, 100.0];

impl Solver<'_> {
    /// Solves in rounds, on the same grid or one twice as fine, and returns the last fineness.
    pub(super) fn refine(
        &mut self,
        spectrum: &mut Spectrum,
        axis: &Axis,
        tolerance: f64,
    ) -> Result<usize, Failure> {
        let true_lags =
            axis.true_lags.filter(|_| self.channels == 2 && tolerance >= TIGHTEST_TRIMMED);
        // Trimming cuts the factor to the lags that the true one has. That removes most of the
        // error of a coarse grid, and also of stopping early, so a rough solution will do.
        let rough = tolerance * if true_lags.is_some() { 2.0 } else { 1e-3 };
        let (mut fineness, mut earlier, mut share_to_beat) = (2, Vec::new(), REPEATABLE_SHARE);
        let mut fft = self.prepare(spectrum, axis, fineness)?;
        let direct_lags = true_lags.filter(|_| matches!(axis.grid, Grid::Adaptive { .. }));
        if direct_lags.is_some_and(|lags| self.solve_directly(spectrum, lags, &fft, tolerance)) {
            return Ok(fineness);
        }
        self.start_afresh();
        loop {
            self.iterate(&fft, rough.max(FINAL_RESIDUAL))?;
            // Only a round that may be the last is worth the final iterations.
            let settled =
                !earlier.is_empty() && agree(&self.inflows(fineness), &earlier, tolerance);
            if settled {
                self.step_until(&fft, FINAL_RESIDUAL)?;
            }
            let share = self.wrapped_share(&fft);
            self.state.wrapped_share = share;
            earlier = match true_lags {
                Some(lags) => self.trimmed_inflows(axis, lags),
                None => self.inflows(fineness),
            };
            // The share misses errors where the power is low or Granger has a spike, and two rounds
            // can agree by chance. Trimming shows the error itself, bin by bin.
            if settled
                && ERROR_PER_SHARE * share <= tolerance
                && agree(&self.inflows(fineness), &earlier, tolerance / 50.0)
            {
                return Ok(fineness);
            }
            // The error is in proportion to that of the start, so this grid may do for another round.
            if true_lags.is_some() && share < share_to_beat && self.resume(&fft, true_lags, 0.0) {
                share_to_beat = share / LEAST_GAIN;
                continue;
            }
            if fineness == FINEST_FACTOR {
                return Err(Failure::NotConverged(Convergence { residual: share, ..self.state }));
            }
            (fineness, share_to_beat) = (2 * fineness, REPEATABLE_SHARE);
            fft = self.prepare(spectrum, axis, fineness)?;
            // If the lags cannot be trimmed, they carry the coarser grid's error into the next
            // round. Only the stronger dampings remove it.
            let dampings = if true_lags.is_some() { &DAMPINGS[..] } else { &DAMPINGS[2..] };
            if self.channels != 2
                || !dampings.iter().any(|&damping| self.resume(&fft, true_lags, damping))
            {
                self.start_afresh();
            }
        }
    }

    /// Returns whether that gave a pair's factor. The iteration then removes its small
    /// residual, so the result meets the same conditions as any other.
    fn solve_directly(
        &mut self,
        spectrum: &mut Spectrum,
        lags: usize,
        fft: &RealFft,
        tolerance: f64,
    ) -> bool {
        let lags = spectrum.pair_lags(lags, self.planner);
        let Some(factor) = self.direct.factor(&lags, self.planner) else { return false };
        for (index, entry) in self.factor.iter_mut().enumerate() {
            self.lags.iter_mut().zip(&factor).for_each(|(value, lag)| *value = lag[index]);
            self.lags[factor.len()..].fill(0.0);
            fft.forward(&mut self.lags, entry, &mut self.scratch);
        }
        self.measure_misfit();
        let is_solved = self.state.residual <= DIRECT_RESIDUAL.min(tolerance / ERROR_PER_RESIDUAL)
            && self.step_until(fft, FINAL_RESIDUAL).is_ok();
        if is_solved {
            self.state.wrapped_share = self.wrapped_share(fft);
        }
        is_solved
    }

    fn inflows(&self, fineness: usize) -> Vec<f64> {
        Factor::new(&self.factor, fineness, vec![1.0; self.channels], self.state).inflows()
    }

    /// The inflows without the lags that the true factor lacks. The grid's error is spread over all
    /// lags, so most of it goes with them.
    fn trimmed_inflows(&mut self, axis: &Axis, kept: usize) -> Vec<f64> {
        let fft = self.planner.fft(axis.len);
        let mut trimmed = vec![vec![Complex64::ZERO; fft.bins()]; self.factor.len()];
        let padded = &mut self.lags[..fft.len()];
        for (entry, lags) in trimmed.iter_mut().zip(&self.factor_lags) {
            padded[..kept].copy_from_slice(&lags[..kept]);
            padded[kept..].fill(0.0);
            fft.forward(padded, entry, &mut self.scratch);
        }
        let state = Convergence { grid: fft.len(), ..self.state };
        Factor::new(&trimmed, 1, vec![1.0; self.channels], state).inflows()
    }

    /// Restarts a pair from the early lags of the last round's factor, and returns whether that is
    /// a safe start. It is if the zeros of that factor are clear of the unit circle. A zero on the
    /// wrong side, or too close for this grid to tell, would leave an error that no iteration
    /// removes. Damping the lags moves the zeros away from the circle.
    fn resume(&mut self, fft: &RealFft, true_lags: Option<usize>, damping: f64) -> bool {
        let decay = (-damping / fft.len() as f64).exp();
        for (entry, earlier) in self.factor.iter_mut().zip(&self.factor_lags) {
            let kept = true_lags.unwrap_or(earlier.len() / 2);
            let mut weight = 1.0 / earlier.len() as f64;
            for (lag, earlier) in self.lags.iter_mut().zip(&earlier[..kept]) {
                *lag = earlier * weight;
                weight *= decay;
            }
            self.lags[kept..].fill(0.0);
            fft.forward(&mut self.lags, entry, &mut self.scratch);
        }
        kernels::is_minimum_phase(&self.factor, &mut self.causal[0])
    }
}

/// Whether two sets of inflows give Granger values within `tolerance` of each other.
fn agree(first: &[f64], second: &[f64], tolerance: f64) -> bool {
    let ratio = tolerance.exp();
    first.iter().zip(second).all(|(a, b)| *a <= b * ratio && *b <= a * ratio)
}
