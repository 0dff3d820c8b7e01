//! Whether two recordings hold the same noise, as only versions of one recording do.
//!
//! A filter, a gain or another rate leaves the phases of two versions locked at each frequency. An evoked
//! response cancels between trials of one class. Mains and drift lock too, but also when one recording is
//! delayed, and at few frequencies.

use std::f64::consts::TAU;

use workmem_core::ndarray::{Array3, ArrayView2, s};
use workmem_core::num_complex::Complex64;

const SEGMENTS: usize = 4;
/// Every second bin of a segment, so that a Hann window leaves them nearly independent.
const FREQUENCIES: usize = 11;
const FEWEST_LOCKED: usize = 4;
/// Chance passes this Rayleigh statistic once in a thousand times.
const RAYLEIGH: f64 = 7.0;
/// The squared phase locking must also exceed that with a delay by this much.
const MARGIN: f64 = 0.4;
/// With fewer, one channel that records the stimulus would be in most differences.
const FEWEST_FOR_DIFFERENCES: usize = 5;

/// One trial's Fourier coefficients: channels × frequencies × segments. Those not measured are NaN.
pub(super) struct Print(Array3<Complex64>);

/// A length of which a trial of `seconds` holds two segments, if it is not too short for any band.
pub(super) fn segment_for(seconds: f64) -> f64 {
    [0.5, 0.25].into_iter().find(|own| 2.0 * own <= seconds + 1e-6).unwrap_or(0.125)
}

impl Print {
    /// Of the `rows` of `data`, between two times that count from its first sample.
    pub(super) fn new(
        (data, rate): (ArrayView2<'_, f64>, f64),
        rows: &[usize],
        [start, end]: [f64; 2],
        seconds: f64,
    ) -> Self {
        let mut values = Array3::from_elem((rows.len(), FREQUENCIES, SEGMENTS), f64::NAN.into());
        let length = (seconds * rate) as usize;
        let wave = |frequency: f64| {
            Vec::from_iter((1..length).map(|at| {
                let window = 1.0 - (TAU * at as f64 / length as f64).cos();
                Complex64::from_polar(window, -TAU * frequency * at as f64 / rate)
            }))
        };
        let frequencies = (1..=FREQUENCIES).map(|bin| 2.0 * bin as f64 / seconds);
        let waves = Vec::from_iter(frequencies.filter(|&own| own < 0.45 * rate).map(wave));
        for segment in 0..SEGMENTS {
            let from = start + segment as f64 * seconds;
            let first = (from * rate).round() as usize;
            if from < 0.0
                || from + seconds > end + 1e-6
                || first > data.ncols().saturating_sub(length)
                || length > data.ncols()
            {
                continue;
            }
            for (channel, &row) in rows.iter().enumerate() {
                // Steps, since an offset or a drift would leak into every frequency.
                let samples = data.slice(s![row, first..first + length]).to_vec();
                for (bin, wave) in waves.iter().enumerate() {
                    let steps = samples.windows(2).map(|two| two[1] - two[0]);
                    values[[channel, bin, segment]] =
                        wave.iter().zip(steps).map(|(own, step)| own * step).sum();
                }
            }
        }
        Self(values)
    }
}

/// `pairs` holds two trials of one class, as the first and as the second recording has them. `channels`
/// holds each shared channel's place in both.
pub(super) fn are_alike(pairs: &[[[&Print; 2]; 2]], channels: &[[usize; 2]]) -> bool {
    let alone =
        |own: &[usize; 2]| is_locked(pairs, |print, side, [bin, at]| print.0[[own[side], bin, at]]);
    // No change of the reference alters these.
    let difference = |two: &[[usize; 2]]| {
        is_locked(pairs, |print, side, [bin, at]| {
            print.0[[two[0][side], bin, at]] - print.0[[two[1][side], bin, at]]
        })
    };
    most(channels.iter().map(alone))
        || channels.len() >= FEWEST_FOR_DIFFERENCES && most(channels.windows(2).map(difference))
}

/// It stops once the answer is no, as it nearly always is.
fn most(answers: impl ExactSizeIterator<Item = bool>) -> bool {
    let too_many = answers.len().div_ceil(2);
    answers.filter(|own| !own).take(too_many).count() < too_many
}

fn is_locked(
    pairs: &[[[&Print; 2]; 2]],
    value: impl Fn(&Print, usize, [usize; 2]) -> Complex64,
) -> bool {
    let locking = |bin: usize, delay: usize| {
        let (mut sum, mut count) = (Complex64::ZERO, 0.0);
        for pair in pairs {
            let noise = |side: usize, at: usize| {
                value(pair[side][0], side, [bin, at]) - value(pair[side][1], side, [bin, at])
            };
            for at in delay..SEGMENTS {
                let product = noise(0, at) * noise(1, at - delay).conj();
                let phase = product / product.norm_sqr().sqrt();
                if phase.is_finite() {
                    (sum, count) = (sum + phase, count + 1.0);
                }
            }
        }
        (sum.norm_sqr() / (count * count), count)
    };
    let is_shared = |&bin: &usize| {
        let (together, count) = locking(bin, 0);
        count * together > RAYLEIGH && together - locking(bin, 1).0 > MARGIN
    };
    (0..FREQUENCIES).filter(is_shared).count() >= FEWEST_LOCKED
}
