//! The angles of many complex numbers, without the branches and calls of `atan2`.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use num_complex::Complex64;

workmem_core::dispatched! {
    /// As [`Complex64::arg`], to within rounding, for finite values.
    pub(super) fn store_angles(values: &[Complex64], angles: &mut [f64]) {
        for (slot, value) in angles.iter_mut().zip(values) {
            *slot = angle(*value);
        }
    }
}

#[inline(always)]
fn angle(Complex64 { re, im }: Complex64) -> f64 {
    // Mirroring and turning bring the angle within π/8 of 0, where the series is short.
    let steep = im.abs() > re.abs();
    let (short, long) = if steep { (re.abs(), im.abs()) } else { (im.abs(), re.abs()) };
    let turned = short > (SQRT_2 - 1.0) * long;
    let (rise, run) = if turned { (short - long, short + long) } else { (short, long) };
    let tangent = rise / if run > 0.0 { run } else { 1.0 };
    let in_octant = arctangent(tangent) + if turned { FRAC_PI_4 } else { 0.0 };
    let in_quadrant = if steep { FRAC_PI_2 - in_octant } else { in_octant };
    (if re.is_sign_negative() { PI - in_quadrant } else { in_quadrant }).copysign(im)
}

/// The series x − x³/3 + x⁵/5 − …, with its two signs summed apart to halve the latency.
#[inline(always)]
fn arctangent(x: f64) -> f64 {
    let (square, mut added, mut subtracted) = (x * x, 0.0, 0.0);
    for k in (0..10).rev() {
        added = added * (square * square) + 1.0 / f64::from(4 * k + 1);
        subtracted = subtracted * (square * square) + 1.0 / f64::from(4 * k + 3);
    }
    x * (added - square * subtracted)
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;

    use super::*;

    #[test]
    fn angles_match_the_scalar_function() {
        let parts = [0.0, -0.0, 1.0, -1.0, 1e-300, -1e300];
        let corners = parts.into_iter().flat_map(|re| parts.map(|im| Complex64::new(re, im)));
        let circle = (0..20_000).map(|step| Complex64::cis(f64::from(step) / 3000.0) * 0.3);
        let values: Vec<_> = corners.chain(circle).collect();
        let mut angles = vec![f64::NAN; values.len()];
        store_angles(&values, &mut angles);
        for (angle, value) in angles.into_iter().zip(values) {
            assert!(abs_diff_eq!(angle, value.arg(), epsilon = 1e-15), "{value}");
        }
    }
}
