//! A fit by either method as JSON and as CSV.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::{Value, json};
use workmem::Seed;
use workmem::behavior::race::{Development, Prediction};
use workmem::io::{self, Cell};
use workmem::report::RaceReport;

use super::input::Exclusion;
use super::plan::Plan;
use crate::job::Folder;
use crate::{console, page};

#[derive(Serialize)]
pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) value: f64,
    pub(super) standard_error: Option<f64>,
    pub(super) low: Option<f64>,
    pub(super) high: Option<f64>,
}

impl Parameter {
    const COLUMNS: [&str; 5] = ["name", "value", "standard_error", "low", "high"];

    fn cells(&self) -> [Cell<'_>; 5] {
        let [error, low, high] = [self.standard_error, self.low, self.high]
            .map(|own| own.map_or(Cell::Missing, Cell::Number));
        [Cell::Text(&self.name), Cell::Number(self.value), error, low, high]
    }
}

/// The fit of the trials that share one value of `--by`.
#[derive(Serialize)]
pub(super) struct Separate {
    #[serde(flatten)]
    pub(super) details: Value,
    pub(super) name: String,
    pub(super) trials: usize,
    pub(super) parameters: Vec<Parameter>,
    pub(super) aic: f64,
    pub(super) warnings: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct AgeTest {
    aic_difference: f64,
    likelihood_ratio: f64,
    p: f64,
    unit: &'static str,
}

impl AgeTest {
    pub(super) fn new(aic_difference: f64, likelihood_ratio: f64, p: f64, plan: &Plan) -> Self {
        let unit = if plan.across_subjects { "subject" } else { "trial" };
        Self { aic_difference, likelihood_ratio, p, unit }
    }
}

#[derive(Serialize)]
pub(super) struct Age {
    #[serde(flatten)]
    pub(super) test: AgeTest,
    pub(super) reference: f64,
    pub(super) predictions: Vec<AtAge>,
}

#[derive(Serialize)]
pub(super) struct AtAge {
    pub(super) age: f64,
    #[serde(flatten)]
    pub(super) behavior: Prediction,
}

impl Age {
    pub(super) fn new(
        test: AgeTest,
        development: Option<Development>,
        report: &RaceReport,
    ) -> Result<Self> {
        let reference = development.context("the fit has no age terms")?.reference_covariate();
        let predictions =
            report.predictions().iter().map(|&(age, behavior)| AtAge { age, behavior });
        Ok(Self { test, reference, predictions: predictions.collect() })
    }
}

#[derive(Serialize)]
pub(super) struct Output {
    pub(super) trials: usize,
    pub(super) parameters: Vec<Parameter>,
    pub(super) aic: f64,
    pub(super) age: Option<Age>,
    /// The keys that only one method has.
    #[serde(flatten)]
    pub(super) details: Value,
    pub(super) fits: Vec<Separate>,
    #[serde(skip)]
    pub(super) report: RaceReport,
    pub(super) exclusions: Vec<Exclusion>,
}

/// Gives each parameter's value a key of its own.
fn name_values(object: &mut Value, parameters: &[Parameter]) {
    for parameter in parameters {
        object[&parameter.name] = parameter.value.into();
    }
}

impl Output {
    pub(super) fn json(&self, seed: Seed, settings: Value) -> Result<String> {
        let mut object = serde_json::to_value(self)?;
        name_values(&mut object, &self.parameters);
        for (index, fit) in self.fits.iter().enumerate() {
            name_values(&mut object["fits"][index], &fit.parameters);
        }
        object["warnings"] = self.report.warnings().into();
        object["method"] = settings["method"].clone();
        object["seed"] = json!(seed);
        object["settings"] = settings;
        console::json(object)
    }

    pub(super) fn write(&self, folder: &Folder, json: &str) -> Result<()> {
        folder.replace(&["parameters.csv", "separate.csv", page::FILE, "fit.json"], |aside| {
            let rows = self.parameters.iter().map(Parameter::cells);
            io::write_csv(aside.join("parameters.csv"), &Parameter::COLUMNS, rows)?;
            let rows = self.fits.iter().flat_map(|fit| {
                let row = |own| [Cell::Text(&fit.name)].into_iter().chain(Parameter::cells(own));
                fit.parameters.iter().map(row)
            });
            let header = [&["fit"], &Parameter::COLUMNS[..]].concat();
            io::write_csv(aside.join("separate.csv"), &header, rows)?;
            page::write(&self.report.page(), aside)?;
            Ok(io::write_text(aside.join("fit.json"), json)?)
        })?;
        console::note(format_args!("Wrote the fit and report.html to {}", folder.path().display()));
        Ok(())
    }
}
