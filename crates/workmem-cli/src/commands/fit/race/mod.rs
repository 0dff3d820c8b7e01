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

use self::input::{Exclusion, Input};
use crate::commands::column::parse_column;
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
    /// One row per trial: rt, error (signed); optionally subject, visit, condition, age, target
    table: PathBuf,
    /// The sheet to read, if the table is a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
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
    /// Read one of the table's columns under another name; may be repeated
    #[arg(long, value_name = "ROLE=NAME", value_parser = parse_column)]
    column: Vec<(String, String)>,
    /// Where to write the fit and report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Race {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let use_target = matches!(self.method, Method::Curve);
        let input = Input::read(
            &self.table,
            self.sheet.as_deref(),
            &self.column,
            !self.ignore_age,
            use_target,
        )?;
        let folder = self.out.as_deref().map(Folder::claim).transpose()?;
        let (seed, progress) = (Seed::new(shared.seed), console::progress_bar());
        let simulations = self.simulations as usize;
        let settings = json!({
            "table": self.table.display().to_string(),
            "sheet": self.sheet,
            "columns": self.column,
            "method": self.method,
            "model_units": self.model_units,
            "ignore_age": self.ignore_age,
            "simulations": simulations,
        });
        let provenance = Provenance::new(seed)
            .with_preparation(input.requirements())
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
        for Exclusion { line, reason } in exclusions {
            console::note(format_args!("excluded: {reason}: line {line}"));
        }
        let output = output.with_context(|| format!("cannot fit {}", self.table.display()))?;
        console::warn(output.report.warnings());
        let json = output.json(seed, settings)?;
        console::print(if shared.json { json.clone() } else { output.report.to_string() })?;
        folder.map_or(Ok(()), |folder| output.write(&folder, &json))
    }
}
