//! Reads figures back with an XML parser, and measures them against their own tick labels.
#![allow(clippy::unwrap_used)]

mod charts;
mod documents;
mod heat_maps;
mod layouts;
mod reader;
mod refusals;
mod summaries;

use proptest::test_runner::{Config, RngSeed};
use workmem_plot::Axis;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn seconds() -> Axis {
    Axis::new("Time", "s")
}
