//! Coherence and wPLI of all pairs over trials, with a Hann taper, at 1-100 Hz.

use anyhow::Result;
use workmem::signal::connectivity::{Connectivity, Measure};
use workmem::signal::spectral::{Spectral, Taper};
use workmem::{Band, Progress};

use crate::{Arrays, Workload, signals};

pub(super) const WORKLOAD: Workload =
    Workload { name: "connectivity", input: || Ok(signals::coupled([200, 64, 1000])), run };

fn run(input: &Arrays) -> Result<Arrays> {
    let spectral = Spectral::new(Taper::Hann).with_band(Band::new(1.0, 100.0)?);
    let results = Connectivity::new(spectral).over_trials(
        &signals::epochs(input)?,
        &[Measure::Coherence, Measure::Wpli],
        &Progress::none(),
    )?;
    let values = results.into_iter().map(|result| result.values.into_dyn());
    Ok(["coherence", "wpli"].into_iter().zip(values).collect())
}
