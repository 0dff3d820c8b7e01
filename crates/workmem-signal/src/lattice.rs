//! Autoregressive models of a signal, in the form of a lattice filter.

use ndarray::{ArrayView1, aview1};
use num_complex::Complex64;

use crate::median::median;

/// An order beyond the usual is kept only if it, with any that were passed over, leaves under this
/// share of the variance, as at a filter's edge.
const WORTHWHILE: f64 = 0.9;
/// Below this share of the variance, only the rounding of doubles is left to predict.
const ROUNDING: f64 = 1e-26;

/// A prediction-error filter as reflection coefficients, which stay accurate for any steepness.
#[derive(Clone)]
pub(crate) struct Lattice(Vec<f64>);

impl Lattice {
    /// Burg's method, with each stage's median over the pieces, so that an artefact cannot steer it.
    pub(crate) fn burg<'a>(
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
    pub(crate) fn amid<'a>(filters: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let order = filters.clone().map(|filter| filter.0.len()).max().unwrap_or(0);
        let stage = |index: usize| {
            median(filters.clone().map(|filter| filter.0.get(index).map_or(0.0, |k| k.atanh())))
        };
        Self((0..order).map(|index| stage(index).tanh()).collect())
    }

    /// The first samples have a short past. They get the error of a shorter filter, scaled down to
    /// the size of the later ones, so that nothing rings and no sample is lost.
    pub(crate) fn run(&self, signal: &mut [f64], backward: &mut Vec<f64>) {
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
    pub(crate) fn leaves(&self, piece: ArrayView1<'_, f64>) -> f64 {
        let mut errors = centered(piece);
        self.run(&mut errors, &mut Vec::new());
        aview1(&errors).dot(&aview1(&errors))
    }

    pub(crate) fn order(&self) -> usize {
        self.0.len()
    }

    /// The share of the variance that it cannot predict, in the signal that it was fitted to.
    pub(crate) fn share_left(&self) -> f64 {
        self.0.iter().map(|reflection| 1.0 - reflection * reflection).product()
    }

    /// Fills `future` with the best guess of how `past` goes on. Both are about a mean of 0.
    pub(crate) fn predict(&self, past: &[f64], future: &mut [f64]) {
        let mut backward = vec![0.0; self.order()];
        let take_in = |backward: &mut [f64], sample: f64| {
            let (mut forward, mut newest) = (sample, sample);
            for (held, reflection) in backward.iter_mut().zip(&self.0) {
                let earlier = std::mem::replace(held, newest);
                (forward, newest) =
                    (forward + reflection * earlier, earlier + reflection * forward);
            }
        };
        let recent = &past[past.len().saturating_sub(self.order())..];
        recent.iter().for_each(|&sample| take_in(&mut backward, sample));
        for sample in future {
            *sample = -aview1(&backward).dot(&aview1(&self.0));
            // Subnormal numbers would make the dying tail slow.
            if sample.abs() < 1e-200 {
                *sample = 0.0;
            }
            take_in(&mut backward, *sample);
        }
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

pub(crate) fn centered(piece: ArrayView1<'_, f64>) -> Vec<f64> {
    let mut copy = piece.to_vec();
    center(&mut copy);
    copy
}

/// On a copy, so that the sum rounds alike for any layout of the data.
pub(crate) fn center(copy: &mut [f64]) {
    let mean = aview1(copy).sum() / copy.len() as f64;
    copy.iter_mut().for_each(|value| *value -= mean);
}
