use std::array::from_fn;
use std::fmt;

use super::likelihood::evaluate;
use super::parameters::Parameter;
use super::trials::Condition;
use crate::optimize::{Bounds, Matrix, Minimum, solve};

/// A reason not to take a fit at face value.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Warning {
    /// The search stopped before it had settled.
    NotConverged,
    /// An estimate lies on a limit of the search.
    OnBound {
        /// Which estimate.
        parameter: Parameter,
        /// The limit.
        bound: f64,
    },
    /// No number of trials at these delays and distances could tell these parameters apart.
    NotIdentified(Vec<Parameter>),
    /// The likelihood is almost flat in these parameters: their standard errors exceed their ranges.
    Undetermined(Vec<Parameter>),
    /// With one delay, memory loss acts as a lapse, and decision noise almost as memory noise.
    SingleDelay(Parameter),
    /// Every answer was the same, so the estimates mean nothing.
    OneAnswer,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names =
            |list: &[Parameter]| list.iter().map(|p| p.name()).collect::<Vec<_>>().join(", ");
        match self {
            Self::NotConverged => write!(f, "the search did not converge; try more starts"),
            Self::OnBound { parameter, bound } if *bound > 0.0 => {
                write!(f, "{parameter} is on its bound of {bound}; the best value may lie beyond")
            }
            Self::OnBound { parameter, bound } => {
                write!(f, "{parameter} is on its bound of {bound}")
            }
            Self::NotIdentified(list) => write!(
                f,
                "these delays and distances cannot identify {}; fix one, or fit a smaller variant",
                names(list)
            ),
            Self::Undetermined(list) => {
                write!(f, "the answers hardly constrain {}; see the profile intervals", names(list))
            }
            Self::SingleDelay(parameter) => write!(
                f,
                "a single delay cannot identify {parameter} as a separate source of errors; \
                 fit variant 1 or 2"
            ),
            Self::OneAnswer => write!(f, "every answer is the same, so the estimates mean nothing"),
        }
    }
}

pub(super) fn diagnose(
    conditions: &[Condition],
    bounds: &Bounds<5>,
    minimum: &Minimum<5>,
) -> Vec<Warning> {
    let widths = bounds.widths();
    let free = || Parameter::ALL.into_iter().filter(|&p| widths[p as usize] > 0.0);
    let mut warnings = Vec::new();
    if (0..2).any(|answer| conditions.iter().all(|c| c.answers[answer] == 0)) {
        warnings.push(Warning::OneAnswer);
    }
    if !minimum.converged {
        warnings.push(Warning::NotConverged);
    }
    let inflation = variance_inflation(conditions, &widths);
    let confounded: Vec<_> = free().filter(|&p| inflation[p as usize] > 1e9).collect();
    if !confounded.is_empty() {
        warnings.push(Warning::NotIdentified(confounded.clone()));
    }
    if conditions.iter().all(|c| c.delay == conditions[0].delay) {
        warnings.extend(free().filter(|&p| p > Parameter::Lapse).map(Warning::SingleDelay));
    }
    let mut inner = widths;
    for parameter in free() {
        let (i, value) = (parameter as usize, minimum.point[parameter as usize]);
        if value == bounds.lower[i] || value == bounds.upper[i] {
            warnings.push(Warning::OnBound { parameter, bound: value });
            inner[i] = 0.0;
        }
    }
    let variances = inverse_diagonal(&evaluate(conditions, &minimum.point).curvature, &inner);
    let flat: Vec<_> = free()
        .filter(|p| inner[*p as usize] > 0.0 && !confounded.contains(p))
        .filter(|&p| variances[p as usize] > 1.0)
        .collect();
    if !flat.is_empty() {
        warnings.push(Warning::Undetermined(flat));
    }
    warnings
}

/// How far the other free parameters can mimic each one. It is judged at a typical subject for the
/// design, because the estimate may be a special point, such as a corner of the bounds.
fn variance_inflation(conditions: &[Condition], widths: &[f64; 5]) -> [f64; 5] {
    let median = |value: fn(&Condition) -> f64| {
        let mut values: Vec<f64> = conditions.iter().map(value).filter(|&v| v > 0.0).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(1.0)
    };
    let (delay, distance) = (median(|c| c.delay), median(|c| c.distance));
    let typical =
        [0.3 * distance / delay.sqrt(), 0.6 * distance, 0.05, 0.1 / delay, 0.15 * distance];
    let curvature = evaluate(conditions, &typical).curvature;
    let scales = from_fn(|i| {
        if widths[i] > 0.0 && curvature[i][i] > 0.0 { curvature[i][i].sqrt().recip() } else { 0.0 }
    });
    inverse_diagonal(&curvature, &scales)
}

fn inverse_diagonal(curvature: &Matrix<5>, scales: &[f64; 5]) -> [f64; 5] {
    let scaled: Matrix<5> = from_fn(|i| from_fn(|j| curvature[i][j] * scales[i] * scales[j]));
    from_fn(|i| solve(scaled, 1e-13, from_fn(|j| f64::from(i == j)))[i])
}
