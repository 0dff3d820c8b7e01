//! `--method likelihood`.

use anyhow::Result;
use serde_json::{Value, json};
use workmem::Progress;
use workmem::behavior::race::{LikelihoodFit, LikelihoodFitter, Warning};
use workmem::report::{Provenance, RaceReport};
use workmem::{behavior, work};

use super::input::{Exclusion, Input};
use super::output::{Age, AgeTest, Output, Parameter, Separate};
use super::plan::Plan;
use crate::commands::fit::tables::first_few;
use crate::console;

pub(super) fn fit(
    input: &Input,
    fitter: &LikelihoodFitter,
    plan: &Plan,
    provenance: Provenance,
    progress: &Progress,
) -> Result<Output> {
    let (Input { rt, error, .. }, all) = (input, Vec::from_iter(0..input.rt.len()));
    let (separate, failures) = fit_separately(input, fitter, plan, progress)?;
    let provenance = provenance.with_warnings(pooling(input, plan)).with_warnings(
        failures.iter().map(|(name, reason)| format!("{name} was not fitted alone: {reason}")),
    );
    let (report, fit, age) = match &input.ages {
        None => {
            let fit = fit_constant(input, &all, fitter, plan, progress)?;
            (RaceReport::likelihood(&fit, provenance), fit, None)
        }
        Some(ages) => {
            let Plan { simulations, seed, .. } = *plan;
            let both = match plan.across_subjects {
                true => {
                    let subjects = &input.subjects(&all);
                    fitter.test_across_subjects(
                        rt,
                        error,
                        ages,
                        subjects,
                        simulations,
                        seed,
                        progress,
                    )
                }
                false => fitter.test_covariate(rt, error, ages, simulations, seed, progress),
            };
            let both = both.map_err(|error| input.locate(error, &all))?;
            let test = AgeTest::new(both.aic_difference, both.likelihood_ratio, both.p, plan);
            let report = RaceReport::likelihood_by_age(&both, ages, provenance)?;
            let age = Age::new(test, both.linear.development, &report)?;
            (report, both.linear, Some(age))
        }
    };
    let odd = Vec::from_iter(fit.contaminants.iter().map(|own| &input.places[own.trial]));
    if !odd.is_empty() {
        console::note(format_args!("probable contaminants ({}): {}", odd.len(), first_few(&odd)));
    }
    for warning in &fit.warnings {
        if let Warning::Heap { column, value, .. } = warning {
            console::note(format_args!(
                "To leave out a code, use --where, as in --where '{column}!={value}'."
            ));
        }
    }
    let mut details = details(input, &all, &fit);
    let failure = |(name, reason): &(String, String)| json!({ "name": name, "reason": reason });
    details["failures"] = failures.iter().map(failure).collect();
    let mut report = report.with_rows(
        input.places.iter().map(|place| place.pair()),
        input.exclusions.iter().map(Exclusion::row),
    )?;
    if let Some((by, _)) = &input.by {
        report = report.with_separate_fits(by, separate.iter().map(|(own, fit)| (&own.name, fit)));
    }
    Ok(Output {
        trials: fit.trials,
        parameters: parameters(&fit),
        aic: fit.aic,
        age,
        details,
        fits: separate.into_iter().map(|(own, _)| own).collect(),
        report,
        exclusions: input.exclusions.clone(),
    })
}

/// Constant widths, for some of the input's `trials`.
fn fit_constant(
    input: &Input,
    trials: &[usize],
    fitter: &LikelihoodFitter,
    plan: &Plan,
    progress: &Progress,
) -> behavior::Result<LikelihoodFit> {
    let [rt, error] =
        [&input.rt, &input.error].map(|all| Vec::from_iter(trials.iter().map(|&at| all[at])));
    let fit = match plan.across_subjects {
        true => fitter.fit_pooled(&rt, &error, None, &input.subjects(trials), progress),
        false => fitter.fit(&rt, &error, None, progress),
    };
    fit.map_err(|error| input.locate(error, trials))
}

/// The fits of `--by`, and each value that could not be fitted, with the reason.
type Fits = (Vec<(Separate, LikelihoodFit)>, Vec<(String, String)>);

fn fit_separately(
    input: &Input,
    fitter: &LikelihoodFitter,
    plan: &Plan,
    progress: &Progress,
) -> Result<Fits> {
    let (mut fits, mut failures) = Fits::default();
    let Some((by, values)) = &input.by else { return Ok((fits, failures)) };
    let mut parts = Vec::<(&String, Vec<usize>)>::new();
    for (trial, value) in values.iter().enumerate() {
        match parts.iter_mut().find(|(name, _)| *name == value) {
            Some((_, trials)) => trials.push(trial),
            None => parts.push((value, vec![trial])),
        }
    }
    let counter = progress.stage("separate fits", parts.len())?;
    let fit_part = |(): &mut (), part: usize| {
        let fit = fit_constant(input, &parts[part].1, fitter, plan, &Progress::none());
        counter.advance(1).map(|()| fit)
    };
    for ((name, trials), fit) in parts.iter().zip(work::try_map(parts.len(), || (), fit_part)?) {
        match fit {
            Err(error) => failures.push((format!("{by} {name}"), error.to_string())),
            Ok(fit) => {
                let (name, parameters) = (name.to_string(), parameters(&fit));
                let mut details = details(input, trials, &fit);
                for role in ["subject", "condition"] {
                    details[role] = json!(by.eq_ignore_ascii_case(role).then_some(&name));
                }
                let warnings = fit.warnings.iter().map(ToString::to_string).collect();
                let (trials, aic) = (fit.trials, fit.aic);
                fits.push((Separate { name, trials, parameters, aic, warnings, details }, fit));
            }
        }
    }
    Ok((fits, failures))
}

/// What the main fit takes together that may not belong together.
fn pooling(input: &Input, plan: &Plan) -> Vec<&'static str> {
    let is_by = |role: &str| input.by.as_ref().is_some_and(|(by, _)| by.eq_ignore_ascii_case(role));
    let subjects = match (plan.across_subjects, is_by("subject")) {
        (false, _) => {
            "all subjects are fitted together, so differences between them distort the widths and \
             make the standard errors and any p too small"
        }
        (true, false) => {
            "all subjects are fitted together, so differences between them distort the widths and \
             shrink any slopes; --by subject also fits each alone"
        }
        (true, true) => "the main fit takes all subjects together, which distorts its widths",
    };
    let conditions = "several conditions are fitted together; --by condition also fits each alone";
    let warnings = [
        input.has_several("subject").then_some(subjects),
        (input.has_several("condition") && !is_by("condition")).then_some(conditions),
    ];
    warnings.into_iter().flatten().collect()
}

fn parameters(fit: &LikelihoodFit) -> Vec<Parameter> {
    Vec::from_iter(fit.estimates().into_iter().map(|(name, own)| Parameter {
        name: name.into(),
        value: own.value,
        standard_error: own.standard_error,
        low: own.low,
        high: own.high,
    }))
}

/// The keys that only this method has, for a fit of the input's `trials`.
fn details(input: &Input, trials: &[usize], fit: &LikelihoodFit) -> Value {
    let contaminants = fit.contaminants.iter().map(|own| {
        let trial = trials[own.trial];
        let (file, line) = input.places[trial].pair();
        let (rt, error) = (input.rt[trial], input.error[trial]);
        json!({ "line": line, "file": file, "rt": rt, "error": error, "probability": own.probability })
    });
    json!({
        "log_likelihood": fit.log_likelihood,
        "goodness": fit.goodness,
        "contaminants": Value::from_iter(contaminants),
        "rivals": fit.rivals,
    })
}
