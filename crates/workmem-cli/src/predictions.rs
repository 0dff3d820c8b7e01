//! `predictions.csv`: what each decoder made of each trial that it was tested on.

use std::path::Path;

use anyhow::Result;
use workmem::io::{self, Cell};
use workmem::study::{Features, Report};

use crate::predictors;

const COLUMNS: [&str; 9] = [
    "name",
    "classifier",
    "subject",
    "session",
    "trial",
    "class",
    "fold",
    "prediction",
    "probability",
];

pub(crate) fn write(report: &Report, features: &Features, path: &Path) -> Result<()> {
    let mut header = COLUMNS.map(String::from).to_vec();
    header.extend(report.classes.keys().map(|class| format!("probability_{class}")));
    let names: Vec<_> = report.scores.iter().map(predictors::names).collect();
    let rows = report.scores.iter().zip(&names).flat_map(|(score, [name, classifier])| {
        let classes = &score.test.observed.class_names;
        score.test.observed.predictions.iter().map(move |own| {
            let trial = &features.trials[score.tested_rows[own.trial]];
            let cells = [
                Cell::Text(name),
                Cell::Text(classifier),
                Cell::Text(&trial.subject),
                Cell::Number(trial.session as f64),
                Cell::Number(trial.trial as f64),
                Cell::Text(&classes[own.class]),
                Cell::Number(own.fold as f64),
                Cell::Text(&classes[own.predicted]),
                Cell::Number(own.probabilities[own.predicted]),
            ];
            // A site may lack one of the study's classes.
            let of_class = move |class| match classes.iter().position(|known| known == class) {
                Some(index) => Cell::Number(own.probabilities[index]),
                None => Cell::Missing,
            };
            cells.into_iter().chain(report.classes.keys().map(of_class))
        })
    });
    Ok(io::write_csv(path, &header, rows)?)
}
