//! The class means and the residuals, which every discriminant of one training set shares.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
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
    /// Also calls `keep(strip, scales, means)` for each `WIDTH` features, or fewer at the end. A column of the
    /// strip times its scale is every trial's residual: the distance from its class's mean.
    ///
    /// A strip stays in the cache through all steps, so the data are read only once.
    pub(super) fn new(
        data: &Dataset,
        mut keep: impl FnMut(&[Line], &[f64], &[Line]),
    ) -> Result<Self> {
        data.require_per_class(1, "training", "give the class more trials or groups")?;
        if data.trials() <= data.class_names().len() {
            let needed = "more than the number of classes";
            return Err(Error::invalid("the number of training trials", data.trials(), needed));
        }
        let (members, columns) = (data.classes().members(), data.width());
        let (rows, scaling) = data.table().unscaled();
        let (rows, scaling) = (Vec::from_iter(rows), scaling.map(ScalerModel::offset_and_gain));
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
            let found = dispatch!(Level::new(), simd => {
                load(simd, &rows, scaling, first, &mut strip);
                center(simd, &mut strip, &members, &mut strip_means)
            });
            store(offset.view_mut(), &found.offset);
            store(gain.view_mut(), &found.gain);
            store(variances.view_mut(), &found.variance);
            means.rows_mut().into_iter().zip(&strip_means).for_each(|(all, own)| store(all, own));
            keep(&strip, &found.scale.0[..count], &strip_means);
        }
        Ok(Self { scaling: ScalerModel { offset, gain }, means, variances })
    }

    /// Writes a trial's residual.
    pub(super) fn residual(&self, data: &Dataset, trial: usize, out: &mut [f64]) {
        let rows = [
            self.scaling.offset.view(),
            self.scaling.gain.view(),
            self.means.row(data.labels()[trial]),
        ];
        let [offset, gain, mean] =
            rows.map(|row| row.to_slice().expect("a new array is contiguous"));
        residual(data.row(trial), offset, gain, mean, out);
    }

    /// For each class after the first, its mean less the first's.
    pub(super) fn differences(&self) -> Vec<Vec<f64>> {
        let first = self.means.row(0);
        self.means.rows().into_iter().skip(1).map(|mean| (&mean - &first).to_vec()).collect()
    }
}

/// One strip's part of [`Moments`].
struct Centered {
    offset: Line,
    gain: Line,
    variance: Line,
    /// From shares of the range to within-class standard deviations.
    scale: Line,
}

workmem_core::dispatched! {
    fn residual(trial: &[f64], offset: &[f64], gain: &[f64], mean: &[f64], out: &mut [f64]) {
        for ((((out, x), offset), gain), mean) in out.iter_mut().zip(trial).zip(offset).zip(gain).zip(mean) {
            *out = (x - offset) * gain - mean;
        }
    }
}

/// Copies the columns from `first` on, and applies any offset and gain to them.
#[inline(always)]
fn load<S: Simd>(
    simd: S,
    rows: &[&[f64]],
    scaling: Option<[&[f64]; 2]>,
    first: usize,
    strip: &mut [Line],
) {
    let (offset, gain) = match scaling {
        Some([offset, gain]) => (Line::padded(&offset[first..]), Line::padded(&gain[first..])),
        None => (Line::default(), Line([1.0; WIDTH])),
    };
    let (offset, gain) = (offset.halves(simd), gain.halves(simd));
    for (line, row) in strip.iter_mut().zip(rows) {
        let [left, right] = Line::padded(&row[first..]).halves(simd);
        *line = Line::from_halves([(left - offset[0]) * gain[0], (right - offset[1]) * gain[1]]);
    }
}

/// Turns a strip of features into residuals, as shares of each feature's range, and writes each class's
/// mean. The squares of such shares neither overflow nor vanish.
#[inline(always)]
fn center<S: Simd>(
    simd: S,
    strip: &mut [Line],
    members: &[Vec<usize>],
    means: &mut [Line],
) -> Centered {
    // As a share of the range. It keeps finite a feature that separates the classes perfectly.
    const SMALLEST_DEVIATION: f64 = 1e-9;
    let (mut low, mut high) = (strip[0].halves(simd), strip[0].halves(simd));
    for line in &*strip {
        for (half, x) in line.halves(simd).into_iter().enumerate() {
            (low[half], high[half]) = (low[half].min(x), high[half].max(x));
        }
    }
    let (offset, high) = (Line::from_halves(low), Line::from_halves(high));
    let mut to_shares = Line::default();
    for ((gain, low), high) in to_shares.0.iter_mut().zip(offset.0).zip(high.0) {
        *gain = unit_gain(low, high);
    }
    let (gain, zeros) = (to_shares.halves(simd), [f64x8::splat(simd, 0.0); 2]);

    let mut squares = zeros;
    for (trials, out) in members.iter().zip(&mut *means) {
        let mut sums = zeros;
        for &trial in trials {
            let mut x = strip[trial].halves(simd);
            for half in 0..2 {
                x[half] = (x[half] - low[half]) * gain[half];
                sums[half] += x[half];
            }
            strip[trial] = Line::from_halves(x);
        }
        let mean = [sums[0] / trials.len() as f64, sums[1] / trials.len() as f64];
        for &trial in trials {
            let mut x = strip[trial].halves(simd);
            for half in 0..2 {
                x[half] -= mean[half];
                squares[half] += x[half] * x[half];
            }
            strip[trial] = Line::from_halves(x);
        }
        *out = Line::from_halves(mean);
    }

    let (mut variance, mut scale) = (zeros, zeros);
    for half in 0..2 {
        variance[half] = squares[half] / strip.len() as f64;
        scale[half] = f64x8::splat(simd, 1.0) / variance[half].sqrt().max(SMALLEST_DEVIATION);
    }
    for mean in means {
        *mean = mean.times(simd, scale);
    }
    Centered {
        offset,
        gain: to_shares.times(simd, scale),
        variance: Line::from_halves(variance).times(simd, scale).times(simd, scale),
        scale: Line::from_halves(scale),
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
