//! Fourier transforms of a few points.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use fearless_simd::Simd;

use crate::point::Point;

/// The Fourier transform of 2, 3, 4, 5 or 8 points.
#[inline(always)]
pub(super) fn transform<S: Simd>(points: &mut [Point<S>]) {
    match *points {
        [a, b] => points.copy_from_slice(&[a + b, a - b]),
        [a, b, c] => {
            let (even, odd, sin) = (a.plus(b + c, -0.5), (b - c).times_minus_i(), 0.75_f64.sqrt());
            points.copy_from_slice(&[a + (b + c), even.plus(odd, sin), even.plus(odd, -sin)]);
        }
        [a, b, c, d] => points.copy_from_slice(&four(a, b, c, d)),
        [a, b, c, d, e] => {
            let ((sin1, cos1), (sin2, cos2)) = ((TAU / 5.0).sin_cos(), (2.0 * TAU / 5.0).sin_cos());
            let (outer, inner) = (b + e, c + d);
            let (outer_turned, inner_turned) = ((b - e).times_minus_i(), (c - d).times_minus_i());
            let even1 = a.plus(outer, cos1).plus(inner, cos2);
            let even2 = a.plus(outer, cos2).plus(inner, cos1);
            // The odd parts leave out a factor of sin1, which the last step supplies.
            let odd1 = outer_turned.plus(inner_turned, sin2 / sin1);
            let odd2 = inner_turned.plus(outer_turned, -sin2 / sin1);
            points.copy_from_slice(&[
                a + outer + inner,
                even1.plus(odd1, sin1),
                even2.plus(odd2, -sin1),
                even2.plus(odd2, sin1),
                even1.plus(odd1, -sin1),
            ]);
        }
        [a, b, c, d, e, f, g, h] => {
            let (even, odd) = (four(a, c, e, g), four(b, d, f, h));
            let first = odd[1] + odd[1].times_minus_i();
            let (second, third) = (odd[2].times_minus_i(), odd[3].times_minus_i() - odd[3]);
            points.copy_from_slice(&[
                even[0] + odd[0],
                even[1].plus(first, FRAC_1_SQRT_2),
                even[2] + second,
                even[3].plus(third, FRAC_1_SQRT_2),
                even[0] - odd[0],
                even[1].plus(first, -FRAC_1_SQRT_2),
                even[2] - second,
                even[3].plus(third, -FRAC_1_SQRT_2),
            ]);
        }
        _ => unreachable!("a radix of 2, 3, 4, 5 or 8"),
    }
}

#[inline(always)]
fn four<S: Simd>(a: Point<S>, b: Point<S>, c: Point<S>, d: Point<S>) -> [Point<S>; 4] {
    let (sum, odd) = (b + d, (b - d).times_minus_i());
    [a + c + sum, a - c + odd, a + c - sum, a - c - odd]
}
