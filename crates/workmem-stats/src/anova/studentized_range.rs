//! The upper tail of the studentized range.
//!
//! Both integrands are smooth and vanish at each end, so the trapezoid rule converges
//! geometrically. No step subtracts from 1, which keeps small tails accurate.

use std::f64::consts::{SQRT_2, TAU};

/// The chance that the range of `means` normal values exceeds `q` times a deviation on `df`.
pub(super) fn upper_tail(q: f64, means: usize, df: f64) -> f64 {
    // The variable is the logarithm of the estimated deviation over the true one.
    let density = |u: f64| (df * (u - (2.0 * u).exp_m1() / 2.0)).exp();
    let step = (0.35 / df.sqrt()).min(0.03);
    let peak = -(q * q / (2.0 * df)).ln_1p() / 2.0;
    let tail = sum_outwards(peak, step, |u| density(u) * range_tail(q * u.exp(), means as f64));
    (tail / sum_outwards(0.0, step, density)).min(1.0)
}

/// Sums a function with one peak over a grid through `start`, until its terms are negligible.
fn sum_outwards(start: f64, step: f64, function: impl Fn(f64) -> f64) -> f64 {
    let mut sum = function(start);
    for step in [step, -step] {
        for i in 1.. {
            let term = function(start + f64::from(i) * step);
            sum += term;
            if term <= 1e-16 * sum {
                break;
            }
        }
    }
    sum
}

/// The chance that `means` standard normal values span more than `width`.
fn range_tail(width: f64, means: f64) -> f64 {
    const STEP: f64 = 0.1;
    const REACH: f64 = 9.0;
    const UNDERFLOWS: f64 = 60.0;
    if width > UNDERFLOWS {
        return 0.0;
    }
    let below = |z: f64| libm::erfc(-z / SQRT_2) / 2.0;
    let terms = (0..=((width / 2.0 + 2.0 * REACH) / STEP) as u32).map(|i| {
        let largest = f64::from(i) * STEP - REACH;
        let under = below(largest);
        let one_is_far = (below(largest - width) / under).min(1.0);
        let any_is_far = -((means - 1.0) * (-one_is_far).ln_1p()).exp_m1();
        (-largest * largest / 2.0).exp() * under.powf(means - 1.0) * any_is_far
    });
    means * STEP * terms.sum::<f64>() / TAU.sqrt()
}
