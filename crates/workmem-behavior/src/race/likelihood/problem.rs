//! The checked trials in the search's own units, and the coordinates of the search.

use workmem_core::work::ensure_fits;

use super::contaminant::Contaminants;
use crate::race::Race;
use crate::race::subjects::Subjects;
use crate::summary::{quantile, sorted};
use crate::{Error, Result};

pub(super) const COUNT: usize = 14;
pub(super) type Point = [f64; COUNT];

// The coordinates of a point. What changes with the covariate has one at either end of its range, so
// that a box keeps it valid for every trial. The motor noise is in tuning widths.
pub(super) const LN_NOISE: usize = 0;
pub(super) const THRESHOLD: [usize; 2] = [1, 3];
pub(super) const GAIN: [usize; 2] = [2, 4];
pub(super) const LN_TIME: [usize; 2] = [5, 12];
pub(super) const DELAY: [usize; 2] = [6, 13];
pub(super) const LN_SPACE: usize = 7;
pub(super) const MOTOR: usize = 8;
pub(super) const OFFSET: usize = 9;
/// The shares of anticipations, and of all other contaminants.
pub(super) const SHARES: [usize; 2] = [10, 11];

const MIN_TRIALS: usize = 50;

/// The trials as the user gave them.
#[derive(Clone, Copy)]
pub(super) struct Data<'a> {
    pub(super) rt: &'a [f64],
    pub(super) error: &'a [f64],
    pub(super) covariate: Option<&'a [f64]>,
    pub(super) subjects: Option<&'a Subjects>,
}

/// What is fitted besides the noise and the widths.
#[derive(Clone, Copy)]
pub(super) struct Form<'a> {
    pub(super) template: &'a Race,
    /// Whether there are scales, a non-decision time and motor noise.
    pub(super) real: bool,
    /// Whether there are contaminants, and in real units an offset.
    pub(super) mixed: bool,
}

/// A time is divided by `time`. An error has `centre` taken off, and is then divided by `space`.
#[derive(Clone, Copy)]
pub(super) struct Units {
    pub(super) time: f64,
    pub(super) centre: f64,
    pub(super) space: f64,
}

#[derive(Clone)]
pub(super) struct Trial {
    pub(super) rt: f64,
    pub(super) error: f64,
    /// Its place in the covariate's range, from 0 to 1.
    pub(super) place: f64,
    /// Its log density if it is an anticipation, and if it is another contaminant.
    pub(super) ln_contaminant: [f64; 2],
}

