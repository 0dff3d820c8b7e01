//! The paper's measures on one phase of one trial.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, ArrayView1, Axis, s};
use workmem_core::{Band, Epochs, Progress};

use super::cut::Cutter;
use super::layout::{Cell, Layout};
use super::sliding::SlidingHann;
use super::{Electome, Quantity, Site, Summary};
use crate::connectivity::Measure;
use crate::connectivity::pooled::Pool;
use crate::connectivity::screen::stop_bands;
use crate::connectivity::undirected::Tally;
use crate::fft::Planner;
use crate::pac::{Voytek, VoytekPlan};
use crate::pairs::diagonal;
use crate::spectral::{Padding, Spectral, SpectralPlan, Taper, TimeBandwidth};
use crate::wilson::Wilson;
use crate::{Result, Warning, check};

const WHOLE_PHASE_SMOOTHING: TimeBandwidth = TimeBandwidth(9.0);
const DIRECTED_SMOOTHING: TimeBandwidth = TimeBandwidth(2.0);
const DIRECTED_SECONDS: f64 = 1.0;
const WPLI_SECONDS: f64 = 0.6;
/// Segments that fill a phase are nearly all the same, which would drive the wPLI to 1.
const WPLI_LARGEST_SHARE: f64 = 2.0 / 3.0;
/// Phases of fixed length soon repeat; those that an animal ends seldom do.
const MOST_LENGTHS_KEPT: usize = 16;

/// What all phases of one recording share.
pub(super) struct Analyzer<'a> {
    layout: &'a Layout,
    wilson: Wilson,
    rate: f64,
    span: Band,
    /// Segments are padded to at least this, so that every band holds a frequency.
    coarsest_grid: usize,
    slowest_cycle: usize,
    pac: Option<VoytekPlan>,
    planner: Planner,
    plans: Mutex<HashMap<usize, Arc<Plans>>>,
    /// For the wPLI of every phase that is long enough for whole segments.
    sliding: Mutex<Option<Arc<SlidingHann>>>,
}

/// The plans for phases of one length.
struct Plans {
    multitaper: SpectralPlan,
    wpli: SpectralPlan,
    directed: SpectralPlan,
}

/// A spectrum for each channel or pair, as members × frequencies.
struct Spectra {
    frequencies: Vec<f64>,
    values: Array2<f64>,
}

impl<'a> Analyzer<'a> {
    pub(super) fn new(settings: &Electome, layout: &'a Layout, rate: f64) -> Result<Self> {
        let bands = &settings.bands;
        bands.iter().try_for_each(|(_, band)| check::within_nyquist(band, rate))?;
        let coupled = bands.named("theta").zip(bands.named("gamma"));
        let spacing = bands.least(|band| band.high() - band.low()).min(1.0);
        workmem_core::work::ensure_fits::<f64>(
            "the frequency grid",
            &[64, (rate / spacing) as usize],
        )?;
        let analyzer = Self {
            layout,
            wilson: settings.wilson,
            rate,
            span: bands.span()?,
            coarsest_grid: (rate / spacing).ceil() as usize,
            slowest_cycle: (rate / bands.least(Band::high)).round() as usize,
            pac: coupled
                .map(|((_, slow), (_, fast))| Voytek::new(slow, fast)?.plan(rate))
                .transpose()?,
            planner: Planner::default(),
            plans: Mutex::default(),
            sliding: Mutex::default(),
        };
        // Settings that no trial can meet are an error, not a reason to exclude each trial.
        analyzer.wilson.axis(&analyzer.directed_plan(analyzer.shortest_phase())?)?;
        Ok(analyzer)
    }

    /// In samples.
    pub(super) fn shortest_phase(&self) -> usize {
        let tapered = (2.0 * WHOLE_PHASE_SMOOTHING.0) as usize + 1;
        tapered
            .max(self.slowest_cycle)
            .max(self.pac.as_ref().map_or(0, VoytekPlan::shortest_window))
    }

    pub(super) fn shortens_wpli(&self, samples: usize) -> bool {
        !self.layout.pairs.is_empty() && self.wpli_len(samples) < self.samples_in(WPLI_SECONDS)
    }

