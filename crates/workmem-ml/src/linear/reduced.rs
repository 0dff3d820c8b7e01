use ndarray::{Array2, ArrayView2};
use workmem_core::Seed;
use workmem_core::spread::Fingerprint;

use crate::{Classifier, Dataset, Model, Pca, PcaModel, Result};

/// A classifier of principal components, made by [`Pca::then`].
///
/// ```
/// use workmem_ml::ndarray::Array2;
/// use workmem_ml::{Dataset, Decoder, Logistic, NoResampling, Pca, Progress, Scaler, Seed};
///
/// // The hemifield decoder of Monov et al. 2024. Each fold fits all three steps afresh.
/// let decoder = Decoder::new()
///     .with_scaler(Scaler::ZScore)
///     .with_resampler(NoResampling)
///     .with_classifier(Pca::variance(0.8)?.then(Logistic::new(1.0)?));
///
/// let mut random = Seed::new(1).stream(0);
/// let features = Array2::from_shape_fn((40, 6), |(trial, _)| random.normal() + (trial % 2 * 3) as f64);
/// let data = Dataset::new(features, (0..40).map(|trial| trial % 2))?;
/// assert!(decoder.evaluate(&data, Seed::new(0), &Progress::none())?.scores.accuracy > 0.9);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// In a [`Decoder`](crate::Decoder), the components are those of the scaled and resampled training
/// trials.
#[doc(alias = "make_pipeline")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Reduced<C> {
    pca: Pca,
    classifier: C,
}

impl Pca {
    /// A classifier that fits this PCA to its training trials, and `classifier` to their scores.
    pub fn then<C: Classifier>(self, classifier: C) -> Reduced<C> {
        Reduced { pca: self, classifier }
    }
}

impl<C: Classifier> Classifier for Reduced<C> {
    type Model = ReducedModel<C::Model>;

    fn fit(&self, data: &Dataset, seed: Seed) -> Result<Self::Model> {
        let pca = self.pca.fit(data.features())?;
        let reduced = data.with_features(pca.scores(data.features())?);
        Ok(ReducedModel { pca, model: self.classifier.fit(&reduced, seed)? })
    }

    fn add_to_fingerprint(&self, fingerprint: &mut Fingerprint) {
        self.classifier.add_to_fingerprint(fingerprint);
    }
}

/// A fitted [`Reduced`]. It gives no [`weights`](Model::weights), since those of its inner model
/// belong to components and not to features.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReducedModel<M> {
    /// The components of the training trials.
    pub pca: PcaModel,
    /// The classifier's model of their scores.
    pub model: M,
}

impl<M: Model> Model for ReducedModel<M> {
    fn probabilities(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        self.model.probabilities(self.pca.scores(features)?.view())
    }
}
