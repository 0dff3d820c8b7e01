//! The pass over the data: the means that the likelihood and its derivatives are made of.

use std::f64::consts::{LN_2, LOG2_E};

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, s};

use super::whitening::{BLOCK, map_groups, samples};
use crate::Result;
use crate::lanes::LANES;

/// Means over the samples of `y = unmixing · data`.
pub(super) struct Moments {
    /// Of tanh(yᵢ) yⱼ.
    pub(super) tanh_cross: Array2<f64>,
    /// Per component, of log cosh y, sech² y and y² sech² y.
    pub(super) pointwise: Array2<f64>,
}

impl Moments {
    pub(super) fn of(unmixing: &Array2<f64>, blocks: &[Array2<f64>]) -> Result<Self> {
        let count = unmixing.nrows();
        let zeros = || Self {
            tanh_cross: Array2::zeros((count, count)),
            pointwise: Array2::zeros((count, 3)),
        };
        let parts = map_groups(blocks, |group| {
            let mut sums = zeros();
            let (mut sources, mut tanh) =
                (Array2::zeros((count, BLOCK)), Array2::zeros((count, BLOCK)));
            for block in group {
                // The zeros that pad a short block add nothing, except 1 each to sech².
                let padding = BLOCK - block.ncols();
                sources.slice_mut(s![.., block.ncols()..]).fill(0.0);
                let mut filled = sources.slice_mut(s![.., ..block.ncols()]);
                general_mat_mul(1.0, unmixing, block, 0.0, &mut filled);
                let rows = sources.outer_iter().zip(tanh.outer_iter_mut());
                for ((y, mut tanh), mut sum) in rows.zip(sums.pointwise.outer_iter_mut()) {
                    let (y, tanh) = y.as_slice().zip(tanh.as_slice_mut()).expect("rows are dense");
                    let [log_cosh, slope, weighted] = pointwise(y, tanh);
                    sum[0] += log_cosh;
                    sum[1] += slope - padding as f64;
                    sum[2] += weighted;
                }
                general_mat_mul(1.0, &tanh, &sources.t(), 1.0, &mut sums.tanh_cross);
            }
            sums
        })?;
        let (mut means, weight) = (zeros(), 1.0 / samples(blocks) as f64);
        for part in parts {
            means.tanh_cross.scaled_add(weight, &part.tanh_cross);
            means.pointwise.scaled_add(weight, &part.pointwise);
        }
        Ok(means)
    }
}

workmem_core::dispatched! {
    /// Fills `tanh`, and sums log cosh y, sech² y and y² sech² y over one block's row.
    fn pointwise(y: &[f64], tanh: &mut [f64]) -> [f64; 3] {
        // 2 cosh y = exp|y| (1 + exp(-2|y|)), so one logarithm of a product serves the whole row.
        let (mut factors, mut slopes) = ([1.0; BLOCK], [0.0; BLOCK]);
        let (y, tanh) = (&y[..BLOCK], &mut tanh[..BLOCK]);
        for index in 0..BLOCK {
            let decay = exp_of_negative(-2.0 * y[index].abs());
            let value = (1.0 - decay) / (1.0 + decay);
            factors[index] = 0.5 + 0.5 * decay;
            slopes[index] = 1.0 - value * value;
            tanh[index] = value.copysign(y[index]);
        }
        let product = fold_lanes(1.0, |a, b| a * b, |index| factors[index]);
        let add = |a, b| a + b;
        [
            fold_lanes(0.0, add, |index| y[index].abs()) + product.ln(),
            fold_lanes(0.0, add, |index| slopes[index]),
            fold_lanes(0.0, add, |index| slopes[index] * y[index] * y[index]),
        ]
    }
}

#[inline(always)]
fn fold_lanes(neutral: f64, join: impl Fn(f64, f64) -> f64, term: impl Fn(usize) -> f64) -> f64 {
    let mut lanes = [neutral; LANES];
    for chunk in 0..BLOCK / LANES {
        for (lane, total) in lanes.iter_mut().enumerate() {
            *total = join(*total, term(chunk * LANES + lane));
        }
    }
    lanes.into_iter().fold(neutral, join)
}

/// exp(x) for x ≤ 0, to within 1e-15, without branches or calls so that loops over it vectorise.
#[inline(always)]
fn exp_of_negative(x: f64) -> f64 {
    // Adding this rounds to an integer, which lands in the low bits with the exponent's bias.
    const ROUND: f64 = 1.5 * (1_u64 << 52) as f64 + 1023.0;
    const TAYLOR: [f64; 13] = {
        let (mut terms, mut order) = ([1.0; 13], 1);
        while order < 13 {
            terms[order] = terms[order - 1] / order as f64;
            order += 1;
        }
        terms
    };
    let x = if x > -80.0 { x } else { -80.0 };
    let rounded = x * LOG2_E + ROUND;
    let rest = x - (rounded - ROUND) * LN_2;
    let series = TAYLOR[..12].iter().rfold(TAYLOR[12], |sum, term| sum * rest + term);
    series * f64::from_bits(rounded.to_bits() << 52)
}

#[cfg(test)]
mod tests {
    use ndarray::{Axis, array};

    use super::*;

    #[test]
    fn moments_match_the_standard_library() -> Result<()> {
        let data = Array2::from_shape_fn((2, 1500), |(row, t)| ((t * (row + 2)) as f64).sin());
        let blocks: Vec<_> = data.axis_chunks_iter(Axis(1), BLOCK).map(|b| b.to_owned()).collect();
        let unmixing = array![[1.5, -0.7], [40.0, 25.0]];
        let (fast, y) = (Moments::of(&unmixing, &blocks)?, unmixing.dot(&data));
        let cross = y.mapv(f64::tanh).dot(&y.t()) / 1500.0;
        assert!((cross - fast.tanh_cross).iter().all(|error| error.abs() < 1e-12));
        let naive: [fn(f64) -> f64; 3] =
            [|y| y.cosh().ln(), |y| y.cosh().powi(-2), |y| (y / y.cosh()).powi(2)];
        for (function, column) in naive.into_iter().zip(fast.pointwise.columns()) {
            let errors = y.mapv(function).sum_axis(Axis(1)) / 1500.0 - column;
            assert!(errors.iter().all(|error| error.abs() < 1e-12));
        }
        Ok(())
    }
}
