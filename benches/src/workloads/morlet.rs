//! Morlet power of each trial and channel: 1-48 Hz, 3 cycles, steps of 10 ms.

use anyhow::Result;
use workmem::signal::Progress;
use workmem::signal::time_frequency::Morlet;

use crate::{Arrays, Workload, signals};

pub(super) const WORKLOAD: Workload =
    Workload { name: "morlet", input: || Ok(signals::noise([20, 16, 7000])), run };

fn run(input: &Arrays) -> Result<Arrays> {
    let epochs = signals::epochs(input)?;
    let morlet = Morlet::new((1..=48).map(f64::from), 3.0)?.with_step(0.01)?;
    let power = morlet.plan(epochs.samples(), epochs.rate())?.power(&epochs, &Progress::none())?;
    Ok(Arrays::from([("power", power.values.into_dyn())]))
}
