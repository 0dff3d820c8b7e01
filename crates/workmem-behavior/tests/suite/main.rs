//! The integration tests of workmem-behavior.

mod detection;
mod memory_fit;
mod memory_model;
mod recovery;
mod task;
