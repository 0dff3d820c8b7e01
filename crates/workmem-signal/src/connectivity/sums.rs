//! Sums of products of coefficients over observations, for chosen pairs of channels.
//!
//! Observations arrive a block at a time, so memory does not grow with their number. The lanes run
//! over cells (frequencies, or times and frequencies), so each sum keeps the observations' order.

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use ndarray::{ArrayView3, aview1};
use num_complex::Complex64;
use workmem_core::{Counter, work};

use crate::Result;
use crate::lanes::{ComplexLanes, LANES, Lanes, Vector};
use crate::prewhitening::Pass;
use crate::spectral::{BatchBuffers, Buffers, Segment, SpectralPlan};

/// The coefficients of a few observations, as channels × runs of cells × observations × tapers.
pub(crate) struct Block {
    values: Vec<ComplexLanes>,
    runs: usize,
    observations: usize,
    tapers: usize,
}

impl Block {
    /// Enough observations to repay loading the sums, and few enough to stay in the cache.
    fn capacity(channels: usize, cells: usize, tapers: usize) -> usize {
        const BYTES: usize = 4 << 20;
        let fitting = (BYTES / (channels * cells * tapers * size_of::<Complex64>())).clamp(1, 32);
        if fitting > LANES { fitting / LANES * LANES } else { fitting }
    }

    /// Calls `consume` with the coefficients of `segments`, a block at a time.
    pub(crate) fn stream(
        plan: &SpectralPlan,
        data: ArrayView3<'_, f64>,
        segments: &[Segment],
        pass: Option<Pass<'_>>,
        counter: Option<&Counter<'_>>,
        mut consume: impl FnMut(&Self),
    ) -> Result<()> {
        let (channels, cells, tapers) = (data.dim().1, plan.bins().len(), plan.taper_count());
        work::ensure_fits::<Complex64>("one segment's coefficients", &[channels, cells, tapers])?;
        let mut block =
            Self { values: Vec::new(), runs: cells.div_ceil(LANES), observations: 0, tapers };
        let capacity = Self::capacity(channels, cells, tapers);
        let in_lanes = plan.batches() && 2 * segments.len().min(capacity) >= LANES;
        for batch in segments.chunks(capacity) {
            block.observations = batch.len();
            let run_len = batch.len() * tapers;
            block.values.resize(channels * block.runs * run_len, ComplexLanes::default());
            let buffers = <(Buffers, BatchBuffers, Vec<Vec<f64>>, Vec<f64>)>::default;
            work::for_each_chunk(
                &mut block.values,
                block.runs * run_len,
                buffers,
                |(single, many, filtered, scratch), channel, values| {
                    let raw = |at: usize| plan.samples_of(data, batch[at], channel);
                    if let Some(pass) = pass {
                        filtered.resize(batch.len(), Vec::new());
                        for (at, out) in filtered.iter_mut().enumerate() {
                            pass.apply(channel, raw(at), out, scratch);
                        }
                    }
                    let samples = |at: usize| match pass {
                        Some(_) => aview1(&filtered[at]),
                        None => raw(at).reborrow(),
                    };
                    if in_lanes {
                        for first in (0..batch.len()).step_by(LANES) {
                            let group = first..batch.len().min(first + LANES);
                            plan.transform_batch(
                                group.clone().map(samples),
                                many,
                                |taper, bins| {
                                    let values = &mut values[first * tapers + taper..];
                                    transpose(bins, group.len(), values, [run_len, tapers]);
                                },
                            );
                        }
                        return;
                    }
                    for observation in 0..batch.len() {
                        plan.transform(samples(observation), single, |taper, bins| {
                            scatter(bins, &mut values[observation * tapers + taper..], run_len);
                        });
                    }
                },
            );
            consume(&block);
            counter.map_or(Ok(()), |counter| counter.advance(batch.len()))?;
        }
        Ok(())
    }

    /// As [`stream`](Self::stream), for any transform: `fill(scratch, channel, observation, out)`
    /// writes tapers × cells.
    pub(crate) fn stream_from<S: Default>(
        [channels, observations, tapers, cells]: [usize; 4],
        fill: impl Fn(&mut S, usize, usize, &mut [Complex64]) + Sync,
        mut consume: impl FnMut(&Self) -> Result<()>,
    ) -> Result<()> {
        work::ensure_fits::<Complex64>("one trial's coefficients", &[2, channels, cells, tapers])?;
        let mut block =
            Self { values: Vec::new(), runs: cells.div_ceil(LANES), observations: 0, tapers };
        let capacity = Self::capacity(channels, cells, tapers);
        for first in (0..observations).step_by(capacity) {
            let count = capacity.min(observations - first);
            let run_len = count * tapers;
            block.observations = count;
            block.values.resize(channels * block.runs * run_len, ComplexLanes::default());
            work::for_each_chunk(
                &mut block.values,
                block.runs * run_len,
                || (S::default(), vec![Complex64::ZERO; tapers * cells]),
                |(scratch, out), channel, values| {
                    for observation in 0..count {
                        fill(scratch, channel, first + observation, out);
                        for (taper, cells) in out.chunks(cells).enumerate() {
                            scatter(cells, &mut values[observation * tapers + taper..], run_len);
                        }
                    }
                },
            );
            consume(&block)?;
        }
        Ok(())
    }

