//! Upsampling, low-pass filtering and downsampling in one step.

use std::f64::consts::PI;

use ndarray::{ArrayView1, ArrayViewMut1, s};
use workmem_core::work;

pub(super) const ZERO_CROSSINGS: usize = 10;
const KAISER_BETA: f64 = 5.0;
/// The input and output samples of one task, few enough to stay in the cache.
const BLOCK: usize = 16_384;

pub(super) struct Polyphase {
    up: usize,
    down: usize,
    /// Half the filter's length, at the upsampled rate.
    reach: usize,
    /// Branch `p` holds taps `p`, `p + up`, ... in reverse. None is padded, which would widen gaps.
    branches: Vec<Vec<f64>>,
}

impl Polyphase {
    pub(super) fn new(up: usize, down: usize) -> Self {
        let reach = ZERO_CROSSINGS * up.max(down);
        let tap = |index: usize| kernel(index.abs_diff(reach) as f64 / reach as f64);
        let taps: Vec<f64> = (0..=2 * reach).map(tap).collect();
        let scale = up as f64 / taps.iter().sum::<f64>();
        let branch =
            |phase: usize| taps[phase..].iter().step_by(up).rev().map(|tap| tap * scale).collect();
        Self { up, down, reach, branches: (0..up).map(branch).collect() }
    }

    /// Resamples `signal - level`, taken as zero beyond its ends, and adds `level` back.
    pub(super) fn apply(&self, signal: ArrayView1<'_, f64>, level: f64, output: &mut [f64]) {
        let block = (BLOCK * self.up / self.up.max(self.down)).max(64);
        let history = self.branches[0].len();
        work::for_each_chunk(output, block, Vec::new, |input, index, output| {
            let position = index * block * self.down + self.reach;
            let newest = position / self.up;
            let end = (position + (output.len() - 1) * self.down) / self.up + 1;
            // The first output's newest sample goes to `input[history - 1]`.
            input.clear();
            input.resize(history + end - newest - 1, 0.0);
            let start = (newest + 1).saturating_sub(history);
            let known = signal.slice(s![start..end.min(signal.len())]);
            ArrayViewMut1::from(&mut input[history + start - newest - 1..][..known.len()])
                .zip_mut_with(&known, |shifted, value| *shifted = value - level);
            convolve(self, input, position % self.up, level, output);
        });
    }
}

/// The filter's shape, at a `position` from 0 at its middle to 1 at its end.
pub(super) fn kernel(position: f64) -> f64 {
    let angle = PI * ZERO_CROSSINGS as f64 * position;
    let sinc = if position == 0.0 { 1.0 } else { angle.sin() / angle };
    sinc * bessel_i0(KAISER_BETA * (1.0 - position * position).sqrt())
}

workmem_core::dispatched! {
    fn convolve(filter: &Polyphase, input: &[f64], phase: usize, level: f64, output: &mut [f64]) {
        let mut phase = phase;
        let (stride, remainder) = (filter.down / filter.up, filter.down % filter.up);
        let mut end = filter.branches[0].len();
        for value in output {
            let taps = &filter.branches[phase];
            *value = level + dot(taps, &input[end - taps.len()..end]);
            (end, phase) = (end + stride, phase + remainder);
            if phase >= filter.up {
                (end, phase) = (end + 1, phase - filter.up);
            }
        }
    }
}

#[inline(always)]
pub(super) fn dot(taps: &[f64], samples: &[f64]) -> f64 {
    let ((taps, last_taps), (samples, last_samples)) =
        (taps.as_chunks::<16>(), samples.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (taps, samples) in taps.iter().zip(samples) {
        sums = std::array::from_fn(|lane| sums[lane] + taps[lane] * samples[lane]);
    }
    let rest: f64 = last_taps.iter().zip(last_samples).map(|(tap, sample)| tap * sample).sum();
    sums.iter().sum::<f64>() + rest
}

/// The power series, which 20 terms exhaust up to [`KAISER_BETA`].
fn bessel_i0(x: f64) -> f64 {
    (1..=20).rev().fold(1.0, |tail, k| 1.0 + tail * (x / f64::from(2 * k)).powi(2))
}
