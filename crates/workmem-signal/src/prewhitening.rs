//! Prediction-error filters that flatten the channels' spectra, so that tapers have nothing to leak.
//!
//! Granger causality is the same after any causal filter with a causal inverse, even if each channel
//! has its own (Barnett and Seth 2011). Its estimate is not: near a rhythm two filters differ in
//! phase, and smoothing then loses coherence. So channels share a filter wherever it suits them.

use std::convert::Infallible;

use ndarray::{ArrayView1, ArrayView2, aview1, s};
use workmem_core::work;

use crate::excerpts::excerpts;
use crate::lattice::{Lattice, center, centered};
use crate::median::median;
use crate::transients::{Usual, variance};

/// A longer filter would flatten rhythms too, which weakens their coupling once it is smoothed.
const SECONDS: f64 = 0.016;
/// At low rates: the usual order, and the highest, for a spectrum that needs it.
const LEAST_ORDERS: [usize; 2] = [8, 16];
const HIGHEST_ORDER: usize = 64;
/// A shared filter suits a channel if it leaves at most this many times what its own would.
const SUITED: f64 = 10.0;
/// The samples at each end of a piece in which a resampler may ring.
const EDGE: usize = 16;
/// A signal of which the filter leaves under this share has a stop band. As doubles, that is so deep
/// that the faintest ringing fills it, so it is rounded to `STEP` standard deviations, about as `f32` is.
const DEEP: f64 = 1e-6;
const STEP: f64 = 1e-7;

/// A filter for each channel.
pub(crate) struct Prewhitening {
    filters: Vec<Lattice>,
    usual: Vec<Usual>,
    steps: Vec<Option<f64>>,
    removes_mean: bool,
}

/// The filters, run forward or backward in time.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) filters: &'a Prewhitening,
    pub(crate) backward: bool,
}

impl Prewhitening {
    /// Fits to `stretches` of channels × samples, for use on signals of `samples`.
    pub(crate) fn fit<'a>(
        stretches: impl IntoIterator<Item = ArrayView2<'a, f64>>,
        rate: f64,
        samples: usize,
        removes_mean: bool,
    ) -> Self {
        let pieces = excerpts(stretches, (rate as usize).clamp(1000, 8000), 16);
        let channels = pieces.first().map_or(0, ArrayView2::nrows);
        let shortest = pieces.iter().map(ArrayView2::ncols).fold(samples, usize::min);
        let order = ((SECONDS * rate).round() as usize).min(HIGHEST_ORDER);
        let [usual, highest] = LEAST_ORDERS.map(|least| order.max(least).min(shortest / 8));
        let samples = each(channels, |channel| Sample::fit(&pieces, channel, usual, highest));
        let own = Vec::from_iter(samples.iter().map(|sample| sample.filter.clone()));
        let rows = |channel: usize| samples[channel].rows();

        let mut filters = own.clone();
        let mut waiting = Vec::from_iter(0..channels);
        while waiting.len() > 1 {
            let shared = Lattice::amid(waiting.iter().map(|&channel| &own[channel]));
            let suited = each(waiting.len(), |at| {
                let excess = |row| shared.leaves(row) / own[waiting[at]].leaves(row);
                median(rows(waiting[at]).map(excess)) <= SUITED
            });
            if !suited.contains(&true) {
                break;
            }
            let mut suited = suited.into_iter();
            for channel in waiting.extract_if(.., |_| suited.next() == Some(true)) {
                filters[channel] = shared.clone();
            }
        }
        let usual = each(channels, |channel| Usual::of(rows(channel), &filters[channel]));
        let steps = samples.iter().map(|sample| sample.step).collect();
        Self { filters, usual, steps, removes_mean }
    }

    /// Whether each channel has a transient in each of the `stretches`, each channels × samples.
    pub(crate) fn transients(&self, stretches: &[ArrayView2<'_, f64>]) -> Vec<Vec<bool>> {
        each(self.filters.len(), |channel| {
            let (mut out, mut scratch) = (Vec::new(), Vec::new());
            let is_muted = |stretch: &ArrayView2<'_, f64>| {
                self.pass(false).apply(channel, stretch.row(channel), &mut out, &mut scratch)
            };
            stretches.iter().map(is_muted).collect()
        })
    }

    pub(crate) fn of(&self, channel: usize) -> &Lattice {
        &self.filters[channel]
    }

    pub(crate) fn pass(&self, backward: bool) -> Pass<'_> {
        Pass { filters: self, backward }
    }
}

impl Pass<'_> {
    /// Writes one channel's filtered `signal` to `out`, and says whether it muted a transient.
    pub(crate) fn apply(
        self,
        channel: usize,
        signal: ArrayView1<'_, f64>,
        out: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) -> bool {
        out.clear();
        match signal.as_slice() {
            Some(contiguous) => out.extend_from_slice(contiguous),
            None => out.extend(signal),
        }
        if self.filters.removes_mean {
            center(out);
        }
        if self.backward {
            out.reverse();
        }
        round(out, self.filters.steps[channel]);
        let (filter, before) = (self.filters.of(channel), variance(out));
        filter.run(out, scratch);
        let is_muted = self.filters.usual[channel].mute(out, before, filter.order());
        if self.backward {
            out.reverse();
        }
        is_muted
    }
}

/// One channel's pieces, without their edges, and the filter that suits them best.
struct Sample {
    pieces: Vec<Vec<f64>>,
    step: Option<f64>,
    filter: Lattice,
}

impl Sample {
    fn fit(pieces: &[ArrayView2<'_, f64>], channel: usize, usual: usize, highest: usize) -> Self {
        let inner = |piece: &ArrayView2<'_, f64>| {
            let edge = EDGE.min(piece.ncols() / 6);
            centered(piece.slice(s![channel, edge..piece.ncols() - edge]))
        };
        let burg = |pieces: &[Vec<f64>]| {
            Lattice::burg(pieces.iter().map(|own| aview1(own)), usual, highest)
        };
        let mut pieces = Vec::from_iter(pieces.iter().map(inner));
        let mut filter = burg(&pieces);
        let deviation = || median(pieces.iter().map(|piece| variance(piece))).sqrt();
        let step = (filter.share_left() < DEEP).then(|| STEP * deviation());
        let step = step.filter(|step| step.is_normal());
        if step.is_some() {
            pieces.iter_mut().for_each(|piece| round(piece, step));
            filter = burg(&pieces);
        }
        Self { pieces, step, filter }
    }

    fn rows(&self) -> impl Iterator<Item = ArrayView1<'_, f64>> + Clone {
        self.pieces.iter().map(|piece| aview1(piece))
    }
}

fn round(values: &mut [f64], step: Option<f64>) {
    if let Some(step) = step {
        values.iter_mut().for_each(|value| *value = (*value / step).round() * step);
    }
}

fn each<T: Send>(count: usize, task: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    let Ok(results) = work::try_map(count, || (), |(), index| Ok::<_, Infallible>(task(index)));
    results
}
