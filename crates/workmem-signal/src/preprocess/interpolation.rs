//! The polyphase filter for rates that are in no ratio of small whole numbers.

use ndarray::{ArrayView1, s};
use workmem_core::work;

use super::polyphase::{ZERO_CROSSINGS, dot, kernel};

/// Branches per sample of the lower rate. Blending two neighbours is then right to 1e-5.
const BRANCHES: f64 = 512.0;

pub(super) struct Interpolation {
    /// Input samples per output sample.
    step: f64,
    /// The filters for evenly spaced times from one input sample to the next, both included.
    branches: Vec<Vec<f64>>,
}

impl Interpolation {
    pub(super) fn new(step: f64) -> Self {
        let reach = ZERO_CROSSINGS as f64 * step.max(1.0);
        let (half, count) = (reach.ceil(), (BRANCHES / step.max(1.0)).ceil());
        let branch = |index: usize| {
            let distance = |tap: usize| (tap as f64 + 1.0 - half - index as f64 / count).abs();
            let tap = |tap| if distance(tap) < reach { kernel(distance(tap) / reach) } else { 0.0 };
            let taps: Vec<f64> = (0..2 * half as usize).map(tap).collect();
            let sum: f64 = taps.iter().sum();
            taps.into_iter().map(|tap| tap / sum).collect()
        };
        Self { step, branches: (0..=count as usize).map(branch).collect() }
    }

    /// Resamples `signal - level`, taken as zero beyond its ends, and adds `level` back.
    pub(super) fn apply(&self, signal: ArrayView1<'_, f64>, level: f64, output: &mut [f64]) {
        let (block, taps) = ((16_384.0 / self.step.max(1.0)) as usize + 64, self.branches[0].len());
        work::for_each_chunk(output, block, Vec::new, |input, index, output| {
            let sample = |output: usize| (output as f64 * self.step) as usize;
            let (first, last) = (sample(index * block), sample(index * block + output.len() - 1));
            // `input` starts with the first output's first tap, which may lie before the signal.
            let start = (first + 1).saturating_sub(taps / 2);
            input.clear();
            input.resize(start + taps / 2 - first - 1, 0.0);
            let known = signal.slice(s![start..signal.len().min(last + taps / 2 + 1)]);
            input.extend(known.iter().map(|value| value - level));
            input.resize(last - first + taps, 0.0);
            blend(self, input, index * block, level, output);
        });
    }
}

workmem_core::dispatched! {
    fn blend(filter: &Interpolation, input: &[f64], first: usize, level: f64, output: &mut [f64]) {
        let origin = (first as f64 * filter.step) as usize;
        let (taps, count) = (filter.branches[0].len(), filter.branches.len() - 1);
        for (index, value) in output.iter_mut().enumerate() {
            let position = (first + index) as f64 * filter.step;
            let samples = &input[position as usize - origin..][..taps];
            let phase = position.fract() * count as f64;
            let branch = (phase as usize).min(count - 1);
            let early = dot(&filter.branches[branch], samples);
            let late = dot(&filter.branches[branch + 1], samples);
            *value = level + early + (phase - branch as f64) * (late - early);
        }
    }
}
