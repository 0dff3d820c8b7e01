//! How many trials, recordings and subjects the decoders used, in words.

use std::collections::BTreeSet;

use workmem_study::{Exclusion, TrialRecord};

use super::DecodingReport;
use crate::words::count;

/// `transfer` holds the protocols of training and test.
pub(super) fn sentences(report: &DecodingReport<'_>, transfer: Option<[&str; 2]>) -> Vec<String> {
    let (all, scores) = (&report.features.trials, &report.result.scores);
    let used: BTreeSet<_> = scores.iter().flat_map(|score| &score.rows).collect();
    let used = || used.iter().map(|&&row| &all[row]);
    // A caller may have kept only some protocols' recordings.
    let is_of_these = |own: &&Exclusion| all.iter().any(|trial| trial.session == own.session);
    let mut text = vec![format!(
        "The {} comprised {}, after the exclusion of {}.",
        if report.provenance.simulation.is_some() { "simulated data" } else { "data" },
        size(all),
        count(report.features.exclusions.iter().filter(is_of_these).count(), "trial"),
    )];
    if let Some(protocols) = transfer {
        let [train, test] = protocols
            .map(|name| size(used().filter(|trial| trial.protocol.as_deref() == Some(name))));
        text.push(format!("Of these, {train} served for training, and {test} for testing."));
    } else if used().len() < all.len() {
        text.push(format!("Of these, {} were decoded.", size(used())));
    }
    if let Some(fewest) = scores.iter().map(|score| &score.rows).min_by_key(|rows| rows.len())
        && fewest.len() < used().len()
    {
        let fewest = size(fewest.iter().map(|&row| &all[row]));
        text.push(format!(
            "A decoder used only recordings that had its regions, at the least {fewest}."
        ));
    }
    text
}

fn size<'a>(trials: impl IntoIterator<Item = &'a TrialRecord>) -> String {
    let trials: Vec<_> = trials.into_iter().collect();
    let subjects: BTreeSet<_> = trials.iter().map(|trial| &trial.subject).collect();
    let recordings: BTreeSet<_> = trials.iter().map(|trial| trial.session).collect();
    format!(
        "{} from {} of {}",
        count(trials.len(), "trial"),
        count(recordings.len(), "recording"),
        count(subjects.len(), "subject"),
    )
}
