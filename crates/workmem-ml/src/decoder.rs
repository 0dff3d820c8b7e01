use std::borrow::Cow;

use ndarray::{Array2, ArrayView2};
use workmem_core::spread::Fingerprint;
use workmem_core::{Progress, Seed, work};

use crate::evaluation::Fold;
use crate::{
    Classifier, Dataset, Error, Evaluation, Model, Resampler, Result, Scaler, ScalerModel, Smote,
    Splits, Subspace, Warning,
};

/// Scaling, resampling and a classifier, scored on trials that none of them has seen.
///
/// ```
/// use workmem_ml::{Dataset, Decoder, Order, Progress, Seed, ndarray::Array2};
///
/// let mut random = Seed::new(1).stream(0);
/// let noise = Array2::from_shape_simple_fn((200, 120), || random.normal());
/// let data = Dataset::new(noise, (0..200).map(|trial| trial < 40))?;
///
/// let sound = Decoder::new().evaluate(&data, Seed::new(0), &Progress::none())?;
/// assert!((sound.scores.balanced_accuracy - 0.5).abs() < 0.1);
///
/// let leaky = Decoder::new().with_order(Order::StrahnenLeaky);
/// assert!(leaky.evaluate(&data, Seed::new(0), &Progress::none())?.scores.accuracy > 0.7);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// The method is that of Strahnen et al. 2021, except that scaling and SMOTE are fitted inside each
/// training part. Pooled subjects who differ in both signal and error rate can still lift the
/// scores above chance, so judge them by [`permutation_test`](Self::permutation_test).
///
/// A decoder is itself a [`Classifier`]: `fit` trains its steps on all trials, for use on new ones.
/// Unlike an evaluation, it takes the features as they are, with their trends and covariates.
#[doc(alias = "Pipeline")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Decoder<C = Subspace, R = Smote> {
    scaler: Scaler,
    resampler: R,
    classifier: C,
    splits: Splits,
    order: Order,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "std::ops::Not::not"))]
    pub(crate) stops_early: bool,
}

/// When a [`Decoder`] scales and resamples.
///
/// ```
/// use workmem_ml::{Decoder, Order};
///
/// // The paper's preset keeps the sound order. The leaky one must be asked for by name.
/// assert_eq!(Decoder::strahnen(), Decoder::strahnen().with_order(Order::SplitFirst));
/// assert_ne!(Decoder::strahnen(), Decoder::strahnen().with_order(Order::StrahnenLeaky));
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// The example of [`Decoder`] shows what the leaky order does to noise.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Order {
    /// After splitting, from the training trials alone. Only real trials are tested.
    #[default]
    SplitFirst,
    /// Before splitting, as Strahnen et al. 2021 describe. The classifier then trains on synthetic
    /// trials that were made from its test trials, and **noise with 20 % errors scores about 0.8**. Use
    /// it only to compare with the paper. It cannot keep groups or subjects whole, and refuses splits
    /// that should.
    ///
    /// The permutation test shuffles before resampling, so its null is as inflated and p stays valid.
    StrahnenLeaky,
}

impl Default for Decoder {
    fn default() -> Self {
        Self {
            scaler: Scaler::MinMax,
            resampler: Smote::new(),
            classifier: Subspace::new(),
            splits: Splits::default(),
            order: Order::SplitFirst,
            stops_early: false,
        }
    }
}

impl Decoder {
    /// Scaling to 0-1, [`Smote::new`] and [`Subspace::new`], on 5 stratified folds drawn twice.
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`new`](Self::new), with the paper's 100 holdouts of 10 %. The learners keep their
    /// shrinkage, and the paper's order needs [`Order::StrahnenLeaky`] besides.
    pub fn strahnen() -> Self {
        Self::new().with_splits(Splits::strahnen())
    }
}

impl<C: Classifier, R: Resampler> Decoder<C, R> {
    /// Sets the scaler.
    pub fn with_scaler(self, scaler: Scaler) -> Self {
        Self { scaler, ..self }
    }

