//! Fixed-width arrays that the compiler turns into SIMD.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Simd, f64x8, prelude::*};
use num_complex::Complex64;

pub(crate) const LANES: usize = 8;

pub(crate) type Lanes = [f64; LANES];

/// [`Lanes`] that never straddle two cache lines.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct RealLanes(pub(crate) Lanes);

impl RealLanes {
    #[inline(always)]
    pub(crate) fn vector<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array(simd, self.0)
    }

    #[inline(always)]
    pub(crate) fn accumulate<S: Simd>(&mut self, simd: S, terms: f64x8<S>) {
        self.0 = (self.vector(simd) + terms).to_array();
    }
}

/// Complex numbers with their parts apart, so that a product needs no shuffles.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct ComplexLanes {
    pub(crate) re: Lanes,
    pub(crate) im: Lanes,
}

impl ComplexLanes {
    /// Lanes beyond the end of `values` hold zero.
    #[inline(always)]
    pub(crate) fn load(values: &[Complex64]) -> Self {
        let mut lanes = Self::default();
        for (lane, value) in values.iter().take(LANES).enumerate() {
            (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
        }
        lanes
    }

    #[inline(always)]
    pub(crate) fn vector<S: Simd>(&self, simd: S) -> Vector<S> {
        Vector { re: f64x8::load_array(simd, self.re), im: f64x8::load_array(simd, self.im) }
    }
}

/// [`ComplexLanes`] in registers, for the loops that the compiler vectorises badly by itself.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S: Simd> {
    pub(crate) re: f64x8<S>,
    pub(crate) im: f64x8<S>,
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn lanes(self) -> ComplexLanes {
        ComplexLanes { re: self.re.to_array(), im: self.im.to_array() }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> f64x8<S> {
        self.re * self.re + self.im * self.im
    }

    /// Each lane times its own real factor.
    #[inline(always)]
    pub(crate) fn scaled(self, factors: f64x8<S>) -> Self {
        Self { re: self.re * factors, im: self.im * factors }
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(crate) fn times_minus_i(self) -> Self {
        Self { re: self.im, im: -self.re }
    }
}

impl<S: Simd> Add for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul<f64> for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }
}

impl<S: Simd> Mul for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Self { re, im }: Self) -> Self {
        Self { re: self.re * re - self.im * im, im: self.re * im + self.im * re }
    }
}

impl<S: Simd> Mul<Complex64> for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Complex64 { re, im }: Complex64) -> Self {
        Self { re: self.re * re - self.im * im, im: self.re * im + self.im * re }
    }
}
