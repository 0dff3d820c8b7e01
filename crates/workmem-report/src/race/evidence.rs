//! What the two ways of fitting the race have in common.

use workmem_behavior::race::{
    Bin, Comparison, CurveFit, Development, Estimate, GoodnessOfFit, LikelihoodFit, Prediction,
    Quadratic, Race, Warning,
};

use crate::{Error, Result};

#[derive(Debug, Clone)]
pub(super) enum Evidence {
    Curve { fit: Box<CurveFit>, bins: Vec<Bin>, quadratic: Box<Quadratic> },
    Likelihood(Box<LikelihoodFit>),
}

pub(super) struct Parameter<'a> {
    pub(super) name: &'a str,
    pub(super) value: f64,
    pub(super) standard_error: Option<f64>,
    pub(super) low: Option<f64>,
    pub(super) high: Option<f64>,
    /// Only the curve's fit judges this.
    pub(super) determined: Option<bool>,
}

#[derive(Debug, Clone)]
pub(super) struct AgeTest {
    pub(super) aic_difference: f64,
    pub(super) likelihood_ratio: f64,
    pub(super) p: f64,
    pub(super) simulations: usize,
    pub(super) unconverged: usize,
    /// Their number, if they are the unit of the test.
    pub(super) subjects: Option<usize>,
    pub(super) predictions: Vec<(f64, Prediction)>,
}

impl Evidence {
    pub(super) fn race(&self) -> Race {
        match self {
            Self::Curve { fit, .. } => fit.race,
            Self::Likelihood(fit) => fit.race,
        }
    }

    pub(super) fn trials(&self) -> usize {
        match self {
            Self::Curve { fit, .. } => fit.predicted.len(),
            Self::Likelihood(fit) => fit.trials,
        }
    }

    pub(super) fn aic(&self) -> f64 {
        match self {
            Self::Curve { fit, .. } => fit.aic,
            Self::Likelihood(fit) => fit.aic,
        }
    }

    pub(super) fn warnings(&self) -> &[Warning] {
        match self {
            Self::Curve { fit, .. } => &fit.warnings,
            Self::Likelihood(fit) => &fit.warnings,
        }
    }

    /// The age at which the widths hold, if they change with age.
    pub(super) fn reference_age(&self) -> Option<f64> {
        let development = match self {
            Self::Curve { fit, .. } => fit.development,
            Self::Likelihood(fit) => fit.development,
        };
        development.map(|development| development.reference_covariate())
    }

    pub(super) fn parameters(&self) -> Vec<Parameter<'_>> {
        match self {
            Self::Curve { fit, .. } => Vec::from_iter(fit.parameters.iter().map(|own| Parameter {
                name: &own.name,
                value: own.value,
                standard_error: own.standard_error,
                low: None,
                high: None,
                determined: Some(own.determined),
            })),
            Self::Likelihood(fit) => {
                Vec::from_iter(fit.estimates().into_iter().map(|(name, own)| {
                    let Estimate { value, standard_error, low, high, .. } = own;
                    Parameter { name, value, standard_error, low, high, determined: None }
                }))
            }
        }
    }

    pub(super) fn determines_slopes(&self) -> bool {
        let Self::Curve { fit, .. } = self else { return true };
        fit.parameters.iter().all(|own| own.determined || !own.name.ends_with("_slope"))
    }

    pub(super) fn speed_varies(&self) -> bool {
        matches!(self, Self::Likelihood(fit) if fit.time_scale_slope.is_some())
    }

    pub(super) fn has_real_units(&self) -> bool {
        matches!(self, Self::Likelihood(fit) if fit.time_scale.is_some())
    }
}

/// At the lowest, middle and highest of `ages`, which must be those of the fit's `trials`.
pub(super) fn predictions(
    development: Option<Development>,
    ages: &[f64],
    trials: usize,
) -> Result<Vec<(f64, Prediction)>> {
    let [low, high] = [f64::min, f64::max].map(|f| ages.iter().copied().fold(f64::NAN, f));
    let middle = low.midpoint(high);
    // Both fits centre their slopes on the middle of the range.
    let is_centred =
        |own: &Development| (own.reference_covariate() - middle).abs() <= 1e-6 * (high - low);
    let Some(development) = development.filter(|own| is_centred(own) && ages.len() == trials)
    else {
        let found =
            format!("these {} ages are not those of the {trials} trials fitted", ages.len());
        return Err(Error::mismatch(found, "pass the ages that the test was given"));
    };
    [low, middle, high].into_iter().map(|age| Ok((age, development.predict(age)?))).collect()
}

/// Where the parabola is lowest, in words.
pub(super) fn turn(quadratic: &Quadratic) -> String {
    quadratic.minimum.map_or("The parabola has no minimum within the data.".into(), |at| {
        let share = 100.0 * at.share_before;
        format!(
            "The parabola is lowest at z(RT) = {:.2}, after {share:.0} % of the trials. Slow \
             responses can pull that far from the lowest bin.",
            at.rt
        )
    })
}

/// Each summary of the data, with its name.
pub(super) fn summaries(goodness: &GoodnessOfFit) -> Vec<(String, Comparison)> {
    let mut named = Vec::new();
    for (name, rows) in [("rt", &goodness.rt_quantiles), ("|error|", &goodness.error_quantiles)] {
        named.extend(rows.iter().map(|&(share, row)| (format!("{name}, quantile {share}"), row)));
    }
    named.push(("SD of the error".into(), goodness.endpoint_sd));
    let fifths = (1..).zip(&goodness.curve);
    named.extend(fifths.map(|(fifth, &row)| (format!("mean |error|, rt fifth {fifth}"), row)));
    named
}
