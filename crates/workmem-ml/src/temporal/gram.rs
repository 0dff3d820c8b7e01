//! The products of all pairs of rows, at half the cost of a general matrix product.

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use ndarray::{Array2, ArrayView2, s};

/// Columns per pass, so that all rows stay in the cache.
const CHUNK: usize = 512;
pub(super) const LANES: usize = 8;
/// A tile's sums and inputs fill 16 registers.
const TILE: (usize, usize) = (4, 3);

/// Numbers that never straddle two cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; LANES]);

/// Only the entries on and below the diagonal are complete.
pub(super) fn lower_gram(table: ArrayView2<'_, f64>) -> Array2<f64> {
    let size = table.nrows();
    let mut gram = Array2::zeros((size, size));
    // An odd stride spreads the rows over the cache's sets.
    let stride = table.ncols().min(CHUNK).div_ceil(LANES) | 1;
    let mut packed = vec![Lanes::default(); size * stride];
    for start in (0..table.ncols()).step_by(CHUNK) {
        let chunk = table.slice(s![.., start..table.ncols().min(start + CHUNK)]);
        let (whole, used) = (chunk.ncols() / LANES, chunk.ncols().div_ceil(LANES));
        for (row, packed) in chunk.rows().into_iter().zip(packed.chunks_exact_mut(stride)) {
            let row = row.as_standard_layout();
            let (lanes, rest) = row.as_slice().expect("standard layout").as_chunks();
            packed.iter_mut().zip(lanes).for_each(|(to, from)| to.0 = *from);
            if used > whole {
                packed[whole] = Lanes::default();
                packed[whole].0[..rest.len()].copy_from_slice(rest);
            }
        }
        dispatch!(Level::new(), simd => add_products(simd, &packed, stride, used, &mut gram));
    }
    gram
}

#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    packed: &[Lanes],
    stride: usize,
    used: usize,
    gram: &mut Array2<f64>,
) {
    let (size, width) = (gram.nrows(), S::f64s::LEN);
    // Tiles that overhang repeat the last row.
    let row = |index: usize| &packed[index.min(size - 1) * stride..][..used];
    for top in (0..size).step_by(TILE.0) {
        let a = [row(top), row(top + 1), row(top + 2), row(top + 3)];
        for left in (0..size.min(top + TILE.0)).step_by(TILE.1) {
            let b = [row(left), row(left + 1), row(left + 2)];
            let mut sums = [[S::f64s::splat(simd, 0.0); TILE.1]; TILE.0];
            for at in 0..used {
                for part in 0..LANES / width {
                    let lanes = part * width..(part + 1) * width;
                    for i in 0..TILE.0 {
                        let x = S::f64s::from_slice(simd, &a[i][at].0[lanes.clone()]);
                        for j in 0..TILE.1 {
                            let y = S::f64s::from_slice(simd, &b[j][at].0[lanes.clone()]);
                            sums[i][j] = x.mul_add(y, sums[i][j]);
                        }
                    }
                }
            }
            for (i, sums) in sums.into_iter().enumerate() {
                for (j, sum) in sums.into_iter().enumerate() {
                    if let Some(entry) = gram.get_mut((top + i, left + j)) {
                        *entry += sum.reduce_sum();
                    }
                }
            }
        }
    }
}
