//! Spectra, connectivity, phase-amplitude coupling and filters for neural recordings.

mod check;
mod error;
pub mod filter;
pub mod pac;
pub mod preprocess;
pub mod simulate;

pub use error::{Error, Place, Result};
pub use workmem_core::{Band, Epochs, Progress, Recording, Seed, ndarray, num_complex};
