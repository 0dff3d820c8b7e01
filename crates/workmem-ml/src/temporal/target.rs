use ndarray::{Array1, ArrayView1, aview1};

use super::check_values;
use crate::{Error, Result, auc, check};

/// What is decoded, with one entry per trial. It decides the model and the score.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Target<'a> {
    /// Ridge regression, scored by Pearson's r. The scale is linear: angles must not wrap round.
    Values(&'a [f64]),
    /// Logistic regression of two classes, scored by the AUC. Predictions are log odds of `true`.
    Classes(&'a [bool]),
}

impl Target<'_> {
    pub(super) fn check(self, trials: usize) -> Result<()> {
        let count = match self {
            Self::Values(values) => values.len(),
            Self::Classes(classes) => classes.len(),
        };
        check::one_per_trial("the number of targets", count, trials)?;
        if let Self::Values(values) = self {
            check_values("the target", aview1(values))?;
        }
        self.require_variation("the target", &Vec::from_iter(0..trials))
    }

    pub(super) fn require_variation(self, argument: &'static str, trials: &[usize]) -> Result<()> {
        let differs = |&trial: &usize| match self {
            Self::Values(values) => values[trial] != values[trials[0]],
            Self::Classes(classes) => classes[trial] != classes[trials[0]],
        };
        if trials.iter().any(differs) {
            return Ok(());
        }
        Err(Error::invalid(argument, "the same in every trial", "of at least two values"))
    }

    /// The score of `trials`, from the predictions of all trials, if it is defined.
    pub(super) fn score(self, trials: &[usize], predicted: ArrayView1<'_, f64>) -> Option<f64> {
        let predicted: Vec<f64> = trials.iter().map(|&trial| predicted[trial]).collect();
        match self {
            Self::Values(values) => {
                let truth = unit_deviations(trials.iter().map(|&trial| values[trial]).collect())?;
                Some(truth.dot(&unit_deviations(predicted.into())?).clamp(-1.0, 1.0))
            }
            Self::Classes(classes) => {
                auc(&Vec::from_iter(trials.iter().map(|&trial| classes[trial])), &predicted).ok()
            }
        }
    }
}

fn unit_deviations(mut values: Array1<f64>) -> Option<Array1<f64>> {
    // Shifting first leaves a constant exactly 0, which its rounded mean might not.
    values -= *values.first()?;
    values -= values.mean()?;
    let length = values.dot(&values).sqrt();
    length.is_normal().then(|| values / length)
}
