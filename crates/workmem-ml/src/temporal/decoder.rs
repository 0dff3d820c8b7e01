use std::mem::discriminant;

use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, Ix1, Ix2, s};
use workmem_core::{Progress, work};

use super::fit::{Readout, fit};
use super::{Decoded, Folds, Target, check_values};
use crate::{Error, Logistic, Pca, Result, Ridge, Split, Warning};

/// Z-scoring, PCA and a linear model, fitted anew at each time on the training trials alone.
///
/// The [module's example](super) runs it. Data are trials × features × times, in any unit. The
/// results are those of MNE's `SlidingEstimator` and `GeneralizingEstimator` around the same
/// scikit-learn pipeline with an exact PCA. Components without variance are never kept, so a count
/// of components above the rank of a training part keeps all that there are.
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
    /// The settings of Monov et al. 2024: 80 % of the variance, then α = 1 or C = 1.
    pub fn monov() -> Self {
        Self {
            pca: Some(Pca::variance(0.8).expect("0.8 is a share")),
            ridge: Ridge::new(1.0).expect("1 is positive"),
            logistic: Logistic::new(1.0).expect("1 is positive"),
        }
    }

    /// Sets the components to keep. With `None` the model sees all z-scored features.
    pub fn with_pca(self, pca: Option<Pca>) -> Self {
        Self { pca, ..self }
    }

    /// Sets the model of [`Target::Values`].
    pub fn with_ridge(self, ridge: Ridge) -> Self {
        Self { ridge, ..self }
    }

    /// Sets the model of [`Target::Classes`].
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
    /// let (target, folds) = (Target::Classes(&left), Folds::shuffled(5, Seed::new(0)));
    /// let result = TemporalDecoder::monov().over_time(data.view(), target, &folds, &Progress::none())?;
    /// assert!(result.scores[1] > 0.95);
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the data are empty or not finite, the targets or folds do not fit the trials, the target
    /// or all features of a time are constant in a training part, or the work is cancelled or too
    /// large.
    pub fn over_time(
        &self,
        data: ArrayView3<'_, f64>,
        target: Target<'_>,
        folds: &Folds,
        progress: &Progress,
    ) -> Result<Decoded<Ix1>> {
        let (tables, (trials, _, times)) = (by_time(data, target)?, data.dim());
        let splits = folds.splits(trials, target)?;
        let readouts = self.train(&tables, target, &splits, progress)?;
        let mut predictions = Array2::zeros((trials, times));
        for (time, readouts) in readouts.chunks(splits.len()).enumerate() {
            for (split, Readout { weights, intercept }) in splits.iter().zip(readouts) {
                for &trial in &split.test {
                    let features = tables.slice(s![time, trial, ..]);
                    predictions[[trial, time]] = weights.dot(&features) + intercept;
                }
            }
        }
        Decoded::new(predictions, target, tested(splits), warnings(&tables))
    }

    /// Trains at each time and tests the held-out trials at every time.
    ///
    /// The [module's example](super) runs it. Scores are training time × test time. Test data are
    /// z-scored with the means and deviations of the training time.
    ///
    /// # Errors
    /// As [`over_time`](Self::over_time).
    pub fn generalize(
        &self,
        data: ArrayView3<'_, f64>,
        target: Target<'_>,
        folds: &Folds,
        progress: &Progress,
    ) -> Result<Decoded<Ix2>> {
        let (tables, (trials, _, times)) = (by_time(data, target)?, data.dim());
        work::ensure_fits::<f64>("the predictions", &[3, trials, times, times])?;
        let splits = folds.splits(trials, target)?;
        let readouts = self.train(&tables, target, &splits, progress)?;
        let folds = tested(splits);
        let predictions = predict(&readouts, &tables, &folds, progress)?;
        Decoded::new(predictions, target, folds, warnings(&tables))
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
    /// assert!(result.scores[[1, 2]] < -0.99);
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// The conditions need the same features, and may differ in their times. They must share no
    /// trial: for two periods of the same trials, join them and [`generalize`](Self::generalize).
    ///
    /// # Errors
    /// As [`over_time`](Self::over_time), or if the conditions differ in their number of features
    /// or kind of target.
    pub fn generalize_across(
        &self,
        (train, train_target): (ArrayView3<'_, f64>, Target<'_>),
        (test, test_target): (ArrayView3<'_, f64>, Target<'_>),
        progress: &Progress,
    ) -> Result<Decoded<Ix2>> {
        let ((trials, features, times), (test_trials, test_features, test_times)) =
            (train.dim(), test.dim());
        let train = by_time(train, train_target)?;
        if test_features != features {
            let needed = format!("{features}, as in the training trials");
            return Err(Error::invalid("the number of features", test_features, needed));
        }
        if discriminant(&train_target) != discriminant(&test_target) {
            let needed = "of the same kind as the training target";
            return Err(Error::invalid("the test target", "of another kind", needed));
        }
        let test = by_time(test, test_target)?;
        work::ensure_fits::<f64>("the predictions", &[3, test_trials, times, test_times])?;
        let splits = vec![Split { train: (0..trials).collect(), test: (0..test_trials).collect() }];
        let readouts = self.train(&train, train_target, &splits, progress)?;
        let folds = tested(splits);
        let predictions = predict(&readouts, &test, &folds, progress)?;
        Decoded::new(predictions, test_target, folds, warnings(&train))
    }

    /// The readouts by time and then by fold, so that a time's table stays in the cache.
    fn train(
        &self,
        tables: &Array3<f64>,
        target: Target<'_>,
        splits: &[Split],
        progress: &Progress,
    ) -> Result<Vec<Readout>> {
        let (times, trials, features) = tables.dim();
        work::ensure_fits::<f64>("the weights", &[times, splits.len(), features])?;
        let counter = progress.stage("fits", times * splits.len())?;
        let task = |buffer: &mut Array2<f64>, index: usize| {
            let (time, fold) = (index / splits.len(), index % splits.len());
            let (table, train) = (tables.index_axis(Axis(0), time), &splits[fold].train[..]);
            let readout = target
                .require_variation("the training target", train)
                .and_then(|()| {
                    fit(
                        (self.pca, &self.ridge, &self.logistic),
                        table,
                        (train, target),
                        time,
                        buffer,
                    )
                })
                .map_err(|error| error.located(|cause| Error::InFold { fold, cause }))?;
            counter.advance(1)?;
            Ok(readout)
        };
        work::try_map(times * splits.len(), || Array2::zeros((trials, features)), task)
    }
}

