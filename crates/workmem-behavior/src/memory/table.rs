//! The cross-entropy of eight conditions at once, for searches of variants without decision noise.

use std::array::from_fn;
use std::cell::Cell;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};

use super::likelihood;
use super::trials::Condition;
use crate::elementary::{ln, tail_and_density};
use crate::optimize::{Bounds, Local, Minimum};

pub(super) const LANES: usize = 8;
type Lanes = [f64; LANES];
/// An answer that is given though less likely than this needs the general code, which rescales it.
pub(super) const RARE: f64 = 1e-40;
/// In extreme units, only the general code keeps the scores' squares finite.
pub(super) const MAX_CURVATURE: f64 = 1e200;

/// A subject's conditions, laid out for many evaluations.
pub(super) struct Table<'a> {
    pub(super) conditions: &'a [Condition],
    pub(super) rows: Vec<Row>,
}

/// Spare lanes repeat the last condition, without its answers.
#[repr(align(64))]
pub(super) struct Row {
    delay: Lanes,
    pub(super) inverse_root_delay: Lanes,
    pub(super) distance: Lanes,
    pub(super) same: Lanes,
    pub(super) different: Lanes,
}

impl<'a> Table<'a> {
    pub(super) fn new(conditions: &'a [Condition]) -> Self {
        let row = |conditions: &[Condition]| {
            let at = |lane: usize| &conditions[lane.min(conditions.len() - 1)];
            let count = |answer: usize| {
                from_fn(|lane| conditions.get(lane).map_or(0.0, |c| c.answers[answer] as f64))
            };
            Row {
                delay: from_fn(|lane| at(lane).delay),
                inverse_root_delay: from_fn(|lane| at(lane).delay.sqrt().recip()),
                distance: from_fn(|lane| at(lane).distance),
                same: count(0),
                different: count(1),
            }
        };
        Self { conditions, rows: conditions.chunks(LANES).map(row).collect() }
    }

    /// The minimum nearest to `start`.
    pub(super) fn descend(&self, bounds: &Bounds<5>, start: [f64; 5]) -> Minimum<5> {
        // The usual variants fix the last two parameters, and steps without them cost less than half.
        match bounds.widths() {
            [.., 0.0, 0.0] => self.descend_in_first::<3>(bounds, start),
            _ => self.descend_in_first::<5>(bounds, start),
        }
    }

    fn descend_in_first<const N: usize>(&self, bounds: &Bounds<5>, start: [f64; 5]) -> Minimum<5> {
        let first = |all: [f64; 5]| from_fn(|i| all[i]);
        let all = |point: &[f64; N]| from_fn(|i| *point.get(i).unwrap_or(&bounds.lower[i]));
        // A descent takes only steps that lower its loss.
        let lowest = Cell::new(f64::INFINITY);
        let objective = |point: &[f64; N]| {
            let local = self.evaluate::<N>(&all(point), lowest.get());
            lowest.set(lowest.get().min(local.loss));
            local
        };
        let bounds = Bounds { lower: first(bounds.lower), upper: first(bounds.upper) };
        let Minimum { point, loss, converged, evaluations } =
            bounds.descend(objective, first(start));
        Minimum { point: all(&point), loss, converged, evaluations }
    }

    pub(super) fn loss(&self, parameters: &[f64; 5]) -> f64 {
        self.evaluate::<5>(parameters, f64::INFINITY).loss
    }

    /// [`likelihood::evaluate`] to within rounding, with derivatives by the first `N` parameters.
    /// If the loss exceeds `ceiling`, the result may tell no more than that.
    pub(super) fn evaluate<const N: usize>(&self, parameters: &[f64; 5], ceiling: f64) -> Local<N> {
        if parameters[4] == 0.0 {
            let local: Local<N> =
                dispatch!(Level::new(), simd => self.step_rule(simd, parameters, ceiling));
            if local.loss > ceiling || (0..N).all(|i| local.curvature[i][i] < MAX_CURVATURE) {
                return local;
            }
        }
        in_general(self.conditions, parameters)
    }

