//! Fourier transforms of a few points, on as many lanes as one register holds.
//!
//! Five points of eight lanes would take 20 registers under AVX2, which has 16. So a transform is
//! repeated for each part of the lanes.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::{Add, Mul, Range, Sub};

use fearless_simd::{Simd, prelude::*};
use num_complex::Complex64;

use crate::lanes::{ComplexLanes, LANES, RealLanes};

/// One part of a [`ComplexLanes`].
#[derive(Clone, Copy)]
pub(super) struct Point<S: Simd> {
    pub(super) re: S::f64s,
    pub(super) im: S::f64s,
}

/// The lanes of each part.
#[inline(always)]
pub(super) fn parts<S: Simd>(_: S) -> impl Iterator<Item = Range<usize>> {
    (0..LANES / S::f64s::LEN).map(|part| part * S::f64s::LEN..(part + 1) * S::f64s::LEN)
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self { re: S::f64s::splat(simd, 0.0), im: S::f64s::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(super) fn load(simd: S, from: &ComplexLanes, part: &Range<usize>) -> Self {
        let re = S::f64s::from_slice(simd, &from.re[part.clone()]);
        Self { re, im: S::f64s::from_slice(simd, &from.im[part.clone()]) }
    }

    #[inline(always)]
    pub(super) fn store(self, to: &mut ComplexLanes, part: &Range<usize>) {
        self.re.store_slice(&mut to.re[part.clone()]);
        self.im.store_slice(&mut to.im[part.clone()]);
    }

    /// Adds the squared magnitude to its part of `sums`.
    #[inline(always)]
    pub(super) fn add_square(self, simd: S, sums: &mut RealLanes, part: &Range<usize>) {
        let sums = &mut sums.0[part.clone()];
        let before = S::f64s::from_slice(simd, sums);
        self.re.mul_add(self.re, self.im.mul_add(self.im, before)).store_slice(sums);
    }

    #[inline(always)]
    pub(super) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(super) fn times_minus_i(self) -> Self {
        Self { re: self.im, im: -self.re }
    }

    /// `self + other * factor`
    #[inline(always)]
    fn plus(self, other: Self, factor: f64) -> Self {
        Self { re: other.re.mul_add(factor, self.re), im: other.im.mul_add(factor, self.im) }
    }
}

impl<S: Simd> Add for Point<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Point<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul<Complex64> for Point<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Complex64 { re, im }: Complex64) -> Self {
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }
}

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
