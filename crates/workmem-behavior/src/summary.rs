//! Descriptive statistics of short lists.

use crate::{Error, Result};

/// The mean and the sample standard deviation, or `None` unless two of the values differ.
pub(crate) fn mean_and_sd(values: &[f64]) -> Option<(f64, f64)> {
    values.iter().find(|&&value| value != values[0])?;
    let count = values.len() as f64;
    let mean = values.iter().map(|value| value / count).sum::<f64>();
    let norm = values.iter().fold(0.0, |norm: f64, value| norm.hypot(value - mean));
    Some((mean, norm / (count - 1.0).sqrt()))
}

pub(crate) fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values
}

/// The nearest of the `sorted` values to this quantile.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> f64 {
    sorted[(probability * (sorted.len() - 1) as f64).round() as usize]
}

/// Each value in sample standard deviations from the mean, or `None` unless two differ.
pub(crate) fn z_scores(values: &[f64]) -> Option<Vec<f64>> {
    let (mean, sd) = mean_and_sd(values)?;
    Some(values.iter().map(|value| (value - mean) / sd).collect())
}

/// The z-scores of one value per subject.
pub(crate) fn across_subjects(
    name: &'static str,
    values: impl Iterator<Item = f64>,
) -> Result<Vec<f64>> {
    z_scores(&values.collect::<Vec<_>>()).ok_or_else(|| {
        Error::invalid(name, "without spread", "different in at least two subjects to be z-scored")
    })
}
