//! Models of behaviour in working-memory tasks.
//!
//! [`memory`] separates memory noise from threshold and lapses in same/different choices.

mod error;
pub mod memory;
mod normal;
mod optimize;

pub use error::{Error, Result};
