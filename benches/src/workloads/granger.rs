//! Pairwise Granger causality over trials, with 3 DPSS tapers, on the peer's unpadded grid.

use anyhow::Result;
use workmem::Progress;
use workmem::signal::connectivity::{Connectivity, Measure};
use workmem::signal::spectral::{Spectral, Taper, TimeBandwidth};
use workmem::signal::wilson::Wilson;

use crate::{Arrays, Workload, signals};

pub(super) const WORKLOAD: Workload =
    Workload { name: "granger", input: || Ok(signals::coupled([50, 16, 1000])), run };

fn run(input: &Arrays) -> Result<Arrays> {
    let spectral = Spectral::new(Taper::dpss_first(3, TimeBandwidth(2.0))?);
    let connectivity = Connectivity::new(spectral).with_wilson(Wilson::fixed_grid(1)?);
    let mut results = connectivity.over_trials(
        &signals::epochs(input)?,
        &[Measure::Granger],
        &Progress::none(),
    )?;
    Ok(Arrays::from([("granger", results.remove(0).values.into_dyn())]))
}
