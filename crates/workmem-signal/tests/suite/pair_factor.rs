//! The fast ways to factorise pairs, against the iteration on one pair at a time.

use std::f64::consts::TAU;

use ndarray::{Array3, Axis, Ix3, concatenate, s};
use workmem_fixtures::{assert_close, assert_refused, data_array, zip_equal};
use workmem_signal::connectivity::{Connections, Connectivity, Measure};
use workmem_signal::filter::Iir;
use workmem_signal::spectral::{Spectral, Taper, TimeBandwidth};
use workmem_signal::wilson::Wilson;
use workmem_signal::{Epochs, Progress};

use crate::connectivity::{measure, on_threads};
use crate::spectral::{dpss, white};

const RATE: f64 = 250.0;
const DIRECTED: [Measure; 3] = [Measure::Granger, Measure::Pdc, Measure::Dtf];

/// Red noise, in which the first channel drives the second.
fn red(trials: usize, samples: usize, seed: u64) -> Array3<f64> {
    let mut data = white((trials, 2, samples), seed);
    let (x, mut y) = data.multi_slice_mut((s![.., 0, ..-2], s![.., 1, 2..]));
    y += &x;
    data.accumulate_axis_inplace(Axis(2), |earlier, value| *value += 0.9 * earlier);
    data
}

fn each_trial(data: &Array3<f64>, spectral: &Spectral, wilson: Wilson) -> Vec<Connections> {
    let job = Connectivity::new(spectral.clone()).with_wilson(wilson);
    let epochs = Epochs::new(data.view(), RATE).unwrap();
    job.within_trials(&epochs, &DIRECTED, &Progress::none()).unwrap().concat()
}

/// Compares with a tolerance so tight that only the iteration meets it, and returns the share of
/// trials that were solved directly.
#[track_caller]
fn share_solved_directly(data: &Array3<f64>, spectral: &Spectral, prewhitened: bool) -> f64 {
    let [found, expected] = [Wilson::default(), Wilson::adaptive(1e-5).unwrap()]
        .map(|wilson| each_trial(data, spectral, wilson.with_prewhitening(prewhitened)));
    let mut direct = 0;
    for (found, expected) in zip_equal(&found, &expected) {
        let (convergence, iterated) = (found.convergence.unwrap(), expected.convergence.unwrap());
        assert!(convergence.residual <= 1e-9 && iterated.iterations > 2);
        let is_direct = convergence.iterations <= 2;
        assert_close(&found.values, &expected.values, if is_direct { 5e-4 } else { 2e-3 }, 0.0);
        direct += usize::from(is_direct);
    }
    direct as f64 / found.len() as f64
}

#[test]
fn segments_of_any_length_are_solved_directly() {
    for samples in [9, 33, 34, 63, 64, 65, 97, 250] {
        let share = share_solved_directly(&red(6, samples, samples as u64), &dpss(2.0), true);
        assert_eq!(share, 1.0, "{samples}");
    }
}

#[test]
fn so_are_hum_spikes_low_passed_data_and_two_tapers() {
    let (mut hum, mut spikes) = (red(8, 125, 1), red(8, 125, 2));
    for ((_, channel, sample), value) in hum.indexed_iter_mut() {
        *value += 40.0 * (TAU * 50.0 * sample as f64 / RATE + 0.3 * channel as f64).sin();
    }
    spikes.slice_mut(s![.., .., 40]).fill(300.0);
    let low_passed =
        Iir::low_pass(40.0, 2, RATE).unwrap().zero_phase(red(8, 125, 3).view()).unwrap();
    let two = Spectral::new(Taper::dpss_first(2, TimeBandwidth(2.0)).unwrap());
    let segments = Spectral::new(Taper::Hann).with_segments(0.2, 0.5).unwrap();
    for (name, data, spectral) in [
        ("hum", hum, dpss(2.0)),
        ("spikes", spikes, dpss(2.0)),
        ("low-passed", low_passed, dpss(2.0)),
        ("two tapers", red(8, 32, 4), two),
        ("segments", red(8, 125, 5), segments),
    ] {
        for prewhitened in [true, false] {
            assert_eq!(share_solved_directly(&data, &spectral, prewhitened), 1.0, "{name}");
        }
    }
}

