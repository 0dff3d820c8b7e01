//! The classifiers and resamplers that can be chosen at run time.

use std::fmt;

use workmem_core::Seed;
use workmem_core::ndarray::{Array2, ArrayView2};
use workmem_ml::{
    Classifier, Dataset, Lda, Logistic, Model, Priors, Resampler, Result, Smote, Subspace,
};

/// A classifier with its default settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Method {
    /// The [`Subspace`] ensemble of Strahnen et al. 2021.
    Subspace,
    /// One [`Lda`] of all features.
    Lda,
    /// [`Logistic`] regression with C = 1.
    Logistic,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Subspace => "subspace",
            Self::Lda => "lda",
            Self::Logistic => "logistic",
        })
    }
}

/// How classes of unequal size are balanced in each training part.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Balancing {
    /// [`Smote::new`], which needs six training trials of each smaller class.
    Smote,
    /// Trials of the smaller classes are repeated, all equally often to within one.
    Repeat,
    /// No trial is added. The discriminants take equal priors instead.
    None,
    /// The larger classes lose trials at random, down to the size of the smallest.
    ///
    /// With far more features than trials, only this keeps a classifier from favouring the larger class:
    /// the smaller one's mean is noisier, however often its trials are repeated or mixed.
    Undersample,
}

impl Resampler for Balancing {
    fn resample(&self, data: Dataset, seed: Seed) -> Result<Dataset> {
        match self {
            Self::Smote => Smote::new().resample(data, seed),
            Self::Repeat => to_size(&data, data.class_counts().into_iter().max(), seed),
            Self::Undersample => {
                to_size(&data, data.class_counts().into_iter().filter(|&n| n > 0).min(), seed)
            }
            Self::None => Ok(data),
        }
    }
}

/// Gives every class `size` trials, and takes none again before all are taken.
fn to_size(data: &Dataset, size: Option<usize>, seed: Seed) -> Result<Dataset> {
    let mut trials = Vec::new();
    for class in 0..data.class_names().len() {
        let mut own: Vec<_> = (0..data.trials()).filter(|&t| data.labels()[t] == class).collect();
        seed.stream(class).shuffle(&mut own);
        trials.extend(own.into_iter().cycle().take(size.unwrap_or(0)));
    }
    data.select(&trials)
}

/// A method, set up for the resampling that precedes it.
pub(crate) struct Chosen(pub(crate) Method, pub(crate) Balancing);

impl Classifier for Chosen {
    type Model = AnyModel;

    fn fit(&self, data: &Dataset, seed: Seed) -> Result<AnyModel> {
        let (mut subspace, mut lda) = (Subspace::new(), Lda::new());
        if self.1 == Balancing::None {
            lda = lda.with_priors(Priors::Equal);
            subspace = subspace.with_lda(lda);
        }
        Ok(AnyModel(match self.0 {
            Method::Subspace => Box::new(subspace.fit(data, seed)?),
            Method::Lda => Box::new(lda.fit(data, seed)?),
            Method::Logistic => Box::new(Classifier::fit(&Logistic::new(1.0)?, data, seed)?),
        }))
    }
}

pub(crate) struct AnyModel(Box<dyn Model + Send + Sync>);

impl Model for AnyModel {
    fn probabilities(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        self.0.probabilities(features)
    }

    fn weights(&self) -> Option<Vec<f64>> {
        self.0.weights()
    }
}