    pub(crate) fn observations(&self) -> usize {
        self.observations
    }

    fn run(&self, channel: usize, run: usize) -> &[ComplexLanes] {
        let len = self.observations * self.tapers;
        &self.values[(channel * self.runs + run) * len..][..len]
    }
}

/// For each pair and cell, a few sums over observations, stored as runs of cells × pairs × sums.
pub(crate) struct Sums<'a> {
    pairs: &'a [[usize; 2]],
    width: usize,
    values: Vec<Lanes>,
}

impl<'a> Sums<'a> {
    pub(crate) fn new(pairs: &'a [[usize; 2]], cells: usize, width: usize) -> Result<Self> {
        let shape = [cells.div_ceil(LANES), pairs.len(), width];
        work::ensure_fits::<Lanes>("the sums over all pairs of channels", &shape)?;
        Ok(Self { pairs, width, values: vec![[0.0; LANES]; shape.iter().product()] })
    }

    /// Adds `terms` of each observation's cross-spectrum, the first channel times the conjugate of
    /// the second, summed over tapers. `N` is the width given to `new`.
    pub(crate) fn add<const N: usize>(
        &mut self,
        block: &Block,
        terms: impl Fn(Complex64) -> [f64; N] + Sync,
    ) {
        let pairs = self.pairs;
        work::for_each_chunk(
            &mut self.values,
            pairs.len() * N,
            || (),
            |(), run, sums| {
                dispatch!(Level::new(), simd => add_run(simd, block, run, pairs, sums.as_chunks_mut::<N>().0, &terms));
            },
        );
    }

    #[inline]
    pub(crate) fn get(&self, pair: usize, cell: usize, term: usize) -> f64 {
        self.values[(cell / LANES * self.pairs.len() + pair) * self.width + term][cell % LANES]
    }

    /// The first two sums, as a complex number.
    #[inline]
    pub(crate) fn complex(&self, pair: usize, cell: usize) -> Complex64 {
        Complex64::new(self.get(pair, cell, 0), self.get(pair, cell, 1))
    }
}

#[inline(always)]
fn cross<S: Simd>(simd: S, first: &ComplexLanes, second: &ComplexLanes) -> Vector<S> {
    let (a, b) = (first.vector(simd), second.vector(simd));
    // The imaginary part is not fused, so that it is exactly 0 between a signal and itself.
    Vector { re: a.re.mul_add(b.re, a.im * b.im), im: a.im * b.re - a.re * b.im }
}

#[inline(always)]
fn add_terms<const N: usize>(
    sums: &mut [Lanes; N],
    cross: &ComplexLanes,
    terms: &impl Fn(Complex64) -> [f64; N],
) {
    for lane in 0..LANES {
        let terms = terms(Complex64::new(cross.re[lane], cross.im[lane]));
        sums.iter_mut().zip(terms).for_each(|(sum, term)| sum[lane] += term);
    }
}

workmem_core::dispatched! {
    /// From lanes of observations to lanes of cells. `strides` are those of runs and observations.
    fn transpose(bins: &[ComplexLanes], observations: usize, values: &mut [ComplexLanes], strides: [usize; 2]) {
        for (run, bins) in bins.chunks(LANES).enumerate() {
            for lane in 0..observations.min(LANES) {
                let cells = &mut values[run * strides[0] + lane * strides[1]];
                for (cell, bin) in bins.iter().enumerate() {
                    (cells.re[cell], cells.im[cell]) = (bin.re[lane], bin.im[lane]);
                }
            }
        }
    }

    fn scatter(bins: &[Complex64], values: &mut [ComplexLanes], stride: usize) {
        let (runs, rest) = bins.as_chunks::<LANES>();
        for (index, run) in runs.iter().enumerate() {
            values[index * stride] = ComplexLanes::load(run);
        }
        if !rest.is_empty() {
            values[runs.len() * stride] = ComplexLanes::load(rest);
        }
    }
}

#[inline(always)]
fn add_run<S: Simd, const N: usize, T: Fn(Complex64) -> [f64; N]>(
    simd: S,
    block: &Block,
    run: usize,
    pairs: &[[usize; 2]],
    sums: &mut [[Lanes; N]],
    terms: &T,
) {
    for (&[first, second], stored) in pairs.iter().zip(sums) {
        let (first, second) = (block.run(first, run), block.run(second, run));
        let mut sums = *stored;
        if block.tapers == 1 {
            for (first, second) in first.iter().zip(second) {
                add_terms(&mut sums, &cross(simd, first, second).lanes(), terms);
            }
        } else {
            for (first, second) in first.chunks(block.tapers).zip(second.chunks(block.tapers)) {
                let mut total = ComplexLanes::default().vector(simd);
                for (first, second) in first.iter().zip(second) {
                    total = total + cross(simd, first, second);
                }
                add_terms(&mut sums, &total.lanes(), terms);
            }
        }
        *stored = sums;
    }
}