#[derive(Clone)]
pub(super) struct Problem<'a> {
    pub(super) form: Form<'a>,
    pub(super) units: Units,
    pub(super) trials: Vec<Trial>,
    pub(super) sorted_rt: Vec<f64>,
    pub(super) covariate_range: Option<(f64, f64)>,
    /// Whether the widths change with the covariate. Without that, it can still change the speed.
    widths_vary: bool,
    /// The units' distances from the target. In real units they are in tuning widths, so that the
    /// search's limits do not depend on the unit of the model's space.
    pub(super) offsets: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        form: Form<'a>,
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
        ensure_fits::<f64>("the likelihood's trials", &[trials, 24])?;
        if !form.mixed {
            check_span(rt)?;
        }

        let Form { template, real, .. } = form;
        let length = if real { template.tuning_width() } else { 1.0 };
        let offsets: Vec<f64> =
            template.locations().iter().map(|x| (x - template.target()) / length).collect();
        if offsets.len() < 2 {
            let needed = "at least 2, for the race to explain the errors";
            return Err(Error::invalid("the number of units", offsets.len(), needed));
        }
        if !real {
            let (low, high) = range(&offsets);
            let on_a_unit = |x: f64| offsets.iter().any(|at| (x - at).abs() < 1e-4 * (high - low));
            let needed = "a unit's offset from the target: fit continuous errors in real units";
            each("error", error, on_a_unit, needed)?;
        }
        let units = Units::of(form, rt, error)?;
        let problem = Self {
            form,
            units,
            trials: vec![],
            sorted_rt: vec![],
            covariate_range: None,
            widths_vary: false,
            offsets,
        };
        Ok(problem.with_trials(rt, error).with_covariate(covariate))
    }

    /// Other trials in the same units, so that a point means the same for both.
    pub(super) fn with_trials(&self, rt: &[f64], error: &[f64]) -> Self {
        let Units { time, centre, space } = self.units;
        let sorted_rt = sorted(rt.iter().map(|rt| rt / time));
        let contaminants = self.contaminants(&sorted_rt);
        let trial = |(rt, error): (&f64, &f64)| {
            let (rt, error) = (rt / time, (error - centre) / space);
            let ln_contaminant = contaminants.ln_densities(rt, error);
            Trial { rt, error, place: 0.0, ln_contaminant }
        };
        let trials = rt.iter().zip(error).map(trial).collect();
        Self {
            trials,
            sorted_rt,
            covariate_range: None,
            widths_vary: false,
            offsets: self.offsets.clone(),
            ..*self
        }
    }

    pub(super) fn with_covariate(mut self, covariate: Option<&[f64]>) -> Self {
        (self.covariate_range, self.widths_vary) = (covariate.map(range), covariate.is_some());
        let (low, high) = self.covariate_range.unwrap_or((0.0, 1.0));
        for (index, trial) in self.trials.iter_mut().enumerate() {
            trial.place = covariate.map_or(0.0, |values| (values[index] - low) / (high - low));
        }
        self
    }

    pub(super) fn with_constant_widths(&self) -> Self {
        Self { widths_vary: false, ..self.clone() }
    }

    /// Which of a width's two coordinates holds at the upper end of the covariate's range.
    pub(super) fn last_width(&self) -> usize {
        usize::from(self.widths_vary)
    }

    /// The same for the time scale and the non-decision time. If they were held constant, the widths
    /// would take up any change of speed with the covariate.
    pub(super) fn last_speed(&self) -> usize {
        usize::from(self.covariate_range.is_some() && self.form.real && self.form.mixed)
    }

    /// The logarithm of the time scale, and the non-decision time, at a place in that range.
    pub(super) fn speed(&self, point: &Point, place: f64) -> [f64; 2] {
        let last = self.last_speed();
        [LN_TIME, DELAY].map(|ends| point[ends[0]] + place * (point[ends[last]] - point[ends[0]]))
    }

    pub(super) fn contaminants(&self, sorted_rt: &[f64]) -> Contaminants {
        Contaminants::new(sorted_rt, (!self.form.real).then_some(self.offsets.len()))
    }

    pub(super) fn rt_quantile(&self, probability: f64) -> f64 {
        quantile(&self.sorted_rt, probability)
    }
}

impl Units {
    fn of(form: Form, rt: &[f64], error: &[f64]) -> Result<Self> {
        if !form.real {
            return Ok(Self { time: 1.0, centre: 0.0, space: 1.0 });
        }
        if !form.mixed {
            let mean = |values: &[f64]| values.iter().map(|x| x.abs() / rt.len() as f64).sum();
            return Ok(Self { time: mean(rt), centre: 0.0, space: mean(error) });
        }
        // Quantiles keep a wild trial from setting the limits of the search. For normal errors,
        // this one of their size is close to its mean, which the plain fit divides by.
        let times = sorted(rt.iter().copied());
        check_resolution(&times)?;
        let time = quantile(&times, 0.5);
        let centre = quantile(&sorted(error.iter().copied()), 0.5);
        let space = quantile(&sorted(error.iter().map(|x| (x - centre).abs())), 0.75) / 1.44;
        if space > 0.0 {
            return Ok(Self { time, centre, space });
        }
        let value = format!("{centre} in three quarters of the trials");
        Err(Error::invalid("error", value, "continuous: exclude any code for a missing response"))
    }
}

fn range(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
}

fn each(name: &'static str, values: &[f64], ok: impl Fn(f64) -> bool, needed: &str) -> Result<()> {
    match values.iter().position(|&value| !ok(value)) {
        Some(trial) => Err(Error::in_trial(name, values[trial], trial, needed)),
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

/// A few distinct times would be fitted as spikes.
fn check_resolution(sorted_rt: &[f64]) -> Result<()> {
    let middle = &sorted_rt[sorted_rt.len() / 4..3 * sorted_rt.len() / 4];
    let distinct = middle.chunk_by(|a, b| a == b).count();
    if distinct >= 4 {
        return Ok(());
    }
    let value =
        format!("so coarse that the middle half of the trials has {distinct} different values");
    Err(Error::invalid(
        "rt",
        value,
        "finer: export it with more digits, and without codes for timeouts",
    ))
}

/// Of the shortest and the longest time, this blames the one that is further from the median.
fn check_span(rt: &[f64]) -> Result<()> {
    let ((shortest, longest), median) = (range(rt), quantile(&sorted(rt.iter().copied()), 0.5));
    let culprit = if median / shortest > longest / median { shortest } else { longest };
    let needed = "within a factor of 10,000 of all others: exclude it, or check its unit";
    each("rt", rt, |rt| longest / shortest <= 1e4 || rt != culprit, needed)
}
