//! Eight descents at once, one in each lane of a vector.
//!
//! Each lane does the arithmetic of [`Bounds::descend`], in the same order. Where that branches, both
//! sides are computed and a mask chooses. The loops are plain because a closure that the compiler
//! does not inline would lose the instruction set.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, mask64x8, prelude::*};

use super::basin::Basin;
use super::descent::{
    Bounds, FIRST_DAMPING, FRESH_TOLERANCE, Local, MAX_DAMPING, MAX_EVALUATIONS, MIN_DAMPING,
    Minimum, SHORT_STEP_SHARE, SMALL_GAIN, TOLERANCE,
};

const LANES: usize = 8;
type Vectors<S, const N: usize> = [f64x8<S>; N];
type Matrices<S, const N: usize> = [[f64x8<S>; N]; N];

/// A [`Local`] in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Locals<S: Simd, const N: usize> {
    pub(crate) loss: f64x8<S>,
    pub(crate) gradient: Vectors<S, N>,
    pub(crate) curvature: Matrices<S, N>,
}

impl<S: Simd, const N: usize> Locals<S, N> {
    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        let zero = f64x8::splat(simd, 0.0);
        Self { loss: zero, gradient: [zero; N], curvature: [[zero; N]; N] }
    }

    /// Puts `local` into the `chosen` lanes.
    #[inline(always)]
    pub(crate) fn set(&mut self, simd: S, chosen: mask64x8<S>, local: &Local<N>) {
        self.loss = chosen.select(f64x8::splat(simd, local.loss), self.loss);
        for i in 0..N {
            self.gradient[i] =
                chosen.select(f64x8::splat(simd, local.gradient[i]), self.gradient[i]);
            for (own, &new) in self.curvature[i].iter_mut().zip(&local.curvature[i]) {
                *own = chosen.select(f64x8::splat(simd, new), *own);
            }
        }
    }
}

/// A loss that is faster to evaluate at eight points together.
pub(crate) trait LaneLoss<const N: usize> {
    /// Only the `wanted` lanes count. Of a loss above its ceiling, no more than that need be true.
    fn evaluate<S: Simd>(
        &self,
        simd: S,
        points: &Vectors<S, N>,
        ceilings: f64x8<S>,
        wanted: mask64x8<S>,
    ) -> Locals<S, N>;

    fn at(&self, point: &[f64; N]) -> Local<N>;

    /// The largest standard errors with which the loss around a minimum still counts as one basin.
    fn largest_errors(&self, minimum: &[f64; N], widths: &[f64; N]) -> [f64; N];
}

/// Where the descent from each of `starts` ends. A lane whose descent has ended takes the next start.
///
/// Most starts lead to the same minimum. So a descent ends early, as unconverged, once it is in the
/// [`Basin`] of a minimum that another has converged to.
pub(crate) fn descend_in_lanes<const N: usize>(
    loss: &impl LaneLoss<N>,
    bounds: &Bounds<N>,
    starts: &[[f64; N]],
) -> Vec<Minimum<N>> {
    dispatch!(Level::new(), simd => Descents::new(simd, bounds).run(loss, starts))
}

struct Descents<'a, S: Simd, const N: usize> {
    simd: S,
    bounds: &'a Bounds<N>,
    widths: [f64; N],
    point: Vectors<S, N>,
    /// The loss at `point`, with derivatives in widths of the box.
    here: Locals<S, N>,
    hessian: Matrices<S, N>,
    damping: f64x8<S>,
    softening: f64x8<S>,
    /// The step on trial, and the point that it leads to.
    step: Vectors<S, N>,
    next: Vectors<S, N>,
}

impl<'a, S: Simd, const N: usize> Descents<'a, S, N> {
    #[inline(always)]
    fn new(simd: S, bounds: &'a Bounds<N>) -> Self {
        let here = Locals::zero(simd);
        let Locals { loss: zero, gradient: zeros, curvature: hessian } = here;
        Self {
            simd,
            bounds,
            widths: bounds.widths(),
            point: zeros,
            here,
            hessian,
            damping: zero,
            softening: zero,
            step: zeros,
            next: zeros,
        }
    }

