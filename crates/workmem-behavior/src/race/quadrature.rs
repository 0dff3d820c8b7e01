//! Gauss-Legendre rules.

use std::f64::consts::PI;
use std::sync::OnceLock;

const MOST_NODES: usize = 64;

/// Nodes in −1..1, rising, with weights that sum to 1. The count is capped at [`MOST_NODES`].
pub(super) fn rule(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MOST_NODES] = [const { OnceLock::new() }; MOST_NODES];
    let count = count.clamp(1, MOST_NODES);
    RULES[count - 1].get_or_init(|| (0..count).map(|index| node(count, index)).collect())
}

fn node(count: usize, index: usize) -> (f64, f64) {
    let mut x = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..6 {
        let (value, below) = legendre(count, x);
        slope = count as f64 * (below - x * value) / (1.0 - x * x);
        x -= value / slope;
    }
    (x, 1.0 / ((1.0 - x * x) * slope * slope))
}

/// The Legendre polynomials of `degree` and of the degree below.
pub(super) fn legendre(degree: usize, x: f64) -> (f64, f64) {
    (0..degree).fold((1.0, 0.0), |(value, below), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * x * value - k * below) / (k + 1.0), value)
    })
}
