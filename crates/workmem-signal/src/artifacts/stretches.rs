//! Runs of samples, and statistics of signals with gaps.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use crate::filter::Iir;
use crate::preprocess::refuse_infinity;
use crate::{Error, Recording, Result, check};

/// The unbroken runs of `true`.
pub(crate) fn runs(flags: impl IntoIterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (at, _) in flags.into_iter().enumerate().filter(|&(_, flag)| flag) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// The mean and sample deviation of what is not NaN. The deviation of under two values is 0.
pub(crate) fn mean_and_deviation(values: &[f64]) -> (f64, f64) {
    let present = || values.iter().filter(|value| !value.is_nan());
    let count = present().count() as f64;
    let mean = present().sum::<f64>() / count;
    let squares: f64 = present().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / (count - 1.0).max(1.0)).sqrt())
}

/// The upper median of what is not NaN.
pub(super) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut present: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let middle = present.len() / 2;
    (!present.is_empty()).then(|| *present.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The largest minus the smallest of what is not NaN, or NaN if there is none.
pub(super) fn span(signal: ArrayView1<'_, f64>) -> f64 {
    let widen = |(low, high): (f64, f64), &value: &f64| (low.min(value), high.max(value));
    let (low, high) = signal.fold((f64::NAN, f64::NAN), widen);
    high - low
}

/// Filters each stretch between gaps. Those that are flat or shorter than the ringing become NaN.
pub(super) fn filtered(signal: ArrayView1<'_, f64>, filter: &Iir) -> Result<Vec<f64>> {
    let padding = filter.settling_samples();
    let filter = filter.clone().with_padding(padding);
    let mut output = vec![f64::NAN; signal.len()];
    for run in runs(signal.iter().map(|value| !value.is_nan())) {
        let stretch = signal.slice(s![run.clone()]);
        if run.len() > padding && !check::is_flat(stretch) {
            output[run].iter_mut().zip(filter.zero_phase(stretch)?).for_each(|(to, x)| *to = x);
        }
    }
    Ok(output)
}

/// As [`filtered`], but each stretch is continued by its mirror image. An odd reflection would turn
/// the noise of its last sample into a step, which a slow band takes for an event.
pub(super) fn filtered_mirrored(signal: ArrayView1<'_, f64>, filter: &Iir) -> Result<Vec<f64>> {
    let padding = filter.settling_samples();
    let mut output = vec![f64::NAN; signal.len()];
    for run in runs(signal.iter().map(|value| !value.is_nan()))
        .into_iter()
        .filter(|run| run.len() > padding)
    {
        let (before, after) =
            (run.start + 1..=run.start + padding, run.end - 1 - padding..run.end - 1);
        let places = before.rev().chain(run.clone()).chain(after.rev());
        let mirrored = Array1::from_iter(places.map(|at| signal[at]));
        let length = run.len();
        output[run].copy_from_slice(&filtered(mirrored.view(), filter)?[padding..][..length]);
    }
    Ok(output)
}

pub(super) fn nothing_to_examine(needed: impl Into<String>) -> Error {
    Error::invalid("the recording", "too short, flat or full of gaps", needed)
}

/// Which samples of gaze lack x or y.
pub(crate) fn lost_gaze(gaze: &Recording<'_>) -> Result<Vec<bool>> {
    let data = gaze.data();
    if data.nrows() != 2 {
        return Err(Error::invalid("the number of gaze channels", data.nrows(), "2: x, then y"));
    }
    refuse_infinity(gaze)?;
    Ok(data.row(0).iter().zip(data.row(1)).map(|(x, y)| x.is_nan() || y.is_nan()).collect())
}
