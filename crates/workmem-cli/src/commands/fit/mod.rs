//! One module per model.

mod columns;
mod memory;

use anyhow::Result;
use clap::Subcommand;

use crate::Shared;

#[derive(Debug, Subcommand)]
pub(crate) enum Model {
    /// Memory diffusion, from same/different choices (Monov et al. 2024)
    Memory(memory::Memory),
}

impl Model {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        match self {
            Self::Memory(command) => command.run(shared),
        }
    }
}
