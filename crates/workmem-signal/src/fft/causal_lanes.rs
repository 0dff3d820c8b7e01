//! The [causal part](super::causal) of several spectra at once, one in each SIMD lane.

use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use num_complex::Complex64;

use super::batched::LaneFft;
use super::causal::kernel;
use crate::lanes::{ComplexLanes, Vector};

/// The plan for a circle of one even length.
pub(crate) struct LaneCausalPart {
    fft: Arc<LaneFft>,
    kernel: Vec<Complex64>,
    no_taper: Vec<f64>,
}

impl LaneCausalPart {
    /// `fft` is the plan for `len`.
    pub(super) fn new(len: usize, fft: Arc<LaneFft>) -> Self {
        Self { fft, kernel: kernel(len), no_taper: vec![1.0; len] }
    }

    /// Replaces a spectrum from 0 Hz to Nyquist by its causal part.
    pub(crate) fn apply(&self, spectrum: &mut [ComplexLanes], scratch: &mut Vec<ComplexLanes>) {
        let (level, points) = (Level::new(), self.kernel.len());
        scratch.resize(2 * points, ComplexLanes::default());
        let (input, output) = scratch.split_at_mut(points);
        dispatch!(level, simd => for (index, point) in input.iter_mut().enumerate() {
            let [even, odd] = [2 * index, 2 * index + 1];
            let [first, second] = [even.min(2 * points - even), odd.min(2 * points - odd)];
            let (first, second) = (spectrum[first].vector(simd), spectrum[second].vector(simd));
            let re = if even <= points { first.re + first.im } else { first.re - first.im };
            let im = if odd <= points { second.re + second.im } else { second.re - second.im };
            *point = Vector { re, im }.lanes();
        });
        self.convolve(input, output);
        // The convolution moves each part on by one bin: point `k` holds bins `2k + 1` and `2k + 2`.
        dispatch!(level, simd => for (bin, value) in spectrum.iter_mut().enumerate() {
            let index = if bin == 0 { points - 1 } else { (bin - 1) / 2 };
            let direct = output[self.fft.position(index)].vector(simd);
            let mirrored = output[self.fft.position((2 * points - bin - 1) / 2)].vector(simd);
            let (direct, mirrored) =
                if bin % 2 == 1 { (direct.re, mirrored.re) } else { (direct.im, mirrored.im) };
            let turned = Vector { re: direct + mirrored, im: mirrored - direct };
            *value = (value.vector(simd) * 0.5 + turned * 0.25).lanes();
        });
    }

    /// For two real spectra, in the real and the imaginary parts. The causal part of each is half of
    /// itself, plus `i` times what this puts in its place.
    ///
    /// Both share one convolution, because each even bin is first added to the next odd one. The
    /// result is odd about 0 Hz, which lets us take those sums apart again, from bin 0 upwards.
    pub(crate) fn apply_to_real(
        &self,
        spectra: &mut [ComplexLanes],
        scratch: &mut Vec<ComplexLanes>,
    ) {
        let (level, points) = (Level::new(), self.kernel.len());
        scratch.resize(2 * points, ComplexLanes::default());
        let (input, output) = scratch.split_at_mut(points);
        dispatch!(level, simd => for (index, point) in input.iter_mut().enumerate() {
            let [even, odd] = [2 * index, 2 * index + 1].map(|bin| bin.min(2 * points - bin));
            *point = ((spectra[even].vector(simd) + spectra[odd].vector(simd)) * 0.5).lanes();
        });
        self.convolve(input, output);
        spectra[0] = ComplexLanes::default();
        dispatch!(level, simd => {
            let mut earlier = spectra[0].vector(simd);
            for (bin, value) in spectra.iter_mut().enumerate().skip(1) {
                let (index, sign) = if bin % 2 == 1 { (points - 1 - bin / 2, 1.0) } else { (bin / 2 - 1, -1.0) };
                earlier = output[self.fft.position(index)].vector(simd) * sign - earlier;
                *value = earlier.lanes();
            }
        });
    }

    /// Uses up `input`, and leaves the result in the FFT's order.
    fn convolve(&self, input: &mut [ComplexLanes], output: &mut [ComplexLanes]) {
        let (level, points) = (Level::new(), self.kernel.len());
        self.fft.run(input, &self.no_taper, output);
        // A forward transform of the reversed sequence is the inverse transform.
        dispatch!(level, simd => for (lag, &weight) in self.kernel.iter().enumerate() {
            let product = output[self.fft.position(lag)].vector(simd) * weight;
            input[if lag == 0 { 0 } else { points - lag }] = product.lanes();
        });
        self.fft.run(input, &self.no_taper, output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::Planner;

    const LENGTHS: [usize; 7] = [4, 6, 8, 30, 50, 64, 1000];

    /// A random spectrum, and its causal part by the code for one spectrum.
    fn example(len: usize, seed: usize, imaginary: f64) -> [Vec<Complex64>; 2] {
        let mut random = workmem_core::Seed::new(len as u64).stream(seed);
        let inner = |bin: usize| f64::from(bin > 0 && 2 * bin < len);
        let draw = |bin| Complex64::new(random.normal(), imaginary * inner(bin) * random.normal());
        let spectrum = Vec::from_iter((0..=len / 2).map(draw));
        let mut causal = spectrum.clone();
        Planner::default().causal_part(len).apply(&spectrum, &mut causal, &mut Vec::new());
        [spectrum, causal]
    }

    fn plan(len: usize) -> Arc<LaneCausalPart> {
        Planner::default().lane_causal_part(len).expect("a smooth length")
    }

    #[test]
    fn it_equals_that_of_one_spectrum() {
        for len in LENGTHS {
            let [spectrum, expected] = example(len, 0, 1.0);
            let mut found = Vec::from_iter(spectrum.chunks(1).map(ComplexLanes::load));
            plan(len).apply(&mut found, &mut Vec::new());
            for (found, expected) in found.iter().zip(expected) {
                assert!(
                    (Complex64::new(found.re[0], found.im[0]) - expected).norm() < 1e-13,
                    "{len}"
                );
            }
        }
    }

    #[test]
    fn two_real_spectra_come_apart_again() {
        for len in LENGTHS {
            let [[first, of_first], [second, of_second]] =
                [1, 2].map(|seed| example(len, seed, 0.0));
            let both =
                |bin: usize| ComplexLanes::load(&[Complex64::new(first[bin].re, second[bin].re)]);
            let mut found = Vec::from_iter((0..=len / 2).map(both));
            plan(len).apply_to_real(&mut found, &mut Vec::new());
            for (bin, found) in found.iter().enumerate() {
                let expected = Complex64::new(of_first[bin].im, of_second[bin].im);
                assert!(
                    (Complex64::new(found.re[0], found.im[0]) - expected).norm() < 1e-13,
                    "{len}"
                );
            }
        }
    }
}
