//! One module per model.

mod memory;
mod race;
mod tables;

use anyhow::Result;
use clap::Subcommand;

use crate::Shared;

#[derive(Debug, Subcommand)]
pub(crate) enum Model {
    /// Memory diffusion, from same/different choices (Monov et al. 2024)
    ///
    /// The roles of the columns: delay, response, and distance or sample and test; optionally
    /// subject, group, condition and rt.
    Memory(memory::Memory),
    /// The accumulator race, from response times and errors (Montez et al. 2019)
    ///
    /// The roles of the columns: rt and error (signed); optionally subject, visit, condition, age
    /// and target.
    Race(race::Race),
}

impl Model {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        match self {
            Self::Memory(command) => command.run(shared),
            Self::Race(command) => command.run(shared),
        }
    }
}
