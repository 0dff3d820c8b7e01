//! `workmem fit race`.

mod curve;
mod input;
mod likelihood;
mod output;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use serde::Serialize;
use serde_json::json;
use workmem::Seed;
use workmem::report::Provenance;

use self::input::Input;
use super::tables::{Tables, note_exclusions};
use crate::job::Folder;
use crate::{Shared, console};

#[derive(Debug, Clone, Copy, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    /// The paper's fit to the speed-accuracy curve, which hardly determines the parameters
    Curve,
    /// Maximum likelihood of the raw times and errors
    Likelihood,
}

#[derive(Debug, Args)]
pub(crate) struct Race {
    #[command(flatten)]
    tables: Tables,
    /// What to fit
    #[arg(long, value_enum, default_value_t = Method::Likelihood)]
    method: Method,
    /// Times and errors are in the model's units, with no non-decision time
    #[arg(long)]
    model_units: bool,
    /// Fit constant widths even if there is an age column
    #[arg(long)]
    ignore_age: bool,
    /// Simulated data sets for the test of the age terms
    #[arg(long, value_name = "N", default_value_t = 99, value_parser = clap::value_parser!(u32).range(1..))]
    simulations: u32,
    /// Where to write the fit and report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Race {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let use_target = matches!(self.method, Method::Curve);
        let input = Input::read(&self.tables, !self.ignore_age, use_target)?;
        input.selection.iter().for_each(console::note);
        let folder = self.out.as_deref().map(Folder::claim).transpose()?;
        let (seed, progress) = (Seed::new(shared.seed), console::progress_bar());
        let simulations = self.simulations as usize;
        let settings = self.tables.settings(json!({
            "method": self.method,
            "model_units": self.model_units,
            "ignore_age": self.ignore_age,
            "simulations": simulations,
        }));
        let preparation: Vec<_> =
            input.selection.iter().cloned().chain([input.requirements()]).collect();
        let provenance = Provenance::new(seed)
            .with_preparation(preparation.join(" "))
            .with_warnings(&input.warnings)
            .with_settings(&settings)?;
        let output = match self.method {
            Method::Curve => curve::fit(&input, simulations, seed, provenance, &progress),
            Method::Likelihood => {
                likelihood::fit(&input, self.model_units, simulations, seed, provenance, &progress)
            }
        };
        drop(progress);
        let exclusions = output.as_ref().map_or(&input.exclusions, |output| &output.exclusions);
        note_exclusions(exclusions.iter().map(|row| (&row.reason, &row.place)));
        let output = output.with_context(|| format!("cannot fit {}", self.tables.name()))?;
        console::warn(output.report.warnings());
        let json = output.json(seed, settings)?;
        console::print(if shared.json { json.clone() } else { output.report.to_string() })?;
        folder.map_or(Ok(()), |folder| output.write(&folder, &json))
    }
}
