//! Hands pairs on a fixed grid to a [`Batch`](crate::wilson::batch::Batch), and reads their factors.

use super::{FINAL_RESIDUAL, MOST_ITERATIONS_PER_GRID, Solver};
use crate::fft::Planner;
use crate::lanes::LANES;
use crate::wilson::factor::Factor;
use crate::wilson::failure::Failure;
use crate::wilson::{Axis, Grid, Spectrum};

/// Fewer pairs are faster one by one.
const FEWEST_IN_BATCH: usize = 4;

impl Solver<'_> {
    /// How many pairs to hand to [`factorize_pairs`](Self::factorize_pairs).
    pub(in crate::wilson) fn pairs_at_once(axis: &Axis, planner: &Planner) -> usize {
        match axis.grid {
            Grid::Fixed { factor } if planner.lane_fft(axis.cropped_len * factor).is_some() => {
                LANES
            }
            _ => 1,
        }
    }

    /// Gives what `read` makes of each factor, or the first pair that fails and why.
    pub(in crate::wilson) fn factorize_pairs<T>(
        &mut self,
        mut spectra: Vec<Spectrum>,
        axis: &Axis,
        read: impl Fn(Factor<'_>) -> T,
    ) -> Result<Vec<T>, (usize, Failure)> {
        let batched = self.iterate_in_batch(&mut spectra, axis);
        let mut results = Vec::with_capacity(spectra.len());
        for (lane, spectrum) in spectra.into_iter().enumerate() {
            let factor = if let Some(fineness) = batched
                && let Some(reached) = self.batch.unload(lane, FINAL_RESIDUAL, &mut self.factor)
            {
                (self.state.iterations, self.state.residual) = reached;
                self.state.wrapped_share = self.wrapped_share(&self.planner.fft(self.state.grid));
                Factor::new(&self.factor, fineness, spectrum.deviations, self.state)
            } else {
                self.factorize(spectrum, axis).map_err(|failure| (lane, failure))?
            };
            results.push(read(factor));
        }
        Ok(results)
    }

    /// Gives the grid's fineness, unless the pairs do not suit a batch. One that is singular is left out.
    fn iterate_in_batch(&mut self, spectra: &mut [Spectrum], axis: &Axis) -> Option<usize> {
        let Grid::Fixed { factor } = axis.grid else { return None };
        let len = axis.cropped_len * factor;
        let projection =
            self.planner.lane_causal_part(len).filter(|_| spectra.len() >= FEWEST_IN_BATCH)?;
        (self.channels, self.state.rate) = (2, 2.0 * axis.nyquist());
        self.batch.start(len / 2 + 1);
        for (lane, spectrum) in spectra.iter_mut().enumerate() {
            if self.prepare(spectrum, axis, factor).is_ok() {
                self.start_afresh();
                self.batch.load(lane, &self.root, &self.factor);
            }
        }
        self.batch.iterate(&projection, FINAL_RESIDUAL, MOST_ITERATIONS_PER_GRID - 1);
        Some(factor)
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    /// A pair that fails in a batch is solved again alone, so results cannot show a broken batch.
    #[test]
    fn each_lane_takes_the_steps_of_its_pair_alone() {
        let (axis, planner) = (Axis::evenly_spaced(60.0, 1.0).expect("a grid"), Planner::default());
        // The second channel is the first a sample later, plus noise. In the third pair it has none.
        let noises = [1.0, 0.01, 0.0, 30.0, 0.2];
        let spectrum = |noise: f64| {
            Spectrum::new(2, 60, |row, column, bin| {
                let lead = Complex64::cis(std::f64::consts::TAU * bin as f64 / 60.0);
                [Complex64::ONE, lead, (1.0 + noise).into()][row + column]
                    * (1.0 - 0.6 * lead).norm_sqr()
            })
        };
        let (mut together, mut alone) = (Solver::new(&planner), Solver::new(&planner));
        assert_eq!(together.iterate_in_batch(&mut noises.map(spectrum), &axis), Some(1));
        for (lane, noise) in noises.into_iter().enumerate() {
            let reached = together.batch.unload(lane, FINAL_RESIDUAL, &mut together.factor);
            let expected =
                alone.factorize(spectrum(noise), &axis).ok().map(|own| own.convergence());
            assert_eq!(reached.map(|own| own.0), expected.map(|own| own.iterations));
            assert_eq!(reached.is_some(), noise > 0.0);
            let mut both = together.factor.concat().into_iter().zip(alone.factor.concat());
            assert!(noise == 0.0 || both.all(|(a, b)| (a - b).norm() < 1e-12), "{noise}");
        }
    }
}
