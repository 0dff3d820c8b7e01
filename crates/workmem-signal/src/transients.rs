//! Mutes what a splice, a dropout or a filter's ringing becomes once it is prewhitened.
//!
//! Prewhitening raises a stop band by many orders of magnitude, and with it any kink in the signal.
//! One kink would then outweigh a whole recording. Ripples and spikes stand out as much, but they are
//! signal, so only what lies in a stop band is muted.

use std::f64::consts::{PI, TAU};

use ndarray::{ArrayView1, aview1};

use crate::Warning;
use crate::lattice::{Lattice, centered};
use crate::median::median;

/// A transient is at least this many times the expected power at its peak: 10 standard deviations.
const PEAK: f64 = 100.0;
/// It also raises the power of its whole stretch by this factor.
const STRETCH: f64 = 3.0;
/// Then each block that has this many times the expected power is part of it.
const BLOCK: f64 = 4.0;
const SHORTEST_BLOCK: usize = 8;
/// A stretch that rings throughout counts for no more than this many others.
const MOST_WEIGHT: f64 = 10.0;
/// The fall in power within an octave that only a filter gives: 27 dB.
const FALL: f64 = 500.0;
/// The frequencies at which a stop band is sought, in steps of an eighth of an octave from Nyquist.
const STEPS_PER_OCTAVE: usize = 8;
const OCTAVES: usize = 10;

/// A channel's typical variance before and after its filter.
pub(crate) struct Usual {
    /// Where its stop band begins, in cycles per sample.
    stop_band: Option<f64>,
    before: f64,
    after: f64,
}

impl Usual {
    pub(crate) fn of<'a>(
        pieces: impl Iterator<Item = ArrayView1<'a, f64>> + Clone,
        filter: &Lattice,
    ) -> Self {
        Self {
            stop_band: stop_band(filter),
            before: median(pieces.clone().map(|piece| variance(&centered(piece)))),
            after: median(pieces.map(|piece| filter.leaves(piece) / piece.len() as f64)),
        }
    }

    /// Mutes any transient in the prediction `errors` of a filter of this `order`, and says whether
    /// there was one. The signal had the variance `before`: a large event that the filter could have
    /// produced is large there too, and stays.
    pub(crate) fn mute(&self, errors: &mut [f64], before: f64, order: usize) -> bool {
        let expected = self.after * (before / self.before).max(1.0);
        let stands_out = expected > 0.0 && variance(errors) > STRETCH * expected;
        if !(stands_out && self.stop_band.is_some_and(|edge| share_below(errors, edge) < 0.5)) {
            return false;
        }
        let len = order.max(SHORTEST_BLOCK);
        let background = median(errors.chunks(len).map(power)).max(expected);
        let has_peak = errors.iter().any(|error| error * error > PEAK * background);
        if has_peak {
            let loud = errors.chunks_mut(len).filter(|block| power(block) > BLOCK * background);
            loud.for_each(|block| block.fill(0.0));
        }
        let excess = variance(errors) / (MOST_WEIGHT * expected);
        if excess > 1.0 {
            errors.iter_mut().for_each(|error| *error /= excess.sqrt());
        }
        has_peak || excess > 1.0
    }
}

/// The lowest frequency from which the spectrum that `filter` flattens stays far below what it is an
/// octave lower. It must be high over half an octave there, so that a peak is no pass band.
fn stop_band(filter: &Lattice) -> Option<f64> {
    let frequency = |step: usize| 0.5 * (-(step as f64) / STEPS_PER_OCTAVE as f64).exp2();
    let spectrum = |step: usize| filter.response(frequency(step)).norm_sqr().recip();
    let spectrum = Vec::from_iter((0..OCTAVES * STEPS_PER_OCTAVE).map(spectrum));
    let (mut above, mut lowest) = (0.0_f64, None);
    for (step, below) in spectrum[STEPS_PER_OCTAVE..].windows(STEPS_PER_OCTAVE / 2).enumerate() {
        above = above.max(spectrum[step]);
        if below.iter().all(|&power| power > FALL * above) {
            lowest = Some(frequency(step));
        }
    }
    // Just below Nyquist there is no room to tell the bands apart.
    lowest.map(|lowest: f64| lowest.min(0.4))
}

/// The share of the power below `edge` cycles per sample: the autocorrelation, weighted by a low-pass.
fn share_below(values: &[f64], edge: f64) -> f64 {
    let lags = ((4.0 / edge) as usize).max(32).min(values.len());
    let product = |lag: usize| aview1(&values[lag..]).dot(&aview1(&values[..values.len() - lag]));
    let weighted = |lag: usize| {
        let window = (0.5 * PI * lag as f64 / lags as f64).cos().powi(2);
        window * (TAU * edge * lag as f64).sin() / (PI * lag as f64) * product(lag)
    };
    2.0 * edge + 2.0 * (1..lags).map(weighted).sum::<f64>() / product(0)
}

/// The warning for `muted`, which is channels × stretches.
pub(crate) fn warning(muted: &[Vec<bool>], names: &[String]) -> Option<Warning> {
    let of = muted.first()?.len();
    let stretches = (0..of).filter(|&at| muted.iter().any(|channel| channel[at])).count();
    let affected = names.iter().zip(muted).filter(|(_, own)| own.contains(&true));
    let channels = affected.map(|(name, _)| name.clone()).collect();
    (stretches > 0).then_some(Warning::Transients { channels, stretches, of })
}

pub(crate) fn variance(values: &[f64]) -> f64 {
    let mean = aview1(values).sum() / values.len() as f64;
    (power(values) - mean * mean).max(0.0)
}

fn power(values: &[f64]) -> f64 {
    aview1(values).dot(&aview1(values)) / values.len() as f64
}
