//! The directed measures of two channels.

use ndarray::{Array3, s};

use super::failure::Failure;
use super::{Axis, Convergence, Solver, Spectrum};
use crate::measure::Measure;

/// The directed measures of one pair.
pub(crate) struct Directed {
    /// Measures × directions (first to second, then back) × frequencies.
    pub(crate) values: Array3<f64>,
    pub(crate) convergence: Convergence,
}

impl Solver<'_> {
    /// `spectrum(reversed)` is the pair's spectrum, as recorded or reversed in time.
    pub(crate) fn pair(
        &mut self,
        measures: &[Measure],
        axis: &Axis,
        spectrum: impl Fn(bool) -> Spectrum,
    ) -> Result<Directed, Failure> {
        let factor = self.factorize(spectrum(false), axis)?;
        let mut values = factor.pair_measures(measures, axis.bins.clone());
        let mut convergence = factor.convergence();
        if measures.contains(&Measure::TimeReversedGranger) {
            let factor = self.factorize(spectrum(true), axis)?;
            convergence = convergence.worst(factor.convergence());
            let reversed = factor.pair_measures(&[Measure::Granger], axis.bins.clone());
            for (&measure, mut both) in measures.iter().zip(values.outer_iter_mut()) {
                if measure == Measure::TimeReversedGranger {
                    both -= &reversed.slice(s![0, .., ..]);
                    let net = &both.row(0) - &both.row(1);
                    both.row_mut(0).assign(&net);
                    both.row_mut(1).assign(&-net);
                }
            }
        }
        Ok(Directed { values, convergence })
    }
}
