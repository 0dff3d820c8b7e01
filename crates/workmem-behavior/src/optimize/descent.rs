//! Minimisation of a negative log-likelihood of a few parameters within a box.

use std::array::from_fn;

use workmem_core::Random;

pub(super) const MAX_EVALUATIONS: usize = 500;
/// A descent may end once its step promises less than this many nats.
pub(super) const TOLERANCE: f64 = 1e-10;
/// It has converged if a fresh and barely damped step then promises less than this.
pub(super) const FRESH_TOLERANCE: f64 = 1e-6;
pub(super) const FIRST_DAMPING: f64 = 30.0;
pub(super) const MIN_DAMPING: f64 = 1e-6;
pub(super) const MAX_DAMPING: f64 = 1e14;
/// A step that gains less than this many nats is taken to be near the minimum.
pub(super) const SMALL_GAIN: f64 = 0.3;
/// A full Newton step gains half of what its tangent promises. One that gains more than this share
/// was too short.
pub(super) const SHORT_STEP_SHARE: f64 = 0.7;

pub(crate) type Matrix<const N: usize> = [[f64; N]; N];

/// A loss and its shape at one point.
#[derive(Clone, Copy)]
pub(crate) struct Local<const N: usize> {
    pub(crate) loss: f64,
    pub(crate) gradient: [f64; N],
    /// A positive semi-definite stand-in for the Hessian, such as the scores' outer product.
    pub(crate) curvature: Matrix<N>,
}

#[derive(Clone, Copy)]
pub(crate) struct Minimum<const N: usize> {
    pub(crate) point: [f64; N],
    pub(crate) loss: f64,
    pub(crate) converged: bool,
    pub(crate) evaluations: usize,
}

/// The box to search. Equal limits fix a parameter.
#[derive(Clone, Copy)]
pub(crate) struct Bounds<const N: usize> {
    pub(crate) lower: [f64; N],
    pub(crate) upper: [f64; N],
}

impl<const N: usize> Bounds<N> {
    pub(crate) fn widths(&self) -> [f64; N] {
        from_fn(|i| self.upper[i] - self.lower[i])
    }

    pub(crate) fn clamp(&self, point: [f64; N]) -> [f64; N] {
        from_fn(|i| point[i].max(self.lower[i]).min(self.upper[i]))
    }

    /// Damped Gauss-Newton steps while the loss falls fast, then BFGS. Steps are measured in
    /// widths of the box, so the parameters' units do not matter.
    pub(crate) fn descend(
        &self,
        objective: impl Fn(&[f64; N]) -> Local<N>,
        start: [f64; N],
    ) -> Minimum<N> {
        let widths = self.widths();
        let scaled = |point: &[f64; N]| {
            let Local { loss, gradient, curvature } = objective(point);
            Local {
                loss,
                gradient: from_fn(|i| gradient[i] * widths[i]),
                curvature: from_fn(|i| from_fn(|j| curvature[i][j] * widths[i] * widths[j])),
            }
        };
        let mut point = self.clamp(start);
        let mut here = scaled(&point);
        let (mut hessian, mut damping) = (here.curvature, FIRST_DAMPING);
        let (mut evaluations, mut converged) = (1, false);
        let mut softening = 1.0_f64;
        for _ in 1..MAX_EVALUATIONS {
            let step = self.step(&point, &here.gradient, &hessian, damping);
            if -dot(&step, &here.gradient) < TOLERANCE {
                // A short step may be the fault of the damping or of a stale Hessian.
                let fresh = self.step(&point, &here.gradient, &here.curvature, 1.0);
                converged = -dot(&fresh, &here.gradient) < FRESH_TOLERANCE;
                if converged || damping > MAX_DAMPING {
                    break;
                }
                hessian = here.curvature;
            }
            let next = self.clamp(from_fn(|i| point[i] + step[i] * widths[i]));
            let there = scaled(&next);
            evaluations += 1;
            let gain = here.loss - there.loss;
            if gain > 0.0 {
                let moved = from_fn(|i| (next[i] - point[i]) / widths[i].max(f64::MIN_POSITIVE));
                let change = from_fn(|i| there.gradient[i] - here.gradient[i]);
                let updated =
                    (gain < SMALL_GAIN).then(|| bfgs(&hessian, &moved, &change)).flatten();
                // Far from the optimum the stand-in can be much too stiff. The loss then falls almost
                // as its tangent does.
                let was_short =
                    gain > -SHORT_STEP_SHARE * dot(&moved, &here.gradient) && gain > SMALL_GAIN;
                softening = if was_short { softening / 3.0 } else { (2.0 * softening).min(1.0) };
                hessian = updated.unwrap_or(there.curvature.map(|row| row.map(|x| x * softening)));
                (point, here, damping) = (next, there, (damping / 4.0).max(MIN_DAMPING));
            } else {
                let stiffness = -dot(&step, &here.gradient) / dot(&step, &step);
                damping = (4.0 * damping).max(stiffness);
            }
        }
        Minimum { point, loss: here.loss, converged, evaluations }
    }

