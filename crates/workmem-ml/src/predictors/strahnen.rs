use ndarray::{Array1, Array2, ArrayView1, Axis};
use statrs::function::beta::beta_reg;
use workmem_core::{Progress, Seed};

use super::{checked_weights, ranked};
use crate::{
    Classifier, Dataset, Decoder, Error, Model, Resampler, Result, Scaler, Shuffler, check,
};

/// What [`Decoder::strahnen_predictors`] found. Each list has one entry per feature.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct StrahnenPredictors {
    /// The mean over splits of each scaled feature's [weight](Model::weights).
    pub weights: Vec<f64>,
    /// The same with shuffled labels.
    pub shuffled_weights: Vec<f64>,
    /// The Bonferroni-corrected p of true against shuffled weights, across splits.
    pub weight_p: Vec<f64>,
    /// The Bonferroni-corrected p of one class against the other, across trials.
    pub class_p: Vec<f64>,
}

impl StrahnenPredictors {
    /// The features that outweigh their shuffled selves with both p at most `alpha`, the heaviest
    /// first.
    pub fn selected(&self, alpha: f64) -> Vec<usize> {
        let passes = |&feature: &usize| {
            self.weights[feature] > self.shuffled_weights[feature]
                && self.weight_p[feature].max(self.class_p[feature]) <= alpha
        };
        ranked(&self.weights).into_iter().filter(passes).collect()
    }
}

impl<C: Classifier, R: Resampler> Decoder<C, R> {
    /// Selects predictors by the two criteria of Strahnen et al. 2021. Prefer
    /// [`predictors`](Self::predictors), except to compare with the paper.
    ///
    /// ```
    /// use workmem_ml::{Dataset, Decoder, Progress, Seed, ndarray::Array2};
    ///
    /// let mut random = Seed::new(1).stream(0);
    /// let features = Array2::from_shape_fn((100, 12), |(trial, feature)| {
    ///     random.normal() + if trial < 40 && feature == 3 { 2.0 } else { 0.0 }
    /// });
    /// let data = Dataset::new(features, (0..100).map(|trial| trial < 40))?;
    /// let found = Decoder::strahnen().strahnen_predictors(&data, Seed::new(0), &Progress::none())?;
    /// assert_eq!(found.selected(0.05)[0], 3);
    /// # Ok::<(), workmem_ml::Error>(())
    /// ```
    ///
    /// Both criteria are two-sided Student's t-tests. The first pairs each split's weights with
    /// those fitted after a [`Shuffler`] has permuted its training part. The second compares the
    /// real trials of the two classes. The paper calls that test paired too, but names no pairing,
    /// so here it is unpaired. Splits share their trials, so the first overstates the evidence. The
    /// second takes trials as independent, which those of pooled subjects are not.
    ///
    /// Each p is corrected for this data set's features. The paper's strictest analysis corrects
    /// for those of all decoders (1,184 in mice): for that, multiply alpha by this set's share.
    ///
    /// The share of 200 simulated data sets in which a useless feature is selected at alpha 0.05:
    ///
    /// | Data | `predictors` | Both criteria | The first alone |
    /// |---|---|---|---|
    /// | Noise | 6 % | 4.5 % | 95.5 % |
    /// | Noise from two subjects who differ in one feature and in error rate | 6.5 % | **37.5 %** | 95.5 % |
    /// | Noise beside one feature whose classes are 4 SD apart | 0 % | 4.5 % | 94 % |
    ///
    /// Each set has 80 trials, 30 of them errors, and 10 Gaussian features. The subjects are 3 SD
    /// apart and err on 25 and 5 of their 40 trials. `predictors` ran on 3 folds with 39
    /// permutations, and the paper's criteria with [`Decoder::strahnen`]. A rate of 5 % has a
    /// standard error of 1.5 points. The counts come from
    /// `cargo test -p workmem-ml false_selection_rates -- --ignored --nocapture`.
    ///
    /// # Errors
    /// Unless there are two classes, two splits and a model with weights, or as
    /// [`evaluate`](Self::evaluate).
    pub fn strahnen_predictors(
        &self,
        data: &Dataset,
        seed: Seed,
        progress: &Progress,
    ) -> Result<StrahnenPredictors> {
        let data = &*self.adjusted(data);
        let [first, second] = &data.classes().members()[..] else {
            let needed = "2 for the paper's t-test; `predictors` takes any number";
            return Err(Error::invalid("the number of classes", data.class_names().len(), needed));
        };
        data.require_per_class(2, "a t-test", "add trials")?;
        let features = data.features().ncols();
        let splits = self.map_folds(data, seed, progress, |train, _, _, seed| {
            let weigh = |part| checked_weights(self.fit_fold(part, seed)?.weights(), features);
            let shuffled = Shuffler::new(&train).shuffled(seed, 0);
            Ok([weigh(train)?, weigh(shuffled)?])
        })?;
        check::at_least("the number of splits", splits.len(), 2)?;
        let weights = Array2::from_shape_fn((2 * splits.len(), features), |(row, feature)| {
            splits[row % splits.len()][row / splits.len()][feature]
        });
        let rows: Vec<usize> = (0..weights.nrows()).collect();
        let (true_rows, shuffled_rows) = rows.split_at(splits.len());
        let mean = |rows: &[usize]| -> Array1<f64> {
            weights.select(Axis(0), rows).sum_axis(Axis(0)) / rows.len() as f64
        };
        Ok(StrahnenPredictors {
            weights: mean(true_rows).to_vec(),
            shuffled_weights: mean(shuffled_rows).to_vec(),
            weight_p: paired(
                &weights.select(Axis(0), true_rows) - &weights.select(Axis(0), shuffled_rows),
            ),
            class_p: unpaired(data.features(), first, second)?,
        })
    }
}

