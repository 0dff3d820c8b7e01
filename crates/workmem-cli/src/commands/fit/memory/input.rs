//! From a table of choices to each subject's screened trials.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use serde::Serialize;
use workmem::behavior::memory::{Design, ExclusionReason, ExclusionRules, Trials};
use workmem::io::Table;
use workmem::report::Screening;

use crate::commands::fit::tables::{Kind, Place, Role, Rows, Tables};

pub(super) const CODING: &str = "\"different\" or 1 means different; \"same\" or 0 means same";
const ROLES: [Role; 6] = [
    ("delay", Kind::Time),
    ("distance", Kind::Angle),
    ("response", Kind::Plain),
    ("subject", Kind::Plain),
    ("group", Kind::Plain),
    ("rt", Kind::Time),
];
/// The name of the one subject of a pooled table.
pub(super) const EVERYONE: &str = "all";

pub(super) struct Subject {
    pub(super) name: String,
    pub(super) group: Option<String>,
    pub(super) trials: Trials,
}

#[derive(Serialize)]
pub(super) struct Exclusion {
    pub(super) subject: String,
    #[serde(flatten)]
    pub(super) place: Place,
    pub(super) reason: ExclusionReason,
}

#[derive(Serialize)]
pub(super) struct Failure {
    pub(super) subject: String,
    pub(super) reason: String,
}

/// The usable subjects in the table's order, and an account of everything else.
pub(super) struct Input {
    pub(super) subjects: Vec<Subject>,
    /// Whether the table has a subject column.
    pub(super) named: bool,
    pub(super) timed: bool,
    pub(super) exclusions: Vec<Exclusion>,
    pub(super) failures: Vec<Failure>,
    /// The table's. The screening has those of its subjects.
    pub(super) warnings: Vec<String>,
    pub(super) screening: Screening,
}

struct Row {
    place: Place,
    group: Option<String>,
    delay: Option<f64>,
    distance: Option<f64>,
    response: Option<String>,
    time: Option<f64>,
}

impl Input {
    pub(super) fn read(tables: &Tables, use_times: bool) -> Result<Self> {
        let rows = Rows::read(tables, &ROLES)?;
        let (delays, distances) =
            (rows.required_numbers("delay")?, rows.required_numbers("distance")?);
        let responses = rows.required_names("response")?;
        let (names, groups) = (rows.names("subject")?, rows.names("group")?);
        let times = if use_times { rows.numbers("rt")? } else { None };
        let warnings = rows.warnings(0..rows.places.len());

        let screening = if times.is_some() { Screening::timed } else { Screening::untimed };
        let mut input = Self {
            subjects: Vec::new(),
            named: names.is_some(),
            timed: times.is_some(),
            exclusions: Vec::new(),
            failures: Vec::new(),
            warnings,
            screening: screening(&rules())?,
        };
        if !input.named {
            input.warnings.push(
                "there is no subject column, so all rows are fitted together; \
                 name one with --column subject=NAME"
                    .into(),
            );
        }
        let (mut subjects, mut places) = (Vec::<(String, Vec<Row>)>::new(), HashMap::new());
        for (index, place) in rows.places.iter().enumerate() {
            let name = names.as_ref().map_or(Ok(EVERYONE.into()), |names| names.present(index));
            let name = name.ok().with_context(|| format!("{place} has no subject; fill it in"))?;
            let group = groups.as_ref().and_then(|groups| groups.present(index).ok());
            // Groups often number their subjects from 1 again.
            let at = *places.entry((name.clone(), group.clone())).or_insert(subjects.len());
            if at == subjects.len() {
                subjects.push((name, Vec::new()));
            }
            subjects[at].1.push(Row {
                place: place.clone(),
                group,
                delay: delays.get(index).map_err(anyhow::Error::msg)?,
                distance: distances.get(index).map_err(anyhow::Error::msg)?,
                response: responses
                    .get(index)
                    .map_err(anyhow::Error::msg)?
                    .map(|text| Table::label(&text)),
                time: times.as_ref().and_then(|times| times.get(index).ok().flatten()),
            });
        }
        for (name, rows) in &subjects {
            let shared = subjects.iter().filter(|(other, _)| other == name).count() > 1;
            let name = match &rows[0].group {
                Some(group) if shared => format!("{group}/{name}"),
                _ => name.clone(),
            };
            match input.screen(&name, rows) {
                Ok(trials) => {
                    input.subjects.push(Subject { name, group: rows[0].group.clone(), trials });
                }
                Err(error) => {
                    let reason = format!("{error:#}");
                    input.screening.leave_out(&name, &reason);
                    input.failures.push(Failure { subject: name, reason });
                }
            }
        }
        Ok(input)
    }

    fn screen(&mut self, name: &str, rows: &[Row]) -> Result<Trials> {
        let (mut delays, mut distances, mut answers) = (Vec::new(), Vec::new(), Vec::new());
        for row in rows {
            let (delay, distance, answer) = row.parse().with_context(|| row.place.to_string())?;
            delays.push(delay);
            distances.push(distance);
            answers.push(answer);
        }
        let times: Vec<_> = rows.iter().map(|row| row.time).collect();
        let known = times.iter().flatten();
        ensure!(
            2 * known.clone().filter(|&&time| time > 60.0).count() <= known.count(),
            "most response times are above 60; give them in seconds, or pass --ignore-rt"
        );
        let design = Design::new(delays, distances)?;
        let screened = rules().apply(&design, &answers, Some(&times))?;
        self.exclusions.extend(screened.exclusions.iter().map(|&(index, reason)| Exclusion {
            subject: name.into(),
            place: rows[index].place.clone(),
            reason,
        }));
        let lines: Vec<_> = rows.iter().map(|row| row.place.line).collect();
        self.screening.add(name, &screened, Some(&lines))?;
        screened.trials.context("every trial was excluded")
    }
}

pub(super) fn rules() -> ExclusionRules {
    ExclusionRules::monov()
}

impl Row {
    fn parse(&self) -> Result<(f64, f64, Option<bool>)> {
        let delay = self.delay.context("the delay is missing; fill it in or remove the row")?;
        ensure!(delay > 0.0, "the delay is {delay}, but must be above 0 seconds");
        let distance =
            self.distance.context("the distance is missing; fill it in or remove the row")?;
        ensure!(distance >= 0.0, "the distance is {distance}; give its absolute value");
        let different = match self.response.as_deref() {
            None => None,
            Some("different" | "1") => Some(true),
            Some("same" | "0") => Some(false),
            Some(other) => bail!(
                "the response is {other:?}, but must be same, different, 0 or 1; \
                 leave it empty to exclude the trial"
            ),
        };
        Ok((delay, distance, different))
    }
}
