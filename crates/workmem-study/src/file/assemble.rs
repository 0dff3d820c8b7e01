//! Makes a study of a file's keys and the recordings that they name.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use workmem_ml::Splits;
use workmem_signal::electome::{Bands, Electome};
use workmem_signal::preprocess::Resampling;

use super::channels::{Regions, Seen};
use super::read::Read;
use super::rows::Filter;
use super::whole::{are_classes_of_subjects, is_one_class, keep_classes_whole};
use super::{Keys, StudyOnDisk, copies, overlap};
use crate::load::units;
use crate::{
    Channel, Error, LoadPlan, Omission, Order, Result, Scope, Session, Sites, Study, Target,
    Warning,
};

impl Keys {
    pub(super) fn load(mut self, folder: &Path) -> Result<StudyOnDisk> {
        self.check()?;
        let mut warnings = Vec::new();
        let mut all = self.read_all(folder, &[], &mut warnings)?;
        if let spoiled @ [_, ..] = &self.channels_that_tell_the_class(&all)[..] {
            warnings.clear();
            all = self.read_all(folder, spoiled, &mut warnings)?;
        }
        self.settle_copies(&mut all, &mut warnings);
        let voltage = all.iter().find(|own| units::is_voltage(own.plan.unit()));
        let unit = voltage.unwrap_or(&all[0]).plan.unit().to_owned();
        let nyquist = all.iter().map(|own| own.plan.rate() / 2.0).fold(f64::INFINITY, f64::min);
        let bands = self.bands.below(nyquist, &mut warnings);
        let is_field = |name: &String| {
            all.iter().any(|own| own.found.fields.contains_key(&name.to_lowercase()))
        };
        let is_found = all.iter().all(|own| own.found.is_one_of_many);
        let is_by_design = self.window().is_some()
            || self.label_column().is_none_or(is_field) && self.markers().classes.is_none();

        let omitted = self.tally(all.iter().flat_map(|own| &own.omitted));
        let (mut sessions, mut plans) = (Vec::new(), Vec::new());
        let baseline = self.phases.iter().position(|own| Some(own) == self.baseline.as_ref());
        for (index, Read { session, plan, notes, left_out, .. }) in all.into_iter().enumerate() {
            let (plan, subject) = (plan.in_unit(&unit), || session.subject.clone());
            let note = |message| Warning::Files { subject: subject(), session: index, message };
            warnings.extend(left_out.into_iter().map(|(cause, channels)| {
                Warning::ChannelsLeftOut { subject: subject(), session: index, channels, cause }
            }));
            warnings.extend(plan.warnings().into_iter().chain(notes).map(note));
            if let trials @ 1.. = overlap::count(&session.trials, baseline)
                && plan.durations().len() == 1
                && !self.markers().are_used()
                && !is_one_class(&session, &self.decoding)
            {
                warnings.push(Warning::TrialsOverlap {
                    subject: subject(),
                    session: index,
                    trials,
                });
            }
            sessions.push(session);
            plans.push(plan);
        }
        warnings.extend(oversampling(&sessions, &plans, &bands));
        self.spell_protocols_alike(&mut sessions);
        let mut selection = self.selection(&sessions, &plans, &omitted);
        // Where a table holds the classes, `order = "ignore"` keeps the splits of version 0.1.0.
        let is_by_table = self.decoding.order != Some(Order::Ignore)
            && self.decoding.transfer.is_none()
            && (is_found || are_classes_of_subjects(&sessions, &self.decoding));
        if self.group.is_none()
            && (is_by_design
                || is_by_table
                || self.decoding.splits == Some(Splits::leave_one_recording_out()))
        {
            selection.extend(keep_classes_whole(&mut sessions, &mut self.decoding)?);
        }
        let known = |region: &String| {
            sessions.iter().any(|own| {
                own.regions.contains_key(region)
                    || own.shared.iter().any(|own| own.contains_key(region))
            })
        };
        let electome = self.electome(bands, known)?;
        let mut study = Study::new(electome, sessions)?.with_covariates(&self.covariates)?;
        (study.resampled_to, study.preprocessing) = (self.resample, self.preprocess);
        (study.warnings, study.selection) = (warnings, selection);
        self.decoding.check_against(&study)?;
        if self.decoding.sites == Sites::Everything || self.features.has_covariance() {
            // The saved settings must not leave `resampler` to speak for these decoders.
            let resampler = self.decoding.resampler_of(&Scope::Everything);
            self.decoding = self.decoding.with_wide_resampler(resampler);
        }
        // A study file is typed, not saved, so it gets today's default.
        let order = self.decoding.order.unwrap_or(Order::Time);
        Ok(StudyOnDisk { study, decoding: self.decoding.with_order(order), plans, omitted })
    }

