//! Tests of the study through its public interface.
#![cfg(all(feature = "ml", feature = "signal"))]
#![allow(clippy::unwrap_used)]

mod decoding;
mod order;
mod spread;
mod study;
