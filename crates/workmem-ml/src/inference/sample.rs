//! Checks and moments of one variable.

use crate::{Error, Result, check};

/// Refuses too few subjects and missing values.
pub(super) fn usable(name: &'static str, values: &[f64], least: usize) -> Result<()> {
    check::at_least("the number of subjects in a sample", values.len(), least)?;
    match values.iter().position(|value| value.is_nan() || value.abs() > 1e300) {
        Some(subject) => Err(Error::invalid(
            name,
            format!("{:e} at index {subject}", values[subject]),
            "finite and within ±1e300; leave out that subject",
        )),
        None => Ok(()),
    }
}

pub(super) fn matched(first: usize, second: usize) -> Result<()> {
    if first == second {
        return Ok(());
    }
    let needed = format!("{first}, as the first: one value of each per subject");
    Err(Error::invalid("the length of the second variable", second, needed))
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |size, value| value.abs().max(size))
}

/// Whether `spread` is no more than the rounding error of values of this size.
pub(super) fn is_rounding(spread: f64, size: f64) -> bool {
    spread <= 4.0 * f64::EPSILON * size
}

pub(super) fn range(values: &[f64]) -> f64 {
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(f64::NAN, pick);
    extreme(f64::max) - extreme(f64::min)
}

/// The mean and the sum of squared deviations, which is exactly 0 for equal values.
pub(super) fn moments(values: impl ExactSizeIterator<Item = f64> + Clone) -> (f64, f64) {
    let origin = values.clone().next().unwrap_or(0.0);
    let shift = values.clone().map(|value| value - origin).sum::<f64>() / values.len() as f64;
    (origin + shift, values.map(|value| (value - origin - shift).powi(2)).sum())
}

pub(super) fn mean(values: &[f64]) -> f64 {
    moments(values.iter().copied()).0
}

/// The values with mean 0 and mean square 1.
pub(super) fn standardized(name: &'static str, values: &[f64], least: usize) -> Result<Vec<f64>> {
    usable(name, values, least)?;
    let range = range(values);
    if is_rounding(range, largest(values)) {
        return Err(Error::invalid(name, "constant", "varying, or it has no correlation"));
    }
    let scaled = values.iter().map(|value| (value - values[0]) / range);
    let (mean, squares) = moments(scaled.clone());
    let deviation = (squares / values.len() as f64).sqrt();
    Ok(scaled.map(|value| (value - mean) / deviation).collect())
}
