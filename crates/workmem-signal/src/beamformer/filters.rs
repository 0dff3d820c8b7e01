//! The weights of a block of sources.

use nalgebra::{Matrix3, Vector3};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, ArrayView3, ArrayViewMut2, Axis, s};
use workmem_core::dispatched;

use super::gain::Gain;
use super::orientation::Visible;
use super::products::dot;
use crate::{Error, Result};

/// The inverse of the regularised covariance, in the form in which it is applied.
pub(super) enum Inverse {
    /// A matrix of sensors × sensors. It takes one product, and only of the visible directions.
    Whole(Array2<f64>),
    /// Its eigenvalues, with components × sensors that lead into its eigenbasis and back.
    Diagonal { values: Array1<f64>, into: Array2<f64>, back: Array2<f64> },
}

pub(super) struct Filters {
    pub(super) inverse: Inverse,
    /// The lead field is divided by this, so that it is near 1 in any unit.
    pub(super) scale: f64,
    pub(super) gain: Gain,
    pub(super) most_directions: usize,
}

/// Each row is a field or a filter.
#[derive(Default)]
pub(super) struct Scratch {
    stacked: Array2<f64>,
    fields: Array2<f64>,
    visible: Array2<f64>,
    filtered: Array2<f64>,
}

impl Filters {
    /// Fills the `weights` and `orientations` of the sources in `gains`, the first of which has the
    /// number `first`.
    pub(super) fn find(
        &self,
        gains: ArrayView3<'_, f64>,
        first: usize,
        scratch: &mut Scratch,
        mut weights: ArrayViewMut2<'_, f64>,
        mut orientations: ArrayViewMut2<'_, f64>,
    ) -> Result<()> {
        let Scratch { stacked, fields, visible, filtered } = scratch;
        let (sources, sensors, axes) = gains.dim();
        let silent = |source: usize| {
            let value = format!("silent at source {}", first + source);
            Error::invalid("the lead field", value, "visible in the data; leave out that source")
        };
        reshape(stacked, sources * axes, sensors);
        for (gains, out) in gains.outer_iter().zip(values_mut(stacked).chunks_mut(axes * sensors)) {
            stack(gains, self.scale.recip(), out);
        }
        let fields = match &self.inverse {
            Inverse::Whole(_) => stacked,
            Inverse::Diagonal { into, .. } => {
                reshape(fields, sources * axes, into.nrows());
                general_mat_mul(1.0, stacked, &into.t(), 0.0, fields);
                fields
            }
        };

        let width = fields.ncols();
        reshape(visible, sources * axes, width);
        let (mut found, mut rows) = (Vec::with_capacity(sources), 0);
        for (source, field) in values_mut(fields).chunks(axes * width).enumerate() {
            let strength = products(field, field, width);
            if strength.diagonal().max() <= 1e-20 {
                return Err(silent(source));
            }
            let own = Visible::of(&strength, self.most_directions);
            let out = values_mut(visible)[rows * width..].chunks_mut(width);
            for (axis, out) in own.axes.column_iter().zip(out).take(own.count) {
                combine(field, &axis.into_owned(), out);
            }
            let next = rows + own.count;
            found.push((own, rows * width..next * width));
            rows = next;
        }

        reshape(filtered, sources * axes, width);
        let (used, mut out) = (visible.slice(s![..rows, ..]), filtered.slice_mut(s![..rows, ..]));
        match &self.inverse {
            Inverse::Whole(matrix) => general_mat_mul(1.0, &used, matrix, 0.0, &mut out),
            Inverse::Diagonal { values, .. } => {
                out.assign(&used);
                out *= values;
            }
        }

        // The fields are no longer needed, so the filters take their place.
        let (visible, filtered) = (&*values_mut(visible), &*values_mut(filtered));
        let filters = values_mut(fields).chunks_mut(width);
        for (source, ((own, range), filter)) in found.into_iter().zip(filters).enumerate() {
            let (visible, filtered) = (&visible[range.clone()], &filtered[range]);
            let (once, twice) =
                (products(visible, filtered, width), products(filtered, filtered, width));
            let best = own.of_most_power(&once, &twice, self.gain);
            let best = best.ok_or_else(|| without_orientation(first + source))?;
            let direction = (own.axes * best).normalize();
            for (entry, value) in orientations.row_mut(source).iter_mut().zip(&direction) {
                *entry = *value;
            }
            combine(filtered, &best, filter);
            let divisor = match self.gain {
                Gain::Unit => best.dot(&(once * best)) * self.scale,
                Gain::UnitNoise => products(filter, filter, width)[0].sqrt(),
            };
            let factor = divisor.recip();
            filter.iter_mut().for_each(|value| *value *= factor);
        }
        let filters = fields.slice_axis(Axis(0), (..sources).into());
        match &self.inverse {
            Inverse::Whole(_) => weights.assign(&filters),
            Inverse::Diagonal { back, .. } => {
                general_mat_mul(1.0, &filters, back, 0.0, &mut weights)
            }
        }
        Ok(())
    }
}

fn without_orientation(source: usize) -> Error {
    let value =
        format!("so nearly singular that rounding decides the orientation of source {source}");
    let needed = "regularised more, or cut to its true rank with `with_rank`";
    Error::invalid("the data covariance", value, needed)
}

fn reshape(matrix: &mut Array2<f64>, rows: usize, columns: usize) {
    if matrix.dim() != (rows, columns) {
        *matrix = Array2::zeros((rows, columns));
    }
}

fn values_mut(matrix: &mut Array2<f64>) -> &mut [f64] {
    matrix.as_slice_mut().expect("a new array is contiguous")
}

/// Copies sensors × axes, times `factor`, to one row for each axis.
fn stack(gains: ArrayView2<'_, f64>, factor: f64, out: &mut [f64]) {
    for (column, out) in gains.columns().into_iter().zip(out.chunks_mut(gains.nrows())) {
        ndarray::aview_mut1(out).zip_mut_with(&column, |out, gain| *out = gain * factor);
    }
}

dispatched! {
    /// The products of up to three rows of `width` values with as many others, taken to be symmetric.
    fn products(left: &[f64], right: &[f64], width: usize) -> Matrix3<f64> {
        let mut matrix = Matrix3::zeros();
        for (i, left) in left.chunks(width).enumerate() {
            for (j, right) in right.chunks(width).enumerate().take(i + 1) {
                matrix[(i, j)] = dot(left, right);
                matrix[(j, i)] = matrix[(i, j)];
            }
        }
        matrix
    }

    /// The weighted sum of up to three rows.
    fn combine(rows: &[f64], shares: &Vector3<f64>, out: &mut [f64]) {
        out.fill(0.0);
        for (row, share) in rows.chunks(out.len()).zip(shares.as_slice()) {
            for (sum, value) in out.iter_mut().zip(row) {
                *sum += share * value;
            }
        }
    }
}
