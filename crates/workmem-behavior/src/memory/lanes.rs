//! The cross-entropy at eight points at once, for variants without memory loss or decision noise.
//!
//! Where the loss is flat, its last bits decide which descent wins. So this rounds as the [`Table`]
//! does, down to the order of its sums.

use fearless_simd::{Simd, f64x8, mask64x8, prelude::*};

use super::table::{LANES, MAX_CURVATURE, RARE, Table};
use crate::elementary::{LAST_TAIL, ln, tail_and_density};
use crate::optimize::{LaneLoss, Local, Locals, lanes_of};

/// A normal tail beyond this many standard deviations is below 1e-23.
const REACH: f64 = 10.0;
/// Such a tail is lost in the rounding of any lapse rate above this.
const FAINT: f64 = 1e-4;
/// Up to this many points, the table takes less time for one after the other.
const FEW: u32 = 2;

impl LaneLoss<3> for Table<'_> {
    #[inline(always)]
    fn evaluate<S: Simd>(
        &self,
        simd: S,
        points: &[f64x8<S>; 3],
        ceilings: f64x8<S>,
        wanted: mask64x8<S>,
    ) -> Locals<S, 3> {
        let (mut locals, left) = if wanted.to_bitmask().count_ones() > FEW {
            together(simd, self, points, ceilings, wanted)
        } else {
            (Locals::zero(simd), wanted)
        };
        for lane in lanes_of(left.to_bitmask()) {
            let point = [points[0][lane], points[1][lane], points[2][lane], 0.0, 0.0];
            let local = self.evaluate(&point, ceilings[lane]);
            locals.set(simd, mask64x8::from_bitmask(simd, 1 << lane), &local);
        }
        locals
    }

    fn at(&self, &[noise, threshold, lapse]: &[f64; 3]) -> Local<3> {
        self.evaluate(&[noise, threshold, lapse, 0.0, 0.0], f64::INFINITY)
    }

    fn largest_errors(&self, &[noise, ..]: &[f64; 3], widths: &[f64; 3]) -> [f64; 3] {
        // The plateau begins at a fraction of the best noise, however wide the bounds are.
        [noise.min(widths[0]), widths[1], widths[2]].map(|range| 0.3 * range)
    }
}

/// The losses, and the lanes whose probabilities are so extreme that the table must take over.
#[inline(always)]
fn together<S: Simd>(
    simd: S,
    table: &Table<'_>,
    &[noise, threshold, lapse]: &[f64x8<S>; 3],
    ceilings: f64x8<S>,
    wanted: mask64x8<S>,
) -> (Locals<S, 3>, mask64x8<S>) {
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    let (inverse_noise, gain) = (one / noise, one - lapse * 2.0);
    // A condition that is out of reach in every lane has only lapses, whose logarithms are shared.
    let reach = wanted.select(f64x8::splat(simd, REACH), -one);
    let stray_reach = (wanted & lapse.simd_lt(FAINT)).select(f64x8::splat(simd, LAST_TAIL), reach);
    let (by_lapse, without_lapse) = (Answer::new(simd, lapse), Answer::new(simd, one - lapse));
    let (mut least_given, mut least_other) = (one, one);
    let mut sums = [Locals::<S, 3>::zero(simd); LANES];
    for (row, conditions) in table.rows.iter().zip(table.conditions.chunks(LANES)) {
        // Two short loops let the processor overlap more conditions than one long loop would.
        // The first gives the decision rule's rate of stray answers, and the slopes by noise and threshold.
        let mut rules = [None; LANES];
        for (at, rule) in rules.iter_mut().enumerate().take(conditions.len()) {
            let distance = f64x8::splat(simd, row.distance[at]);
            let precision = inverse_noise * row.inverse_root_delay[at];
            let beyond = distance.simd_gt(threshold);
            let near = (distance - threshold).abs() * precision;
            let strays = beyond
                .select(f64x8::splat(simd, row.same[at]), f64x8::splat(simd, row.different[at]));
            let reach = strays.simd_gt(0.0).select(stray_reach, reach);
            if near.simd_gt(reach).all_true() {
                continue;
            }
            let (sign, mirrored) = (beyond.select(-one, one), (distance + threshold) * precision);
            let (near_tail, near_density) = tail_and_density(simd, near);
            let is_dwarfed = (mirrored * mirrored - near * near).simd_gt(REACH * REACH);
            let (mirrored_tail, mirrored_density) =
                if (mirrored.simd_gt(reach) | is_dwarfed).all_true() {
                    (zero, zero)
                } else if row.distance[at] == 0.0 {
                    (near_tail, near_density)
                } else {
                    tail_and_density(simd, mirrored)
                };
            *rule = Some([
                near_tail + sign * mirrored_tail,
                gain * (near * near_density + sign * mirrored * mirrored_density) * inverse_noise,
                -gain * sign * precision * (near_density + mirrored_density),
            ]);
        }
        for (at, sum) in sums.iter_mut().enumerate().take(conditions.len()) {
            let beyond = threshold.simd_lt(row.distance[at]);
            let (mut loss, mut pull, mut weight) = (zero, zero, zero);
            let p_stray = match &rules[at] {
                Some([rule, ..]) => lapse + gain * *rule,
                None => lapse,
            };
            for (count, is_stray) in [(row.same[at], beyond), (row.different[at], !beyond)] {
                if count == 0.0 {
                    continue;
                }
                let p = is_stray.select(p_stray, one - p_stray);
                let Answer { ln_p, inverse } = if rules[at].is_some() {
                    Answer::new(simd, p)
                } else {
                    Answer {
                        ln_p: is_stray.select(by_lapse.ln_p, without_lapse.ln_p),
                        inverse: is_stray.select(by_lapse.inverse, without_lapse.inverse),
                    }
                };
                let share = inverse * count;
                least_given = least_given.min(p);
                loss += ln_p * count;
                pull += is_stray.select(-share, share);
                weight += share * inverse;
            }
            sum.loss -= loss;
            let Some([rule, by_noise, by_threshold]) = rules[at] else {
                sum.gradient[2] += pull;
                sum.curvature[2][2] += weight;
                continue;
            };
            least_other = least_other.min(one - p_stray);
            let slopes = [by_noise, by_threshold, one - rule * 2.0];
            for i in 0..3 {
                sum.gradient[i] = pull.mul_add(slopes[i], sum.gradient[i]);
                for j in 0..i + 1 {
                    sum.curvature[i][j] =
                        (weight * slopes[i]).mul_add(slopes[j], sum.curvature[i][j]);
                }
            }
        }
    }
    let total = add_up(&mut sums);
    // Raising a probability to `RARE` can only lower the loss, so a refusal stands.
    let is_refused = total.loss.simd_gt(ceilings * (1.0 + 1e-9));
    let mut is_ordinary = least_given.simd_ge(RARE);
    for i in 0..3 {
        is_ordinary &= total.curvature[i][i].simd_lt(MAX_CURVATURE);
    }
    (total, wanted & !((is_refused | is_ordinary) & least_other.simd_ge(RARE)))
}

