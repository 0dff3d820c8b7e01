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
        self.fft.run(input, &self.no_taper, output);
        // A forward transform of the reversed sequence is the inverse transform.
        dispatch!(level, simd => for (lag, &weight) in self.kernel.iter().enumerate() {
            let product = output[self.fft.position(lag)].vector(simd) * weight;
            input[if lag == 0 { 0 } else { points - lag }] = product.lanes();
        });
        self.fft.run(input, &self.no_taper, output);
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fft::Planner;

    #[test]
    fn it_equals_that_of_one_spectrum() {
        let (planner, mut random) = (Planner::default(), workmem_core::Seed::new(0).stream(0));
        for len in [4, 6, 8, 30, 50, 64, 1000] {
            let mut draw = |bin| {
                Complex64::new(random.normal(), random.normal() * f64::from(2 * bin % len > 0))
            };
            let spectrum = Vec::from_iter((0..=len / 2).map(&mut draw));
            let mut expected = spectrum.clone();
            planner.causal_part(len).apply(&spectrum, &mut expected, &mut Vec::new());
            let mut found = Vec::from_iter(spectrum.chunks(1).map(ComplexLanes::load));
            planner
                .lane_causal_part(len)
                .expect("a smooth length")
                .apply(&mut found, &mut Vec::new());
            for (found, expected) in found.iter().zip(expected) {
                assert!(
                    (Complex64::new(found.re[0], found.im[0]) - expected).norm() < 1e-13,
                    "{len}"
                );
            }
        }
    }
}
