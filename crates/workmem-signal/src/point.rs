//! Complex numbers in as many lanes as one register holds.
//!
//! Five numbers of eight lanes would take 20 registers under AVX2, which has 16. So a kernel that
//! needs many at once is repeated for each part of the lanes.

use std::ops::{Add, Mul, Range, Sub};

use fearless_simd::{Simd, prelude::*};
use num_complex::Complex64;

use crate::lanes::{ComplexLanes, LANES, RealLanes};

/// One part of a [`ComplexLanes`].
#[derive(Clone, Copy)]
pub(crate) struct Point<S: Simd> {
    pub(crate) re: S::f64s,
    pub(crate) im: S::f64s,
}

/// The lanes of each part.
#[inline(always)]
pub(crate) fn parts<S: Simd>(_: S) -> impl Iterator<Item = Range<usize>> {
    (0..LANES / S::f64s::LEN).map(|part| part * S::f64s::LEN..(part + 1) * S::f64s::LEN)
}

impl<S: Simd> Point<S> {
    #[inline(always)]
    pub(crate) fn zero(simd: S) -> Self {
        Self { re: S::f64s::splat(simd, 0.0), im: S::f64s::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, from: &ComplexLanes, part: &Range<usize>) -> Self {
        let re = S::f64s::from_slice(simd, &from.re[part.clone()]);
        Self { re, im: S::f64s::from_slice(simd, &from.im[part.clone()]) }
    }

    #[inline(always)]
    pub(crate) fn store(self, to: &mut ComplexLanes, part: &Range<usize>) {
        self.re.store_slice(&mut to.re[part.clone()]);
        self.im.store_slice(&mut to.im[part.clone()]);
    }

    /// Adds the squared magnitude to its part of `sums`.
    #[inline(always)]
    pub(crate) fn add_square(self, simd: S, sums: &mut RealLanes, part: &Range<usize>) {
        let sums = &mut sums.0[part.clone()];
        let before = S::f64s::from_slice(simd, sums);
        self.re.mul_add(self.re, self.im.mul_add(self.im, before)).store_slice(sums);
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(crate) fn times_minus_i(self) -> Self {
        Self { re: self.im, im: -self.re }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> S::f64s {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// Each lane times its own real factor.
    #[inline(always)]
    pub(crate) fn scaled(self, factors: S::f64s) -> Self {
        Self { re: self.re * factors, im: self.im * factors }
    }

    /// `self + other * factor`
    #[inline(always)]
    pub(crate) fn plus(self, other: Self, factor: f64) -> Self {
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

impl<S: Simd> Mul for Point<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Self { re, im }: Self) -> Self {
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }
}

impl<S: Simd> Mul<Complex64> for Point<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Complex64 { re, im }: Complex64) -> Self {
        Self { re: self.re.mul_sub(re, self.im * im), im: self.re.mul_add(im, self.im * re) }
    }
}
