//! Directed measures where a low-passed signal has a kink, and where a large event is no kink.

use std::f64::consts::{LN_2, TAU};

use ndarray::{Array2, Axis, concatenate, s};
use workmem_signal::connectivity::{Connections, Connectivity, Measure};
use workmem_signal::preprocess::{Filtering, Resampling};
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::{Band, Epochs, Progress, Recording, Warning};

use crate::connectivity::measure;
use crate::lab_signals::{
    as_int16, butterworth, lagged, noise, one_trial, trials, with_hum, with_poles,
};
use crate::spectral::dpss;

fn granger(epochs: &Epochs) -> [Connections; 2] {
    [Spectral::new(Taper::Hann), dpss(2.0)].map(|own| {
        let connectivity = Connectivity::new(own.with_segments(1.0, 0.5).unwrap());
        measure(&connectivity, epochs, Measure::Granger).unwrap()
    })
}

fn muted(result: &Connections) -> usize {
    let count = |warning: &Warning| match warning {
        Warning::Transients { stretches, .. } => *stretches,
        _ => 0,
    };
    result.warnings.iter().map(count).sum()
}

/// Returns the number of segments with a transient.
#[track_caller]
fn assert_one_way(name: &str, epochs: &Epochs) -> usize {
    let results = granger(epochs);
    for result in &results {
        let found = result.band_mean(Band::new(4.0, 30.0).unwrap()).unwrap();
        let (forward, back) = (found[[0, 1]], found[[1, 0]]);
        println!("{name}: {forward:.3} / {back:.3}");
        assert!((forward - LN_2).abs() < 0.07 && back < 0.03, "{name}: {forward} / {back}");
    }
    muted(&results[0])
}

#[test]
fn a_splice_a_dropout_or_clipping_is_muted_and_reported() {
    for cutoff in [40.0, 100.0, 300.0] {
        let whole = butterworth(&lagged(120_000, 10, 1), cutoff, 1000.0);
        let spliced =
            concatenate![Axis(1), whole.slice(s![.., ..50_250]), whole.slice(s![.., 52_000..])];
        let mut held = whole.clone();
        held.slice_mut(s![0, 30_100..30_120]).fill(whole[[0, 30_100]]);
        let limit = 3.7 * whole.std(0.0);
        let clipped = whole.mapv(|value| value.clamp(-limit, limit));
        let run = |name: &str, data| assert_one_way(name, &one_trial(as_int16(data), 1000.0));
        assert_eq!(run("whole", &whole), 0);
        assert_eq!(run("spliced", &spliced), 2);
        assert_eq!(run("held", &held), 2);
        assert!(run("clipped", &clipped) > 0);
    }
}

#[test]
fn the_edges_of_a_resampler_do_not_turn_the_direction() {
    let data = butterworth(&lagged(120_000, 10, 2), 40.0, 1000.0);
    let halved = |data: Array2<f64>| {
        let recording = Recording::new(data, 1000.0).unwrap();
        Resampling::new(500.0)
            .unwrap()
            .apply(&recording, &Progress::none())
            .unwrap()
            .data()
            .to_owned()
    };
    let pieces =
        Vec::from_iter(data.exact_chunks((2, 2000)).into_iter().map(|own| halved(own.to_owned())));
    let joined =
        concatenate(Axis(1), &Vec::from_iter(pieces.iter().map(|own| own.view()))).unwrap();
    assert!(assert_one_way("each trial", &trials(&joined, 1000, 500.0)) > 100);
    assert_one_way("one recording", &one_trial(halved(data), 500.0));
}

#[test]
fn a_notch_does_not_ring_into_a_stop_band() {
    let notch = Filtering::new().with_notch(50.0).unwrap();
    for (cutoff, hum, samples) in [(40.0, 10.0, 120_000), (100.0, 10.0, 120_000), (40.0, 0.0, 2000)]
    {
        let data = butterworth(&with_hum(lagged(120_000, 10, 3), 50.0, hum), cutoff, 1000.0);
        let mut notched = trials(&data, samples, 1000.0).data().to_owned();
        for mut trial in notched.outer_iter_mut() {
            let recording = Recording::new(trial.to_owned(), 1000.0).unwrap();
            trial.assign(&notch.apply(&recording, &[], &Progress::none()).unwrap().data());
        }
        assert_one_way(&format!("notch, {cutoff} Hz"), &Epochs::new(notched, 1000.0).unwrap());
    }
}

#[test]
fn ripples_stay_with_or_without_a_low_pass() {
    let mut data = with_poles(noise(2, 120_000, 5), &[0.95, 0.7]);
    let height = 8.0 * data.std(0.0);
    for (start, at) in
        (1234..119_000).step_by(4789).flat_map(|start| (0..100).map(move |at| (start, at)))
    {
        let time = (at as f64 - 50.0) / 1000.0;
        let ripple = height * (-0.5 * (time / 0.012).powi(2)).exp() * (TAU * 160.0 * time).cos();
        data[[0, start + at]] += ripple;
        data[[1, start + at + 10]] += ripple;
    }
    let low_passed =
        as_int16(&butterworth(&data, 300.0, 1000.0).slice(s![.., 500..119_500]).to_owned());
    for data in [data, low_passed] {
        for result in granger(&one_trial(data, 1000.0)) {
            assert_eq!(muted(&result), 0);
            assert!(result.band_mean(Band::new(140.0, 180.0).unwrap()).unwrap()[[0, 1]] > 1.0);
        }
    }
}

#[test]
fn rare_large_events_and_loud_stretches_that_fit_the_spectrum_stay() {
    // The coupling lies in thirty events alone, each of 60 standard deviations.
    let mut sparse = noise(2, 120_000, 4);
    for at in (1234..120_000).step_by(3989) {
        sparse[[0, at]] += 60.0;
        sparse[[1, at + 10]] += 60.0;
    }
    let mut loud = lagged(120_000, 10, 4);
    loud.slice_mut(s![.., 20_000..40_000]).mapv_inplace(|value| 5.0 * value);
    for data in [sparse.clone(), with_poles(sparse, &[0.8]), loud] {
        for result in granger(&one_trial(data, 1000.0)) {
            assert_eq!(muted(&result), 0);
            assert!(result.band_mean(Band::new(4.0, 30.0).unwrap()).unwrap()[[0, 1]] > 0.15);
        }
    }
}
