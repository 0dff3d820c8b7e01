//! The direction in which a source's filter passes most power.

use nalgebra::{Matrix3, Vector3};

use super::Gain;

/// A direction with less than this share of the strongest one's squared field is silent.
const SILENT: f64 = 1e-10;
/// Below this share of the whole, a direction's part of a quadratic form is mostly rounding.
const LEAST_PIVOT: f64 = 1e-13;
/// Entries this close in size count as equal. On a regular grid, symmetry makes many exactly so.
const TIED: f64 = 1e-6;

/// The directions in which the sensors see a source. Along a silent one, every measure of power is
/// a rounding error, so it is taken out of the search.
pub(super) struct Visible {
    /// The first `count` columns are the directions, each scaled to give a field of unit length.
    pub(super) axes: Matrix3<f64>,
    pub(super) count: usize,
}

impl Visible {
    /// `strength` holds the products of the fields along the lead field's axes.
    pub(super) fn of(strength: &Matrix3<f64>, most_directions: usize) -> Self {
        let scale = strength.trace();
        let eigen = (strength / scale).symmetric_eigen();
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let (mut axes, mut count) = (Matrix3::zeros(), 0);
        for &at in order.iter().take(most_directions) {
            let value = eigen.eigenvalues[at];
            if value > SILENT * eigen.eigenvalues[order[0]] {
                axes.set_column(count, &(eigen.eigenvectors.column(at) / (value * scale).sqrt()));
                count += 1;
            }
        }
        Self { axes, count }
    }

    /// The combination of the visible axes that gives most power. It makes a unit vector whose
    /// largest entry, or the first of equally large ones, is positive. `None` if rounding hides it.
    ///
    /// `once` and `twice` hold the products of those axes' fields through the inverse covariance
    /// and through its square.
    pub(super) fn of_most_power(
        &self,
        once: &Matrix3<f64>,
        twice: &Matrix3<f64>,
        gain: Gain,
    ) -> Option<Vector3<f64>> {
        // Output power is the ratio of these two quadratic forms (Sekihara and Nagarajan 2008).
        let (above, below) = match gain {
            Gain::Unit => (self.axes.transpose() * self.axes, once),
            Gain::UnitNoise => (*once, twice),
        };
        let (above, mut below) = (above / above.trace(), below / below.trace());
        (self.count..3).for_each(|unused| below[(unused, unused)] = 1.0);
        let root = below.cholesky()?.unpack();
        if root.diagonal().min().powi(2) < LEAST_PIVOT {
            return None;
        }
        let whitener = root.solve_lower_triangular(&Matrix3::identity())?;
        let power = (whitener * above * whitener.transpose()).symmetric_eigen();
        let best = whitener.transpose() * power.eigenvectors.column(power.eigenvalues.imax());
        let direction = self.axes * best;
        let length = direction.norm();
        let leading =
            direction.iter().find(|entry| entry.abs() >= (1.0 - TIED) * direction.amax())?;
        (length > 0.0).then(|| best * (leading.signum() / length))
    }
}
