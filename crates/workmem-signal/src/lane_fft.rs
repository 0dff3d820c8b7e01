//! Real FFTs of several signals at once, one in each SIMD lane.
//!
//! RustFFT vectorises within one signal, which costs shuffles and stops at 256 bits. Across signals
//! every step is plain arithmetic on whole registers.

use std::f64::consts::TAU;

use fearless_simd::{Level, Simd, dispatch};
use num_complex::Complex64;

use crate::lanes::{ComplexLanes, Vector};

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
            let radix = [5, 4, 3, 2].into_iter().find(|radix| block % radix == 0)?;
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

    /// Transforms half as many points as the length, with the even samples in their real parts and
    /// the odd ones in their imaginary parts. [`bin`](Self::bin) reads the result.
    pub(crate) fn run(&self, packed: &mut [ComplexLanes]) {
        run_passes(Level::new(), &self.passes, packed);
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
}

fn run_passes(level: Level, passes: &[Pass], data: &mut [ComplexLanes]) {
    let Some((pass, rest)) = passes.split_first() else { return };
    dispatch!(level, simd => match pass.radix {
        2 => butterflies::<2, _>(simd, pass, data),
        3 => butterflies::<3, _>(simd, pass, data),
        4 => butterflies::<4, _>(simd, pass, data),
        _ => butterflies::<5, _>(simd, pass, data),
    });
    let block = if pass.len > CACHED { pass.len / pass.radix } else { data.len() };
    data.chunks_mut(block).for_each(|block| run_passes(level, rest, block));
}

#[inline(always)]
fn butterflies<const RADIX: usize, S: Simd>(simd: S, pass: &Pass, data: &mut [ComplexLanes]) {
    let (stride, twiddles) = (pass.len / RADIX, pass.twiddles.as_chunks::<RADIX>().0);
    for block in data.chunks_exact_mut(pass.len) {
        for (offset, twiddles) in twiddles.iter().enumerate() {
            let mut points = [block[offset].vector(simd); RADIX];
            for index in 1..RADIX {
                points[index] = block[offset + index * stride].vector(simd);
            }
            transform(&mut points);
            block[offset] = points[0].lanes();
            for index in 1..RADIX {
                let turned =
                    if offset == 0 { points[index] } else { points[index] * twiddles[index] };
                block[offset + index * stride] = turned.lanes();
            }
        }
    }
}

/// The Fourier transform of 2 to 5 points.
#[inline(always)]
fn transform<S: Simd>(points: &mut [Vector<S>]) {
    match *points {
        [a, b] => points.copy_from_slice(&[a + b, a - b]),
        [a, b, c] => {
            let (even, odd) = (a - (b + c) * 0.5, (b - c).times_minus_i() * 0.75_f64.sqrt());
            points.copy_from_slice(&[a + (b + c), even + odd, even - odd]);
        }
        [a, b, c, d] => {
            let (sum, odd) = (b + d, (b - d).times_minus_i());
            points.copy_from_slice(&[a + c + sum, a - c + odd, a + c - sum, a - c - odd]);
        }
        [a, b, c, d, e] => {
            let ((sin1, cos1), (sin2, cos2)) = ((TAU / 5.0).sin_cos(), (2.0 * TAU / 5.0).sin_cos());
            let (outer, inner) = (b + e, c + d);
            let (outer_turned, inner_turned) = ((b - e).times_minus_i(), (c - d).times_minus_i());
            let (even1, odd1) =
                (a + outer * cos1 + inner * cos2, outer_turned * sin1 + inner_turned * sin2);
            let (even2, odd2) =
                (a + outer * cos2 + inner * cos1, outer_turned * sin2 - inner_turned * sin1);
            points.copy_from_slice(&[
                a + outer + inner,
                even1 + odd1,
                even2 + odd2,
                even2 - odd2,
                even1 - odd1,
            ]);
        }
        _ => unreachable!("a radix from 2 to 5"),
    }
}
