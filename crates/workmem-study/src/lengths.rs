//! Single-trial measures are biased by a phase's length, so a decoder can read the length instead.

use std::collections::BTreeMap;

use crate::{Trial, TrialRecord, Warning};

/// Class means this many standard errors apart differ: about 1 % of chance differences do.
const STANDARD_ERRORS: f64 = 2.6;
/// Seconds that the rounding of times may explain.
pub(crate) const ROUNDING: f64 = 1e-3;

/// Warns if `lengths`, one per trial, differ between two classes.
///
/// Each subject's mean is removed first, since the null already allows subjects to differ.
pub(crate) fn compare(phase: &str, trials: &[TrialRecord], lengths: &[f64]) -> Option<Warning> {
    let subjects = collect(trials.iter().map(|trial| trial.subject.as_str()), lengths);
    let subjects: BTreeMap<_, _> = subjects.iter().map(|(name, own)| (*name, mean(own))).collect();
    let centered =
        trials.iter().zip(lengths).map(|(trial, x)| x - subjects[trial.subject.as_str()]);
    let labels = || trials.iter().map(|trial| trial.label.as_str());
    let classes = collect(labels(), &centered.collect::<Vec<_>>());
    let estimates: Vec<_> =
        classes.values().map(|own| (mean(own), variance_of_mean(own))).collect();
    let differ = estimates.iter().any(|(a, spread_a)| {
        estimates.iter().any(|(b, spread_b)| {
            a - b > ROUNDING.max(STANDARD_ERRORS * (spread_a + spread_b).sqrt())
        })
    });
    differ.then(|| Warning::LengthsDiffer {
        phase: phase.into(),
        means: collect(labels(), lengths).iter().map(|(&c, own)| (c.into(), mean(own))).collect(),
    })
}

/// The length to crop a phase to: its shortest, without the stubs that aborted trials leave.
pub(crate) fn common<'a>(trials: impl Iterator<Item = &'a Trial>, phase: usize) -> Option<f64> {
    let (labels, lengths): (Vec<_>, Vec<_>) = trials
        .filter_map(|trial| Some((trial.label.as_deref()?, trial.length(phase))))
        .filter(|&(_, length)| length > 0.0 && length.is_finite())
        .unzip();
    let medians = collect(labels.into_iter(), &lengths).into_values().map(|mut own| {
        own.sort_by(f64::total_cmp);
        own[own.len() / 2]
    });
    let floor = medians.reduce(f64::min)? / 2.0;
    lengths.into_iter().filter(|&length| length >= floor).reduce(f64::min)
}

fn collect<'a>(keys: impl Iterator<Item = &'a str>, values: &[f64]) -> BTreeMap<&'a str, Vec<f64>> {
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    for (key, &value) in keys.zip(values) {
        by_key.entry(key).or_default().push(value);
    }
    by_key
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance_of_mean(values: &[f64]) -> f64 {
    let (count, center) = (values.len() as f64, mean(values));
    let squares: f64 = values.iter().map(|value| (value - center).powi(2)).sum();
    if count < 2.0 { f64::INFINITY } else { squares / (count - 1.0) / count }
}
