//! A fit by either method as JSON and as CSV.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::{Value, json};
use workmem::Seed;
use workmem::behavior::race::{Development, Prediction};
use workmem::io::{self, Cell};
use workmem::report::RaceReport;

use super::input::Exclusion;
use crate::job::Folder;
use crate::{console, page};

#[derive(Serialize)]
pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) value: f64,
    pub(super) standard_error: Option<f64>,
}

#[derive(Serialize)]
pub(super) struct AgeTest {
    pub(super) aic_difference: f64,
    pub(super) likelihood_ratio: f64,
    pub(super) p: f64,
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
    #[serde(skip)]
    pub(super) report: RaceReport,
    pub(super) exclusions: Vec<Exclusion>,
}

impl Output {
    pub(super) fn json(&self, seed: Seed, settings: Value) -> Result<String> {
        let mut object = serde_json::to_value(self)?;
        for parameter in &self.parameters {
            object[&parameter.name] = parameter.value.into();
        }
        object["warnings"] = self.report.warnings().into();
        object["method"] = settings["method"].clone();
        object["seed"] = json!(seed);
        object["settings"] = settings;
        console::json(object)
    }

    pub(super) fn write(&self, folder: &Folder, json: &str) -> Result<()> {
        let rows = self.parameters.iter().map(|parameter| {
            let error = parameter.standard_error.map_or(Cell::Missing, Cell::Number);
            [Cell::Text(&parameter.name), Cell::Number(parameter.value), error]
        });
        folder.replace(&["parameters.csv", page::FILE, "fit.json"], |aside| {
            io::write_csv(
                aside.join("parameters.csv"),
                &["name", "value", "standard_error"],
                rows,
            )?;
            page::write(&self.report.page(), aside)?;
            Ok(io::write_text(aside.join("fit.json"), json)?)
        })?;
        console::note(format_args!("Wrote the fit and report.html to {}", folder.path().display()));
        Ok(())
    }
}
