//! The class means and the residuals, which every discriminant of one training set shares.

use std::array::from_fn;

use ndarray::{Array1, Array2, ArrayViewMut1};

use super::storage::{Line, WIDTH};
use crate::scaler::unit_gain;
use crate::{Dataset, Error, Result, ScalerModel};

/// Everything here is in within-class standard deviations.
pub(super) struct Moments {
    /// From the features' units to those of the other fields.
    pub(super) scaling: ScalerModel,
    /// Classes × features.
    pub(super) means: Array2<f64>,
    /// The variance of each feature's residuals: 1, unless it hardly varies within the classes.
    pub(super) variances: Array1<f64>,
}

impl Moments {
    /// Also calls `keep(strip, features)` for each `WIDTH` features, with every trial's distance from
    /// its class's mean. The last strip may have fewer features, and is filled up with zeros.
    ///
    /// A strip stays in the cache through all steps, so the data are read only once.
    pub(super) fn new(data: &Dataset, mut keep: impl FnMut(&[Line], usize)) -> Result<Self> {
        data.require_per_class(1, "training", "give the class more trials or groups")?;
        if data.trials() <= data.class_names().len() {
            let needed = "more than the number of classes";
            return Err(Error::invalid("the number of training trials", data.trials(), needed));
        }
        let (features, members) = (data.features(), data.classes().members());
        let (table, columns) = (features.as_slice().expect("a data set is row-major"), features.ncols());
        let [mut offset, mut gain, mut variances] = from_fn(|_| Array1::zeros(columns));
        let mut means = Array2::zeros((members.len(), columns));
        let mut strip = vec![Line::default(); data.trials()];
        let mut strip_means = vec![Line::default(); members.len()];
        for first in (0..columns).step_by(WIDTH) {
            let count = WIDTH.min(columns - first);
            let store = |all: ArrayViewMut1<'_, f64>, line: &Line| {
                let all = all.into_slice().expect("a new array is contiguous");
                all[first..first + count].copy_from_slice(&line.0[..count]);
            };
            load(table, columns, first, &mut strip);
            let found = standardize(&mut strip, &members, &mut strip_means);
            store(offset.view_mut(), &found.offset);
            store(gain.view_mut(), &found.gain);
            store(variances.view_mut(), &found.variance);
            means.rows_mut().into_iter().zip(&strip_means).for_each(|(all, own)| store(all, own));
            keep(&strip, count);
        }
        Ok(Self { scaling: ScalerModel { offset, gain }, means, variances })
    }

    /// For each class after the first, its mean less the first's.
    pub(super) fn differences(&self) -> Vec<Vec<f64>> {
        let first = self.means.row(0);
        self.means.rows().into_iter().skip(1).map(|mean| (&mean - &first).to_vec()).collect()
    }
}

/// One strip's part of [`Moments`].
struct Standardized {
    offset: Line,
    gain: Line,
    variance: Line,
}

workmem_core::dispatched! {
    /// Copies the columns from `first` on of a row-major table.
    fn load(table: &[f64], columns: usize, first: usize, strip: &mut [Line]) {
        for (line, row) in strip.iter_mut().zip(table.chunks_exact(columns)) {
            match row[first..].first_chunk() {
                Some(whole) => line.0 = *whole,
                None => {
                    *line = Line::default();
                    line.0[..columns - first].copy_from_slice(&row[first..]);
                }
            }
        }
    }

    /// Turns a strip of features into residuals of unit variance, and writes each class's mean.
    fn standardize(strip: &mut [Line], members: &[Vec<usize>], means: &mut [Line]) -> Standardized {
        // As a share of the range. It keeps finite a feature that separates the classes perfectly.
        const SMALLEST_DEVIATION: f64 = 1e-9;
        let (mut low, mut high) = (strip[0].0, strip[0].0);
        for Line(x) in &*strip {
            for at in 0..WIDTH {
                low[at] = if x[at] < low[at] { x[at] } else { low[at] };
                high[at] = if x[at] > high[at] { x[at] } else { high[at] };
            }
        }
        // Values from 0 to 1 have squares that neither overflow nor vanish.
        let gain: [f64; WIDTH] = from_fn(|at| unit_gain(low[at], high[at]));
        let mut squares = [0.0; WIDTH];
        for (trials, Line(mean)) in members.iter().zip(&mut *means) {
            let mut sums = [0.0; WIDTH];
            for &trial in trials {
                let x = &mut strip[trial].0;
                for at in 0..WIDTH {
                    x[at] = (x[at] - low[at]) * gain[at];
                    sums[at] += x[at];
                }
            }
            *mean = from_fn(|at| sums[at] / trials.len() as f64);
            for &trial in trials {
                let x = &mut strip[trial].0;
                for at in 0..WIDTH {
                    x[at] -= mean[at];
                    squares[at] += x[at] * x[at];
                }
            }
        }
        let variance: [f64; WIDTH] = from_fn(|at| squares[at] / strip.len() as f64);
        let scale: [f64; WIDTH] = from_fn(|at| variance[at].sqrt().max(SMALLEST_DEVIATION).recip());
        for lines in [strip, means] {
            for Line(x) in lines {
                *x = from_fn(|at| x[at] * scale[at]);
            }
        }
        Standardized {
            offset: Line(low),
            gain: Line(from_fn(|at| gain[at] * scale[at])),
            variance: Line(from_fn(|at| variance[at] * scale[at] * scale[at])),
        }
    }
}

/// The matrix's sampling error as a share of its distance from the identity (Ledoit and Wolf 2004).
/// `squares` is the sum of its squared entries, and `diagonal` that of the diagonal ones.
pub(super) fn ledoit_wolf(squares: f64, diagonal: f64, fourth_moment: f64, trials: usize) -> f64 {
    // The estimate is 0 when all residuals lie on one line, just where the matrix is singular.
    const LEAST: f64 = 1e-6;
    let (error, distance) = ((fourth_moment - squares) / trials as f64, squares - diagonal);
    if distance > error.max(0.0) { (error / distance).max(LEAST) } else { 1.0 }
}
