//! How a study file chose its recordings, trials and times, in sentences for a methods section.

use super::Keys;
use crate::{LoadPlan, Session};

impl Keys {
    pub(super) fn selection(&self, sessions: &[Session], plans: &[LoadPlan]) -> Vec<String> {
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
                rows => format!(", which left out {rows} rows of the tables"),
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
