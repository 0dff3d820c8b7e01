//! What a model gives the engine, and the functions of its parameters that can be profiled.

use std::array::from_fn;
use std::cell::RefCell;

use super::descent::{Bounds, Local, Matrix, Minimum, dot, solve, solve_free};
use crate::Result;

/// A negative log-likelihood within a box.
pub(crate) trait Objective<const N: usize>: Sync {
    /// A profile's end is sought to within this much of the root of its deviance.
    const PRECISION: f64;

    fn bounds(&self) -> Bounds<N>;

    /// The sum over trials of each score's outer product.
    fn curvature(&self, point: &[f64; N]) -> Result<Matrix<N>>;

    /// The nearest minimum of the loss plus that of any `pull`.
    fn descend(&self, start: [f64; N], pull: Option<&Pull<N>>) -> Result<Minimum<N>>;
}

/// A descent whose evaluations can fail. It ends once a Newton step promises less than
/// `close_enough` of deviance.
pub(crate) fn descend_until<const N: usize>(
    close_enough: f64,
    bounds: &Bounds<N>,
    evaluate: impl Fn(&[f64; N]) -> Result<Local<N>>,
    start: [f64; N],
    pull: Option<&Pull<N>>,
) -> Result<Minimum<N>> {
    let failure = RefCell::new(None);
    let objective = |point: &[f64; N]| {
        let mut local = match evaluate(point) {
            Ok(local) => local,
            Err(error) => {
                failure.replace(Some(error));
                // A flat loss below all others stops the search.
                return Local { loss: f64::MIN, gradient: [0.0; N], curvature: [[0.0; N]; N] };
            }
        };
        if let Some(pull) = pull {
            pull.add_to(&mut local, point);
        }
        let free = from_fn(|i| {
            (point[i] > bounds.lower[i] && local.gradient[i] > 0.0)
                || (point[i] < bounds.upper[i] && local.gradient[i] < 0.0)
        });
        let step = solve_free(&local.curvature, &free, &local.gradient);
        if dot(&step, &local.gradient) < close_enough {
            local.gradient = [0.0; N];
        }
        local
    };
    let found = bounds.descend(objective, start);
    failure.into_inner().map_or(Ok(found), Err)
}

/// A weighted sum of coordinates, one of which may enter by its logarithm.
#[derive(Clone, Copy)]
pub(crate) struct Quantity<const N: usize> {
    weights: [f64; N],
    logged: Option<usize>,
}

impl<const N: usize> Quantity<N> {
    /// Each term is a coordinate and its weight.
    pub(crate) fn sum(terms: &[(usize, f64)]) -> Self {
        let weights = from_fn(|i| terms.iter().filter(|term| term.0 == i).map(|term| term.1).sum());
        Self { weights, logged: None }
    }

    pub(crate) fn plus_log_of(mut self, coordinate: usize) -> Self {
        self.weights[coordinate] = 1.0;
        Self { logged: Some(coordinate), ..self }
    }

    pub(crate) fn at(&self, point: &[f64; N]) -> f64 {
        let terms = from_fn(|i| if self.logged == Some(i) { point[i].ln() } else { point[i] });
        dot(&self.weights, &terms)
    }

    pub(crate) fn gradient(&self, point: &[f64; N]) -> [f64; N] {
        from_fn(|i| self.weights[i] / if self.logged == Some(i) { point[i] } else { 1.0 })
    }

    /// Its lowest value in the box for a `direction` of −1, and its highest for 1.
    pub(crate) fn limit(&self, bounds: &Bounds<N>, direction: f64) -> f64 {
        let is_upper = |i: usize| self.weights[i] * direction > 0.0;
        self.at(&from_fn(|i| if is_upper(i) { bounds.upper[i] } else { bounds.lower[i] }))
    }

    /// Its standard error if the loss were a parabola. Where that is flat, the box limits it.
    pub(crate) fn rough_error(
        &self,
        bounds: &Bounds<N>,
        point: &[f64; N],
        curvature: &Matrix<N>,
    ) -> f64 {
        let (widths, gradient) = (bounds.widths(), self.gradient(point));
        let scaled: Matrix<N> = from_fn(|i| from_fn(|j| curvature[i][j] * widths[i] * widths[j]));
        let gradient = from_fn(|i| gradient[i] * widths[i]);
        dot(&gradient, &solve(scaled, 100.0, gradient)).sqrt()
    }
}

/// A spring that draws a quantity towards a target. However far it gives way, the minimum under it
/// is the best point with that value of the quantity, and so lies on the profile.
pub(crate) struct Pull<const N: usize> {
    pub(super) quantity: Quantity<N>,
    pub(super) target: f64,
    pub(super) stiffness: f64,
}

impl<const N: usize> Pull<N> {
    pub(super) fn loss(&self, point: &[f64; N]) -> f64 {
        0.5 * self.stiffness * (self.quantity.at(point) - self.target).powi(2)
    }

    fn add_to(&self, local: &mut Local<N>, point: &[f64; N]) {
        let force = self.stiffness * (self.quantity.at(point) - self.target);
        let gradient = self.quantity.gradient(point);
        local.loss += self.loss(point);
        for (i, row) in local.curvature.iter_mut().enumerate() {
            local.gradient[i] += force * gradient[i];
            *row = from_fn(|j| row[j] + self.stiffness * gradient[i] * gradient[j]);
        }
    }
}
