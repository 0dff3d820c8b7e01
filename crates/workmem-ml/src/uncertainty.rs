//! How far a balanced accuracy, or a difference of two, may be off.
//!
//! Splits share their trials, so they are never the sample. Trials are, or whatever ties them together.

use std::collections::BTreeMap;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::timeline::Timeline;
use crate::{Dataset, Error, Prediction, Result, check};

/// Each trial also trains the models that test the others, which adds to the spread of their mean.
/// `docs/validation.md` gives the coverage with this factor on the standard error.
const SHARED_TRAINING: f64 = 1.25;
/// Fewer subjects or groups say next to nothing about their spread.
pub(crate) const FEWEST_UNITS: usize = 3;
const NEIGHBORS_IN_TIME: usize = 10;

/// How much better one decoder is than another, on the trials that both were tested on.
///
/// ```
/// use workmem_ml::{Dataset, Decoder, Difference, Progress, Seed, ndarray::Array2};
///
/// let site = |index, effect: f64| {
///     let mut random = Seed::new(1).stream(index);
///     let value = |(trial, _)| random.normal() + effect * (trial % 2) as f64;
///     Dataset::new(Array2::from_shape_fn((200, 4), value), (0..200).map(|trial| trial % 2))
/// };
/// let (strong, weak) = (site(0, 1.2)?, site(1, 0.3)?);
/// let evaluate = |data| Decoder::new().evaluate(data, Seed::new(0), &Progress::none());
///
/// let (first, second) = (evaluate(&strong)?.predictions, evaluate(&weak)?.predictions);
/// let difference = Difference::new(&first, &second, &strong)?;
/// assert!(difference.low > 0.0 && difference.p < 0.01);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// The test is paired by trial. Like the [interval of a score](crate::Evaluation::interval), it takes
/// trials, stretches of time, groups and subjects as the sample in turn, and keeps the least certain
/// answer. Strahnen et al. 2021 rank their connections by tests across splits, which share trials.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Difference {
    /// The first's balanced accuracy less the second's.
    pub estimate: f64,
    /// The lower end of its 95 % interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// The two-sided p, not corrected for other pairs.
    pub p: f64,
    /// The number of trials that both were tested on.
    pub trials: usize,
}

impl Difference {
    /// From two decoders' predictions for the trials of `data`, whose features play no part.
    ///
    /// # Errors
    /// If a prediction is not of a trial of `data`, or the shared trials lack a class.
    pub fn new(first: &[Prediction], second: &[Prediction], data: &Dataset) -> Result<Self> {
        let (mut first, mut second) = (Tally::new(first, data)?, Tally::new(second, data)?);
        for (a, b) in first.0.iter_mut().zip(&mut second.0).filter(|(a, b)| a.0 * b.0 == 0.0) {
            (*a, *b) = Default::default();
        }
        let (first, second) = (first.score(data)?, second.score(data)?);
        let shares = first.shares.iter().zip(&second.shares).map(|(a, b)| Some((*a)? - (*b)?));
        let shares: Vec<_> = shares.collect();
        // Decoders that agree on every trial of a small class may still differ, by about one trial.
        let variance =
            shares.iter().flatten().map(|share| share * share).sum::<f64>() + first.one_trial;
        let (estimate, errors) = (first.value - second.value, errors(&shares, variance, data));
        let p = |(error, t): &(f64, StudentsT)| 2.0 * t.sf(estimate.abs() / error);
        let p = errors.iter().filter(|(error, _)| *error > 0.0).map(p).fold(0.0, f64::max);
        let (low, high) = (estimate - margin(&errors), estimate + margin(&errors));
        let trials = shares.iter().flatten().count();
        Ok(Self { estimate, low: low.max(-1.0), high: high.min(1.0), p, trials })
    }
}

/// The 95 % interval of the balanced accuracy.
pub(crate) fn interval(predictions: &[Prediction], data: &Dataset) -> Result<[f64; 2]> {
    let score = Tally::new(predictions, data)?.score(data)?;
    let margin = margin(&errors(&score.shares, score.binomial, data));
    Ok([(score.value - margin).max(0.0), (score.value + margin).min(1.0)])
}

