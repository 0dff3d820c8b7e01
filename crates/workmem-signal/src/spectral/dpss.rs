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
//! below `μ`, which bisection isolates and secants pin down. Symmetry gives the second half.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::fft::Planner;
use crate::lanes::{LANES, Lanes};

/// Values above this are scaled back, often enough that none can overflow in between.
const LARGE: f64 = 1e100;
const STEPS_BETWEEN_RESCALING: usize = 16;
/// Eigenvalues of one parity lie well over 1 apart, so the mismatch is nearly straight across this.
const NARROW: f64 = 0.1;

/// One step of the recurrence.
struct Step {
    potential: f64,
    inverse_coupling: f64,
}

/// The first `count` tapers, each of unit energy, signed as SciPy's: even ones sum to a positive
/// number and odd ones start with a positive lobe.
pub(super) fn tapers(samples: usize, time_bandwidth: f64, count: usize) -> Array2<f64> {
    let steps = steps(samples, time_bandwidth);
    let mut tapers = Array2::zeros((count, samples));
    for first in (0..count).step_by(LANES) {
        let orders = std::array::from_fn(|lane| (first + lane).min(count - 1));
        let eigenvalues = eigenvalues(&steps, samples, orders, NARROW);
        for (order, eigenvalue) in (first..count).zip(eigenvalues) {
            let row = tapers.row_mut(order).into_slice().expect("a row of a standard array");
            fill(row, &steps, order, eigenvalue);
        }
    }
    tapers
}

fn steps(samples: usize, time_bandwidth: f64) -> Vec<Step> {
    let n = samples as f64;
    let steepness = 2.0 * (PI * time_bandwidth / n).sin().powi(2);
    (0..samples.div_ceil(2))
        .map(|index| index as f64)
        .map(|i| Step {
            potential: steepness * ((n - 1.0) / 2.0 - i).powi(2),
            inverse_coupling: 2.0 / ((i + 1.0) * (n - i - 1.0)),
        })
        .collect()
}

/// Bisects until a bracket is `narrow`, and from then on follows any secant that stays inside it.
fn eigenvalues(steps: &[Step], samples: usize, orders: [usize; LANES], narrow: f64) -> Lanes {
    const MOST_SECANTS: usize = 8;
    // Without the potential, the eigenvalues are k (k + 1) / 2.
    let mut brackets = orders.map(|k| [0.0, (k * (k + 1) / 2 + 1) as f64 + steps[0].potential]);
    let mut guesses = brackets.map(|[low, high]| (low + high) / 2.0);
    let (mut earlier, mut secants, mut found) =
        ([[f64::NAN; 2]; LANES], [0; LANES], [false; LANES]);
    for _ in 0..62 + MOST_SECANTS {
        // Stop one short of the centre (odd length) or of the first sample past it (even length).
        let Shot { value, flux, crossings } = shoot(&steps[..steps.len() - 1], guesses);
        let last = &steps[steps.len() - 1];
        for lane in 0..LANES {
            if found[lane] {
                continue;
            }
            let (guess, value, flux) = (guesses[lane], value[lane], flux[lane]);
            let bend = (last.potential - guess) * value;
            // The scale is what does not vanish at the eigenvalue. It cancels the solution's growth.
            let (mismatch, scale) = match (orders[lane] % 2, samples % 2) {
                (0, 0) => (flux + bend, value),
                (0, _) => (2.0 * flux + bend, value),
                (_, 0) => (2.0 * value + (flux + bend) * last.inverse_coupling, flux + bend),
                _ => (value, flux),
            };
            let below = crossings[lane] + f64::from((mismatch < 0.0) != (value < 0.0));
            brackets[lane][usize::from(below > (orders[lane] / 2) as f64)] = guess;

            let ([low, high], miss) = (brackets[lane], mismatch / scale);
            let [guess_before, miss_before] = std::mem::replace(&mut earlier[lane], [guess, miss]);
            let secant = guess - miss * (guess - guess_before) / (miss - miss_before);
            let straight = high - low < narrow && miss_before.is_finite();
            if straight && (low..=high).contains(&secant) && secants[lane] < MOST_SECANTS {
                // The error left is about the product of the last two steps.
                found[lane] = ((secant - guess) * (secant - guess_before)).abs() <= 1e-18;
                (guesses[lane], secants[lane]) = (secant, secants[lane] + 1);
            } else {
                guesses[lane] = (low + high) / 2.0;
            }
        }
        if found == [true; LANES] {
            break;
        }
    }
    guesses
}

struct Shot {
    value: Lanes,
    flux: Lanes,
    crossings: Lanes,
}

workmem_core::dispatched! {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secants_find_what_bisection_alone_does() {
        for samples in (4..70).chain([255, 600, 1001, 3000]) {
            let widest = (samples as f64 / 2.0 - 0.01).min(150.0);
            for product in [0.5, 1.0, 2.0, 9.0, widest].into_iter().filter(|&p| p <= widest) {
                let (steps, count) = (steps(samples, product), (2.0 * product) as usize);
                for first in (0..count).step_by(LANES) {
                    let orders = std::array::from_fn(|lane| (first + lane).min(count - 1));
                    let [fast, slow] =
                        [NARROW, 0.0].map(|narrow| eigenvalues(&steps, samples, orders, narrow));
                    let close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-14 * b.max(1.0);
                    assert!(fast.iter().zip(slow).all(close), "{samples}: {fast:?} {slow:?}");
                }
            }
        }
    }
}
