//! From one set of segments to the factorisations behind the directed measures.

use ndarray::{ArrayView2, s};
use num_complex::Complex64;
use workmem_core::Progress;

use super::Measure;
use super::mixing::Sample;
use super::pooled::Pool;
use super::undirected::Tally;
use crate::prewhitening::Prewhitening;
use crate::spectral::Segment;
use crate::wilson::{Axis, Directed, Pairs, Spectrum, Wilson};
use crate::{Error, Result, Warning, pairs, transients};

/// With fewer tapered segments for each channel, chance alone gives Granger values of 0.05 or more.
const ESTIMATES_PER_CHANNEL: usize = 4;

/// The cross-spectra of all channels, from 0 Hz to Nyquist.
pub(super) struct Joint<'a> {
    tally: Tally<'a>,
    segments: f64,
    pub(super) filters: Option<Prewhitening>,
    pub(super) axis: Axis,
}

impl Joint<'_> {
    pub(super) fn spectrum(&self, kept: &[usize]) -> Spectrum {
        let entry = |row: usize, column: usize, bin| {
            self.tally.entry(kept[row], kept[column], bin) / self.segments
        };
        Spectrum::new(kept.len(), self.axis.sampled_len, entry).after(self.filters.as_ref(), kept)
    }
}

impl<'a> Pool<'a> {
    /// The filters that `wilson` asks for.
    pub(super) fn prewhitening(&self, wilson: &Wilson) -> Option<Prewhitening> {
        let (rate, len) = (self.plan.rate(), self.plan.segment_len());
        let fit = || Prewhitening::fit(self.stretches(), rate, len, self.plan.removes_mean());
        wilson.prewhitens().then(fit)
    }

    /// Factorises each pair alone.
    pub(crate) fn directed(
        &self,
        measures: &[Measure],
        pairs: &[[usize; 2]],
        (wilson, filters): (&Wilson, Option<&Prewhitening>),
        progress: &Progress<'_>,
    ) -> Result<Vec<Directed>> {
        let axis = wilson.axis(self.plan)?;
        let diagonal = pairs::diagonal(self.names.len());
        let tally = |backward, progress: &Progress<'_>| {
            let pool = Pool { pass: filters.map(|filters| filters.pass(backward)), ..*self };
            pool.whole_axis(wilson, &diagonal, pairs, progress)
        };
        let forward = tally(false, progress)?;
        let backward = filters.is_some() && measures.contains(&Measure::TimeReversedGranger);
        let backward = backward.then(|| tally(true, &Progress::none())).transpose()?;
        let sample = filters.map(|_| self.sample(4000));
        let counter = progress.stage("factorisations", pairs.len())?;
        let spectrum = |pair: usize, reversed: bool| {
            sample
                .iter()
                .filter(|_| !reversed)
                .try_for_each(|sample| sample.check_pair(pairs[pair]))?;
            let entry = pair_entries(&forward, backward.as_ref(), pair, reversed);
            Ok(Spectrum::new(2, axis.sampled_len, entry).after(filters, &pairs[pair]))
        };
        let names = |pair: usize| pairs[pair].map(|channel| self.names[channel].clone()).into();
        let job = Pairs { measures, axis: &axis, planner: self.planner, counter: &counter };
        job.solve(pairs.len(), spectrum, |pair, failure| failure.named(names(pair)))
    }

    /// `diagonal` and `pairs` cover all channels.
    pub(super) fn joint<'t>(
        &self,
        wilson: &Wilson,
        diagonal: &'t [[usize; 2]],
        pairs: &'t [[usize; 2]],
        progress: &Progress<'_>,
    ) -> Result<Joint<'t>> {
        let (channels, axis) = (self.names.len(), wilson.axis(self.plan)?);
        self.check_estimates(&format!("factorising {channels} channels"), channels)?;
        let filters = self.prewhitening(wilson);
        if filters.is_some() {
            self.sample(8000.max(500 * channels)).check_all()?;
        }
        let pool = Pool { pass: filters.as_ref().map(|filters| filters.pass(false)), ..*self };
        let tally = pool.whole_axis(wilson, diagonal, pairs, progress)?;
        Ok(Joint { tally, segments: self.segments.len() as f64, filters, axis })
    }

    /// What distorts a factorisation of so many `channels` at a time.
    pub(super) fn doubts(
        &self,
        axis: &Axis,
        filters: Option<&Prewhitening>,
        channels: usize,
    ) -> Vec<Warning> {
        let mut warnings = self.stop_bands(axis.nyquist());
        let muted = filters.map(|filters| filters.transients(&Vec::from_iter(self.stretches())));
        warnings.extend(muted.and_then(|muted| transients::warning(&muted, self.names)));
        let estimates = self.estimates();
        if estimates < ESTIMATES_PER_CHANNEL * channels {
            warnings.push(Warning::FewEstimates { estimates, channels });
        }
        warnings
    }

    /// The cross-spectra from 0 Hz to Nyquist, on the grid that `wilson` starts from.
    fn whole_axis<'t>(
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

    fn sample(&self, samples: usize) -> Sample<'a> {
        Sample::new(self.stretches(), self.plan.segment_len(), samples, self.names)
    }

    fn stretches(&self) -> impl Iterator<Item = ArrayView2<'a, f64>> + use<'a> {
        let (data, len) = (self.data, self.plan.segment_len());
        let of =
            move |&Segment { trial, start }| data.slice_move(s![trial, .., start..start + len]);
        self.segments.iter().map(of)
    }
}

/// A pair's spectrum by row, column and cell. Reversing time conjugates it, once any filters have
/// run `backward`.
pub(super) fn pair_entries<'a>(
    forward: &'a Tally<'_>,
    backward: Option<&'a Tally<'_>>,
    pair: usize,
    reversed: bool,
) -> impl Fn(usize, usize, usize) -> Complex64 {
    let tally = backward.filter(|_| reversed).unwrap_or(forward);
    let (channels, crosses) = (tally.channels_of(pair), tally.crosses());
    move |row, column, cell| match row == column {
        true => tally.power(channels[row], cell).into(),
        false if reversed => crosses.complex(pair, cell).conj(),
        false => crosses.complex(pair, cell),
    }
}
