use ndarray::{Array1, Array2, Array3, ArrayViewMut1, Zip};
use workmem_core::work;

use super::Shrinkage;
use super::kernel::{self, BLOCK, Solver, Strips};
use crate::{Dataset, Error, Result, ScalerModel};

/// What every discriminant of one training set shares, in within-class standard deviations.
pub(super) struct Moments {
    /// From the features' units to those of the other fields.
    pub(super) scaling: ScalerModel,
    /// Classes × features.
    pub(super) means: Array2<f64>,
}

impl Moments {
    pub(super) fn new(data: &Dataset) -> Result<Self> {
        data.require_per_class(1, "training", "give the class more trials or groups")?;
        if data.trials() <= data.class_names().len() {
            let needed = "more than the number of classes";
            return Err(Error::invalid("the number of training trials", data.trials(), needed));
        }
        let (scaling, means) = standardize(data);
        Ok(Self { scaling, means })
    }

    /// For each class after the first, its mean less the first's.
    pub(super) fn differences(&self) -> Vec<Vec<f64>> {
        let first = self.means.row(0);
        self.means.rows().into_iter().skip(1).map(|mean| (&mean - &first).to_vec()).collect()
    }

    /// Writes a trial's distance from its class's mean.
    pub(super) fn residual(&self, data: &Dataset, trial: usize, out: ArrayViewMut1<'_, f64>) {
        Zip::from(out)
            .and(data.features().row(trial))
            .and(&self.scaling.offset)
            .and(&self.scaling.gain)
            .and(self.means.row(data.labels()[trial]))
            .for_each(|out, &x, &offset, &gain, &mean| *out = (x - offset) * gain - mean);
    }

    /// Solves through the features × features matrix.
    pub(super) fn solve(
        &self,
        data: &Dataset,
        shrinkage: Shrinkage,
        subspaces: &[Vec<usize>],
        slopes: &mut Array3<f64>,
    ) -> Result<f64> {
        let (trials, features) = data.features().dim();
        work::ensure_fits::<f64>("the covariance matrices", &[3, features, features])?;
        let (mut correlations, fourth_moment) = correlate(data, self);
        let shrinkage = match shrinkage {
            Shrinkage::LedoitWolf => {
                let all = ndarray::aview1(&correlations);
                let diagonal = all.iter().step_by(features + 1).map(|value| value * value).sum();
                ledoit_wolf(all.dot(&all), diagonal, fourth_moment, trials)
            }
            Shrinkage::Fixed(amount) => amount,
        };
        correlations.iter_mut().for_each(|value| *value *= 1.0 - shrinkage);
        correlations.iter_mut().step_by(features + 1).for_each(|value| *value = 1.0);

        let differences = self.differences();
        let mut solver = Solver::new(subspaces[0].len(), differences.len());
        for (learner, chosen) in subspaces.iter().enumerate() {
            let solutions = solver
                .solve(&correlations, &differences, chosen)
                .map_err(|feature| Error::Singular { feature })?;
            for (side, solution) in solutions.iter().enumerate() {
                for (&feature, &slope) in chosen.iter().zip(solution) {
                    slopes[[learner, side, feature]] = slope;
                }
            }
        }
        Ok(shrinkage)
    }
}

/// The scaling to unit within-class variance, and the class means under it.
fn standardize(data: &Dataset) -> (ScalerModel, Array2<f64>) {
    // As a share of the range. It keeps finite a feature that separates the classes perfectly.
    const SMALLEST_DEVIATION: f64 = 1e-9;
    let features = data.features();
    let ScalerModel { offset, gain } = ScalerModel::min_max(features);
    let counts = data.class_counts();
    let mut means = Array2::zeros((counts.len(), features.ncols()));
    for (row, &class) in features.rows().into_iter().zip(data.labels()) {
        Zip::from(means.row_mut(class))
            .and(row)
            .and(&offset)
            .and(&gain)
            .for_each(|sum: &mut f64, &x, &offset, &gain| *sum += (x - offset) * gain);
    }
    for (mut mean, &count) in means.rows_mut().into_iter().zip(&counts) {
        mean /= count as f64;
    }
    let mut squares = Array1::zeros(features.ncols());
    for (row, &class) in features.rows().into_iter().zip(data.labels()) {
        Zip::from(&mut squares).and(row).and(&offset).and(&gain).and(means.row(class)).for_each(
            |sum: &mut f64, &x, &offset, &gain, &mean| *sum += ((x - offset) * gain - mean).powi(2),
        );
    }
    let deviations =
        squares.mapv(|sum| (sum / data.trials() as f64).sqrt().max(SMALLEST_DEVIATION));
    (ScalerModel { offset, gain: gain / &deviations }, means / &deviations)
}

/// The mean outer product of the residuals, and the mean fourth power of their length.
fn correlate(data: &Dataset, moments: &Moments) -> (Vec<f64>, f64) {
    let size = moments.means.ncols();
    let mut negated = Strips::zeros(size, size);
    let mut block = Strips::zeros(BLOCK, size);
    let mut residual = Array1::zeros(size);
    let mut fourth_powers = 0.0;
    for (index, labels) in data.labels().chunks(BLOCK).enumerate() {
        for row in 0..labels.len() {
            moments.residual(data, index * BLOCK + row, residual.view_mut());
            fourth_powers += residual.dot(&residual).powi(2);
            block.set_row(row, residual.as_slice().expect("a new array is contiguous"));
        }
        kernel::subtract_products(&mut negated, &block, labels.len());
    }
    let share = (data.trials() as f64).recip();
    let mut correlations = vec![0.0; size * size];
    for row in 0..size {
        for column in row..size {
            let value = -negated.get(row, column) * share;
            correlations[row * size + column] = value;
            correlations[column * size + row] = value;
        }
    }
    (correlations, fourth_powers * share)
}

/// The matrix's sampling error as a share of its distance from the identity (Ledoit and Wolf 2004).
/// `squares` is the sum of its squared entries, and `diagonal` that of the diagonal ones.
pub(super) fn ledoit_wolf(squares: f64, diagonal: f64, fourth_moment: f64, trials: usize) -> f64 {
    // The estimate is 0 when all residuals lie on one line, just where the matrix is singular.
    const LEAST: f64 = 1e-6;
    let (error, distance) = ((fourth_moment - squares) / trials as f64, squares - diagonal);
    if distance > error.max(0.0) { (error / distance).max(LEAST) } else { 1.0 }
}
