//! Discriminants by way of the features × features matrix.

use ndarray::{Array3, aview1};
use workmem_core::work;

use super::kernel::{self, BLOCK};
use super::moments::{Moments, ledoit_wolf};
use super::solver::Solver;
use super::storage::{Strips, Triangle};
use super::{Shrinkage, batch};
use crate::{Dataset, Error, Result};

/// Fills `slopes`, learners × classes after the first × features, and returns the shrinkage too.
pub(super) fn solve(
    data: &Dataset,
    shrinkage: Shrinkage,
    subspaces: &[Vec<usize>],
    slopes: &mut Array3<f64>,
) -> Result<(Moments, f64)> {
    let (trials, features) = data.features().dim();
    work::ensure_fits::<f64>("the covariance matrices", &[2, features, features])?;
    let moments = Moments::new(data, |_, _| ())?;
    let (mut products, fourth_powers) = residual_products(data, &moments);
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

/// The sum of the residuals' outer products, and that of their lengths' fourth powers.
fn residual_products(data: &Dataset, moments: &Moments) -> (Triangle, f64) {
    let (trials, features) = data.features().dim();
    let (mut products, mut fourth_powers) = (Triangle::zeros(features), 0.0);
    let (mut block, mut residual) = (Strips::zeros(BLOCK, features), vec![0.0; features]);
    for first in (0..trials).step_by(BLOCK) {
        let rows = BLOCK.min(trials - first);
        for row in 0..rows {
            moments.residual(data, first + row, &mut residual);
            fourth_powers += aview1(&residual).dot(&aview1(&residual)).powi(2);
            block.set_row(row, &residual);
        }
        kernel::add_products(&mut products, &block, rows);
    }
    (products, fourth_powers)
}
