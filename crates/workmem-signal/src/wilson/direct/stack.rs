//! Two real 2 × 2 matrices in one SIMD vector.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Simd, f64x8, prelude::*};

use crate::lanes::Lanes;

/// The entries of a 2 × 2 matrix, row by row.
pub(super) type Square = [f64; 4];

/// The lanes of an upper matrix and a lower one.
pub(super) fn stacked(upper: Square, lower: Square) -> Lanes {
    std::array::from_fn(|lane| if lane < 4 { upper[lane] } else { lower[lane - 4] })
}

/// [`stacked`] matrices in registers. Arithmetic treats the two apart, and `*` is the matrix product.
#[derive(Clone, Copy)]
pub(super) struct Stack<S: Simd>(f64x8<S>);

impl<S: Simd> Stack<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, lanes: Lanes) -> Self {
        Self(f64x8::load_array(simd, lanes))
    }

    #[inline(always)]
    pub(super) fn lanes(self) -> Lanes {
        self.0.to_array()
    }

    /// The upper matrix of this one, over the lower matrix of `other`.
    #[inline(always)]
    pub(super) fn over(self, other: Self) -> Self {
        Self(self.0.split().0.combine(other.0.split().1))
    }

    /// The lower matrix over the upper one.
    #[inline(always)]
    pub(super) fn swapped(self) -> Self {
        let (upper, lower) = self.0.split();
        Self(lower.combine(upper))
    }

    /// The upper matrix twice, and the lower one twice.
    #[inline(always)]
    pub(super) fn repeated(self) -> [Self; 2] {
        let (upper, lower) = self.0.split();
        [Self(upper.combine(upper)), Self(lower.combine(lower))]
    }

    #[inline(always)]
    pub(super) fn transposed(self) -> Self {
        Self(self.picked([0, 2, 1, 3]))
    }

    #[inline(always)]
    pub(super) fn inverse(self) -> Self {
        // This holds the determinant on the diagonal, and its negative off it.
        let products = Self(self.0 * self.picked([3, 2, 1, 0]));
        Self(self.picked([3, 1, 2, 0]) / (products.0 - products.picked([1, 0, 3, 2])))
    }

    /// Whether the upper matrix is, given that it is symmetric. NaN gives `false`.
    #[inline(always)]
    pub(super) fn is_positive_definite(self) -> bool {
        let [a, b, c, d, ..] = self.lanes();
        a > 0.0 && a * d > b * c
    }

    #[inline(always)]
    fn picked(self, [a, b, c, d]: [usize; 4]) -> f64x8<S> {
        let x = self.lanes();
        let lanes = [x[a], x[b], x[c], x[d], x[4 + a], x[4 + b], x[4 + c], x[4 + d]];
        f64x8::load_array(self.0.simd, lanes)
    }
}

impl<S: Simd> Add for Stack<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<S: Simd> Sub for Stack<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl<S: Simd> Mul for Stack<S> {
    type Output = Self;

    /// The diagonal scales the other matrix's rows in place, and the rest scales them swapped.
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (diagonal, rest) = (self.picked([0, 0, 3, 3]), self.picked([1, 1, 2, 2]));
        Self(diagonal.mul_add(other.0, rest * other.picked([2, 3, 0, 1])))
    }
}
