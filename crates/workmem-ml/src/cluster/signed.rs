//! Sums over subjects with a sign for each, in a third of the steps of a matrix product.
//!
//! Apart from the first one's sign, three subjects can be added in only four ways. Those are added
//! once, and each draw then picks one of them for every three subjects.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use super::sums::LANES;

/// The cells that share each pick.
const STRIP: usize = 2 * LANES;

/// One strip of `a + b + c`, `a - b + c`, `a + b - c` and `a - b - c`.
#[repr(align(64))]
struct Triple([[f64; STRIP]; 4]);

pub(super) struct SignedSums {
    subjects: usize,
    /// The number of cells, padded to whole tiles.
    width: usize,
    /// By strip of cells, and then by three subjects.
    triples: Vec<Triple>,
}

impl SignedSums {
    /// `tiles` are by tile of cells and then by subject.
    pub(super) fn new(tiles: &[[f64; LANES]], subjects: usize) -> Self {
        let width = tiles.len() / subjects * LANES;
        let mut triples = Vec::with_capacity(width.div_ceil(STRIP) * subjects.div_ceil(3));
        for strip in tiles.chunks(STRIP / LANES * subjects) {
            let values = |subject: usize| -> [f64; STRIP] {
                let tile =
                    |at: usize| strip.get(at * subjects + subject).filter(|_| subject < subjects);
                from_fn(|cell| tile(cell / LANES).map_or(0.0, |tile| tile[cell % LANES]))
            };
            for first in (0..subjects).step_by(3) {
                let [a, b, c] = [first, first + 1, first + 2].map(values);
                let add =
                    |(of_b, of_c): (f64, f64)| from_fn(|at| a[at] + of_b * b[at] + of_c * c[at]);
                triples.push(Triple([(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)].map(add)));
            }
        }
        Self { subjects, width, triples }
    }

    /// Fills `maps` (draws × padded cells) from `signs` (draws × subjects), which are ±1. Every sum
    /// runs in one order, so equal signs give equal bits.
    pub(super) fn fill(&self, signs: &[f64], maps: &mut [f64]) {
        let pick = |three: &[f64]| {
            let differs = |at: usize| usize::from(three.get(at).is_some_and(|&s| s != three[0]));
            (three[0], differs(1) + 2 * differs(2))
        };
        let picks: Vec<_> =
            signs.chunks(self.subjects).flat_map(|draw| draw.chunks(3)).map(pick).collect();
        dispatch!(Level::new(), simd => self.add_picks(simd, &picks, maps));
    }

    #[inline(always)]
    fn add_picks<S: Simd>(&self, simd: S, picks: &[(f64, usize)], maps: &mut [f64]) {
        let count = self.subjects.div_ceil(3);
        for (strip, triples) in self.triples.chunks_exact(count).enumerate() {
            for (picks, map) in picks.chunks_exact(count).zip(maps.chunks_exact_mut(self.width)) {
                let mut sums = [f64x8::splat(simd, 0.0); STRIP / 8];
                for (triple, &(sign, way)) in triples.iter().zip(picks) {
                    for (sum, values) in sums.iter_mut().zip(triple.0[way % 4].as_chunks().0) {
                        *sum = f64x8::load_array(simd, *values).mul_add(sign, *sum);
                    }
                }
                for (sum, out) in sums.into_iter().zip(map[strip * STRIP..].as_chunks_mut().0) {
                    *out = sum.to_array();
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use workmem_core::Seed;

    use super::*;

    #[test]
    fn sums_match_the_plain_product_for_every_remainder_of_subjects() {
        let mut random = Seed::new(1).stream(0);
        for subjects in 1..=7 {
            // Whole numbers add up exactly in any order.
            let tiles: Vec<[f64; LANES]> =
                (0..3 * subjects).map(|_| from_fn(|_| random.below(1000) as f64)).collect();
            let sign = |draw: usize, subject: usize| [1.0, -1.0][draw >> subject & 1];
            let signs: Vec<f64> =
                (0..subjects << subjects).map(|at| sign(at / subjects, at % subjects)).collect();
            let mut maps = vec![f64::NAN; (3 * LANES) << subjects];
            SignedSums::new(&tiles, subjects).fill(&signs, &mut maps);
            for (at, sum) in maps.into_iter().enumerate() {
                let (draw, tile) = (at / (3 * LANES), at / LANES % 3);
                let term = |s: usize| sign(draw, s) * tiles[tile * subjects + s][at % LANES];
                assert_eq!(sum, (0..subjects).map(term).sum::<f64>());
            }
        }
    }
}
