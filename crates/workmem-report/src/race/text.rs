//! A fit by either method as tables for a terminal.

use std::fmt::{self, Display, Formatter};

use super::RaceReport;
use super::evidence::{AgeTest, Evidence, Parameter, summaries, turn};
use crate::words::short;

impl Display for RaceReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:17}  {:>10}  {:>14}", "parameter", "estimate", "standard error")?;
        for Parameter { name, value, standard_error, .. } in self.evidence.parameters() {
            let error = standard_error.map_or("none".into(), short);
            writeln!(f, "{name:17}  {:>10}  {error:>14}", short(value))?;
        }
        writeln!(f)?;
        goodness(f, &self.evidence)?;
        writeln!(f)?;
        if let Some(reference) = self.evidence.reference_age() {
            write!(f, "The widths are those at age {reference:.2}.")?;
            if let Some(AgeTest { aic_difference, likelihood_ratio, p, .. }) = self.age_test {
                write!(
                    f,
                    " Age terms: AIC without minus with {aic_difference:.1}, \
                     2 Δ log L = {likelihood_ratio:.1}, p = {}.",
                    short(p)
                )?;
            }
            writeln!(f)?;
        }
        write!(f, "Trials: {}", self.evidence.trials())?;
        if let Some(excluded) = &self.exclusions {
            write!(f, "; {} excluded", excluded.len())?;
        }
        write!(f, ". AIC {:.1}.", self.evidence.aic())
    }
}

fn goodness(f: &mut Formatter<'_>, evidence: &Evidence) -> fmt::Result {
    match evidence {
        Evidence::Curve { fit, quadratic, .. } => writeln!(
            f,
            "The curve: R² = {:.4}; AIC of a flat line {:.1}; lack of fit {}.\n\n\
             Normalised error on normalised response time, without the model:\n{}\n{}",
            fit.r_squared,
            fit.flat_aic,
            fit.lack_of_fit,
            quadratic.regression,
            turn(quadratic)
        ),
        Evidence::Likelihood(fit) => {
            writeln!(f, "{:24}  {:>10}  {:>10}  {:>10}", "", "observed", "predicted", "SD")?;
            for (name, row) in summaries(&fit.goodness) {
                let [observed, predicted, sd] = [row.observed, row.predicted, row.sd].map(short);
                writeln!(f, "{name:24}  {observed:>10}  {predicted:>10}  {sd:>10}")?;
            }
            Ok(())
        }
    }
}
