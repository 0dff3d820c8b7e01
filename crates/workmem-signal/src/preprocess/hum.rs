//! Continues a signal and its mains hum beyond the ends, so that a notch does not ring there.

use std::f64::consts::{PI, TAU};

use ndarray::aview1;
use num_complex::Complex64;

use crate::filter::extend_oddly;
use crate::lattice::{Lattice, centered};

/// The cycles of the line from which its phase at an end is read.
const CYCLES: f64 = 10.0;
/// The order of the model that predicts the rest.
const ORDER: usize = 32;

/// Fills `before`, which leads up to `signal`, with the hum at `lines` in phase, and a prediction
/// of the rest. The lines are in cycles per sample, the fundamental first. Without any, as for a
/// high-pass, the signal is reflected, which keeps its drift.
pub(super) fn lead_in(signal: &[f64], lines: &[f64], before: &mut [f64]) {
    let count = before.len();
    let mut rest = signal[..signal.len().min(count + 1)].to_vec();
    let mut hum = vec![0.0; count + rest.len()];
    // In under three cycles, the line cannot be told from the rest.
    if let Some(&lowest) = lines.first().filter(|&lowest| signal.len() as f64 * lowest >= 3.0) {
        let window = &signal[..signal.len().min((CYCLES / lowest) as usize)];
        let weighted = weighted(window);
        for &line in lines {
            let turn = Complex64::cis(-TAU * line);
            let amplitude = weighted.iter().rev().fold(Complex64::ZERO, |sum, x| sum * turn + x);
            let mut wave = amplitude * Complex64::cis(-TAU * line * count as f64);
            for value in &mut hum {
                *value += wave.re;
                wave *= turn.conj();
            }
        }
    }
    rest.iter_mut().zip(&hum[count..]).for_each(|(value, hum)| *value -= hum);
    let mut extended = vec![0.0; hum.len()];
    match ORDER.min(rest.len() / 8) {
        order if order >= 2 && !lines.is_empty() => predict(&rest, order, &mut extended[..count]),
        _ => extend_oddly(aview1(&rest), count, &mut extended),
    }
    for ((value, rest), hum) in before.iter_mut().zip(extended).zip(hum) {
        *value = rest + hum;
    }
}

/// A reflection has a kink, at which the notches would ring far above a low-pass's stop band.
fn predict(signal: &[f64], order: usize, before: &mut [f64]) {
    let mut past = centered(aview1(signal));
    let mean = signal[0] - past[0];
    past.reverse();
    Lattice::burg(std::iter::once(aview1(&past)), order, order).predict(&past, before);
    before.reverse();
    before.iter_mut().for_each(|value| *value += mean);
}

/// Without its mean, and scaled so that its Fourier sum is a cosine's amplitude. The weights are a
/// Hann window squared, so that slow waves do not pass for harmonics in a stop band.
fn weighted(window: &[f64]) -> Vec<f64> {
    let (len, mean) = (window.len() as f64, aview1(window).sum() / window.len() as f64);
    let weight =
        |index: usize| 16.0 / (3.0 * len) * (PI * (index as f64 + 0.5) / len).sin().powi(4);
    window.iter().enumerate().map(|(index, value)| (value - mean) * weight(index)).collect()
}
