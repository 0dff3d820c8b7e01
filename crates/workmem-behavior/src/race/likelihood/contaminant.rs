//! The distribution of trials that the race did not make: anticipations, lapses and wild errors.
//!
//! A uniform density over the data's range would depend on the most extreme trial, so that one wild
//! error changed how every other trial is judged. These densities have heavy tails instead, and
//! their scales come from the bulk of the data.
//!
//! Half of the contaminants have an odd time and an ordinary error, and half the reverse. One broad
//! density for both would explain each so poorly that the race would sooner bend to take it in.

use std::f64::consts::{LN_2, PI};

use workmem_core::Random;

use crate::summary::quantile;

/// The size of the commonest wild error, in the search's unit of space, which is 0.8 SD of the bulk.
const WILD: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Contaminants {
    median: f64,
    /// That of the log-logistic density with the quartiles' ratio of the times. Odd times have 1.
    shape: f64,
    /// In model units, where no error can be wild, the number of units.
    choices: Option<usize>,
}

impl Contaminants {
    pub(super) fn new(sorted_rt: &[f64], choices: Option<usize>) -> Self {
        let [fast, median, slow] = [0.25, 0.5, 0.75].map(|share| quantile(sorted_rt, share));
        Self { median, shape: (9f64.ln() / (slow / fast).ln()).clamp(1.0, 50.0), choices }
    }

    pub(super) fn ln_density(&self, rt: f64, error: f64) -> f64 {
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
    pub(super) fn draw(&self, random: &mut Random) -> (f64, f64) {
        let share = random.uniform().clamp(1e-9, 1.0 - 1e-9);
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
