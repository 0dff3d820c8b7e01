//! Blinks and heartbeats that fill most of a recording.

use std::f64::consts::TAU;

use ndarray::Array2;
use workmem_signal::artifacts::{Blinks, Heartbeats, Marks};
use workmem_signal::filter::Iir;
use workmem_signal::{Band, Recording, Seed, Warning};

use crate::lab_signals::{noise, with_poles};

const RATE: f64 = 250.0;
const SAMPLES: usize = 7500;

/// Times `apart` seconds from each other, give or take a twentieth.
fn train(apart: f64, seed: u64) -> Vec<f64> {
    let mut random = Seed::new(seed).stream(0);
    let count = (28.0 / apart) as usize;
    (0..=count).map(|index| 1.0 + apart * (index as f64 + 0.1 * (random.uniform() - 0.5))).collect()
}

fn bumps(times: &[f64], after: f64, width: f64) -> Array2<f64> {
    let bump =
        |at: usize, time: &f64| (-0.5 * ((at as f64 / RATE - time - after) / width).powi(2)).exp();
    Array2::from_shape_fn((1, SAMPLES), |(_, at)| times.iter().map(|time| bump(at, time)).sum())
}

fn recording(data: Array2<f64>) -> Recording<'static> {
    Recording::new(data, RATE).unwrap()
}

#[track_caller]
fn assert_found(marks: &Marks, times: &[f64], slack: f64) {
    assert_eq!(marks.intervals.len(), times.len());
    for (mark, time) in marks.intervals.iter().zip(times) {
        assert!((mark.start() - slack..=mark.end() + slack).contains(time), "{mark:?}");
        assert!(mark.end() - mark.start() < 0.7);
    }
}

#[test]
fn frequent_blinks_are_found_in_either_polarity() {
    for (apart, width) in [(28.0 / 24.0, 0.06), (0.7, 0.06), (1.0, 0.1), (2.0, 0.1)] {
        let times = train(apart, 1);
        let eog =
            150.0 * bumps(&times, 0.0, width) + 4.0 * with_poles(noise(1, SAMPLES, 2), &[0.9]);
        for unit in [1e-6, -1.0] {
            assert_found(&Blinks::monov().mark(&recording(&eog * unit)).unwrap(), &times, 0.0);
        }
    }
}

#[test]
fn fast_wide_and_fading_beats_are_found() {
    for (apart, width) in [(0.5, 0.03), (0.33, 0.015), (0.4, 0.025), (1.0, 0.04), (0.8, 0.01)] {
        let times = train(apart, 3);
        let beats =
            0.4 * bumps(&times, 0.25_f64.min(apart / 2.0), 0.05) - bumps(&times, 0.0, width);
        let fading =
            Array2::from_shape_fn((1, SAMPLES), |(_, at)| 1.0 - 0.7 * at as f64 / SAMPLES as f64);
        for ecg in [&beats * &fading, beats] {
            let marks =
                Heartbeats::monov().mark(&recording(ecg + 0.005 * noise(1, SAMPLES, 4))).unwrap();
            assert_found(&marks, &times, 0.02);
            assert_eq!(marks.warnings, []);
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn saved_detectors_go_by_z_alone() {
    let blinks: Blinks = serde_json::from_str(r#"{"z":2.0}"#).unwrap();
    let beats: Heartbeats = serde_json::from_str(r#"{"z":3.0}"#).unwrap();
    assert_eq!(blinks, Blinks::monov().with_dense_events(false));
    assert_eq!(beats, Heartbeats::monov().with_dense_events(false));
    let signal =
        |times: &[f64], width| recording(bumps(times, 0.0, width) + 0.01 * noise(1, SAMPLES, 7));
    assert_eq!(blinks.mark(&signal(&train(0.7, 1), 0.06)).unwrap().intervals, []);
    assert_eq!(beats.mark(&signal(&train(0.4, 1), 0.03)).unwrap().intervals, []);
    let sparse = train(7.0, 1);
    assert_found(&blinks.mark(&signal(&sparse, 0.06)).unwrap(), &sparse, 0.0);
    assert_found(&beats.mark(&signal(&sparse, 0.01)).unwrap(), &sparse, 0.02);
}

#[test]
fn an_artefact_hides_only_its_neighbours_and_a_lone_spike_is_no_pulse() {
    let (times, spike) = (train(0.5, 5), 200.0 * bumps(&[15.2], 0.0, 0.01));
    let mark = |ecg: Array2<f64>| {
        Heartbeats::monov().mark(&recording(ecg + 0.02 * noise(1, SAMPLES, 6))).unwrap()
    };
    let marks = mark(bumps(&times, 0.0, 0.03) + &spike);
    assert!((times.len() - 2..=times.len()).contains(&marks.intervals.len()));
    assert_eq!(marks.warnings, [Warning::Masked { events: 1 }]);
    assert_eq!(mark(spike).warnings, [Warning::FewHeartbeats { per_minute: 2.0 }]);
}

#[test]
fn noise_and_rhythms_have_neither() {
    let alpha = Iir::band_pass(Band::new(9.0, 11.0).unwrap(), 2, RATE).unwrap();
    for seed in 0..40 {
        let white = noise(1, SAMPLES, seed);
        let hertz = 1.0 + seed as f64 / 2.0;
        let sine =
            Array2::from_shape_fn((1, SAMPLES), |(_, at)| (TAU * hertz * at as f64 / RATE).sin());
        let (brown, rhythm) =
            (with_poles(white.clone(), &[0.99]), alpha.forward(white.view()).unwrap());
        let steeper = with_poles(brown.clone(), &[0.95]);
        for (kind, data) in
            [sine + 0.02 * &white, rhythm, steeper, brown, white].into_iter().enumerate()
        {
            let data = recording(data);
            assert_eq!(Blinks::monov().mark(&data).unwrap().intervals, [], "{kind}, seed {seed}");
            assert_eq!(
                Heartbeats::monov().mark(&data).unwrap().intervals,
                [],
                "{kind}, seed {seed}"
            );
        }
    }
}
