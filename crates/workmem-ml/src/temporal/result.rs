use ndarray::{Array, Axis, Dimension, RemoveAxis};

use super::{Target, check_values};
use crate::{Error, Result, Warning};

/// Scores by time (`Ix1`), or by training time × test time (`Ix2`): Pearson's r or the AUC.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(
    feature = "serde",
    serde(bound(
        serialize = "D: serde::Serialize, D::Larger: serde::Serialize",
        deserialize = "D: serde::Deserialize<'de>, D::Larger: serde::Deserialize<'de>"
    ))
)]
#[non_exhaustive]
pub struct Decoded<D: Dimension> {
    /// The score of all held-out predictions together. Without a signal it tends to lie below
    /// chance, since a fold's model leans towards the mean target of the other folds. Off the
    /// diagonal it also shrinks if the features' means change over time, as with an evoked
    /// response, because each fold's model turns that change into an offset of its own.
    pub scores: Array<f64, D>,
    /// Each fold's own scores, which lack both biases. `None` where one is undefined, because the
    /// fold's targets or predicted values do not vary.
    pub fold_scores: Vec<Option<Array<f64, D>>>,
    /// The held-out predictions: trials, in their given order, then the axes of `scores`.
    pub predictions: Array<f64, D::Larger>,
    /// The trials tested in each fold.
    pub folds: Vec<Vec<usize>>,
    /// Lists the features that are the same in every trial at one or more training times.
    pub warnings: Vec<Warning>,
}

impl<D: Dimension> Decoded<D> {
    /// The mean of the folds' scores, as is usual with MNE's `cross_val_multiscore`. `None` if a
    /// fold has none.
    pub fn mean_fold_scores(&self) -> Option<Array<f64, D>> {
        let zeros = Array::zeros(self.scores.raw_dim());
        let sum =
            self.fold_scores.iter().try_fold(zeros, |sum, fold| Some(sum + fold.as_ref()?))?;
        Some(sum / self.fold_scores.len() as f64)
    }

    pub(super) fn new(
        predictions: Array<f64, D::Larger>,
        target: Target<'_>,
        folds: Vec<Vec<usize>>,
        warnings: Vec<Warning>,
    ) -> Result<Self>
    where
        D::Larger: RemoveAxis<Smaller = D>,
    {
        check_values("a prediction", predictions.view())?;
        let score = |trials: &Vec<usize>| {
            let scores = predictions.map_axis(Axis(0), |cell| target.score(trials, cell));
            scores.iter().all(Option::is_some).then(|| scores.mapv(Option::unwrap_or_default))
        };
        let scores = score(&Vec::from_iter(0..predictions.len_of(Axis(0)))).ok_or_else(|| {
            let needed =
                "variable, to have a correlation; leave out times at which the data are flat";
            Error::invalid("a prediction", "the same for every trial", needed)
        })?;
        let fold_scores = folds.iter().map(score).collect();
        Ok(Self { scores, fold_scores, predictions, folds, warnings })
    }
}
