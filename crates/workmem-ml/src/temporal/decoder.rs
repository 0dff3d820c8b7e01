use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, Ix1, Ix2, s};
use workmem_core::{Progress, work};

use super::fit::{Components, Readout};
use super::target::Coded;
use super::{Decoded, Folds, Target, check_values, doubts};
use crate::{Error, Logistic, Pca, Result, Ridge, Split};

/// Decodes a target from the features at each time, by cross-validation.
///
/// ```
/// use workmem_ml::temporal::{Folds, Target, TemporalDecoder};
/// use workmem_ml::{Pca, Progress, Seed, ndarray::Array3};
///
/// // 60 trials × 8 features × 2 times. The features follow the memory load at time 1 only.
/// let load: Vec<f64> = (0..60).map(|trial| f64::from(trial % 4)).collect();
/// let mut random = Seed::new(1).stream(0);
/// let data = Array3::from_shape_fn((60, 8, 2), |(trial, _, time)| {
///     random.normal() + load[trial] * time as f64
/// });
/// let decoder = TemporalDecoder::monov().with_pca(Some(Pca::components(3)?));
/// let (target, folds) = (Target::Values(&load), Folds::stratified(5, Seed::new(0)));
/// let result = decoder.over_time(data.view(), target, &folds, &Progress::none())?;
/// assert!(result.mean_fold_scores().is_some_and(|r| r[0] < 0.4 && r[1] > 0.8));
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// Data are trials × features × times, in any unit. For each time and each of the [`Folds`], three
/// steps are fitted to the training trials alone, and then applied to the test trials:
///
/// 1. Each feature is z-scored.
/// 2. [`Pca`] keeps the leading components.
/// 3. A linear model predicts the [`Target`]: [`Ridge`] regression for values and angles, and
///    [`Logistic`] regression for classes.
///
/// The results are those of MNE's `SlidingEstimator` and `GeneralizingEstimator` around the same
/// scikit-learn pipeline with an exact PCA. Components without variance are never kept. If you ask
/// for more components than the training trials have dimensions, you get all that there are.
/// If components tie exactly where the PCA is cut, as with one-hot features, rounding decides which
/// are kept. Decode such features without PCA.
#[doc(alias = "mvpa")]
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct TemporalDecoder {
    pub(super) pca: Option<Pca>,
    pub(super) ridge: Ridge,
    pub(super) logistic: Logistic,
}

impl Default for TemporalDecoder {
    fn default() -> Self {
        Self::monov()
    }
}

impl TemporalDecoder {
    /// The settings of Monov et al. 2024: the components that explain 80 % of the variance, and
    /// then ridge regression with α = 1 or logistic regression with C = 1.
    pub fn monov() -> Self {
        Self {
            pca: Some(Pca::variance(0.8).expect("0.8 is a share")),
            ridge: Ridge::new(1.0).expect("1 is positive"),
            logistic: Logistic::new(1.0).expect("1 is positive"),
        }
    }

    /// The settings of Monov et al. 2024 for decoding from gaze: [`monov`](Self::monov) without
    /// PCA.
    ///
    /// With only x and y as features, PCA drops one direction if their noise is correlated, and that
    /// may be the direction which carries the target.
    pub fn monov_gaze() -> Self {
        Self::monov().with_pca(None)
    }

    /// Sets the components to keep. With `None` the model sees all z-scored features.
    pub fn with_pca(self, pca: Option<Pca>) -> Self {
        Self { pca, ..self }
    }

    /// Sets the model of [`Target::Values`] and [`Target::Angles`].
    pub fn with_ridge(self, ridge: Ridge) -> Self {
        Self { ridge, ..self }
    }

    /// Sets the model of [`Target::Classes`] and [`Target::Categories`].
    pub fn with_logistic(self, logistic: Logistic) -> Self {
        Self { logistic, ..self }
    }

