//! The directed measures of pairs of channels.

use ndarray::{Array3, s};
use workmem_core::{Counter, work};

use super::factor::Factor;
use super::failure::Failure;
use super::{Axis, Convergence, Solver, Spectrum};
use crate::fft::Planner;
use crate::measure::Measure;
use crate::{Error, Result};

/// The directed measures of one pair.
pub(crate) struct Directed {
    /// Measures × directions (first to second, then back) × frequencies.
    pub(crate) values: Array3<f64>,
    pub(crate) convergence: Convergence,
}

/// What the factorisations of many pairs share.
pub(crate) struct Pairs<'a> {
    pub(crate) measures: &'a [Measure],
    pub(crate) axis: &'a Axis,
    pub(crate) planner: &'a Planner,
    pub(crate) counter: &'a Counter<'a>,
}

impl Pairs<'_> {
    /// `spectrum(pair, reversed)` is a pair's spectrum, as recorded or reversed in time, and
    /// `explain` names the pair in a failure.
    pub(crate) fn solve(
        &self,
        count: usize,
        spectrum: impl Fn(usize, bool) -> Result<Spectrum> + Sync,
        explain: impl Fn(usize, Failure) -> Error + Sync,
    ) -> Result<Vec<Directed>> {
        let together = Solver::pairs_at_once(self.axis, self.planner);
        let solve = |solver: &mut Solver<'_>, group: usize| {
            let pairs = group * together..count.min((group + 1) * together);
            let mut measured = |measures: &[Measure], reversed: bool| {
                let spectra = pairs.clone().map(|pair| spectrum(pair, reversed));
                let measure = |factor: Factor<'_>| Directed {
                    values: factor.pair_measures(measures, self.axis.bins.clone()),
                    convergence: factor.convergence(),
                };
                (solver.factorize_pairs(spectra.collect::<Result<_>>()?, self.axis, measure))
                    .map_err(|(index, failure)| explain(pairs.start + index, failure))
            };
            let mut solved = measured(self.measures, false)?;
            if self.measures.contains(&Measure::TimeReversedGranger) {
                for (pair, reversed) in solved.iter_mut().zip(measured(&[Measure::Granger], true)?)
                {
                    pair.take_off(&reversed, self.measures);
                }
            }
            self.counter.advance(pairs.len())?;
            Ok::<_, Error>(solved)
        };
        let groups = work::try_map(count.div_ceil(together), || Solver::new(self.planner), solve)?;
        Ok(groups.into_iter().flatten().collect())
    }
}

impl Directed {
    /// Completes time-reversed Granger, given the Granger values of the `reversed` pair.
    fn take_off(&mut self, reversed: &Self, measures: &[Measure]) {
        self.convergence = self.convergence.worst(reversed.convergence);
        for (&measure, mut both) in measures.iter().zip(self.values.outer_iter_mut()) {
            if measure == Measure::TimeReversedGranger {
                both -= &reversed.values.slice(s![0, .., ..]);
                let net = &both.row(0) - &both.row(1);
                both.row_mut(0).assign(&net);
                both.row_mut(1).assign(&-net);
            }
        }
    }
}
