use workmem_core::{Seed, work};

use super::{Lda, LdaModel};
use crate::{Classifier, Dataset, Error, Result, check};

/// The random-subspace ensemble of Strahnen et al. 2021: many [`Lda`] learners, each on a random
/// part of the features.
///
/// ```
/// use workmem_ml::{Classifier, Dataset, Model, Seed, Subspace, ndarray::Array2};
///
/// let mut random = Seed::new(1).stream(0);
/// let features = Array2::from_shape_fn((80, 10), |(trial, feature)| {
///     random.normal() + if trial < 40 && feature == 7 { 3.0 } else { 0.0 }
/// });
/// let data = Dataset::new(features, (0..80).map(|trial| trial < 40))?;
/// let weights = Subspace::new().fit(&data, Seed::new(0))?.weights().unwrap();
/// assert!(weights.iter().all(|&weight| weight <= weights[7]));
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// The learners' probabilities are averaged, as by scikit-learn's `BaggingClassifier` without
/// bootstrap. The covariance and its shrinkage are estimated once, from all features, and each
/// learner solves with its own rows and columns. Fitting fails as [`Lda`] does.
#[doc(alias = "BaggingClassifier")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", default, deny_unknown_fields))]
pub struct Subspace {
    learners: usize,
    fraction: f64,
    lda: Lda,
}

workmem_core::checked_serde!(Subspace);

impl Default for Subspace {
    fn default() -> Self {
        Self { learners: 30, fraction: 0.5, lda: Lda::new() }
    }
}

impl Subspace {
    /// The paper's 30 learners on half of the features each, with [`Lda::new`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of learners.
    ///
    /// # Errors
    /// If it is 0.
    pub fn with_learners(self, learners: usize) -> Result<Self> {
        Self { learners, ..self }.checked()
    }

    /// Sets each learner's share of the features. The count is rounded, and is at least 1.
    ///
    /// # Errors
    /// Unless it is above 0 and at most 1.
    pub fn with_fraction(self, fraction: f64) -> Result<Self> {
        Self { fraction, ..self }.checked()
    }

    /// Sets the learners' shrinkage and priors.
    pub fn with_lda(self, lda: Lda) -> Self {
        Self { lda, ..self }
    }

    fn checked(self) -> Result<Self> {
        check::at_least("the number of learners", self.learners, 1)?;
        if self.fraction > 0.0 && self.fraction <= 1.0 {
            return Ok(self);
        }
        Err(Error::invalid("the fraction of features", self.fraction, "above 0 and at most 1"))
    }
}

impl Classifier for Subspace {
    type Model = LdaModel;

    fn fit(&self, data: &Dataset, seed: Seed) -> Result<LdaModel> {
        let features = data.width();
        let size = ((features as f64 * self.fraction).round() as usize).max(1);
        work::ensure_fits::<usize>("the learners' features", &[self.learners, size + 4])?;
        let seed = seed.child("subspaces", 0);
        let draw = |learner| {
            // Selection sampling: every subset is equally likely, and comes out in order.
            let mut random = seed.stream(learner);
            let (mut chosen, mut count) = (vec![0; size + 1], 0);
            for feature in 0..features {
                chosen[count] = feature;
                count += usize::from(random.below(features - feature) < size - count);
            }
            chosen.truncate(size);
            chosen
        };
        LdaModel::fit(&self.lda, data, (0..self.learners).map(draw).collect())
    }
}
