//! The sign that each permutation gives each subject, and the maps of r that follow.

use fearless_simd::{Level, dispatch};
use workmem_core::Seed;

use crate::processor::{can_fuse, has_wide_registers};

use super::design::{LANES, Prepared};

/// The draws whose sums share one pass over a tile.
pub(super) const TOGETHER: usize = 4;

pub(super) struct Draws<'a> {
    data: &'a Prepared,
    seed: Seed,
    pub(super) count: usize,
    pub(super) exact: bool,
}

impl<'a> Draws<'a> {
    pub(super) fn new(data: &'a Prepared, permutations: usize, seed: Seed) -> Self {
        let all = match data.first_group {
            Some(size) => choose(data.subjects, size),
            None => (data.subjects < usize::BITS as usize).then(|| 1 << data.subjects),
        };
        let all = all.filter(|&all| all - 1 <= permutations);
        let seed = seed.child("map permutations", 0);
        Self { data, seed, count: all.unwrap_or(permutations), exact: all.is_some() }
    }

    pub(super) fn observed(&self, signs: &mut [f64]) {
        let (first, second) = signs.split_at_mut(self.data.first_group.unwrap_or(signs.len()));
        first.fill(1.0);
        second.fill(-1.0);
    }

    pub(super) fn draw(&self, index: usize, signs: &mut [f64]) {
        let unpack = |bits: u64, signs: &mut [f64]| {
            for (bit, sign) in signs.iter_mut().enumerate() {
                *sign = 1.0 - 2.0 * ((bits >> bit) & 1) as f64;
            }
        };
        match (self.data.first_group, self.exact) {
            (None, true) => unpack(index as u64, signs),
            (None, false) => {
                let mut random = self.seed.stream(index);
                signs.chunks_mut(64).for_each(|signs| unpack(random.bits(), signs));
            }
            (Some(mut places), true) => {
                let mut rank = index;
                for (later, sign) in (0..signs.len()).rev().zip(signs) {
                    let ways = places.checked_sub(1).and_then(|k| choose(later, k)).unwrap_or(0);
                    if rank < ways {
                        (*sign, places) = (1.0, places - 1);
                    } else {
                        (*sign, rank) = (-1.0, rank - ways);
                    }
                }
            }
            (Some(_), false) => {
                self.observed(signs);
                self.seed.stream(index).shuffle(signs);
            }
        }
    }
}

/// The binomial coefficient, unless it overflows or `k` exceeds `n`.
fn choose(n: usize, k: usize) -> Option<usize> {
    (0..k.min(n.checked_sub(k)?)).try_fold(1, |ways: usize, i| {
        usize::try_from(ways as u128 * (n - i) as u128 / (i + 1) as u128).ok()
    })
}

/// Fills `maps` (draws × padded cells) with r from `signs` (draws × subjects), for a multiple of
/// [`TOGETHER`] draws.
pub(super) fn correlate(data: &Prepared, signs: &[f64], maps: &mut [f64]) {
    signed_sums(&data.tiles, data.subjects, signs, maps);
    let (Some(squares), Some(first)) = (&data.squares, data.first_group) else { return };
    let mut contrasts = vec![0.0; maps.len()];
    signed_sums(squares, data.subjects, signs, &mut contrasts);
    let (a, b) = (first as f64, (data.subjects - first) as f64);
    // A cell's values sum to 0, and their squares to this.
    let total = (1.0 / a + 1.0 / b) / 4.0;
    for (r, contrast) in maps.iter_mut().zip(contrasts) {
        let sum = *r / 2.0;
        let of_mean =
            |squares: f64, n: f64| (squares / 2.0 - sum * sum / n).max(0.0) / (n * (n - 1.0));
        let variance = of_mean(total + contrast, a) + of_mean(total - contrast, b);
        let effect = sum / a + sum / b;
        *r = effect / (effect * effect + data.df * variance).sqrt();
    }
}

/// Every sum runs in one order, so equal signs give equal bits.
fn signed_sums(tiles: &[[f64; LANES]], n: usize, signs: &[f64], maps: &mut [f64]) {
    dispatch!(Level::new(), simd => {
        // A product with ±1 is exact, so fusing it changes no bit.
        let add = |sum: f64, sign: f64, value: f64| match can_fuse(simd) {
            true => sign.mul_add(value, sum),
            false => sum + sign * value,
        };
        // Only these hold the sums of a whole tile.
        if has_wide_registers(simd) {
            sum_in_strips::<LANES>(tiles, n, signs, maps, add);
        } else {
            sum_in_strips::<{ LANES / 2 }>(tiles, n, signs, maps, add);
        }
    });
}

#[inline(always)]
fn sum_in_strips<const STRIP: usize>(
    tiles: &[[f64; LANES]],
    n: usize,
    signs: &[f64],
    maps: &mut [f64],
    add: impl Fn(f64, f64, f64) -> f64,
) {
    let width = tiles.len() / n * LANES;
    for first in (0..width).step_by(STRIP) {
        let (tile, strip) = (&tiles[first / LANES * n..][..n], first % LANES / STRIP);
        for (group, signs) in signs.chunks_exact(TOGETHER * n).enumerate() {
            let row = |draw: usize| &signs[draw * n..][..n];
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            let mut sums = [[0.0; STRIP]; TOGETHER];
            for ((((values, &a), &b), &c), &d) in tile.iter().zip(a).zip(b).zip(c).zip(d) {
                let values = &values.as_chunks::<STRIP>().0[strip];
                let plus = |mut sums: [f64; STRIP], sign: f64| {
                    for lane in 0..STRIP {
                        sums[lane] = add(sums[lane], sign, values[lane]);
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
