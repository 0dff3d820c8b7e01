//! From a table of saccades to the usable trials.

use std::path::Path;

use anyhow::{Result, bail};
use serde::Serialize;
use workmem::behavior::race::ExclusionReason;
use workmem::io::Table;

use crate::commands::fit::columns::Columns;
use crate::reading;

const ROLES: [&str; 7] = ["rt", "error", "subject", "visit", "condition", "age", "target"];

#[derive(Clone, Serialize)]
pub(super) struct Exclusion {
    pub(super) line: usize,
    pub(super) reason: String,
}

impl Exclusion {
    pub(super) fn pair(&self) -> (usize, &str) {
        (self.line, &self.reason)
    }
}

/// One value per usable trial, and an account of the other rows.
#[derive(Default)]
pub(super) struct Input {
    pub(super) lines: Vec<usize>,
    pub(super) rt: Vec<f64>,
    pub(super) error: Vec<f64>,
    /// Subject, visit and condition.
    pub(super) groups: Vec<[Option<String>; 3]>,
    pub(super) ages: Option<Vec<f64>>,
    pub(super) targets: Option<Vec<String>>,
    pub(super) exclusions: Vec<Exclusion>,
    pub(super) warnings: Vec<String>,
}

impl Input {
    pub(super) fn read(
        path: &Path,
        sheet: Option<&str>,
        renamed: &[(String, String)],
        use_age: bool,
        use_target: bool,
    ) -> Result<Self> {
        let (table, warnings) = reading::table(path, sheet)?;
        let columns = Columns::new(&table, &ROLES, renamed)?;
        let rt = columns.required("rt", Table::numbers)?;
        let error = columns.required("error", Table::numbers)?;
        let ages = if use_age { columns.optional("age", Table::numbers)? } else { None };
        let names = |role| columns.optional(role, Table::names);
        let (subjects, visits) = (names("subject")?, names("visit")?);
        let conditions = names("condition")?;
        let targets = if use_target { names("target")? } else { None };

        let mut input = Self { warnings, ..Self::default() };
        let mut add = |row: usize, line: usize| -> Result<(), String> {
            let (rt, error) = (present(&rt, row, "rt")?, present(&error, row, "error")?);
            if rt <= 0.0 {
                return Err(ExclusionReason::NonPositiveRt.to_string());
            }
            let age = ages.as_ref().map(|ages| present(ages, row, "age")).transpose()?;
            let name = |column: &Option<Vec<Option<String>>>, role| {
                column.as_ref().map(|column| present(column, row, role)).transpose()
            };
            let target = name(&targets, "target")?;
            input.groups.push([
                name(&subjects, "subject")?,
                name(&visits, "visit")?,
                name(&conditions, "condition")?,
            ]);
            input.lines.push(line);
            input.rt.push(rt);
            input.error.push(error);
            if let Some(age) = age {
                input.ages.get_or_insert_default().push(age);
            }
            if let Some(target) = target {
                input.targets.get_or_insert_default().push(target);
            }
            Ok(())
        };
        let excluded = |(row, line)| add(row, line).err().map(|reason| Exclusion { line, reason });
        input.exclusions = table.lines().into_iter().enumerate().filter_map(excluded).collect();

        let path = path.display();
        if let ([], [Exclusion { line, reason }, ..]) = (&input.rt[..], &input.exclusions[..]) {
            bail!("{path}: no row is usable; on line {line}, {reason}");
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

fn present<T: Clone>(column: &[Option<T>], row: usize, role: &str) -> Result<T, String> {
    column[row].clone().ok_or_else(|| format!("the {role} is missing"))
}