    /// Trains and tests at the same time: the diagonal of [`generalize`](Self::generalize).
    ///
    /// ```
    /// use workmem_ml::temporal::{Folds, Target, TemporalDecoder};
    /// use workmem_ml::{Progress, Seed, ndarray::Array3};
    ///
    /// let left: Vec<bool> = (0..40).map(|trial| trial < 20).collect();
    /// let mut random = Seed::new(1).stream(0);
    /// let data = Array3::from_shape_fn((40, 6, 2), |(trial, _, time)| {
    ///     random.normal() + if left[trial] { 2.0 * time as f64 } else { 0.0 }
    /// });
    /// let (target, folds) = (Target::Classes(&left), Folds::stratified(5, Seed::new(0)));
    /// let result = TemporalDecoder::monov().over_time(data.view(), target, &folds, &Progress::none())?;
    /// assert!(result.mean_fold_scores().is_some_and(|auc| auc[1] > 0.95));
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the data are empty or not finite, the targets or folds do not fit the trials, the target
    /// or all features of a time are constant in a training part, a training part lacks a class, or
    /// the work is cancelled or too large.
    #[doc(alias = "SlidingEstimator")]
    pub fn over_time(
        &self,
        data: ArrayView3<'_, f64>,
        target: Target<'_>,
        folds: &Folds,
        progress: &Progress,
    ) -> Result<Decoded<Ix1>> {
        let ((tables, target), (trials, _, times)) = (by_time(data, target)?, data.dim());
        work::ensure_fits::<f64>("the predictions", &[target.codes.nrows() + 1, trials, times])?;
        let splits = folds.splits(&target)?;
        let readouts = self.train(&tables, &target, &splits, progress)?;
        let mut outputs = Array3::zeros((target.codes.nrows(), trials, times));
        for (time, by_fold) in readouts.chunks(splits.len()).enumerate() {
            for (split, by_output) in splits.iter().zip(by_fold) {
                for (output, Readout { weights, intercept }) in by_output.iter().enumerate() {
                    for &trial in &split.test {
                        let features = tables.slice(s![time, trial, ..]);
                        outputs[[output, trial, time]] = weights.dot(&features) + intercept;
                    }
                }
            }
        }
        let folds = tested(&splits);
        let warnings = doubts::of_input(&tables, &target, &folds);
        Decoded::new(&outputs, Ix1(times), &target, folds, warnings)
    }

    /// Trains at each time and tests the held-out trials at every time.
    ///
    /// The [module's example](super) runs it. Scores are training time × test time. Test data are
    /// z-scored with the means and deviations of the training time.
    ///
    /// # Errors
    /// As [`over_time`](Self::over_time).
    #[doc(alias("GeneralizingEstimator", "temporal_generalization"))]
    pub fn generalize(
        &self,
        data: ArrayView3<'_, f64>,
        target: Target<'_>,
        folds: &Folds,
        progress: &Progress,
    ) -> Result<Decoded<Ix2>> {
        let ((tables, target), (trials, _, times)) = (by_time(data, target)?, data.dim());
        let copies = target.codes.nrows() + 2;
        work::ensure_fits::<f64>("the predictions", &[copies, trials, times, times])?;
        let splits = folds.splits(&target)?;
        let readouts = self.train(&tables, &target, &splits, progress)?;
        let folds = tested(&splits);
        let outputs = predict(&readouts, &tables, &folds, progress)?;
        let warnings = doubts::of_input(&tables, &target, &folds);
        Decoded::new(&outputs, Ix2(times, times), &target, folds, warnings)
    }

    /// Trains on all trials of one condition and tests on those of another, as one fold.
    ///
    /// ```
    /// use workmem_ml::temporal::{Target, TemporalDecoder};
    /// use workmem_ml::{Progress, ndarray::Array3};
    ///
    /// // The second condition is longer, and its code is inverted.
    /// let angles = [0.0, 10.0, 20.0, 30.0];
    /// let seen = Array3::from_shape_fn((4, 1, 2), |(trial, ..)| angles[trial]);
    /// let held = Array3::from_shape_fn((4, 1, 3), |(trial, ..)| -angles[trial]);
    /// let [seen, held] = [&seen, &held].map(|data| (data.view(), Target::Values(&angles)));
    /// let result = TemporalDecoder::monov().generalize_across(seen, held, &Progress::none())?;
    /// assert!(result.mean_fold_scores().is_some_and(|r| r[[1, 2]] < -0.99));
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// The conditions need the same features, and may differ in their times. They must share no
    /// trial: for two periods of the same trials, join them and [`generalize`](Self::generalize).
    ///
    /// # Errors
    /// As [`over_time`](Self::over_time), or if the conditions differ in their number of features
    /// or in their target's kind, classes or period.
    pub fn generalize_across(
        &self,
        (train, train_target): (ArrayView3<'_, f64>, Target<'_>),
        (test, test_target): (ArrayView3<'_, f64>, Target<'_>),
        progress: &Progress,
    ) -> Result<Decoded<Ix2>> {
        let ((trials, features, times), (test_trials, test_features, test_times)) =
            (train.dim(), test.dim());
        let (train, train_target) = by_time(train, train_target)?;
        if test_features != features {
            let needed = format!("{features}, as in the training trials");
            return Err(Error::invalid("the number of features", test_features, needed));
        }
        let (test, test_target) = by_time(test, test_target)?;
        train_target.require_same_kind(&test_target)?;
        let copies = test_target.codes.nrows() + 2;
        work::ensure_fits::<f64>("the predictions", &[copies, test_trials, times, test_times])?;
        let splits = vec![Split { train: (0..trials).collect(), test: (0..test_trials).collect() }];
        let readouts = self.train(&train, &train_target, &splits, progress)?;
        let folds = tested(&splits);
        let outputs = predict(&readouts, &test, &folds, progress)?;
        let warnings = doubts::of_input(&train, &train_target, &[]);
        Decoded::new(&outputs, Ix2(times, test_times), &test_target, folds, warnings)
    }

