//! The vectorised inner loop: who wins at one time, summed over gains and thresholds.

use std::f64::consts::{LN_2, LOG2_E};

use multiversion::multiversion;

const LANES: usize = 16;
type Lanes = [f64; LANES];

/// (x + 5)·Φ(−x)·exp(x²/2) in powers of (x − 5)/(x + 5), by Chebyshev interpolation.
const TAIL: [f64; 20] = [
    0.7691930497500528,
    -0.6653825028900557,
    0.49530561597206346,
    -0.3135331566712045,
    0.16502036610121376,
    -0.06911863871165559,
    0.020795067691161507,
    -0.0029933766873966763,
    -0.0007978752486096139,
    0.0005448984446388749,
    -5.9353567155540074e-05,
    -4.97601835149908e-05,
    1.662974823375407e-05,
    3.974052197008859e-06,
    -2.694535760383588e-06,
    -3.253568138461558e-07,
    3.665598342195156e-07,
    3.0765659175813195e-08,
    -3.227032721042633e-08,
    -2.561137080192566e-09,
];
const EXP: [f64; 12] = {
    let (mut terms, mut power) = ([1.0; 12], 1);
    while power < terms.len() {
        terms[power] = terms[power - 1] / power as f64;
        power += 1;
    }
    terms
};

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
    total: Lanes,
}

impl Tally {
    /// One unit's joint density, times the time and √(2π).
    pub(super) fn total(&self) -> f64 {
        self.total.iter().sum()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
pub(super) fn tally(groups: &[Group], nodes: &mut Nodes, tallies: &mut [Tally]) {
    nodes.resize(nodes.weight.len().next_multiple_of(LANES));
    tallies.iter_mut().for_each(|tally| tally.total = [0.0; LANES]);
    let thresholds = nodes.threshold.as_chunks::<LANES>().0;
    let travels = nodes.travel.as_chunks::<LANES>().0;
    let weights = nodes.weight.as_chunks::<LANES>().0;
    for ((threshold, travel), weight) in thresholds.iter().zip(travels).zip(weights) {
        // Products from both ends leave each unit out without dividing by a survival of 0.
        let mut before = product(weight, threshold);
        for (group, tally) in groups.iter().zip(tallies.iter_mut()) {
            let (mut bell, mut survival) = ([0.0; LANES], [0.0; LANES]);
            for lane in 0..LANES {
                (bell[lane], survival[lane]) = passage(threshold[lane], group.drift * travel[lane]);
            }
            let mut twins = [1.0; LANES];
            for _ in 1..group.units {
                twins = product(&twins, &survival);
            }
            tally.wins = product(&product(&before, &bell), &twins);
            tally.all_survive = product(&twins, &survival);
            before = product(&before, &tally.all_survive);
        }
        let mut after = [1.0; LANES];
        for tally in tallies.iter_mut().rev() {
            for (total, wins) in tally.total.iter_mut().zip(product(&tally.wins, &after)) {
                *total += wins;
            }
            after = product(&after, &tally.all_survive);
        }
    }
}

#[inline(always)]
fn product(left: &Lanes, right: &Lanes) -> Lanes {
    let mut result = *left;
    for lane in 0..LANES {
        result[lane] *= right[lane];
    }
    result
}

/// The exponential of the passage density, and the survival. Both of the survival's terms share
/// that exponential, so the textbook's exp(2va/σ²), which overflows, never arises.
#[inline(always)]
fn passage(threshold: f64, travel: f64) -> (f64, f64) {
    let gap = threshold - travel;
    let bell = exp_of_negative(-0.5 * gap * gap);
    let (direct, mirrored) = (scaled_tail(gap.abs()), scaled_tail(threshold + travel));
    let survival =
        if gap > 0.0 { 1.0 - bell * (direct + mirrored) } else { bell * (direct - mirrored) };
    (bell, survival.max(0.0))
}

/// Φ(−x)·exp(x²/2) for x ≥ 0.
#[inline(always)]
fn scaled_tail(x: f64) -> f64 {
    let inverse = 1.0 / (x + 5.0);
    inverse * polynomial(&TAIL, (x - 5.0) * inverse)
}

#[inline(always)]
fn exp_of_negative(x: f64) -> f64 {
    // Adding this leaves the nearest integer, plus the exponent's bias, in the lowest bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0 + 1023.0;
    let shifted = x * LOG2_E + ROUNDER;
    let rest = x - (shifted - ROUNDER) * LN_2;
    let value = polynomial(&EXP, rest) * f64::from_bits(shifted.to_bits() << 52);
    if x > -700.0 { value } else { 0.0 }
}

/// Even and odd powers run side by side, which halves the latency. `N` is even.
#[inline(always)]
fn polynomial<const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let (square, mut even, mut odd) = (x * x, terms[N - 2], terms[N - 1]);
    for pair in 1..N / 2 {
        even = even.mul_add(square, terms[N - 2 - 2 * pair]);
        odd = odd.mul_add(square, terms[N - 1 - 2 * pair]);
    }
    odd.mul_add(x, even)
}
