//! The vectorised inner loop: who wins at one time, summed over gains and thresholds.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use crate::elementary::QUICK;

const LANES: usize = 8;
type Lanes = [f64; LANES];

/// Units with one drift, which are calculated once.
pub(super) struct Group {
    /// As a share of the fastest unit's.
    pub(super) drift: f64,
    pub(super) units: usize,
}

/// Quadrature nodes. Distances are in standard deviations of the noise accumulated so far.
#[derive(Default)]
pub(super) struct Nodes {
    pub(super) threshold: Vec<f64>,
    /// The mean activity of the fastest unit.
    pub(super) travel: Vec<f64>,
    pub(super) weight: Vec<f64>,
}

impl Nodes {
    pub(super) fn resize(&mut self, count: usize) {
        self.threshold.resize(count, 1.0);
        self.travel.resize(count, 1.0);
        self.weight.resize(count, 0.0);
    }
}

/// One group's working values.
#[derive(Clone, Default)]
pub(super) struct Tally {
    wins: Lanes,
    all_survive: Lanes,
    /// Of the even and of the odd blocks of nodes.
    total: [Lanes; 2],
}

impl Tally {
    /// One unit's joint density, times the time and √(2π).
    pub(super) fn total(&self) -> f64 {
        self.total.as_flattened().iter().sum()
    }
}

pub(super) fn tally(groups: &[Group], nodes: &mut Nodes, tallies: &mut [Tally]) {
    nodes.resize(nodes.weight.len().next_multiple_of(LANES));
    tallies.iter_mut().for_each(|tally| tally.total = Default::default());
    dispatch!(Level::new(), simd => add_blocks(simd, groups, nodes, tallies));
}

#[inline(always)]
fn add_blocks<S: Simd>(simd: S, groups: &[Group], nodes: &Nodes, tallies: &mut [Tally]) {
    let thresholds = nodes.threshold.as_chunks::<LANES>().0;
    let travels = nodes.travel.as_chunks::<LANES>().0;
    let weights = nodes.weight.as_chunks::<LANES>().0;
    let one = f64x8::splat(simd, 1.0);
    let blocks = thresholds.iter().zip(travels).zip(weights);
    for (block, ((&threshold, &travel), &weight)) in blocks.enumerate() {
        let threshold = f64x8::load_array(simd, threshold);
        let travel = f64x8::load_array(simd, travel);
        // Products from both ends leave each unit out without dividing by a survival of 0.
        let mut before = threshold * f64x8::load_array(simd, weight);
        for (group, tally) in groups.iter().zip(tallies.iter_mut()) {
            let (bell, survival) = passage(simd, threshold, travel * group.drift);
            let mut twins = one;
            for _ in 1..group.units {
                twins *= survival;
            }
            tally.wins = (before * bell * twins).to_array();
            tally.all_survive = (twins * survival).to_array();
            before *= twins * survival;
        }
        let mut after = one;
        for tally in tallies.iter_mut().rev() {
            let total = &mut tally.total[block % 2];
            *total = (f64x8::load_array(simd, tally.wins) * after
                + f64x8::load_array(simd, *total))
            .to_array();
            after *= f64x8::load_array(simd, tally.all_survive);
        }
    }
}

/// The exponential of the passage density, and the survival. Both of the survival's terms share
/// that exponential, so the textbook's exp(2va/σ²), which overflows, never arises.
#[inline(always)]
fn passage<S: Simd>(simd: S, threshold: f64x8<S>, travel: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    let gap = threshold - travel;
    let exponent = gap * -0.5 * gap;
    let bell = exponent.simd_gt(-700.0).select(QUICK.exp(simd, exponent), zero);
    let direct = QUICK.scaled_tail(simd, one, gap.abs());
    let mirrored = QUICK.scaled_tail(simd, one, threshold + travel);
    let survival =
        gap.simd_gt(0.0).select(one - bell * (direct + mirrored), bell * (direct - mirrored));
    (bell, survival.simd_gt(0.0).select(survival, zero))
}
