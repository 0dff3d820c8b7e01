//! A fit by either method as tables for a terminal.

use std::fmt::{self, Display, Formatter};

use super::RaceReport;
use super::estimates::{SEPARATE, cell, interval};
use super::evidence::{AgeTest, Evidence, Parameter, summaries, turn};
use crate::words::short;

impl Display for RaceReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let parameters = self.evidence.parameters();
        let title = if parameters[0].low.is_some() { "  95 % interval" } else { "" };
        writeln!(f, "{:18}  {:>10}  {:>14}{title}", "parameter", "estimate", "standard error")?;
        for Parameter { name, value, standard_error, low, high, .. } in parameters {
            let (error, range) = (standard_error.map_or("none".into(), short), interval(low, high));
            writeln!(
                f,
                "{}",
                format!("{name:18}  {:>10}  {error:>14}  {range}", short(value)).trim_end()
            )?;
        }
        writeln!(f)?;
        goodness(f, &self.evidence)?;
        writeln!(f)?;
        self.separate_table(f)?;
        if let Some(reference) = self.evidence.reference_age() {
            write!(f, "The widths are those at age {reference:.2}.")?;
            if let Some(AgeTest { subjects: Some(subjects), p, .. }) = self.age_test {
                write!(f, " The widths' slopes, across {subjects} subjects: p = {}.", short(p))?;
            } else if let Some(AgeTest { aic_difference, likelihood_ratio, p, .. }) = self.age_test
            {
                write!(
                    f,
                    " Age terms: AIC without minus with {aic_difference:.1}, \
                     2 Δ log L = {likelihood_ratio:.1}, p = {}.",
                    short(p)
                )?;
            }
            writeln!(f)?;
        }
        self.contaminant_sentence().iter().try_for_each(|sentence| writeln!(f, "{sentence}"))?;
        write!(f, "Trials: {}", self.evidence.trials())?;
        if let Some(excluded) = &self.exclusions {
            write!(f, "; {} excluded", excluded.len())?;
        }
        write!(f, ". AIC {:.1}.", self.evidence.aic())
    }
}

impl RaceReport {
    fn separate_table(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some((by, fits)) = &self.separate else { return Ok(()) };
        let mut rows =
            vec![Vec::from_iter([by, "trials"].into_iter().chain(SEPARATE).map(String::from))];
        for (name, fit) in fits {
            let cells = SEPARATE.map(|parameter| cell(fit, parameter));
            rows.push([name.clone(), fit.trials.to_string()].into_iter().chain(cells).collect());
        }
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
        for row in &rows {
            let padded = |(column, cell)| format!("{cell:0$}", width(column).unwrap_or(0));
            writeln!(
                f,
                "{}",
                Vec::from_iter(row.iter().enumerate().map(padded)).join("  ").trim_end()
            )?;
        }
        writeln!(f)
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
