//! Decoding a study file, which `decode` and `demo` both do.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use serde_json::json;
use workmem::ml::Decoder;
use workmem::study::{
    Decoding, Error, Exclusion, Features, Report, Study, StudyFile, StudyOnDisk, Warning,
};
use workmem::{Seed, io, signal};

use crate::job::{Checkpoint, Folder, Identity, Job, Ranks};
use crate::results::{Results, by_cause};
use crate::{Shared, console};

/// The first line of the demo's study file.
pub(super) const DEMO_HEADING: &str =
    "# Simulated by `workmem demo`. Copy this file as a template for your own study.";

/// The options that `decode` and `demo` share.
#[derive(Debug, Args)]
pub(super) struct Analysis {
    /// Shuffles of the labels, all of which are run [default: 999 or more, enough for the number
    /// of decoders, and a hopeless decoder stops early]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    permutations: Option<u32>,
    /// Crop each phase to a length that all trials share
    #[arg(long)]
    crop: bool,
    /// Discard the checkpoint of an unfinished run in the output folder
    #[arg(long)]
    restart: bool,
}

impl Analysis {
    pub(super) fn run(
        &self,
        input: &Input<'_>,
        claim_folder: impl FnOnce() -> Result<Option<Folder>>,
        shared: &Shared,
        ranks: &Ranks,
    ) -> Result<()> {
        let (text, place) = (io::read_text(input.study)?, || input.study.display().to_string());
        let loaded = input.load(&text).with_context(place)?;
        // Before the long work, so that a mistyped folder costs nothing.
        let folder = claim_folder()?;
        let table: toml::Table = toml::from_str(&text)?;
        let identity = self.identity(input, &table, loaded.study(), shared);
        let checkpoint = |folder| Checkpoint::open(folder, &identity, self.restart);
        let job = Job::new(ranks, &identity, folder.as_ref().map(checkpoint).transpose()?)?;
        let mut study = loaded.study().clone();
        if self.crop {
            study = study.with_phases_cropped();
        }
        if let rows @ 1.. = study.sessions().iter().map(|own| own.omitted_rows).sum::<usize>() {
            let values = loaded.omitted_values();
            console::note(format_args!("`where` leaves out {rows} rows of the tables: {values}."));
        }
        // The advice to resample is of no use after the long run that it would have saved.
        let early = Vec::from_iter(study.warnings().iter().filter(|own| is_about_speed(own)));
        console::warn(&early);
        let features = (study.features(|index| loaded.recording(index), &job.progress()))
            .with_context(place)?;
        for alike in Exclusion::by_cause(&features.exclusions) {
            console::note(format_args!("excluded: {alike}"));
        }
        console::warn(by_cause(features.warnings.iter().filter(|own| !early.contains(own))));

        let (decoding, seed) = (loaded.decoding(), Seed::new(shared.seed));
        let report = match self.permutations {
            Some(count) => features.analyze(decoding, count as usize, seed, &job.progress()),
            None => features.analyze_adaptive(decoding, seed, &job.progress()),
        };
        let report = report.map_err(with_key).with_context(place)?;
        let further = report.warnings.iter().filter(|own| !features.warnings.contains(own));
        console::warn(by_cause(further));
        if could_compare(decoding, &features, &report) {
            console::note(format_args!(
                "The decoders pool several protocols. To decode each and compare them, set \
                 `compare_protocols = true` in [decoding]."
            ));
        }
        if ranks.own() > 0 {
            return Ok(());
        }

        let settings = json!({
            "study": table,
            "columns": input.columns,
            "crop": self.crop,
            "electome": study.electome(),
            // Only the default analysis is this one decoder throughout.
            "decoder": (*decoding == Decoding::new()).then(Decoder::new),
            "decoding": decoding,
            "permutations": self.permutations.map(|count| count as usize).or(report.most_permutations),
            "stop_early": self.permutations.is_none(),
        });
        let results = Results {
            simulated: input.simulated,
            headed_as_simulated: text.starts_with(DEMO_HEADING),
            seed,
            settings,
            study: &study,
            features: &features,
            report: &report,
            decoding,
        };
        // Printed first, so that a full disk does not cost the scores.
        console::print(if shared.json { results.scores_json()? } else { results.table()? })?;
        folder.map_or(Ok(()), |folder| results.write(&folder))
    }

    /// Leaves out where the study lies, so that it can be moved.
    fn identity(
        &self,
        input: &Input<'_>,
        file: &toml::Table,
        study: &Study,
        shared: &Shared,
    ) -> Identity {
        let trials: Vec<_> = (study.sessions().iter().flat_map(|session| &session.trials))
            .map(|trial| (&trial.label, &trial.group, &trial.phases, &trial.protocol))
            .collect();
        Identity::default()
            .with_setting("the version of workmem", env!("CARGO_PKG_VERSION"))
            .with_setting("--seed", shared.seed)
            .with_setting(
                "--permutations",
                self.permutations.map_or("unset".into(), |count| count.to_string()),
            )
            .with_setting("--crop", self.crop)
            .with_content("--column", &input.columns)
            .with_content("the study file", file)
            .with_content("the trials' labels, groups or times", &trials)
    }
}

/// A study file, and how to read it.
pub(super) struct Input<'a> {
    pub(super) study: &'a Path,
    pub(super) columns: &'a [(String, String)],
    pub(super) simulated: bool,
}

impl Input<'_> {
    fn load(&self, text: &str) -> Result<StudyOnDisk> {
        let mut file: StudyFile =
            toml::from_str(text).map_err(|error| with_slashes(error, text))?;
        for (role, name) in self.columns {
            file = file.with_column(role, name)?;
        }
        Ok(file.load(self.study.parent().unwrap_or(Path::new("")))?)
    }
}

fn is_about_speed(warning: &Warning) -> bool {
    matches!(warning, Warning::Recording { warning: signal::Warning::Oversampled { .. }, .. })
}

/// Whether several protocols were pooled, although the settings would allow comparing them.
fn could_compare(decoding: &Decoding, features: &Features, report: &Report) -> bool {
    let rows = report.scores.iter().flat_map(|score| &score.rows);
    let protocols = HashSet::<_>::from_iter(rows.flat_map(|&row| &features.trials[row].protocol));
    protocols.len() > 1
        && report.specificity.is_none()
        && decoding.clone().with_protocols_compared().is_ok()
}

/// TOML takes the backslashes of a Windows path for escapes.
fn with_slashes(error: toml::de::Error, text: &str) -> anyhow::Error {
    let before = error.span().and_then(|span| text.get(..span.start));
    let line = before.and_then(|before| text.lines().nth(before.matches('\n').count()));
    match line {
        Some(line) if line.contains('\\') => {
            anyhow!("{error}write paths with forward slashes, which work on every system")
        }
        _ => error.into(),
    }
}

/// The error, with the key that remedies it.
fn with_key(error: Error) -> anyhow::Error {
    match &error {
        Error::Undecodable { cause, .. } if cause.to_string().contains("SMOTE") => {
            anyhow!("{error} (in the study file: `resampler = \"repeat\"` in [decoding])")
        }
        _ => error.into(),
    }
}
