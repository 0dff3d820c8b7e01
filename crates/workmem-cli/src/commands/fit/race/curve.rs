//! `--method curve`.

use anyhow::Result;
use serde_json::{Value, json};
use workmem::behavior::race::{CurveFitter, Normalized};
use workmem::report::{Provenance, RaceReport};
use workmem::stats::Term;
use workmem::{Progress, Seed};

use super::input::{Exclusion, Input};
use super::output::{Age, AgeTest, Output, Parameter};

const BINS: usize = 10;

pub(super) fn fit(
    input: &Input,
    simulations: usize,
    seed: Seed,
    provenance: Provenance,
    progress: &Progress,
) -> Result<Output> {
    let data = Normalized::new(&input.rt, &input.error, &input.groups)?;
    let fitter = CurveFitter::montez();
    let (report, fit, age) = match &input.ages {
        None => {
            let fit = fitter.fit(&data, progress)?;
            (RaceReport::curve(&fit, &data, provenance)?, fit, None)
        }
        Some(ages) => {
            let ages: Vec<_> = data.kept().iter().map(|&trial| ages[trial]).collect();
            let both = fitter.test_covariate(&data, &ages, simulations, seed, progress)?;
            let (aic_difference, likelihood_ratio) = (both.aic_difference, both.likelihood_ratio);
            let test = AgeTest { aic_difference, likelihood_ratio, p: both.p };
            let report = RaceReport::curve_by_age(&both, &data, &ages, provenance)?;
            let age = Age::new(test, both.linear.development, &report)?;
            (report, both.linear, Some(age))
        }
    };
    let targets = input.targets.as_ref().and_then(|targets| {
        let kept: Vec<_> = data.kept().iter().map(|&trial| &targets[trial]).collect();
        kept.iter().any(|&target| target != kept[0]).then(|| Term::categorical("target", kept))
    });
    let quadratic = data.quadratic(targets)?;
    let determined = fit.parameters.iter().map(|p| (p.name.to_owned(), Value::from(p.determined)));
    let details = json!({
        "determined": Value::Object(determined.collect()),
        "goodness": {
            "r_squared": fit.r_squared,
            "flat_aic": fit.flat_aic,
            "lack_of_fit": fit.lack_of_fit,
        },
        "bins": data.bins(BINS)?,
        "quadratic": {
            "coefficients": quadratic.regression.coefficients,
            "minimum": quadratic.minimum,
        },
    });
    let mut exclusions = input.exclusions.clone();
    for &(trial, reason) in data.exclusions() {
        exclusions
            .push(Exclusion { place: input.places[trial].clone(), reason: reason.to_string() });
    }
    exclusions.sort_by(|a, b| a.place.cmp(&b.place));
    let parameters = fit.parameters.iter().map(|parameter| Parameter {
        name: parameter.name.clone(),
        value: parameter.value,
        standard_error: parameter.standard_error,
    });
    Ok(Output {
        trials: data.kept().len(),
        parameters: parameters.collect(),
        aic: fit.aic,
        age,
        details,
        report: report
            .with_quadratic(&quadratic)
            .with_grouping(input.grouping())
            .with_excluded_lines(exclusions.iter().map(Exclusion::pair)),
        exclusions,
    })
}
