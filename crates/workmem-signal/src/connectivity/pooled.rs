//! Measures for chosen pairs of channels, pooled over one set of segments.

use ndarray::ArrayView3;
use workmem_core::Counter;

use super::Measure;
use super::sums::Block;
use super::undirected::Tally;
use crate::fft::Planner;
use crate::prewhitening::Pass;
use crate::spectral::{Segment, SpectralPlan};
use crate::{Error, Result};

/// Checked segments, and all that is needed to turn them into measures.
#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    pub(crate) plan: &'a SpectralPlan,
    pub(crate) planner: &'a Planner,
    pub(crate) data: ArrayView3<'a, f64>,
    pub(crate) names: &'a [String],
    pub(crate) segments: &'a [Segment],
    /// What each segment goes through before it is tapered.
    pub(crate) pass: Option<Pass<'a>>,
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
        let remedy = "use DPSS tapers, shorter segments or more trials";
        at_least(needed, self.estimates(), measure, "distinct tapered segments", remedy)
    }

    pub(super) fn estimates(&self) -> usize {
        self.distinct_segments() * self.plan.taper_count()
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
        Block::stream(self.plan, self.data, self.segments, self.pass, counter, |block| {
            tally.add(block)
        })?;
        Ok(tally)
    }

    /// Refuses a cell without power, where every measure is 0/0.
    pub(crate) fn check_power(&self, tally: &Tally<'_>) -> Result<()> {
        tally.check_power(self.names, |cell| format!("{} Hz", self.plan.frequencies()[cell]))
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
