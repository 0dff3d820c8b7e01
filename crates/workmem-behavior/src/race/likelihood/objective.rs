//! The trials in the search's own units, and their negative log-likelihood.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use workmem_core::work::ensure_fits;

use super::table::{LN_UNDERFLOW, Lattice};
use crate::optimize::Local;
use crate::race::Race;
use crate::{Error, Result};

pub(super) const COUNT: usize = 9;
pub(super) type Point = [f64; COUNT];

// The coordinates of a point. Each width has one at either end of the covariate's range, so that
// a box keeps it valid for every trial. The motor noise is in tuning widths.
pub(super) const LN_NOISE: usize = 0;
pub(super) const THRESHOLD: [usize; 2] = [1, 3];
pub(super) const GAIN: [usize; 2] = [2, 4];
pub(super) const LN_TIME: usize = 5;
pub(super) const DELAY: usize = 6;
pub(super) const LN_SPACE: usize = 7;
pub(super) const MOTOR: usize = 8;

const MIN_TRIALS: usize = 50;

pub(super) struct Problem<'a> {
    pub(super) template: &'a Race,
    pub(super) real: bool,
    /// What the times and errors were divided by.
    pub(super) time_unit: f64,
    pub(super) space_unit: f64,
    pub(super) rt: Vec<f64>,
    pub(super) error: Vec<f64>,
    pub(super) rt_range: (f64, f64),
    pub(super) covariate_range: Option<(f64, f64)>,
    /// Each trial's place in the covariate's range, from 0 to 1.
    places: Vec<f64>,
    /// The units' distances from the target. In real units they are in tuning widths, so that the
    /// search's limits do not depend on the unit of the model's space.
    offsets: Vec<f64>,
}

/// How finely the density is tabulated.
#[derive(Clone, Copy)]
pub(super) struct Resolution {
    pub(super) step: f64,
    pub(super) levels: usize,
}

pub(super) struct Evaluation {
    pub(super) local: Local<COUNT>,
    pub(super) underflows: usize,
}

fn range(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
}

fn each(name: &'static str, values: &[f64], ok: impl Fn(f64) -> bool, needed: &str) -> Result<()> {
    match values.iter().position(|&value| !ok(value)) {
        Some(i) => Err(Error::invalid(name, format!("{} in trial {i}", values[i]), needed)),
        None => Ok(()),
    }
}

