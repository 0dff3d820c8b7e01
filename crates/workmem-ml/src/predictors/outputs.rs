//! What a model's continuous outputs say about the features and the classes.

use ndarray::{Array2, ArrayView2, Axis};

use crate::evaluation::Fold;
use crate::{Result, Scaler};

/// Log probabilities less each trial's mean, which a linear model makes linear in the features.
fn outputs(fold: &Fold) -> Array2<f64> {
    let mut logs = fold.probabilities.mapv(|p| p.max(f64::MIN_POSITIVE).ln());
    for mut trial in logs.rows_mut() {
        trial -= trial.sum() / trial.len() as f64;
    }
    logs
}

/// Classes × features: the correlation of each class's output with each feature.
pub(super) fn patterns(fold: &Fold, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    let standardized = |table: ArrayView2<'_, f64>| Scaler::ZScore.fit(table)?.apply(table);
    let products = standardized(outputs(fold).view())?.t().dot(&standardized(features)?);
    Ok(products / features.nrows() as f64)
}

/// The share of the held-out outputs' variance that lies within classes, which count equally.
/// It is at least 1 / trials, since outputs of only 0 and 1 may have none.
pub(super) fn unexplained_share(folds: &[Fold], classes: usize) -> f64 {
    let mut counts = vec![0.0; classes];
    let mut means = Array2::<f64>::zeros((classes, classes));
    let mut squares = 0.0;
    folds.iter().flat_map(|fold| &fold.truth).for_each(|&class| counts[class] += 1.0);
    for fold in folds {
        for (trial, &class) in outputs(fold).rows().into_iter().zip(&fold.truth) {
            means.row_mut(class).scaled_add(1.0 / counts[class], &trial);
            squares += trial.dot(&trial) / counts[class];
        }
    }
    let within = (squares - means.pow2().sum()).max(0.0) / classes as f64;
    let total = within + means.var_axis(Axis(0), 0.0).sum();
    if total > 0.0 { (within / total).max(1.0 / counts.iter().sum::<f64>()) } else { 1.0 }
}
