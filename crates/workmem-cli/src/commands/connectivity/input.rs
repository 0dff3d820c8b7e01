//! Which samples are measured, and what is done to them first.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde::Serialize;
use workmem::ndarray::s;
use workmem::signal::Warning;
use workmem::signal::connectivity::Measure;
use workmem::signal::preprocess::{Filtering, Reference};
use workmem::signal::time_frequency::remove_evoked;
use workmem::{Epochs, io};

use crate::console;
use crate::reading::{Layout, with_flag};

#[derive(Debug, Args)]
pub(super) struct Input {
    #[command(flatten)]
    layout: Layout,
    /// Names, or indices from 0 [default: all but triggers, bad and non-brain channels]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    channels: Option<Vec<String>>,
    /// Where to begin, in the recording or in each trial [default: its first sample]
    #[arg(long, value_name = "SECONDS")]
    start: Option<f64>,
    /// Where to stop [default: the end]
    #[arg(long, value_name = "SECONDS")]
    end: Option<f64>,
    /// Bring all channels to this rate, with an anti-aliasing filter
    #[arg(long, value_name = "HZ")]
    resample: Option<f64>,
    #[command(flatten)]
    pub(super) preprocessing: Preprocessing,
}

#[derive(Debug, Args, Serialize)]
pub(super) struct Preprocessing {
    /// Remove mains of this frequency, and its harmonics
    #[arg(long, value_name = "HZ")]
    notch: Option<f64>,
    /// Subtract the mean of the file's channels, whichever are chosen, or of those listed
    #[arg(long, value_name = "average|A,B,...", value_delimiter = ',')]
    reference: Option<Vec<String>>,
    /// Subtract the mean over trials, so that an evoked response does not count as coupling
    #[arg(long)]
    remove_evoked: bool,
}

impl Input {
    /// The samples, and the warnings that have been printed about them.
    pub(super) fn read(
        &self,
        file: &Path,
        out: &Path,
        measure: Measure,
    ) -> Result<(Epochs<'static>, Vec<String>)> {
        let loader = self.layout.loader(file).with_resampling(self.resample);
        let loader = loader.map_err(with_flag)?;
        let source = loader.open().map_err(with_flag)?;
        let overwrites = out.canonicalize().ok() == Some(file.canonicalize()?);
        ensure!(!overwrites, "--out would replace the recording {}", file.display());
        let channels = self.channels.as_ref().map(|asked| indices(&source, asked)).transpose();
        let plan = loader.plan(&source, channels.context("--channels")?.as_deref());
        let plan = plan.map_err(with_flag)?.with_times(self.start, self.end);
        let plan = plan.context("--start and --end")?;
        let Preprocessing { notch, reference, remove_evoked: induced } = &self.preprocessing;
        let filtering = Filtering::new().with_notch(*notch).context("--notch")?;
        let mut plan = plan.with_filtering(filtering).context("--notch")?;
        if let Some(asked) = reference {
            let referenced = reference_of(&source, asked)
                .and_then(|own| plan.with_reference(&source, &own).map_err(with_flag));
            plan = referenced.context("--reference")?;
        }
        if matches!(measure, Measure::Pdc | Measure::Dtf) {
            plan.require_one_scale().context("--channels")?;
        }
        let mut notes = plan.warnings();
        if let marks @ [first, ..] = &Vec::from_iter(plan.marked_bad())[..] {
            notes.push(format!(
                "{} span(s) that the file marks as bad are measured with the rest, first {:?} at {:.3} s; \
                 an artefact that channels share passes for coupling, so avoid them with --start and --end",
                marks.len(),
                first.label,
                first.onset
            ));
        }
        console::warn(&notes);
        let mut epochs = plan.epochs(&console::progress_bar())?;
        if self.start.is_some() || self.end.is_some() {
            // Times then count from where the user chose, and a note above gives the file's own zero.
            epochs = epochs.with_start(None)?;
        }
        self.refuse_gaps(file, &epochs, &plan.durations())?;
        Ok((
            if *induced { remove_evoked(&epochs).context("--remove-evoked")? } else { epochs },
            notes,
        ))
    }

    /// A warning, with the flag that remedies it.
    pub(super) fn with_flag(&self, warning: &Warning) -> String {
        match warning {
            Warning::Mains { frequency, decibels, .. }
                if self.preprocessing.notch == Some(*frequency) =>
            {
                format!(
                    "{frequency} Hz mains still stands {decibels:.0} dB above the spectrum after the notch, \
                     as when it varies or is off that frequency; distrust the frequencies beside it and its \
                     harmonics, or give --notch its exact frequency"
                )
            }
            Warning::Mains { frequency, .. } => format!("{warning} (use --notch {frequency})"),
            Warning::Oversampled { advised, .. } => format!("{warning} (use --resample {advised})"),
            Warning::NearNyquist { .. } => format!("{warning} (use --fmax)"),
            Warning::IgnoredStart { start, .. } => format!(
                "the written times count from each trial's first sample; add {start} s to get the \
                 file's own times"
            ),
            _ => warning.to_string(),
        }
    }

    fn refuse_gaps(&self, file: &Path, epochs: &Epochs<'_>, durations: &[f64]) -> Result<()> {
        let data = epochs.data();
        let Some(((trial, channel, sample), _)) = data.indexed_iter().find(|cell| cell.1.is_nan())
        else {
            return Ok(());
        };
        let first = (self.start.unwrap_or(0.0) * epochs.rate()).round();
        let (path, time) = (file.display(), (first + sample as f64) / epochs.rate());
        if time >= durations[trial] {
            let shortest = durations.iter().copied().fold(f64::INFINITY, f64::min);
            bail!("{path}: the trials differ in length; keep what all have with --end {shortest}");
        }
        let in_all = data.slice(s![trial, .., sample]).iter().all(|value| value.is_nan());
        if in_all && self.preprocessing.reference.is_some() {
            bail!(
                "{path}: a channel of the reference has a gap (NaN) at {time} s of trial {trial}; avoid \
                 it with --start and --end, or give --reference a list of the other channels"
            );
        }
        bail!(
            "{path}: channel {} has a gap (NaN) at {time} s of trial {trial}; avoid it with \
             --start and --end, or with --channels",
            epochs.channel_names()[channel]
        )
    }
}

fn reference_of(source: &io::Source, asked: &[String]) -> Result<Reference> {
    if matches!(asked, [one] if one.eq_ignore_ascii_case("average")) {
        return Ok(Reference::Average);
    }
    let name = |index: usize| {
        let channel = source.channels().get(index);
        Ok(channel.with_context(|| format!("there is no channel {index}"))?.name.clone())
    };
    Ok(Reference::Channels(indices(source, asked)?.into_iter().map(name).collect::<Result<_>>()?))
}

/// Whole numbers are indices, unless every entry is exactly a channel's name.
fn indices(source: &io::Source, asked: &[String]) -> Result<Vec<usize>> {
    let is_name = |name: &String| source.channels().iter().any(|known| known.name == name.trim());
    let by_name = asked.iter().all(is_name);
    let index = |text: &String| match text.trim().parse() {
        Ok(index) if !by_name => Ok(index),
        _ => Ok(source.channel_index(text.trim())?),
    };
    asked.iter().map(index).collect()
}