pub(crate) fn student(units: usize) -> StudentsT {
    StudentsT::new(0.0, 1.0, (units.max(2) - 1) as f64).expect("a positive number of degrees")
}

/// How often each trial was tested, and how often rightly.
struct Tally(Vec<(f64, f64)>);

struct Score {
    value: f64,
    /// What each tested trial adds to the error of the value.
    shares: Vec<Option<f64>>,
    /// The variance if trials are independent, and each is always right or always wrong.
    binomial: f64,
    /// The variance that one trial of each class adds.
    one_trial: f64,
}

impl Tally {
    fn new(predictions: &[Prediction], data: &Dataset) -> Result<Self> {
        let mut counts = vec![(0.0, 0.0); data.trials()];
        for &Prediction { trial, class, predicted, .. } in predictions {
            check::indices("a prediction's trial", &[trial], data.trials())?;
            if data.labels()[trial] != class {
                let value = format!("{class} for trial {trial}");
                return Err(Error::invalid(
                    "a prediction's true class",
                    value,
                    "that of the data set",
                ));
            }
            counts[trial].0 += 1.0;
            counts[trial].1 += f64::from(predicted == class);
        }
        Ok(Self(counts))
    }

    fn score(&self, data: &Dataset) -> Result<Score> {
        let classes = data.class_names().len() as f64;
        let shares = vec![None; data.trials()];
        let mut score = Score { value: 0.0, shares, binomial: 0.0, one_trial: 0.0 };
        for (trials, name) in data.classes().members().iter().zip(data.class_names()) {
            let sum =
                |of: fn((f64, f64)) -> f64| trials.iter().map(|&t| of(self.0[t])).sum::<f64>();
            let tests = sum(|own| own.0);
            if tests == 0.0 {
                let value = format!("without a trial of class {name:?}");
                return Err(Error::invalid("the set of tested trials", value, "of every class"));
            }
            let recall = sum(|own| own.1) / tests;
            // Holdouts test some trials more often than others, which makes them count as fewer.
            let size = tests * tests / sum(|own| own.0 * own.0);
            // One more right and one more wrong trial keep a perfect score from being certain.
            let shrunk = (recall * size + 1.0) / (size + 2.0);
            score.value += recall / classes;
            score.binomial += shrunk * (1.0 - shrunk) / size / (classes * classes);
            score.one_trial += (size * classes).powi(-2);
            for &trial in trials {
                let (tested, right) = self.0[trial];
                score.shares[trial] =
                    (tested > 0.0).then(|| (right - recall * tested) / (tests * classes));
            }
        }
        Ok(score)
    }
}

/// A standard error and its distribution for each kind of unit. `variance` is that across trials.
fn errors(shares: &[Option<f64>], variance: f64, data: &Dataset) -> Vec<(f64, StudentsT)> {
    let trials = shares.iter().flatten().count();
    let mut errors = vec![(SHARED_TRAINING * variance.sqrt(), student(trials))];
    let stretches = data.times().map(|_| {
        let (timeline, mut codes) = (Timeline::new(data), vec![0; data.trials()]);
        let all = timeline.recordings.iter().flat_map(|own| own.trials.chunks(NEIGHBORS_IN_TIME));
        for (code, stretch) in all.enumerate() {
            stretch.iter().for_each(|&trial| codes[trial] = code);
        }
        codes
    });
    let [groups, subjects] = [data.groups(), data.subjects()].map(|own| own.map(|own| &own.codes));
    for (codes, factor) in
        [(stretches.as_ref(), SHARED_TRAINING), (groups, SHARED_TRAINING), (subjects, 1.0)]
    {
        let mut sums = BTreeMap::<_, f64>::new();
        for (code, share) in codes.into_iter().flatten().zip(shares) {
            share.iter().for_each(|share| *sums.entry(code).or_default() += share);
        }
        let units = sums.len();
        if units >= FEWEST_UNITS {
            let squares: f64 = sums.values().map(|sum| sum * sum).sum();
            errors.push((
                factor * (squares * units as f64 / (units - 1) as f64).sqrt(),
                student(units),
            ));
        }
    }
    errors
}

fn margin(errors: &[(f64, StudentsT)]) -> f64 {
    errors.iter().map(|(error, t)| error * t.inverse_cdf(0.975)).fold(0.0, f64::max)
}