    #[inline(always)]
    fn step_rule<S: Simd, const N: usize>(
        &self,
        simd: S,
        parameters: &[f64; 5],
        ceiling: f64,
    ) -> Local<N> {
        let [noise, threshold, lapse, loss, _] = *parameters;
        let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
        let (mut total, mut gradient, mut curvature) = (zero, [zero; 4], [[zero; 4]; 4]);
        let (mut rare_conditions, inverse_noise) = (Vec::new(), noise.recip());
        let mut rare_strays = zero;
        for (row, conditions) in self.rows.iter().zip(self.conditions.chunks(LANES)) {
            let distance = f64x8::load_array(simd, row.distance);
            let precision = f64x8::load_array(simd, row.inverse_root_delay) * inverse_noise;
            let lost = if loss == 0.0 { zero } else { f64x8::load_array(simd, row.lost(loss)) };
            let kept = one - lost;
            let gain = kept * (1.0 - 2.0 * lapse);

            // The stray answer is the one that a noiseless subject would not give.
            let beyond = distance.simd_gt(threshold);
            let sign = beyond.select(-one, one);
            let near = (distance - threshold).abs() * precision;
            let mirrored = (distance + threshold) * precision;
            let (near_tail, near_density) = tail_and_density(simd, near);
            let (mirrored_tail, mirrored_density) = tail_and_density(simd, mirrored);
            let rule = near_tail + sign * mirrored_tail;
            let p_stray = lost * 0.5 + kept * lapse + gain * rule;
            let contrast = one - rule * 2.0;
            let slopes = [
                gain * (near * near_density + sign * mirrored * mirrored_density) * inverse_noise,
                -gain * sign * precision * (near_density + mirrored_density),
                kept * contrast,
                f64x8::load_array(simd, row.delay) * 0.5 * gain * contrast,
            ];

            let same = f64x8::load_array(simd, row.same);
            let different = f64x8::load_array(simd, row.different);
            let (mut strays, mut others) =
                (beyond.select(same, different), beyond.select(different, same));
            let p_other = one - p_stray;
            let rare = (p_stray.simd_lt(RARE) & strays.simd_gt(0.0)) | p_other.simd_lt(RARE);
            if rare.any_true() {
                let lanes = (0..conditions.len()).filter(|&lane| rare.test(lane));
                rare_conditions.extend(lanes.map(|lane| conditions[lane]));
                rare_strays += p_stray.simd_lt(RARE).select(strays, zero);
                (strays, others) = (rare.select(zero, strays), rare.select(zero, others));
            }
            let (p_stray, p_other) = (p_stray.max(RARE), p_other.max(RARE));
            total -= strays * ln(simd, p_stray) + others * ln(simd, p_other);
            let (by_stray, by_other) = (one / p_stray, one / p_other);
            let pull = others * by_other - strays * by_stray;
            let weight = others * by_other * by_other + strays * by_stray * by_stray;
            for i in 0..N.min(4) {
                gradient[i] = pull.mul_add(slopes[i], gradient[i]);
                for j in 0..i + 1 {
                    curvature[i][j] = (weight * slopes[i]).mul_add(slopes[j], curvature[i][j]);
                }
            }
        }
        // Rare answers cost so much that a step which meets any is usually refused without them.
        let loss = (total - rare_strays * RARE.ln()).reduce_sum();
        let mut local = Local { loss, gradient: [0.0; N], curvature: [[0.0; N]; N] };
        if loss > ceiling {
            return local;
        }
        if !rare_conditions.is_empty() {
            local = in_general(&rare_conditions, parameters);
            local.loss += total.reduce_sum();
        }
        for i in 0..N.min(4) {
            local.gradient[i] += gradient[i].reduce_sum();
            for (j, sums) in curvature[i][..=i].iter().enumerate() {
                local.curvature[i][j] += sums.reduce_sum();
                local.curvature[j][i] = local.curvature[i][j];
            }
        }
        local
    }
}

fn in_general<const N: usize>(conditions: &[Condition], parameters: &[f64; 5]) -> Local<N> {
    let Local { loss, gradient, curvature } = likelihood::evaluate(conditions, parameters);
    let curvature = from_fn(|i| from_fn(|j| curvature[i][j]));
    Local { loss, gradient: from_fn(|i| gradient[i]), curvature }
}

impl Row {
    /// The probability that the memory is gone.
    fn lost(&self, loss: f64) -> Lanes {
        let mut lost = [0.0; LANES];
        for (lane, &delay) in self.delay.iter().enumerate() {
            let repeats = lane > 0 && delay == self.delay[lane - 1];
            lost[lane] = if repeats { lost[lane - 1] } else { -(-loss * delay).exp_m1() };
        }
        lost
    }
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use workmem_core::Seed;

    use super::*;

    #[test]
    fn lanes_match_the_general_code() {
        for case in 0..2000 {
            let mut random = Seed::new(3).stream(case);
            let unit = [1.0, 1e-15, 1e15][case % 3];
            let condition = |index: usize| Condition {
                delay: [1.0, 3.0, 9.0][index / 13],
                distance: (index % 13) as f64 * 14.0 * unit,
                answers: [random.below(3), 1 + random.below(3)],
            };
            let conditions: Vec<_> = (0..1 + case % 39).map(condition).collect();
            let noise = 0.1 * 300_f64.powf(random.uniform()) * unit;
            let threshold = (0.5 + 40.0 * random.uniform()) * unit;
            let [lapse, loss] =
                [0.49, 0.5].map(|top| top * (2.0 * random.uniform() - 1.0).max(0.0));
            let point = [noise, threshold, lapse, loss, 0.0];
            let table = Table::new(&conditions);
            let fast = table.evaluate::<5>(&point, f64::INFINITY);
            let general = likelihood::evaluate(&conditions, &point);
            // A ceiling hides nothing below it, and never lets a higher loss pass.
            let under = table.evaluate::<5>(&point, 1.001 * fast.loss);
            assert_eq!((under.loss, under.gradient), (fast.loss, fast.gradient));
            assert!(table.evaluate::<3>(&point, 0.5 * fast.loss).loss > 0.5 * fast.loss);
            assert!(
                abs_diff_eq!(fast.loss, general.loss, epsilon = 1e-12 * (1.0 + general.loss)),
                "{point:?}"
            );
            let scale = |i: usize| general.curvature[i][i].sqrt() + 1.0 / [unit, 1.0][i / 2];
            for (i, j) in (0..16).map(|cell| (cell / 4, cell % 4)) {
                let slope = fast.gradient[i] - general.gradient[i];
                let bend = fast.curvature[i][j] - general.curvature[i][j];
                assert!(slope.abs() < 1e-10 * scale(i), "{point:?}, {i}");
                assert!(bend.abs() < 1e-10 * scale(i) * scale(j), "{point:?}, {i}, {j}");
            }
        }
    }
}