fn check_column(name: &'static str, values: &[f64], trials: usize) -> Result<()> {
    if values.len() != trials {
        let needed = format!("as long as rt, which has {trials} trials");
        return Err(Error::invalid(name, format!("{} long", values.len()), needed));
    }
    each(name, values, f64::is_finite, "finite: exclude such trials first")?;
    let (low, high) = range(values);
    if low == high || !(high - low).is_finite() {
        let value = format!("between {low:e} and {high:e}");
        return Err(Error::invalid(name, value, "spread over a finite range, not constant"));
    }
    Ok(())
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        template: &'a Race,
        real: bool,
        rt: &[f64],
        error: &[f64],
        covariate: Option<&[f64]>,
    ) -> Result<Self> {
        let trials = rt.len();
        each("rt", rt, |rt| rt > 0.0, "positive: exclude anticipations and missing responses")?;
        if trials < MIN_TRIALS {
            let needed = format!("at least {MIN_TRIALS} trials long");
            return Err(Error::invalid("rt", format!("{trials} long"), needed));
        }
        check_column("rt", rt, trials)?;
        check_column("error", error, trials)?;
        covariate.map_or(Ok(()), |values| check_column("covariate", values, trials))?;
        ensure_fits::<f64>("the likelihood's trials", &[trials, 8])?;
        let (shortest, longest) = range(rt);
        let needed = "within 10,000 times the shortest: exclude outliers, or check the units";
        each("rt", rt, |rt| rt / shortest <= 1e4, needed)?;

        let length = if real { template.tuning_width() } else { 1.0 };
        let offsets: Vec<f64> =
            template.locations().iter().map(|x| (x - template.target()) / length).collect();
        if offsets.len() < 2 {
            let needed = "at least 2, for the race to explain the errors";
            return Err(Error::invalid("the number of units", offsets.len(), needed));
        }
        let (time_unit, space_unit) = if real {
            let mean = |values: &[f64]| values.iter().map(|x| x.abs() / trials as f64).sum();
            (mean(rt), mean(error))
        } else {
            let (low, high) = range(&offsets);
            let on_a_unit = |x: f64| offsets.iter().any(|at| (x - at).abs() < 1e-4 * (high - low));
            let needed = "a unit's offset from the target: fit continuous errors in real units";
            each("error", error, on_a_unit, needed)?;
            (1.0, 1.0)
        };
        let covariate_range = covariate.map(range);
        let places = match covariate.zip(covariate_range) {
            Some((values, (low, high))) => {
                values.iter().map(|x| (x - low) / (high - low)).collect()
            }
            None => vec![0.0; trials],
        };
        Ok(Self {
            template,
            real,
            time_unit,
            space_unit,
            rt: rt.iter().map(|rt| rt / time_unit).collect(),
            error: error.iter().map(|error| error / space_unit).collect(),
            rt_range: (shortest / time_unit, longest / time_unit),
            covariate_range,
            places,
            offsets,
        })
    }

    /// The places to tabulate: the covariate's own if they are few, or else Chebyshev points.
    fn levels(&self, most: usize) -> Vec<f64> {
        let mut distinct = Vec::new();
        for place in &self.places {
            if !distinct.contains(place) {
                distinct.push(*place);
            }
            if distinct.len() > most {
                let angle = PI / (most - 1) as f64;
                return (0..most).map(|i| 0.5 - 0.5 * (angle * i as f64).cos()).collect();
            }
        }
        distinct
    }

    pub(super) fn evaluate(&self, point: &Point, resolution: Resolution) -> Result<Evaluation> {
        let (time_scale, space) = (point[LN_TIME].exp(), point[LN_SPACE].exp());
        let decision = |rt: f64| (rt - point[DELAY]) / time_scale;
        let (shortest, longest) = self.rt_range;
        let lattice = Lattice::covering(decision(shortest), decision(longest), resolution.step);
        let levels = self.levels(resolution.levels);
        let tabulate = |&level: &f64| {
            let width = |[low, high]: [usize; 2]| point[low] + level * (point[high] - point[low]);
            lattice.tabulate(self.template, [point[LN_NOISE], width(THRESHOLD), width(GAIN)])
        };
        let tables = levels.iter().map(tabulate).collect::<Result<Vec<_>>>()?;

        let units = self.offsets.len();
        let mut local =
            Local { loss: 0.0, gradient: [0.0; COUNT], curvature: [[0.0; COUNT]; COUNT] };
        let mut underflows = 0;
        let mut weights = vec![0.0; levels.len()];
        let mut terms: Vec<(f64, Point)> = Vec::with_capacity(units);
        for ((&rt, &error), &place) in self.rt.iter().zip(&self.error).zip(&self.places) {
            let stencil = lattice.stencil(decision(rt));
            for (weight, level) in weights.iter_mut().zip(&levels) {
                let others = levels.iter().filter(|&other| other != level);
                *weight = others.map(|other| (place - other) / (level - other)).product();
            }
            // The log density of this trial and a given winner, and its gradient.
            let term = |unit: usize| {
                let (mut ln, mut by_ln_time, mut score) = (0.0, 0.0, [0.0; COUNT]);
                for ((table, weight), level) in tables.iter().zip(&weights).zip(&levels) {
                    let nodes: [_; 4] = from_fn(|i| table[(stencil.first + i) * units + unit]);
                    let blend = |by: &[f64; 4], part: usize| {
                        weight * (0..4).map(|i| by[i] * nodes[i][part]).sum::<f64>()
                    };
                    ln += blend(&stencil.value, 0);
                    by_ln_time += blend(&stencil.slope, 0);
                    score[LN_NOISE] += blend(&stencil.value, 1);
                    for (part, [low, high]) in [(2, THRESHOLD), (3, GAIN)] {
                        let by_width = blend(&stencil.value, part);
                        score[low] += (1.0 - level) * by_width;
                        score[high] += level * by_width;
                    }
                }
                score[LN_TIME] = -by_ln_time - 1.0;
                score[DELAY] = -by_ln_time / (rt - point[DELAY]);
                if self.real {
                    let (seen, motor) = (error / space, point[MOTOR]);
                    let z = (seen - self.offsets[unit]) / motor;
                    ln -= 0.5 * z * z;
                    score[LN_SPACE] = z * seen / motor - 1.0;
                    score[MOTOR] = (z * z - 1.0) / motor;
                }
                (ln, score)
            };
            terms.clear();
            if self.real {
                terms.extend((0..units).map(term));
            } else {
                let distance = |unit: &usize| (self.offsets[*unit] - error).abs();
                terms.extend(
                    (0..units).min_by(|a, b| distance(a).total_cmp(&distance(b))).map(term),
                );
            }
            let peak = terms.iter().fold(f64::MIN, |peak, term| peak.max(term.0));
            let (mut total, mut score) = (0.0, [0.0; COUNT]);
            for (ln, part) in &terms {
                let share = (ln - peak).exp();
                total += share;
                score = from_fn(|i| score[i] + share * part[i]);
            }
            let score = score.map(|sum| sum / total);
            underflows += usize::from(peak < 0.9 * LN_UNDERFLOW);
            local.loss -= peak + total.ln();
            for (i, row) in local.curvature.iter_mut().enumerate() {
                local.gradient[i] -= score[i];
                *row = from_fn(|j| row[j] + score[i] * score[j]);
            }
        }
        if self.real {
            let ln_spread = (TAU.sqrt() * space * point[MOTOR]).ln();
            local.loss += self.rt.len() as f64 * (point[LN_TIME] + ln_spread);
        }
        Ok(Evaluation { local, underflows })
    }
}
