//! One register tile, which does the cubic work of cross-products and of single Cholesky solves.

use std::array::from_fn;

use fearless_simd::{Level, dispatch};

use super::storage::{HEIGHT, Line, Strips, Triangle, WIDTH};
use crate::processor::{can_fuse, has_wide_registers};

/// Rows whose products are summed at once. Two strips of them stay in the first-level cache, and
/// one row's lines in all strips fall on different places of it.
pub(super) const BLOCK: usize = 113;

/// `left[.., first..first + HEIGHT]ᵀ · right`, computed `LANES` columns at a time.
#[inline(always)]
fn multiply<const LANES: usize, const FUSED: bool>(
    left: &[Line],
    first: usize,
    right: &[Line],
) -> [Line; HEIGHT] {
    let mut out = [Line::default(); HEIGHT];
    for part in 0..WIDTH / LANES {
        let mut sums = [[0.0; LANES]; HEIGHT];
        for (left, right) in left.iter().zip(right) {
            let left = &left.0.as_chunks::<HEIGHT>().0[first % WIDTH / HEIGHT];
            let right = &right.0.as_chunks::<LANES>().0[part];
            for row in 0..HEIGHT {
                for lane in 0..LANES {
                    let (a, b, sum) = (left[row], right[lane], sums[row][lane]);
                    sums[row][lane] = if FUSED { a.mul_add(b, sum) } else { a * b + sum };
                }
            }
        }
        for (out, sums) in out.iter_mut().zip(sums) {
            out.0.as_chunks_mut::<LANES>().0[part] = sums;
        }
    }
    out
}

/// Adds `sign` times that product to `out`, with the tile whose sums fit this processor's registers.
pub(super) fn add_tile(
    out: [&mut [f64; WIDTH]; HEIGHT],
    sign: f64,
    left: &[Line],
    first: usize,
    right: &[Line],
) {
    dispatch!(Level::new(), simd => {
        let tile = if has_wide_registers(simd) {
            multiply::<16, true>(left, first, right)
        } else if can_fuse(simd) {
            multiply::<8, true>(left, first, right)
        } else {
            multiply::<4, false>(left, first, right)
        };
        for (out, line) in out.into_iter().zip(tile) {
            *out = from_fn(|column| out[column] + sign * line.0[column]);
        }
    });
}

/// Adds the lower triangle of `leftᵀ · right` to `sums`, from the first `rows` of both.
pub(super) fn add_products(sums: &mut Triangle, left: &Strips, right: &Strips, rows: usize) {
    for first in (0..sums.size()).step_by(WIDTH) {
        let left = &left.strip(first / WIDTH)[..rows];
        for index in 0..=first / WIDTH {
            let right = &right.strip(index)[..rows];
            for row in (first..sums.size().min(first + WIDTH)).step_by(HEIGHT) {
                add_tile(sums.tile(row, index), 1.0, left, row, right);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Dispatch reaches only one of the tiles on any one machine.
    #[test]
    fn every_tile_gives_the_naive_product() {
        let lines: Vec<Line> = (0..7)
            .map(|row| Line(from_fn(|column| ((row * 5 + column * 3) % 17) as f64)))
            .collect();
        let (left, right) = (&lines[..6], &lines[1..]);
        for tile in [multiply::<16, true>, multiply::<8, true>, multiply::<4, false>] {
            for (row, line) in tile(left, 8, right).iter().enumerate() {
                let product = |column: usize| -> f64 {
                    left.iter().zip(right).map(|(a, b)| a.0[8 + row] * b.0[column]).sum()
                };
                assert_eq!(line.0, from_fn(product));
            }
        }
    }
}
