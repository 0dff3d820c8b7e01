//! `--method likelihood`.

use anyhow::Result;
use serde_json::json;
use workmem::behavior::race::{Estimate, LikelihoodFitter};
use workmem::report::{Provenance, RaceReport};
use workmem::{Progress, Seed};

use super::input::{Exclusion, Input};
use super::output::{Age, AgeTest, Output, Parameter};

pub(super) fn fit(
    input: &Input,
    model_units: bool,
    simulations: usize,
    seed: Seed,
    mut provenance: Provenance,
    progress: &Progress,
) -> Result<Output> {
    let fitter =
        if model_units { LikelihoodFitter::model_units() } else { LikelihoodFitter::real_units() };
    let Input { rt, error, groups, .. } = input;
    if groups.iter().any(|[subject, ..]| *subject != groups[0][0]) {
        provenance = provenance.with_warnings([
            "all subjects are fitted together, so differences between them inflate the widths and \
             make the standard errors and any p too small",
        ]);
    }
    let (report, fit, age) = match &input.ages {
        None => {
            let fit = fitter.fit(rt, error, None, progress)?;
            (RaceReport::likelihood(&fit, provenance), fit, None)
        }
        Some(ages) => {
            let both = fitter.test_covariate(rt, error, ages, simulations, seed, progress)?;
            let (aic_difference, likelihood_ratio) = (both.aic_difference, both.likelihood_ratio);
            let test = AgeTest { aic_difference, likelihood_ratio, p: both.p };
            let report = RaceReport::likelihood_by_age(&both, ages, provenance)?;
            let age = Age::new(test, both.linear.development, &report)?;
            (report, both.linear, Some(age))
        }
    };
    let parameter = |(name, estimate): (&str, Estimate)| Parameter {
        name: name.into(),
        value: estimate.value,
        standard_error: estimate.standard_error,
    };
    Ok(Output {
        trials: fit.trials,
        parameters: fit.estimates().into_iter().map(parameter).collect(),
        aic: fit.aic,
        age,
        details: json!({ "log_likelihood": fit.log_likelihood, "goodness": fit.goodness }),
        report: report.with_excluded_lines(input.exclusions.iter().map(Exclusion::pair)),
        exclusions: input.exclusions.clone(),
    })
}
