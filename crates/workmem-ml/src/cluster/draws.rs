//! What each permutation does to each subject, and the maps of r that follow.

use std::ops::Range;

use workmem_core::Seed;

use super::exchange::{Arrangement, Exchange};
use super::linear::Linear;
use super::prepared::Prepared;
use super::sums::{LANES, TOGETHER, weighted_sums};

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
        let all = all.filter(|&all| data.model.is_none() && all - 1 <= permutations);
        let seed = seed.child("map permutations", 0);
        Self { data, seed, count: all.unwrap_or(permutations), exact: all.is_some() }
    }

    /// The number of ways in which each permutation is drawn.
    pub(super) fn kinds(&self) -> usize {
        self.data.model.as_ref().map_or(1, |model| model.exchange.kinds())
    }

    /// The map of r of the data as they are, rounded just as the permuted ones are.
    pub(super) fn observed_map(&self) -> Vec<f64> {
        let (n, cells) = (self.data.subjects, self.data.t.len());
        let mut maps = vec![0.0; TOGETHER * cells.next_multiple_of(LANES)];
        if let Some(model) = &self.data.model {
            self.fit(model, vec![Exchange::unchanged(n)], &mut maps);
        } else {
            let mut signs = vec![0.0; TOGETHER * n];
            self.observed(&mut signs[..n]);
            correlate(self.data, &signs, &mut maps);
        }
        maps.truncate(cells);
        maps
    }

    /// Fills the first rows of `maps` (draws × padded cells) with r. `signs` (draws × subjects) is
    /// scratch space. Both have room for a multiple of [`TOGETHER`] draws.
    pub(super) fn maps(
        &self,
        kind: usize,
        items: Range<usize>,
        signs: &mut [f64],
        maps: &mut [f64],
    ) {
        let n = self.data.subjects;
        if let Some(model) = &self.data.model {
            let seed = self.seed.child("kind of draw", kind);
            let draws = items.map(|index| model.exchange.draw(kind, n, &mut seed.stream(index)));
            self.fit(model, draws.collect(), maps);
        } else {
            items.zip(signs.chunks_mut(n)).for_each(|(index, signs)| self.draw(index, signs));
            correlate(self.data, signs, maps);
        }
    }

    fn fit(&self, model: &Linear, mut draws: Vec<Arrangement>, maps: &mut [f64]) {
        let Prepared { tiles, squares, subjects, statistic, .. } = self.data;
        draws.resize(draws.len().next_multiple_of(TOGETHER), Exchange::unchanged(*subjects));
        let squares = squares.as_ref().expect("a linear model has them");
        model.correlate([tiles, squares], &draws, statistic.df_effect.is_some(), maps);
    }

    fn observed(&self, signs: &mut [f64]) {
        let (first, second) = signs.split_at_mut(self.data.first_group.unwrap_or(signs.len()));
        first.fill(1.0);
        second.fill(-1.0);
    }

    fn draw(&self, index: usize, signs: &mut [f64]) {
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
fn correlate(data: &Prepared, signs: &[f64], maps: &mut [f64]) {
    weighted_sums(&data.tiles, data.subjects, signs, maps);
    let (Some(squares), Some(first)) = (&data.squares, data.first_group) else { return };
    let mut contrasts = vec![0.0; maps.len()];
    weighted_sums(squares, data.subjects, signs, &mut contrasts);
    let (a, b) = (first as f64, (data.subjects - first) as f64);
    // A cell's values sum to 0, and their squares to this.
    let total = (1.0 / a + 1.0 / b) / 4.0;
    for (r, contrast) in maps.iter_mut().zip(contrasts) {
        let sum = *r / 2.0;
        let of_mean =
            |squares: f64, n: f64| (squares / 2.0 - sum * sum / n).max(0.0) / (n * (n - 1.0));
        let variance = of_mean(total + contrast, a) + of_mean(total - contrast, b);
        let effect = sum / a + sum / b;
        *r = effect / (effect * effect + data.statistic.df * variance).sqrt();
    }
}
