//! SMOTE and 30 unshrunk discriminants on half the features each, over 20 holdout splits.

use anyhow::Result;
use workmem::ml::{Dataset, Decoder, Lda, Scaler, Shrinkage, Splits, Subspace};
use workmem::ndarray::{Array1, Array2, arr0};
use workmem::{Progress, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "subspace_lda", input, run };

const TRIALS: usize = 400;
const ERRORS: usize = 80;
const FEATURES: usize = 240;
/// Keeps the scores away from both chance and 1, where any two decoders would agree.
const EFFECT: f64 = 0.15;
const SEED: Seed = Seed::new(1);

fn input() -> Result<Arrays> {
    let mut random = Seed::new(0).stream(0);
    let labels = Array1::from_shape_fn(TRIALS, |trial| f64::from(trial < ERRORS));
    let features = Array2::from_shape_fn((TRIALS, FEATURES), |(trial, _)| {
        random.normal() + EFFECT * labels[trial]
    });
    let mut input =
        Arrays::from([("features", features.into_dyn()), ("labels", labels.into_dyn())]);
    // The peer gets the splits that the decoder will draw.
    let splits = splits()?.draw(&dataset(&input)?, SEED)?;
    let tested = Array2::from_shape_fn((splits.len(), TRIALS), |(split, trial)| {
        f64::from(splits[split].test.contains(&trial))
    });
    input.insert("tested", tested.into_dyn());
    Ok(input)
}

fn run(input: &Arrays) -> Result<Arrays> {
    let learner = Lda::new().with_shrinkage(Shrinkage::Fixed(0.0))?;
    let decoder = Decoder::new()
        .with_scaler(Scaler::Identity)
        .with_classifier(Subspace::new().with_learners(30)?.with_fraction(0.5)?.with_lda(learner))
        .with_splits(splits()?);
    let scores = decoder.evaluate(&dataset(input)?, SEED, &Progress::none())?.scores;
    Ok(Arrays::from([
        ("auc", arr0(scores.auc).into_dyn()),
        ("balanced_accuracy", arr0(scores.balanced_accuracy).into_dyn()),
    ]))
}

fn splits() -> Result<Splits> {
    Ok(Splits::holdout(0.1, 20)?)
}

fn dataset(input: &Arrays) -> Result<Dataset> {
    let labels = input["labels"].iter().map(|&label| label > 0.0);
    Ok(Dataset::new(input["features"].view().into_dimensionality()?, labels)?)
}
