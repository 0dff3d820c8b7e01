//! The integration tests of workmem-behavior.

mod memory_fit;
mod memory_model;
