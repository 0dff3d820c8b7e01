//! Convolution with many kernels, at every n-th sample only.
//!
//! Keeping every n-th sample of a signal adds up the n equal parts of its spectrum. So the product
//! of the two spectra is folded as it is formed, and the inverse FFT is n times shorter. No part of
//! the spectrum is neglected.

use std::sync::Arc;

use ndarray::{ArrayView1, aview1};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use workmem_core::work;

use super::fold::{Response, fold_each, interleave};
use super::grid::Steps;
use crate::fft::{Planner, RealFft};
use crate::lanes::{ComplexLanes, LANES, RealLanes};
use crate::{Error, Result};

/// So many kernels share one pass over the signal's spectrum.
const TOGETHER: usize = 8;

/// An impulse response whose tap at half its length, rounded down, has lag 0.
pub(super) type Kernel = Vec<Complex64>;

/// One thread's working memory. It grows to suit any plan.
#[derive(Debug, Default)]
pub(crate) struct Buffers {
    padded: Vec<f64>,
    plain_spectrum: Vec<Complex64>,
    spectrum: Vec<ComplexLanes>,
    folded: Vec<Complex64>,
    series: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

#[derive(Clone)]
pub(super) struct Bank {
    steps: Steps,
    removes_mean: bool,
    groups: Vec<Group>,
}

/// The kernels that share a length of transform.
#[derive(Clone)]
struct Group {
    forward: RealFft,
    inverse: Arc<dyn Fft<f64>>,
    indices: Vec<usize>,
    responses: Vec<Response>,
}

impl Bank {
    /// `kernel` makes each of the kernels, whose numbers of taps are `lengths`.
    pub(super) fn new(
        steps: Steps,
        removes_mean: bool,
        lengths: &[usize],
        kernel: impl Fn(usize) -> Kernel + Sync,
    ) -> Result<Self> {
        // Enough zeros that no wanted sample sees the other end of the signal.
        let unwrapped = |taps: usize| steps.samples + (taps / 2).saturating_sub(steps.first);
        let least = |&taps: &usize| fast_length(unwrapped(taps).div_ceil(steps.stride));
        let needed: Vec<usize> = lengths.iter().map(least).collect();
        let long = needed.iter().copied().max().unwrap_or(LANES);
        let shape = [lengths.len(), long * steps.stride];
        work::ensure_fits::<Complex64>("the spectra of the wavelets or windows", &shape)?;
        let short = second_length(&needed, long).unwrap_or(0);
        let (shorter, longer): (Vec<_>, Vec<_>) =
            (0..needed.len()).partition(|&index| needed[index] <= short);
        let groups = [(long, longer), (short, shorter)]
            .into_iter()
            .filter(|(_, indices)| !indices.is_empty())
            .map(|(folded, indices)| Group::new(folded, steps.stride, indices, &kernel));
        Ok(Self { steps, removes_mean, groups: groups.collect::<Result<_>>()? })
    }

    /// Hands `take` each kernel's index and its output at the wanted samples. Kernels of equal
    /// length come in order.
    pub(super) fn convolve(
        &self,
        signal: ArrayView1<'_, f64>,
        buffers: &mut Buffers,
        mut take: impl FnMut(usize, &[Complex64]),
    ) {
        for group in &self.groups {
            self.load(signal, group, buffers);
            let Buffers { spectrum, folded, series, scratch, .. } = buffers;
            let Group { inverse, indices, responses, .. } = group;
            let folded = aligned(folded, TOGETHER.min(indices.len()) * inverse.len());
            let series = aligned(series, inverse.len());
            let scratch = aligned(scratch, inverse.get_outofplace_scratch_len());
            for (indices, responses) in indices.chunks(TOGETHER).zip(responses.chunks(TOGETHER)) {
                fold_each(spectrum, responses, self.steps.stride, folded);
                for (&index, folded) in indices.iter().zip(folded.chunks_mut(inverse.len())) {
                    inverse.process_outofplace_with_scratch(folded, series, scratch);
                    take(index, &series[..self.steps.count]);
                }
            }
        }
    }

