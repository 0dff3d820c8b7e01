//! The standard normal distribution, accurate far into its tails.

use std::f64::consts::FRAC_1_SQRT_2;

const PEAK: f64 = 0.398_942_280_401_432_7;
/// From here on the asymptotic series is exact to rounding, and below it `erfc` cannot underflow.
const FAR: f64 = 25.0;

pub(crate) fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// The integral of φ(y)·exp(−rate·(y − z)) over y > z, which is exp(rate·z + rate²/2)·Φ(−z − rate).
pub(crate) struct TiltedTail {
    pub(crate) value: f64,
    pub(crate) by_z: f64,
    pub(crate) by_rate: f64,
}

impl TiltedTail {
    /// Everything is multiplied by exp(`ln_factor`), inside the exponent so that it cannot overflow.
    #[inline]
    pub(crate) fn new(z: f64, rate: f64, ln_factor: f64) -> Self {
        let density = PEAK * (ln_factor - 0.5 * z * z).exp();
        let edge = z + rate;
        let (value, by_rate) = if edge < FAR {
            let exponent = rate * (z + 0.5 * rate) + ln_factor;
            let value = cdf(-edge) * if exponent == 0.0 { 1.0 } else { exponent.exp() };
            (value, edge * value - density)
        } else {
            // Mills' ratio is (1 + excess) / edge.
            let step = -1.0 / (edge * edge);
            let odd = [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0];
            let excess = odd.iter().fold(0.0, |sum, odd| odd * step * (1.0 + sum));
            (density * (1.0 + excess) / edge, density * excess)
        };
        Self { value, by_z: by_rate - z * value, by_rate }
    }
}