    /// Finds what is wrong before any file is read, and spells each phase as `phases` does.
    fn check(&mut self) -> Result<()> {
        self.electome(self.bands.bands.clone(), |_| true)?;
        self.preprocess.filtering()?;
        self.events = by_phase(&self.events, &self.phases, "a key of [events]")?;
        self.times = by_phase(&self.times, &self.phases, "a key of [times]")?;
        self.events.iter().try_for_each(|(name, phase)| phase.check(name))?;
        self.times.iter().try_for_each(|(name, timing)| timing.check(name))?;
        if let Some(name) = self.times.keys().find(|name| self.events.contains_key(*name)) {
            return Err(Error::invalid("a phase", name, "in [events] or in [times], not both"));
        }
        if self.label.is_none() && self.decoding.target != Target::Protocol {
            return Err(Error::needs("label")("the study does not say what to predict"));
        }
        Ok(())
    }

    /// Warns of two versions of one recording, and leaves out the later. If they are given to different
    /// subjects or protocols, only the user knows which is right, so both stay.
    fn settle_copies(&self, all: &mut Vec<Read<'_>>, warnings: &mut Vec<Warning>) {
        let found = copies::find(all.iter().map(|own| (&own.session, &own.plan)));
        let (mut repeated, mut left_out) = (Vec::new(), Vec::new());
        for both in found {
            let [first, later] = both.map(|at| &all[at].session);
            let is_left_out = self.decoding.order != Some(Order::Ignore)
                && (&first.subject, &first.protocol) == (&later.subject, &later.protocol);
            let [original, copy] = both.map(|at| all[at].found.path.display().to_string());
            repeated.push(Warning::RecordingRepeated { original, copy, is_left_out });
            left_out.extend(is_left_out.then_some(both[1]));
        }
        warnings.splice(..0, repeated);
        for copy in left_out.into_iter().rev() {
            all.remove(copy);
        }
    }

    /// Where the classes are whole recordings, the channels that only some of them can use. A reference
    /// or a region's average would otherwise differ with the class.
    fn channels_that_tell_the_class(&self, all: &[Read<'_>]) -> Vec<String> {
        let mut listed =
            all.iter().flat_map(|own| &own.session.shared).flat_map(|own| own.values());
        let are_mixed =
            self.preprocess.reference.is_some() || listed.any(|region| region.len() > 1);
        let whole = all.iter().filter(|own| is_one_class(&own.session, &self.decoding)).count();
        if !are_mixed
            || 2 * whole <= all.len()
            || all.iter().any(|own| own.session.shared.is_none())
        {
            return Vec::new();
        }
        let lacking = all.iter().flat_map(|own| {
            [Omission::Bad, Omission::Absent].map(|cause| own.left_out.get(&cause))
        });
        Vec::from_iter(BTreeSet::from_iter(lacking.flatten().flatten().cloned()))
    }

    /// At least one recording. None of them uses the `spoiled` channels.
    fn read_all(
        &self,
        folder: &Path,
        spoiled: &[String],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Read<'_>>> {
        let (mut all, mut files) = (Vec::<Read<'_>>::new(), HashMap::<_, Vec<usize>>::new());
        let (mut filter, mut seen) = (Filter::new(&self.filter), Seen::default());
        // Where each channel is a region, those of a connection keep the study's spelling.
        seen.names.extend(self.connections.iter().flatten().flatten().cloned());
        seen.spoiled = spoiled.to_vec();
        for entry in &self.recordings {
            for mut found in entry.find(folder, warnings)? {
                // File names differ in letter case by accident, and subjects must not.
                let is_alike = |own: &&Read<'_>| {
                    own.found.is_one_of_many
                        && own.found.subject.eq_ignore_ascii_case(&found.subject)
                };
                if let Some(earlier) = all.iter().find(is_alike).filter(|_| found.is_one_of_many) {
                    found.subject.clone_from(&earlier.found.subject);
                }
                let (index, subject) = (all.len(), found.subject.clone());
                let read = self.read(folder, found, (&mut filter, &mut seen), warnings);
                let Some(read) = read.map_err(|error| error.in_session(index, &subject))? else {
                    continue;
                };
                let same = files.entry(read.found.identity(folder)).or_default();
                if same.iter().any(|&other| share_a_channel(&read.session, &all[other].session)) {
                    let needed =
                        "listed once, or its trials would be tested against their own copies";
                    return Err(Error::invalid("a recording", read.found.path.display(), needed));
                }
                same.push(index);
                all.push(read);
            }
        }
        filter.check()?;
        if all.is_empty() {
            let cause = warnings.first().map(|first| format!("; {first}")).unwrap_or_default();
            return Err(Error::invalid(
                "the number of recordings",
                0,
                format!("at least 1{cause}"),
            ));
        }
        seen.check()?;
        self.note_absent_channels(&mut all);
        Ok(all)
    }

    /// Where each channel is a region, only all recordings together tell what one of them lacks.
    fn note_absent_channels(&self, all: &mut [Read<'_>]) {
        let has_one_each = |own: &&mut Read<'_>| {
            matches!(
                own.found.entry.regions.as_ref().or(self.regions.as_ref()),
                Some(Regions::Channels)
            )
        };
        let all = Vec::from_iter(all.iter_mut().filter(has_one_each));
        let names = |own: &Read<'_>| {
            BTreeSet::from_iter(own.session.shared.iter().flat_map(|own| own.keys().cloned()))
        };
        let every = BTreeSet::from_iter(all.iter().flat_map(|own| names(own)));
        for own in all {
            let absent = Vec::from_iter(every.difference(&names(own)).cloned());
            own.left_out.extend((!absent.is_empty()).then_some((Omission::Absent, absent)));
        }
    }

