//! What follows from how a study's labels lie in its recordings.

use std::collections::{BTreeMap, HashMap, HashSet};

use workmem_core::Seed;
use workmem_core::ndarray::Array2;
use workmem_ml::{Dataset, Splits};

use crate::{Features, Omission, TrialRecord, Warning};

impl Features {
    /// Whether each recording is a group of one class, and several subjects have more than one class.
    pub(crate) fn pairs_recordings_in_subjects(&self) -> bool {
        let mixed = self.classes_of_subjects().into_values().filter(|own| own.len() > 1);
        self.are_recordings_groups() && mixed.count() > 1
    }

    /// Whether the default splits must keep subjects whole. A subject's other recordings pull a score
    /// below chance if they are of another class, and lift it if they are of the same.
    pub(crate) fn needs_whole_subjects(&self, folds: usize) -> bool {
        let classes = self.classes_of_subjects();
        let has_others = |class| classes.values().filter(|own| own.contains(class)).count() > 1;
        let sessions: HashSet<_> = self.trials.iter().map(|own| own.session).collect();
        let is_needed = match self.are_recordings_groups() {
            true => sessions.len() > classes.len() || sessions.len() < folds,
            // Too few for folds of groups.
            false => self.groups_recordings_of_one_class_by_subject() && classes.len() < folds,
        };
        self.pairs_recordings_in_subjects()
            || is_needed && classes.values().flatten().all(has_others)
    }

    /// Where recordings are of one class and stay whole, the number of subjects of one class whose recordings
    /// `splits` put on both sides. Without any, the sides are the protocols of a transfer.
    pub(crate) fn recognizable_subjects(&self, splits: Option<Splits>, seed: Seed) -> usize {
        let (classes, trials) = (self.classes_of_subjects(), &self.trials);
        if self.has_mixed_recordings()
            || classes.len() < 2
            || splits.is_some() && self.cuts_constant_recordings()
        {
            return 0;
        }
        let drawn = |splits: Splits| {
            let data = Dataset::new(
                Array2::zeros((trials.len(), 1)),
                trials.iter().map(|own| &own.label),
            )?
            .with_subjects(trials.iter().map(|own| &own.subject))?
            .with_sessions(trials.iter().map(|own| own.session))?
            .with_groups(trials.iter().filter_map(|own| own.group.as_ref()))?;
            splits.draw(&data, seed)
        };
        let sides: Vec<(Vec<_>, Vec<_>)> = match splits {
            Some(splits) => {
                drawn(splits).into_iter().flatten().map(|own| (own.train, own.test)).collect()
            }
            None => {
                vec![(0..trials.len()).partition(|&row| trials[row].protocol == trials[0].protocol)]
            }
        };
        let subjects = |rows: Vec<usize>| {
            HashSet::<_>::from_iter(rows.into_iter().map(|row| &trials[row].subject))
        };
        let cut = sides.into_iter().flat_map(|(train, test)| &subjects(train) & &subjects(test));
        HashSet::<_>::from_iter(cut.filter(|subject| classes[subject].len() == 1)).len()
    }

    fn classes_of_subjects(&self) -> HashMap<&String, HashSet<&String>> {
        let mut classes = HashMap::<_, HashSet<_>>::new();
        self.trials
            .iter()
            .for_each(|own| _ = classes.entry(&own.subject).or_default().insert(&own.label));
        classes
    }

    /// Whether each recording is a group of one class.
    fn are_recordings_groups(&self) -> bool {
        let mut owners = HashMap::new();
        for TrialRecord { session, label, group, .. } in &self.trials {
            if group.is_none()
                || *owners.entry(group).or_insert((session, label)) != (session, label)
            {
                return false;
            }
        }
        let sessions: HashSet<_> = self.trials.iter().map(|trial| trial.session).collect();
        owners.len() == sessions.len()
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