    /// Leaves the signal's spectrum in the buffers, with time 0 at the first wanted sample.
    fn load(&self, signal: ArrayView1<'_, f64>, group: &Group, buffers: &mut Buffers) {
        let Buffers { padded, plain_spectrum, spectrum, scratch, .. } = buffers;
        let len = group.forward.len();
        padded.clear();
        match signal.as_slice() {
            Some(contiguous) => padded.extend_from_slice(contiguous),
            None => padded.extend(signal),
        }
        if self.removes_mean {
            let mean = aview1(padded).sum() / padded.len() as f64;
            padded.iter_mut().for_each(|value| *value -= mean);
        }
        padded.resize(len, 0.0);
        padded.rotate_left(self.steps.first);
        let whole = aligned(plain_spectrum, len);
        let (lower, upper) = whole.split_at_mut(group.forward.bins());
        group.forward.forward(padded, lower, scratch);
        upper.iter_mut().rev().zip(&lower[1..]).for_each(|(mirror, bin)| *mirror = bin.conj());
        interleave(whole, self.steps.stride, spectrum);
    }
}

impl Group {
    /// For an inverse transform of `folded` points, which gives every `stride`th sample.
    fn new(
        folded: usize,
        stride: usize,
        indices: Vec<usize>,
        kernel: &(impl Fn(usize) -> Kernel + Sync),
    ) -> Result<Self> {
        let (len, mut planner) = (folded * stride, FftPlanner::new());
        let whole = planner.plan_fft_forward(len);
        let response = |(spectrum, scratch, lanes): &mut (Vec<_>, Vec<_>, Vec<_>), at: usize| {
            let (taps, spectrum) = (kernel(indices[at]), aligned(spectrum, len));
            spectrum.fill(Complex64::ZERO);
            for (index, tap) in taps.iter().enumerate() {
                spectrum[(len + index - taps.len() / 2) % len] = tap / len as f64;
            }
            whole.process_with_scratch(spectrum, aligned(scratch, whole.get_inplace_scratch_len()));
            interleave(spectrum, stride, lanes);
            let symmetric = taps.iter().zip(taps.iter().rev()).all(|(a, b)| *a == b.conj());
            Ok::<_, Error>(if symmetric && taps.len() % 2 == 1 {
                Response::Real(lanes.iter().map(|lanes| RealLanes(lanes.re)).collect())
            } else {
                Response::Complex(lanes.clone())
            })
        };
        let responses = work::try_map(indices.len(), Default::default, response)?;
        let (forward, inverse) = (Planner::default().fft(len), planner.plan_fft_inverse(folded));
        Ok(Self { forward, inverse, indices, responses })
    }
}

/// The shorter transform that saves the most work for the kernels that need no more, if any repays
/// transforming the signal a second time.
fn second_length(needed: &[usize], long: usize) -> Option<usize> {
    /// Transforming the signal costs about as much as applying this many kernels.
    const SIGNAL_COST: usize = 6;
    let mut sorted = needed.to_vec();
    sorted.sort_unstable();
    let saving = |(before, &short): (usize, &usize)| {
        Some((((before + 1) * (long - short)).checked_sub(SIGNAL_COST * short)?, short))
    };
    sorted.iter().enumerate().filter_map(saving).max().map(|(_, short)| short)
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

/// `len` numbers of the buffer that start on a cache line, so that no vector straddles two.
fn aligned(buffer: &mut Vec<Complex64>, len: usize) -> &mut [Complex64] {
    const PER_LINE: usize = 4;
    buffer.resize(buffer.len().max(len + PER_LINE), Complex64::ZERO);
    let skipped = buffer.as_ptr().align_offset(PER_LINE * size_of::<Complex64>()).min(PER_LINE);
    &mut buffer[skipped..skipped + len]
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use workmem_core::Seed;

    use super::super::Morlet;
    use super::*;

    #[test]
    fn both_lengths_of_transform_match_the_direct_sum() -> Result<()> {
        let mut random = Seed::new(1).stream(0);
        let signal = Array1::from_shape_simple_fn(900, || random.normal());
        let steps = Morlet::new([100.0], 3.0)?.with_step(0.003)?.plan(900, 1000.0)?.steps;
        let lengths: Vec<_> =
            (0..30).map(|index| if index % 11 == 4 { 899 } else { 5 + index }).collect();
        // Odd lengths give kernels with conjugate symmetry, and even ones do not.
        let kernel = |index: usize| -> Kernel {
            let lag = |tap: usize| tap as f64 - (lengths[index] / 2) as f64;
            (0..lengths[index]).map(|tap| Complex64::cis(0.1 * index as f64 * lag(tap))).collect()
        };
        let bank = Bank::new(steps, false, &lengths, kernel)?;
        assert_eq!(bank.groups.len(), 2);
        let mut seen = Vec::new();
        bank.convolve(signal.view(), &mut Buffers::default(), |index, series| {
            seen.push(index);
            let taps = kernel(index);
            for (step, value) in series.iter().enumerate() {
                let sample = |tap: usize| {
                    signal.get((steps.sample(step) + taps.len() / 2).checked_sub(tap)?).copied()
                };
                let term = |tap: usize| taps[tap] * sample(tap).unwrap_or(0.0);
                let sum: Complex64 = (0..taps.len()).map(term).sum();
                assert!((value - sum).norm() < 1e-11, "{index}, {step}");
            }
        });
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..lengths.len()));
        Ok(())
    }
}
