//! Real FFTs of several signals at once, one in each SIMD lane.
//!
//! RustFFT vectorises within one signal, which costs shuffles and stops at 256 bits. Across signals
//! every step is plain arithmetic on whole registers.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};
use num_complex::Complex64;

use super::butterfly::transform;
use crate::lanes::{ComplexLanes, RealLanes, Vector};
use crate::point::{Point, parts};

/// Longer signals do not fit in the cache side by side.
const LONGEST: usize = 1 << 14;
/// Blocks of up to this many points stay in the first-level cache through their remaining passes.
const CACHED: usize = 256;

/// The forward transform of one even length whose only prime factors are 2, 3 and 5.
#[derive(Debug)]
pub(crate) struct LaneFft {
    passes: Vec<Pass>,
    /// For each bin up to Nyquist, where the passes leave it, and its rotation for the odd samples.
    bins: Vec<(usize, Complex64)>,
}

/// One decimation in frequency, which splits each block of `len` points into `radix` blocks.
#[derive(Debug)]
struct Pass {
    len: usize,
    radix: usize,
    twiddles: Vec<Complex64>,
}

impl LaneFft {
    /// `None` for a length that does not suit.
    pub(crate) fn new(len: usize) -> Option<Self> {
        if !len.is_multiple_of(2) || !(4..=LONGEST).contains(&len) {
            return None;
        }
        let turn = |steps: usize, of: usize| Complex64::cis(-TAU * steps as f64 / of as f64);
        let (mut passes, mut block) = (Vec::new(), len / 2);
        while block > 1 {
            // One last pass of 8 points replaces two. Earlier ones would run out of registers.
            let smaller = [5, 3, 4, 2].into_iter().find(|radix| block % radix == 0)?;
            let radix = if block == 8 { block } else { smaller };
            let twiddles =
                (0..block).map(|index| turn(index / radix * (index % radix), block)).collect();
            passes.push(Pass { len: block, radix, twiddles });
            block /= radix;
        }
        let position = |bin: usize| {
            let step = |(position, rest), pass: &Pass| {
                (position + rest % pass.radix * (pass.len / pass.radix), rest / pass.radix)
            };
            passes.iter().fold((0, bin), step).0
        };
        let bins = (0..=len / 2).map(|bin| (position(bin), turn(bin, len))).collect();
        Some(Self { passes, bins })
    }

    /// Transforms `samples` times `taper`, padded with zeros. The even samples are in the real parts
    /// and the odd ones in the imaginary parts, so `packed` has half as many points as the length.
    /// [`bin`](Self::bin) reads the result from it.
    pub(crate) fn run(&self, samples: &[ComplexLanes], taper: &[f64], packed: &mut [ComplexLanes]) {
        let (level, (first, rest)) = (Level::new(), self.passes.split_first().expect("a pass"));
        let (pairs, unpaired) = taper.as_chunks::<2>();
        let last = [unpaired.first().copied().unwrap_or(0.0), 0.0];
        // The first pass tapers as it reads, which saves a trip through the cache.
        dispatch!(level, simd => first.run(simd, packed, #[inline(always)] |_, index, part| {
            let Some(point) = samples.get(index) else { return Point::zero(simd) };
            let Point { re, im } = Point::load(simd, point, part);
            let [even, odd] = *pairs.get(index).unwrap_or(&last);
            Point { re: re * even, im: im * odd }
        }));
        first.hand_on(level, rest, packed);
    }

    /// Where [`run`](Self::run) leaves a bin of the complex transform of its points.
    #[inline(always)]
    pub(super) fn position(&self, bin: usize) -> usize {
        self.bins[bin].0
    }

    /// One unscaled coefficient, from 0 Hz to Nyquist.
    #[inline(always)]
    pub(crate) fn bin<S: Simd>(
        &self,
        simd: S,
        transformed: &[ComplexLanes],
        bin: usize,
    ) -> Vector<S> {
        let ((position, rotation), (mirror, _)) =
            (self.bins[bin], self.bins[self.bins.len() - 1 - bin]);
        let (direct, mirrored) =
            (transformed[position].vector(simd), transformed[mirror].vector(simd).conj());
        (direct + mirrored + (direct - mirrored).times_minus_i() * rotation) * 0.5
    }

    /// Adds four times each squared coefficient in `band` to `powers`, which runs from 0 Hz to
    /// Nyquist. Bins that mirror each other share their work, so some outside the band change too.
    pub(crate) fn add_powers(
        &self,
        transformed: &[ComplexLanes],
        band: Range<usize>,
        powers: &mut [RealLanes],
    ) {
        let nyquist = self.bins.len() - 1;
        let mirrors = nyquist + 1 - band.end..nyquist + 1 - band.start;
        let lower = band.start.min(mirrors.start)..band.end.min(mirrors.end).min(nyquist / 2 + 1);
        dispatch!(Level::new(), simd => for bin in lower {
            let ((position, rotation), (mirror, _)) = (self.bins[bin], self.bins[nyquist - bin]);
            let (direct, mirrored) = (&transformed[position], &transformed[mirror]);
            for part in parts(simd) {
                let direct = Point::load(simd, direct, &part);
                let mirrored = Point::load(simd, mirrored, &part).conj();
                let (even, odd) = (direct + mirrored, (direct - mirrored).times_minus_i() * rotation);
                (even + odd).add_square(simd, &mut powers[bin], &part);
                if 2 * bin < nyquist {
                    (even - odd).add_square(simd, &mut powers[nyquist - bin], &part);
                }
            }
        });
    }
}

