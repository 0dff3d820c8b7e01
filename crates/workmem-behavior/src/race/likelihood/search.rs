//! The maximum of the likelihood, and the covariance of the estimates there.

use std::array::from_fn;
use std::cell::RefCell;

use super::objective::{
    COUNT, DELAY, GAIN, LN_NOISE, LN_SPACE, LN_TIME, MOTOR, Point, Problem, Resolution, THRESHOLD,
};
use super::table::race_at;
use crate::Result;
use crate::optimize::{Bounds, Local, Matrix, solve};

const COARSE: Resolution = Resolution { step: 0.125, levels: 5 };

/// Called before each evaluation, to let the user cancel.
pub(super) type Pulse<'a> = &'a dyn Fn() -> Result<()>;

pub(super) struct Optimum {
    pub(super) point: Point,
    pub(super) loss: f64,
    pub(super) converged: bool,
    pub(super) resolution: Resolution,
}

impl Problem<'_> {
    /// The noise at which the fastest unit's passage time has an SD equal to its mean.
    fn natural_noise(&self) -> f64 {
        (self.template.mean_threshold() * self.template.mean_gain()).sqrt()
    }

    pub(super) fn bounds(&self) -> Bounds<COUNT> {
        let mut limits = [(0.0, 0.0); COUNT];
        let ln_noise = self.natural_noise().ln();
        limits[LN_NOISE] = (ln_noise - 3.0, ln_noise + 2.0);
        // The likelihood is even in a width, so a search that reached zero could not leave it.
        for end in 0..=usize::from(self.covariate_range.is_some()) {
            limits[THRESHOLD[end]] = (0.005, 0.995);
            limits[GAIN[end]] = (0.005, 0.995);
        }
        if self.real {
            let ln_time = (self.template.mean_gain() / self.template.mean_threshold()).ln();
            limits[LN_TIME] = (ln_time - 7.0, ln_time + 5.0);
            limits[DELAY] = (0.0, 0.999 * self.rt_range.0);
            limits[LN_SPACE] = (-4.0, 4.0);
            limits[MOTOR] = (0.1, 5.0);
        }
        Bounds { lower: limits.map(|limit| limit.0), upper: limits.map(|limit| limit.1) }
    }

    /// A start with this relative noise, whose scales match the data's mean RT and spread of errors.
    fn start(&self, noise: f64) -> Result<Point> {
        let mut point = [0.4; COUNT];
        point[LN_NOISE] = (noise * self.natural_noise()).ln();
        if self.real {
            let model = race_at(self.template, [point[LN_NOISE], 0.4, 0.4])?.distribution()?;
            let mean_square = self.error.iter().map(|x| x * x).sum::<f64>() / self.rt.len() as f64;
            point[DELAY] = 0.7 * self.rt_range.0;
            point[MOTOR] = 0.6;
            point[LN_TIME] = ((1.0 - point[DELAY]) / model.mean_rt).ln();
            let spread = (model.endpoint_sd / self.template.tuning_width()).hypot(point[MOTOR]);
            point[LN_SPACE] = (mean_square.sqrt() / spread).ln();
        }
        Ok(self.bounds().clamp(point))
    }

    /// The best of several descents. In real units the row of units can line up with the errors in
    /// more than one way, so the neighbouring spatial scales are tried too.
    fn explore(&self, pulse: Pulse) -> Result<Point> {
        let better = |best: Optimum, start: Point| -> Result<Optimum> {
            let other = self.descend(start, COARSE, pulse)?;
            Ok(if other.loss < best.loss - 0.01 { other } else { best })
        };
        let mut best = self.descend(self.start(0.6)?, COARSE, pulse)?;
        for noise in [0.25, 1.2] {
            best = better(best, self.start(noise)?)?;
        }
        if self.real {
            let found = best.point;
            for shift in [-0.2, 0.2] {
                let mut start = found;
                start[LN_SPACE] += shift;
                start[MOTOR] = start[MOTOR].max(0.4);
                best = better(best, start)?;
            }
        }
        Ok(best.point)
    }

    /// Starts from a fit without a covariate, if one is given.
    pub(super) fn maximize(&self, constant: Option<&Optimum>, pulse: Pulse) -> Result<Optimum> {
        let (mut point, mut resolution) = match constant {
            Some(&Optimum { mut point, resolution, .. }) => {
                for [low, high] in [THRESHOLD, GAIN] {
                    point[high] = point[low];
                }
                (point, resolution)
            }
            None => (self.explore(pulse)?, COARSE),
        };
        loop {
            let optimum = self.descend(point, resolution, pulse)?;
            // Less noise gives the density sharper edges.
            let step = 0.25 * optimum.point[LN_NOISE].exp() / self.natural_noise();
            if step > 0.7 * resolution.step {
                return Ok(optimum);
            }
            (point, resolution) = (optimum.point, Resolution { step, levels: 9 });
        }
    }

    fn descend(&self, start: Point, resolution: Resolution, pulse: Pulse) -> Result<Optimum> {
        /// The search ends within about a hundredth of a standard error of the maximum.
        const CLOSE_ENOUGH: f64 = 1e-4;
        let bounds = self.bounds();
        let failure = RefCell::new(None);
        let objective = |point: &Point| {
            let mut local = match pulse().and_then(|()| self.evaluate(point, resolution)) {
                Ok(evaluation) => evaluation.local,
                Err(error) => {
                    failure.replace(Some(error));
                    // A flat loss below all others stops the search.
                    let flat = [0.0; COUNT];
                    return Local { loss: f64::MIN, gradient: flat, curvature: [flat; COUNT] };
                }
            };
            let free = from_fn(|i| {
                (point[i] > bounds.lower[i] && local.gradient[i] > 0.0)
                    || (point[i] < bounds.upper[i] && local.gradient[i] < 0.0)
            });
            let step = solve_free(&local.curvature, &free, &local.gradient);
            if dot(&step, &local.gradient) < CLOSE_ENOUGH {
                local.gradient = [0.0; COUNT];
            }
            local
        };
        let found = bounds.descend(objective, start);
        let (point, loss, converged) = (found.point, found.loss, found.converged);
        failure.into_inner().map_or(Ok(Optimum { point, loss, converged, resolution }), Err)
    }

    /// The observed information and the scores' outer product, of the coordinates off their bounds.
    pub(super) fn information(&self, optimum: &Optimum, pulse: Pulse) -> Result<Information> {
        let Optimum { point, resolution, .. } = *optimum;
        let bounds = self.bounds();
        let free: [bool; COUNT] =
            from_fn(|i| point[i] > bounds.lower[i] && point[i] < bounds.upper[i]);
        let here = self.evaluate(&point, resolution)?;
        let mut rows = [[0.0; COUNT]; COUNT];
        for i in (0..COUNT).filter(|&i| free[i]) {
            pulse()?;
            let inward = 0.5 * (bounds.lower[i] + bounds.upper[i]) - point[i];
            let nudge = (1e-5 * bounds.widths()[i]).copysign(inward);
            let mut nudged = point;
            nudged[i] += nudge;
            let there = self.evaluate(&nudged, resolution)?.local;
            rows[i] = from_fn(|j| (there.gradient[j] - here.local.gradient[j]) / nudge);
        }
        let hessian = from_fn(|i| from_fn(|j| 0.5 * (rows[i][j] + rows[j][i])));
        Ok(Information { free, hessian, scores: here.local.curvature, underflows: here.underflows })
    }
}

pub(super) struct Information {
    pub(super) free: [bool; COUNT],
    hessian: Matrix<COUNT>,
    scores: Matrix<COUNT>,
    pub(super) underflows: usize,
}

impl Information {
    /// The sandwich standard error of a function with this gradient.
    pub(super) fn standard_error(&self, gradient: &Point) -> Option<f64> {
        let influence = solve_free(&self.hessian, &self.free, gradient);
        let variance = dot(&influence, &self.scores.map(|row| dot(&row, &influence)));
        // Where the likelihood is not concave, only the solver's ridge keeps this finite.
        let concave = (0.0..1e6 * dot(gradient, gradient)).contains(&dot(&influence, gradient));
        (concave && variance > 0.0).then(|| variance.sqrt())
    }
}

fn dot(left: &Point, right: &Point) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

fn solve_free(matrix: &Matrix<COUNT>, free: &[bool; COUNT], right: &Point) -> Point {
    let masked = from_fn(|i| from_fn(|j| if free[i] && free[j] { matrix[i][j] } else { 0.0 }));
    solve(masked, 1e-10, from_fn(|i| if free[i] { right[i] } else { 0.0 }))
}
