//! Real 2 × 2 matrices, each in one SIMD register.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Simd, f64x4, prelude::*};

use crate::lanes::Lanes;

/// The entries of a 2 × 2 matrix, row by row.
pub(super) type Square = [f64; 4];

pub(super) const ZERO: Square = [0.0; 4];
pub(super) const IDENTITY: Square = [1.0, 0.0, 0.0, 1.0];

/// A [`Square`] in a register. `*` is the matrix product.
#[derive(Clone, Copy)]
pub(super) struct Matrix<S: Simd>(f64x4<S>);

impl<S: Simd> Matrix<S> {
    #[inline(always)]
    pub(super) fn new(simd: S, entries: Square) -> Self {
        Self(f64x4::load_array(simd, entries))
    }

    /// The upper and lower matrix of a stack of two.
    #[inline(always)]
    pub(super) fn unstack(simd: S, stack: &Lanes) -> [Self; 2] {
        let halves = stack.as_chunks().0;
        [Self::new(simd, halves[0]), Self::new(simd, halves[1])]
    }

    #[inline(always)]
    pub(super) fn stack(upper: Self, lower: Self, stack: &mut Lanes) {
        let halves = stack.as_chunks_mut().0;
        (halves[0], halves[1]) = (upper.entries(), lower.entries());
    }

    #[inline(always)]
    pub(super) fn entries(self) -> Square {
        self.0.to_array()
    }

    #[inline(always)]
    pub(super) fn transposed(self) -> Self {
        self.picked([0, 2, 1, 3])
    }

    #[inline(always)]
    pub(super) fn inverse(self) -> Self {
        let [a, b, c, d] = self.entries();
        Self(Self::new(self.0.simd, [d, -b, -c, a]).0 * (1.0 / (a * d - b * c)))
    }

    /// For a symmetric matrix. NaN gives `false`.
    #[inline(always)]
    pub(super) fn is_positive_definite(self) -> bool {
        let [a, b, c, d] = self.entries();
        a > 0.0 && a * d > b * c
    }

    #[inline(always)]
    fn picked(self, [a, b, c, d]: [usize; 4]) -> Self {
        let entries = self.entries();
        Self::new(self.0.simd, [entries[a], entries[b], entries[c], entries[d]])
    }
}

impl<S: Simd> Add for Matrix<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<S: Simd> Sub for Matrix<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl<S: Simd> Mul for Matrix<S> {
    type Output = Self;

    /// The diagonal scales the other matrix's rows in place, and the rest scales them swapped.
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (diagonal, rest) = (self.picked([0, 0, 3, 3]), self.picked([1, 1, 2, 2]));
        Self(diagonal.0 * other.0 + rest.0 * other.picked([2, 3, 0, 1]).0)
    }
}
