//! The causal part of a spectrum: its positive lags, and half of those that are their own mirror.
//!
//! That is half the spectrum, less `i` times half its Hilbert transform along frequency. The even
//! real part and the odd imaginary part share one real sequence. On a circle of even length, its
//! transform at odd bins depends only on the even ones and conversely, by the same kernel. So one
//! complex convolution of half the length does it all, with none of a real FFT's unpacking.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::real::grown;

/// The plan for a circle of one length.
pub(crate) struct CausalPart {
    len: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    kernel: Vec<Complex64>,
}

impl CausalPart {
    pub(crate) fn new(len: usize) -> Self {
        let kernel = kernel(len);
        let points = kernel.len();
        let mut planner = FftPlanner::new();
        Self {
            len,
            forward: planner.plan_fft_forward(points),
            inverse: planner.plan_fft_inverse(points),
            kernel,
        }
    }

    /// Both spectra run from 0 Hz to Nyquist.
    pub(crate) fn apply(
        &self,
        spectrum: &[Complex64],
        causal: &mut [Complex64],
        scratch: &mut Vec<Complex64>,
    ) {
        let (len, points) = (self.len, self.kernel.len());
        let extra = (self.forward.get_outofplace_scratch_len())
            .max(self.inverse.get_outofplace_scratch_len());
        let (circle, rest) = grown(scratch, 2 * points + extra).split_at_mut(points);
        let (lags, extra) = rest.split_at_mut(points);
        let mut convolve = |circle: &mut [Complex64]| {
            self.forward.process_outofplace_with_scratch(circle, lags, extra);
            multiply(lags, &self.kernel);
            self.inverse.process_outofplace_with_scratch(lags, circle, extra);
        };
        if len.is_multiple_of(4) {
            pack(spectrum, circle);
            convolve(circle);
            return unpack(spectrum, circle, causal);
        }
        let at = |bin: usize| match spectrum.get(bin) {
            Some(value) => value.re + value.im,
            None => spectrum[len - bin].re - spectrum[len - bin].im,
        };
        let halved = points < len;
        for (index, point) in circle.iter_mut().enumerate() {
            *point = if halved {
                Complex64::new(at(2 * index), at(2 * index + 1))
            } else {
                at(index).into()
            };
        }
        convolve(circle);
        let transformed = |bin: usize| match (halved, bin % 2) {
            (false, _) => circle[bin % len].re,
            (true, 1) => circle[bin / 2].re,
            (true, _) => circle[(bin / 2 + points - 1) % points].im,
        };
        for (bin, (causal, &value)) in causal.iter_mut().zip(spectrum).enumerate() {
            *causal = combine(value, transformed(bin), transformed(len - bin));
        }
    }
}

/// The convolution's weight at each lag, scaled for the inverse transform.
pub(super) fn kernel(len: usize) -> Vec<Complex64> {
    let points = if len.is_multiple_of(2) { len / 2 } else { len };
    let weight = |lag: usize| match lag {
        0 => Complex64::ZERO,
        _ if points < len => -Complex64::I * Complex64::cis(TAU * lag as f64 / len as f64),
        _ if 2 * lag < len => -Complex64::I,
        _ => Complex64::I,
    };
    (0..points).map(|lag| weight(lag) / points as f64).collect()
}

/// From the sequence's transform at a bin and at its mirror image.
#[inline(always)]
fn combine(value: Complex64, direct: f64, mirrored: f64) -> Complex64 {
    value * 0.5 + Complex64::new(direct + mirrored, mirrored - direct) * 0.25
}

workmem_core::dispatched! {
    /// Even bins go to the real parts, and odd ones to the imaginary parts.
    fn pack(spectrum: &[Complex64], circle: &mut [Complex64]) {
        let (positive, negative) = circle.split_at_mut(circle.len() / 2);
        for (point, [even, odd]) in positive.iter_mut().zip(spectrum.as_chunks::<2>().0) {
            *point = Complex64::new(even.re + even.im, odd.re + odd.im);
        }
        for (point, [odd, even]) in negative.iter_mut().rev().zip(spectrum[1..].as_chunks::<2>().0) {
            *point = Complex64::new(even.re - even.im, odd.re - odd.im);
        }
    }

    /// The convolution moves each part on by one bin: point `k` holds bins `2k + 1` and `2k + 2`.
    fn unpack(spectrum: &[Complex64], circle: &[Complex64], causal: &mut [Complex64]) {
        let (last, half) = (circle.len() - 1, circle.len() / 2);
        causal[0] = combine(spectrum[0], circle[last].im, circle[last].im);
        let (values, results) = (spectrum[1..].as_chunks::<2>().0, causal[1..].as_chunks_mut::<2>().0);
        let mirrors = circle[half..].iter().rev().zip(circle[half - 1..last].iter().rev());
        for (((result, [odd, even]), direct), (odd_mirror, even_mirror)) in
            results.iter_mut().zip(values).zip(circle).zip(mirrors)
        {
            *result = [combine(*odd, direct.re, odd_mirror.re), combine(*even, direct.im, even_mirror.im)];
        }
    }

    fn multiply(lags: &mut [Complex64], kernel: &[Complex64]) {
        lags.iter_mut().zip(kernel).for_each(|(lag, weight)| *lag *= weight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_equals_the_sum_over_causal_lags() {
        let mut random = workmem_core::Seed::new(0).stream(0);
        for len in (4..20).chain([74, 75, 256]) {
            let lags: Vec<f64> = (0..len).map(|_| random.normal()).collect();
            let spectrum_of = |weight: &dyn Fn(usize) -> f64| -> Vec<Complex64> {
                let turn = |steps: usize| Complex64::cis(-TAU * (steps % len) as f64 / len as f64);
                let at = |bin| (0..len).map(|lag| turn(lag * bin) * lags[lag] * weight(lag)).sum();
                (0..=len / 2).map(at).collect()
            };
            let expected =
                spectrum_of(&|lag| if 2 * lag % len == 0 { 0.5 } else { f64::from(2 * lag < len) });
            let mut found = vec![Complex64::ZERO; expected.len()];
            CausalPart::new(len).apply(&spectrum_of(&|_| 1.0), &mut found, &mut Vec::new());
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-12), "{len}");
        }
    }
}
