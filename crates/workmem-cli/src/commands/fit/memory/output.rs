//! Fits as JSON and as CSV.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};
use workmem::Seed;
use workmem::behavior::memory::{
    Fit, GroupComparison, GroupTests, Intervals, Parameter, Rate, VariantTotal,
};
use workmem::io::{self, Cell};
use workmem::report::Page;

use super::input::{Input, Subject};
use crate::job::Folder;
use crate::{console, page};

/// Named values in the order of a CSV file's columns.
type Record = Vec<(String, Value)>;

/// One variant fitted to one subject.
pub(super) struct Fitted<'a> {
    pub(super) subject: &'a Subject,
    pub(super) fit: &'a Fit,
    pub(super) intervals: &'a Intervals,
    pub(super) rates: Vec<Rate>,
}

impl Fitted<'_> {
    fn identity(&self) -> Record {
        record([
            ("subject", json!(self.subject.identity.name)),
            ("group", json!(self.subject.identity.group)),
            ("variant", json!(self.fit.variant)),
        ])
    }

    fn record(&self) -> Record {
        let (fit, mut fields) = (self.fit, self.identity());
        for parameter in Parameter::ALL {
            let interval = self.intervals.get(parameter);
            fields.extend([
                (parameter.to_string(), json!(fit.parameters.get(parameter))),
                (format!("{parameter}_low"), json!(interval.map(|range| range.low))),
                (format!("{parameter}_high"), json!(interval.map(|range| range.high))),
            ]);
        }
        fields.extend(record([
            ("trials", json!(fit.trials)),
            ("accuracy", json!(self.subject.trials.accuracy())),
            ("cross_entropy", json!(fit.cross_entropy)),
            ("bic", json!(fit.bic)),
            ("aic", json!(fit.aic)),
            ("converged", json!(fit.converged)),
            ("identified", json!(fit.is_identified())),
            ("warnings", fit.warnings.iter().map(ToString::to_string).collect()),
            ("condition", json!(self.subject.identity.condition)),
        ]));
        fields
    }

    fn rate_record(&self, rate: &Rate) -> Record {
        let values = record([
            ("delay", json!(rate.delay)),
            ("category", json!(rate.category)),
            ("trials", json!(rate.trials)),
            ("observed", json!(rate.observed)),
            ("predicted", json!(rate.predicted)),
            ("condition", json!(self.subject.identity.condition)),
        ]);
        [self.identity(), values].concat()
    }
}

pub(super) struct Output<'a> {
    pub(super) input: &'a Input,
    pub(super) fits: Vec<Fitted<'a>>,
    pub(super) comparison: &'a GroupComparison,
    pub(super) group_tests: &'a [(Option<String>, GroupTests)],
    pub(super) coding: String,
    pub(super) warnings: Vec<String>,
    pub(super) seed: Seed,
    pub(super) settings: Value,
}

impl Output<'_> {
    pub(super) fn json(&self) -> Result<String> {
        let objects =
            |records: Vec<Record>| records.into_iter().map(Value::from_iter).collect::<Value>();
        let total = |total: &VariantTotal| {
            json!({
                "variant": total.variant,
                "summed_bic": total.bic,
                "summed_aic": total.aic,
                "best_for": total.wins,
                "unidentified_for": total.unidentified,
            })
        };
        console::json(json!({
            "fits": objects(self.fit_records()),
            "comparison": self.comparison.ranking().into_iter().map(total).collect::<Value>(),
            "rates": objects(self.rate_records()),
            "group_tests": self.group_tests(),
            "response_coding": self.coding,
            "exclusions": self.input.exclusions,
            "failures": self.input.failures,
            "warnings": self.warnings,
            "seed": self.seed,
            "settings": self.settings,
        }))
    }

    pub(super) fn write(&self, folder: &Folder, page: &Page) -> Result<()> {
        folder.replace(&["fits.csv", "rates.csv", page::FILE, "fits.json"], |aside| {
            write_records(&aside.join("fits.csv"), self.fit_records())?;
            write_records(&aside.join("rates.csv"), self.rate_records())?;
            page::write(page, aside)?;
            Ok(io::write_text(aside.join("fits.json"), &self.json()?)?)
        })?;
        let place = folder.path().display();
        console::note(format_args!("Wrote the fits, the rates and report.html to {place}"));
        Ok(())
    }

    fn group_tests(&self) -> Vec<Value> {
        let variant = self.comparison.ranking()[0].variant;
        let of_condition = self.group_tests.iter().flat_map(|(condition, tests)| {
            tests.measures.iter().map(move |measure| {
                let mut object = json!(measure);
                object["condition"] = json!(condition);
                object["variant"] = json!(variant);
                object
            })
        });
        of_condition.collect()
    }

    fn fit_records(&self) -> Vec<Record> {
        self.fits.iter().map(Fitted::record).collect()
    }

    fn rate_records(&self) -> Vec<Record> {
        let fits = self.fits.iter();
        fits.flat_map(|fit| fit.rates.iter().map(|rate| fit.rate_record(rate))).collect()
    }
}

fn record<const N: usize>(fields: [(&str, Value); N]) -> Record {
    fields.map(|(key, value)| (key.into(), value)).into()
}

fn write_records(path: &Path, mut records: Vec<Record>) -> Result<()> {
    for (_, value) in records.iter_mut().flatten() {
        if let Value::Array(texts) = value {
            *value = texts.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" | ").into();
        }
    }
    let header: Vec<_> = records.iter().take(1).flatten().map(|(key, _)| key.as_str()).collect();
    let rows = records.iter().map(|record| {
        record.iter().map(|(_, value)| match value {
            Value::String(text) => Cell::Text(text),
            Value::Bool(flag) => Cell::Text(if *flag { "true" } else { "false" }),
            _ => value.as_f64().map_or(Cell::Missing, Cell::Number),
        })
    });
    Ok(io::write_csv(path, &header, rows)?)
}
