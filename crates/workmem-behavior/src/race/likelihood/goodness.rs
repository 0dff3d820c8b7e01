//! The data's summaries beside those of data sets simulated from the fit.

use crate::summary::mean_and_sd;

const PROBABILITIES: [f64; 7] = [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99];
const ERROR_PROBABILITIES: [f64; 3] = [0.5, 0.9, 0.99];
const BINS: usize = 5;
/// Among 16 summaries, a true model strays this far in well under 1 % of data sets.
const MAX_DEVIATION: f64 = 4.0;

/// One summary of the data beside the model's prediction, in the data's units.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Comparison {
    /// The value in the data.
    pub observed: f64,
    /// Its mean over simulated data sets of the same size.
    pub predicted: f64,
    /// Its standard deviation over them.
    pub sd: f64,
}

/// How well a fit describes its data, judged by 60 data sets simulated from it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct GoodnessOfFit {
    /// Probabilities, each with that quantile of the response time.
    pub rt_quantiles: Vec<(f64, Comparison)>,
    /// The standard deviation of the signed error.
    pub endpoint_sd: Comparison,
    /// Probabilities, each with that quantile of the absolute error. Empty in model units, where
    /// errors are discrete.
    pub error_quantiles: Vec<(f64, Comparison)>,
    /// The mean absolute error in each fifth of the trials, from the fastest to the slowest.
    pub curve: Vec<Comparison>,
    /// The largest gap between observed and predicted, in standard deviations.
    pub worst_deviation: f64,
    /// Whether every summary is within four standard deviations. This does not prove the model:
    /// few trials rule little out.
    pub adequate: bool,
}

/// The quantiles of RT, the SD of the error, the curve, then the quantiles of the absolute error.
pub(super) fn summarize(rt: &[f64], error: &[f64], continuous: bool) -> Vec<f64> {
    let count = rt.len();
    let rank = |probability: f64| (probability * (count - 1) as f64).round() as usize;
    let mut trials: Vec<_> = rt.iter().zip(error).map(|(&rt, error)| (rt, error.abs())).collect();
    trials.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut summaries = PROBABILITIES.map(|p| trials[rank(p)].0).to_vec();
    summaries.push(mean_and_sd(error).map_or(0.0, |(_, sd)| sd));
    summaries.extend((0..BINS).map(|bin| {
        let members = &trials[bin * count / BINS..(bin + 1) * count / BINS];
        members.iter().map(|trial| trial.1 / members.len() as f64).sum::<f64>()
    }));
    if continuous {
        trials.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        summaries.extend(ERROR_PROBABILITIES.map(|p| trials[rank(p)].1));
    }
    summaries
}

impl GoodnessOfFit {
    pub(super) const REPLICATES: usize = 60;

    pub(super) fn new(observed: &[f64], replicates: &[Vec<f64>]) -> Self {
        let compare = |(i, &observed): (usize, &f64)| {
            let values: Vec<f64> = replicates.iter().map(|replicate| replicate[i]).collect();
            let (predicted, sd) = mean_and_sd(&values).unwrap_or((values[0], 0.0));
            Comparison { observed, predicted, sd }
        };
        let all: Vec<_> = observed.iter().enumerate().map(compare).collect();
        // `max` passes over the 0/0 of a summary that is constant and met exactly.
        let deviations = all.iter().map(|c| (c.observed - c.predicted).abs() / c.sd);
        let worst_deviation = deviations.fold(0.0, f64::max).min(f64::MAX);
        let (times, rest) = all.split_at(PROBABILITIES.len());
        let (curve, errors) = rest[1..].split_at(BINS);
        Self {
            rt_quantiles: PROBABILITIES.into_iter().zip(times.iter().copied()).collect(),
            endpoint_sd: rest[0],
            error_quantiles: ERROR_PROBABILITIES.into_iter().zip(errors.iter().copied()).collect(),
            curve: curve.to_vec(),
            worst_deviation,
            adequate: worst_deviation <= MAX_DEVIATION,
        }
    }
}
