//! The integration tests, one module per topic.
#![cfg(test)]

mod filter;
mod pac;
mod preprocess;
mod simulate;
