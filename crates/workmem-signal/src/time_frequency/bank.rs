//! Convolution with many kernels, at every n-th sample only.
//!
//! Keeping every n-th sample of a signal adds up the n equal parts of its spectrum. So the product
//! of the two spectra is folded as it is formed, and the inverse FFT is n times shorter. No part of
//! the spectrum is neglected.

use std::sync::Arc;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
use ndarray::ArrayView1;
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use workmem_core::work;

use super::grid::Steps;
use crate::fft::{Planner, RealFft};
use crate::lanes::{ComplexLanes, LANES, Lanes, Vector};
use crate::{Error, Result};

/// An impulse response whose tap at half its length, rounded down, has lag 0.
pub(super) type Kernel = Vec<Complex64>;

/// One thread's working memory. It grows to suit any plan.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    padded: Vec<f64>,
    half_spectrum: Vec<Complex64>,
    spectrum: Vec<ComplexLanes>,
    folded: Vec<Complex64>,
    series: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

/// A kernel's spectrum, in the order of [`interleave`].
#[derive(Clone)]
enum Response {
    /// That of a kernel with conjugate symmetry, which halves the work.
    Real(Vec<Lanes>),
    Complex(Vec<ComplexLanes>),
}

#[derive(Clone)]
pub(super) struct Bank {
    steps: Steps,
    removes_mean: bool,
    forward: RealFft,
    inverse: Arc<dyn Fft<f64>>,
    responses: Vec<Response>,
}

impl Bank {
    /// `kernel` makes each of `count` kernels, none with more than `longest` taps.
    pub(super) fn new(
        steps: Steps,
        removes_mean: bool,
        (count, longest): (usize, usize),
        kernel: impl Fn(usize) -> Kernel + Sync,
    ) -> Result<Self> {
        // Enough zeros that no wanted sample sees the other end of the signal.
        let unwrapped = steps.samples + (longest / 2).saturating_sub(steps.first);
        let folded = fast_length(unwrapped.div_ceil(steps.stride));
        let len = folded * steps.stride;
        work::ensure_fits::<Complex64>("the spectra of the wavelets or windows", &[count, len])?;
        let mut planner = FftPlanner::new();
        let whole = planner.plan_fft_forward(len);
        let response = |taps: Kernel| {
            let mut spectrum = vec![Complex64::ZERO; len];
            for (index, tap) in taps.iter().enumerate() {
                spectrum[(len + index - taps.len() / 2) % len] = tap / len as f64;
            }
            whole.process(&mut spectrum);
            let mut lanes = Vec::new();
            interleave(folded, steps.stride, &mut lanes, |bin| spectrum[bin]);
            let symmetric = taps.iter().zip(taps.iter().rev()).all(|(a, b)| *a == b.conj());
            if symmetric && taps.len() % 2 == 1 {
                Response::Real(lanes.iter().map(|lanes| lanes.re).collect())
            } else {
                Response::Complex(lanes)
            }
        };
        let responses =
            work::try_map(count, || (), |(), index| Ok::<_, Error>(response(kernel(index))))?;
        let (forward, inverse) = (Planner::default().fft(len), planner.plan_fft_inverse(folded));
        Ok(Self { steps, removes_mean, forward, inverse, responses })
    }

    /// Hands `take` each kernel's index and its output at the wanted samples, in order.
    pub(super) fn convolve(
        &self,
        signal: ArrayView1<'_, f64>,
        buffers: &mut Buffers,
        mut take: impl FnMut(usize, &[Complex64]),
    ) {
        self.load(signal, buffers);
        let Buffers { spectrum, folded, series, scratch, .. } = buffers;
        let (len, parts) = (self.inverse.len(), self.steps.stride);
        folded.resize(len, Complex64::ZERO);
        series.resize(len, Complex64::ZERO);
        scratch.resize(self.inverse.get_outofplace_scratch_len(), Complex64::ZERO);
        for (index, response) in self.responses.iter().enumerate() {
            match response {
                Response::Real(gains) => fold_real(spectrum, gains, parts, folded),
                Response::Complex(gains) => fold_complex(spectrum, gains, parts, folded),
            }
            self.inverse.process_outofplace_with_scratch(folded, series, scratch);
            take(index, &series[..self.steps.count]);
        }
    }

