//! Each subject's share in a pooled decoder's score, and whether they agree.

use std::collections::BTreeSet;

use ndarray::Array3;
use statrs::distribution::ContinuousCDF;

use crate::evaluation::Fold;
use crate::traits::most_probable;
use crate::uncertainty::{FEWEST_UNITS, student};
use crate::{Dataset, Exchange, Prediction};

/// How well a decoder of all subjects does on the test trials of one.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SubjectScore {
    /// The subject's name.
    pub subject: String,
    /// The number of its trials that were tested.
    pub trials: usize,
    /// The number of classes among them.
    pub classes: usize,
    /// The mean over those classes of the share classified correctly.
    pub balanced_accuracy: f64,
    /// The mean of that with shuffled labels, unless no permutation tested the subject.
    pub null_balanced_accuracy: Option<f64>,
}

/// The balanced accuracy of each subject of `data`, or NaN for one that `folds` do not test.
pub(crate) fn accuracies(folds: &[Fold], data: &Dataset) -> Vec<f64> {
    let Some(subjects) = data.subjects() else { return Vec::new() };
    // Tests, and right answers.
    let mut counts = Array3::<f64>::zeros((subjects.names.len(), data.class_names().len(), 2));
    for fold in folds {
        for ((&trial, &class), row) in
            fold.trials.iter().zip(&fold.truth).zip(fold.probabilities.rows())
        {
            counts[[subjects.codes[trial], class, 0]] += 1.0;
            counts[[subjects.codes[trial], class, 1]] += f64::from(most_probable(row) == class);
        }
    }
    let mean_recall = |own: ndarray::ArrayView2<'_, f64>| {
        let tested = own.rows().into_iter().filter(|class| class[0] > 0.0);
        let recalls: Vec<f64> = tested.map(|class| class[1] / class[0]).collect();
        recalls.iter().sum::<f64>() / recalls.len() as f64
    };
    counts.outer_iter().map(mean_recall).collect()
}

/// From the [`accuracies`] with the true labels, and with each permutation.
pub(crate) fn scores(
    data: &Dataset,
    predictions: &[Prediction],
    observed: &[f64],
    null: &[&[f64]],
) -> Vec<SubjectScore> {
    let Some(subjects) = data.subjects() else { return Vec::new() };
    let tested: BTreeSet<_> = predictions.iter().map(|prediction| prediction.trial).collect();
    let score = |(index, mut trials): (usize, Vec<usize>)| {
        trials.retain(|trial| tested.contains(trial));
        let null: Vec<f64> = null.iter().map(|row| row[index]).filter(|v| !v.is_nan()).collect();
        (!trials.is_empty()).then(|| SubjectScore {
            subject: subjects.names[index].clone(),
            trials: trials.len(),
            classes: trials
                .iter()
                .map(|&trial| data.labels()[trial])
                .collect::<BTreeSet<_>>()
                .len(),
            balanced_accuracy: observed[index],
            null_balanced_accuracy: (!null.is_empty())
                .then(|| null.iter().sum::<f64>() / null.len() as f64),
        })
    };
    subjects.members().into_iter().enumerate().filter_map(score).collect()
}

/// The one-sided p of a t-test of each subject's score against its own null.
pub(crate) fn t_test(scores: &[SubjectScore], exchange: Exchange) -> Option<f64> {
    // A subject of one class has something to show only if labels move between subjects.
    let between = matches!(exchange, Exchange::WholeGroups | Exchange::AllTrials);
    let gain = |own: &SubjectScore| Some(own.balanced_accuracy - own.null_balanced_accuracy?);
    let gains: Vec<f64> =
        scores.iter().filter(|own| own.classes > 1 || between).filter_map(gain).collect();
    (gains.len() >= FEWEST_UNITS).then(|| {
        let gains = ndarray::aview1(&gains);
        let (mean, error) =
            (gains.sum() / gains.len() as f64, (gains.var(1.0) / gains.len() as f64).sqrt());
        if error > 1e-12 { student(gains.len()).sf(mean / error) } else { f64::from(mean <= 1e-12) }
    })
}