    /// Sets the resampler; [`NoResampling`](crate::NoResampling) does without.
    pub fn with_resampler<S: Resampler>(self, resampler: S) -> Decoder<C, S> {
        let Self { scaler, classifier, splits, order, stops_early, .. } = self;
        Decoder { scaler, resampler, classifier, splits, order, stops_early }
    }

    /// Sets the classifier. For one seed, every classifier meets the same splits.
    pub fn with_classifier<D: Classifier>(self, classifier: D) -> Decoder<D, R> {
        let Self { scaler, resampler, splits, order, stops_early, .. } = self;
        Decoder { scaler, resampler, classifier, splits, order, stops_early }
    }

    /// Sets the splits.
    pub fn with_splits(self, splits: Splits) -> Self {
        Self { splits, ..self }
    }

    /// Sets when scaling and resampling happen.
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Lets a permutation test stop once it is hopeless: at the tenth shuffle that reaches the true
    /// score, but not before 49 shuffles (Besag and Clifford 1991). The number of permutations that you
    /// ask for is then an upper limit.
    ///
    /// The p stays valid, also under Holm's correction. If the test stops after more than 49 shuffles,
    /// p is 10 divided by the shuffles used, with a relative error of about a third.
    /// [`Part`](crate::Part)s compute all shuffles, and merge to the same result.
    pub fn with_early_stop(self) -> Self {
        Self { stops_early: true, ..self }
    }

    /// Trains and tests on each split that [`Splits::draw`] gives for `seed`, after
    /// [adjusting](Dataset::adjusted) the data for any order and covariates.
    ///
    /// # Errors
    /// If the splits cannot be drawn, a step fails in a fold ([`Error::InFold`]), a class is never
    /// tested, or the work is cancelled.
    #[doc(alias = "cross_val_score", alias = "cross_val_predict", alias = "cross_validate")]
    pub fn evaluate(&self, data: &Dataset, seed: Seed, progress: &Progress) -> Result<Evaluation> {
        let data = &*self.adjusted(data);
        self.report(&self.cross_validate(data, seed, true, progress)?, data)
    }

