//! From the tables' rows to each subject's trials, as they were logged.

use std::collections::HashMap;

use anyhow::Result;

use super::responses::{Coding, Response};
use crate::commands::fit::tables::{Column, Kind, Place, Role, Rows, Tables};

pub(super) const ROLES: [Role; 9] = [
    ("delay", Kind::Time),
    ("distance", Kind::Angle),
    ("sample", Kind::Angle),
    ("test", Kind::Angle),
    ("response", Kind::Plain),
    ("subject", Kind::Plain),
    ("group", Kind::Plain),
    ("condition", Kind::Plain),
    ("rt", Kind::Time),
];
/// The name of the one subject of a pooled table.
pub(super) const EVERYONE: &str = "all";

/// Whose trials one fit is of.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub(super) name: String,
    pub(super) group: Option<String>,
    /// The value of the `--by` column.
    pub(super) condition: Option<String>,
}

pub(super) struct Trial {
    pub(super) row: usize,
    pub(super) place: Place,
    pub(super) delay: f64,
    /// Test minus sample, the short way round.
    pub(super) difference: f64,
    pub(super) response: Response,
    pub(super) time: Option<f64>,
    /// The value of the `condition` role, whatever `--by` names.
    pub(super) condition: Option<String>,
}

/// A row that is no trial.
pub(super) struct Unusable {
    pub(super) subject: String,
    pub(super) place: Place,
    pub(super) reason: String,
}

/// In the order of the tables.
pub(super) struct Sessions {
    pub(super) trials: Vec<(Identity, Vec<Trial>)>,
    pub(super) unusable: Vec<Unusable>,
    /// Those of whom no row is a trial, with the first such row's place and fault.
    pub(super) empty: Vec<(Identity, String)>,
    /// Whether the subjects have names.
    pub(super) named: bool,
    pub(super) timed: bool,
    /// The names that occur in several groups.
    pub(super) shared_names: Vec<String>,
}

struct Columns {
    delays: Column<f64>,
    /// The distances, or the tests if there are samples.
    angles: Column<f64>,
    samples: Option<Column<f64>>,
    responses: Column<String>,
    times: Option<Column<f64>>,
    subjects: Option<Column<String>>,
    groups: Option<Column<String>>,
    conditions: Option<Column<String>>,
    by: Option<Column<String>>,
}

impl Sessions {
    pub(super) fn read(
        (tables, rows): (&Tables, &Rows),
        coding: &Coding,
        by: Option<&str>,
        use_times: bool,
    ) -> Result<Self> {
        let columns = Columns::read(rows, by, use_times)?;
        let (people, shared_names) = columns.people(rows.places.len());
        let mut sessions = Self {
            trials: Vec::new(),
            unusable: Vec::new(),
            empty: Vec::new(),
            named: columns.subjects.is_some(),
            timed: columns.times.is_some(),
            shared_names,
        };
        let (mut indices, mut faults) = (HashMap::new(), Vec::<(Identity, String)>::new());
        for (row, (place, person)) in rows.places.iter().zip(people).enumerate() {
            let subject = person.as_ref().map(|own| own.name.clone()).unwrap_or_default();
            let identity = person.and_then(|person| {
                let condition = columns.by.as_ref().map(|by| by.present(row)).transpose()?;
                Ok(Identity { condition, ..person })
            });
            let reason = match (identity, columns.trial(row, place, tables, coding)) {
                (Ok(identity), Ok(trial)) => {
                    let index = *indices.entry(identity).or_insert_with_key(|identity| {
                        sessions.trials.push((identity.clone(), Vec::new()));
                        sessions.trials.len() - 1
                    });
                    sessions.trials[index].1.push(trial);
                    continue;
                }
                (Ok(identity), Err(reason)) => {
                    if faults.iter().all(|(known, _)| *known != identity) {
                        faults.push((identity, format!("{place}: {reason}")));
                    }
                    reason
                }
                (Err(reason), _) => reason,
            };
            sessions.unusable.push(Unusable { subject, place: place.clone(), reason });
        }
        sessions.empty = faults.into_iter().filter(|(own, _)| !indices.contains_key(own)).collect();
        Ok(sessions)
    }
}

impl Columns {
    fn read(rows: &Rows, by: Option<&str>, use_times: bool) -> Result<Self> {
        let delays = rows.required_numbers("delay")?;
        let pair = ["sample", "test"];
        let from_pair = pair.iter().any(|role| rows.is_given(role)) && !rows.is_given("distance")
            || pair.iter().all(|role| rows.has(role)) && !rows.has("distance");
        Ok(Self {
            delays,
            angles: rows.required_numbers(if from_pair { "test" } else { "distance" })?,
            samples: from_pair.then(|| rows.required_numbers("sample")).transpose()?,
            responses: rows.required_names("response")?,
            times: if use_times { rows.numbers("rt")? } else { None },
            subjects: rows.names("subject")?,
            groups: rows.names("group")?,
            conditions: rows.names("condition")?,
            by: by.map(|column| rows.required_names(column)).transpose()?,
        })
    }

    /// Each row's subject and group, and the names that occur in several groups.
    fn people(&self, rows: usize) -> (Vec<Result<Identity, String>>, Vec<String>) {
        let name = |row| self.subjects.as_ref().map_or(Ok(EVERYONE.into()), |own| own.present(row));
        let group = |row| self.groups.as_ref().and_then(|groups| groups.present(row).ok());
        let (mut groups_of, mut shared) = (HashMap::<String, Vec<String>>::new(), Vec::new());
        for (name, group) in (0..rows).filter_map(|row| name(row).ok().zip(group(row))) {
            let known = groups_of.entry(name.clone()).or_default();
            if !known.contains(&group) {
                known.push(group);
                shared.extend((known.len() == 2).then_some(name));
            }
        }
        let person = |row| {
            let name = name(row)?;
            let (name, group) = match (groups_of.get(&name).map(Vec::as_slice), group(row)) {
                // A group is often written in only one of a subject's rows.
                (Some([only]), _) => (name, Some(only.clone())),
                // Groups often number their subjects from 1 again.
                (Some(_), Some(group)) => (format!("{group}/{name}"), Some(group)),
                (Some(_), None) => return Err("the group is missing".into()),
                (None, _) => (name, None),
            };
            Ok(Identity { name, group, condition: None })
        };
        ((0..rows).map(person).collect(), shared)
    }

    fn trial(
        &self,
        row: usize,
        place: &Place,
        tables: &Tables,
        coding: &Coding,
    ) -> Result<Trial, String> {
        let delay = self.delays.present(row)?;
        if delay <= 0.0 {
            return Err(format!("the delay is {}", if delay == 0.0 { "0" } else { "negative" }));
        }
        let sample = self.samples.as_ref().map_or(Ok(0.0), |samples| samples.present(row))?;
        let difference = self.angles.present(row)? - sample;
        if !difference.is_finite() {
            return Err("the distance is too large".into());
        }
        Ok(Trial {
            row,
            place: place.clone(),
            delay,
            difference: tables.period.map_or(difference, |period| period.wrap(difference)),
            response: coding.read(self.responses.get(row)?),
            time: self.times.as_ref().map_or(Ok(None), |times| times.get(row))?,
            condition: self.conditions.as_ref().and_then(|own| own.present(row).ok()),
        })
    }
}
