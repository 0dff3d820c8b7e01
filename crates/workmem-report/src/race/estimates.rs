//! The tables of parameters: the fit's, its rival peaks', and those of separate fits.

use workmem_behavior::race::LikelihoodFit;

use super::RaceReport;
use super::evidence::Evidence;
use crate::page::{Body, Table};
use crate::words::{short, yes_or_no};

/// What the separate fits are compared on. The others are in their results.
pub(super) const SEPARATE: [&str; 5] =
    ["noise", "threshold_width", "gain_width", "non_decision_time", "contaminant_share"];

/// Empty where there is none.
pub(super) fn interval(low: Option<f64>, high: Option<f64>) -> String {
    low.zip(high)
        .map(|(low, high)| format!("{} to {}", short(low), short(high)))
        .unwrap_or_default()
}

/// A separate fit's value of one parameter, with its interval.
pub(super) fn cell(fit: &LikelihoodFit, name: &str) -> String {
    match fit.estimates().into_iter().find(|&(own, _)| own == name) {
        None => String::new(),
        Some((_, own)) if own.low.is_none() => short(own.value),
        Some((_, own)) => format!("{} ({})", short(own.value), interval(own.low, own.high)),
    }
}

impl RaceReport {
    pub(super) fn estimates(&self, body: &mut Body) {
        body.heading("Parameters");
        let race = self.evidence.race();
        let mut note = format!(
            "The noise and the full widths are in the model's units, in which the mean threshold \
             is {} and the mean gain {}.",
            race.mean_threshold(),
            race.mean_gain()
        );
        if let Some(reference) = self.evidence.reference_age() {
            note += &format!(" The widths hold at age {reference:.2}; slopes are per unit of age.");
        }
        if self.evidence.has_real_units() {
            note += " The scales, the non-decision time and the parameters of the error are in the \
                     units of the fitted data.";
        }
        let parameters = self.evidence.parameters();
        if parameters[0].low.is_some() {
            note += " Trust the intervals over the standard errors, which describe one peak only.";
        }
        body.table(
            Table::new("Estimates", &parameters)
                .text("Parameter", |parameter| parameter.name)
                .number("Estimate", |parameter| short(parameter.value))
                .number("Standard error", |own| own.standard_error.map_or("none".into(), short))
                .number("95 % interval", |own| interval(own.low, own.high))
                .text("Determined", |parameter| parameter.determined.map_or("", yes_or_no))
                .with_note(note),
        );
        self.rivals(body);
    }

    fn rivals(&self, body: &mut Body) {
        let Evidence::Likelihood(fit) = &self.evidence else { return };
        if fit.rivals.is_empty() {
            return;
        }
        let parameters = fit.estimates();
        let mut table = Table::new("Rival peaks", &parameters)
            .text("Parameter", |(name, _)| name)
            .number("Highest peak", |(_, own)| short(own.value));
        for rival in &fit.rivals {
            let title = format!("{:.2} nats lower", fit.log_likelihood - rival.log_likelihood);
            let value = |name: &str| rival.values.get(name).copied().map(short).unwrap_or_default();
            table = table.number(&title, move |(name, _)| value(name));
        }
        body.table(table.with_note("The data hardly tell these sets of values apart."));
    }

    pub(super) fn separate_section(&self, body: &mut Body) {
        let Some((by, fits)) = &self.separate else { return };
        body.heading(&format!("Each {by} alone"));
        let mut table = Table::new("Separate fits", fits)
            .text(by, |(name, _)| name)
            .number("Trials", |(_, fit)| fit.trials);
        for name in SEPARATE {
            table = table.number(&name.replace('_', " "), move |(_, fit)| cell(fit, name));
        }
        body.table(
            table.with_note("Any 95 % intervals are in brackets. The widths do not depend on age."),
        );
        let warned =
            fits.iter().flat_map(|(name, fit)| fit.warnings.iter().map(move |own| (name, own)));
        body.table(
            Table::new("Warnings of the separate fits", &Vec::from_iter(warned))
                .text(by, |(name, _)| name)
                .text("Warning", |(_, warning)| warning),
        );
    }
}
