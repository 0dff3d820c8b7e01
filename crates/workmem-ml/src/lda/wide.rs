//! Discriminants of far more features than trials, at a cost that is linear in the features.
//!
//! With residuals `R` (trials × features), the shrunk correlations are `D + c RᵀR`, where the diagonal
//! `D` fills their own up to 1. By Woodbury's identity only `I + c R D⁻¹ Rᵀ`, which is trials × trials,
//! has to be factorised.

use ndarray::{Array2, Array3, ArrayView2, aview1, s};
use workmem_core::work;

use super::Shrinkage;
use super::kernel::{self, BLOCK};
use super::moments::{Moments, ledoit_wolf};
use super::solver::Solver;
use super::storage::{Line, Strips, Triangle, WIDTH, row_products, transpose};
use crate::{Dataset, Error, Result};

/// Less leaves `D` without an inverse worth the name.
const LEAST_SHRINKAGE: f64 = 1e-8;
/// So many learners share one pass over the features.
const TOGETHER: usize = 6;

pub(super) fn suits(data: &Dataset, shrinkage: Shrinkage) -> bool {
    let is_too_small = matches!(shrinkage, Shrinkage::Fixed(amount) if amount < LEAST_SHRINKAGE);
    data.width() > 2 * data.trials() && !is_too_small
}

/// Fills `slopes`, learners × classes after the first × features, and returns the shrinkage too.
pub(super) fn solve(
    data: &Dataset,
    shrinkage: Shrinkage,
    subspaces: &[Vec<usize>],
    slopes: &mut Array3<f64>,
) -> Result<(Moments, f64)> {
    let (trials, (learners, sides, features)) = (data.trials(), slopes.dim());
    let width = trials + sides;
    work::ensure_fits::<f64>("the residuals", &[features + (TOGETHER + 3) * width, width])?;
    let mut products = Products::new(width);
    let (moments, mut table) = residuals_and_differences(data, sides, |row| {
        // Rows are summed as they are made, while they are still in the cache.
        if shrinkage == Shrinkage::LedoitWolf {
            products.push(row);
        }
    })?;
    let variances = &moments.variances;
    let mut whole = None;
    let shrinkage = match shrinkage {
        Shrinkage::LedoitWolf => {
            // The two products of the residuals with themselves have the same sum of squares.
            let (squares, fourth_powers) = whole.insert(products.finish().clone()).squares(trials);
            let (count, diagonal) = (trials as f64, variances.dot(variances));
            ledoit_wolf(squares / (count * count), diagonal, fourth_powers / count, trials)
        }
        Shrinkage::Fixed(amount) => amount,
    };
    // `D` is the shrinkage, but for a feature that hardly varies within the classes.
    let mut gains = vec![1.0; features];
    for (feature, own) in variances.iter().enumerate().filter(|(_, own)| **own < 1.0 - 1e-10) {
        if table.row(feature).iter().any(|&value| value != 0.0) {
            gains[feature] = (shrinkage / (1.0 - (1.0 - shrinkage) * own)).sqrt();
            table.row_mut(feature).mapv_inplace(|value| value * gains[feature]);
            whole = None;
        }
    }

    // For each learner and side, the mix of the table's columns that gives its slopes.
    let mut mixes = Array2::zeros((learners * sides, width));
    let (share, all) = ((1.0 - shrinkage) / (shrinkage * trials as f64), Vec::from_iter(0..trials));
    let mut solver = Solver::new(trials, sides);
    for (batch, subspaces) in subspaces.chunks(TOGETHER).enumerate() {
        let sums = match whole.as_ref().filter(|_| subspaces[0].len() == features) {
            Some(whole) => vec![whole.clone(); subspaces.len()],
            None => products.of_learners(table.view(), subspaces),
        };
        for (place, mut system) in sums.into_iter().enumerate() {
            let right = |side| system.row(trials + side)[..trials].to_vec();
            let rights: Vec<Vec<f64>> = (0..sides).map(right).collect();
            system.rescale(share, |value| value + 1.0);
            let solutions = solver
                .solve(&system, &rights, &all)
                .map_err(|_| Error::Singular { feature: subspaces[place][0] })?;
            for (side, solution) in solutions.iter().enumerate() {
                let mut mix = mixes.row_mut((batch * TOGETHER + place) * sides + side);
                mix.slice_mut(s![..trials]).scaled_add(-share, &aview1(solution));
                mix[trials + side] = 1.0;
            }
        }
    }
    let mixed = row_products(table.view(), mixes.view());
    for (learner, chosen) in subspaces.iter().enumerate() {
        for side in 0..sides {
            let (mixed, mut own) =
                (mixed.column(learner * sides + side), slopes.slice_mut(s![learner, side, ..]));
            chosen.iter().for_each(|&at| own[at] = mixed[at] * gains[at] / shrinkage);
        }
    }
    Ok((moments, shrinkage))
}

