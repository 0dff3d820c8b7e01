//! NaN marks a gap in a recording. Infinity is an error.

use std::ops::Range;

use workmem_core::Recording;

use crate::{Error, Place, Result};

/// A straight line for this many seconds is a dropout, saturation or an interpolated gap.
pub(crate) const LONGEST_HOLD: f64 = 0.5;

/// The stretches of `least` samples or more that lie on one line, but for rounding.
pub(crate) fn straight_stretches(samples: &[f64], least: usize) -> Vec<Range<usize>> {
    let rounding = 64.0 * f64::EPSILON * samples.iter().fold(0.0, |peak, x| x.abs().max(peak));
    let (mut stretches, mut start) = (Vec::new(), 0);
    for end in 2..=samples.len() {
        let bend = |next: &f64| (next - samples[end - 1]) - (samples[end - 1] - samples[end - 2]);
        if !samples.get(end).is_some_and(|next| bend(next).abs() <= rounding) {
            stretches.extend((end - start >= least).then_some(start..end));
            start = end - 1;
        }
    }
    stretches
}

pub(crate) fn refuse_infinity(recording: &Recording<'_>) -> Result<()> {
    for (signal, name) in recording.data().outer_iter().zip(recording.channel_names()) {
        // Without an early exit, the loop is vectorised.
        if signal.fold(false, |any, value| any | value.is_infinite()) {
            let sample = signal.iter().take_while(|value| !value.is_infinite()).count();
            return Err(Error::NotFinite {
                place: Place::channel(name),
                sample,
                value: signal[sample],
            });
        }
    }
    Ok(())
}
