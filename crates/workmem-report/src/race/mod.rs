//! The report of a fitted accumulator race.

mod evidence;
mod methods;
mod page;
mod text;

use std::fmt::Display;

use workmem_behavior::race::{
    CovariateTest, CurveCovariateTest, CurveFit, LikelihoodFit, Normalized, Prediction, Quadratic,
};

use self::evidence::{AgeTest, Evidence, predictions};
use crate::{Error, Provenance, Result};

const BINS: usize = 10;

/// The report of a fitted accumulator race (Montez et al. 2019). It displays as tables for a
/// terminal.
///
/// ```
/// use workmem_behavior::race::{LikelihoodFitter, Race};
/// use workmem_core::{Progress, Seed};
/// use workmem_report::RaceReport;
///
/// let seed = Seed::new(1);
/// let trials = Race::montez().simulate(500, seed)?;
/// let fitter = LikelihoodFitter::model_units();
/// let fit = fitter.fit(&trials.rt, &trials.endpoint, None, &Progress::none())?;
///
/// let report = RaceReport::likelihood(&fit, seed);
/// assert!(report.figure()?.as_str().contains("Speed-accuracy curve"));
/// assert!(report.page().html().contains("Trials: 500."));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The page shows the data against the fit, the estimates, and what the age terms imply. It calls
/// the covariate "age", as in the paper.
#[derive(Debug, Clone)]
pub struct RaceReport {
    evidence: Evidence,
    age_test: Option<AgeTest>,
    provenance: Provenance,
    /// What the trials were normalised within, if that is known.
    grouping: Option<Vec<String>>,
    /// Each excluded trial's place, and the reason, if the report knows of them.
    exclusions: Option<Vec<(usize, String)>>,
    /// What those places count.
    place: &'static str,
}

impl RaceReport {
    /// The report of a fit by maximum likelihood.
    pub fn likelihood(fit: &LikelihoodFit, provenance: impl Into<Provenance>) -> Self {
        Self::of(Evidence::Likelihood(fit.clone().into()), provenance.into())
    }

    /// The report of the fit with age terms, and of their test. `ages` are those that were fitted.
    ///
    /// # Errors
    /// If the ages are not those of the test.
    pub fn likelihood_by_age(
        test: &CovariateTest,
        ages: &[f64],
        provenance: impl Into<Provenance>,
    ) -> Result<Self> {
        let age_test = AgeTest {
            aic_difference: test.aic_difference,
            likelihood_ratio: test.likelihood_ratio,
            p: test.p,
            simulations: test.simulated_ratios.len(),
            unconverged: test.unconverged,
            predictions: predictions(test.linear.development, ages, test.linear.trials)?,
        };
        Ok(Self { age_test: Some(age_test), ..Self::likelihood(&test.linear, provenance) })
    }

    /// The report of the paper's fit to the speed-accuracy curve of `data`.
    ///
    /// # Errors
    /// If the fit is of other data, or they are too few for ten bins.
    pub fn curve(
        fit: &CurveFit,
        data: &Normalized,
        provenance: impl Into<Provenance>,
    ) -> Result<Self> {
        let pairs = data.error().iter().zip(&fit.predicted);
        let squared_error: f64 = pairs.map(|(seen, predicted)| (seen - predicted).powi(2)).sum();
        if fit.predicted.len() != data.kept().len()
            || (squared_error - fit.squared_error).abs() > 1e-6 * fit.squared_error
        {
            let found = "the curve was fitted to other trials";
            return Err(Error::mismatch(found, "pass the data that were fitted"));
        }
        let (quadratic, bins) = (data.quadratic([])?.into(), data.bins(BINS)?);
        let evidence = Evidence::Curve { fit: fit.clone().into(), bins, quadratic };
        let excluded = data.exclusions().iter().map(|&(trial, why)| (trial, why.to_string()));
        Ok(Self { exclusions: Some(excluded.collect()), ..Self::of(evidence, provenance.into()) })
    }

    /// The report of that fit with age terms, and of their test.
    /// `ages` are those that were fitted: one for each trial that `data` kept.
    ///
    /// # Errors
    /// As [`curve`](Self::curve), or if the ages are not those of the test.
    pub fn curve_by_age(
        test: &CurveCovariateTest,
        data: &Normalized,
        ages: &[f64],
        provenance: impl Into<Provenance>,
    ) -> Result<Self> {
        let report = Self::curve(&test.linear, data, provenance)?;
        let age_test = AgeTest {
            aic_difference: test.aic_difference,
            likelihood_ratio: test.likelihood_ratio,
            p: test.p,
            simulations: test.simulations,
            unconverged: 0,
            predictions: predictions(test.linear.development, ages, data.kept().len())?,
        };
        Ok(Self { age_test: Some(age_test), ..report })
    }

    /// In the report of a curve, shows this regression of the same data, which may have nuisance
    /// terms, in place of the plain parabola. The report of a likelihood shows none.
    #[must_use]
    pub fn with_quadratic(mut self, regression: &Quadratic) -> Self {
        if let Evidence::Curve { quadratic, .. } = &mut self.evidence {
            **quadratic = regression.clone();
        }
        self
    }

    /// Names what a curve's trials were normalised within, such as `["subject", "visit"]`, for the
    /// methods text. An empty list says that all trials were normalised together.
    #[must_use]
    pub fn with_grouping(self, names: impl IntoIterator<Item: Display>) -> Self {
        Self { grouping: Some(names.into_iter().map(|name| name.to_string()).collect()), ..self }
    }

    /// Lists the excluded trials by their line in your table, each with its reason. This replaces
    /// the list of those that [`Normalized`] excluded, so include them.
    #[must_use]
    pub fn with_excluded_lines(
        self,
        lines: impl IntoIterator<Item = (usize, impl Display)>,
    ) -> Self {
        let exclusions = lines.into_iter().map(|(line, why)| (line, why.to_string())).collect();
        Self { exclusions: Some(exclusions), place: "Line", ..self }
    }

    /// The lowest, middle and highest age, each with what the race then does in the model's units.
    /// It is empty without a test of age.
    pub fn predictions(&self) -> &[(f64, Prediction)] {
        self.age_test.as_ref().map_or(&[], |test| &test.predictions)
    }

    /// The provenance's warnings, then the test's and the fit's.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.provenance.warnings.clone();
        if let Some(AgeTest { unconverged: count @ 1.., .. }) = self.age_test {
            warnings.push(format!("{count} simulations did not converge, which raises p"));
        }
        warnings.extend(self.evidence.warnings().iter().map(ToString::to_string));
        warnings
    }

    fn of(evidence: Evidence, provenance: Provenance) -> Self {
        let (exclusions, place) = (None, "Trial, from 0");
        Self { evidence, age_test: None, provenance, grouping: None, exclusions, place }
    }
}
