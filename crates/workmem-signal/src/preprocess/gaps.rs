//! NaN marks a gap in a recording. Infinity is an error.

use workmem_core::Recording;

use crate::{Error, Place, Result};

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
