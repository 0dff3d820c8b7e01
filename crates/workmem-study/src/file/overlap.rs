//! Trials that share samples, and so would be tested on what was trained on.

use crate::{Reason, Trial};

/// A smaller share of a phase may come from the rounding of its times.
const SLIGHT: f64 = 0.05;

/// The share of a phase of `later` that `earlier` holds too.
fn shared(earlier: &Trial, later: &Trial, phase: usize) -> f64 {
    let ([a, b], [start, end]) = (earlier.phases[phase], later.phases[phase]);
    if a < b && start < end { (b.min(end) - a.max(start)) / (end - start) } else { 0.0 }
}

/// Those that can be analysed, in the order of time.
fn in_order(trials: &[Trial]) -> Vec<usize> {
    let is_sound =
        |own: &Trial| own.fault.is_none() && own.label.is_some() && own.start().is_some();
    let mut order = Vec::from_iter((0..trials.len()).filter(|&at| is_sound(&trials[at])));
    order
        .sort_by(|&a, &b| trials[a].start().partial_cmp(&trials[b].start()).expect("finite times"));
    order
}

/// Trials of one group stay on one side of every split.
fn may_part(first: &Trial, second: &Trial) -> bool {
    first.group.is_none() || first.group != second.group
}

/// Marks each trial that is mostly an earlier one, whatever their classes.
pub(super) fn exclude_near_copies(trials: &mut [Trial]) {
    let mut kept = None;
    for at in in_order(trials) {
        let is_copy = |&earlier: &usize| {
            let (first, second) = (&trials[earlier], &trials[at]);
            may_part(first, second)
                && (0..first.phases.len()).all(|phase| shared(first, second, phase) > 0.5)
        };
        match kept.filter(is_copy) {
            Some(trial) => trials[at].fault = Some(Reason::Overlaps { trial }),
            None => kept = Some(at),
        }
    }
}

/// How many trials reach into the next. They may share their `baseline`.
pub(super) fn count(trials: &[Trial], baseline: Option<usize>) -> usize {
    let overlaps = |two: &&[usize]| {
        let (first, second) = (&trials[two[0]], &trials[two[1]]);
        let mut phases = (0..first.phases.len()).filter(|&phase| Some(phase) != baseline);
        // An exact repeat is excluded later.
        first.phases != second.phases
            && may_part(first, second)
            && phases.any(|phase| shared(first, second, phase) > SLIGHT)
    };
    in_order(trials).windows(2).filter(overlaps).count()
}