    #[inline(always)]
    fn run(mut self, loss: &impl LaneLoss<N>, starts: &[[f64; N]]) -> Vec<Minimum<N>> {
        let simd = self.simd;
        let unstarted =
            |&point| Minimum { point, loss: f64::NAN, converged: false, evaluations: 0 };
        let mut ends = Vec::from_iter(starts.iter().map(unstarted));
        let (mut waiting, mut owners) = (0..starts.len(), [0; LANES]);
        // Sets of lanes are kept as bits.
        let (mut busy, mut evaluations) = (0_u64, f64x8::splat(simd, 0.0));
        let mut basin: Option<Basin<N>> = None;
        loop {
            let was_busy = busy;
            for (lane, start) in lanes_of(!was_busy).zip(&mut waiting) {
                (owners[lane], busy) = (start, busy | 1 << lane);
                let chosen = mask64x8::from_bitmask(simd, 1 << lane);
                for (next, value) in self.next.iter_mut().zip(self.bounds.clamp(starts[start])) {
                    *next = chosen.select(f64x8::splat(simd, value), *next);
                }
            }
            if busy == 0 {
                return ends;
            }
            let wanted = mask64x8::from_bitmask(simd, busy);
            let is_new = mask64x8::from_bitmask(simd, busy & !was_busy);
            let ceilings = is_new.select(f64x8::splat(simd, f64::INFINITY), self.here.loss);
            let there = loss.evaluate(simd, &self.next, ceilings, wanted);
            evaluations = is_new.select(f64x8::splat(simd, 1.0), evaluations + 1.0);
            let falls = wanted & there.loss.simd_lt(ceilings);
            let caught = match &basin {
                Some(basin) => self.lanes_inside(basin, &there, falls),
                None => 0,
            };
            self.learn(there, is_new);

            let is_spent = evaluations.simd_ge(MAX_EVALUATIONS as f64);
            let (converged, is_stuck) = self.propose(wanted & !is_spent);
            let ended = (converged | is_stuck | is_spent).to_bitmask() & busy | caught;
            for lane in lanes_of(ended) {
                let end = Minimum {
                    point: from_fn(|i| self.point[i][lane]),
                    loss: self.here.loss[lane],
                    converged: converged.test(lane),
                    evaluations: evaluations[lane] as usize,
                };
                ends[owners[lane]] = end;
                let is_lowest = |known: &Basin<N>| end.loss < known.least_loss() - FRESH_TOLERANCE;
                if end.converged && basin.as_ref().is_none_or(is_lowest) {
                    let errors = loss.largest_errors(&end.point, &self.widths);
                    basin = Basin::new(end.point, loss.at(&end.point), errors).or(basin);
                }
            }
            busy &= !ended;
        }
    }

    /// The bits of those `candidates` whose point on trial is in the `basin`.
    #[inline(always)]
    fn lanes_inside(&self, basin: &Basin<N>, there: &Locals<S, N>, candidates: mask64x8<S>) -> u64 {
        let mut inside = 0;
        for lane in lanes_of((candidates & there.loss.simd_lt(basin.rim())).to_bitmask()) {
            let (point, gradient) =
                (from_fn(|i| self.next[i][lane]), from_fn(|i| there.gradient[i][lane]));
            inside |= u64::from(basin.holds(&point, there.loss[lane], &gradient)) << lane;
        }
        inside
    }

    /// Moves to the point on trial where that is lower or a start, and elsewhere raises the damping.
    #[inline(always)]
    fn learn(&mut self, mut there: Locals<S, N>, is_new: mask64x8<S>) {
        let (simd, widths, here) = (self.simd, self.widths, &mut self.here);
        let (mut moved, mut change) = (self.step, self.step);
        for i in 0..N {
            there.gradient[i] *= widths[i];
            for (entry, width) in there.curvature[i].iter_mut().zip(widths) {
                *entry = *entry * widths[i] * width;
            }
            moved[i] = (self.next[i] - self.point[i]) / widths[i].max(f64::MIN_POSITIVE);
            change[i] = there.gradient[i] - here.gradient[i];
        }
        let gain = here.loss - there.loss;
        let moves = gain.simd_gt(0.0) | is_new;

        let tangent = dot(&moved, &here.gradient);
        let was_short = gain.simd_gt(tangent * -SHORT_STEP_SHARE) & gain.simd_gt(SMALL_GAIN);
        let softening = was_short.select(self.softening / 3.0, (self.softening * 2.0).min(1.0));
        let softening = is_new.select(f64x8::splat(simd, 1.0), softening);
        self.softening = moves.select(softening, self.softening);

        let stiffness = -dot(&self.step, &here.gradient) / dot(&self.step, &self.step);
        let raised = (self.damping * 4.0).max_precise(stiffness);
        let damping = moves.select((self.damping / 4.0).max(MIN_DAMPING), raised);
        self.damping = is_new.select(f64x8::splat(simd, FIRST_DAMPING), damping);

        let mut expected = moved;
        for (expected, row) in expected.iter_mut().zip(&self.hessian) {
            *expected = dot(row, &moved);
        }
        let (old, new) = (dot(&expected, &moved), dot(&change, &moved));
        let takes_bfgs = gain.simd_lt(SMALL_GAIN) & old.simd_gt(0.0) & new.simd_gt(0.0) & !is_new;
        for i in 0..N {
            for j in 0..N {
                let (entry, curvature) = (self.hessian[i][j], there.curvature[i][j]);
                let updated = entry + change[i] * change[j] / new - expected[i] * expected[j] / old;
                self.hessian[i][j] =
                    moves.select(takes_bfgs.select(updated, curvature * softening), entry);
                here.curvature[i][j] = moves.select(curvature, here.curvature[i][j]);
            }
            here.gradient[i] = moves.select(there.gradient[i], here.gradient[i]);
            self.point[i] = moves.select(self.next[i], self.point[i]);
        }
        here.loss = moves.select(there.loss, here.loss);
    }