#[test]
fn near_copies_fall_back_on_the_iteration() {
    let mut data = red(6, 1000, 6);
    let (x, mut y) = data.multi_slice_mut((s![.., 0, ..], s![.., 1, ..]));
    y.zip_mut_with(&x, |y, x| *y = x + 3e-4 * *y);
    assert!(share_solved_directly(&data, &dpss(2.0), true) < 1.0);
}

#[test]
fn the_iteration_can_be_had_by_name_and_meets_its_tolerance() {
    let data = red(12, 125, 10);
    let [iterated, direct] = [Wilson::iterated(0.01).unwrap(), Wilson::default()]
        .map(|wilson| each_trial(&data, &dpss(2.0), wilson));
    for (iterated, direct) in zip_equal(&iterated, &direct) {
        assert!(iterated.convergence.unwrap().iterations > 2);
        assert_close(&iterated.values, &direct.values, 2e-3, 0.0);
    }
    assert_refused(Wilson::iterated(0.0), &["tolerance"]);
}

#[test]
fn a_direct_factor_has_the_iterations_transfer_and_noise() {
    let epochs = Epochs::new(red(2, 100, 7), RATE).unwrap();
    let [found, expected] = [Wilson::default(), Wilson::adaptive(1e-7).unwrap()].map(|wilson| {
        Connectivity::new(dpss(2.0))
            .with_wilson(wilson)
            .factorize(&epochs, &Progress::none())
            .unwrap()
    });
    assert!(found.convergence.iterations <= 2 && found.convergence.wrapped_share < 1e-4);
    assert_close(&found.noise_covariance, &expected.noise_covariance, 1e-5, 0.0);
    assert!(zip_equal(&found.transfer, &expected.transfer).all(|(a, b)| (a - b).norm() < 1e-4));
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn rat_lfp_is_solved_directly() {
    let data = data_array::<Ix3>("rat_lfp/input.npy");
    let seconds = Vec::from_iter(data.axis_chunks_iter(Axis(2), 1000));
    let seconds = concatenate(Axis(0), &seconds).unwrap();
    for prewhitened in [true, false] {
        assert_eq!(share_solved_directly(&seconds, &dpss(2.0), prewhitened), 1.0);
    }
}

#[test]
fn pairs_on_a_fixed_grid_are_as_if_alone_on_any_number_of_threads() {
    let measures = [&DIRECTED[..], &[Measure::TimeReversedGranger]].concat();
    // Six channels fill one batch and most of another. The pairs need different numbers of iterations.
    for (samples, fineness) in [(50, 1), (64, 4), (45, 2)] {
        let mut data = white((5, 6, samples), 8);
        let mut steep = data.slice_mut(s![.., 2..4, ..]);
        steep.accumulate_axis_inplace(Axis(2), |earlier, value| *value += 0.98 * earlier);
        let job = Connectivity::new(dpss(2.0)).with_wilson(Wilson::fixed_grid(fineness).unwrap());
        let run = |channels: &[usize]| {
            let epochs = Epochs::new(data.select(Axis(1), channels), RATE).unwrap();
            job.over_trials(&epochs, &measures, &Progress::none()).unwrap()
        };
        let [all, threaded] =
            [1, 3].map(|threads| on_threads(threads, || run(&[0, 1, 2, 3, 4, 5])));
        assert_eq!(all, threaded);
        let mut most_iterations = 0;
        for pair in (0..6).flat_map(|first| (first + 1..6).map(move |second| [first, second])) {
            for (all, alone) in zip_equal(&all, run(&pair)) {
                let among = all.values.select(Axis(0), &pair).select(Axis(1), &pair);
                assert_close(&among, &alone.values, 1e-11, 0.0);
                most_iterations = most_iterations.max(alone.convergence.unwrap().iterations);
            }
        }
        assert_eq!(all[0].convergence.unwrap().iterations, most_iterations);
    }
}

#[test]
fn a_singular_pair_among_others_is_named() {
    let mut data = white((5, 5, 50), 9);
    let copy = &data.slice(s![.., 1, ..]) * -2.0;
    data.slice_mut(s![.., 3, ..]).assign(&copy);
    let job = Connectivity::new(dpss(2.0)).with_wilson(Wilson::fixed_grid(1).unwrap());
    let outcome = measure(&job, &Epochs::new(data, RATE).unwrap(), Measure::Granger);
    assert_refused(outcome, &["channels 1, 3", "singular"]);
}
