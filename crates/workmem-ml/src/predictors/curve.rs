use ndarray::Array2;
use workmem_core::{Progress, Seed};

use super::{checked_weights, ranked};
use crate::evaluation::Fold;
use crate::{Classifier, Dataset, Decoder, Error, Evaluation, Model, Resampler, Result};
use crate::{Scores, Warning, check};

/// What [`Decoder::accuracy_curve`] found.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AccuracyCurve {
    /// The numbers of predictors, as they were given.
    pub counts: Vec<usize>,
    /// The scores with each number.
    pub scores: Vec<Scores>,
    /// What to know before reporting the scores.
    pub warnings: Vec<Warning>,
}

impl<C: Classifier, R: Resampler> Decoder<C, R> {
    /// Scores the decoder on its heaviest features alone, for each number of them in `counts`.
    ///
    /// ```
    /// use workmem_ml::{Dataset, Decoder, Progress, Seed, ndarray::Array2};
    ///
    /// let mut random = Seed::new(1).stream(0);
    /// let features = Array2::from_shape_fn((100, 12), |(trial, feature)| {
    ///     random.normal() + if trial < 40 && feature == 3 { 3.0 } else { 0.0 }
    /// });
    /// let data = Dataset::new(features, (0..100).map(|trial| trial < 40))?;
    /// let curve = Decoder::new().accuracy_curve(&data, &[1, 4], Seed::new(0), &Progress::none())?;
    /// assert!(curve.scores[0].balanced_accuracy > 0.85);
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// The analysis follows Strahnen et al. 2021. Each training part ranks the features by its own
    /// weights and is fitted again on the best, since a ranking from all trials lifts noise above
    /// chance. With all features, the scores are those of [`evaluate`](Self::evaluate). The curve's
    /// peak is chosen on the test trials, so do not report it as the decoder's accuracy.
    ///
    /// # Errors
    /// If there is no count, one is 0 or above the number of features, the model has no weights,
    /// or as [`evaluate`](Self::evaluate).
    pub fn accuracy_curve(
        &self,
        data: &Dataset,
        counts: &[usize],
        seed: Seed,
        progress: &Progress,
    ) -> Result<AccuracyCurve> {
        let data = &*self.adjusted(data);
        let features = data.features().ncols();
        check::at_least("the number of points on the curve", counts.len(), 1)?;
        if let Some(count) = counts.iter().find(|count| !(1..=features).contains(*count)) {
            let needed = format!("from 1 to {features}, the number of features");
            return Err(Error::invalid("a number of predictors", count, needed));
        }
        let splits = self.map_folds(data, seed, progress, |train, test, _, seed| {
            let weights = self.fit_fold(train.clone(), seed)?.weights();
            let order = ranked(&checked_weights(weights, features)?);
            let score = |&count: &usize| {
                let mut best = order[..count].to_vec();
                best.sort_unstable();
                let model = self.fit_fold(narrowed(&train, &best), seed)?;
                Fold::test(&model, &narrowed(test, &best), false)
            };
            counts.iter().map(score).collect::<Result<Vec<Fold>>>()
        })?;
        let mut splits: Vec<_> = splits.into_iter().map(Vec::into_iter).collect();
        let pool = |_| {
            let folds: Vec<Fold> = splits.iter_mut().filter_map(Iterator::next).collect();
            self.report(&folds, data)
        };
        let mut points: Vec<Evaluation> = counts.iter().map(pool).collect::<Result<_>>()?;
        Ok(AccuracyCurve {
            counts: counts.to_vec(),
            scores: points.iter().map(|point| point.scores).collect(),
            warnings: points.swap_remove(0).warnings,
        })
    }
}

fn narrowed(data: &Dataset, columns: &[usize]) -> Dataset {
    let (all, shape) = (data.features(), (data.trials(), columns.len()));
    data.with_features(Array2::from_shape_fn(shape, |(t, c)| all[[t, columns[c]]]))
}
