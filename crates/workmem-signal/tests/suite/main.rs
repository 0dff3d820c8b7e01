//! The integration tests, one module per topic.
#![cfg(test)]

mod connectivity;
mod electome;
mod filter;
mod jackknife;
mod pac;
mod preprocess;
mod simulate;
mod spectral;
mod wilson;
