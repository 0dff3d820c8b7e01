//! The probability of each answer, and the cross-entropy with its derivatives.

use std::array::from_fn;

use super::logistic::Logistic;
use super::trials::Condition;
use crate::normal::scaled_tail_and_density;
use crate::optimize::Local;

/// Keeps the square of a score finite.
const MAX_SCORE: f64 = 1e100;

pub(super) fn evaluate(conditions: &[Condition], parameters: &[f64; 5]) -> Local<5> {
    let mut local = Local { loss: 0.0, gradient: [0.0; 5], curvature: [[0.0; 5]; 5] };
    for same_delay in conditions.chunk_by(|a, b| a.delay == b.delay) {
        let memory = Memory::new(parameters, same_delay[0].delay);
        // Far from the threshold only lapses and guesses matter, so those conditions are pooled.
        let mut obvious = [0; 2];
        for condition in same_delay {
            let [same, different] = condition.answers;
            let beyond = condition.distance > memory.threshold;
            let counts = if beyond { [same, different] } else { [different, same] };
            let rarity = memory.rarity(condition.distance);
            if rarity > memory.negligible {
                obvious = from_fn(|i| obvious[i] + counts[i]);
            } else {
                memory.choice(condition.distance, rarity).add_to(&mut local, counts);
            }
        }
        if obvious != [0; 2] {
            memory.mix([0.0; 4], 0.0, false).add_to(&mut local, obvious);
        }
    }
    local
}

/// The two answers in one condition, described by the one that a noiseless subject would not give.
pub(super) struct Choice {
    stray_is_different: bool,
    /// The stray answer's probability and its gradient are multiplied by exp(`shift`).
    shift: f64,
    stray: f64,
    gradient: [f64; 5],
}

impl Choice {
    pub(super) fn new(parameters: &[f64; 5], delay: f64, distance: f64) -> Self {
        let memory = Memory::new(parameters, delay);
        memory.choice(distance, memory.rarity(distance))
    }

    pub(super) fn ln_p(&self, different: bool) -> f64 {
        let (scaled, shift) = self.scaled(different == self.stray_is_different);
        scaled.ln() - shift
    }

    /// An answer's probability times exp(shift), and that shift.
    fn scaled(&self, stray: bool) -> (f64, f64) {
        let (scaled, shift) = match (stray, self.shift == 0.0) {
            (true, _) => (self.stray, self.shift),
            (false, true) => (1.0 - self.stray, 0.0),
            (false, false) => (1.0, 0.0),
        };
        (scaled.clamp(f64::MIN_POSITIVE, f64::MAX), shift)
    }

    /// `counts` has the stray answers first.
    fn add_to(&self, local: &mut Local<5>, counts: [usize; 2]) {
        for (stray, count) in [(true, counts[0]), (false, counts[1])] {
            if count == 0 {
                continue;
            }
            let count = count as f64;
            let (scaled, shift) = self.scaled(stray);
            let score = if stray || self.shift == 0.0 {
                let factor = if stray { 1.0 } else { -1.0 } / scaled;
                self.gradient.map(|slope| (slope * factor).clamp(-MAX_SCORE, MAX_SCORE))
            } else {
                let unshift = (-self.shift).exp().max(1.0 / MAX_SCORE);
                from_fn(|i| if matches!(i, 2 | 3) { -self.gradient[i] * unshift } else { 0.0 })
            };
            local.loss -= count * (scaled.ln() - shift);
            for i in 0..5 {
                local.gradient[i] -= count * score[i];
                for j in 0..5 {
                    local.curvature[i][j] += count * score[i] * score[j];
                }
            }
        }
    }
}

/// What the conditions of one delay share.
struct Memory {
    delay: f64,
    noise: f64,
    /// The reciprocal of the memory's standard deviation.
    precision: f64,
    threshold: f64,
    lapse: f64,
    decision_noise: f64,
    /// The memory's standard deviation over the decision noise.
    sharpness: f64,
    /// The probability that the memory survives.
    kept: f64,
    /// The probability of a stray answer by lapse or guess alone.
    floor: f64,
    /// The rarity beyond which the noise adds less to `floor` than rounding does.
    negligible: f64,
}

