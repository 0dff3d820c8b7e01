//! The direction in which a source's filter passes most power.

use nalgebra::{Matrix3, Vector3};
use ndarray::{ArrayView1, ArrayView2};

use super::Gain;

/// A direction with less than this share of the strongest one's squared field is silent.
const SILENT: f64 = 1e-10;

/// `field` is orientations × components, and `inverse` the inverse covariance's diagonal there.
/// The result has unit length, and its largest entry is positive.
pub(super) fn of_most_power(
    field: ArrayView2<'_, f64>,
    inverse: ArrayView1<'_, f64>,
    gain: Gain,
    most_directions: usize,
) -> Option<Vector3<f64>> {
    if field.nrows() == 1 {
        return Some(Vector3::x());
    }
    let filtered = &field * &inverse;
    let products = |left: ArrayView2<'_, f64>, right: ArrayView2<'_, f64>| {
        let mut matrix = Matrix3::zeros();
        for i in 0..left.nrows() {
            for j in 0..=i {
                matrix[(i, j)] = left.row(i).dot(&right.row(j));
                matrix[(j, i)] = matrix[(i, j)];
            }
        }
        matrix / matrix.trace()
    };
    let once = products(field.view(), filtered.view());
    // Output power is the ratio of these two quadratic forms (Sekihara and Nagarajan 2008).
    let (above, below) = match gain {
        Gain::Unit => (Matrix3::identity(), once),
        Gain::UnitNoise => (once, products(filtered.view(), filtered.view())),
    };

    // Along a silent direction both forms are rounding errors, so it is taken out of the search.
    let strength = products(field.view(), field.view()).symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| strength.eigenvalues[b].total_cmp(&strength.eigenvalues[a]));
    let (mut basis, mut padding) = (Matrix3::zeros(), Matrix3::identity());
    for (column, &at) in order.iter().enumerate().take(most_directions) {
        let value = strength.eigenvalues[at];
        if value > SILENT * strength.eigenvalues[order[0]] {
            basis.set_column(column, &(strength.eigenvectors.column(at) / value.sqrt()));
            padding[(column, column)] = 0.0;
        }
    }
    let factor = (basis.transpose() * below * basis + padding).cholesky()?.unpack();
    let basis = factor.solve_lower_triangular(&basis.transpose())?.transpose();
    let power = (basis.transpose() * above * basis).symmetric_eigen();
    let best = (basis * power.eigenvectors.column(power.eigenvalues.imax())).try_normalize(0.0)?;
    Some(best * best[best.iamax()].signum())
}
