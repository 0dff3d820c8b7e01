//! Single trials in a report: where they stand in the user's tables, and which are contaminants.

use workmem_behavior::race::Contaminant;

use super::RaceReport;
use super::evidence::Evidence;
use crate::page::{Body, Table};
use crate::words::{count, first_few};

/// A line of a table, or else a trial's index.
#[derive(Debug, Clone)]
pub(super) struct Place {
    pub(super) file: Option<String>,
    pub(super) number: usize,
}

impl Place {
    pub(super) fn new(file: Option<&str>, number: usize) -> Self {
        Self { file: file.map(String::from), number }
    }

    pub(super) fn file(&self) -> &str {
        self.file.as_deref().unwrap_or_default()
    }
}

impl RaceReport {
    /// `None` if the fit had no term for them.
    fn contaminants(&self) -> Option<Vec<(Place, Contaminant)>> {
        let Evidence::Likelihood(fit) = &self.evidence else { return None };
        let place = |trial: usize| self.rows.get(trial).cloned().unwrap_or(Place::new(None, trial));
        let placed = fit.contaminants.iter().map(|own| (place(own.trial), *own));
        fit.contaminant_share.map(|_| placed.collect())
    }

    pub(super) fn contaminant_sentence(&self) -> Option<String> {
        let noun = if self.rows.is_empty() { "index" } else { "line" };
        let name = |(place, _): &(Place, _)| match &place.file {
            Some(file) => format!("{noun} {} of {file}", place.number),
            None => format!("{noun} {}", place.number),
        };
        Some(match &Vec::from_iter(self.contaminants()?.iter().map(name))[..] {
            [] => "No trial is likely to be a contaminant.".into(),
            all => format!(
                "Probable contaminants: {} ({}).",
                count(all.len(), "trial"),
                first_few(all, 10)
            ),
        })
    }

    pub(super) fn contaminant_section(&self, body: &mut Body) {
        let Some(trials) = self.contaminants().filter(|trials| !trials.is_empty()) else { return };
        body.heading("Contaminants");
        body.table(
            Table::new("Probable contaminants", &trials)
                .text("File", |(place, _)| place.file())
                .number(if self.rows.is_empty() { "Trial, from 0" } else { "Line" }, |own| own.0.number)
                .number("Probability", |(_, own)| format!("{:.2}", own.probability))
                .with_note(
                    "These trials more likely than not did not come from the race. They stay in the \
                     fit, where they hardly move the race's parameters.",
                ),
        );
    }
}