    /// Chooses the next points to try. Returns the lanes that have converged, and those that are stuck.
    #[inline(always)]
    fn propose(&mut self, wanted: mask64x8<S>) -> (mask64x8<S>, mask64x8<S>) {
        self.step = self.newton_step(&self.hessian, self.damping, wanted);
        for i in 0..N {
            let next = self.point[i] + self.step[i] * self.widths[i];
            self.next[i] = next.max_precise(self.bounds.lower[i]).min_precise(self.bounds.upper[i]);
        }
        let is_short = wanted & (-dot(&self.step, &self.here.gradient)).simd_lt(TOLERANCE);
        if !is_short.any_true() {
            return (is_short, is_short);
        }
        let fresh = self.newton_step(&self.here.curvature, f64x8::splat(self.simd, 1.0), is_short);
        for (row, curvature) in self.hessian.iter_mut().zip(&self.here.curvature) {
            for (entry, &curvature) in row.iter_mut().zip(curvature) {
                *entry = is_short.select(curvature, *entry);
            }
        }
        let promises_little = (-dot(&fresh, &self.here.gradient)).simd_lt(FRESH_TOLERANCE);
        (is_short & promises_little, is_short & self.damping.simd_gt(MAX_DAMPING))
    }

    /// The step of the parameters that are not held against a bound.
    #[inline(always)]
    fn newton_step(
        &self,
        hessian: &Matrices<S, N>,
        damping: f64x8<S>,
        wanted: mask64x8<S>,
    ) -> Vectors<S, N> {
        let (zero, gradient) = (f64x8::splat(self.simd, 0.0), &self.here.gradient);
        let mut free = [wanted; N];
        for i in 0..N {
            free[i] &= !self.is_blocked(i, -gradient[i]);
        }
        loop {
            let (mut matrix, mut right) = (*hessian, *gradient);
            for i in 0..N {
                right[i] = free[i].select(-gradient[i], zero);
                for j in 0..N {
                    matrix[i][j] = (free[i] & free[j]).select(hessian[i][j], zero);
                }
            }
            let step = solve(matrix, damping, right);
            // Each lane holds only the first parameter that would leave the box, and solves again.
            let mut is_settled = mask64x8::splat(self.simd, true);
            for i in 0..N {
                let is_held = is_settled & free[i] & self.is_blocked(i, step[i]);
                free[i] &= !is_held;
                is_settled &= !is_held;
            }
            if is_settled.all_true() {
                return step;
            }
        }
    }

    #[inline(always)]
    fn is_blocked(&self, i: usize, direction: f64x8<S>) -> mask64x8<S> {
        (self.point[i].simd_le(self.bounds.lower[i]) & direction.simd_le(0.0))
            | (self.point[i].simd_ge(self.bounds.upper[i]) & direction.simd_ge(0.0))
    }
}

/// The lanes whose bits are set.
#[inline(always)]
pub(crate) fn lanes_of(bits: u64) -> impl Iterator<Item = usize> {
    let mut left = bits as u8;
    std::iter::from_fn(move || {
        let lane = (left != 0).then_some(left.trailing_zeros() as usize);
        left &= left.wrapping_sub(1);
        lane
    })
}

#[inline(always)]
fn dot<S: Simd, const N: usize>(left: &Vectors<S, N>, right: &Vectors<S, N>) -> f64x8<S> {
    let mut sum = left[0] * right[0];
    for i in 1..N {
        sum += left[i] * right[i];
    }
    sum
}

#[inline(always)]
fn solve<S: Simd, const N: usize>(
    mut matrix: Matrices<S, N>,
    ridge: f64x8<S>,
    mut right: Vectors<S, N>,
) -> Vectors<S, N> {
    for i in 0..N {
        matrix[i][i] = matrix[i][i].max_precise(0.0) + ridge;
        let (pivot, pivot_right) = (matrix[i], right[i]);
        for row in i + 1..N {
            let factor = matrix[row][i] / pivot[i];
            for (entry, above) in matrix[row].iter_mut().zip(pivot) {
                *entry -= factor * above;
            }
            right[row] -= factor * pivot_right;
        }
    }
    for i in (0..N).rev() {
        let mut known = f64x8::splat(ridge.simd, -0.0);
        for j in i + 1..N {
            known += matrix[i][j] * right[j];
        }
        right[i] = (right[i] - known) / matrix[i][i];
    }
    right
}
