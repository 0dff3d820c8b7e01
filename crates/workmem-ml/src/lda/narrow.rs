//! Discriminants by way of the features × features matrix.

use ndarray::Array3;
use workmem_core::work;

use super::kernel::{self, BLOCK};
use super::moments::{Moments, ledoit_wolf};
use super::solver::Solver;
use super::storage::{Strips, Triangle, add_scaled, dot};
use super::{Shrinkage, batch};
use crate::dataset::Blend;
use crate::{Dataset, Error, Result};

/// Fills `slopes`, learners × classes after the first × features, and returns the shrinkage too.
pub(super) fn solve(
    data: &Dataset,
    shrinkage: Shrinkage,
    subspaces: &[Vec<usize>],
    slopes: &mut Array3<f64>,
) -> Result<(Moments, f64)> {
    let (trials, features) = data.table().dim();
    work::ensure_fits::<f64>("the covariance matrices", &[trials + 2 * features, features])?;
    let moments = Moments::new(data, |_, _, _| ())?;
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
///
/// A blend's residual `s` is `(1 − step) a + step b`, where `a` and `b` are those of its two parents.
/// So `s sᵀ` is `a ((1 − step) s)ᵀ + b (step s)ᵀ`, and can be folded into the parents' own products.
/// The quadratic work then grows only with the real trials.
fn residual_products(data: &Dataset, moments: &Moments) -> (Triangle, f64) {
    let blends = if blends_are_exact(data, moments) { data.blends() } else { &[] };
    let (features, real) = (data.width(), data.trials() - blends.len());
    let mut fourth_powers = 0.0;
    let mut write_residual = |trial: usize, out: &mut [f64]| {
        moments.residual(data, trial, out);
        fourth_powers += dot(out, out).powi(2);
    };
    let mut residual = vec![0.0; features];
    let mut inherited = vec![Vec::new(); real];
    for (index, &Blend { from, to, step }) in blends.iter().enumerate() {
        write_residual(real + index, &mut residual);
        for (parent, share) in [(from, 1.0 - step), (to, step)] {
            inherited[parent].resize(features, 0.0);
            add_scaled(&mut inherited[parent], share, &residual);
        }
    }

    let (others, parents): (Vec<_>, Vec<_>) = (0..real).partition(|&at| inherited[at].is_empty());
    let mut products = Triangle::zeros(features);
    let mut left = Strips::zeros(BLOCK.min(real), features);
    for trials in others.chunks(BLOCK) {
        for (row, &trial) in trials.iter().enumerate() {
            write_residual(trial, &mut residual);
            left.set_row(row, &residual);
        }
        kernel::add_products(&mut products, &left, &left, trials.len());
    }
    let mut right = Strips::zeros(BLOCK.min(parents.len()), features);
    for trials in parents.chunks(BLOCK) {
        for (row, &trial) in trials.iter().enumerate() {
            write_residual(trial, &mut residual);
            left.set_row(row, &residual);
            add_scaled(&mut residual, 1.0, &inherited[trial]);
            right.set_row(row, &residual);
        }
        kernel::add_products(&mut products, &left, &right, trials.len());
    }
    (products, fourth_powers)
}

/// A blend was rounded to the size of its values. If those are far larger than the spread within the
/// classes, folding would show that rounding as variance, and hide a singular matrix.
fn blends_are_exact(data: &Dataset, moments: &Moments) -> bool {
    const MOST_DEVIATIONS: f64 = 1e4;
    let [offset, gain] = moments.scaling.offset_and_gain();
    let is_near_zero = |((_, feature), mean): ((usize, usize), &f64)| {
        (offset[feature] * gain[feature] + mean).abs() <= MOST_DEVIATIONS
    };
    !data.blends().is_empty() && moments.means.indexed_iter().all(is_near_zero)
}
