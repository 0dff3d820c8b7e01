//! Standard errors at a peak, and how much subjects who differ add to them.

use std::array::from_fn;

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::objective::Term;
use super::problem::{COUNT, Point, SHARES};
use super::search::Search;
use crate::Result;
use crate::optimize::{Matrix, Quantity, dot, normal_quantile, solve_free};
use crate::race::subjects::Subjects;

const LEVEL: f64 = 0.95;
/// In a small sample the deviance exceeds a χ², as the search has many ways to line the units up
/// with the errors. So its limit is multiplied by 1 + this / trials, which simulations chose.
const SMALL_SAMPLE: f64 = 80.0;

/// The observed information and the scores' outer product, of the coordinates off their bounds.
pub(super) struct Information {
    point: Point,
    free: [bool; COUNT],
    hessian: Matrix<COUNT>,
    scores: Matrix<COUNT>,
    /// Whether the scores stand in for a Hessian that shows no peak, as at a sharp edge of the density.
    may_use_scores: bool,
}

impl Information {
    pub(super) fn at(search: &Search, point: Point) -> Result<Self> {
        let (bounds, resolution) = (search.problem.bounds(), search.problem.resolution(&point));
        let free: [bool; COUNT] =
            from_fn(|i| point[i] > bounds.lower[i] && point[i] < bounds.upper[i]);
        let here = search.problem.evaluate(&point, resolution)?;
        let mut rows = [[0.0; COUNT]; COUNT];
        for i in (0..COUNT).filter(|&i| free[i]) {
            (search.check_cancelled)()?;
            let (lower, upper) = (bounds.lower[i], bounds.upper[i]);
            let [from, to] = if search.problem.form.mixed {
                // The gradient jumps a little wherever a trial crosses a node of the lattice, so the
                // step is a good part of a standard error, and averages over many such jumps.
                let room = (point[i] - lower).min(upper - point[i]).max(1e-5 * (upper - lower));
                let step = (0.3 / here.curvature[i][i].sqrt()).min(0.5 * room);
                [(point[i] - step).max(lower), (point[i] + step).min(upper)]
            } else {
                let inward = 0.5 * (lower + upper) - point[i];
                [point[i], point[i] + (1e-5 * (upper - lower)).copysign(inward)]
            };
            let gradient = |value: f64| -> Result<Point> {
                let nudged = from_fn(|j| if j == i { value } else { point[j] });
                let there = if nudged == point {
                    here
                } else {
                    search.problem.evaluate(&nudged, resolution)?
                };
                Ok(there.gradient)
            };
            let (before, after) = (gradient(from)?, gradient(to)?);
            rows[i] = from_fn(|j| (after[j] - before[j]) / (to - from));
        }
        let hessian = from_fn(|i| from_fn(|j| 0.5 * (rows[i][j] + rows[j][i])));
        Ok(Self {
            point,
            free,
            hessian,
            scores: here.curvature,
            may_use_scores: search.problem.form.mixed,
        })
    }

    /// The sandwich standard error for independent trials, unless the quantity rests on a bound.
    pub(super) fn standard_error(&self, quantity: &Quantity<COUNT>) -> Option<f64> {
        let gradient = &quantity.gradient(&self.point);
        // The sum of the two shares still has an error if one of them is 0.
        let is_share = SHARES.iter().any(|&i| self.free[i] && gradient[i] != 0.0);
        let is_free = is_share || (0..COUNT).all(|i| self.free[i] || gradient[i] == 0.0);
        let sandwich = |bread: &Matrix<COUNT>| {
            let influence = solve_free(bread, &self.free, gradient);
            let variance = dot(&influence, &self.scores.map(|row| dot(&row, &influence)));
            // Where the likelihood is not concave, only the solver's ridge keeps this finite.
            let concave = (0.0..1e6 * dot(gradient, gradient)).contains(&dot(&influence, gradient));
            (is_free && concave && variance > 0.0).then(|| variance.sqrt())
        };
        sandwich(&self.hessian).or_else(|| sandwich(&self.scores).filter(|_| self.may_use_scores))
    }
}

/// How the scores vary between trials and between subjects.
pub(super) struct Clustering {
    point: Point,
    fitted: [bool; COUNT],
    trials: Matrix<COUNT>,
    /// Each subject's summed score, less its share of the total. Empty without enough subjects.
    subjects: Vec<Point>,
    /// What the subjects leave once the mean, and any slope, has been fitted.
    degrees_of_freedom: f64,
    small_sample: f64,
}

impl Clustering {
    pub(super) fn at(search: &Search, point: Point, subjects: Option<&Subjects>) -> Result<Self> {
        let problem = search.problem;
        let fitted = problem.bounds().widths().map(|width| width > 0.0);
        let (trials, degrees_of_freedom) = ([[0.0; COUNT]; COUNT], f64::INFINITY);
        let small_sample = (1.0 + SMALL_SAMPLE / problem.trials.len() as f64).sqrt();
        let mut own =
            Self { point, fitted, trials, subjects: Vec::new(), degrees_of_freedom, small_sample };
        let Some(subjects) = subjects.filter(|subjects| subjects.are_enough()) else {
            return Ok(own);
        };
        let terms = problem.terms(&point, problem.resolution(&point))?;
        // On a bound the scores do not sum to 0.
        let mean: Point =
            from_fn(|i| terms.iter().map(|term| term.score[i]).sum::<f64>() / terms.len() as f64);
        own.subjects = vec![[0.0; COUNT]; subjects.names.len()];
        for (Term { score, .. }, &subject) in terms.iter().zip(&subjects.of_trial) {
            for (i, row) in own.trials.iter_mut().enumerate() {
                own.subjects[subject][i] += score[i] - mean[i];
                *row = from_fn(|j| row[j] + score[i] * score[j]);
            }
        }
        let means = 1 + usize::from(problem.covariate_range.is_some());
        own.degrees_of_freedom = (subjects.names.len() - means) as f64;
        Ok(own)
    }

    /// The standard error with subjects as units, as a multiple of that with trials as units. This
    /// is the root of the design effect, and is never taken below 1.
    pub(super) fn inflation(&self, quantity: &Quantity<COUNT>) -> f64 {
        let gradient = quantity.gradient(&self.point);
        let influence = solve_free(&self.trials, &self.fitted, &gradient);
        let between: f64 = self.subjects.iter().map(|own| dot(own, &influence).powi(2)).sum();
        let correction = self.subjects.len() as f64 / self.degrees_of_freedom;
        // `max` passes over the NaN of a quantity that no trial informs.
        (correction * between / dot(&gradient, &influence)).max(1.0).sqrt()
    }

    /// The root of the deviance at the ends of the quantity's 95 % interval.
    pub(super) fn limit(&self, quantity: &Quantity<COUNT>) -> Result<f64> {
        let quantile = match StudentsT::new(0.0, 1.0, self.degrees_of_freedom) {
            Ok(t) if !self.subjects.is_empty() => t.inverse_cdf(0.5 + 0.5 * LEVEL),
            _ => normal_quantile(LEVEL)?,
        };
        Ok(quantile * self.small_sample * self.inflation(quantity))
    }
}
