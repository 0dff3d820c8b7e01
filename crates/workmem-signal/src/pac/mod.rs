//! Phase-amplitude coupling: how closely a fast rhythm's envelope follows a slow rhythm's phase.
//!
//! [`Voytek`] measures it within and between channels.
//! [`PlantedPac`](crate::simulate::PlantedPac) simulates it.

mod phases;
mod voytek;

pub use voytek::{Coupling, Voytek, VoytekPlan};
