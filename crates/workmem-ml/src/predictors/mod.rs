//! Which features a decoder relies on.

mod curve;
mod outputs;
mod strahnen;
mod test;

pub use curve::AccuracyCurve;
pub use strahnen::StrahnenPredictors;
pub use test::Predictors;

use crate::{Error, Result};

/// The model may be the caller's own, so its weights are checked.
fn checked_weights(weights: Option<Vec<f64>>, features: usize) -> Result<Vec<f64>> {
    let Some(weights) = weights else {
        let needed = "one whose model has weights, such as Subspace or Lda";
        return Err(Error::invalid("the classifier", "without weights", needed));
    };
    if weights.len() != features {
        let needed = format!("{features}, one per feature");
        return Err(Error::invalid("the number of the model's weights", weights.len(), needed));
    }
    match weights.iter().find(|weight| !(0.0..f64::INFINITY).contains(*weight)) {
        Some(weight) => Err(Error::invalid("a model's weight", weight, "finite and not negative")),
        None => Ok(weights),
    }
}

/// The features from the largest value to the smallest; of equals, the first.
fn ranked(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}
