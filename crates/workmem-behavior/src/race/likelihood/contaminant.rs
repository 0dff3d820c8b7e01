//! The distribution of trials that the race did not make: anticipations, lapses and wild errors.
//!
//! A uniform density over the data's range would depend on the most extreme trial, so that one wild
//! error changed how every other trial is judged. These densities have heavy tails instead, and
//! their scales come from the bulk of the data.

use std::f64::consts::PI;

use workmem_core::Random;

/// The half width of the errors' Cauchy density, in the search's unit of space.
const ERROR_SCALE: f64 = 2.0;

/// The density of median × u / (1 − u) for a uniform u. It is nearly flat for fast responses.
pub(super) fn ln_time_density(rt: f64, median: f64) -> f64 {
    median.ln() - 2.0 * (median + rt).min(f64::MAX).ln()
}

pub(super) fn ln_error_density(error: f64) -> f64 {
    (ERROR_SCALE / PI).ln() - 2.0 * error.hypot(ERROR_SCALE).min(f64::MAX).ln()
}

pub(super) fn draw_time(median: f64, random: &mut Random) -> f64 {
    let share = random.uniform().clamp(1e-9, 1.0 - 1e-9);
    median * share / (1.0 - share)
}

pub(super) fn draw_error(random: &mut Random) -> f64 {
    ERROR_SCALE * (PI * (random.uniform() - 0.5)).tan()
}
