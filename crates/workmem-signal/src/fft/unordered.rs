//! Complex FFTs of eight sequences at once, for work that does not care about the order of the bins.
//!
//! A sequence is read as a polynomial in `x`. Each level of the transform splits a remainder modulo
//! `x²ʰ − r²` into those modulo `xʰ − r` and `xʰ + r`, until each remainder is one value. These
//! moduli form a tree, in which node `b` has the children `2b` and `2b + 1`.

use std::f64::consts::PI;

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use num_complex::Complex64;

use crate::lanes::ComplexLanes;
use crate::point::{Point, parts};

/// What `xᵐ` equals, for a transform of `m` points. The value is the node at which the tree starts.
#[derive(Clone, Copy)]
pub(crate) enum Wrap {
    /// The usual Fourier transform. Bin `j` comes to lie at `j` with its bits reversed.
    One = 0,
    /// For real polynomials of `2m` terms, with the later half in the imaginary parts. The product
    /// of two transforms is then that of the polynomials, modulo `x²ᵐ + 1`.
    I = 3,
}

/// Transforms of any power of two, up to a limit. Neither direction scales.
pub(crate) struct UnorderedFft {
    /// The `r` of each node.
    roots: Vec<Complex64>,
}

impl UnorderedFft {
    pub(crate) fn up_to(points: usize) -> Self {
        let reversed = |node: usize| (node as u64).reverse_bits() as f64 / 2_f64.powi(64);
        Self { roots: (0..2 * points).map(|node| Complex64::cis(-PI * reversed(node))).collect() }
    }

    pub(crate) fn forward(&self, data: &mut [ComplexLanes], wrap: Wrap) {
        dispatch!(Level::new(), simd => {
            let (mut len, mut first) = (data.len(), wrap as usize);
            if len.ilog2() % 2 == 1 {
                let root = self.roots[first];
                in_halves(simd, data, #[inline(always)] |low, high| split(low, high, root));
                (len, first) = (len / 2, 2 * first);
            }
            // Two levels at a time halve the loads and stores.
            while len > 1 {
                for (node, block) in (first..).zip(data.chunks_exact_mut(len)) {
                    let [root, left, right] = self.family(node);
                    in_quarters(simd, block, #[inline(always)] |[a, b, c, d]| {
                        let ([a, c], [b, d]) = (split(a, c, root), split(b, d, root));
                        let ([a, b], [c, d]) = (split(a, b, left), split(c, d, right));
                        [a, b, c, d]
                    });
                }
                (len, first) = (len / 4, 4 * first);
            }
        });
    }

    pub(crate) fn inverse(&self, data: &mut [ComplexLanes], wrap: Wrap) {
        dispatch!(Level::new(), simd => {
            let (points, mut len) = (data.len(), 4);
            while len <= points {
                let first = wrap as usize * points / len;
                for (node, block) in (first..).zip(data.chunks_exact_mut(len)) {
                    let [root, left, right] = self.family(node);
                    in_quarters(simd, block, #[inline(always)] |[a, b, c, d]| {
                        let ([a, b], [c, d]) = (join(a, b, left), join(c, d, right));
                        let ([a, c], [b, d]) = (join(a, c, root), join(b, d, root));
                        [a, b, c, d]
                    });
                }
                len *= 4;
            }
            if points.ilog2() % 2 == 1 {
                let root = self.roots[wrap as usize];
                in_halves(simd, data, #[inline(always)] |low, high| join(low, high, root));
            }
        });
    }

    #[inline(always)]
    fn family(&self, node: usize) -> [Complex64; 3] {
        [self.roots[node], self.roots[2 * node], self.roots[2 * node + 1]]
    }
}

#[inline(always)]
fn split<S: Simd>(low: Point<S>, high: Point<S>, root: Complex64) -> [Point<S>; 2] {
    let left = low.plus(high, root.re).plus(high.times_minus_i(), -root.im);
    [left, Point { re: low.re.mul_sub(2.0, left.re), im: low.im.mul_sub(2.0, left.im) }]
}

/// Undoes [`split`], but for a factor of 2.
#[inline(always)]
fn join<S: Simd>(left: Point<S>, right: Point<S>, root: Complex64) -> [Point<S>; 2] {
    [left + right, (left - right) * root.conj()]
}

#[inline(always)]
fn in_halves<S: Simd>(
    simd: S,
    block: &mut [ComplexLanes],
    butterfly: impl Fn(Point<S>, Point<S>) -> [Point<S>; 2],
) {
    let (first, second) = block.split_at_mut(block.len() / 2);
    for (a, b) in first.iter_mut().zip(second) {
        for part in parts(simd) {
            let new = butterfly(Point::load(simd, a, &part), Point::load(simd, b, &part));
            new[0].store(a, &part);
            new[1].store(b, &part);
        }
    }
}

#[inline(always)]
fn in_quarters<S: Simd>(
    simd: S,
    block: &mut [ComplexLanes],
    butterfly: impl Fn([Point<S>; 4]) -> [Point<S>; 4],
) {
    let quarter = block.len() / 4;
    let (early, late) = block.split_at_mut(2 * quarter);
    let ((first, second), (third, fourth)) =
        (early.split_at_mut(quarter), late.split_at_mut(quarter));
    for ((a, b), (c, d)) in first.iter_mut().zip(second).zip(third.iter_mut().zip(fourth)) {
        for part in parts(simd) {
            let new = butterfly([
                Point::load(simd, a, &part),
                Point::load(simd, b, &part),
                Point::load(simd, c, &part),
                Point::load(simd, d, &part),
            ]);
            new[0].store(a, &part);
            new[1].store(b, &part);
            new[2].store(c, &part);
            new[3].store(d, &part);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn it_evaluates_the_polynomial_and_its_inverse_restores_it() {
        let (fft, mut random) = (UnorderedFft::up_to(32), workmem_core::Seed::new(0).stream(0));
        let first_lane = |lanes: &ComplexLanes| Complex64::new(lanes.re[0], lanes.im[0]);
        for points in [2_usize, 4, 8, 16, 32] {
            for (wrap, offset) in [(Wrap::One, 0.0), (Wrap::I, 0.75)] {
                let terms = Vec::from_iter(
                    (0..points).map(|_| Complex64::new(random.normal(), random.normal())),
                );
                let mut data = Vec::from_iter(terms.chunks(1).map(ComplexLanes::load));
                fft.forward(&mut data, wrap);
                for (position, found) in data.iter().enumerate() {
                    let bin = position.reverse_bits() >> (usize::BITS - points.ilog2());
                    let x = Complex64::cis(-TAU * (bin as f64 + offset) / points as f64);
                    let value = terms.iter().rfold(Complex64::ZERO, |sum, term| sum * x + term);
                    assert!((first_lane(found) - value).norm() < 1e-12, "{points}, {position}");
                }
                fft.inverse(&mut data, wrap);
                for (found, term) in data.iter().zip(&terms) {
                    assert!((first_lane(found) / points as f64 - term).norm() < 1e-14);
                }
            }
        }
    }
}
