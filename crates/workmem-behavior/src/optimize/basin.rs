//! The surroundings of a minimum, from which a descent can only find that minimum again.

use std::array::from_fn;

use super::descent::{Local, dot, solve_free};

/// A basin reaches this many nats above its minimum. Two minima can lie close together: with 0.3,
/// two of 200,000 simulated subjects lost the lower one.
const DEPTH: f64 = 0.02;
/// In a basin, the loss departs from the parabola by less than this share.
const MISFIT: f64 = 0.4;

/// A minimum that a descent has converged to, and the parabola of the loss around it.
pub(super) struct Basin<const N: usize> {
    bottom: [f64; N],
    local: Local<N>,
}

impl<const N: usize> Basin<N> {
    /// `None` if any standard error exceeds its entry of `largest_errors`, which is 0 for a fixed
    /// parameter. In so flat a valley, descents end at different points.
    pub(super) fn new(bottom: [f64; N], local: Local<N>, largest_errors: [f64; N]) -> Option<Self> {
        let free = largest_errors.map(|error| error > 0.0);
        let scaled =
            from_fn(|i| from_fn(|j| local.curvature[i][j] * largest_errors[i] * largest_errors[j]));
        let variance = |i: usize| solve_free(&scaled, &free, &from_fn(|j| f64::from(i == j)))[i];
        (0..N).all(|i| (0.0..1.0).contains(&variance(i))).then_some(Self { bottom, local })
    }

    pub(super) fn least_loss(&self) -> f64 {
        self.local.loss
    }

    /// No point with a higher loss than this is inside.
    pub(super) fn rim(&self) -> f64 {
        self.local.loss + DEPTH
    }

    /// Whether the loss at `point` is below the rim, and both its height and its slope are near those
    /// of the parabola.
    pub(super) fn holds(&self, point: &[f64; N], loss: f64, gradient: &[f64; N]) -> bool {
        let offset = from_fn(|i| point[i] - self.bottom[i]);
        // The gradient is not zero if the minimum lies on a bound.
        let linear = dot(&offset, &self.local.gradient);
        let square = dot(&offset, &self.local.curvature.map(|row| dot(&row, &offset)));
        let is_near = |found: f64, expected: f64| (found - expected).abs() < MISFIT * expected;
        loss < self.rim()
            && is_near(loss - self.local.loss, linear + 0.5 * square)
            && is_near(dot(&offset, gradient), linear + square)
    }
}