    pub(crate) fn adjusted<'a>(&self, data: &'a Dataset) -> Cow<'a, Dataset> {
        data.adjusted_for(self.splits.keeps_recordings())
    }

    /// Pools the folds of the true labels, and adds the warnings.
    pub(crate) fn report(&self, folds: &[Fold], data: &Dataset) -> Result<Evaluation> {
        let mut evaluation = Evaluation::in_full(folds, data)?;
        let features = ScalerModel::min_max(data.features()).constant_features();
        if !features.is_empty() {
            evaluation.warnings.push(Warning::ConstantFeatures { features });
        }
        if self.order == Order::StrahnenLeaky {
            evaluation.warnings.push(Warning::LeakyOrder);
        }
        if evaluation.weights.is_none() {
            evaluation.warnings.extend(
                evaluation.only_class_named().map(|class| Warning::NamesOneClass { class }),
            );
        }
        Ok(evaluation)
    }

    /// A user's classifier or resampler cannot be hashed, so we hash its predictions. Those with the
    /// true labels can be exactly 0 and 1 for any settings, so we also hash those with `shuffled` labels.
    pub(crate) fn identify(
        &self,
        observed: &[Fold],
        shuffled: &[Fold],
        seed: Seed,
        fingerprint: &mut Fingerprint,
    ) {
        fingerprint.settings(&(self.scaler, self.splits, self.order, self.stops_early, seed));
        fingerprint.rounded(observed.iter().chain(shuffled).flat_map(|fold| &fold.probabilities));
        self.classifier.add_to_fingerprint(fingerprint);
    }

    /// The one path to the scores of true and shuffled labels alike.
    pub(crate) fn cross_validate(
        &self,
        data: &Dataset,
        seed: Seed,
        with_weights: bool,
        progress: &Progress,
    ) -> Result<Vec<Fold>> {
        self.map_folds(data, seed, progress, |train, test, rows, seed| {
            let mut fold = Fold::test(&self.fit_fold(train, seed)?, test, with_weights)?;
            if self.order == Order::SplitFirst {
                fold.trials = rows.to_vec();
            }
            Ok(fold)
        })
    }

    /// Gives `task` the training part, test part, test rows and seed of each split.
    pub(crate) fn map_folds<T: Send>(
        &self,
        data: &Dataset,
        seed: Seed,
        progress: &Progress,
        task: impl Fn(Dataset, &Dataset, &[usize], Seed) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let leaked = match self.order {
            Order::SplitFirst => None,
            Order::StrahnenLeaky => Some(self.prepare_before_splitting(data, seed)?),
        };
        let data = leaked.as_ref().unwrap_or(data);
        let splits = self.splits.draw(data, seed)?;
        let counter = progress.stage("folds", splits.len())?;
        let run = |fold: usize| -> Result<T> {
            let (split, seed) = (&splits[fold], seed.child("fold", fold));
            let (train, test) = (data.select(&split.train)?, data.select(&split.test)?);
            let outcome = task(train, &test, &split.test, seed)?;
            counter.advance(1)?;
            Ok(outcome)
        };
        work::try_map(
            splits.len(),
            || (),
            |(), fold| run(fold).map_err(|e| e.located(|cause| Error::InFold { fold, cause })),
        )
    }

    /// Fits a training part from [`map_folds`](Self::map_folds), which may be prepared already.
    pub(crate) fn fit_fold(&self, train: Dataset, seed: Seed) -> Result<DecoderModel<C::Model>> {
        match self.order {
            Order::SplitFirst => self.train(train, seed),
            Order::StrahnenLeaky => Ok(DecoderModel {
                scaling: Scaler::Identity.fit(train.features())?,
                model: self.classifier.fit(&train, seed)?,
            }),
        }
    }

    fn prepare_before_splitting(&self, data: &Dataset, seed: Seed) -> Result<Dataset> {
        if data.groups().is_some() || self.splits.keeps_recordings() {
            let needed = "the default, to keep groups or subjects whole: synthetic trials mix them";
            return Err(Error::invalid("the order", "the paper's", needed));
        }
        Ok(self.prepare(data.clone(), seed)?.1)
    }

    fn prepare(&self, mut data: Dataset, seed: Seed) -> Result<(ScalerModel, Dataset)> {
        let scaling = data.scale(self.scaler);
        Ok((scaling, self.resampler.resample(data, seed.child("resampler", 0))?))
    }

    fn train(&self, data: Dataset, seed: Seed) -> Result<DecoderModel<C::Model>> {
        let (scaling, data) = self.prepare(data, seed)?;
        Ok(DecoderModel {
            scaling,
            model: self.classifier.fit(&data, seed.child("classifier", 0))?,
        })
    }
}

impl<C: Classifier, R: Resampler> Classifier for Decoder<C, R> {
    type Model = DecoderModel<C::Model>;

    fn fit(&self, data: &Dataset, seed: Seed) -> Result<Self::Model> {
        self.train(data.clone(), seed)
    }

    fn add_to_fingerprint(&self, fingerprint: &mut Fingerprint) {
        self.classifier.add_to_fingerprint(fingerprint);
    }
}

/// A fitted [`Decoder`]. It takes unscaled features; its weights are those of the scaled ones.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DecoderModel<M> {
    /// The scaling of the training trials.
    pub scaling: ScalerModel,
    /// The classifier's model of the scaled features.
    pub model: M,
}

impl<M: Model> Model for DecoderModel<M> {
    fn probabilities(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        self.model.probabilities(self.scaling.apply(features)?.view())
    }

    fn weights(&self) -> Option<Vec<f64>> {
        self.model.weights()
    }
}