/// The logarithm and the reciprocal of an answer's probability.
struct Answer<S: Simd> {
    ln_p: f64x8<S>,
    inverse: f64x8<S>,
}

impl<S: Simd> Answer<S> {
    #[inline(always)]
    fn new(simd: S, p: f64x8<S>) -> Self {
        let p = p.max(RARE);
        Self { ln_p: ln(simd, p), inverse: f64x8::splat(simd, 1.0) / p }
    }
}

/// Adds by halves, as the sum of a vector's lanes does, and mirrors the lower triangle.
#[inline(always)]
fn add_up<S: Simd>(sums: &mut [Locals<S, 3>; LANES]) -> Locals<S, 3> {
    for half in [4, 2, 1] {
        let (low, high) = sums.split_at_mut(half);
        for (sum, other) in low.iter_mut().zip(high) {
            sum.loss += other.loss;
            for i in 0..3 {
                sum.gradient[i] += other.gradient[i];
                for j in 0..i + 1 {
                    sum.curvature[i][j] += other.curvature[i][j];
                }
            }
        }
    }
    let mut total = sums[0];
    for (i, j) in [(1, 0), (2, 0), (2, 1)] {
        total.curvature[j][i] = total.curvature[i][j];
    }
    total
}

#[cfg(test)]
mod tests {
    use workmem_core::Seed;

    use super::super::parameters::Parameters;
    use super::super::trials::Condition;
    use super::*;
    use crate::Result;
    use crate::optimize::{Bounds, descend_in_lanes, latin_hypercube};

    #[test]
    fn descents_in_lanes_end_where_single_ones_do() -> Result<()> {
        let (mut finished, mut stopped) = (0, 0);
        for case in 0..300 {
            let mut random = Seed::new(4).stream(case);
            let noise = 0.5 * 40_f64.powf(random.uniform());
            let truth = Parameters::new(noise, 11.0)?.with_lapse([0.0, 0.03, 0.3][case % 3])?;
            let mut conditions = Vec::new();
            for index in 0..39 - case % 20 {
                let (delay, distance) = ([1.0, 3.0, 9.0][index / 13], (index % 13) as f64 * 14.0);
                let rate = truth.p_different(delay, distance)?;
                let trials = if distance < 20.0 { 21 } else { 2 };
                let different = (0..trials).filter(|_| random.uniform() < rate).count();
                conditions.push(Condition {
                    delay,
                    distance,
                    answers: [trials - different, different],
                });
            }
            let table = Table::new(&conditions);
            let most_lapses = if case % 5 == 0 { 0.0 } else { 0.49 };
            let bounds = Bounds { lower: [0.1, 0.0, 0.0], upper: [30.0, 40.0, most_lapses] };
            let in_full = |[noise, threshold, lapse]: [f64; 3]| [noise, threshold, lapse, 0.0, 0.0];
            let all = Bounds { lower: in_full(bounds.lower), upper: in_full(bounds.upper) };
            let starts = latin_hypercube(&bounds, 1 + case % 23, &mut random, |_, share| share);
            let ends = descend_in_lanes(&table, &bounds, &starts);
            assert_eq!(ends.len(), starts.len());
            for (end, start) in ends.iter().zip(starts) {
                let alone = table.descend(&all, in_full(start));
                let matches = |loss: f64| (loss - alone.loss).abs() < 1e-8;
                if end.converged == alone.converged {
                    assert!(matches(end.loss), "case {case}: {} and {}", end.loss, alone.loss);
                    finished += usize::from(end.evaluations == alone.evaluations);
                } else {
                    // It stopped early, so another descent must have reached its minimum.
                    assert!(end.evaluations < alone.evaluations, "case {case}");
                    assert!(
                        ends.iter().any(|end| end.converged && matches(end.loss)),
                        "case {case}"
                    );
                    stopped += 1;
                }
            }
        }
        assert!(finished > 2000 && stopped > 200, "{finished} and {stopped}");
        Ok(())
    }
}
