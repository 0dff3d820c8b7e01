//! Cuts a trial's phases from the recording, and finds the faults that exclude it.

use std::ops::Range;

use ndarray::{Array2, ArrayView2, Axis, s};
use workmem_core::Recording;

use super::Reason;
use super::layout::Layout;
use crate::Result;
use crate::connectivity::screen::is_copy;
use crate::excerpts::spread;
use crate::pairs::upper_triangle;
use crate::preprocess::{LONGEST_HOLD, LocalDetrend, straight_stretches};

pub(super) struct Cutter<'a> {
    data: ArrayView2<'a, f64>,
    rate: f64,
    layout: &'a Layout,
    shortest: usize,
}

impl<'a> Cutter<'a> {
    /// `shortest` is the fewest samples that a phase may have.
    pub(super) fn new(recording: &'a Recording<'_>, layout: &'a Layout, shortest: usize) -> Self {
        Self { data: recording.data(), rate: recording.rate(), layout, shortest }
    }

    /// The samples of a phase that can be analysed.
    pub(super) fn locate(&self, phase: &str, window: [f64; 2]) -> Result<Range<usize>, Reason> {
        let phase = || phase.to_owned();
        if !window.iter().all(|time| time.is_finite()) {
            return Err(Reason::MissingTime { phase: phase() });
        }
        let [start, end] = window.map(|time| (time * self.rate).round());
        let available = self.data.ncols() as f64;
        if start < 0.0 || start.max(end) > available {
            return Err(Reason::OutsideRecording {
                phase: phase(),
                window,
                duration: available / self.rate,
            });
        }
        if end - start < self.shortest as f64 {
            let (duration, needed) = (window[1] - window[0], self.shortest as f64 / self.rate);
            return Err(Reason::TooShort { phase: phase(), duration, needed });
        }

        let samples = start as usize..end as usize;
        let (raw, names) = (self.raw(samples.clone()), &self.layout.names);
        let hold = ((LONGEST_HOLD * self.rate) as usize).max(self.shortest);
        for (signal, name) in raw.rows().into_iter().zip(names) {
            if let Some(sample) = signal.iter().position(|value| !value.is_finite()) {
                let time = (samples.start + sample) as f64 / self.rate;
                return Err(Reason::NotFinite { phase: phase(), channel: name.clone(), time });
            }
            let signal = signal.as_slice().expect("a row of a standard array");
            if !straight_stretches(signal, hold.min(signal.len())).is_empty() {
                return Err(Reason::Flat { phase: phase(), channel: name.clone() });
            }
        }
        let copied = |&[first, second]: &[usize; 2]| is_copy(raw.row(first), raw.row(second));
        match upper_triangle(names.len()).into_iter().find(copied) {
            Some(pair) => Err(Reason::Duplicate {
                phase: phase(),
                channels: pair.map(|row| names[row].clone()),
            }),
            None => Ok(samples),
        }
    }

    /// Each phase is detrended alone, so that its spectra hold nothing of its neighbours.
    pub(super) fn detrended(&self, samples: &Range<usize>) -> Result<Array2<f64>> {
        LocalDetrend::strahnen().apply(self.raw(samples.clone()).view(), self.rate)
    }

    /// A trial's detrended phases, end to end.
    pub(super) fn joined(&self, phases: &[Range<usize>]) -> Result<Array2<f64>> {
        let mut joined =
            Array2::zeros((self.layout.channels.len(), phases.iter().map(Range::len).sum()));
        let mut start = 0;
        for samples in phases {
            joined
                .slice_mut(s![.., start..start + samples.len()])
                .assign(&self.detrended(samples)?);
            start += samples.len();
        }
        Ok(joined)
    }

    /// A phase with up to `context` finite samples on each side, and its place among them.
    pub(super) fn surrounded(
        &self,
        samples: &Range<usize>,
        context: usize,
    ) -> (Array2<f64>, Range<usize>) {
        let finite = |&sample: &usize| {
            self.layout.channels.iter().all(|&row| self.data[[row, sample]].is_finite())
        };
        let before = (0..samples.start).rev().take(context).take_while(finite).count();
        let after = (samples.end..self.data.ncols()).take(context).take_while(finite).count();
        (self.raw(samples.start - before..samples.end + after), before..before + samples.len())
    }

    /// The first seconds of up to 64 of `phases`.
    pub(super) fn excerpts(&self, phases: &[&Range<usize>]) -> Vec<Array2<f64>> {
        let first_seconds = |index: usize| {
            let Range { start, end } = *phases[index];
            self.raw(start..end.min(start + (4.0 * self.rate) as usize + 1000))
        };
        spread(phases.len()).take(64).map(first_seconds).collect()
    }

    pub(super) fn raw(&self, samples: Range<usize>) -> Array2<f64> {
        let mut raw = Array2::zeros((self.layout.channels.len(), samples.len()));
        for (mut row, &channel) in raw.axis_iter_mut(Axis(0)).zip(&self.layout.channels) {
            row.assign(&self.data.slice(s![channel, samples.clone()]));
        }
        raw
    }
}