impl Pass {
    /// `read(block, index, part)` gives the input.
    #[inline(always)]
    fn run<S: Simd>(
        &self,
        simd: S,
        data: &mut [ComplexLanes],
        read: impl Fn(&[ComplexLanes], usize, &Range<usize>) -> Point<S>,
    ) {
        // An aligned local aligns the whole frame. Otherwise a spilled register may straddle two
        // pages, which costs a tenth of the transform's time.
        std::hint::black_box(&RealLanes::default());
        match self.radix {
            2 => butterflies::<2, _>(simd, self, data, read),
            3 => butterflies::<3, _>(simd, self, data, read),
            4 => butterflies::<4, _>(simd, self, data, read),
            5 => butterflies::<5, _>(simd, self, data, read),
            _ => butterflies::<8, _>(simd, self, data, read),
        }
    }

    /// Takes this pass's output through the `later` ones.
    fn hand_on(&self, level: Level, later: &[Self], data: &mut [ComplexLanes]) {
        let Some((next, rest)) = later.split_first() else { return };
        let len = if self.len > CACHED { next.len } else { data.len() };
        for data in data.chunks_mut(len) {
            dispatch!(level, simd => next.run(simd, data, #[inline(always)] |block, index, part| {
                Point::load(simd, &block[index], part)
            }));
            next.hand_on(level, rest, data);
        }
    }
}

#[inline(always)]
fn butterflies<const RADIX: usize, S: Simd>(
    simd: S,
    pass: &Pass,
    data: &mut [ComplexLanes],
    read: impl Fn(&[ComplexLanes], usize, &Range<usize>) -> Point<S>,
) {
    let (stride, twiddles) = (pass.len / RADIX, pass.twiddles.as_chunks::<RADIX>().0);
    for block in data.chunks_exact_mut(pass.len) {
        for (offset, twiddles) in twiddles.iter().enumerate() {
            for part in parts(simd) {
                let mut points = [Point::zero(simd); RADIX];
                for (index, point) in points.iter_mut().enumerate() {
                    *point = read(block, offset + index * stride, &part);
                }
                transform(&mut points);
                points[0].store(&mut block[offset], &part);
                for index in 1..RADIX {
                    let turned =
                        if offset == 0 { points[index] } else { points[index] * twiddles[index] };
                    turned.store(&mut block[offset + index * stride], &part);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use workmem_core::Seed;

    use super::*;

    #[test]
    fn powers_match_the_plain_sum_in_every_band() {
        let mut random = Seed::new(1).stream(0);
        for (len, samples) in [(4, 4), (6, 5), (16, 16), (30, 30), (40, 23), (64, 64), (80, 71)] {
            let signal: Vec<_> = (0..len).map(|_| random.normal()).collect();
            let taper: Vec<_> = (0..samples).map(|_| random.uniform()).collect();
            let pack = |pair: &[f64]| ComplexLanes::load(&[Complex64::new(pair[0], pair[1])]);
            let points: Vec<_> = signal.chunks(2).map(pack).collect();
            let (fft, mut packed) = (LaneFft::new(len).unwrap(), points.clone());
            fft.run(&points[..taper.len().div_ceil(2)], &taper, &mut packed);
            for band in (0..=len / 2).flat_map(|low| (low..=len / 2).map(move |top| low..top + 1)) {
                let mut powers = vec![RealLanes::default(); len / 2 + 1];
                fft.add_powers(&packed, band.clone(), &mut powers);
                for bin in band {
                    let turn = |at: usize| Complex64::cis(-TAU * (at * bin) as f64 / len as f64);
                    let sum: Complex64 =
                        (0..samples).map(|at| signal[at] * taper[at] * turn(at)).sum();
                    assert!(
                        abs_diff_eq!(powers[bin].0[0] / 4.0, sum.norm_sqr(), epsilon = 1e-11),
                        "{len}, {bin}"
                    );
                }
            }
        }
    }
}