/// Each column's corrected p for a mean other than 0.
fn paired(differences: Array2<f64>) -> Vec<f64> {
    let (pairs, features) = (differences.nrows() as f64, differences.ncols() as f64);
    let corrected = |column: ArrayView1<'_, f64>| {
        let unit = column.fold(0.0, |largest, x| x.abs().max(largest));
        if unit == 0.0 {
            return 1.0;
        }
        let column = &column / unit;
        // df / (df + t²) is the variance over the mean square.
        let unexplained = column.var(0.0) * pairs / column.dot(&column);
        (beta_reg((pairs - 1.0) / 2.0, 0.5, unexplained.clamp(0.0, 1.0)) * features).min(1.0)
    };
    differences.columns().into_iter().map(corrected).collect()
}

/// Each column's corrected p for a difference between two sets of rows, which make up the table.
fn unpaired(table: ndarray::ArrayView2<'_, f64>, a: &[usize], b: &[usize]) -> Result<Vec<f64>> {
    let scores = Scaler::ZScore.fit(table)?.apply(table)?;
    let freedom = (table.nrows() - 2) as f64;
    let corrected = |column: ArrayView1<'_, f64>| {
        let between = |rows: &[usize]| {
            rows.iter().map(|&row| column[row]).sum::<f64>().powi(2) / rows.len() as f64
        };
        // Student's t in terms of the explained variance: df / (df + t²) = 1 − R².
        let explained = (between(a) + between(b)) / table.nrows() as f64;
        let p = beta_reg(freedom / 2.0, 0.5, (1.0 - explained).max(0.0));
        (p * table.ncols() as f64).min(1.0)
    };
    Ok(scores.columns().into_iter().map(corrected).collect())
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_weight_criterion_is_the_paired_t_test() {
        // t² = 12 on 2 degrees of freedom, for which p = 1 − √(t² / (t² + 2)).
        let p = super::paired(ndarray::array![[1.0, 0.0], [2.0, 0.0], [3.0, 0.0]]);
        assert_abs_diff_eq!(p[0], 2.0 * (1.0 - (12.0_f64 / 14.0).sqrt()), epsilon = 1e-10);
        assert!(p[1] >= 1.0);
    }
}
