//! Finds a channel that is a copy or a mix of others, but for the rounding of its samples.
//!
//! The cross-spectrum cannot show this: prewhitening lifts the rounding in a stop band to the level
//! of the signal, and whole numbers are never an exact mix.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};
use ndarray::{Array2, ArrayView2, Axis};

use crate::excerpts::excerpts;
use crate::{Error, Result};

/// The share of a channel's variance that single precision leaves unexplained.
const FLOAT_ROUNDING: f64 = 1e-11;
/// A channel that keeps this share is its own, however coarse its samples, as a spike train's are.
const OWN_SHARE: f64 = 0.01;

/// Some of each channel's samples.
pub(super) struct Sample<'a> {
    pieces: Vec<ArrayView2<'a, f64>>,
    /// Channels × samples, with each piece's mean removed.
    centered: Array2<f64>,
    steps: Vec<OnceLock<f64>>,
    names: &'a [String],
}

impl<'a> Sample<'a> {
    /// About `samples` of each channel, from `stretches` of `len`.
    pub(super) fn new(
        stretches: impl IntoIterator<Item = ArrayView2<'a, f64>>,
        len: usize,
        samples: usize,
        names: &'a [String],
    ) -> Self {
        let len = len.min(1000);
        let pieces = excerpts(stretches, len, samples.div_ceil(len));
        let mut centered = Array2::zeros((names.len(), pieces.len() * len));
        for (piece, mut place) in pieces.iter().zip(centered.axis_chunks_iter_mut(Axis(1), len)) {
            for (row, mut place) in piece.outer_iter().zip(place.outer_iter_mut()) {
                let mean = row.sum() / len as f64;
                place.zip_mut_with(&row, |to, value| *to = value - mean);
            }
        }
        Self { pieces, centered, steps: vec![OnceLock::new(); names.len()], names }
    }

    pub(super) fn check_pair(&self, [first, second]: [usize; 2]) -> Result<()> {
        let (x, y) = (self.centered.row(first), self.centered.row(second));
        let products = [x.dot(&x), x.dot(&y), y.dot(&y)];
        self.check(&[first, second], DMatrix::from_fn(2, 2, |row, column| products[row + column]))
    }

    pub(super) fn check_all(&self) -> Result<()> {
        let (count, products) = (self.names.len(), self.centered.dot(&self.centered.t()));
        let channels = Vec::from_iter(0..count);
        self.check(
            &channels,
            DMatrix::from_fn(count, count, |row, column| products[[row, column]]),
        )?;
        // Subtracting a rounded average puts one error in all channels, so that it adds up. And a
        // later filter hides the steps.
        let left = products.sum();
        let typical = *products.diag().to_vec().select_nth_unstable_by(count / 2, f64::total_cmp).1;
        let steps = || channels.iter().map(|&channel| self.step(channel)).sum::<f64>();
        let rounded = left < 10.0 * OWN_SHARE * typical && left <= self.rounding(steps().powi(2));
        if rounded || (count > 2 && left < OWN_SHARE * typical) {
            return Err(self.refusal(&channels));
        }
        Ok(())
    }

    /// Explains each channel by the earlier ones, from their sums of `products`.
    fn check(&self, channels: &[usize], products: DMatrix<f64>) -> Result<()> {
        let count = channels.len();
        // The weights of what is left of each earlier channel, scaled to unit energy.
        let mut earlier: Vec<DVector<f64>> = Vec::new();
        for last in 0..count {
            let mut weights = DVector::from_fn(count, |row, _| f64::from(row == last));
            let (own, mut left) = (products[(last, last)], products[(last, last)]);
            for direction in &earlier {
                let along = direction.dot(&products.column(last));
                weights.axpy(-along, direction, 1.0);
                left -= along * along;
            }
            let squared_steps = || {
                let steps = weights.iter().zip(&channels[..=last]);
                steps.map(|(weight, &channel)| (weight * self.step(channel)).powi(2)).sum()
            };
            if left < OWN_SHARE * own
                && left <= FLOAT_ROUNDING * own + self.rounding(squared_steps())
            {
                return Err(self.refusal(&channels[..=last]));
            }
            earlier.extend((left > 0.0).then(|| weights / left.sqrt()));
        }
        Ok(())
    }

    /// Twice the energy of rounding to steps with this sum of squares.
    fn rounding(&self, squared_steps: f64) -> f64 {
        2.0 * squared_steps / 12.0 * self.centered.ncols() as f64
    }

    /// The least difference between two of a channel's values: for whole numbers, their unit.
    fn step(&self, channel: usize) -> f64 {
        *self.steps[channel].get_or_init(|| {
            let all = self.pieces.iter().flat_map(|piece| piece.row(channel).to_vec());
            let mut values: Vec<f64> = all.take(2000).collect();
            values.sort_unstable_by(f64::total_cmp);
            let gaps = values.windows(2).map(|pair| pair[1] - pair[0]);
            gaps.filter(|&gap| gap > 0.0).reduce(f64::min).unwrap_or(0.0)
        })
    }

    fn refusal(&self, channels: &[usize]) -> Error {
        let channels = channels.iter().map(|&channel| self.names[channel].clone()).collect();
        Error::Singular { channels, frequency: 0.0 }
    }
}
