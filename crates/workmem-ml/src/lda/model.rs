use ndarray::{Array2, Array3, ArrayView2, Axis};
use workmem_core::work;

use super::moments::Moments;
use super::{Lda, Priors, wide};
use crate::{Dataset, Error, Model, Result, ScalerModel, check};

/// The linear discriminants fitted by [`Lda`] (one learner) or [`Subspace`](crate::Subspace).
///
/// Its [`weights`](Model::weights) are each feature's mean absolute coefficient over the learners
/// that drew it, or 0 if none did. With more than two classes, a learner contributes the largest
/// coefficient between any two. A weight is per unit of its feature, so compare scaled features.
#[derive(Debug, Clone, PartialEq)]
pub struct LdaModel {
    scaling: ScalerModel,
    subspaces: Vec<Vec<usize>>,
    /// Learners × classes after the first × scaled features: log odds against the first class.
    slopes: Array3<f64>,
    /// Learners × classes after the first.
    intercepts: Array2<f64>,
    shrinkage: f64,
}

impl LdaModel {
    /// Fits one learner to each of `subspaces`, which are equal in size.
    pub(super) fn fit(lda: &Lda, data: &Dataset, subspaces: Vec<Vec<usize>>) -> Result<Self> {
        let (moments, counts) = (Moments::new(data)?, data.class_counts());
        let shape = [subspaces.len(), counts.len() - 1, data.features().ncols()];
        work::ensure_fits::<f64>("the coefficients", &shape)?;
        let mut slopes = Array3::zeros(shape);
        let shrinkage = match wide::suits(data, lda.shrinkage) {
            true => wide::solve(&moments, data, lda.shrinkage, &subspaces, &mut slopes)?,
            false => moments.solve(data, lda.shrinkage, &subspaces, &mut slopes)?,
        };
        let Moments { scaling, means } = moments;
        let intercepts = Array2::from_shape_fn((shape[0], shape[1]), |(learner, side)| {
            let prior = match lda.priors {
                Priors::Observed => (counts[side + 1] as f64 / counts[0] as f64).ln(),
                Priors::Equal => 0.0,
            };
            subspaces[learner].iter().fold(prior, |intercept, &feature| {
                let sum = means[[0, feature]] + means[[side + 1, feature]];
                intercept - slopes[[learner, side, feature]] * sum / 2.0
            })
        });
        Ok(Self { scaling, subspaces, slopes, intercepts, shrinkage })
    }

    /// Learners × classes × features: the change in a class's log odds against class 0 per unit of
    /// a feature. It is 0 for class 0, and for features that the learner did not draw.
    pub fn coefficients(&self) -> Array3<f64> {
        let (learners, sides, features) = self.slopes.dim();
        let mut coefficients = Array3::zeros((learners, sides + 1, features));
        let mut later_classes = coefficients.slice_axis_mut(Axis(1), (1..).into());
        later_classes.assign(&(&self.slopes * &self.scaling.gain));
        coefficients
    }

    /// The features of each learner, in rising order.
    pub fn subspaces(&self) -> &[Vec<usize>] {
        &self.subspaces
    }

    /// The shrinkage that was applied, from 0 to 1.
    pub fn shrinkage(&self) -> f64 {
        self.shrinkage
    }
}

impl Model for LdaModel {
    fn probabilities(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        let (learners, sides, width) = self.slopes.dim();
        let scaled = self.scaling.apply(features)?;
        work::ensure_fits::<f64>("the learners' outputs", &[scaled.nrows(), learners, sides])?;
        let slopes = self.slopes.to_shape((learners * sides, width)).expect("the same size");
        let log_odds = scaled.dot(&slopes.t()) + &self.intercepts.flatten();
        check::features(log_odds.view()).map_err(|_| {
            Error::invalid(
                "a trial's log odds",
                "infinite",
                "finite; use the units of the training",
            )
        })?;
        let mut probabilities = Array2::zeros((scaled.nrows(), sides + 1));
        let mut odds = vec![0.0; sides + 1];
        for (mut mean, trial) in probabilities.rows_mut().into_iter().zip(log_odds.rows()) {
            for learner in trial.axis_chunks_iter(Axis(0), sides) {
                let largest = learner.fold(0.0, |largest, &x| x.max(largest));
                for (odds, log_odds) in odds.iter_mut().zip([&0.0].into_iter().chain(learner)) {
                    *odds = (log_odds - largest).exp();
                }
                let total = odds.iter().sum::<f64>() * learners as f64;
                mean.iter_mut().zip(&odds).for_each(|(mean, odds)| *mean += odds / total);
            }
        }
        Ok(probabilities)
    }

    fn weights(&self) -> Option<Vec<f64>> {
        let mut totals = vec![(0.0, 0_usize); self.scaling.gain.len()];
        for (slopes, chosen) in self.slopes.outer_iter().zip(&self.subspaces) {
            for &feature in chosen {
                let (low, high) = slopes
                    .column(feature)
                    .fold((0.0, 0.0), |(low, high), &slope| (slope.min(low), slope.max(high)));
                totals[feature].0 += high - low;
                totals[feature].1 += 1;
            }
        }
        let weight =
            |(&(sum, draws), gain): (&(f64, usize), &f64)| gain * sum / draws.max(1) as f64;
        Some(totals.iter().zip(&self.scaling.gain).map(weight).collect())
    }
}

#[cfg(feature = "serde")]
mod saved;
