//! Phase-amplitude coupling: how closely a fast rhythm's envelope follows a slow rhythm's phase.
//!
//! - [`Pac`] gives Tort's modulation index or the mean vector length over a [`Grid`] of bands, with
//!   the preferred phase and a surrogate test.
//! - [`Voytek`] gives a phase-locking value for one pair of bands and all pairs of channels.
//! - [`PlantedPac`](crate::simulate::PlantedPac) simulates coupling.

mod angle;
mod comodulogram;
mod grid;
mod index;
mod modulation;
mod phases;
mod settings;
mod sums;
mod tally;
mod voytek;

pub use comodulogram::{Comodulogram, Significance};
pub use grid::Grid;
pub use index::Index;
pub use settings::Pac;
pub use voytek::{Coupling, Voytek, VoytekPlan};
