//! Warnings of a table that seems misread, each with the option that mends it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use workmem::behavior::memory::Miscoding;

use super::input::Subject;
use super::responses::Coding;
use super::sessions::Sessions;
use crate::commands::fit::tables::{Kind, Tables, first_few};

pub(super) fn of_subjects(sessions: &Sessions, pool: bool) -> Option<String> {
    if !sessions.named {
        let all = "there is no subject column, so all rows are fitted together; name one with \
                   --column subject=NAME";
        return Some(all.into());
    }
    (!sessions.shared_names.is_empty() && !pool).then(|| {
        format!(
            "subjects named {} are in several groups, and count as different people in each; if \
             they are the same people, the tests between groups do not apply",
            first_few(&sessions.shared_names)
        )
    })
}

/// Several sessions are ordinary, but so is a subject number that nobody changed.
pub(super) fn of_files(sessions: &Sessions) -> Option<String> {
    let joined = sessions
        .trials
        .iter()
        .filter(|(_, trials)| trials.iter().any(|trial| trial.place.file != trials[0].place.file));
    let names: Vec<_> = joined.map(|(identity, _)| identity.label()).collect();
    (!names.is_empty())
        .then(|| format!("Joining the rows that several tables have for {}.", first_few(&names)))
}

pub(super) fn of_coding(
    subjects: &[Subject],
    tables: &Tables,
    coding: &Coding,
) -> Result<Vec<String>> {
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for subject in subjects {
        for sign in subject.trials.miscodings() {
            found.entry(sign).or_default().push(subject.identity.label());
        }
    }
    // Together, subjects can show what none has the trials to show.
    if subjects.len() > 1 {
        for sign in Subject::pool(subjects.iter(), None)?.trials.miscodings() {
            found.entry(sign).or_default();
        }
    }
    let warning = |(sign, names): (Miscoding, Vec<String>)| {
        let remedy = match sign {
            Miscoding::Milliseconds if tables.states_unit("delay", Kind::Time) => return None,
            Miscoding::Radians if tables.states_unit("distance", Kind::Angle) => return None,
            Miscoding::Milliseconds => {
                "pass --unit delay=ms, or --unit delay=s if they are seconds"
            }
            Miscoding::Radians => {
                "pass --unit distance=rad, or --unit distance=deg if they are degrees"
            }
            Miscoding::Unwrapped if tables.period.is_some() => return None,
            Miscoding::Unwrapped => "if they lie on a circle, pass --period 360",
            Miscoding::UnwrappedOrientations => "if they are, pass --period 180",
            Miscoding::Accuracy if coding.accuracy => "check that the column suits --accuracy",
            Miscoding::Accuracy => {
                "if they are, pass --accuracy, or name the answers with --column response=NAME"
            }
            _ if coding.accuracy => "check that 1 means correct, as --accuracy expects",
            _ => "name the codes with --same X --different Y",
        };
        let who = match names.len() {
            count if count == 0 || count == subjects.len() => String::new(),
            count => format!("for {count} of {} ({}), ", subjects.len(), first_few(&names)),
        };
        Some(format!("{who}{sign}; {remedy}"))
    };
    Ok(found.into_iter().filter_map(warning).collect())
}

pub(super) fn of_conditions(subjects: &[Subject], tables: &Tables) -> Option<String> {
    let mut pooled = BTreeSet::new();
    for subject in subjects {
        let trials = subject.conditions.iter().zip(subject.trials.distances());
        let kinds: BTreeSet<_> = trials
            .filter_map(|(name, &distance)| Some((name.as_ref()?, distance == 0.0)))
            .collect();
        let names: BTreeSet<_> = kinds.iter().map(|&(name, _)| name).collect();
        // A column that only tells matches from the other trials must be pooled.
        let tells_matches =
            names.len() == kinds.len() && kinds.iter().filter(|own| own.1).count() == 1;
        if names.len() > 1 && !tells_matches {
            pooled.extend(names);
        }
    }
    let column = tables.column_of("condition");
    (!pooled.is_empty()).then(|| {
        format!(
            "the conditions {} are pooled in one fit; fit them apart with --by {column}, or \
             choose one with --where {column}=VALUE",
            first_few(&Vec::from_iter(pooled))
        )
    })
}
