//! From a table of saccades to the usable trials.

use anyhow::{Result, bail};
use serde::Serialize;
use workmem::behavior;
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

const GROUPING: [&str; 3] = ["subject", "visit", "condition"];

#[derive(Clone, Serialize)]
pub(super) struct Exclusion {
    #[serde(flatten)]
    pub(super) place: Place,
    pub(super) reason: String,
}

impl Exclusion {
    pub(super) fn row(&self) -> (Option<&str>, usize, &str) {
        (self.place.file.as_deref(), self.place.line, &self.reason)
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
    /// The column of `--by`, and its values.
    pub(super) by: Option<(String, Vec<String>)>,
    /// Only the curve needs each trial's visit, condition and target.
    for_curve: bool,
    pub(super) exclusions: Vec<Exclusion>,
    pub(super) warnings: Vec<String>,
    /// What `--where` did.
    pub(super) selection: Option<String>,
}

impl Input {
    pub(super) fn read(
        tables: &Tables,
        use_age: bool,
        for_curve: bool,
        by: Option<&str>,
    ) -> Result<Self> {
        let rows = Rows::read(tables, &ROLES)?;
        let (rt, error) = (rows.required_numbers("rt")?, rows.required_numbers("error")?);
        let ages = if use_age { rows.numbers("age")? } else { None };
        let (subjects, visits) = (rows.names("subject")?, rows.names("visit")?);
        let conditions = rows.names("condition")?;
        let targets = if for_curve { rows.names("target")? } else { None };
        let parts = by.map(|column| rows.required_names(column)).transpose()?;

        let by = by.map(|column| (column.to_owned(), Vec::new()));
        let mut input = Self { selection: rows.selection(), by, for_curve, ..Self::default() };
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
            let if_needed =
                |column| name(column).or_else(|why| if for_curve { Err(why) } else { Ok(None) });
            let (target, part) = (name(&targets)?, name(&parts)?);
            input.groups.push([name(&subjects)?, if_needed(&visits)?, if_needed(&conditions)?]);
            if let Some((_, values)) = &mut input.by {
                values.extend(part);
            }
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
        if input.ages.take_if(|ages| ages.iter().all(|&age| age == ages[0])).is_some() {
            input.warnings.push("all trials have the same age, so the widths are constant".into());
        }
        Ok(input)
    }

    /// Those of subject, visit and condition that every trial needed.
    pub(super) fn grouping(&self) -> Vec<&'static str> {
        let named = GROUPING.into_iter().zip(&self.groups[0]).filter(|(_, name)| name.is_some());
        named.map(|(role, _)| role).filter(|&role| self.for_curve || role == "subject").collect()
    }

    /// Whether the trials differ in their subject, visit or condition.
    pub(super) fn has_several(&self, role: &str) -> bool {
        GROUPING.iter().position(|&own| own == role).is_some_and(|index| {
            let mut names = self.groups.iter().filter_map(|group| group[index].as_ref());
            names.next().is_some_and(|first| names.any(|name| name != first))
        })
    }

    pub(super) fn subjects(&self, trials: &[usize]) -> Vec<&str> {
        trials.iter().map(|&trial| self.groups[trial][0].as_deref().unwrap_or_default()).collect()
    }

    /// Names the line, if a fit of these `trials` blames one of them.
    pub(super) fn locate(&self, error: behavior::Error, trials: &[usize]) -> behavior::Error {
        error.with_place(|index| format!("on {}", self.places[trials[index]]))
    }

    /// Which rows were usable, as a sentence for the methods.
    pub(super) fn requirements(&self) -> String {
        let mut needed = [vec!["response time", "error"], self.grouping()].concat();
        needed.extend(self.ages.as_ref().map(|_| "age"));
        needed.extend(self.targets.as_ref().map(|_| "target"));
        needed
            .extend(self.by.as_ref().map(|(by, _)| by.as_str()).filter(|by| !needed.contains(by)));
        let (most, last) = needed.split_at(needed.len() - 1);
        let (most, last) = (most.join(", "), last[0]);
        format!(
            "Trials needed a value for each of {most} and {last}, and a positive response time."
        )
    }
}
