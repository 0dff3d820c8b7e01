use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Both directions of one length. Neither scales, and both overwrite their input.
#[derive(Clone)]
pub(crate) struct RealFft {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl RealFft {
    pub(super) fn new(planner: &mut RealFftPlanner<f64>, len: usize) -> Self {
        Self { forward: planner.plan_fft_forward(len), inverse: planner.plan_fft_inverse(len) }
    }

    pub(crate) fn len(&self) -> usize {
        self.forward.len()
    }

    pub(crate) fn bins(&self) -> usize {
        self.len() / 2 + 1
    }

    pub(crate) fn forward(
        &self,
        signal: &mut [f64],
        spectrum: &mut [Complex64],
        scratch: &mut Vec<Complex64>,
    ) {
        let scratch = grown(scratch, self.forward.get_scratch_len());
        self.forward
            .process_with_scratch(signal, spectrum, scratch)
            .expect("buffers sized for the plan");
    }

    /// Ignores the imaginary parts at 0 Hz and Nyquist, which a real signal cannot have.
    pub(crate) fn inverse(
        &self,
        spectrum: &mut [Complex64],
        signal: &mut [f64],
        scratch: &mut Vec<Complex64>,
    ) {
        spectrum[0].im = 0.0;
        if self.len().is_multiple_of(2) {
            spectrum[self.len() / 2].im = 0.0;
        }
        let scratch = grown(scratch, self.inverse.get_scratch_len());
        self.inverse
            .process_with_scratch(spectrum, signal, scratch)
            .expect("buffers sized for the plan");
    }
}

impl std::fmt::Debug for RealFft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("RealFft").field(&self.len()).finish()
    }
}

pub(super) fn grown(scratch: &mut Vec<Complex64>, len: usize) -> &mut [Complex64] {
    if scratch.len() < len {
        scratch.resize(len, Complex64::ZERO);
    }
    &mut scratch[..len]
}
