//! Measures for chosen pairs of channels, pooled over one set of segments.

use ndarray::{Array3, ArrayView3};
use workmem_core::{Counter, Progress, work};

use super::Measure;
use super::sums::Block;
use super::undirected::Tally;
use crate::fft::Planner;
use crate::pairs;
use crate::spectral::{Segment, SpectralPlan};
use crate::wilson::{Convergence, Solver, Spectrum, Wilson};
use crate::{Error, Result};

/// Checked segments, and all that is needed to turn them into measures.
#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    pub(crate) plan: &'a SpectralPlan,
    pub(crate) planner: &'a Planner,
    pub(crate) data: ArrayView3<'a, f64>,
    pub(crate) names: &'a [String],
    pub(crate) segments: &'a [Segment],
}

/// The directed measures of one pair.
pub(crate) struct Directed {
    /// Measures × directions (first to second, then back) × frequencies.
    pub(crate) values: Array3<f64>,
    pub(crate) convergence: Convergence,
}

impl Pool<'_> {
    /// Refuses a measure that would be constant or singular on these segments.
    pub(crate) fn check_count(&self, measure: Measure) -> Result<()> {
        if measure.counts_tapers() {
            return self.check_estimates(&measure.to_string(), 2);
        }
        self.check_segments(&measure.to_string())
    }

    pub(crate) fn check_estimates(&self, measure: &str, needed: usize) -> Result<()> {
        let estimates = self.distinct_segments() * self.plan.taper_count();
        let remedy = "use DPSS tapers, shorter segments or more trials";
        at_least(needed, estimates, measure, "distinct tapered segments", remedy)
    }

    pub(crate) fn check_segments(&self, measure: &str) -> Result<()> {
        at_least(
            2,
            self.distinct_segments(),
            measure,
            "distinct segments",
            "use shorter segments or more trials",
        )
    }

    /// Segments that overlap by more than half count only for what they add: near copies of one
    /// segment give a coherence of 1, as that segment alone would.
    fn distinct_segments(&self) -> usize {
        let half = self.plan.segment_len() as f64 / 2.0;
        let added = |pair: &[Segment]| match pair[0].trial == pair[1].trial {
            true => ((pair[1].start - pair[0].start) as f64 / half).min(1.0),
            false => 1.0,
        };
        self.segments.len().min(1)
            + self.segments.windows(2).map(added).sum::<f64>().round() as usize
    }

    pub(crate) fn tally<'t>(
        &self,
        measures: &[Measure],
        diagonal: &'t [[usize; 2]],
        pairs: &'t [[usize; 2]],
        counter: Option<&Counter<'_>>,
    ) -> Result<Tally<'t>> {
        let mut tally = Tally::new(measures, diagonal, pairs, self.plan.bins().len())?;
        Block::stream(self.plan, self.data, self.segments, counter, |block| tally.add(block))?;
        Ok(tally)
    }

    /// Refuses a cell without power, where every measure is 0/0.
    pub(crate) fn check_power(&self, tally: &Tally<'_>) -> Result<()> {
        tally.check_power(self.names, |cell| format!("{} Hz", self.plan.frequencies()[cell]))
    }

    /// The cross-spectra from 0 Hz to Nyquist, on the grid that `wilson` starts from.
    pub(crate) fn whole_axis<'t>(
        &self,
        wilson: &Wilson,
        diagonal: &'t [[usize; 2]],
        pairs: &'t [[usize; 2]],
        progress: &Progress<'_>,
    ) -> Result<Tally<'t>> {
        if self.plan.erases_zero_hertz() {
            let needed = "Hann or DPSS for a directed measure, which needs power at 0 Hz too";
            return Err(Error::invalid("the taper", "a boxcar with the mean removed", needed));
        }
        let plan = self.plan.whole_axis(wilson.sampling_factor(), self.planner);
        let counter = progress.stage("cross-spectra", self.segments.len())?;
        Pool { plan: &plan, ..*self }.tally(&[Measure::Granger], diagonal, pairs, Some(&counter))
    }

    /// Factorises each pair alone.
    pub(crate) fn directed(
        &self,
        measures: &[Measure],
        pairs: &[[usize; 2]],
        wilson: &Wilson,
        progress: &Progress<'_>,
    ) -> Result<Vec<Directed>> {
        let axis = wilson.axis(self.plan)?;
        let diagonal = pairs::diagonal(self.names.len());
        let tally = self.whole_axis(wilson, &diagonal, pairs, progress)?;
        let counter = progress.stage("factorisations", pairs.len())?;
        work::try_map(
            pairs.len(),
            || Solver::new(self.planner),
            |solver, pair| {
                let channels = pairs[pair];
                let spectrum = Spectrum::new(2, axis.sampled_len, |row, column, bin| {
                    if row == column {
                        tally.power(channels[row], bin).into()
                    } else {
                        tally.cross(pair, bin)
                    }
                });
                let names =
                    || channels.iter().map(|&channel| self.names[channel].clone()).collect();
                let factor =
                    solver.factorize(spectrum, &axis).map_err(|failure| failure.named(names()))?;
                let values = factor.pair_measures(measures, axis.bins.clone());
                counter.advance(1)?;
                Ok(Directed { values, convergence: factor.convergence() })
            },
        )
    }
}

pub(super) fn at_least(
    needed: usize,
    observations: usize,
    measure: &str,
    counted: &'static str,
    remedy: &'static str,
) -> Result<()> {
    if observations >= needed {
        return Ok(());
    }
    Err(Error::TooFewObservations {
        measure: measure.into(),
        observations,
        needed,
        counted,
        remedy,
    })
}
