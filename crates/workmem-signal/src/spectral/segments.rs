//! Where the segments of a trial lie, and whether their samples can be used.

use std::ops::Range;

use ndarray::{ArrayView1, ArrayView2, ArrayView3, Axis};
use workmem_core::{Epochs, work};

use super::SpectralPlan;
use crate::{Error, Place, Result, Warning, check};

/// Fourth powers of samples, which several measures sum, stay representable within these limits.
const MAGNITUDES: Range<f64> = 1e-60..1e60;

/// One segment of one trial.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) trial: usize,
    pub(crate) start: usize,
}

impl SpectralPlan {
    pub(super) fn starts(&self, stretch: Range<usize>) -> impl Iterator<Item = usize> + use<> {
        (stretch.start..(stretch.end + 1).saturating_sub(self.segment_len())).step_by(self.step)
    }

    pub(crate) fn samples_of<'a>(
        &self,
        data: ArrayView3<'a, f64>,
        segment: Segment,
        channel: usize,
    ) -> ArrayView1<'a, f64> {
        // This runs for every channel of every segment, where `s!` would be too slow.
        let signal = data.index_axis_move(Axis(0), segment.trial).index_axis_move(Axis(0), channel);
        signal.split_at(Axis(0), segment.start).1.split_at(Axis(0), self.segment_len()).0
    }

    /// The usable segments of each trial, with a warning for each stretch that is skipped.
    pub(crate) fn lay_segments(
        &self,
        epochs: &Epochs<'_>,
    ) -> Result<(Vec<Vec<Segment>>, Vec<Warning>)> {
        self.check_matches(epochs)?;
        let data = epochs.data();
        let laid = work::try_map(
            data.dim().0,
            || (),
            |(), trial| {
                let samples = data.index_axis(Axis(0), trial);
                let mut has_gaps = false;
                for (signal, name) in samples.rows().into_iter().zip(epochs.channel_names()) {
                    let place = || Place::channel(name).in_trial(trial);
                    match check_samples(signal, place) {
                        Err(Error::NotFinite { .. }) if self.settings.skips_gaps => has_gaps = true,
                        outcome => outcome?,
                    }
                }
                let whole = 0..self.samples;
                let stretches = if has_gaps { self.clean_stretches(samples) } else { vec![whole] };
                let starts = stretches.iter().flat_map(|stretch| self.starts(stretch.clone()));
                let segments: Vec<_> = starts.map(|start| Segment { trial, start }).collect();
                Ok::<_, Error>((segments, self.skipped(trial, &stretches)))
            },
        )?;
        let (segments, warnings): (Vec<_>, Vec<_>) = laid.into_iter().unzip();
        Ok((segments, warnings.concat()))
    }

    /// The runs of samples that are finite in every channel and hold a segment.
    fn clean_stretches(&self, trial: ArrayView2<'_, f64>) -> Vec<Range<usize>> {
        let is_bad = |&sample: &usize| !check::all_finite(trial.column(sample));
        let mut stretches = Vec::new();
        let mut start = 0;
        for end in (0..self.samples).filter(is_bad).chain([self.samples]) {
            if end - start >= self.segment_len() {
                stretches.push(start..end);
            }
            start = end + 1;
        }
        stretches
    }

    fn skipped(&self, trial: usize, stretches: &[Range<usize>]) -> Vec<Warning> {
        let starts = [0].into_iter().chain(stretches.iter().map(|stretch| stretch.end));
        let ends = stretches.iter().map(|stretch| stretch.start).chain([self.samples]);
        let gaps = starts.zip(ends).filter(|(start, end)| start < end);
        gaps.map(|(start, end)| Warning::SkippedSamples { trial, samples: start..end }).collect()
    }

    /// The channels that are flat in any of one trial's `segments`.
    pub(crate) fn flat_channels(&self, epochs: &Epochs<'_>, segments: &[Segment]) -> Vec<Place> {
        let flat = |(channel, name): (usize, &String)| {
            let is_flat = |segment: &&Segment| {
                check::is_flat(self.samples_of(epochs.data(), **segment, channel))
            };
            segments
                .iter()
                .find(is_flat)
                .map(|segment| Place::channel(name).in_trial(segment.trial))
        };
        epochs.channel_names().iter().enumerate().filter_map(flat).collect()
    }
}

fn check_samples(signal: ArrayView1<'_, f64>, place: impl Fn() -> Place) -> Result<()> {
    let largest = match signal.as_slice() {
        Some(contiguous) => largest_magnitude(contiguous),
        None => largest_magnitude(&signal.to_vec()),
    };
    if largest == 0.0 || MAGNITUDES.contains(&largest) {
        return Ok(());
    }
    check::finite(signal, &place)?;
    let needed = format!("between 1e-60 and 1e60; rescale {}", place());
    Err(Error::invalid("the largest sample", format!("{largest:e}"), needed))
}

workmem_core::dispatched! {
    /// NaN if any sample is: without the sign, the bits order as the numbers do, with NaN on top.
    fn largest_magnitude(signal: &[f64]) -> f64 {
        f64::from_bits(signal.iter().map(|value| value.abs().to_bits()).fold(0, u64::max))
    }
}
