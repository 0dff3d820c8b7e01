use workmem_core::{Progress, Seed, work};

use crate::{
    Classifier, Dataset, Decoder, Error, Evaluation, Exchange, Resampler, Result, Scores, Shuffler,
    Warning, check,
};

/// What [`Decoder::permutation_test`] found.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct PermutationTest {
    /// The evaluation with the true labels, which also holds the test's warnings.
    pub observed: Evaluation,
    /// The scores of each permutation, in order. [`p_value`] tests any of them.
    pub null: Vec<Scores>,
    /// The mean balanced accuracy of the permutations: this data set's chance level.
    pub null_balanced_accuracy: f64,
    /// The one-sided p of the balanced accuracy, not corrected for other decoders.
    pub p: f64,
    /// Which labels were shuffled with which.
    pub exchange: Exchange,
}

impl<C: Classifier, R: Resampler> Decoder<C, R> {
    /// Tests whether the balanced accuracy is higher than with shuffled labels.
    ///
    /// The [crate's first example](crate) runs it. A [`Shuffler`] permutes the labels, and each
    /// permutation is evaluated just as the true labels are, with the same seed and with splits
    /// stratified by its own labels. The smallest possible p is `1 / (permutations + 1)`. More
    /// permutations leave the earlier ones unchanged.
    ///
    /// Strahnen et al. 2021 compare true and shuffled scores by t-tests across splits, which
    /// overstates the evidence because splits share their trials.
    ///
    /// # Errors
    /// If there is no permutation, or as [`evaluate`](Self::evaluate) with the true labels or with
    /// shuffled ones ([`Error::InPermutation`]).
    pub fn permutation_test(
        &self,
        data: &Dataset,
        permutations: usize,
        seed: Seed,
        progress: &Progress,
    ) -> Result<PermutationTest> {
        const ARRANGEMENTS_FOR_5_PERCENT: usize = 20;
        check::at_least("the number of permutations", permutations, 1)?;
        work::ensure_fits::<Result<Scores>>("the permutations' scores", &[permutations])?;
        let counter = progress.stage("permutations", permutations)?;
        let mut observed = self.evaluate(data, seed, &Progress::none())?;
        let shuffler = Shuffler::new(data);
        let arrangements = shuffler.arrangements();
        if arrangements < ARRANGEMENTS_FOR_5_PERCENT {
            observed.warnings.push(Warning::FewArrangements { arrangements });
        }
        let run = |(): &mut (), permutation| -> Result<Scores> {
            let evaluation = self
                .cross_validate(
                    &shuffler.shuffled(seed, permutation),
                    seed,
                    false,
                    &Progress::none(),
                )
                .map_err(|e| e.located(|cause| Error::InPermutation { permutation, cause }))?;
            counter.advance(1)?;
            Ok(evaluation.scores)
        };
        let null = work::try_map(permutations, || (), run)?;
        let statistics: Vec<f64> = null.iter().map(|scores| scores.balanced_accuracy).collect();
        Ok(PermutationTest {
            p: p_value(observed.scores.balanced_accuracy, &statistics)?,
            null_balanced_accuracy: statistics.iter().sum::<f64>() / permutations as f64,
            exchange: shuffler.exchange(),
            observed,
            null,
        })
    }
}

/// The upper-tail p of a statistic, `(b + 1) / (m + 1)`, where `b` of `m` null values reach it.
///
/// ```
/// // 0.3 ties with 0.1 + 0.2, although it is smaller in floating point.
/// assert_eq!(workmem_ml::p_value(0.1 + 0.2, &[0.0, 0.3, 0.2])?, 0.5);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// It is never 0. A value ties if it falls short by less than 1e-12 of the statistic's size or, if
/// that is larger, of the null's median size.
///
/// # Errors
/// If `null` is empty, or a value is not finite.
pub fn p_value(observed: f64, null: &[f64]) -> Result<f64> {
    const ROUNDING: f64 = 1e-12;
    check::at_least("the number of null values", null.len(), 1)?;
    if let Some(value) = null.iter().chain([&observed]).find(|value| !value.is_finite()) {
        return Err(Error::invalid("a test statistic", value, "finite"));
    }
    let mut sizes: Vec<f64> = null.iter().map(|value| value.abs()).collect();
    let median = *sizes.select_nth_unstable_by(null.len() / 2, f64::total_cmp).1;
    let threshold = observed - ROUNDING * observed.abs().max(median);
    let reached = null.iter().filter(|&&value| value >= threshold).count();
    Ok((reached + 1) as f64 / (null.len() + 1) as f64)
}
