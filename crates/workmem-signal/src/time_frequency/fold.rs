//! The product of two spectra, with its equal parts added up.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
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

/// Orders a spectrum so that the bins of its `parts` which are added up are neighbours.
pub(super) fn interleave(spectrum: &[Complex64], parts: usize, lanes: &mut Vec<ComplexLanes>) {
    let runs = spectrum.as_chunks::<LANES>().0;
    let blocks = runs.len() / parts;
    lanes.resize(runs.len(), ComplexLanes::default());
    dispatch!(Level::new(), simd => for (block, lanes) in lanes.chunks_exact_mut(parts).enumerate() {
        for (part, lanes) in lanes.iter_mut().enumerate() {
            let run = &runs[part * blocks + block];
            let number = |at: usize| [run[at / 2].re, run[at / 2].im][at % 2];
            let low = f64x8::load_array(simd, from_fn(number));
            let high = f64x8::load_array(simd, from_fn(|at| number(LANES + at)));
            *lanes = Vector { re: low.unzip_low(high), im: low.unzip_high(high) }.lanes();
        }
    });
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
        let outs = out.as_chunks_mut().0.chunks_mut(2 * blocks);
        for (pair, out) in responses.chunks(2).zip(outs) {
            // Two responses that share each load keep the multipliers busy.
            if let [Response::Real(a), Response::Real(b)] = pair {
                let (out_a, out_b) = out.split_at_mut(blocks);
                let outs = [&mut out_a[first..end], &mut out_b[first..end]];
                fold(simd, spectrum, [&a[bins.clone()], &b[bins.clone()]], parts, outs);
                continue;
            }
            for (response, out) in pair.iter().zip(out.chunks_mut(blocks)) {
                let out = [&mut out[first..end]];
                match response {
                    Response::Real(gains) => {
                        fold(simd, spectrum, [&gains[bins.clone()]], parts, out)
                    }
                    Response::Complex(gains) => {
                        fold(simd, spectrum, [&gains[bins.clone()]], parts, out)
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn fold<S: Simd, G: Gain, const N: usize>(
    simd: S,
    spectrum: &[ComplexLanes],
    gains: [&[G]; N],
    parts: usize,
    outs: [&mut [[Complex64; LANES]]; N],
) {
    for block in 0..outs[0].len() {
        let spectrum = &spectrum[block * parts..][..parts];
        let mut own = gains;
        own.iter_mut().for_each(|gains| *gains = &gains[block * parts..][..parts]);
        let mut sums = [ComplexLanes::default().vector(simd); N];
        for part in 0..parts {
            let bins = spectrum[part].vector(simd);
            for at in 0..N {
                sums[at] = own[at][part].add_product(simd, bins, sums[at]);
            }
        }
        for at in 0..N {
            let Vector { re, im } = sums[at];
            let halves = [re.zip_low(im).to_array(), re.zip_high(im).to_array()];
            let values = halves.as_flattened();
            outs[at][block] =
                from_fn(|lane| Complex64::new(values[2 * lane], values[2 * lane + 1]));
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
