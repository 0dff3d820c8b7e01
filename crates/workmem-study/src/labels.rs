//! What follows from how a study's labels lie in its recordings.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::{Features, Omission, TrialRecord, Warning};

impl Features {
    /// Whether each recording is a group of one class, and several subjects have more than one class.
    pub(crate) fn pairs_recordings_in_subjects(&self) -> bool {
        let mut classes = HashMap::<_, HashSet<_>>::new();
        let mut owners = HashMap::new();
        for TrialRecord { subject, session, label, group, .. } in &self.trials {
            classes.entry(subject).or_default().insert(label);
            if group.is_none()
                || *owners.entry(group).or_insert((session, label)) != (session, label)
            {
                return false;
            }
        }
        let sessions: HashSet<_> = self.trials.iter().map(|trial| trial.session).collect();
        owners.len() == sessions.len() && classes.values().filter(|own| own.len() > 1).count() > 1
    }

    /// Whether each subject is a group of one class, and some subject has several recordings.
    pub(crate) fn groups_recordings_of_one_class_by_subject(&self) -> bool {
        let subjects: HashSet<_> = self.trials.iter().map(|t| &t.subject).collect();
        let classes: HashSet<_> = self.trials.iter().map(|t| (&t.subject, &t.label)).collect();
        let sessions: HashSet<_> = self.trials.iter().map(|t| t.session).collect();
        self.trials.iter().all(|trial| trial.group.as_ref() == Some(&trial.subject))
            && classes.len() == subjects.len()
            && sessions.len() > subjects.len()
    }

    /// Where each recording is of one class, the channels that only some of them have left out.
    pub(crate) fn differing_channels(&self) -> Option<Warning> {
        let sessions: HashSet<_> = self.trials.iter().map(|t| t.session).collect();
        let mut lacking = BTreeMap::<_, HashSet<_>>::new();
        for warning in &self.warnings {
            if let Warning::ChannelsLeftOut { session, channels, cause, .. } = warning
                && sessions.contains(session)
                && *cause != Omission::NotBrain
            {
                channels
                    .iter()
                    .for_each(|name| _ = lacking.entry(name).or_default().insert(session));
            }
        }
        lacking.retain(|_, own| own.len() < sessions.len());
        let channels = Vec::from_iter(lacking.into_keys().cloned());
        (!channels.is_empty() && !self.has_mixed_recordings())
            .then_some(Warning::ChannelsDiffer { channels })
    }

    pub(crate) fn has_mixed_recordings(&self) -> bool {
        let mut firsts = HashMap::new();
        self.trials.iter().any(|own| *firsts.entry(own.session).or_insert(&own.label) != &own.label)
    }

    /// Whether every recording has one class, and some recording is not one group.
    pub(crate) fn cuts_constant_recordings(&self) -> bool {
        let sessions: HashSet<_> = self.trials.iter().map(|t| t.session).collect();
        let classes: HashSet<_> = self.trials.iter().map(|t| (t.session, &t.label)).collect();
        let groups: HashSet<_> = self.trials.iter().map(|t| (t.session, &t.group)).collect();
        let cut = groups.len() > sessions.len() || groups.iter().any(|(_, group)| group.is_none());
        classes.len() == sessions.len() && cut
    }
}

/// A warning about the labels comes once, with the number of decoders that have it.
pub(crate) fn count_if_of_labels(found: &workmem_ml::Warning, warnings: &mut Vec<Warning>) -> bool {
    use workmem_ml::Warning::{
        BlocksInOneOrder, ClassesAreRuns, FewLabelsMove, LabelsFollowTime, LabelsInBlocks,
    };
    if !matches!(
        found,
        ClassesAreRuns { .. }
            | FewLabelsMove { .. }
            | LabelsFollowTime
            | LabelsInBlocks { .. }
            | BlocksInOneOrder
    ) {
        return false;
    }
    let earlier = warnings.iter_mut().find_map(|own| match own {
        Warning::Labels { decoders, warning } if warning == found => Some(decoders),
        _ => None,
    });
    match earlier {
        Some(decoders) => *decoders += 1,
        None => warnings.push(Warning::Labels { decoders: 1, warning: found.clone() }),
    }
    true
}
