use std::array::from_fn;
use std::fmt;

use super::likelihood::evaluate;
use super::parameters::Parameter;
use super::table::Table;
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
    table: &Table<'_>,
    bounds: &Bounds<5>,
    minimum: &Minimum<5>,
) -> Vec<Warning> {
    let (conditions, widths) = (table.conditions, bounds.widths());
    let free = || Parameter::ALL.into_iter().filter(|&p| widths[p as usize] > 0.0);
    let mut warnings = Vec::new();
    if (0..2).any(|answer| conditions.iter().all(|c| c.answers[answer] == 0)) {
        warnings.push(Warning::OneAnswer);
    }
    if !minimum.converged {
        warnings.push(Warning::NotConverged);
    }
    let inflation = variance_inflation(table, &widths);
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
    let mut variances =
        inverse_diagonal(&table.evaluate(&minimum.point, f64::INFINITY).curvature, &inner);
    // Rounding can decide whether a curvature is singular, so such cases are left to the general code.
    if !(0..5).all(|i| inner[i] == 0.0 || (0.0..0.5).contains(&variances[i])) {
        variances = inverse_diagonal(&evaluate(conditions, &minimum.point).curvature, &inner);
    }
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
fn variance_inflation(table: &Table<'_>, widths: &[f64; 5]) -> [f64; 5] {
    let median = |value: fn(&Condition) -> f64| {
        let mut values: Vec<f64> = table.conditions.iter().map(value).collect();
        values.retain(|&value| value > 0.0);
        match values.len() {
            0 => 1.0,
            count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        }
    };
    let (delay, distance) = (median(|c| c.delay), median(|c| c.distance));
    let with_decision_noise = |share: f64| {
        let typical =
            [0.3 * distance / delay.sqrt(), 0.6 * distance, 0.05, 0.1 / delay, share * distance];
        let curvature: Matrix<5> = table.evaluate(&typical, f64::INFINITY).curvature;
        let scales = from_fn(|i| {
            if widths[i] > 0.0 && curvature[i][i] > 0.0 {
                curvature[i][i].sqrt().recip()
            } else {
                0.0
            }
        });
        inverse_diagonal(&curvature, &scales)
    };
    // A step is far cheaper to evaluate. If a design separates the parameters well under that rule,
    // a little decision noise will not confound them.
    let under_a_step = (widths[4] == 0.0).then(|| with_decision_noise(0.0));
    let is_plain = |inflation: &[f64; 5]| (0..5).all(|i| widths[i] == 0.0 || inflation[i] < 1e3);
    under_a_step.filter(is_plain).unwrap_or_else(|| with_decision_noise(0.15))
}

/// A parameter whose scale is 0 is left out of the inverse, and its entry is infinite.
fn inverse_diagonal(curvature: &Matrix<5>, scales: &[f64; 5]) -> [f64; 5] {
    let scaled: Matrix<5> = from_fn(|i| from_fn(|j| curvature[i][j] * scales[i] * scales[j]));
    let entry = |i: usize| solve(scaled, 1e-13, from_fn(|j| f64::from(i == j)))[i];
    from_fn(|i| if scales[i] == 0.0 { f64::INFINITY } else { entry(i) })
}
