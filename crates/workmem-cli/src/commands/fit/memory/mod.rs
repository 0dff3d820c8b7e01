//! `workmem fit memory`.

mod input;
mod output;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;
use workmem::Seed;
use workmem::behavior::memory::{
    Fitter, GroupComparison, Intervals, Near, Trials, Variant, compare_subjects,
};
use workmem::report::{MemoryReport, Provenance};

use self::input::{CODING, EVERYONE, Failure, Input, Subject};
use self::output::{Fitted, Output};
use super::tables::{Tables, note_exclusions};
use crate::job::Folder;
use crate::{Shared, console};

const LEVEL: f64 = 0.95;

#[derive(Debug, Args)]
pub(crate) struct Memory {
    #[command(flatten)]
    tables: Tables,
    /// Free besides memory noise and threshold: 1 nothing, 2 lapse, 3 memory loss, 4 decision
    /// noise, 5 lapse and memory loss, 6 all three [default: compare all six]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=6))]
    variant: Option<u8>,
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
        let mut input = Input::read(&self.tables, !self.ignore_rt)?;
        let folder = self.out.as_deref().map(Folder::claim).transpose()?;
        self.describe(&input);
        let pooled = Some(input.subjects.len()).filter(|&subjects| self.pool && subjects > 0);
        if pooled.is_some() {
            input.subjects = vec![pool(&input.subjects)?];
        }
        let fitters = match self.variant {
            Some(number) => vec![Fitter::new(Variant::numbered(number.into())?)],
            None => Variant::ALL.map(Fitter::new).to_vec(),
        };
        let (seed, progress) = (Seed::new(shared.seed), console::progress_bar());
        let trials: Vec<_> = input.subjects.iter().map(|subject| subject.trials.clone()).collect();
        let comparison = compare_subjects(&fitters, &trials, seed, &progress)?;
        for (subject, outcome) in input.subjects.iter().zip(&comparison.subjects) {
            if let Err(error) = outcome {
                let (subject, reason) = (subject.name.clone(), error.to_string());
                input.failures.push(Failure { subject, reason });
            }
        }
        if let (0, [first, ..]) = (comparison.compared, &input.failures[..]) {
            let (path, Failure { subject, reason }) = (self.tables.name(), first);
            bail!("{path}: no subject could be fitted; subject {subject}: {reason}");
        }
        let settings = self.tables.settings(json!({
            "pool": self.pool,
            "rt_exclusion": input.timed,
            "exclusion_rules": input::rules(),
            "level": LEVEL,
            "fitters": fitters,
        }));
        let names = input.subjects.iter().map(|subject| &subject.name);
        let provenance = provenance(&input, seed).with_settings(&settings)?;
        let report = MemoryReport::new(names, &trials, &fitters, &comparison, provenance)?
            .with_groups(input.subjects.iter().map(|subject| subject.group.as_ref()))?
            .with_screening(input.screening.clone())
            .with_intervals(LEVEL, &progress)?;
        let report = pooled.into_iter().try_fold(report, MemoryReport::with_pooling)?;
        drop(progress);

        let fits = fits(&input, &comparison, report.intervals())?;
        let output = Output { input: &input, fits, comparison: &comparison, seed, settings };
        console::warn(report.warnings());
        for Failure { subject, reason } in &input.failures {
            console::note(format_args!("not fitted: subject {subject}: {reason}"));
        }
        console::print(if shared.json { output.json()? } else { report.to_string() })?;
        folder.map_or(Ok(()), |folder| output.write(&folder, &report.page()))
    }

    fn describe(&self, input: &Input) {
        console::note(format_args!("Response coding: {CODING}."));
        console::note(match (input.timed, self.ignore_rt) {
            (true, _) => "Excluding response times up to 0.2 s or above a subject's mean + 4 SD.",
            (_, true) => "With --ignore-rt, no trial is excluded by response time.",
            _ => "There is no rt column, so no trial is excluded by response time.",
        });
        note_exclusions(input.exclusions.iter().map(|row| (row.reason, &row.place)));
    }
}

fn provenance(input: &Input, seed: Seed) -> Provenance {
    let provenance = Provenance::new(seed).with_warnings(&input.warnings);
    if input.named {
        return provenance;
    }
    provenance.with_preparation(
        "The table named no subjects, so its rows counted as one subject per group, or as one in all.",
    )
}

fn fits<'a>(
    input: &'a Input,
    comparison: &'a GroupComparison,
    intervals: &'a [Intervals],
) -> Result<Vec<Fitted<'a>>> {
    let mut fits = Vec::new();
    for (subject, outcome) in input.subjects.iter().zip(&comparison.subjects) {
        for fit in outcome.iter().flat_map(|own| &own.fits) {
            let rates = subject.trials.rates(&fit.parameters, Near::Smallest)?;
            fits.push(Fitted { subject, fit, intervals: &intervals[fits.len()], rates });
        }
    }
    Ok(fits)
}

fn pool(subjects: &[Subject]) -> Result<Subject> {
    let all = || subjects.iter().map(|subject| &subject.trials);
    let trials = Trials::new(
        all().flat_map(Trials::delays).copied(),
        all().flat_map(Trials::distances).copied(),
        all().flat_map(Trials::different).copied(),
    )?;
    Ok(Subject { name: EVERYONE.into(), group: None, trials })
}
