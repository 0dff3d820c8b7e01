//! What decision noise adds to the probability of "different", as a series of normal tails.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use crate::elementary::{FULL, any_exp};
use crate::normal::{FAR, MILLS_SERIES, PEAK};

/// Weights that sum 1/(1 + eᵘ) = e⁻ᵘ − e⁻²ᵘ + … to a relative 1e-12 for every u ≥ 0 (Cohen,
/// Rodriguez Villegas and Zagier 2000). Each term's integral against a normal has a closed form.
const LOGISTIC_SERIES: [f64; 16] = {
    let mut weights = [0.0; 16];
    let terms = weights.len() as f64;
    // The Chebyshev polynomial of that degree, at 3.
    let total = 886_731_088_897.0;
    let (mut coefficient, mut weight, mut index) = (-1.0, -total, 0);
    while index < weights.len() {
        let k = index as f64;
        weight = coefficient - weight;
        weights[index] = weight / total;
        coefficient *= (k + terms) * (k - terms) / ((k + 0.5) * (k + 1.0));
        index += 1;
    }
    weights
};

/// The logistic decision rule after one delay.
pub(super) struct Logistic {
    /// The reciprocal of the memory's standard deviation.
    pub(super) precision: f64,
    pub(super) threshold: f64,
    pub(super) decision_noise: f64,
    /// The memory's standard deviation over the decision noise.
    pub(super) sharpness: f64,
}

impl Logistic {
    /// How much more often this rule says "different" than a step at the threshold does, and the
    /// derivatives by ln(spread), the threshold and the decision noise. All are times exp(`shift`).
    pub(super) fn excess_over_step(&self, distance: f64, shift: f64) -> [f64; 4] {
        dispatch!(Level::new(), simd => self.sum_series(simd, distance, shift))
    }

    /// Each lane takes one term of the series.
    #[inline(always)]
    fn sum_series<S: Simd>(&self, simd: S, distance: f64, shift: f64) -> [f64; 4] {
        let zero = f64x8::splat(simd, 0.0);
        let mut sums = [zero; 4];
        for (first, weights) in (1..).step_by(8).zip(LOGISTIC_SERIES.as_chunks::<8>().0) {
            let weights = f64x8::load_array(simd, *weights);
            let order = f64x8::load_array(simd, from_fn(|lane| (first + lane) as f64));
            let (rate, decay_to_zero) = (order * self.sharpness, order / self.decision_noise);
            // The rule sees only the size of the remembered difference, so both signs count.
            for mean in [distance, -distance] {
                let z = (self.threshold - mean) * self.precision;
                // "Same" above the threshold, "different" below it, but nothing below zero.
                for (weight, z, z_by_threshold, decay) in [
                    (-weights, z, self.precision, zero),
                    (weights, -z, -self.precision, zero),
                    (-weights, mean * self.precision, 0.0, decay_to_zero),
                ] {
                    let fall = decay * self.threshold;
                    let (value, by_rate) = tilted_tail(simd, z, rate, -fall + shift);
                    let (by_z, by_ln_rate) = (by_rate - value * z, rate * by_rate);
                    sums[0] += weight * value;
                    sums[1] += weight * (by_ln_rate - by_z * z);
                    sums[2] += weight * (by_z * z_by_threshold - decay * value);
                    sums[3] += weight * (fall * value - by_ln_rate);
                }
            }
        }
        let [value, by_spread, by_threshold, by_ln_noise] = sums;
        let by_noise = by_ln_noise.reduce_sum() / self.decision_noise;
        [value.reduce_sum(), by_spread.reduce_sum(), by_threshold.reduce_sum(), by_noise]
    }
}

/// The integral of φ(y)·exp(−rate·(y − z)) over y > z, which is exp(rate·z + rate²/2)·Φ(−z − rate),
/// and its derivative by the rate. Both are multiplied by exp(`ln_factor`), inside the exponent so
/// that it cannot overflow.
#[inline(always)]
fn tilted_tail<S: Simd>(
    simd: S,
    z: f64,
    rate: f64x8<S>,
    ln_factor: f64x8<S>,
) -> (f64x8<S>, f64x8<S>) {
    let (bell, edge) = (any_exp(simd, ln_factor - 0.5 * z * z), rate + z);
    let density = bell * PEAK;
    let mut value = FULL.scaled_tail(simd, bell, edge.abs().min(FAR));
    let (below, far) = (edge.simd_lt(0.0), edge.abs().simd_ge(FAR));
    let mut excess = f64x8::splat(simd, 0.0);
    if far.any_true() {
        // Mills' ratio is (1 + excess) / |edge|.
        let inverse = f64x8::splat(simd, 1.0) / edge.abs();
        for odd in MILLS_SERIES {
            excess = inverse * inverse * -odd * (excess + 1.0);
        }
        value = far.select(density * (excess + 1.0) * inverse, value);
    }
    if below.any_true() {
        let whole = any_exp(simd, rate * (rate * 0.5 + z) + ln_factor);
        value = below.select(whole - value, value);
    }
    (value, edge.simd_ge(FAR).select(density * excess, edge * value - density))
}

#[cfg(test)]
mod tests {
    use approx::relative_eq;

    use super::*;
    use crate::normal::cdf;

    #[test]
    fn tilted_tails_match_their_formula() {
        for (z, rate) in (-35..=20).flat_map(|z| [0.01, 1.0, 7.5, 16.0].map(|r| (f64::from(z), r)))
        {
            let (value, by_rate) = dispatch!(Level::new(), simd => {
                let (rate, ln_factor) = (f64x8::splat(simd, rate), f64x8::splat(simd, 2.0));
                let (value, by_rate) = tilted_tail(simd, z, rate, ln_factor);
                (value[0], by_rate[0])
            });
            let expected = (rate * (z + 0.5 * rate) + 2.0).exp() * cdf(-z - rate);
            let slope = (z + rate) * expected - PEAK * (2.0 - 0.5 * z * z).exp();
            assert!(relative_eq!(value / expected, 1.0, max_relative = 1e-12), "{z}, {rate}");
            assert!(relative_eq!(by_rate / slope, 1.0, max_relative = 1e-9), "{z}, {rate}");
        }
    }
}
