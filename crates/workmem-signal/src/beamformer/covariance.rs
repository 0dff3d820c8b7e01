//! Covariance matrices, and the subspaces that they span.

use nalgebra::DMatrix;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use workmem_core::{Epochs, work};

use super::products::add_lower_products;
use crate::{Error, Place, Result, check};

/// Eigenvalues below this share of the largest are rounding, also of data stored as `f32`.
const NEGLIGIBLE: f64 = 1e-12;

/// The covariance of the channels, pooled over trials: channels × channels, in the data's unit squared.
///
/// ```
/// use workmem_signal::{Epochs, beamformer::covariance, ndarray::array};
///
/// let epochs = Epochs::new(array![[[1.0, 2.0, 3.0], [9.0, 7.0, 5.0]]], 100.0)?;
/// assert_eq!(covariance(&epochs)?, array![[1.0, -2.0], [-2.0, 4.0]]);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Each channel's mean is removed in each trial, and the divisor is trials × (samples - 1). MNE's
/// `compute_covariance` keeps these offsets. To use part of each trial, make `epochs` from a slice.
///
/// # Errors
/// If trials have one sample or too few in all for the channels, a sample is not finite or too large
/// to square, or the result is too large.
#[doc(alias = "compute_covariance")]
pub fn covariance(epochs: &Epochs<'_>) -> Result<Array2<f64>> {
    // A fixed number of partial sums keeps the result the same on any number of threads.
    const PARTS: usize = 16;
    let data = epochs.data();
    let (trials, channels, samples) = data.dim();
    if samples < 2 {
        let purpose = "a covariance".into();
        return Err(Error::TooShort { what: "a trial", samples, purpose, needed: 2 });
    }
    if trials * (samples - 1) < channels {
        let (purpose, needed) = (format!("a covariance of {channels} channels"), channels + trials);
        return Err(Error::TooShort {
            what: "the data set",
            samples: trials * samples,
            purpose,
            needed,
        });
    }
    work::ensure_fits::<f64>("the covariance", &[PARTS + 1, channels, channels])?;
    let per_part = trials.div_ceil(PARTS);
    let scratch = || Array2::zeros((channels, samples));
    let parts = work::try_map(trials.div_ceil(per_part), scratch, |centered, part| {
        let mut sum = Array2::zeros((channels, channels));
        for trial in (part * per_part..trials).take(per_part) {
            for (channel, mut row) in centered.outer_iter_mut().enumerate() {
                let signal = data.slice(s![trial, channel, ..]);
                let place = || Place::channel(&epochs.channel_names()[channel]).in_trial(trial);
                check::finite(signal, place)?;
                row.assign(&signal);
                // Subtracting the first sample before the mean makes a flat channel exactly zero.
                row -= signal[0];
                row -= row.sum() / samples as f64;
            }
            add_lower_products(centered.view(), &mut sum);
        }
        Ok::<_, Error>(sum)
    })?;
    let sum = parts.iter().fold(Array2::<f64>::zeros((channels, channels)), |sum, part| sum + part);
    if !sum.iter().all(|value| value.is_finite()) {
        return Err(Error::invalid("the covariance", "infinite", "finite; rescale the data"));
    }
    let divisor = (trials * (samples - 1)) as f64;
    Ok(Array2::from_shape_fn(sum.dim(), |(i, j)| sum[[i.max(j), i.min(j)]] / divisor))
}

/// Refuses what cannot be a covariance of `sensors` channels.
pub(super) fn screen(
    name: &'static str,
    matrix: ArrayView2<'_, f64>,
    sensors: usize,
) -> Result<()> {
    if matrix.dim() != (sensors, sensors) {
        let value = format!("{} × {}", matrix.nrows(), matrix.ncols());
        let needed = format!("{sensors} × {sensors}, for the lead field's sensors");
        return Err(Error::invalid(name, value, needed));
    }
    let variances = matrix.diag();
    for ((i, j), value) in matrix.indexed_iter() {
        let rounding = 1e-6 * variances[i].abs().sqrt() * variances[j].abs().sqrt();
        if !value.is_finite() || (value - matrix[[j, i]]).abs() > rounding {
            let value = format!("{value:e} at [{i}, {j}]");
            return Err(Error::invalid(name, value, "finite and symmetric"));
        }
    }
    let largest = variances.fold(0.0, |largest: f64, &value| largest.max(value));
    if let Some(channel) = variances.iter().position(|&variance| variance == 0.0) {
        return Err(Error::Flat { place: Place::channel(channel) });
    }
    if let Some(channel) = variances.iter().position(|&variance| variance < 1e-9 * largest) {
        let value =
            format!("{:e} in channel {channel} and {largest:e} in another", variances[channel]);
        let needed = "positive and within a factor of 1e9 on its diagonal; leave out dead channels, \
                      or rescale each sensor type in both the data and the lead field";
        return Err(Error::invalid(name, value, needed));
    }
    if !(1e-150..1e150).contains(&largest) {
        let needed = "from 1e-150 to 1e150 in size; rescale the data";
        return Err(Error::invalid(name, format!("{largest:e}"), needed));
    }
    Ok(())
}

