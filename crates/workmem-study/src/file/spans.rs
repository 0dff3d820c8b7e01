//! Stretches that were marked as artefacts, as MNE's `BAD_` annotations do.

use workmem_io::Event;

use crate::{Reason, Trial};

/// Seconds by which rounded times may overlap.
const SLACK: f64 = 1e-3;

/// The marks of one recording.
pub(super) struct Spans(Vec<Event>);

/// In lower case, and without BrainVision's `Comment/`.
fn plain(label: &str) -> String {
    label.trim().to_lowercase().trim_start_matches("comment/").into()
}

/// MNE puts these where it joins two recordings.
fn is_join(label: &str) -> bool {
    let own = plain(label).replace('_', " ");
    own == "bad boundary" || own == "edge boundary" || label == "EDGE"
}

impl Spans {
    /// Those among `events`, but for labels that the study `names` and so means to decode.
    pub(super) fn among(events: &[Event], names: impl Fn(&Event) -> bool) -> Self {
        let is_mark = |event: &&Event| {
            let label = plain(&event.label);
            let is_bad = label.strip_prefix("bad").is_some_and(|rest| {
                let is_word =
                    rest.starts_with(|c: char| !c.is_alphabetic()) || event.label == "BAD";
                // Beside `good_outcome`, `bad_outcome` is a class.
                is_word
                    && !events
                        .iter()
                        .any(|other| plain(&other.label).strip_prefix("good") == Some(rest))
            });
            (is_bad || is_join(&event.label)) && !names(event)
        };
        Self(events.iter().filter(is_mark).cloned().collect())
    }

    /// The first mark within a phase of `trial`, which is the file's `epoch` if it has any.
    pub(super) fn fault(
        &self,
        trial: &Trial,
        epoch: Option<usize>,
        phases: &[String],
    ) -> Option<Reason> {
        let own = || self.0.iter().filter(|mark| epoch.is_none() || mark.trial == epoch);
        phases.iter().zip(&trial.phases).find_map(|(phase, &[start, end])| {
            let last = |mark: &Event| mark.onset + mark.duration.unwrap_or(0.0).max(0.0);
            let mark = own().find(|mark| mark.onset < end - SLACK && last(mark) > start + SLACK)?;
            let (phase, time) = (phase.clone(), mark.onset);
            Some(match is_join(&mark.label) {
                true => Reason::AcrossJoin { phase, time },
                false => Reason::MarkedBad { phase, mark: mark.label.clone(), time },
            })
        })
    }
}
