//! The matrix product of the draws' weights with the data.

use fearless_simd::{Level, dispatch};

use crate::processor::{can_fuse, has_wide_registers};

/// The cells that are summed side by side.
pub(super) const LANES: usize = 16;
/// The rows of weights whose sums share one pass over a tile.
pub(super) const TOGETHER: usize = 4;

/// Fills `maps` (rows × padded cells) from `weights` (rows × `n` subjects), for a multiple of
/// [`TOGETHER`] rows. Every sum runs in one order, so equal weights give equal bits.
pub(super) fn weighted_sums(tiles: &[[f64; LANES]], n: usize, weights: &[f64], maps: &mut [f64]) {
    dispatch!(Level::new(), simd => {
        // A product with ±1 is exact, so fusing it changes no bit. Other weights can differ in the
        // last bit between kinds of processor.
        let add = |sum: f64, weight: f64, value: f64| match can_fuse(simd) {
            true => weight.mul_add(value, sum),
            false => sum + weight * value,
        };
        // Only these hold the sums of a whole tile.
        if has_wide_registers(simd) {
            sum_in_strips::<LANES>(tiles, n, weights, maps, add);
        } else {
            sum_in_strips::<{ LANES / 2 }>(tiles, n, weights, maps, add);
        }
    });
}

#[inline(always)]
fn sum_in_strips<const STRIP: usize>(
    tiles: &[[f64; LANES]],
    n: usize,
    weights: &[f64],
    maps: &mut [f64],
    add: impl Fn(f64, f64, f64) -> f64,
) {
    let width = tiles.len() / n * LANES;
    for first in (0..width).step_by(STRIP) {
        let (tile, strip) = (&tiles[first / LANES * n..][..n], first % LANES / STRIP);
        for (group, weights) in weights.chunks_exact(TOGETHER * n).enumerate() {
            let row = |draw: usize| &weights[draw * n..][..n];
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let mut sums = [[0.0; STRIP]; TOGETHER];
            for ((((values, &a), &b), &c), &d) in tile.iter().zip(a).zip(b).zip(c).zip(d) {
                let values = &values.as_chunks::<STRIP>().0[strip];
                let plus = |mut sums: [f64; STRIP], weight: f64| {
                    for lane in 0..STRIP {
                        sums[lane] = add(sums[lane], weight, values[lane]);
                    }
                    sums
                };
                sums = [plus(sums[0], a), plus(sums[1], b), plus(sums[2], c), plus(sums[3], d)];
            }
            for (draw, sums) in sums.iter().enumerate() {
                maps[(group * TOGETHER + draw) * width + first..][..STRIP].copy_from_slice(sums);
            }
        }
    }
}
