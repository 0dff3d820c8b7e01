#![cfg_attr(docsrs, feature(doc_cfg))]
#![doc = include_str!("../README.md")]

pub mod artifacts;
pub mod beamformer;
mod check;
pub mod connectivity;
pub mod covariance;
pub mod electome;
mod error;
mod excerpts;
mod fft;
pub mod filter;
pub mod gaze;
pub mod ica;
mod lanes;
mod lattice;
mod lookup;
mod mains;
mod measure;
mod median;
pub mod pac;
mod pages;
mod pairs;
mod point;
pub mod preprocess;
mod prewhitening;
pub mod simulate;
pub mod spectral;
pub mod time_frequency;
mod transients;
mod warning;
pub mod wilson;

pub use error::{Error, Place, Result};
pub use warning::Warning;
pub use workmem_core::{Band, Epochs, Progress, Recording, Seed, ndarray, num_complex};
