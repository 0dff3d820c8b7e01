//! The ways to rearrange data that a null hypothesis allows.

use ndarray::{Array3, Axis, s};
use workmem_core::{Epochs, Random, work};

use super::loudness;
use crate::connectivity::Job;
use crate::connectivity::pooled::at_least;
use crate::spectral::Segment;
use crate::{Error, Result};

/// So many pieces can be reversed in enough ways, and are long enough to lose few segments.
const REVERSED_PIECES: usize = 40;

/// The unbroken stretches that segments cover, each with its length.
pub(super) struct Stretches {
    stretches: Vec<(Segment, usize)>,
    /// The length of a segment, and the step between two.
    len: usize,
    step: usize,
}

impl Stretches {
    pub(super) fn new(job: &Job<'_>) -> Self {
        let (len, step) = (job.plan.segment_len(), job.plan.step());
        let runs =
            job.segments.iter().flat_map(|own| own.chunk_by(|a, b| b.start == a.start + step));
        Self {
            stretches: runs.map(|run| (run[0], (run.len() - 1) * step + len)).collect(),
            len,
            step,
        }
    }
}

/// Segments that go round one stretch.
pub(super) struct Circuit {
    first: Segment,
    step: usize,
    segments: usize,
}

/// Each gives new trials of `len` samples.
pub(super) enum Rearrangement {
    Shuffles { trials: usize, len: usize },
    Shifts { circuits: Vec<Circuit>, len: usize },
    Reversals { pieces: Vec<Segment>, len: usize },
}

impl Rearrangement {
    pub(super) fn shuffles(epochs: &Epochs<'_>) -> Result<Self> {
        let (trials, _, len) = epochs.data().dim();
        at_least(2, trials, "shuffling", "trials", "cut the recording into trials")?;
        if let Some(value) = epochs.data().iter().find(|value| !value.is_finite()) {
            return Err(Error::invalid("a sample", value, "finite for trials to be shuffled"));
        }
        Ok(Self::Shuffles { trials, len })
    }

    pub(super) fn shifts(&Stretches { ref stretches, len, step }: &Stretches) -> Result<Self> {
        let circuit = |&(first, samples): &(Segment, usize)| {
            // A shift parts two neighbours that overlapped. Among few, that would narrow the null.
            let step = if samples < 10 * len { len } else { step.max(len / 2) };
            Circuit { first, step, segments: (samples - len) / step }
        };
        let circuits: Vec<_> =
            stretches.iter().map(circuit).filter(|own| own.segments > 1).collect();
        let longest = stretches.iter().map(|(_, samples)| samples / len).max().unwrap_or(0);
        let remedy = "use shorter segments, or several trials";
        at_least(3, longest, "shifting", "segments' length in a row", remedy)?;
        Ok(Self::Shifts { circuits, len })
    }

    pub(super) fn reversals(&Stretches { ref stretches, len, step }: &Stretches) -> Result<Self> {
        let lengths = || stretches.iter().map(|&(_, samples)| samples);
        let wanted = lengths().fold(lengths().sum::<usize>() / REVERSED_PIECES, usize::min);
        // Whole segments fill a piece, so that it gives the same ones when it is reversed.
        let len = len + wanted.saturating_sub(len) / step * step;
        let cut = |&(Segment { trial, start }, samples): &(Segment, usize)| {
            (0..samples / len).map(move |index| Segment { trial, start: start + index * len })
        };
        let pieces: Vec<_> = stretches.iter().flat_map(cut).collect();
        let remedy = "use shorter segments or more data";
        at_least(2, pieces.len(), "reversing time", "segments that do not overlap", remedy)?;
        Ok(Self::Reversals { pieces, len })
    }

    /// About the share of rearrangements that keep a pair's coupling.
    pub(super) fn least_p(&self) -> f64 {
        match self {
            Self::Shuffles { trials, .. } => (1..=*trials).map(|k| 1.0 / k as f64).product(),
            Self::Shifts { circuits, len } => {
                let share = |own: &Circuit| *len as f64 / (2 * own.segments * own.step) as f64;
                circuits.iter().map(share).product()
            }
            Self::Reversals { pieces, .. } => 0.5_f64.powf(pieces.len() as f64 - 1.0),
        }
    }

