//! Mutes what a splice, a dropout or a filter's ringing becomes once it is prewhitened.
//!
//! Prewhitening raises a stop band by many orders of magnitude, and with it any kink in the signal.
//! One kink would then outweigh a whole recording.

use ndarray::{ArrayView1, aview1};

use crate::Warning;
use crate::lattice::{Lattice, centered};
use crate::median::median;

/// A transient is at least this many times the expected power at its peak: 10 standard deviations.
const PEAK: f64 = 100.0;
/// It also raises the power of its whole stretch by this factor, which spikes and ripples seldom do.
const STRETCH: f64 = 3.0;
/// Then each block that has this many times the expected power is part of it.
const BLOCK: f64 = 4.0;
const SHORTEST_BLOCK: usize = 8;
/// A stretch that rings throughout counts for no more than this many others.
const MOST_WEIGHT: f64 = 10.0;

/// A channel's typical variance before and after its filter.
pub(crate) struct Usual {
    before: f64,
    after: f64,
}

impl Usual {
    pub(crate) fn of<'a>(
        pieces: impl Iterator<Item = ArrayView1<'a, f64>> + Clone,
        filter: &Lattice,
    ) -> Self {
        Self {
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
        if !stands_out {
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
