//! Discriminants by way of the features × features matrix.

use ndarray::Array3;
use workmem_core::work;

use super::moments::{Moments, ledoit_wolf};
use super::solver::Solver;
use super::storage::{Strips, Triangle, WIDTH};
use super::{Shrinkage, batch, kernel};
use crate::{Dataset, Error, Result};

/// Fills `slopes`, learners × classes after the first × features, and returns the shrinkage too.
pub(super) fn solve(
    data: &Dataset,
    shrinkage: Shrinkage,
    subspaces: &[Vec<usize>],
    slopes: &mut Array3<f64>,
) -> Result<(Moments, f64)> {
    let (trials, features) = data.features().dim();
    work::ensure_fits::<f64>("the covariance matrices", &[trials + 2 * features, features])?;
    let (moments, mut products, fourth_powers) = residual_products(data)?;
    let count = trials as f64;
    let shrinkage = match shrinkage {
        Shrinkage::LedoitWolf => {
            let ((squares, diagonal), unit) = (products.squares(features), count * count);
            ledoit_wolf(squares / unit, diagonal / unit, fourth_powers / count, trials)
        }
        Shrinkage::Fixed(amount) => amount,
    };
    products.rescale((1.0 - shrinkage) / count, |_| 1.0);

    let (correlations, differences) = (products, moments.differences());
    let solutions = if batch::suits(subspaces) {
        batch::solve(&correlations, &differences, subspaces)
    } else {
        let mut solver = Solver::new(subspaces[0].len(), differences.len());
        subspaces.iter().map(|chosen| solver.solve(&correlations, &differences, chosen)).collect()
    };
    let solutions = solutions.map_err(|feature| Error::Singular { feature })?;
    for ((mut slopes, chosen), sides) in slopes.outer_iter_mut().zip(subspaces).zip(solutions) {
        for (mut slopes, solution) in slopes.outer_iter_mut().zip(sides) {
            chosen.iter().zip(solution).for_each(|(&feature, slope)| slopes[feature] = slope);
        }
    }
    Ok((moments, shrinkage))
}

/// With the moments, the sums of the residuals' outer products and of their lengths' fourth powers.
fn residual_products(data: &Dataset) -> Result<(Moments, Triangle, f64)> {
    let (trials, features) = data.features().dim();
    let mut lines = Vec::with_capacity(trials * features.div_ceil(WIDTH));
    let moments = Moments::new(data, |strip, _| lines.extend_from_slice(strip))?;
    let (residuals, mut products) = (Strips { lines, rows: trials }, Triangle::zeros(features));
    kernel::add_products(&mut products, &residuals, trials);
    Ok((moments, products, fourth_powers(&residuals)))
}

workmem_core::dispatched! {
    fn fourth_powers(table: &Strips) -> f64 {
        let mut total = 0.0;
        for row in 0..table.rows {
            let mut squares = [0.0; WIDTH];
            for line in table.lines[row..].iter().step_by(table.rows) {
                squares.iter_mut().zip(&line.0).for_each(|(sum, x)| *sum += x * x);
            }
            total += squares.iter().sum::<f64>().powi(2);
        }
        total
    }
}
