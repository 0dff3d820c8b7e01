//! Spectra that show what went into a study. No decoder reads them.

use std::collections::BTreeMap;
use std::ops::Range;

use workmem_core::ndarray::{Array2, Array3, Axis, s};
use workmem_core::{Band, Epochs, Progress, Recording};
use workmem_signal::connectivity::{Connectivity, Measure};
use workmem_signal::electome::{Electome, Montage, Site};
use workmem_signal::spectral::{Padding, Spectral, Taper};

use crate::{Result, TrialRecord};

/// Of one class in one phase.
const MOST_SEGMENTS: usize = 120;
const MOST_FREQUENCIES: f64 = 250.0;
/// A channel's spectrum reaches at least this far, to show the second harmonic of the mains.
const LEAST_TOP: f64 = 130.0;
/// The mean decibels of Gaussian noise's periodogram lie this far below its power.
const LOG_BIAS: f64 = 2.506_815_781;
/// Decibels above the other channels' median, at half of the frequencies.
const NOISY: f64 = 10.0;
const FLAT: f64 = -20.0;

/// One recording's spectra, from Hann segments of up to 1 s of the trials that were kept.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Overview {
    /// The recording's index in the study, from 0.
    pub session: usize,
    /// In hertz. A study's recordings have the same ones, as far as their rates reach.
    pub frequencies: Vec<f64>,
    /// Each channel that was measured, over all phases and classes.
    pub channels: Vec<ChannelSpectrum>,
    /// The rows of [`ClassSpectra::coherence`].
    pub connections: Vec<Site>,
    /// Each class and protocol in each phase.
    pub classes: Vec<ClassSpectra>,
}

/// One channel of an [`Overview`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ChannelSpectrum {
    /// Its name.
    pub name: String,
    /// Its region.
    pub region: String,
    /// At each frequency, the segments' mean power in decibels relative to 1 unit²/Hz.
    pub decibels: Vec<f64>,
    /// What is odd about it.
    pub marks: Vec<Mark>,
}

/// What is odd about a channel. A mark excludes nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Mark {
    /// It is flat in some trial, or 20 dB below the median of two or more others at half of the frequencies.
    Flat,
    /// It is 10 dB above that median at half of the frequencies.
    Noisy,
    /// The power line's hum stands out in it.
    Mains,
}

/// The trials of one class and protocol in one phase, up to the bands' highest frequency.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ClassSpectra {
    /// The class.
    pub label: String,
    /// The protocol, if there is one.
    pub protocol: Option<String>,
    /// The phase.
    pub phase: String,
    /// The number of segments, which is at most 120.
    pub segments: usize,
    /// Channels × frequencies, in decibels.
    pub power: Array2<f64>,
    /// Connections × frequencies: squared coherence, less the bias of few segments, so that a rare class
    /// does not seem more coherent. It has no rows with a single segment.
    pub coherence: Array2<f64>,
}

/// What an overview is made from.
pub(crate) struct Survey<'a, 'r> {
    pub(crate) electome: &'a Electome,
    pub(crate) recording: &'a Recording<'r>,
    pub(crate) montage: &'a Montage,
    pub(crate) trials: &'a [TrialRecord],
    /// Those trials × phases × start and end.
    pub(crate) windows: Array3<f64>,
    pub(crate) with_coherence: bool,
}

impl Survey<'_, '_> {
    /// `known` holds the marks that measuring the features has found, by channel.
    pub(crate) fn overview(&self, known: &[(&String, Mark)]) -> Result<Overview> {
        let rate = self.recording.rate();
        let highest = self.electome.bands().iter().map(|(_, band)| band.high()).fold(0.0, f64::max);
        let spacing = (highest / MOST_FREQUENCIES).ceil().min(highest / 8.0);
        let padded = (rate / spacing).round() as usize;
        let reach = |hertz: f64| ((hertz / spacing) as usize).min(padded.saturating_sub(1) / 2);
        let bins = reach((1.25 * highest).max(LEAST_TOP.min(MOST_FREQUENCIES * spacing)));
        let step = rate / padded as f64;
        let spectral = |bins: usize| -> Result<Spectral> {
            let band = Band::new(0.5 * step, (bins as f64 + 0.25) * step)?;
            Ok(Spectral::new(Taper::Hann).with_padding(Padding::ToLength(padded)).with_band(band))
        };

        let mut members = BTreeMap::<_, Vec<usize>>::new();
        for (row, trial) in self.trials.iter().enumerate() {
            members.entry((&trial.label, &trial.protocol)).or_default().push(row);
        }
        let (pairs, silent) = (self.pairs(), Progress::none());
        let (mut classes, mut sums) = (Vec::new(), Array2::zeros((self.channels().count(), bins)));
        for (index, phase) in self.electome.phases().iter().enumerate() {
            for (&(label, protocol), rows) in &members {
                let epochs = self.segments(rows, index, padded)?;
                let (segments, shown) = (epochs.data().dim().0, reach(highest));
                let power = spectral(bins)?.power(&epochs, &silent)?.values;
                let decibels =
                    power.mapv(|own| 10.0 * own.max(f64::MIN_POSITIVE).log10() + LOG_BIAS);
                let sum = decibels.sum_axis(Axis(0));
                classes.push(ClassSpectra {
                    label: label.clone(),
                    protocol: protocol.clone(),
                    phase: phase.clone(),
                    segments,
                    power: &sum.slice(s![.., ..shown]) / segments as f64,
                    coherence: coherence(&epochs, spectral(shown)?, &pairs)?,
                });
                sums += &sum;
            }
        }
        let decibels = sums / classes.iter().map(|own| own.segments).sum::<usize>() as f64;
        let channel = |(row, (region, index)): (usize, (&str, usize))| {
            let name = &self.recording.channel_names()[index];
            let known = known.iter().filter(|(own, _)| *own == name).map(|&(_, mark)| mark);
            let mut marks = Vec::from_iter(known.chain(level_mark(&decibels, row, reach(highest))));
            marks.sort();
            marks.dedup();
            let (name, region) = (name.clone(), region.into());
            ChannelSpectrum { name, region, decibels: decibels.row(row).to_vec(), marks }
        };
        Ok(Overview {
            session: self.trials[0].session,
            frequencies: (1..=bins).map(|bin| bin as f64 * spacing).collect(),
            channels: self.channels().enumerate().map(channel).collect(),
            connections: pairs.into_iter().map(|(site, _)| site).collect(),
            classes,
        })
    }

