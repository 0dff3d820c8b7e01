//! `workmem fit memory`.

mod advice;
mod input;
mod models;
mod output;
mod responses;
mod sessions;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;
use workmem::Seed;
use workmem::behavior::memory::{GroupComparison, Intervals, Near, compare_subjects};
use workmem::report::{MemoryReport, Provenance};

use self::input::{Failure, Input};
use self::models::Models;
use self::output::{Fitted, Output};
use self::responses::Coding;
use self::sessions::{ROLES, Sessions};
use super::tables::{Rows, Tables, note_exclusions};
use crate::job::Folder;
use crate::{Shared, console};

const LEVEL: f64 = 0.95;

#[derive(Debug, Args)]
pub(crate) struct Memory {
    #[command(flatten)]
    tables: Tables,
    #[command(flatten)]
    coding: Coding,
    #[command(flatten)]
    models: Models,
    /// Fit each subject once for each value of this column
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// Fit all subjects' trials together
    #[arg(long)]
    pool: bool,
    /// Exclude no trial by its response time
    #[arg(long)]
    ignore_rt: bool,
    /// Where to write the fits, the predicted rates and report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Memory {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        self.coding.check()?;
        let fitters = self.models.fitters()?;
        let rows = Rows::read(&self.tables, &ROLES)?;
        let by = self.by.as_deref();
        let sessions = Sessions::read((&self.tables, &rows), &self.coding, by, !self.ignore_rt)?;
        let mut input = Input::screen(&sessions, &self.coding)?;
        let folder = self.out.as_deref().map(Folder::claim).transpose()?;
        self.describe(&rows, &sessions, &input);

        let mut warnings = rows.warnings(input.subjects.iter().flat_map(|own| own.rows.clone()));
        warnings.extend(advice::of_subjects(&sessions, self.pool));
        warnings.extend(advice::of_coding(&input.subjects, &self.tables, &self.coding)?);
        let pooled = if self.pool { input.pool()? } else { None };
        warnings.extend(advice::of_conditions(&input.subjects, &self.tables));

        let (seed, progress) = (Seed::new(shared.seed), console::progress_bar());
        let trials: Vec<_> = input.subjects.iter().map(|subject| subject.trials.clone()).collect();
        let comparison = compare_subjects(&fitters, &trials, seed, &progress)?;
        for (subject, outcome) in input.subjects.iter().zip(&comparison.subjects) {
            let error = outcome.as_ref().err();
            input
                .failures
                .extend(error.map(|why| Failure::new(&subject.identity, why.to_string())));
        }
        self.check_any_fitted(&input, &comparison)?;
        warnings.extend(models::bound_warnings(&comparison));
        let settings = self.tables.settings(json!({
            "coding": self.coding,
            "by": self.by,
            "pool": self.pool,
            "rt_exclusion": sessions.timed,
            "exclusion_rules": input::rules(),
            "level": LEVEL,
            "fitters": fitters,
        }));
        let provenance = (self.preparation(&rows, &sessions).into_iter())
            .fold(Provenance::new(seed), Provenance::with_preparation)
            .with_warnings(&warnings)
            .with_settings(&settings)?;
        let who = || input.subjects.iter().map(|subject| &subject.identity);
        let names = who().map(|own| &own.name);
        let report = MemoryReport::new(names, &trials, &fitters, &comparison, provenance)?
            .with_groups(who().map(|own| own.group.as_ref()))?
            .with_conditions(who().map(|own| own.condition.as_ref()))?
            .with_screening(input.screening.clone())
            .with_intervals(LEVEL, &progress)?
            .with_group_tests();
        let report = pooled.into_iter().try_fold(report, MemoryReport::with_pooling)?;
        drop(progress);

        let output = Output {
            input: &input,
            fits: fits(&input, &comparison, report.intervals())?,
            comparison: &comparison,
            group_tests: report.group_tests(),
            coding: self.coding.meaning(),
            warnings: [&warnings, input.screening.warnings(), report.group_warnings()].concat(),
            seed,
            settings,
        };
        console::warn(report.warnings());
        for failure in &input.failures {
            let (subject, reason) = (failure.label(), &failure.reason);
            console::note(format_args!("not fitted: subject {subject}: {reason}"));
        }
        console::print(if shared.json { output.json()? } else { report.to_string() })?;
        folder.map_or(Ok(()), |folder| output.write(&folder, &report.page()))
    }

    fn check_any_fitted(&self, input: &Input, comparison: &GroupComparison) -> Result<()> {
        let path = self.tables.name();
        match (comparison.compared, &input.failures[..], &input.exclusions[..]) {
            (0, [first, ..], _) => {
                let (subject, reason) = (first.label(), &first.reason);
                bail!("{path}: no subject could be fitted; subject {subject}: {reason}")
            }
            (0, _, [first, ..]) => {
                bail!("{path}: no row is usable; on {}, {}", first.place, first.detail)
            }
            _ => Ok(()),
        }
    }

    fn describe(&self, rows: &Rows, sessions: &Sessions, input: &Input) {
        let notes = rows.selection().into_iter().chain(advice::of_files(sessions));
        notes.chain(self.models.fixed()).for_each(console::note);
        console::note(format_args!("Response coding: {}.", self.coding.meaning()));
        console::note(match (sessions.timed, self.ignore_rt) {
            (true, _) => "Excluding response times up to 0.2 s or above a subject's mean + 4 SD.",
            (_, true) => "With --ignore-rt, no trial is excluded by response time.",
            _ => "There is no rt column, so no trial is excluded by response time.",
        });
        note_exclusions(input.exclusions.iter().map(|row| (&row.detail, &row.place)));
    }

    /// What was done to the rows, as sentences for the methods.
    fn preparation(&self, rows: &Rows, sessions: &Sessions) -> Option<String> {
        let mut text = Vec::from_iter(rows.selection());
        if !sessions.named {
            let unnamed = "The table named no subjects, so its rows counted as one subject per \
                           group, or as one in all.";
            text.push(unnamed.into());
        }
        text.extend(self.tables.period.map(|period| {
            format!("Distances were taken the short way round a circle of {}°.", period.degrees())
        }));
        if sessions.trials.iter().flat_map(|(_, own)| own).any(|trial| trial.difference < 0.0) {
            text.push("Distances were taken without their sign.".into());
        }
        if self.coding.accuracy {
            text.push("Each answer was inferred from whether it was correct.".into());
        }
        text.extend(self.by.as_ref().map(|column| {
            format!("The conditions were the values of “{column}”, and each was screened apart.")
        }));
        (!text.is_empty()).then(|| text.join(" "))
    }
}

fn fits<'a>(
    input: &'a Input,
    comparison: &'a GroupComparison,
    intervals: &'a [Intervals],
) -> Result<Vec<Fitted<'a>>> {
    let mut fits = Vec::new();
    for (subject, outcome) in input.subjects.iter().zip(&comparison.subjects) {
        for fit in outcome.iter().flat_map(|own| &own.fits) {
            let rates = subject.trials.binned_rates(&fit.parameters, Near::Smallest)?;
            fits.push(Fitted { subject, fit, intervals: &intervals[fits.len()], rates });
        }
    }
    Ok(fits)
}
