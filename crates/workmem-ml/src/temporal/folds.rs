use workmem_core::Seed;

use super::Target;
use crate::{Error, Result, Split, check};

/// A division of the trials into folds, each of which is tested once on a model of the others.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Folds(Scheme);

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Scheme {
    Consecutive(usize),
    Shuffled(usize, Seed),
    Given(Vec<usize>),
}

impl Folds {
    /// Runs of neighbouring trials, the longer runs first, as scikit-learn's `KFold` cuts them.
    pub fn consecutive(folds: usize) -> Self {
        Self(Scheme::Consecutive(folds))
    }

    /// Random folds. [`Target::Classes`] are shared out evenly.
    pub fn shuffled(folds: usize, seed: Seed) -> Self {
        Self(Scheme::Shuffled(folds, seed))
    }

    /// One fold per distinct label, in rising order, from one label per trial, such as its block.
    pub fn given(labels: impl IntoIterator<Item = usize>) -> Self {
        Self(Scheme::Given(labels.into_iter().collect()))
    }

    pub(super) fn splits(&self, trials: usize, target: Target<'_>) -> Result<Vec<Split>> {
        if let Scheme::Consecutive(folds) | Scheme::Shuffled(folds, _) = self.0
            && !(2..=trials).contains(&folds)
        {
            let needed = format!("from 2 to {trials}, the number of trials");
            return Err(Error::invalid("the number of folds", folds, needed));
        }
        let labels = match self.0 {
            Scheme::Consecutive(folds) => {
                let mut labels: Vec<usize> = (0..trials).map(|trial| trial % folds).collect();
                labels.sort_unstable();
                labels
            }
            Scheme::Shuffled(folds, seed) => {
                let (mut order, mut labels) = (Vec::from_iter(0..trials), vec![0; trials]);
                seed.child("folds", 0).stream(0).shuffle(&mut order);
                if let Target::Classes(classes) = target {
                    order.sort_by_key(|&trial| classes[trial]);
                }
                order.iter().enumerate().for_each(|(rank, &trial)| labels[trial] = rank % folds);
                labels
            }
            Scheme::Given(ref labels) => labels.clone(),
        };
        check::one_per_trial("the number of fold labels", labels.len(), trials)?;
        let mut distinct = labels.clone();
        distinct.sort_unstable();
        distinct.dedup();
        check::at_least("the number of folds", distinct.len(), 2)?;
        let split = |label| {
            let (test, train) = (0..trials).partition(|&trial| labels[trial] == label);
            Split { train, test }
        };
        Ok(distinct.into_iter().map(split).collect())
    }
}
