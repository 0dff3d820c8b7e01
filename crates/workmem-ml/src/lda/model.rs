use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};
use workmem_core::work;

use super::moments::Moments;
use super::storage::row_products;
use super::{Lda, Priors, narrow, wide};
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
        let counts = data.class_counts();
        let shape = [subspaces.len(), counts.len() - 1, data.width()];
        work::ensure_fits::<f64>("the coefficients", &shape)?;
        let mut slopes = Array3::zeros(shape);
        let solve = if wide::suits(data, lda.shrinkage) { wide::solve } else { narrow::solve };
        let (Moments { scaling, means, .. }, shrinkage) =
            solve(data, lda.shrinkage, &subspaces, &mut slopes)?;
        let midpoints = (&means.slice(s![1.., ..]) + &means.row(0)) / 2.0;
        let intercepts = Array2::from_shape_fn((shape[0], shape[1]), |(learner, side)| {
            let prior = match lda.priors {
                Priors::Observed => (counts[side + 1] as f64 / counts[0] as f64).ln(),
                Priors::Equal => 0.0,
            };
            prior - slopes.slice(s![learner, side, ..]).dot(&midpoints.row(side))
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
        let log_odds = row_products(scaled.view(), slopes.view()) + &self.intercepts.flatten();
        check::features(log_odds.view()).map_err(|_| {
            Error::invalid(
                "a trial's log odds",
                "infinite",
                "finite; use the units of the training",
            )
        })?;
        let log_odds = log_odds.as_standard_layout();
        let trials = log_odds.as_slice().expect("standard layout").chunks_exact(learners * sides);
        let mut means = vec![0.0; scaled.nrows() * (sides + 1)];
        let mut odds = vec![0.0; sides + 1];
        for (mean, trial) in means.chunks_exact_mut(sides + 1).zip(trials) {
            for learner in trial.chunks_exact(sides) {
                odds_against_likeliest(learner, &mut odds);
                let total = odds.iter().sum::<f64>() * learners as f64;
                mean.iter_mut().zip(&odds).for_each(|(mean, odds)| *mean += odds / total);
            }
        }
        Ok(Array2::from_shape_vec((scaled.nrows(), sides + 1), means).expect("whole rows"))
    }

    fn weights(&self) -> Option<Vec<f64>> {
        let features = self.scaling.gain.len();
        let (mut sums, mut draws) = (Array1::<f64>::zeros(features), vec![0_usize; features]);
        let (mut low, mut high) = (sums.clone(), sums.clone());
        for (slopes, chosen) in self.slopes.outer_iter().zip(&self.subspaces) {
            // The first class has slopes of 0, and so have all classes where a feature was not drawn.
            low.fill(0.0);
            high.fill(0.0);
            for side in slopes.rows() {
                low.zip_mut_with(&side, |low, &slope| {
                    *low = if slope < *low { slope } else { *low }
                });
                high.zip_mut_with(&side, |high, &slope| {
                    *high = if slope > *high { slope } else { *high }
                });
            }
            high -= &low;
            sums += &high;
            chosen.iter().for_each(|&feature| draws[feature] += 1);
        }
        let weight = |at: usize| self.scaling.gain[at] * sums[at] / draws[at].max(1) as f64;
        Some((0..features).map(weight).collect())
    }
}

/// Writes each class's odds against the likeliest one, from the later classes' log odds against the first.
fn odds_against_likeliest(log_odds: &[f64], odds: &mut [f64]) {
    if let [only] = *log_odds {
        // Two classes need only one exponential.
        let likeliest = usize::from(only > 0.0);
        (odds[likeliest], odds[1 - likeliest]) = (1.0, (-only.abs()).exp());
        return;
    }
    let largest = log_odds.iter().fold(0.0, |largest, &x| x.max(largest));
    for (odds, log_odds) in odds.iter_mut().zip([&0.0].into_iter().chain(log_odds)) {
        *odds = (log_odds - largest).exp();
    }
}

#[cfg(feature = "serde")]
mod saved;
