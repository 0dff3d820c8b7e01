//! The integration tests of workmem-behavior.
#![allow(clippy::unwrap_used)]

mod detection;
mod memory_coding;
mod memory_fit;
mod memory_groups;
mod memory_model;
mod race_curve_fit;
mod race_likelihood;
mod race_model;
mod recovery;
#[cfg(feature = "serde")]
mod spread;
mod task;
