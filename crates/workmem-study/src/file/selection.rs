//! How a study file chose its recordings, trials and times, in sentences for a methods section.

use std::collections::BTreeMap;

use super::Keys;
use super::rows::Omitted;
use crate::notes::first_few;
use crate::{LoadPlan, Session};

const VALUES_SHOWN: usize = 8;

impl Keys {
    /// Each value with its count. Those that may be a wanted one mistyped come first, and then the rarest.
    pub(super) fn tally<'a>(&self, omitted: impl Iterator<Item = &'a Omitted>) -> String {
        let mut counts = BTreeMap::<_, usize>::new();
        omitted.for_each(|own| *counts.entry(own).or_default() += 1);
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_cached_key(|&((name, cell), count)| {
            let is_near = |wanted: &String| {
                cell.as_ref().is_some_and(|own| own.contains(wanted) || wanted.contains(own))
            };
            (!self.filter[name].labels().iter().any(is_near), count)
        });
        let shown = counts.into_iter().map(|((name, cell), count)| match cell {
            Some(cell) => format!("{count} with {name} {cell:?}"),
            None => format!("{count} without {name}"),
        });
        first_few(&Vec::from_iter(shown), VALUES_SHOWN)
    }

    pub(super) fn selection(
        &self,
        sessions: &[Session],
        plans: &[LoadPlan],
        values: &str,
    ) -> Vec<String> {
        let mut text = Vec::new();
        if self.recordings.iter().any(|entry| entry.bids.is_some()) {
            text.push("Recordings, events and the channels' types and status were read from a BIDS folder.".into());
        }
        if !self.filter.is_empty() {
            let conditions = self
                .filter
                .iter()
                .map(|(name, own)| format!("{name} was {}", own.labels().join(" or ")));
            let omitted = match sessions.iter().map(|own| own.omitted_rows).sum() {
                0_usize => String::new(),
                rows => format!(", which left out {rows} rows of the tables ({values})"),
            };
            text.push(format!(
                "Trials were those in which {}{omitted}.",
                Vec::from_iter(conditions).join(" and ")
            ));
        }
        if let Some(seconds) =
            self.window().filter(|_| plans.iter().any(|own| own.durations().len() == 1))
        {
            text.push(format!(
                "Continuous recordings were cut into consecutive windows of {seconds} s, each taken as a \
                 trial; a shorter rest was not used."
            ));
        }
        text.extend(
            self.phases.iter().filter_map(|name| Some(self.times.get(name)?.describe(name))),
        );
        text.extend(
            self.protocol
                .as_ref()
                .map(|name| format!("Each trial's protocol was its value of {name}.")),
        );
        text
    }
}
