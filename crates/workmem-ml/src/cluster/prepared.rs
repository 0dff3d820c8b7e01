//! The data of any design, scaled and laid out for the permutations.

use ndarray::{Array, Array2, ArrayView, Axis, Dimension, RemoveAxis};
use workmem_core::spread::Fingerprint;
use workmem_core::work;

use super::linear::Linear;
use super::statistic::Statistic;
use super::sums::LANES;
use crate::{Error, Result, check};

pub(super) struct Prepared {
    pub(super) shape: Vec<usize>,
    /// Under repeated measures, each of a subject's conditions counts.
    pub(super) subjects: usize,
    /// The size of the first of two independent groups.
    pub(super) first_group: Option<usize>,
    pub(super) statistic: Statistic,
    /// Scaled values, by tile of cells and then by subject. Excluded cells and padding hold 0.
    pub(super) tiles: Vec<[f64; LANES]>,
    /// Their squares, for Welch's t between groups of unequal size, and for a linear model.
    pub(super) squares: Option<Vec<[f64; LANES]>>,
    /// The t or F, from two passes, which stay accurate where r is all but 1.
    pub(super) t: Vec<f64>,
    pub(super) excluded: Vec<usize>,
    /// `None` for the designs whose draws are signs alone.
    pub(super) model: Option<Linear>,
}

impl Prepared {
    pub(super) fn identify(&self, fingerprint: &mut Fingerprint) {
        fingerprint.settings(&(
            &self.shape,
            self.subjects,
            self.first_group,
            self.squares.is_some(),
        ));
        fingerprint.values(self.tiles.as_flattened());
        if let Some(model) = &self.model {
            fingerprint.settings(&self.statistic);
            model.identify(fingerprint);
        }
    }

    /// For a design of signs. `values` come from data whose largest size is about 1.
    pub(super) fn set_cell(&mut self, cell: usize, values: &[f64]) {
        const ROUNDING: f64 = 8.0 * f64::EPSILON;
        let n = self.subjects as f64;
        let (a, b) = values.split_at(self.first_group.unwrap_or(self.subjects));
        if [a, b].iter().all(|group| group.iter().all(|v| (v - group[0]).abs() <= ROUNDING)) {
            return self.excluded.push(cell);
        }
        let mean = |group: &[f64]| group.iter().sum::<f64>() / group.len() as f64;
        let squares = |group: &[f64], center: f64| -> f64 {
            group.iter().map(|value| (value - center).powi(2)).sum()
        };
        // A large offset common to both groups would otherwise round their means.
        let origin = if b.is_empty() { 0.0 } else { mean(values) };
        let values: Vec<f64> = values.iter().map(|value| value - origin).collect();
        let (a, b) = values.split_at(a.len());
        let (effect, within, weight, center, gain) = if b.is_empty() {
            (mean(a), squares(a, mean(a)), n, 0.0, 1.0)
        } else {
            let within = squares(a, mean(a)) + squares(b, mean(b));
            (mean(a) - mean(b), within, a.len() as f64 * b.len() as f64 / n, mean(&values), 0.5)
        };
        let of_mean =
            |group: &[f64]| squares(group, mean(group)) / (group.len() * (group.len() - 1)) as f64;
        self.t[cell] = match self.squares {
            Some(_) => effect / (of_mean(a) + of_mean(b)).sqrt(),
            None => effect * (weight * self.statistic.df / within).sqrt(),
        };
        let scale = gain / (weight * squares(&values, center)).sqrt();
        for (row, value) in self.tiles[cell / LANES * self.subjects..].iter_mut().zip(&values) {
            row[cell % LANES] = (value - center) * scale;
        }
    }

    /// The position of a cell that is counted in row-major order.
    pub(super) fn position(&self, mut cell: usize) -> Vec<usize> {
        let mut position = self.shape.clone();
        for axis in position.iter_mut().rev() {
            (cell, *axis) = (cell / *axis, cell % *axis);
        }
        position
    }

    pub(super) fn map<D: Dimension>(&self, values: Vec<f64>) -> Array<f64, D> {
        let mut shape = D::zeros(self.shape.len());
        shape.slice_mut().copy_from_slice(&self.shape);
        Array::from_shape_vec(shape, values).expect("one value per cell")
    }
}

/// Checks one sample, and returns it as cells × subjects.
pub(super) fn by_cell<D: RemoveAxis>(
    data: &ArrayView<'_, f64, D>,
    name: &'static str,
) -> Result<Array2<f64>> {
    check::at_least("the number of axes", data.ndim(), 1)?;
    let subjects = data.len_of(Axis(0));
    check::at_least("the number of subjects (axis 0) in a sample", subjects, 2)?;
    check::at_least("the number of cells", data.len() / subjects, 1)?;
    work::ensure_fits::<[f64; 2]>("the scaled data", data.shape())?;
    if !data.iter().all(|value| value.is_finite())
        && let Some((at, value)) = data.view().into_dyn().indexed_iter().find(|x| !x.1.is_finite())
    {
        let value = format!("{value} for subject {} in cell {:?}", at[0], &at.slice()[1..]);
        return Err(Error::invalid(name, value, "finite; leave out that subject or cell"));
    }
    let shape = (subjects, data.len() / subjects);
    let table = Array2::from_shape_vec(shape, data.iter().copied().collect());
    Ok(table.expect("as many values as the data").reversed_axes())
}

/// Brings the largest size to between 1 and 2. A power of two scales without rounding.
pub(super) fn scale_to_one(values: &mut [f64]) {
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, v| most.max(v.abs()));
    let unit = f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    values.iter_mut().for_each(|value| *value /= unit);
}
