//! Discrete prolate spheroidal sequences (Slepian 1978).
//!
//! They are eigenvectors of a tridiagonal matrix. With its off-diagonal `b[i] = i (n - i) / 2` and
//! the distance `x[i]` from the centre, the eigenproblem reads
//!
//! ```text
//! b[i+1] (v[i+1] - v[i]) = b[i] (v[i] - v[i-1]) + (2 sin²(πW) x[i]² - μ) v[i]
//! ```
//!
//! This form cancels no large terms, so it stays accurate for long tapers. Run from the edge, the
//! recurrence follows the growing solution and is stable; its sign changes count the eigenvalues
//! below `μ`, which bisection then pins down. Symmetry gives the second half.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::lanes::{LANES, Lanes, dispatched};
use crate::planner::Planner;

/// Values above this are scaled back, often enough that none can overflow in between.
const LARGE: f64 = 1e100;
const STEPS_BETWEEN_RESCALING: usize = 16;

/// One step of the recurrence.
struct Step {
    potential: f64,
    inverse_coupling: f64,
}

/// The first `count` tapers, each of unit energy, signed as SciPy's: even ones sum to a positive
/// number and odd ones start with a positive lobe.
pub(super) fn tapers(samples: usize, time_bandwidth: f64, count: usize) -> Array2<f64> {
    let n = samples as f64;
    let steepness = 2.0 * (PI * time_bandwidth / n).sin().powi(2);
    let steps: Vec<Step> = (0..samples.div_ceil(2))
        .map(|index| index as f64)
        .map(|i| Step {
            potential: steepness * ((n - 1.0) / 2.0 - i).powi(2),
            inverse_coupling: 2.0 / ((i + 1.0) * (n - i - 1.0)),
        })
        .collect();

    let mut tapers = Array2::zeros((count, samples));
    for first in (0..count).step_by(LANES) {
        let orders = std::array::from_fn(|lane| (first + lane).min(count - 1));
        let eigenvalues = bisect(&steps, samples, orders);
        for (order, eigenvalue) in (first..count).zip(eigenvalues) {
            let row = tapers.row_mut(order).into_slice().expect("a row of a standard array");
            fill(row, &steps, order, eigenvalue);
        }
    }
    tapers
}

fn bisect(steps: &[Step], samples: usize, orders: [usize; LANES]) -> Lanes {
    let mut low = [0.0; LANES];
    // Without the potential, the eigenvalues are k (k + 1) / 2.
    let mut high = orders.map(|k| (k * (k + 1) / 2 + 1) as f64 + steps[0].potential);
    for _ in 0..62 {
        let middle = std::array::from_fn(|lane| (low[lane] + high[lane]) / 2.0);
        // Stop one short of the centre (odd length) or of the first sample past it (even length).
        let Shot { value, flux, mut crossings } = shoot(&steps[..steps.len() - 1], middle);
        let last = &steps[steps.len() - 1];
        for lane in 0..LANES {
            let bend = (last.potential - middle[lane]) * value[lane];
            let mismatch = match (orders[lane] % 2, samples % 2) {
                (0, 0) => flux[lane] + bend,
                (0, _) => 2.0 * flux[lane] + bend,
                (_, 0) => 2.0 * value[lane] + (flux[lane] + bend) * last.inverse_coupling,
                _ => value[lane],
            };
            crossings[lane] += f64::from((mismatch < 0.0) != (value[lane] < 0.0));
            let too_high = crossings[lane] > (orders[lane] / 2) as f64;
            *(if too_high { &mut high[lane] } else { &mut low[lane] }) = middle[lane];
        }
    }
    high
}

struct Shot {
    value: Lanes,
    flux: Lanes,
    crossings: Lanes,
}

dispatched! {
    fn shoot(steps: &[Step], eigenvalues: Lanes) -> Shot {
        let (mut value, mut flux, mut crossings) = ([1.0; LANES], [0.0; LANES], [0.0; LANES]);
        for run in steps.chunks(STEPS_BETWEEN_RESCALING) {
            for step in run {
                for lane in 0..LANES {
                    flux[lane] += (step.potential - eigenvalues[lane]) * value[lane];
                    let next = value[lane] + flux[lane] * step.inverse_coupling;
                    crossings[lane] += if (next < 0.0) != (value[lane] < 0.0) { 1.0 } else { 0.0 };
                    value[lane] = next;
                }
            }
            for lane in 0..LANES {
                let scale = if value[lane].abs() > LARGE { 1.0 / LARGE } else { 1.0 };
                value[lane] *= scale;
                flux[lane] *= scale;
            }
        }
        Shot { value, flux, crossings }
    }
}

fn fill(taper: &mut [f64], steps: &[Step], order: usize, eigenvalue: f64) {
    let (mut value, mut flux) = (1.0_f64, 0.0);
    for (index, step) in steps.iter().enumerate() {
        if value.abs() > LARGE {
            taper[..index].iter_mut().chain([&mut value, &mut flux]).for_each(|v| *v /= LARGE);
        }
        taper[index] = value;
        flux += (step.potential - eigenvalue) * value;
        value += flux * step.inverse_coupling;
    }
    let (samples, even) = (taper.len(), order.is_multiple_of(2));
    for index in 0..samples / 2 {
        taper[samples - 1 - index] = if even { taper[index] } else { -taper[index] };
    }
    if !even && samples % 2 == 1 {
        taper[samples / 2] = 0.0;
    }
    let sign = if even && taper.iter().sum::<f64>() < 0.0 { -1.0 } else { 1.0 };
    let scale = sign / taper.iter().map(|v| v * v).sum::<f64>().sqrt();
    taper.iter_mut().for_each(|v| *v *= scale);
}

/// The share of each taper's energy within `half_width` cycles per sample of 0 Hz.
pub(super) fn concentrations(tapers: ArrayView2<'_, f64>, half_width: f64) -> Vec<f64> {
    let samples = tapers.ncols();
    let fft = Planner::default().fft((2 * samples).next_power_of_two());
    let (mut spectrum, mut scratch) = (vec![Complex64::ZERO; fft.bins()], Vec::new());
    let concentration = |taper: ndarray::ArrayView1<'_, f64>| {
        let mut lags = taper.to_vec();
        lags.resize(fft.len(), 0.0);
        fft.forward(&mut lags, &mut spectrum, &mut scratch);
        spectrum.iter_mut().for_each(|bin| *bin = (bin.norm_sqr() / fft.len() as f64).into());
        fft.inverse(&mut spectrum, &mut lags, &mut scratch);
        let kernel = |lag: f64| 2.0 * (2.0 * PI * half_width * lag).sin() / (PI * lag);
        let sides: f64 = (1..samples).map(|lag| lags[lag] * kernel(lag as f64)).sum();
        (2.0 * half_width * lags[0] + sides).clamp(0.0, 1.0)
    };
    tapers.rows().into_iter().map(concentration).collect()
}
