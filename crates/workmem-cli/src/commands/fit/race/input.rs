//! From a table of saccades to the usable trials.

use anyhow::{Result, bail};
use serde::Serialize;
use workmem::behavior::race::ExclusionReason;

use crate::commands::fit::tables::{Column, Kind, Place, Role, Rows, Tables};

const ROLES: [Role; 7] = [
    ("rt", Kind::Time),
    ("error", Kind::Angle),
    ("subject", Kind::Plain),
    ("visit", Kind::Plain),
    ("condition", Kind::Plain),
    ("age", Kind::Plain),
    ("target", Kind::Plain),
];

#[derive(Clone, Serialize)]
pub(super) struct Exclusion {
    #[serde(flatten)]
    pub(super) place: Place,
    pub(super) reason: String,
}

impl Exclusion {
    pub(super) fn pair(&self) -> (usize, &str) {
        (self.place.line, &self.reason)
    }
}

/// One value per usable trial, and an account of the other rows.
#[derive(Default)]
pub(super) struct Input {
    pub(super) places: Vec<Place>,
    pub(super) rt: Vec<f64>,
    pub(super) error: Vec<f64>,
    /// Subject, visit and condition.
    pub(super) groups: Vec<[Option<String>; 3]>,
    pub(super) ages: Option<Vec<f64>>,
    pub(super) targets: Option<Vec<String>>,
    pub(super) exclusions: Vec<Exclusion>,
    pub(super) warnings: Vec<String>,
    /// What `--where` did.
    pub(super) selection: Option<String>,
}

impl Input {
    pub(super) fn read(tables: &Tables, use_age: bool, use_target: bool) -> Result<Self> {
        let rows = Rows::read(tables, &ROLES)?;
        let (rt, error) = (rows.required_numbers("rt")?, rows.required_numbers("error")?);
        let ages = if use_age { rows.numbers("age")? } else { None };
        let (subjects, visits) = (rows.names("subject")?, rows.names("visit")?);
        let conditions = rows.names("condition")?;
        let targets = if use_target { rows.names("target")? } else { None };

        let mut input = Self { selection: rows.selection(), ..Self::default() };
        let mut used = Vec::new();
        let mut add = |row: usize, place: &Place| -> Result<(), String> {
            let (rt, error) = (rt.present(row)?, error.present(row)?);
            if rt <= 0.0 {
                return Err(ExclusionReason::NonPositiveRt.to_string());
            }
            let age = ages.as_ref().map(|ages| ages.present(row)).transpose()?;
            let name = |column: &Option<Column<String>>| {
                column.as_ref().map(|column| column.present(row)).transpose()
            };
            let target = name(&targets)?;
            input.groups.push([name(&subjects)?, name(&visits)?, name(&conditions)?]);
            used.push(row);
            input.places.push(place.clone());
            input.rt.push(rt);
            input.error.push(tables.period.map_or(error, |period| period.wrap(error)));
            if let Some(age) = age {
                input.ages.get_or_insert_default().push(age);
            }
            if let Some(target) = target {
                input.targets.get_or_insert_default().push(target);
            }
            Ok(())
        };
        let excluded = |(row, place): (usize, &Place)| {
            add(row, place).err().map(|reason| Exclusion { place: place.clone(), reason })
        };
        input.exclusions = rows.places.iter().enumerate().filter_map(excluded).collect();
        input.warnings = rows.warnings(used);

        let path = tables.name();
        if let ([], [Exclusion { place, reason }, ..]) = (&input.rt[..], &input.exclusions[..]) {
            bail!("{path}: no row is usable; on {place}, {reason}");
        }
        if input.ages.as_ref().is_some_and(|ages| ages.iter().all(|&age| age == ages[0])) {
            bail!(
                "{path}: all trials have the same age, so no slope can be fitted; use --ignore-age"
            );
        }
        Ok(input)
    }

    /// Those of subject, visit and condition that the table has.
    pub(super) fn grouping(&self) -> Vec<&'static str> {
        let named = ["subject", "visit", "condition"].into_iter().zip(&self.groups[0]);
        named.filter(|(_, name)| name.is_some()).map(|(role, _)| role).collect()
    }

    /// Which rows were usable, as a sentence for the methods.
    pub(super) fn requirements(&self) -> String {
        let mut needed = [vec!["response time", "error"], self.grouping()].concat();
        needed.extend(self.ages.as_ref().map(|_| "age"));
        needed.extend(self.targets.as_ref().map(|_| "target"));
        let (most, last) = needed.split_at(needed.len() - 1);
        let (most, last) = (most.join(", "), last[0]);
        format!(
            "Trials needed a value for each of {most} and {last}, and a positive response time."
        )
    }
}
