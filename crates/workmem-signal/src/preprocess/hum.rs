//! Continues mains hum beyond the ends of a signal, so that a notch does not ring there.

use std::f64::consts::{PI, TAU};

use ndarray::aview1;
use num_complex::Complex64;

use crate::filter::extend_oddly;

/// The cycles of the line from which its phase at an end is read.
const CYCLES: f64 = 10.0;

/// Fills `before`, which leads up to `signal`, with the signal's odd reflection, but with the hum at
/// `lines` going on in phase. The lines are in cycles per sample, the fundamental first.
pub(super) fn lead_in(signal: &[f64], lines: &[f64], before: &mut [f64]) {
    let count = before.len();
    let mut rest = signal[..signal.len().min(count + 1)].to_vec();
    let mut hum = vec![0.0; count + rest.len()];
    // In under three cycles, the line cannot be told from the rest.
    if let Some(&lowest) = lines.first().filter(|&lowest| signal.len() as f64 * lowest >= 3.0) {
        let window = &signal[..signal.len().min((CYCLES / lowest) as usize)];
        let weighted = hann_weighted(window);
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
    extend_oddly(aview1(&rest), count, &mut extended);
    for ((value, reflected), hum) in before.iter_mut().zip(extended).zip(hum) {
        *value = reflected + hum;
    }
}

/// Without its mean, and scaled so that its Fourier sum is a cosine's amplitude.
fn hann_weighted(window: &[f64]) -> Vec<f64> {
    let (len, mean) = (window.len() as f64, aview1(window).sum() / window.len() as f64);
    let weight = |index: usize| 4.0 / len * (PI * (index as f64 + 0.5) / len).sin().powi(2);
    window.iter().enumerate().map(|(index, value)| (value - mean) * weight(index)).collect()
}