/// The inverse of `matrix`/mean + `regularization`·I, where the mean is that of its diagonal. This
/// takes no eigenvectors, but is `None` unless the rank is plainly full and the result well conditioned.
pub(super) fn whole_inverse(
    matrix: ArrayView2<'_, f64>,
    regularization: f64,
) -> Option<Array2<f64>> {
    /// An inverse that is written out as a matrix loses a digit for each tenfold of this.
    const WORST_CONDITION: f64 = 1e5;
    let size = matrix.nrows();
    // After the division by the mean, no eigenvalue exceeds the size.
    let (mean, largest) = (matrix.diag().sum() / size as f64, size as f64);
    if regularization * WORST_CONDITION < largest {
        return None;
    }
    let factor = |shift: f64| {
        DMatrix::from_fn(size, size, |i, j| matrix[[i, j]] / mean + shift * f64::from(i == j))
            .cholesky()
    };
    // Only a matrix whose eigenvalues are all positive has a Cholesky factor.
    factor(-10.0 * NEGLIGIBLE * largest)?;
    let (lower, mut inverse) = (factor(regularization)?.unpack(), DMatrix::identity(size, size));
    for at in 0..size {
        let mut column = inverse.view_range_mut(at.., at);
        lower.view_range(at.., at..).solve_lower_triangular_mut(&mut column).then_some(())?;
    }
    let inverse = Array2::from_shape_fn((size, size), |cell| inverse[cell]);
    Some(inverse.t().dot(&inverse))
}

/// The directions in which a covariance has variance, strongest first.
pub(super) struct Subspace {
    pub(super) variances: Array1<f64>,
    /// Directions × channels, orthonormal.
    pub(super) directions: Array2<f64>,
}

impl Subspace {
    pub(super) fn of(name: &'static str, matrix: ArrayView2<'_, f64>) -> Result<Self> {
        let size = matrix.nrows();
        let eigen = DMatrix::from_fn(size, size, |i, j| matrix[[i, j]]).symmetric_eigen();
        let values = &eigen.eigenvalues;
        let (smallest, largest) = (values.min(), values.max());
        if !(largest > 0.0 && smallest >= -1e-6 * largest) {
            let value = format!("a matrix with eigenvalues from {smallest:e} to {largest:e}");
            return Err(Error::invalid(name, value, "positive semidefinite and not zero"));
        }
        // A negative eigenvalue shows how far rounding reaches.
        let floor = (NEGLIGIBLE * largest).max(-10.0 * smallest);
        let mut kept = Vec::from_iter((0..size).filter(|&at| values[at] > floor));
        kept.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        Ok(Self {
            variances: kept.iter().map(|&at| values[at]).collect(),
            directions: Array2::from_shape_fn((kept.len(), size), |(row, channel)| {
                eigen.eigenvectors[(channel, kept[row])]
            }),
        })
    }

    /// Directions × channels, each scaled to unit variance.
    pub(super) fn whitener(self) -> Array2<f64> {
        self.directions / self.variances.mapv(f64::sqrt).insert_axis(Axis(1))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn only_a_regularised_matrix_of_full_rank_is_inverted_whole() {
        let (full, low) = (array![[3.0, 1.0], [1.0, 1.0]], array![[1.0, 1.0], [1.0, 1.0]]);
        let inverse = whole_inverse(full.view(), 0.5).expect("full rank");
        let errors = inverse.dot(&array![[2.0, 0.5], [0.5, 1.0]]) - Array2::<f64>::eye(2);
        assert!(errors.iter().all(|error| error.abs() < 1e-14));
        assert!(
            whole_inverse(low.view(), 0.5).is_none() && whole_inverse(full.view(), 0.0).is_none()
        );
    }
}
