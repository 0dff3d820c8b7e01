use std::sync::Arc;

use ndarray::{ArrayView1, ArrayViewMut1};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// A forward and a backward pass of one filter, as one overlap-save convolution.
pub(crate) struct ZeroPhasePlan {
    /// How far the two passes see on each side of a sample.
    reach: usize,
    /// The squared gain at each bin, divided by the block length.
    response: Vec<f64>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl ZeroPhasePlan {
    /// A plan that is fastest for signals of about `samples`.
    pub(crate) fn new(taps: &[f64], samples: usize) -> Self {
        let reach = taps.len() - 1;
        // Longer blocks waste less on their overlap, but leave the cache.
        let block = fast_length((samples + 2 * reach).min((16 * reach).max(1024)));
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(block);
        let response = squared_gain(taps, &*forward).map(|gain| gain / block as f64).collect();
        Self { reach, response, forward, inverse: planner.plan_fft_inverse(block) }
    }

    pub(crate) fn apply(&self, signal: ArrayView1<'_, f64>, filtered: &mut [f64]) {
        let mut extended = vec![0.0; signal.len() + 2 * self.reach];
        extend_oddly(signal, self.reach, &mut extended);
        let mut block = self.forward.make_input_vec();
        let mut spectrum = self.forward.make_output_vec();
        let scratch_len = self.forward.get_scratch_len().max(self.inverse.get_scratch_len());
        let mut scratch = vec![Default::default(); scratch_len];
        let step = block.len() - 2 * self.reach;
        for (index, output) in filtered.chunks_mut(step).enumerate() {
            let input = &extended[index * step..][..output.len() + 2 * self.reach];
            block[..input.len()].copy_from_slice(input);
            block[input.len()..].fill(0.0);
            self.forward
                .process_with_scratch(&mut block, &mut spectrum, &mut scratch)
                .expect("buffers made for this plan");
            spectrum.iter_mut().zip(&self.response).for_each(|(bin, gain)| *bin *= gain);
            spectrum[0].im = 0.0;
            spectrum[block.len() / 2].im = 0.0;
            self.inverse
                .process_with_scratch(&mut spectrum, &mut block, &mut scratch)
                .expect("real values at 0 Hz and Nyquist");
            output.copy_from_slice(&block[self.reach..][..output.len()]);
        }
    }
}

/// The squared gain of a filter at the bins of a transform that is at least as long.
pub(super) fn squared_gain(
    taps: &[f64],
    forward: &dyn RealToComplex<f64>,
) -> impl Iterator<Item = f64> + use<> {
    let (mut padded, mut spectrum) = (forward.make_input_vec(), forward.make_output_vec());
    padded[..taps.len()].copy_from_slice(taps);
    forward.process(&mut padded, &mut spectrum).expect("buffers made for this plan");
    spectrum.into_iter().map(|bin| bin.norm_sqr())
}

/// The next of 8, 10 or 12 times a power of two: fast to transform, and few enough to cache.
pub(crate) fn fast_length(at_least: usize) -> usize {
    let power = at_least.next_power_of_two().max(16);
    [power / 8 * 5, power / 8 * 6].into_iter().find(|&len| len >= at_least).unwrap_or(power)
}

/// Copies `signal` to `extended[start..]`, and fills the rest by odd reflection about its first and
/// last samples, reflecting again where it is too short. A single sample is repeated.
pub(crate) fn extend_oddly(signal: ArrayView1<'_, f64>, start: usize, extended: &mut [f64]) {
    let last = start + signal.len() - 1;
    ArrayViewMut1::from(&mut extended[start..=last]).assign(&signal);
    if last == start {
        return extended.fill(signal[0]);
    }
    // Two reflections make a shift: the extension repeats with this period and rise.
    let (span, rise) = (last - start, 2.0 * (extended[last] - extended[start]));
    for index in last + 1..extended.len() {
        extended[index] = match index - last {
            distance if distance <= span => 2.0 * extended[last] - extended[last - distance],
            _ => extended[index - 2 * span] + rise,
        };
    }
    for index in (0..start).rev() {
        extended[index] = match start - index {
            distance if distance <= span => 2.0 * extended[start] - extended[start + distance],
            _ => extended[index + 2 * span] - rise,
        };
    }
}
