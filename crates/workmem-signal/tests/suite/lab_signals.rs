//! Signals as they come from a laboratory: steep, filtered, rounded and humming.

use std::f64::consts::TAU;

use ndarray::{Array2, Axis, s};
use workmem_signal::Epochs;
use workmem_signal::filter::{Fir, Iir};

use crate::spectral::white;

/// Runs each row through one-pole low-passes.
pub(crate) fn with_poles(mut data: Array2<f64>, poles: &[f64]) -> Array2<f64> {
    for pole in poles {
        data.accumulate_axis_inplace(Axis(1), |earlier, value| *value += pole * earlier);
    }
    data
}

pub(crate) fn noise(channels: usize, samples: usize, seed: u64) -> Array2<f64> {
    white((1, channels, samples), seed).index_axis_move(Axis(0), 0)
}

/// Channel 1 is channel 0 after `lag` samples, plus as much noise. Whatever causal filter follows,
/// Granger is ln 2 forward and 0 back.
pub(crate) fn lagged(samples: usize, lag: usize, seed: u64) -> Array2<f64> {
    let mut data = noise(2, samples, seed);
    let (x, mut y) = data.multi_slice_mut((s![0, ..samples - lag], s![1, lag..]));
    y += &x;
    with_poles(data, &[0.95])
}

pub(crate) fn steep(data: Array2<f64>) -> Array2<f64> {
    with_poles(data, &[0.85, 0.7])
}

/// One pass of a Hamming low-pass, as MNE applies it.
pub(crate) fn fir(data: &Array2<f64>, cutoff: f64, taps: usize, rate: f64) -> Array2<f64> {
    let filter = Fir::low_pass(cutoff, taps, rate).unwrap();
    let filter = ndarray::aview1(filter.taps());
    let shape = (data.nrows(), data.ncols() - taps);
    Array2::from_shape_fn(shape, |(row, at)| data.slice(s![row, at..at + taps]).dot(&filter))
}

pub(crate) fn butterworth(data: &Array2<f64>, cutoff: f64, rate: f64) -> Array2<f64> {
    Iir::low_pass(cutoff, 4, rate).unwrap().zero_phase(data.view()).unwrap()
}

pub(crate) fn as_int16(data: &Array2<f64>) -> Array2<f64> {
    let peak = data.fold(0.0, |peak, value| value.abs().max(peak));
    data.mapv(|value| (value / peak * 32_000.0).round())
}

/// At 1 kHz, with each channel's own gain and phase.
pub(crate) fn with_hum(mut data: Array2<f64>, hertz: f64, amplitude: f64) -> Array2<f64> {
    for ((channel, at), value) in data.indexed_iter_mut() {
        let phase = TAU * hertz * at as f64 / 1000.0 + 0.3 * channel as f64;
        *value += amplitude * 0.7_f64.powi(channel as i32) * phase.sin();
    }
    data
}

pub(crate) fn one_trial(data: Array2<f64>, rate: f64) -> Epochs<'static> {
    Epochs::new(data.insert_axis(Axis(0)), rate).unwrap()
}

/// Cuts a recording into trials of `samples`.
pub(crate) fn trials(data: &Array2<f64>, samples: usize, rate: f64) -> Epochs<'static> {
    let pieces = Vec::from_iter(data.exact_chunks((data.nrows(), samples)));
    Epochs::new(ndarray::stack(Axis(0), &pieces).unwrap(), rate).unwrap()
}
