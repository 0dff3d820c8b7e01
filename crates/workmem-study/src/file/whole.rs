//! Keeps together the trials of a recording or subject that is of one class.

use std::collections::{HashMap, HashSet};

use workmem_ml::Splits;

use crate::{Decoding, Error, Result, Session, Target};

fn classes<'a>(session: &'a Session, decoding: &Decoding) -> HashSet<&'a String> {
    let classes = session.trials.iter().filter_map(|trial| match decoding.target {
        Target::Protocol => session.protocol_of(trial),
        Target::Label => trial.label.as_ref(),
    });
    classes.collect()
}

pub(super) fn is_one_class(session: &Session, decoding: &Decoding) -> bool {
    classes(session, decoding).len() < 2
}

/// Whether each subject is of one class, and each class has several, so that they can be kept whole.
pub(super) fn are_classes_of_subjects(sessions: &[Session], decoding: &Decoding) -> bool {
    let mut subjects = HashMap::<_, HashSet<_>>::new();
    for session in sessions {
        for class in classes(session, decoding) {
            subjects.entry(class).or_default().insert(&session.subject);
        }
    }
    let mut seen = HashSet::new();
    subjects.values().all(|own| own.len() > 1 && own.iter().all(|subject| seen.insert(*subject)))
}

/// A split through such a recording or subject would score for recognising it. Returns a sentence for
/// the methods, unless the settings then tell.
pub(super) fn keep_classes_whole(
    sessions: &mut [Session],
    decoding: &mut Decoding,
) -> Result<Option<String>> {
    if !sessions.iter().all(|session| is_one_class(session, decoding)) {
        return Ok(None);
    }
    let mut of_subjects = HashMap::<_, HashSet<_>>::new();
    for session in sessions.iter() {
        of_subjects.entry(&session.subject).or_default().extend(classes(session, decoding));
    }
    if of_subjects.len() == sessions.len() || of_subjects.values().any(|classes| classes.len() > 1)
    {
        decoding.by_recording |= decoding.target == Target::Label;
        return Ok(None);
    }
    if decoding.splits == Some(Splits::leave_one_recording_out()) {
        let needed = "leave_one_subject_out or left out, since each subject is of one class and would be \
                      recognised from its other recordings";
        return Err(Error::invalid("`splits`", "leave_one_recording_out", needed));
    }
    for session in sessions {
        session.trials.iter_mut().for_each(|trial| trial.group = Some(session.subject.clone()));
    }
    decoding.by_recording = false;
    Ok(Some("Each subject was of one class, and so formed one group.".into()))
}
