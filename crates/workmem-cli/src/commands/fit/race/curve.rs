//! `--method curve`.

use anyhow::Result;
use serde_json::{Value, json};
use workmem::Progress;
use workmem::behavior::race::{CurveFitter, Normalized};
use workmem::report::{Provenance, RaceReport};
use workmem::stats::Term;

use super::input::{Exclusion, Input};
use super::output::{Age, AgeTest, Output, Parameter};
use super::plan::Plan;

const BINS: usize = 10;

pub(super) fn fit(
    input: &Input,
    plan: &Plan,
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
            let Plan { simulations, seed, .. } = *plan;
            let both = match plan.across_subjects {
                true => {
                    let subjects = input.subjects(data.kept());
                    fitter.test_across_subjects(
                        &data,
                        &ages,
                        &subjects,
                        simulations,
                        seed,
                        progress,
                    )
                }
                false => fitter.test_covariate(&data, &ages, simulations, seed, progress),
            }?;
            let test = AgeTest::new(both.aic_difference, both.likelihood_ratio, both.p, plan);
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
        low: None,
        high: None,
    });
    Ok(Output {
        trials: data.kept().len(),
        parameters: parameters.collect(),
        aic: fit.aic,
        age,
        details,
        fits: Vec::new(),
        report: report.with_quadratic(&quadratic).with_grouping(input.grouping()).with_rows(
            data.kept().iter().map(|&trial| input.places[trial].pair()),
            exclusions.iter().map(Exclusion::row),
        )?,
        exclusions,
    })
}
