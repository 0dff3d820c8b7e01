//! One file per command, and what several share.

mod analysis;
mod column;
mod connectivity;
mod decode;
mod demo;
mod fit;
mod init;
mod inspect;

use anyhow::Result;
use clap::Subcommand;

use crate::Shared;
use crate::job::Ranks;

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Simulate a mouse study and decode it
    Demo(demo::Demo),
    /// Write a study file for a BIDS folder, or for a folder of recordings
    Init(init::Init),
    /// Predict each trial's class from every connection and region of a study
    Decode(decode::Decode),
    /// Measure the coupling between all channels of a recording, by frequency
    Connectivity(Box<connectivity::Connectivity>),
    /// Fit a model of behaviour to a table of trials
    #[command(subcommand)]
    Fit(Box<fit::Model>),
    /// Show the channels and events that a recording holds
    Inspect(inspect::Inspect),
}

impl Command {
    pub(crate) fn run(self, shared: &Shared, ranks: &Ranks) -> Result<()> {
        match self {
            Self::Demo(command) => command.run(shared),
            Self::Init(command) => command.run(shared),
            Self::Decode(command) => command.run(shared, ranks),
            Self::Connectivity(command) => command.run(shared),
            Self::Fit(model) => model.run(shared),
            Self::Inspect(command) => command.run(shared),
        }
    }
}