    /// Leaves the signal's spectrum in the buffers, with time 0 at the first wanted sample.
    fn load(&self, signal: ArrayView1<'_, f64>, buffers: &mut Buffers) {
        let Buffers { padded, half_spectrum, spectrum, scratch, .. } = buffers;
        let len = self.forward.len();
        padded.clear();
        padded.extend(signal.iter());
        if self.removes_mean {
            let mean = padded.iter().sum::<f64>() / padded.len() as f64;
            padded.iter_mut().for_each(|value| *value -= mean);
        }
        padded.resize(len, 0.0);
        padded.rotate_left(self.steps.first);
        half_spectrum.resize(self.forward.bins(), Complex64::ZERO);
        self.forward.forward(padded, half_spectrum, scratch);
        interleave(self.inverse.len(), self.steps.stride, spectrum, |bin| {
            half_spectrum.get(bin).copied().unwrap_or_else(|| half_spectrum[len - bin].conj())
        });
    }
}

/// The first length from `least` that has no prime factor above 5, and fills whole lanes.
fn fast_length(least: usize) -> usize {
    let without = |mut len: usize, factor: usize| {
        while len.is_multiple_of(factor) {
            len /= factor;
        }
        len
    };
    let mut blocks = least.div_ceil(LANES);
    while [2, 3, 5].into_iter().fold(blocks, without) != 1 {
        blocks += 1;
    }
    blocks * LANES
}

/// Orders a spectrum of `parts` × `folded` bins so that those which are added up are neighbours.
fn interleave(
    folded: usize,
    parts: usize,
    lanes: &mut Vec<ComplexLanes>,
    bin: impl Fn(usize) -> Complex64,
) {
    lanes.resize(folded / LANES * parts, ComplexLanes::default());
    for (block, lanes) in lanes.chunks_exact_mut(parts).enumerate() {
        for (part, lanes) in lanes.iter_mut().enumerate() {
            for lane in 0..LANES {
                let value = bin(part * folded + block * LANES + lane);
                (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
            }
        }
    }
}

fn fold_real(spectrum: &[ComplexLanes], gains: &[Lanes], parts: usize, out: &mut [Complex64]) {
    dispatch!(Level::new(), simd => fold(simd, spectrum, gains, parts, out, #[inline(always)] |x, gain| {
        let gain = f64x8::load_array(simd, *gain);
        Vector { re: x.re * gain, im: x.im * gain }
    }));
}

fn fold_complex(
    spectrum: &[ComplexLanes],
    gains: &[ComplexLanes],
    parts: usize,
    out: &mut [Complex64],
) {
    dispatch!(Level::new(), simd => fold(simd, spectrum, gains, parts, out, #[inline(always)] |x, gain| {
        let Vector { re, im } = gain.vector(simd);
        Vector { re: x.re * re - x.im * im, im: x.re * im + x.im * re }
    }));
}

#[inline(always)]
fn fold<S: Simd, G>(
    simd: S,
    spectrum: &[ComplexLanes],
    gains: &[G],
    parts: usize,
    out: &mut [Complex64],
    product: impl Fn(Vector<S>, &G) -> Vector<S>,
) {
    let blocks = spectrum.chunks_exact(parts).zip(gains.chunks_exact(parts));
    for ((spectrum, gains), out) in blocks.zip(out.as_chunks_mut::<LANES>().0) {
        let mut sum = ComplexLanes::default().vector(simd);
        for (bins, gain) in spectrum.iter().zip(gains) {
            sum = sum + product(bins.vector(simd), gain);
        }
        let sum = sum.lanes();
        *out = std::array::from_fn(|lane| Complex64::new(sum.re[lane], sum.im[lane]));
    }
}