/// Features × each trial's residual, and then each class's difference from the first.
/// `visit` is shown each row.
fn residuals_and_differences(
    data: &Dataset,
    sides: usize,
    mut visit: impl FnMut(&[f64]),
) -> Result<(Moments, Array2<f64>)> {
    let (trials, features) = data.table().dim();
    let width = trials + sides;
    let (mut values, mut rows) = (Vec::with_capacity(features * width), vec![0.0; WIDTH * width]);
    let moments = Moments::new(data, |strip, scales, means| {
        transpose(strip, &Line::padded(scales), &mut rows);
        for (feature, row) in rows.chunks_exact_mut(width).take(scales.len()).enumerate() {
            for (difference, mean) in row[trials..].iter_mut().zip(&means[1..]) {
                *difference = mean.0[feature] - means[0].0[feature];
            }
            visit(row);
        }
        values.extend_from_slice(&rows[..scales.len() * width]);
    })?;
    let table = Array2::from_shape_vec((features, width), values).expect("whole rows");
    Ok((moments, table))
}

/// Sums of the outer products of a table's rows.
struct Products {
    block: Strips,
    /// The rows of `block` that are not yet in `sum`.
    waiting: usize,
    sum: Triangle,
}

impl Products {
    fn new(width: usize) -> Self {
        Self { block: Strips::zeros(BLOCK, width), waiting: 0, sum: Triangle::zeros(width) }
    }

    fn push(&mut self, row: &[f64]) {
        self.block.set_row(self.waiting, row);
        self.waiting += 1;
        if self.waiting == BLOCK {
            self.finish();
        }
    }

    /// The sum over all rows that were pushed.
    fn finish(&mut self) -> &Triangle {
        kernel::add_products(&mut self.sum, &self.block, &self.block, self.waiting);
        self.waiting = 0;
        &self.sum
    }

    /// Each learner's sum over its own features. Those that the same learners drew are summed once.
    fn of_learners(
        &mut self,
        table: ArrayView2<'_, f64>,
        subspaces: &[Vec<usize>],
    ) -> Vec<Triangle> {
        let mut drawn_by = vec![0_usize; table.nrows()];
        for (learner, chosen) in subspaces.iter().enumerate() {
            chosen.iter().for_each(|&feature| drawn_by[feature] |= 1 << learner);
        }
        let mut alike = vec![Vec::new(); 1 << subspaces.len()];
        drawn_by.iter().enumerate().for_each(|(feature, &learners)| alike[learners].push(feature));
        let mut sums = vec![Triangle::zeros(self.sum.size()); subspaces.len()];
        for (learners, rows) in alike.iter().enumerate().skip(1).filter(|own| !own.1.is_empty()) {
            self.sum.clear();
            rows.iter()
                .for_each(|&row| self.push(table.row(row).as_slice().expect("contiguous rows")));
            let shared = self.finish();
            let members = sums.iter_mut().enumerate().filter(|(at, _)| learners >> at & 1 == 1);
            members.for_each(|(_, sum)| sum.add(shared));
        }
        sums
    }
}
