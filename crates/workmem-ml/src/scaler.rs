use std::borrow::Cow;

use fearless_simd::{Level, dispatch, f64x8, prelude::*};
use ndarray::{Array1, Array2, ArrayView2, Zip};

use crate::{Result, check};

/// Puts each feature on a common scale.
///
/// ```
/// use workmem_ml::{Scaler, ndarray::array};
///
/// let scaling = Scaler::MinMax.fit(array![[2.0, 7.0], [6.0, 7.0]].view())?;
/// assert_eq!(scaling.apply(array![[8.0, 9.0]].view())?, array![[1.5, 0.0]]);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// Tables are trials × features. New trials are not clipped to the training range. A feature that
/// is constant in training, to within rounding, becomes 0 in every trial; scikit-learn divides it
/// by 1, which makes the result depend on its unit.
#[doc(alias = "MinMaxScaler", alias = "StandardScaler")]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Scaler {
    /// `(x − min) / (max − min)`, which runs from 0 to 1, as in Strahnen et al. 2021.
    #[default]
    MinMax,
    /// `(x − mean) / SD`, where the standard deviation has divisor n.
    ZScore,
    /// Leaves every feature as it is.
    Identity,
}

/// A fitted [`Scaler`].
#[derive(Debug, Clone, PartialEq)]
pub struct ScalerModel {
    pub(crate) offset: Array1<f64>,
    /// 0 for a constant feature.
    pub(crate) gain: Array1<f64>,
}

impl Scaler {
    /// Learns each feature's offset and scale.
    ///
    /// # Errors
    /// If the table is empty or not finite.
    pub fn fit(self, features: ArrayView2<'_, f64>) -> Result<ScalerModel> {
        check::features(features)?;
        Ok(match self {
            Self::MinMax => ScalerModel::min_max(features),
            Self::ZScore => ScalerModel::z_score(features),
            Self::Identity => ScalerModel::identity(features.ncols()),
        })
    }
}

impl ScalerModel {
    /// The scaled table, trials × features.
    ///
    /// # Errors
    /// If the table is empty, not finite before or after scaling, or of another width than in training.
    pub fn apply(&self, features: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        check::matching_features(features, self.gain.len())?;
        let mut scaled = features.as_standard_layout().into_owned();
        self.apply_in_place(&mut scaled);
        check::features(scaled.view())?;
        Ok(scaled)
    }

    /// For a table in standard layout.
    fn apply_in_place(&self, features: &mut Array2<f64>) {
        self.apply_to_rows(features.as_slice_mut().expect("standard layout"));
    }

    /// For whole rows, one after another.
    pub(crate) fn apply_to_rows(&self, rows: &mut [f64]) {
        let [offset, gain] = self.offset_and_gain();
        scale_rows(rows, offset, gain);
    }

    pub(crate) fn offset_and_gain(&self) -> [&[f64]; 2] {
        [&self.offset, &self.gain].map(|own| own.as_slice().expect("a new array is contiguous"))
    }

    pub(crate) fn identity(features: usize) -> Self {
        Self { offset: Array1::zeros(features), gain: Array1::ones(features) }
    }

    pub(crate) fn min_max(features: ArrayView2<'_, f64>) -> Self {
        let rows = features.into_outer_iter();
        Self::min_max_of_rows(
            rows.map(|row| row.to_slice().map_or_else(|| row.to_vec().into(), Cow::from)),
        )
    }

    pub(crate) fn min_max_of_rows(mut rows: impl Iterator<Item = impl AsRef<[f64]>>) -> Self {
        let mut low = rows.next().map_or_else(Vec::new, |first| first.as_ref().to_vec());
        let mut high = low.clone();
        // Taking rows in pairs halves the reading and writing of the ranges.
        while let Some(first) = rows.next() {
            let second = rows.next();
            widen(
                &mut low,
                &mut high,
                [first.as_ref(), second.as_ref().unwrap_or(&first).as_ref()],
            );
        }
        let gain = low.iter().zip(high).map(|(&low, high)| unit_gain(low, high)).collect();
        Self { offset: low.into(), gain }
    }

    pub(crate) fn z_score(features: ArrayView2<'_, f64>) -> Self {
        // Moments of the 0-1 values, whose squares neither overflow nor vanish.
        let mut scaling = Self::min_max(features);
        let mut unit = features.as_standard_layout().into_owned();
        scaling.apply_in_place(&mut unit);
        Zip::from(&mut scaling.offset).and(&mut scaling.gain).and(unit.columns()).for_each(
            |offset, gain, column| {
                if *gain > 0.0 {
                    let trials = column.len() as f64;
                    let mean = column.sum() / trials;
                    let squares = column.fold(0.0, |sum, x| sum + (x - mean).powi(2));
                    *offset += mean / *gain;
                    *gain /= (squares / trials).sqrt();
                }
            },
        );
        scaling
    }

    pub(crate) fn constant_features(&self) -> Vec<usize> {
        (0..self.gain.len()).filter(|&feature| self.gain[feature] == 0.0).collect()
    }
}

/// The factor that gives a range the length 1, or 0 if its ends differ only by rounding.
#[inline(always)]
pub(crate) fn unit_gain(low: f64, high: f64) -> f64 {
    const ROUNDING: f64 = 8.0 * f64::EPSILON;
    let varies = high - low > (ROUNDING * low.abs().max(high.abs())).max(1e-290);
    if varies { 1.0 / (high - low) } else { 0.0 }
}

/// Extends each range to hold both rows' values, which are not NaN.
fn widen(low: &mut [f64], high: &mut [f64], rows: [&[f64]; 2]) {
    let [(first, first_rest), (second, second_rest)] = rows.map(<[f64]>::as_chunks::<8>);
    let ((low, low_rest), (high, high_rest)) = (low.as_chunks_mut(), high.as_chunks_mut());
    let runs = low.iter_mut().zip(high).zip(first.iter().zip(second));
    dispatch!(Level::new(), simd => for ((low, high), (&a, &b)) in runs {
        let (a, b) = (f64x8::load_array(simd, a), f64x8::load_array(simd, b));
        *low = a.min(b).min(f64x8::load_array(simd, *low)).to_array();
        *high = a.max(b).max(f64x8::load_array(simd, *high)).to_array();
    });
    let rest = low_rest.iter_mut().zip(high_rest).zip(first_rest.iter().zip(second_rest));
    for ((low, high), (&a, &b)) in rest {
        (*low, *high) = (low.min(a).min(b), high.max(a).max(b));
    }
}

workmem_core::dispatched! {
    fn scale_rows(table: &mut [f64], offset: &[f64], gain: &[f64]) {
        for row in table.chunks_exact_mut(gain.len()) {
            for ((x, offset), gain) in row.iter_mut().zip(offset).zip(gain) {
                *x = (*x - offset) * gain;
            }
        }
    }
}