/// Checks the input and copies it as times × trials × features.
fn by_time(data: ArrayView3<'_, f64>, target: Target<'_>) -> Result<Array3<f64>> {
    let (trials, features, times) = data.dim();
    work::ensure_fits::<f64>("a copy of the data", data.shape())?;
    check_values("the array of trials × features × times", data)?;
    target.check(trials)?;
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
    Ok(tables)
}

/// Trials × training times × test times, by one matrix product per trial.
fn predict(
    readouts: &[Readout],
    tables: &Array3<f64>,
    folds: &[Vec<usize>],
    progress: &Progress,
) -> Result<Array3<f64>> {
    let ((test_times, trials, features), times) = (tables.dim(), readouts.len() / folds.len());
    let counter = progress.stage("predictions", trials)?;
    let mut predictions = Array3::zeros((trials, times, test_times));
    for (fold, test) in folds.iter().enumerate() {
        let at = |time: usize| &readouts[time * folds.len() + fold];
        let mut weights = Array2::zeros((times, features));
        (0..times).for_each(|time| weights.row_mut(time).assign(&at(time).weights));
        let intercepts =
            Array1::from_shape_fn(times, |time| at(time).intercept).insert_axis(Axis(1));
        let task = |(): &mut (), index: usize| -> Result<Array2<f64>> {
            counter.advance(1)?;
            Ok(weights.dot(&tables.index_axis(Axis(1), test[index]).t()) + &intercepts)
        };
        for (&trial, matrix) in test.iter().zip(work::try_map(test.len(), || (), task)?) {
            predictions.index_axis_mut(Axis(0), trial).assign(&matrix);
        }
    }
    Ok(predictions)
}

fn tested(splits: Vec<Split>) -> Vec<Vec<usize>> {
    splits.into_iter().map(|split| split.test).collect()
}

fn warnings(tables: &Array3<f64>) -> Vec<Warning> {
    let constant = |&feature: &usize| {
        let values = tables.index_axis(Axis(2), feature);
        values.outer_iter().any(|trials| trials.iter().all(|&value| value == trials[0]))
    };
    let features: Vec<usize> = (0..tables.dim().2).filter(constant).collect();
    Vec::from_iter((!features.is_empty()).then_some(Warning::ConstantFeatures { features }))
}
