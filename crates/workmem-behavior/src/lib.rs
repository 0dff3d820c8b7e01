//! Models of behaviour in working-memory tasks.
//!
//! [`memory`] separates memory noise from threshold and lapses in same/different choices.

pub mod detection;
mod error;
pub mod memory;
mod normal;
mod optimize;
mod summary;

pub use error::{Error, Result};
