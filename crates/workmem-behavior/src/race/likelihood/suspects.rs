//! Signs that a table holds something other than measured saccades. The race would bend to fit each
//! of them, and still look adequate.

use super::problem::Data;
use crate::race::Warning;
use crate::race::subjects::Subjects;
use crate::summary::{quantile, sorted};

/// A subject whose times or errors differ from the usual one's by this factor is in other units.
const OTHER_UNIT: f64 = 5.0;

pub(super) fn find(data: &Data, real_units: bool) -> Vec<Warning> {
    let mut warnings = heaps("rt", data.rt);
    if real_units {
        warnings.extend(heaps("error", data.error));
        warnings.extend(data.error.iter().all(|&error| error >= 0.0).then_some(Warning::Unsigned));
    }
    warnings.extend(data.covariate.and_then(lone_value).map(Warning::LoneCovariate));
    warnings.extend(data.subjects.and_then(|subjects| odd_subjects(data, subjects)));
    warnings
}

/// Values that are far commoner than those around them, as a deadline or a code for "missing" is.
fn heaps(column: &str, values: &[f64]) -> Vec<Warning> {
    let sorted = sorted(values.iter().map(|value| value + 0.0));
    let runs = Vec::from_iter(sorted.chunk_by(|a, b| a == b));
    let heap = |index: usize| {
        let around = (index.saturating_sub(3)..runs.len().min(index + 4)).filter(|&at| at != index);
        let (trials, usual) = (runs[index].len(), around.map(|at| runs[at].len()).max()?);
        let (column, value) = (column.into(), runs[index][0]);
        (trials > 3 * usual + 3 && 200 * trials > values.len()).then_some(Warning::Heap {
            column,
            value,
            trials,
        })
    };
    let heaps = Vec::from_iter((0..runs.len()).filter_map(heap));
    // Many of them only mean that some of the trials were rounded.
    if heaps.len() <= 3 { heaps } else { Vec::new() }
}

/// A value at either end that is further from the others than twice their whole range.
fn lone_value(covariate: &[f64]) -> Option<f64> {
    let mut values = sorted(covariate.iter().copied());
    values.dedup();
    let &[first, second, _, .., last_but_one, last] = &values[..] else { return None };
    let low = (second - first > 2.0 * (last - second)).then_some(first);
    low.or((last - last_but_one > 2.0 * (last_but_one - first)).then_some(last))
}

fn odd_subjects(data: &Data, subjects: &Subjects) -> Option<Warning> {
    let mut trials = vec![Vec::new(); subjects.names.len()];
    subjects.of_trial.iter().enumerate().for_each(|(trial, &subject)| trials[subject].push(trial));
    let scales = Vec::from_iter(trials.iter().map(|own| {
        let [rt, error] = [data.rt, data.error].map(|all| sorted(own.iter().map(|&at| all[at])));
        [quantile(&rt, 0.5), quantile(&error, 0.85) - quantile(&error, 0.15)]
    }));
    let usual = [0, 1].map(|k| quantile(&sorted(scales.iter().map(|own| own[k])), 0.5));
    let is_odd = |&subject: &usize| {
        let differs = |k: usize| (scales[subject][k] / usual[k]).ln().abs() > OTHER_UNIT.ln();
        trials[subject].len() >= 20 && (differs(0) || differs(1))
    };
    let names = (0..trials.len()).filter(is_odd).map(|subject| subjects.names[subject].clone());
    Some(Vec::from_iter(names)).filter(|names| !names.is_empty()).map(Warning::OddSubjects)
}
