//! Temporal generalisation of z-scoring, PCA and ridge regression, on ten consecutive folds.

use anyhow::Result;
use workmem::ml::temporal::{Folds, Target, TemporalDecoder};
use workmem::ndarray::{Array1, Array3};
use workmem::{Progress, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "generalization", input, run };

fn input() -> Result<Arrays> {
    let mut random = Seed::new(0).stream(0);
    let x = Array3::from_shape_simple_fn((180, 2000, 20), || random.normal());
    let y = Array1::from_shape_fn(180, |trial| (trial % 12) as f64);
    Ok(Arrays::from([("x", x.into_dyn()), ("y", y.into_dyn())]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let x = input["x"].view().into_dimensionality()?;
    let y: Vec<f64> = input["y"].iter().copied().collect();
    let (target, folds) = (Target::Values(&y), Folds::consecutive(10));
    let result = TemporalDecoder::monov().generalize(x, target, &folds, &Progress::none())?;
    Ok(Arrays::from([("predictions", result.predictions.into_dyn())]))
}
