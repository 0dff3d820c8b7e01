//! Z-scoring, PCA and the linear model of one time, folded into one weight per feature.

use ndarray::{Array1, Array2, ArrayView2, Zip, s};
use workmem_core::Seed;

use super::Target;
use super::eigen::Eigenbasis;
use super::gram::lower_gram;
use crate::{Classifier, Dataset, Error, Logistic, Pca, Result, Ridge};

/// Predicts `weights · features + intercept` from unscaled features.
pub(super) struct Readout {
    pub(super) weights: Array1<f64>,
    pub(super) intercept: f64,
}

/// Fits the rows `train` of `table`. `buffer` has the table's shape.
pub(super) fn fit(
    (pca, ridge, logistic): (Option<Pca>, &Ridge, &Logistic),
    table: ArrayView2<'_, f64>,
    (train, target): (&[usize], Target<'_>),
    time: usize,
    buffer: &mut Array2<f64>,
) -> Result<Readout> {
    let (mean, gain) = z_score(table, train, buffer);
    if gain.iter().all(|&gain| gain == 0.0) {
        let value = format!("the same in all training trials at time index {time}");
        return Err(Error::invalid("every feature", value, "variable; leave out that time"));
    }
    let z = buffer.slice(s![..train.len(), ..]);
    // Z Zᵀ and Zᵀ Z share their positive eigenvalues, so the smaller serves.
    let wide = z.ncols() >= z.nrows();
    let basis = Eigenbasis::new(lower_gram(if wide { z } else { z.t() }))?;
    let floor = basis.values[0] * f64::EPSILON * z.nrows().max(z.ncols()) as f64;
    let rank = basis.values.partition_point(|&value| value > floor);
    let kept = pca.map_or(rank, |pca| pca.kept(&basis.values).min(rank));
    let values = &basis.values[..kept];

    let (solution, intercept) = match target {
        Target::Values(all) => {
            let mut y: Array1<f64> = train.iter().map(|&trial| all[trial]).collect();
            let level = y.sum() / y.len() as f64;
            y -= level;
            let along = basis.project(if wide { y } else { weighted_rows(z, &y) }.to_vec());
            let alpha = ridge.alpha();
            (basis.combine(along.iter().zip(values).map(|(y, value)| y / (value + alpha))), level)
        }
        Target::Classes(all) => {
            // The singular value turns a left singular vector into scores, and weights back.
            let scale = |component: usize| if wide { values[component].sqrt() } else { 1.0 };
            let mut axes = Array2::zeros((basis.values.len(), kept));
            for (k, mut axis) in axes.columns_mut().into_iter().enumerate() {
                axis.assign(&basis.combine(std::iter::repeat_n(0.0, k).chain([scale(k)])));
            }
            let scores = if wide { axes } else { z.dot(&axes) };
            let data = Dataset::new(scores, train.iter().map(|&trial| all[trial]))?;
            let model = logistic.fit(&data, Seed::new(0))?;
            let coefficients = model.coefficients();
            let along = (0..kept).map(|k| coefficients[[1, k]] / scale(k));
            (basis.combine(along), model.intercept()[1])
        }
    };
    let weights = if wide { weighted_rows(z, &solution) } else { solution } * gain;
    Ok(Readout { intercept: intercept - weights.dot(&mean), weights })
}

fn weighted_rows(table: ArrayView2<'_, f64>, weights: &Array1<f64>) -> Array1<f64> {
    let mut sum = Array1::zeros(table.ncols());
    table.rows().into_iter().zip(weights).for_each(|(row, &weight)| sum.scaled_add(weight, &row));
    sum
}

workmem_core::dispatched! {
    /// Writes the z-scored rows to the top of `out`, and returns each feature's mean and gain. As in
    /// [`Scaler`](crate::Scaler), a constant feature has no gain.
    fn z_score(
        table: ArrayView2<'_, f64>,
        rows: &[usize],
        out: &mut Array2<f64>,
    ) -> (Array1<f64>, Array1<f64>) {
        // Moments about one of the trials lose nothing to a large offset.
        let (origin, count) = (table.row(rows[0]), rows.len() as f64);
        let (mut mean, mut gain) = (Array1::zeros(table.ncols()), Array1::zeros(table.ncols()));
        for &row in rows {
            Zip::from(&mut mean).and(&mut gain).and(table.row(row)).and(origin).for_each(
                |sum: &mut f64, squares: &mut f64, x, origin| {
                    *sum += x - origin;
                    *squares += (x - origin) * (x - origin);
                },
            );
        }
        Zip::from(&mut mean).and(&mut gain).and(origin).for_each(|mean, gain, origin| {
            let shift = *mean / count;
            let deviation = (*gain / count - shift * shift).sqrt();
            *mean = origin + shift;
            let varies = deviation > (4.0 * f64::EPSILON * mean.abs()).max(1e-150);
            *gain = if varies { deviation.recip() } else { 0.0 };
        });
        for (&row, out) in rows.iter().zip(out.rows_mut()) {
            Zip::from(out).and(table.row(row)).and(&mean).and(&gain).for_each(|z, x, mean, gain| {
                *z = (x - mean) * gain;
            });
        }
        (mean, gain)
    }
}