    /// The Newton step of the parameters that are not held against a bound.
    fn step(
        &self,
        point: &[f64; N],
        gradient: &[f64; N],
        hessian: &Matrix<N>,
        damping: f64,
    ) -> [f64; N] {
        let blocked = |i: usize, direction: f64| {
            (point[i] <= self.lower[i] && direction <= 0.0)
                || (point[i] >= self.upper[i] && direction >= 0.0)
        };
        let mut free: [bool; N] = from_fn(|i| !blocked(i, -gradient[i]));
        loop {
            let matrix =
                from_fn(|i| from_fn(|j| if free[i] && free[j] { hessian[i][j] } else { 0.0 }));
            let step =
                solve(matrix, damping, from_fn(|i| if free[i] { -gradient[i] } else { 0.0 }));
            match (0..N).find(|&i| free[i] && blocked(i, step[i])) {
                Some(i) => free[i] = false,
                None => return step,
            }
        }
    }

    /// A global-best swarm of 100 particles with Clerc and Kennedy's (2002) constriction. It has
    /// converged when the best loss stalls, and gives up after 1,000 iterations.
    pub(crate) fn swarm(&self, loss: impl Fn(&[f64; N]) -> f64, random: &mut Random) -> Minimum<N> {
        const PARTICLES: usize = 100;
        const INERTIA: f64 = 0.7298;
        const PULL: f64 = 1.49618;
        const PATIENCE: usize = 40;
        let widths = self.widths();
        let mut points: Vec<[f64; N]> = (0..PARTICLES)
            .map(|_| from_fn(|i| self.lower[i] + random.uniform() * widths[i]))
            .collect();
        let mut velocities = vec![[0.0; N]; PARTICLES];
        let mut records: Vec<_> = points.iter().map(|&point| (point, f64::INFINITY)).collect();
        let (mut best, mut stalled, mut evaluations) = (records[0], 0, 0);
        while stalled < PATIENCE && evaluations < 1000 * PARTICLES {
            let before = best.1;
            for ((point, velocity), record) in
                points.iter_mut().zip(&mut velocities).zip(&mut records)
            {
                let value = loss(point);
                if value < record.1 {
                    *record = (*point, value);
                }
                if value < best.1 {
                    best = *record;
                }
                *velocity = from_fn(|i| {
                    let own = random.uniform() * (record.0[i] - point[i]);
                    let shared = random.uniform() * (best.0[i] - point[i]);
                    INERTIA * velocity[i] + PULL * (own + shared)
                });
                *point = self.clamp(from_fn(|i| point[i] + velocity[i]));
            }
            evaluations += PARTICLES;
            stalled = if before - best.1 > 1e-9 { 0 } else { stalled + 1 };
        }
        Minimum { point: best.0, loss: best.1, converged: stalled == PATIENCE, evaluations }
    }
}

pub(crate) fn dot<const N: usize>(left: &[f64; N], right: &[f64; N]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// `None` if the update would not be positive definite.
fn bfgs<const N: usize>(
    hessian: &Matrix<N>,
    moved: &[f64; N],
    change: &[f64; N],
) -> Option<Matrix<N>> {
    let expected: [f64; N] = from_fn(|i| dot(&hessian[i], moved));
    let (old, new) = (dot(&expected, moved), dot(change, moved));
    (old > 0.0 && new > 0.0).then(|| {
        from_fn(|i| {
            from_fn(|j| {
                hessian[i][j] + change[i] * change[j] / new - expected[i] * expected[j] / old
            })
        })
    })
}

/// Solves (`matrix` + `ridge`·I)·x = `right` for a positive semi-definite matrix.
pub(crate) fn solve<const N: usize>(
    mut matrix: Matrix<N>,
    ridge: f64,
    mut right: [f64; N],
) -> [f64; N] {
    for i in 0..N {
        matrix[i][i] = matrix[i][i].max(0.0) + ridge;
        let pivot = matrix[i];
        for row in i + 1..N {
            let factor = matrix[row][i] / pivot[i];
            matrix[row] = from_fn(|j| matrix[row][j] - factor * pivot[j]);
            right[row] -= factor * right[i];
        }
    }
    for i in (0..N).rev() {
        let known: f64 = (i + 1..N).map(|j| matrix[i][j] * right[j]).sum();
        right[i] = (right[i] - known) / matrix[i][i];
    }
    right
}

/// The same for the `free` coordinates alone, with 0 for the others.
pub(crate) fn solve_free<const N: usize>(
    matrix: &Matrix<N>,
    free: &[bool; N],
    right: &[f64; N],
) -> [f64; N] {
    let masked = from_fn(|i| from_fn(|j| if free[i] && free[j] { matrix[i][j] } else { 0.0 }));
    solve(masked, 1e-10, from_fn(|i| if free[i] { right[i] } else { 0.0 }))
}