    /// Tables differ in letter case, so a row's protocol takes the spelling of `[decoding]` or its first.
    fn spell_protocols_alike(&self, sessions: &mut [Session]) {
        let pair = self.decoding.transfer.iter().flat_map(|own| [&own.train, &own.test]);
        let named = self.decoding.protocols.iter().flatten().chain(pair);
        let mut spellings: HashMap<_, _> =
            named.map(|name| (name.to_lowercase(), name.clone())).collect();
        for protocol in sessions
            .iter_mut()
            .flat_map(|own| &mut own.trials)
            .filter_map(|own| own.protocol.as_mut())
        {
            protocol.clone_from(
                spellings.entry(protocol.to_lowercase()).or_insert_with(|| protocol.clone()),
            );
        }
    }

    fn electome(&self, bands: Bands, known: impl Fn(&String) -> bool) -> Result<Electome> {
        let mut electome = self.features.electome(bands, &self.phases)?;
        if let Some(baseline) = &self.baseline {
            electome = electome.with_baseline(baseline)?;
        }
        let Some(connections) = &self.connections else { return Ok(electome) };
        let mut pairs = Vec::new();
        for connection in connections {
            match &connection[..] {
                [a, b] if known(a) && known(b) => pairs.push((a.as_str(), b.as_str())),
                _ => {
                    let needed = "two regions that the recordings list";
                    return Err(Error::invalid("a connection", format!("{connection:?}"), needed));
                }
            }
        }
        Ok(electome.with_connections(pairs)?)
    }
}

/// Of the first recording that is sampled much faster than the bands need.
fn oversampling(sessions: &[Session], plans: &[LoadPlan], bands: &Bands) -> Option<Warning> {
    let highest = bands.iter().map(|(_, band)| band.high()).reduce(f64::max)?;
    plans.iter().enumerate().find_map(|(session, plan)| {
        let warning = Resampling::advice(plan.rate(), highest)?;
        Some(Warning::Recording { subject: sessions[session].subject.clone(), session, warning })
    })
}

fn share_a_channel(first: &Session, second: &Session) -> bool {
    let shares = |(region, own): (&String, &Vec<Channel>)| {
        second.regions.get(region).is_some_and(|theirs| own.iter().any(|c| theirs.contains(c)))
    };
    first.regions.iter().any(shares)
}

/// `table` with each key spelled as its phase is.
fn by_phase<T: Clone>(
    table: &BTreeMap<String, T>,
    phases: &[String],
    argument: &'static str,
) -> Result<BTreeMap<String, T>> {
    let respelled = |(name, value): (&String, &T)| {
        let alike = || {
            phases
                .iter()
                .find(|own| own.to_lowercase() == name.to_lowercase() && !table.contains_key(*own))
        };
        match phases.iter().find(|own| *own == name).or_else(alike) {
            Some(phase) => Ok((phase.clone(), value.clone())),
            None => Err(Error::invalid(
                argument,
                format!("{name:?}"),
                format!("one of the phases {phases:?}"),
            )),
        }
    };
    table.iter().map(respelled).collect()
}