    pub(super) fn stop_bands(&self, detrended: &Array2<f64>) -> Result<Vec<Warning>> {
        if self.layout.pairs.is_empty() {
            return Ok(Vec::new());
        }
        let highest = self.wilson.axis(&self.directed_plan(detrended.ncols())?)?.nyquist();
        Ok(stop_bands(detrended.view(), self.rate, highest, &self.layout.names, &self.planner))
    }

    /// The value of each cell of the layout.
    pub(super) fn cells(&self, cutter: &Cutter<'_>, samples: &Range<usize>) -> Result<Vec<f64>> {
        let epochs = Epochs::new(cutter.detrended(samples)?.insert_axis(Axis(0)), self.rate)?;
        let plans = self.plans(samples.len())?;
        let [power, coherence] = self.multitaper(&plans.multitaper, &epochs)?;
        let wpli = self.wpli(&plans.wpli, &epochs)?;
        let [granger, pdc] = self.directed(&plans.directed, &epochs)?;
        let pac = match &self.pac {
            Some(plan) => {
                let (data, window) = cutter.surrounded(samples, plan.context());
                plan.within(data.view(), window)?
            }
            None => Array2::zeros((0, 0)),
        };
        let value = |cell: &Cell| {
            let direction = usize::from(cell.reversed);
            let of_member = |member: usize| match (cell.feature.quantity, &cell.feature.site) {
                (Quantity::Power, _) => power.summarize(member, cell),
                (Quantity::Coherence, _) => coherence.summarize(member, cell),
                (Quantity::Wpli, _) => wpli.summarize(member, cell),
                (Quantity::Granger, _) => granger.summarize(2 * member + direction, cell),
                (Quantity::Pdc, _) => pdc.summarize(2 * member + direction, cell),
                (Quantity::Pac, Site::Region(_)) => pac[[member, member]],
                (Quantity::Pac, Site::Connection(..)) => {
                    let pair = self.layout.pairs[member];
                    pac[[pair[direction], pair[1 - direction]]]
                }
            };
            cell.members.clone().map(of_member).sum::<f64>() / cell.members.len() as f64
        };
        Ok(self.layout.cells.iter().map(value).collect())
    }

    /// Power in decibels, and coherence.
    fn multitaper(&self, plan: &SpectralPlan, epochs: &Epochs<'_>) -> Result<[Spectra; 2]> {
        let (diagonal, pairs, scales) =
            (diagonal(self.layout.channels.len()), &self.layout.pairs, plan.scales());
        self.pooled(plan, epochs, |pool| {
            let tally = pool.tally(&[Measure::Coherence], &diagonal, pairs, None)?;
            pool.check_power(&tally)?;
            Ok([
                Spectra::new(plan, diagonal.len(), |row, bin| {
                    10.0 * (tally.power(row, bin) * scales[bin]).log10()
                }),
                Spectra::new(plan, pairs.len(), |pair, bin| {
                    tally.value(Measure::Coherence, pair, bin)
                }),
            ])
        })
    }

    fn wpli(&self, plan: &SpectralPlan, epochs: &Epochs<'_>) -> Result<Spectra> {
        let (diagonal, pairs) = (diagonal(self.layout.channels.len()), &self.layout.pairs);
        let mut tally = Tally::new(&[Measure::Wpli], &diagonal, pairs, plan.bins().len())?;
        let starts: Vec<usize> = plan.segments().iter().map(|segment| segment.start).collect();
        let data = epochs.data().index_axis_move(Axis(0), 0);
        self.sliding(plan)?.stream(data, &starts, |block| tally.add(block))?;
        Ok(Spectra::new(plan, pairs.len(), |pair, bin| tally.value(Measure::Wpli, pair, bin)))
    }

    fn sliding(&self, plan: &SpectralPlan) -> Result<Arc<SlidingHann>> {
        let new =
            || SlidingHann::new(plan.segment_len(), plan.fft_len(), plan.bins()).map(Arc::new);
        if plan.segment_len() < self.samples_in(WPLI_SECONDS) {
            return new();
        }
        let mut kept = self.sliding.lock().unwrap_or_else(PoisonError::into_inner);
        let sliding = kept.clone().map_or_else(new, Ok)?;
        Ok(Arc::clone(kept.insert(sliding)))
    }

