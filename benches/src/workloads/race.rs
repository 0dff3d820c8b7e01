//! The accumulator race's joint density of winner and time: 11 units at 1,000 times.

use anyhow::Result;
use workmem::behavior::race::Race;
use workmem::ndarray::Array1;

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "race", input, run };

fn input() -> Result<Arrays> {
    Ok(Arrays::from([("times", Array1::linspace(0.5, 500.0, 1000).into_dyn())]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let times: Vec<f64> = input["times"].iter().copied().collect();
    Ok(Arrays::from([("joint", Race::montez().joint_density(&times)?.into_dyn())]))
}
