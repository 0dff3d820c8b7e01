//! `workmem fit race`.

mod curve;
mod input;
mod likelihood;
mod output;
mod plan;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use serde::Serialize;
use serde_json::json;
use workmem::Seed;
use workmem::behavior::race::LikelihoodFitter;
use workmem::report::Provenance;

use self::input::Input;
use self::plan::Plan;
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
    /// Simulations for the test of the age terms [default: 9999 across subjects, or else 99]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    simulations: Option<u32>,
    /// Also fit each value of this column alone, such as each subject
    #[arg(long, value_name = "COLUMN")]
    by: Option<String>,
    /// Fit the race alone, without contaminants, an offset or intervals
    #[arg(long)]
    plain: bool,
    /// Take trials as the unit of standard errors, intervals and tests, even with several subjects
    #[arg(long)]
    independent_trials: bool,
    /// Where to write the fit and report.html
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Race {
    fn fitter(&self) -> LikelihoodFitter {
        let fitter = if self.model_units {
            LikelihoodFitter::model_units()
        } else {
            LikelihoodFitter::real_units()
        };
        if self.plain { fitter.plain() } else { fitter }
    }

    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let is_curve = matches!(self.method, Method::Curve);
        ensure!(
            !is_curve || self.by.is_none(),
            "--by needs --method likelihood; for the curve of some trials, use --where"
        );
        let input = Input::read(&self.tables, !self.ignore_age, is_curve, self.by.as_deref())?;
        input.selection.iter().for_each(console::note);
        let folder = self.out.as_deref().map(Folder::claim).transpose()?;
        let (seed, progress) = (Seed::new(shared.seed), console::progress_bar());
        let plan = Plan::new(&input, self.independent_trials, self.simulations, seed);
        let settings = self.tables.settings(json!({
            "method": self.method,
            "model_units": self.model_units,
            "ignore_age": self.ignore_age,
            "simulations": plan.simulations,
            "by": self.by,
            "plain": self.plain,
            "independent_trials": self.independent_trials,
        }));
        let wrapping = (self.tables.period)
            .map(|period| format!("Errors were wrapped to a period of {}°.", period.degrees()));
        let preparation: Vec<_> =
            input.selection.iter().cloned().chain(wrapping).chain([input.requirements()]).collect();
        let provenance = Provenance::new(seed)
            .with_preparation(preparation.join(" "))
            .with_warnings(&input.warnings)
            .with_warnings(plan.warning(&input))
            .with_settings(&settings)?;
        let output = match self.method {
            Method::Curve => curve::fit(&input, &plan, provenance, &progress),
            Method::Likelihood => {
                likelihood::fit(&input, &self.fitter(), &plan, provenance, &progress)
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
