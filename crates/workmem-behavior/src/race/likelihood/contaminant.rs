//! The distribution of trials that the race did not make: anticipations, lapses and wild errors.
//!
//! A uniform density over the data's range would depend on the most extreme trial, so that one wild
//! error changed how every other trial is judged. These densities have heavy tails instead, and
//! their scales come from the bulk of the data.
//!
//! Anticipations come in a cluster just before the race's fastest trials, and have a share of their
//! own. Of the others, half have an odd time and an ordinary error, and half the reverse. One broad
//! density for all would explain each so poorly that the race would sooner bend to take it in.

use std::f64::consts::{LN_2, PI};

use workmem_core::Random;

use crate::summary::quantile;

/// The size of the commonest wild error, in the search's unit of space, which is 0.8 SD of the bulk.
const WILD: f64 = 4.0;

/// The scale of an anticipation's logistic error, which is about that of the bulk.
const ORDINARY: f64 = 0.75;

#[derive(Clone, Copy)]
pub(super) struct Contaminants {
    /// The lower quartile of the times, below which anticipations lie.
    fast: f64,
    median: f64,
    /// That of the log-logistic density with the quartiles' ratio of the times. Odd times have 1.
    shape: f64,
    /// In model units, where no error can be wild, the number of units.
    choices: Option<usize>,
}

impl Contaminants {
    pub(super) fn new(sorted_rt: &[f64], choices: Option<usize>) -> Self {
        let [fast, median, slow] = [0.25, 0.5, 0.75].map(|share| quantile(sorted_rt, share));
        Self { fast, median, shape: (9f64.ln() / (slow / fast).ln()).clamp(1.0, 50.0), choices }
    }

    /// Of an anticipation, and of another contaminant.
    pub(super) fn ln_densities(&self, rt: f64, error: f64) -> [f64; 2] {
        let size = error.abs().min(1e200) / ORDINARY;
        let logistic = -size - 2.0 * (-size).exp().ln_1p() - ORDINARY.ln();
        let ln_error = self.choices.map_or(logistic, |choices| -(choices as f64).ln());
        // A parabola, so that the density fades where the race's fastest trials begin.
        let place = (rt / self.fast).min(1.0);
        let early = ln_error + (6.0 * place * (1.0 - place) / self.fast).ln();
        [early, self.ln_other(rt, error)]
    }

    fn ln_other(&self, rt: f64, error: f64) -> f64 {
        // Times and errors at the limits of a double must stay finite here.
        let (rt, size) = (rt.clamp(1e-200, 1e200), error.abs().min(1e200));
        let ln_time = |shape: f64| {
            let logit = (shape * (rt / self.median).ln()).abs();
            (shape / rt).ln() - logit - 2.0 * (-logit).exp().ln_1p()
        };
        if let Some(choices) = self.choices {
            return ln_time(1.0) - (choices as f64).ln();
        }
        let odd_time = ln_time(1.0) - PI.ln() - 2.0 * size.hypot(1.0).ln();
        let ln_wild = (2.0 * WILD / PI).ln() + 2.0 * size.ln() - 4.0 * size.hypot(WILD).ln();
        let wild_error = ln_time(self.shape) + ln_wild;
        odd_time.max(wild_error) + (-(odd_time - wild_error).abs()).exp().ln_1p() - LN_2
    }

    /// A time and an error. In model units, the caller replaces the error by a unit.
    pub(super) fn draw(&self, is_anticipation: bool, random: &mut Random) -> (f64, f64) {
        let share = random.uniform().clamp(1e-9, 1.0 - 1e-9);
        if is_anticipation {
            let other = random.uniform().clamp(1e-9, 1.0 - 1e-9);
            // The middle one of three uniform draws has the parabola's density.
            let [a, b] = [random.uniform(), random.uniform()];
            let place = share.clamp(a.min(b), a.max(b)).max(1e-9);
            return (place * self.fast, ORDINARY * (other / (1.0 - other)).ln());
        }
        let time = |shape: f64| self.median * (share / (1.0 - share)).powf(shape.recip());
        let angle = |random: &mut Random| PI * (random.uniform() - 0.5);
        if self.choices.is_some() || random.uniform() < 0.5 {
            return (time(1.0), angle(random).tan());
        }
        // The wild density is a Cauchy one times x² / (1 + x²), and that factor is sin² of the angle.
        loop {
            let angle = angle(random);
            if random.uniform() < angle.sin().powi(2) {
                return (time(self.shape), WILD * angle.tan());
            }
        }
    }
}