    /// One rearrangement of `epochs`, or without `random` the one that changes nothing.
    pub(super) fn draw(
        &self,
        epochs: &Epochs<'_>,
        mut random: Option<Random>,
    ) -> Result<Epochs<'static>> {
        let (data, names) = (epochs.data(), epochs.channel_names());
        let (Self::Shuffles { len, .. } | Self::Shifts { len, .. } | Self::Reversals { len, .. }) =
            *self;
        let sources = Vec::from_iter(names.iter().map(|_| self.sources(random.as_mut())));
        let shape = [sources[0].len(), names.len(), len];
        work::ensure_fits::<f64>("a surrogate", &shape)?;
        let (mut drawn, places) = (Array3::zeros(shape), self.sources(None));
        for (index, mut trial) in drawn.outer_iter_mut().enumerate() {
            let reversed = matches!(self, Self::Reversals { .. })
                && random.as_mut().is_some_and(|random| random.below(2) == 1);
            for (channel, mut signal) in trial.outer_iter_mut().enumerate() {
                let Segment { trial, start } = sources[channel][index];
                let way = if reversed { -1 } else { 1 };
                signal.assign(&data.slice(s![trial, channel, start..start + len; way]));
            }
        }
        if let Some(random) = random.as_mut().filter(|_| !matches!(self, Self::Reversals { .. })) {
            for (channel, signals) in drawn.axis_iter_mut(Axis(1)).enumerate() {
                let own = |&Segment { trial, start }: &Segment| {
                    data.slice_move(s![trial, channel, start..start + len])
                };
                let replaced = Vec::from_iter(places.iter().map(own));
                loudness::keep(signals, &replaced, matches!(self, Self::Shuffles { .. }), random);
            }
        }
        Ok(Epochs::new(drawn, epochs.rate())?.with_channel_names(names)?)
    }

    /// Where one channel's new trials come from.
    fn sources(&self, mut random: Option<&mut Random>) -> Vec<Segment> {
        match self {
            Self::Shuffles { trials, .. } => {
                let mut order =
                    Vec::from_iter((0..*trials).map(|trial| Segment { trial, start: 0 }));
                if let Some(random) = random {
                    random.shuffle(&mut order);
                }
                order
            }
            Self::Shifts { circuits, .. } => {
                let shifted = |&Circuit { first, step, segments }: &Circuit| {
                    let lag = random.as_mut().map_or(0, |random| random.below(segments * step));
                    let start = move |index| first.start + (index * step + lag) % (segments * step);
                    (0..segments).map(move |index| Segment { start: start(index), ..first })
                };
                circuits.iter().flat_map(shifted).collect()
            }
            Self::Reversals { pieces, .. } => pieces.clone(),
        }
    }
}

/// Whether the trials' mean has been subtracted, which leaves them dependent on each other.
pub(super) fn sum_to_zero(epochs: &Epochs<'_>) -> bool {
    let data = epochs.data();
    let largest = data.fold(0.0, |peak, value| value.abs().max(peak));
    data.dim().0 > 1 && data.sum_axis(Axis(0)).iter().all(|sum| sum.abs() <= 1e-5 * largest)
}

/// One trial fewer: each less the mean of the quieter ones. These have the summed cross-spectra of the
/// trials without their evoked response, but unlike those they are uncorrelated. In another order, a
/// loud trial would echo in all that follow it.
pub(super) fn contrasts(epochs: &Epochs<'_>) -> Result<Epochs<'static>> {
    let data = epochs.data();
    work::ensure_fits::<f64>("the trials without their evoked response", data.shape())?;
    let order = loudness::rising(data.view());
    let mut mean = data.index_axis(Axis(0), order[0]).to_owned();
    let mut later = data.select(Axis(0), &order[1..]);
    for (before, mut trial) in (1..).map(f64::from).zip(later.outer_iter_mut()) {
        trial -= &mean;
        mean.scaled_add(1.0 / (before + 1.0), &trial);
        trial *= (before / (before + 1.0)).sqrt();
    }
    Ok(Epochs::new(later, epochs.rate())?.with_channel_names(epochs.channel_names())?)
}
