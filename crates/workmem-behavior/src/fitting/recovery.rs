//! Whether planted parameters come back.

use workmem_core::{Progress, Seed, work};

use super::fit::Fit;
use crate::summary::z_scores;
use crate::{Error, Result};

/// Fits to simulated subjects, from [`Fitter::recover`](super::Fitter::recover).
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Recovery {
    /// The true values and the fit of each subject who could be fitted, in order.
    pub subjects: Vec<(Vec<f64>, Fit)>,
    /// The index of each other subject, and why the fit failed. The summaries leave them out.
    pub failures: Vec<(usize, String)>,
}

impl Recovery {
    /// The errors of one parameter over all fitted subjects.
    ///
    /// # Errors
    /// If the model has no parameter of that name, or `subjects` has been emptied.
    pub fn summary(&self, name: &str) -> Result<RecoverySummary> {
        let pair = |(truths, fit): &(Vec<f64>, Fit)| {
            let found = truths.iter().zip(&fit.estimates).find(|(_, own)| own.name == name);
            found.map(|(&truth, estimate)| (truth, estimate.value)).ok_or_else(|| {
                let names = Vec::from_iter(fit.estimates.iter().map(|own| own.name.as_str()));
                Error::invalid(
                    "the parameter",
                    format!("{name:?}"),
                    format!("one of {}", names.join(", ")),
                )
            })
        };
        RecoverySummary::new(self.subjects.iter().map(pair).collect::<Result<Vec<_>>>()?)
    }
}

/// How well one parameter was recovered. An error is an estimate minus the truth.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct RecoverySummary {
    /// The mean error.
    pub bias: f64,
    /// The root mean square error.
    pub rmse: f64,
    /// The 2.5th and 97.5th percentiles of the errors, linearly interpolated.
    pub error_range: [f64; 2],
    /// Pearson's correlation of truths and estimates, if both vary.
    pub correlation: Option<f64>,
}

impl RecoverySummary {
    /// From each subject's truth and estimate.
    pub(crate) fn new(pairs: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let (truths, estimates): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        if truths.is_empty() {
            return Err(Error::invalid("subjects", "empty", "at least one fitted subject"));
        }
        let mut errors: Vec<_> = estimates.iter().zip(&truths).map(|(e, t)| e - t).collect();
        errors.sort_by(f64::total_cmp);
        let count = errors.len() as f64;
        let percentile = |share: f64| {
            let place = share * (count - 1.0);
            let (below, above) = (errors[place.floor() as usize], errors[place.ceil() as usize]);
            below + place.fract() * (above - below)
        };
        let correlation = z_scores(&truths).zip(z_scores(&estimates)).map(|(x, y)| {
            (x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>() / (count - 1.0)).clamp(-1.0, 1.0)
        });
        Ok(Self {
            bias: errors.iter().sum::<f64>() / count,
            rmse: errors.iter().copied().fold(0.0, f64::hypot) / count.sqrt(),
            error_range: [0.025, 0.975].map(percentile),
            correlation,
        })
    }
}

/// Each truth with its fit, and each other subject's index with the reason for its failure.
type Outcomes<T, F> = (Vec<(T, F)>, Vec<(usize, String)>);

/// Runs `subject` on every truth in parallel, with a seed to simulate and one to fit. Its outer
/// error ends the run, and its inner one costs only that subject.
pub(crate) fn fit_each<T: Copy + Sync, F: Send>(
    truths: &[T],
    seed: Seed,
    progress: &Progress<'_>,
    subject: impl Fn(&T, Seed, Seed) -> Result<Result<F>> + Sync,
) -> Result<Outcomes<T, F>> {
    if truths.is_empty() {
        return Err(Error::invalid("truths", "empty", "the parameters of at least one subject"));
    }
    let counter = progress.stage("recovering parameters", truths.len())?;
    let fit = |(): &mut (), index: usize| -> Result<_> {
        let fit = subject(&truths[index], seed.child("simulate", index), seed.child("fit", index))?;
        counter.advance(1)?;
        Ok(fit)
    };
    let mut fits = work::try_map(truths.len(), || (), fit)?;
    if fits.iter().all(Result::is_err) {
        fits.swap_remove(0)?;
    }
    let (mut subjects, mut failures) = (Vec::new(), Vec::new());
    for (index, fit) in fits.into_iter().enumerate() {
        match fit {
            Ok(fit) => subjects.push((truths[index], fit)),
            Err(error) => failures.push((index, error.to_string())),
        }
    }
    Ok((subjects, failures))
}
