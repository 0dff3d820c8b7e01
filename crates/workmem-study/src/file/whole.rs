//! Keeps together the trials of a recording or subject that is of one class.

use std::collections::{HashMap, HashSet};

use crate::{Decoding, Session, Target};

/// A split through such a recording or subject would score for recognising it. Returns a sentence for
/// the methods, unless the settings then tell.
pub(super) fn keep_classes_whole(
    sessions: &mut [Session],
    decoding: &mut Decoding,
) -> Option<String> {
    let mut of_subjects = HashMap::<_, HashSet<_>>::new();
    for session in sessions.iter() {
        let classes =
            HashSet::<_>::from_iter(session.trials.iter().filter_map(
                |trial| match decoding.target {
                    Target::Protocol => session.protocol_of(trial),
                    Target::Label => trial.label.as_ref(),
                },
            ));
        if classes.len() > 1 {
            return None;
        }
        of_subjects.entry(&session.subject).or_default().extend(classes);
    }
    if of_subjects.len() == sessions.len() || of_subjects.values().any(|classes| classes.len() > 1)
    {
        decoding.by_recording |= decoding.target == Target::Label;
        return None;
    }
    for session in sessions {
        session.trials.iter_mut().for_each(|trial| trial.group = Some(session.subject.clone()));
    }
    decoding.by_recording = false;
    Some("Each subject was of one class, and so formed one group.".into())
}