impl Memory {
    fn new(parameters: &[f64; 5], delay: f64) -> Self {
        let [noise, threshold, lapse, loss, decision_noise] = *parameters;
        let spread = noise * delay.sqrt();
        let lost = -(-loss * delay).exp_m1();
        let floor = 0.5 * lost + (1.0 - lost) * lapse;
        Self {
            delay,
            noise,
            precision: 1.0 / spread,
            threshold,
            lapse,
            decision_noise,
            sharpness: spread / decision_noise,
            kept: 1.0 - lost,
            floor,
            negligible: 36.0 - floor.ln(),
        }
    }

    /// Roughly −ln of the probability that noise causes a stray answer.
    fn rarity(&self, distance: f64) -> f64 {
        let z = (distance - self.threshold).abs() * self.precision;
        let reach = z.min(self.sharpness);
        reach * (z - 0.5 * reach)
    }

    fn choice(&self, distance: f64, rarity: f64) -> Choice {
        let shift = if rarity > 100.0 { rarity.min(-self.floor.ln()) } else { 0.0 };
        let shift = if shift > 100.0 { shift } else { 0.0 };
        let stray_is_different = distance <= self.threshold;
        let sign = if stray_is_different { 1.0 } else { -1.0 };
        let near = (self.threshold - distance) * self.precision;
        let mirrored = (self.threshold + distance) * self.precision;

        // The value, then derivatives by ln(spread), the threshold and the decision noise.
        let mut rule = [0.0; 4];
        let mut add = |weight: f64, z: f64, z_by_threshold: f64| {
            let (tail, density) = scaled_tail_and_density(z, shift);
            rule[0] += weight * tail;
            rule[1] += weight * z * density;
            rule[2] -= weight * z_by_threshold * self.precision * density;
        };
        add(1.0, sign * near, sign);
        if mirrored * mirrored - near * near < 80.0 {
            add(sign, mirrored, 1.0);
        }
        // A sharper logistic is a step to within rounding.
        if self.sharpness < 1e16 {
            let Self { precision, threshold, decision_noise, sharpness, .. } = *self;
            let logistic = Logistic { precision, threshold, decision_noise, sharpness };
            let excess = logistic.excess_over_step(distance, shift);
            rule = from_fn(|i| rule[i] + sign * excess[i]);
        }
        self.mix(rule, shift, stray_is_different)
    }

    /// Adds lapses and guesses to the decision rule.
    fn mix(&self, rule: [f64; 4], shift: f64, stray_is_different: bool) -> Choice {
        let (floor, one) = if shift == 0.0 {
            (self.floor, 1.0)
        } else {
            ((self.floor.ln() + shift).exp(), shift.exp().min(MAX_SCORE))
        };
        let gain = self.kept * (1.0 - 2.0 * self.lapse);
        let contrast = if shift == 0.0 { 1.0 - 2.0 * rule[0] } else { one };
        Choice {
            stray_is_different,
            shift,
            stray: floor + gain * rule[0],
            gradient: [
                gain * rule[1] / self.noise,
                gain * rule[2],
                self.kept * contrast,
                0.5 * self.delay * gain * contrast,
                gain * rule[3],
            ],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gradients_match_central_differences() {
        let condition = |delay, distance| Condition { delay, distance, answers: [3, 2] };
        let conditions: Vec<_> = [1.0, 9.0]
            .into_iter()
            .flat_map(|delay| [0.0, 9.0, 14.0, 150.0].map(|distance| condition(delay, distance)))
            .collect();
        for point in [
            [4.0, 11.0, 0.02, 0.01, 3.0],
            [4.0, 11.0, 0.02, 0.01, 0.0],
            [0.3, 11.0, 0.0, 0.0, 0.0],
            [0.3, 11.0, 0.0, 0.0, 0.5],
            [20.0, 1.0, 0.3, 0.4, 25.0],
        ] {
            let gradient = evaluate(&conditions, &point).gradient;
            for i in (0..5).filter(|&i| point[i] > 0.0) {
                let step = 1e-4 * point[i];
                let loss = |by: f64| {
                    evaluate(&conditions, &from_fn(|j| point[j] + by * f64::from(i == j))).loss
                };
                let slope = (loss(step) - loss(-step)) / (2.0 * step);
                let error = (gradient[i] - slope).abs();
                assert!(error < 1e-5 * (1.0 + slope.abs()), "{point:?}, {i}: off by {error}");
            }
        }
    }
}
