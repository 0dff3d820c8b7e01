//! Prediction-error filters that flatten the channels' spectra, so that tapers have nothing to leak.
//!
//! Granger causality is the same after any causal filter with a causal inverse, even if each channel
//! has its own (Barnett and Seth 2011). Its estimate is not: near a rhythm two filters differ in
//! phase, and smoothing then loses coherence. So channels share a filter wherever it suits them.

use std::convert::Infallible;

use ndarray::{ArrayView1, ArrayView2, aview1};
use num_complex::Complex64;
use workmem_core::work;

use crate::excerpts::excerpts;

/// A longer filter would flatten rhythms too, which weakens their coupling once it is smoothed.
const SECONDS: f64 = 0.016;
/// At low rates, the orders from the first to the second are used only if each of them, with any
/// that were passed over, leaves under `WORTHWHILE` of the variance, as at a filter's edge.
const LEAST_ORDERS: [usize; 2] = [8, 16];
const WORTHWHILE: f64 = 0.9;
const HIGHEST_ORDER: usize = 64;
/// A shared filter suits a channel if it leaves at most this many times what its own would.
const SUITED: f64 = 10.0;
/// Below this share of the variance, only the rounding of doubles is left to predict.
const ROUNDING: f64 = 1e-26;

/// A filter for each channel.
pub(crate) struct Prewhitening {
    filters: Vec<Lattice>,
    removes_mean: bool,
}

/// The filters, run forward or backward in time.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) filters: &'a Prewhitening,
    pub(crate) backward: bool,
}

/// A prediction-error filter as reflection coefficients, which stay accurate for any steepness.
#[derive(Clone)]
pub(crate) struct Lattice(Vec<f64>);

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
        let rows = |channel: usize| pieces.iter().map(move |piece| piece.row(channel));
        let own = each(channels, |channel| Lattice::burg(rows(channel), usual, highest));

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
        Self { filters, removes_mean }
    }

    pub(crate) fn of(&self, channel: usize) -> &Lattice {
        &self.filters[channel]
    }

    pub(crate) fn pass(&self, backward: bool) -> Pass<'_> {
        Pass { filters: self, backward }
    }
}

impl Pass<'_> {
    /// Writes one channel's filtered `signal` to `out`.
    pub(crate) fn apply(
        self,
        channel: usize,
        signal: ArrayView1<'_, f64>,
        out: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
    ) {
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
        self.filters.of(channel).run(out, scratch);
        if self.backward {
            out.reverse();
        }
    }
}

impl Lattice {
    /// Burg's method, with each stage's median over the pieces, so that an artefact cannot steer it.
    fn burg<'a>(
        pieces: impl Iterator<Item = ArrayView1<'a, f64>>,
        usual: usize,
        highest: usize,
    ) -> Self {
        let mut errors: Vec<_> = pieces.map(centered).map(|piece| (piece.clone(), piece)).collect();
        let (mut stages, mut left, mut left_before, mut kept) = (Vec::new(), 1.0, 1.0, 0);
        while stages.len() < highest && left > ROUNDING {
            let lag = stages.len() + 1;
            let reflection = median(errors.iter().map(|(forward, backward)| {
                best_reflection(&forward[lag..], &backward[..backward.len() - lag])
            }));
            if reflection.is_nan() || reflection.abs() >= 1.0 {
                break;
            }
            for (forward, backward) in &mut errors {
                reflect(&mut forward[lag..], backward, reflection);
            }
            stages.push(reflection);
            left *= 1.0 - reflection * reflection;
            if lag <= usual || left < WORTHWHILE * left_before {
                (kept, left_before) = (lag, left);
            }
        }
        stages.truncate(kept);
        Self(stages)
    }

    /// The median of several filters, on a scale that tells apart coefficients close to ±1.
    fn amid<'a>(filters: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let order = filters.clone().map(|filter| filter.0.len()).max().unwrap_or(0);
        let stage = |index: usize| {
            median(filters.clone().map(|filter| filter.0.get(index).map_or(0.0, |k| k.atanh())))
        };
        Self((0..order).map(|index| stage(index).tanh()).collect())
    }

    /// The first samples have a short past. They get the error of a shorter filter, scaled down to
    /// the size of the later ones, so that nothing rings and no sample is lost.
    fn run(&self, signal: &mut [f64], backward: &mut Vec<f64>) {
        backward.clear();
        backward.extend_from_slice(signal);
        for (stage, &reflection) in self.0.iter().enumerate().take(signal.len()) {
            let (first, rest) = signal.split_at_mut(stage + 1);
            reflect(rest, backward, reflection);
            let shrinkage = (1.0 - reflection * reflection).sqrt();
            first.iter_mut().for_each(|value| *value *= shrinkage);
        }
    }

    /// The energy that is left of a piece.
    fn leaves(&self, piece: ArrayView1<'_, f64>) -> f64 {
        let mut errors = centered(piece);
        self.run(&mut errors, &mut Vec::new());
        aview1(&errors).dot(&aview1(&errors))
    }

    pub(crate) fn response(&self, cycles_per_sample: f64) -> Complex64 {
        let delay = Complex64::cis(-std::f64::consts::TAU * cycles_per_sample);
        let stage = |(forward, backward): (Complex64, Complex64), reflection: &f64| {
            (forward + delay * backward * reflection, delay * backward + forward * reflection)
        };
        self.0.iter().fold((Complex64::ONE, Complex64::ONE), stage).0
    }
}

workmem_core::dispatched! {
    fn reflect(forward: &mut [f64], backward: &mut [f64], reflection: f64) {
        for (f, b) in forward.iter_mut().zip(backward) {
            (*f, *b) = (*f + reflection * *b, *b + reflection * *f);
        }
    }
}

fn best_reflection(forward: &[f64], backward: &[f64]) -> f64 {
    let (forward, backward) = (aview1(forward), aview1(backward));
    -2.0 * forward.dot(&backward) / (forward.dot(&forward) + backward.dot(&backward))
}

fn centered(piece: ArrayView1<'_, f64>) -> Vec<f64> {
    let mut copy = piece.to_vec();
    center(&mut copy);
    copy
}

/// On a copy, so that the sum rounds alike for any layout of the data.
fn center(copy: &mut [f64]) {
    let mean = aview1(copy).sum() / copy.len() as f64;
    copy.iter_mut().for_each(|value| *value -= mean);
}

/// Of what is not NaN. The mean of the middle two treats a pair of channels alike.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    match values.len() {
        0 => f64::NAN,
        count => (values[(count - 1) / 2] + values[count / 2]) / 2.0,
    }
}

fn each<T: Send>(count: usize, task: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    let Ok(results) = work::try_map(count, || (), |(), index| Ok::<_, Infallible>(task(index)));
    results
}
