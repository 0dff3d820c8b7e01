//! Sums of products.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, s};

use crate::lanes::LANES;

/// Adds `rows`·`rows`ᵀ to the lower triangle of `sum`, and leaves the rest of it meaningless.
pub(super) fn add_lower_products(rows: ArrayView2<'_, f64>, sum: &mut Array2<f64>) {
    const BAND: usize = 64;
    for start in (0..rows.nrows()).step_by(BAND) {
        let end = rows.nrows().min(start + BAND);
        let (band, above) = (rows.slice(s![start..end, ..]), rows.slice(s![..end, ..]));
        general_mat_mul(1.0, &band, &above.t(), 1.0, &mut sum.slice_mut(s![start..end, ..end]));
    }
}

#[inline(always)]
pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) =
        (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    sums.iter().sum::<f64>() + rest
}
