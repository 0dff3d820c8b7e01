use ndarray::ArrayView2;

use crate::{Error, Result};

/// Refuses an empty table, and values that could not be summed.
pub(crate) fn features(features: ArrayView2<'_, f64>) -> Result<()> {
    if features.is_empty() {
        let shape = format!("{} trials × {} features", features.nrows(), features.ncols());
        return Err(Error::invalid("the feature table", shape, "at least 1 × 1"));
    }
    let is_fine = match features.as_slice_memory_order() {
        Some(values) => all_usable(values),
        None => features.fold(true, |all, &value| all & is_usable(value)),
    };
    if is_fine {
        return Ok(());
    }
    match features.indexed_iter().find(|&(_, &value)| !is_usable(value)) {
        Some(((trial, feature), &value)) => Err(Error::NotFinite { trial, feature, value }),
        None => Ok(()),
    }
}

#[inline(always)]
fn is_usable(value: f64) -> bool {
    value.abs() <= 1e300
}

workmem_core::dispatched! {
    /// Without an early exit, this vectorises.
    fn all_usable(values: &[f64]) -> bool {
        values.iter().fold(true, |all, &value| all & is_usable(value))
    }
}

/// As [`features`], for a table that must have the columns of an earlier one.
pub(crate) fn matching_features(table: ArrayView2<'_, f64>, columns: usize) -> Result<()> {
    if table.ncols() != columns {
        let needed = format!("{columns}, as in the training trials");
        return Err(Error::invalid("the number of features", table.ncols(), needed));
    }
    features(table)
}

pub(crate) fn one_per_trial(argument: &'static str, count: usize, trials: usize) -> Result<()> {
    if count == trials {
        return Ok(());
    }
    Err(Error::invalid(argument, count, format!("{trials}, one per trial")))
}

pub(crate) fn indices(argument: &'static str, indices: &[usize], count: usize) -> Result<()> {
    match indices.iter().find(|&&index| index >= count) {
        Some(index) => Err(Error::invalid(argument, index, format!("below {count}"))),
        None => Ok(()),
    }
}

pub(crate) fn at_least(argument: &'static str, value: usize, least: usize) -> Result<()> {
    if value >= least {
        return Ok(());
    }
    Err(Error::invalid(argument, value, format!("at least {least}")))
}
