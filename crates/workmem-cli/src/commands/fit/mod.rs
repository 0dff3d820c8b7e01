//! One module per model.

mod columns;
mod memory;
mod race;

use anyhow::Result;
use clap::Subcommand;

use crate::Shared;

#[derive(Debug, Subcommand)]
pub(crate) enum Model {
    /// Memory diffusion, from same/different choices (Monov et al. 2024)
    Memory(memory::Memory),
    /// The accumulator race, from response times and errors (Montez et al. 2019)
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
