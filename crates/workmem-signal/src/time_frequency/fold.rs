//! The product of two spectra, with its equal parts added up.

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use num_complex::Complex64;

use crate::lanes::{ComplexLanes, LANES, RealLanes, Vector};

/// So many [`ComplexLanes`] of a spectrum stay in the first-level cache while each response uses them.
const CACHED: usize = 96;

/// A kernel's spectrum, in the order of [`interleave`].
#[derive(Clone)]
pub(super) enum Response {
    /// That of a kernel with conjugate symmetry, which halves the work.
    Real(Vec<RealLanes>),
    Complex(Vec<ComplexLanes>),
}

workmem_core::dispatched! {
    /// Orders a spectrum so that the bins of its `parts` which are added up are neighbours.
    pub(super) fn interleave(spectrum: &[Complex64], parts: usize, lanes: &mut Vec<ComplexLanes>) {
        let runs = spectrum.as_chunks::<LANES>().0;
        let blocks = runs.len() / parts;
        lanes.resize(runs.len(), ComplexLanes::default());
        for (block, lanes) in lanes.chunks_exact_mut(parts).enumerate() {
            for (part, lanes) in lanes.iter_mut().enumerate() {
                *lanes = ComplexLanes::load(&runs[part * blocks + block]);
            }
        }
    }
}

/// Writes each response's folded product with the spectrum to `out`, one after another.
pub(super) fn fold_each(
    spectrum: &[ComplexLanes],
    responses: &[Response],
    parts: usize,
    out: &mut [Complex64],
) {
    dispatch!(Level::new(), simd => fold_in_pieces(simd, spectrum, responses, parts, out));
}

#[inline(always)]
fn fold_in_pieces<S: Simd>(
    simd: S,
    spectrum: &[ComplexLanes],
    responses: &[Response],
    parts: usize,
    out: &mut [Complex64],
) {
    let (blocks, step) = (spectrum.len() / parts, CACHED.div_ceil(parts));
    for first in (0..blocks).step_by(step) {
        let end = blocks.min(first + step);
        let bins = first * parts..end * parts;
        let spectrum = &spectrum[bins.clone()];
        for (response, out) in responses.iter().zip(out.as_chunks_mut().0.chunks_mut(blocks)) {
            let out = &mut out[first..end];
            match response {
                Response::Real(gains) => fold(simd, spectrum, &gains[bins.clone()], parts, out),
                Response::Complex(gains) => fold(simd, spectrum, &gains[bins.clone()], parts, out),
            }
        }
    }
}

#[inline(always)]
fn fold<S: Simd>(
    simd: S,
    spectrum: &[ComplexLanes],
    gains: &[impl Gain],
    parts: usize,
    out: &mut [[Complex64; LANES]],
) {
    for (block, out) in out.iter_mut().enumerate() {
        let own = block * parts..(block + 1) * parts;
        let mut sum = ComplexLanes::default().vector(simd);
        for (bins, gain) in spectrum[own.clone()].iter().zip(&gains[own]) {
            sum = gain.add_product(simd, bins.vector(simd), sum);
        }
        let halves = [sum.re.zip_low(sum.im).to_array(), sum.re.zip_high(sum.im).to_array()];
        for (out, &[re, im]) in out.iter_mut().zip(halves.as_flattened().as_chunks().0) {
            *out = Complex64::new(re, im);
        }
    }
}

/// A few bins of a [`Response`].
trait Gain {
    /// `sum + self * x`
    fn add_product<S: Simd>(&self, simd: S, x: Vector<S>, sum: Vector<S>) -> Vector<S>;
}

impl Gain for RealLanes {
    #[inline(always)]
    fn add_product<S: Simd>(&self, simd: S, x: Vector<S>, sum: Vector<S>) -> Vector<S> {
        let gain = self.vector(simd);
        Vector { re: x.re.mul_add(gain, sum.re), im: x.im.mul_add(gain, sum.im) }
    }
}

impl Gain for ComplexLanes {
    #[inline(always)]
    fn add_product<S: Simd>(&self, simd: S, x: Vector<S>, sum: Vector<S>) -> Vector<S> {
        let Vector { re, im } = self.vector(simd);
        sum + Vector { re: x.re * re - x.im * im, im: x.re * im + x.im * re }
    }
}
