//! A data set's features, which are selected and scaled only once they are read.
//!
//! Every fold of every permutation selects its trials, scales them and may select again. With
//! thousands of features, a copy at each step took longer than fitting a discriminant.

use std::fmt;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use crate::{Scaler, ScalerModel};

/// Trials × features.
#[derive(Clone)]
pub(crate) struct Table {
    /// Row-major. Shared, so that relabelling copies no features.
    source: Arc<Array2<f64>>,
    /// The source's row for each trial, unless they are the same.
    rows: Option<Arc<[usize]>>,
    /// What is still to be applied to the source's values.
    scaling: Option<Arc<ScalerModel>>,
    /// The outcome of both, if it has been asked for.
    made: Arc<OnceLock<Array2<f64>>>,
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.array().fmt(f)
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.array() == other.array()
    }
}

impl Table {
    pub(super) fn new(values: Array2<f64>) -> Self {
        let values = match values.is_standard_layout() {
            true => values,
            false => values.as_standard_layout().into_owned(),
        };
        Self { source: Arc::new(values), rows: None, scaling: None, made: Arc::default() }
    }

    pub(crate) fn dim(&self) -> (usize, usize) {
        (self.rows.as_ref().map_or(self.source.nrows(), |rows| rows.len()), self.source.ncols())
    }

    /// Row-major.
    pub(super) fn array(&self) -> &Array2<f64> {
        if self.rows.is_none() && self.scaling.is_none() {
            return &self.source;
        }
        self.made.get_or_init(|| self.to_array())
    }

    /// These trials, which must exist.
    pub(crate) fn select(&self, trials: &[usize]) -> Self {
        let rows = trials.iter().map(|&trial| self.source_row(trial)).collect();
        let chosen = Self { rows: Some(rows), made: Arc::default(), ..self.clone() };
        // A few trials must not keep a large table in memory.
        if 2 * trials.len() < self.source.nrows() { Self::new(chosen.to_array()) } else { chosen }
    }

    /// Fits `scaler` to these trials, and applies it to them.
    pub(super) fn scale(&mut self, scaler: Scaler) -> ScalerModel {
        if self.scaling.is_some() {
            *self = Self::new(self.to_array());
        }
        let scaling = match scaler {
            Scaler::Identity => return ScalerModel::identity(self.dim().1),
            Scaler::MinMax => ScalerModel::min_max_of_rows(self.unscaled().0),
            Scaler::ZScore => ScalerModel::z_score(self.array().view()),
        };
        (self.scaling, self.made) = (Some(Arc::new(scaling.clone())), Arc::default());
        scaling
    }

    /// Without any copy: each trial's values, and the scaling that the reader must apply to them.
    pub(crate) fn unscaled(&self) -> (impl Iterator<Item = &[f64]>, Option<&ScalerModel>) {
        let (all, width) = (self.source.as_slice().expect("row-major"), self.source.ncols());
        let row = move |trial| &all[self.source_row(trial) * width..][..width];
        ((0..self.dim().0).map(row), self.scaling.as_deref())
    }

    pub(crate) fn to_array(&self) -> Array2<f64> {
        Array2::from_shape_vec(self.dim(), self.to_values(0)).expect("whole rows")
    }

    /// Row by row, with room for `spare` more trials.
    pub(super) fn to_values(&self, spare: usize) -> Vec<f64> {
        let ((trials, width), (rows, scaling)) = (self.dim(), self.unscaled());
        let mut values = Vec::with_capacity((trials + spare) * width);
        for (trial, row) in rows.enumerate() {
            values.extend_from_slice(row);
            if let Some(scaling) = scaling {
                scaling.apply_to_rows(&mut values[trial * width..]);
            }
        }
        values
    }

    fn source_row(&self, trial: usize) -> usize {
        self.rows.as_ref().map_or(trial, |rows| rows[trial])
    }
}