    /// Granger and PDC, with two rows for each pair: forward, then back.
    fn directed(&self, plan: &SpectralPlan, epochs: &Epochs<'_>) -> Result<[Spectra; 2]> {
        let pairs = &self.layout.pairs;
        let solved = self.pooled(plan, epochs, |pool| {
            pool.directed(&[Measure::Granger, Measure::Pdc], pairs, &self.wilson, &Progress::none())
        })?;
        let spectra = |measure| {
            Spectra::new(plan, 2 * pairs.len(), |row, bin| {
                solved[row / 2].values[[measure, row % 2, bin]]
            })
        };
        Ok([0, 1].map(spectra))
    }

    fn pooled<T>(
        &self,
        plan: &SpectralPlan,
        epochs: &Epochs<'_>,
        work: impl FnOnce(Pool<'_>) -> Result<T>,
    ) -> Result<T> {
        let (segments, _) = plan.lay_segments(epochs)?;
        let (planner, names) = (&self.planner, &self.layout.names);
        work(Pool { plan, planner, data: epochs.data(), names, segments: &segments[0] })
    }

    fn plans(&self, samples: usize) -> Result<Arc<Plans>> {
        let kept = || self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plans) = kept().get(&samples) {
            return Ok(Arc::clone(plans));
        }
        let plans = Arc::new(Plans {
            multitaper: self.plan(Taper::dpss(WHOLE_PHASE_SMOOTHING)?, samples, 0.0, samples)?,
            wpli: self.plan(Taper::Hann, self.wpli_len(samples), 0.99, samples)?,
            directed: self.directed_plan(samples)?,
        });
        let mut kept = kept();
        if kept.len() == MOST_LENGTHS_KEPT {
            kept.clear();
        }
        kept.insert(samples, Arc::clone(&plans));
        Ok(plans)
    }

    fn directed_plan(&self, samples: usize) -> Result<SpectralPlan> {
        self.plan(
            Taper::dpss(DIRECTED_SMOOTHING)?,
            samples.min(self.samples_in(DIRECTED_SECONDS)),
            0.5,
            samples,
        )
    }

    fn plan(
        &self,
        taper: Taper,
        segment: usize,
        overlap: f64,
        samples: usize,
    ) -> Result<SpectralPlan> {
        let settings = Spectral::new(taper)
            .with_segments(segment as f64 / self.rate, overlap)?
            .with_padding(Padding::ToLength(segment.max(self.coarsest_grid).next_power_of_two()))
            .with_band(self.span);
        SpectralPlan::new(&settings, samples, self.rate, &self.planner)
    }

    fn wpli_len(&self, samples: usize) -> usize {
        self.samples_in(WPLI_SECONDS).min((WPLI_LARGEST_SHARE * samples as f64).round() as usize)
    }

    fn samples_in(&self, seconds: f64) -> usize {
        (seconds * self.rate).round() as usize
    }
}

impl Spectra {
    fn new(plan: &SpectralPlan, members: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let frequencies = plan.frequencies();
        let values =
            Array2::from_shape_fn((members, frequencies.len()), |(member, bin)| value(member, bin));
        Self { frequencies, values }
    }

    fn summarize(&self, member: usize, cell: &Cell) -> f64 {
        let (band, frequencies) = (cell.band, &self.frequencies);
        let start =
            frequencies.partition_point(|&hertz| hertz < band.low() && !band.contains(hertz));
        let end = start + frequencies[start..].partition_point(|&hertz| band.contains(hertz));
        let values = self.values.slice(s![member, start..end]);
        match cell.feature.summary {
            Summary::Mean => values.sum() / values.len() as f64,
            Summary::Peak => values[peak(values)],
            Summary::PeakFrequency => frequencies[start + peak(values)],
        }
    }
}

/// The first of the largest values. The wPLI is often exactly 1 at several frequencies.
fn peak(values: ArrayView1<'_, f64>) -> usize {
    (0..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}