    /// Each channel's region, and its index in the recording.
    fn channels(&self) -> impl Iterator<Item = (&str, usize)> {
        self.montage.iter().flat_map(|(region, own)| own.iter().map(move |&index| (region, index)))
    }

    /// Each connection, with its regions' places among the channels.
    fn pairs(&self) -> Vec<Pair> {
        let (mut pairs, mut earlier, mut start) = (Vec::new(), Vec::<(_, Range<usize>)>::new(), 0);
        for (region, channels) in self.montage.iter().filter(|_| self.with_coherence) {
            let own = start..start + channels.len();
            for (other, theirs) in &earlier {
                pairs.push((Site::connection(*other, region), [theirs.clone(), own.clone()]));
            }
            start = own.end;
            earlier.push((region, own));
        }
        pairs
    }

    /// Segments that do not overlap, spread evenly over these trials. Their length is the same for all
    /// classes, so that a longer phase does not get a sharper spectrum.
    fn segments(&self, rows: &[usize], phase: usize, longest: usize) -> Result<Epochs<'static>> {
        let (rate, data) = (self.recording.rate(), self.recording.data());
        let edges = |row: usize| {
            [0, 1].map(|end| (self.windows[[row, phase, end]] * rate).round() as usize)
        };
        let len = (0..self.trials.len()).map(edges).map(|[a, b]| b - a).fold(longest, usize::min);
        let all = rows.iter().map(|&row| edges(row)).flat_map(|[a, b]| (a..=b - len).step_by(len));
        let (all, channels) = (Vec::from_iter(all), Vec::from_iter(self.channels()));
        let count = all.len().min(MOST_SEGMENTS);
        let mut segments = Array3::zeros((count, channels.len(), len));
        for (index, mut segment) in segments.outer_iter_mut().enumerate() {
            let start = all[index * all.len() / count];
            for (mut signal, &(_, channel)) in segment.outer_iter_mut().zip(&channels) {
                signal.assign(&data.slice(s![channel, start..start + len]));
            }
        }
        Ok(Epochs::new(segments, rate)?)
    }
}

type Pair = (Site, [Range<usize>; 2]);

fn coherence(epochs: &Epochs<'_>, spectral: Spectral, pairs: &[Pair]) -> Result<Array2<f64>> {
    let count = epochs.data().dim().0 as f64;
    if pairs.is_empty() || count < 2.0 {
        return Ok(Array2::zeros((0, 0)));
    }
    let all = Connectivity::new(spectral).over_trials(
        epochs,
        &[Measure::Coherence],
        &Progress::none(),
    )?;
    let unbiased = all[0].values.mapv(|own| (count * own * own - 1.0) / (count - 1.0));
    let mut means = Array2::zeros((pairs.len(), unbiased.dim().2));
    for (mut mean, (_, [first, second])) in means.outer_iter_mut().zip(pairs) {
        let block = unbiased.slice(s![first.clone(), second.clone(), ..]);
        mean.assign(
            &(block.sum_axis(Axis(0)).sum_axis(Axis(0)) / (first.len() * second.len()) as f64),
        );
    }
    Ok(means)
}

/// Whether a channel lies far from the others in the first `bins`.
fn level_mark(decibels: &Array2<f64>, row: usize, bins: usize) -> Option<Mark> {
    if decibels.nrows() < 3 {
        return None;
    }
    // Of two others, one may be the odd one, so a channel must stand out from both.
    let excess = |upper: bool| {
        let at_bin = |bin: usize| {
            let mut others = decibels.column(bin).to_vec();
            let own = others.swap_remove(row);
            own - middle(others, upper)
        };
        middle((0..bins).map(at_bin).collect(), !upper)
    };
    (excess(true) > NOISY).then_some(Mark::Noisy).or((excess(false) < FLAT).then_some(Mark::Flat))
}

/// The upper or the lower median.
fn middle(mut values: Vec<f64>, upper: bool) -> f64 {
    let place = (values.len() - usize::from(!upper)) / 2;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}
