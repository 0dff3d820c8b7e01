use ndarray::{Array2, ArrayView1, ArrayView2};
use workmem_core::Seed;

use crate::{Dataset, Result};

/// Settings that learn a [`Model`] from labelled trials.
pub trait Classifier: Sync {
    /// What is learnt.
    type Model: Model;

    /// Learns from all of `data`, with randomness from `seed` alone.
    ///
    /// # Errors
    /// If the data do not suit the method, as when a class has no trial.
    fn fit(&self, data: &Dataset, seed: Seed) -> Result<Self::Model>;
}

/// A fitted [`Classifier`].
pub trait Model {
    /// Each class's probability, trials × classes, from trials × features.
    ///
    /// # Errors
    /// If the features are empty, not finite, or not as many as in training.
    fn probabilities(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>>;

    /// Each trial's most probable class; of equals, the first.
    ///
    /// # Errors
    /// As [`probabilities`](Self::probabilities).
    fn predict(&self, features: ArrayView2<'_, f64>) -> Result<Vec<usize>> {
        Ok(self.probabilities(features)?.rows().into_iter().map(most_probable).collect())
    }

    /// How much the model leans on each feature, if it can say. No weight is negative.
    fn weights(&self) -> Option<Vec<f64>> {
        None
    }
}

pub(crate) fn most_probable(row: ArrayView1<'_, f64>) -> usize {
    (0..row.len()).fold(0, |best, class| if row[class] > row[best] { class } else { best })
}

/// Adds or removes training trials, usually to balance the classes.
pub trait Resampler: Sync {
    /// The trials to train on, made with [`Dataset::select`] or [`Dataset::with_synthetic`] and
    /// with randomness from `seed` alone.
    ///
    /// # Errors
    /// If the data do not suit the method, as when a class is too small.
    fn resample(&self, data: Dataset, seed: Seed) -> Result<Dataset>;
}

/// Leaves the trials as they are. If classes differ in size, pair it with
/// [`Priors::Equal`](crate::Priors::Equal).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct NoResampling;

impl Resampler for NoResampling {
    fn resample(&self, data: Dataset, _: Seed) -> Result<Dataset> {
        Ok(data)
    }
}

/// `None` resamples nothing, so the choice can be made at run time.
impl<R: Resampler> Resampler for Option<R> {
    fn resample(&self, data: Dataset, seed: Seed) -> Result<Dataset> {
        match self {
            Some(resampler) => resampler.resample(data, seed),
            None => Ok(data),
        }
    }
}
