//! The standard normal distribution, accurate far into its tails.

use std::f64::consts::FRAC_1_SQRT_2;

pub(crate) const PEAK: f64 = 0.398_942_280_401_432_7;
/// From here on the asymptotic series is exact to rounding, and below it `erfc` cannot underflow.
pub(crate) const FAR: f64 = 25.0;
/// The factors of that series, from its last term to its first.
pub(crate) const MILLS_SERIES: [f64; 8] = [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];

pub(crate) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// Φ(−z) and the density at z. Both are multiplied by exp(`ln_factor`), which far in the tail goes
/// inside the exponent, so that it cannot overflow.
#[inline]
pub(crate) fn scaled_tail_and_density(z: f64, ln_factor: f64) -> (f64, f64) {
    let density = PEAK * (ln_factor - 0.5 * z * z).exp();
    if z < FAR {
        return (cdf(-z) * if ln_factor == 0.0 { 1.0 } else { ln_factor.exp() }, density);
    }
    // Mills' ratio is (1 + excess) / z.
    let step = -1.0 / (z * z);
    let excess = MILLS_SERIES.iter().fold(0.0, |sum, odd| odd * step * (1.0 + sum));
    (density * (1.0 + excess) / z, density)
}