    /// Each output's readout, by time and then by fold, so that a time's table stays in the cache.
    fn train(
        &self,
        tables: &Array3<f64>,
        target: &Coded<'_>,
        splits: &[Split],
        progress: &Progress,
    ) -> Result<Vec<Vec<Readout>>> {
        let ((times, trials, features), outputs) = (tables.dim(), target.codes.nrows());
        work::ensure_fits::<f64>("the weights", &[times, splits.len(), outputs, features])?;
        let counter = progress.stage("fits", times * splits.len())?;
        let task = |buffer: &mut Array2<f64>, index: usize| {
            let (time, fold) = (index / splits.len(), index % splits.len());
            let (table, train) = (tables.index_axis(Axis(0), time), &splits[fold].train[..]);
            let readouts = target
                .require_trainable(train)
                .and_then(|()| Components::new(self.pca, table, train, time, buffer))
                .and_then(|components| components.fit((&self.ridge, &self.logistic), target, train))
                .map_err(|error| error.located(|cause| Error::InFold { fold, cause }))?;
            counter.advance(1)?;
            Ok(readouts)
        };
        work::try_map(times * splits.len(), || Array2::zeros((trials, features)), task)
    }
}

/// Checks the input and copies the data as times × trials × features.
pub(super) fn by_time<'a>(
    data: ArrayView3<'_, f64>,
    target: Target<'a>,
) -> Result<(Array3<f64>, Coded<'a>)> {
    let (trials, features, times) = data.dim();
    work::ensure_fits::<f64>("a copy of the data", data.shape())?;
    check_values("the array of trials × features × times", data)?;
    let target = Coded::new(target, trials)?;
    let mut tables = Array3::zeros((times, trials, features));
    let mut trials = Vec::from_iter(tables.axis_iter_mut(Axis(1)).zip(data.outer_iter()));
    work::for_each_chunk(
        &mut trials,
        1,
        || (),
        |(), _, trial| {
            let (to, from) = &mut trial[0];
            to.assign(&from.t());
        },
    );
    Ok((tables, target))
}

/// Outputs × trials × cells of training time × test time, by one matrix product per trial.
fn predict(
    readouts: &[Vec<Readout>],
    tables: &Array3<f64>,
    folds: &[Vec<usize>],
    progress: &Progress,
) -> Result<Array3<f64>> {
    let ((test_times, trials, features), times) = (tables.dim(), readouts.len() / folds.len());
    let outputs = readouts[0].len();
    let counter = progress.stage("predictions", trials)?;
    let mut predictions = Array3::zeros((outputs, trials, times * test_times));
    for (fold, test) in folds.iter().enumerate() {
        // The rows hold every training time of the first output, then those of the next.
        let at = |row: usize| &readouts[row % times * folds.len() + fold][row / times];
        let mut weights = Array2::zeros((outputs * times, features));
        (0..outputs * times).for_each(|row| weights.row_mut(row).assign(&at(row).weights));
        let intercepts =
            Array1::from_shape_fn(outputs * times, |row| at(row).intercept).insert_axis(Axis(1));
        let task = |(): &mut (), index: usize| -> Result<Array2<f64>> {
            counter.advance(1)?;
            let matrix = weights.dot(&tables.index_axis(Axis(1), test[index]).t()) + &intercepts;
            Ok(matrix.into_shape_clone((outputs, times * test_times)).expect("as many entries"))
        };
        for (&trial, matrix) in test.iter().zip(work::try_map(test.len(), || (), task)?) {
            predictions.index_axis_mut(Axis(1), trial).assign(&matrix);
        }
    }
    Ok(predictions)
}

pub(super) fn tested(splits: &[Split]) -> Vec<Vec<usize>> {
    splits.iter().map(|split| split.test.clone()).collect()
}
