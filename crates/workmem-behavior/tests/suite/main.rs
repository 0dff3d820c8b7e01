//! The integration tests of workmem-behavior.
#![allow(clippy::unwrap_used)]

mod detection;
mod fitting;
mod lab;
mod memory_coding;
mod memory_fit;
mod memory_groups;
mod memory_model;
mod race_contaminants;
mod race_curve_fit;
mod race_likelihood;
mod race_model;
mod race_subjects;
mod recovery;
#[cfg(feature = "serde")]
mod spread;
mod task;
