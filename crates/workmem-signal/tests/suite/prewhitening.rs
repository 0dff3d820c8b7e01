//! Directed measures on steep, filtered and rounded signals.

use std::f64::consts::LN_2;

use approx::assert_abs_diff_eq;
use ndarray::{Array1, Array2, Array3, Axis, Ix2, Ix3, array, concatenate, s};
use workmem_fixtures::{Fixture, assert_close, assert_refused, data_array};
use workmem_signal::connectivity::{Connectivity, Measure, TimeResolved};
use workmem_signal::filter::Iir;
use workmem_signal::simulate::Var;
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::time_frequency::{Morlet, Sliding};
use workmem_signal::wilson::Wilson;
use workmem_signal::{Band, Epochs, Progress, Seed, Warning};

use crate::connectivity::measure;
use crate::lab_signals::{
    as_int16, butterworth, fir, lagged, noise, one_trial, steep, trials, with_poles,
};
use crate::spectral::{dpss, white};

fn both_tapers() -> [Connectivity; 2] {
    [Spectral::new(Taper::Hann), dpss(2.0)]
        .map(|own| Connectivity::new(own.with_segments(1.0, 0.5).unwrap()))
}

fn beta(connectivity: &Connectivity, epochs: &Epochs, kind: Measure) -> Array2<f64> {
    let result = measure(connectivity, epochs, kind).unwrap();
    assert!(result.warnings.iter().all(|own| matches!(own, Warning::StopBand { .. })));
    result.band_mean(Band::new(13.0, 30.0).unwrap()).unwrap()
}

#[track_caller]
fn assert_one_way(name: &str, data: Array2<f64>, rate: f64) {
    let epochs = one_trial(data, rate);
    for connectivity in both_tapers() {
        let found = beta(&connectivity, &epochs, Measure::Granger);
        let (forward, back) = (found[[0, 1]], found[[1, 0]]);
        println!("{name}: {forward:.3} / {back:.3}");
        assert!((forward - LN_2).abs() < 0.07 && back < 0.03, "{name}: {forward} / {back}");
    }
}

#[test]
fn granger_is_right_after_the_usual_filters_in_any_precision() {
    let pair = lagged(120_000, 10, 1);
    for (name, data) in [
        ("steep", steep(lagged(120_000, 2, 1))),
        ("Butterworth 300 Hz", butterworth(&pair, 300.0, 1000.0)),
        ("Butterworth 40 Hz", butterworth(&pair, 40.0, 1000.0)),
        ("FIR 100 Hz", fir(&pair, 112.5, 133, 1000.0)),
        ("FIR 40 Hz", fir(&pair, 45.0, 331, 1000.0)),
    ] {
        assert_one_way(&format!("{name}, f32"), data.mapv(|value| f64::from(value as f32)), 1000.0);
        assert_one_way(&format!("{name}, int16"), as_int16(&data), 1000.0);
        assert_one_way(name, data, 1000.0);
    }
}

#[test]
fn granger_is_right_at_other_rates() {
    for (rate, lag) in [(128.0, 1), (250.0, 2), (5000.0, 50)] {
        let pair = lagged(120 * rate as usize, lag, 2);
        let low_passed = fir(&pair, 45.0, (0.33 * rate) as usize | 1, rate);
        assert_one_way(&format!("{rate} Hz, FIR 40 Hz, int16"), as_int16(&low_passed), rate);
        assert_one_way(&format!("{rate} Hz, steep"), steep(pair.clone()), rate);
        assert_one_way(&format!("{rate} Hz"), pair, rate);
    }
}

#[test]
fn an_offset_a_drift_and_unlike_channels_do_not_spoil_it() {
    let pair = steep(lagged(120_000, 2, 3));
    let drift = Array1::from_shape_fn(120_000, |at| 1e7 + 30.0 * at as f64);
    assert_one_way("drift", &pair + &drift, 1000.0);
    let among_white = concatenate![Axis(0), pair, noise(3, 120_000, 4)];
    assert_one_way("among white channels", among_white, 1000.0);
    let mut one_low_passed = lagged(120_000, 10, 3);
    let filtered = Iir::low_pass(60.0, 6, 1000.0).unwrap().forward(one_low_passed.row(0)).unwrap();
    one_low_passed.row_mut(0).assign(&filtered);
    assert_one_way("the source alone low-passed", one_low_passed, 1000.0);
}

#[test]
fn a_delay_far_below_a_cycle_of_the_cutoff_stays_distorted_and_is_warned_of() {
    let epochs = one_trial(as_int16(&butterworth(&lagged(120_000, 2, 1), 40.0, 1000.0)), 1000.0);
    let [hann, _] = both_tapers();
    let found = beta(&hann, &epochs, Measure::Granger);
    println!("2 ms, Butterworth 40 Hz, int16: {:.3} / {:.3}", found[[0, 1]], found[[1, 0]]);
    assert!((found[[0, 1]] - LN_2).abs() > 0.07 && found[[1, 0]] < 0.03);
    let advice = measure(&hann, &epochs, Measure::Granger).unwrap().warnings[0].to_string();
    assert!(advice.contains("without that low-pass") && !advice.contains("rate"), "{advice}");
}

#[cfg(feature = "serde")]
#[test]
fn the_switch_and_saved_settings_give_the_leaky_values() {
    let epochs = one_trial(steep(lagged(30_000, 2, 5)), 1000.0);
    let saved = r#"{"grid": {"adaptive": {"tolerance": 0.01}}, "analysis_rate": null}"#;
    let off = Wilson::default().with_prewhitening(false);
    assert_eq!(serde_json::from_str::<Wilson>(saved).unwrap(), off);
    let [_, tapered] = both_tapers();
    let with = |wilson| beta(&tapered.clone().with_wilson(wilson), &epochs, Measure::Granger);
    assert!(with(off)[[0, 1]] < with(Wilson::default())[[0, 1]] - 0.2);
    assert_close(&with(off), &with(Wilson::fixed_grid(16).unwrap()), 1e-3, 0.0);
}

#[test]
fn single_trials_keep_only_the_bias_of_white_ones() {
    let mean = |data: &Array2<f64>| {
        let [_, tapered] = both_tapers();
        let each = tapered.within_trials(
            &trials(data, 3000, 1000.0),
            &[Measure::Granger],
            &Progress::none(),
        );
        let each = each.unwrap();
        let band = |own: &Vec<workmem_signal::connectivity::Connections>| {
            own[0].band_mean(Band::new(13.0, 30.0).unwrap()).unwrap()
        };
        each.iter().map(band).reduce(|sum, own| sum + own).unwrap() / each.len() as f64
    };
    let pair = lagged(91_000, 10, 6);
    let expected = mean(&pair);
    println!("single trials: {expected:.3}");
    for data in [steep(pair.clone()), butterworth(&pair, 40.0, 1000.0)] {
        println!("single trials: {:.3}", mean(&data));
        assert_close(&mean(&data), &expected, 0.05, 0.0);
    }
}

#[test]
fn wavelets_and_windows_are_right_on_steep_and_low_passed_trials() {
    let pair = lagged(100_000, 1, 7);
    let windows = Sliding::new(
        [15.0, 25.0],
        0.5,
        Taper::dpss(workmem_signal::spectral::TimeBandwidth(2.0)).unwrap(),
    );
    let transforms = [
        TimeResolved::new(Morlet::new([15.0, 25.0], 7.0).unwrap().with_step(0.5).unwrap()),
        TimeResolved::new(windows.unwrap().with_step(0.5).unwrap()),
    ];
    for data in [steep(pair.clone()), fir(&pair, 45.0, 83, 250.0), butterworth(&pair, 40.0, 250.0)]
    {
        for transform in &transforms {
            let found = transform.over_trials(
                &trials(&data, 500, 250.0),
                &[Measure::Granger],
                &Progress::none(),
            );
            let found = found.unwrap().remove(0).values;
            let [forward, back] =
                [s![0, 1, .., 1..], s![1, 0, .., 1..]].map(|at| found.slice(at).mean().unwrap());
            println!("over time: {forward:.3} / {back:.3}");
            assert!((forward - LN_2).abs() < 0.1 && back < 0.03, "{forward} / {back}");
        }
    }
}

/// Dhamala et al. (2008): channel 1 drives 0 at 40 Hz, where Granger is 1.003.
#[test]
fn windows_find_a_narrow_peak_where_wavelets_lower_it() {
    let coefficients = array![[[0.55, 0.0], [0.25, 0.55]], [[-0.8, 0.0], [0.0, -0.8]]];
    let model = Var::new(coefficients, Array2::eye(2), 200.0).unwrap();
    let epochs = model.simulate(200, 400, Seed::new(8)).unwrap();
    let peak = |transform: TimeResolved| -> (f64, f64) {
        let found = transform.over_trials(&epochs, &[Measure::Granger], &Progress::none()).unwrap();
        let spectrum = found[0].values.slice(s![.., .., .., 2..7]).mean_axis(Axis(3)).unwrap();
        let both = &spectrum.slice(s![0, 1, ..]) + &spectrum.slice(s![1, 0, ..]);
        let (at, &height): (usize, &f64) =
            both.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        println!("peak: {height:.3} at {} Hz", found[0].frequencies[at]);
        (found[0].frequencies[at], height)
    };
    let hertz = || (10..70).map(f64::from);
    let windows = Sliding::new(hertz(), 0.5, Taper::Hann).unwrap().with_step(0.25).unwrap();
    let (at, height) = peak(TimeResolved::new(windows));
    assert!((at - 40.0).abs() <= 1.0 && height > 0.7);
    for cycles in [3.0, 7.0] {
        let wavelets =
            TimeResolved::new(Morlet::new(hertz(), cycles).unwrap().with_step(0.25).unwrap());
        assert!(peak(wavelets.clone().with_prewhitening(false)).0 < 36.0);
        assert!(peak(wavelets).1 < 0.8);
    }
}

#[test]
fn conditional_granger_equals_a_state_space_models_closed_form() {
    let fixture = Fixture::load("controls");
    let [transition, gain, root] =
        ["transition", "gain", "noise_root"].map(|key| fixture.array::<Ix2>(key));
    let (mut data, mut state) = (root.dot(&noise(3, 500_000, 9)), Array1::<f64>::zeros(3));
    for mut sample in data.columns_mut() {
        let next: Array1<f64> = transition.dot(&state) + gain.dot(&sample);
        sample += &state;
        state = next;
    }
    let exact = fixture.array::<Ix3>("conditional");
    let mut unlike = data.clone();
    unlike
        .slice_mut(s![..1, ..])
        .assign(&with_poles(data.slice(s![..1, ..]).to_owned(), &[0.8; 3]));
    for data in [data.clone(), with_poles(data, &[0.95, 0.85, 0.7]), unlike] {
        let connectivity = Connectivity::new(dpss(2.0).with_segments(4.0, 0.0).unwrap());
        let found = connectivity.conditional_granger(&one_trial(data, 128.0), &Progress::none());
        let errors =
            (&found.unwrap().values.slice(s![.., .., 4..;4]) - &exact.slice(s![.., .., 1..])).abs();
        let worst = errors.mean_axis(Axis(2)).unwrap().fold(0.0, |worst, &own| own.max(worst));
        println!("conditional: mean error at most {worst:.4}");
        assert!(worst < 0.025 && errors.iter().all(|&error| error < 0.1));
    }
}

#[test]
fn a_factorisation_has_each_channels_filter_undone() {
    // A white channel drives a steep one, so that they need different filters.
    let coefficients = array![[[1.8, 0.0], [0.5, 0.0]], [[-0.81, 0.0], [0.0, 0.0]]];
    let model = Var::new(coefficients, array![[1.0, 0.2], [0.2, 4.0]], 200.0).unwrap();
    let epochs = model.simulate(1500, 200, Seed::new(10)).unwrap();
    let band = Band::new(5.0, 40.0).unwrap();
    let connectivity = Connectivity::new(Spectral::new(Taper::Hann).with_band(band));
    let found = connectivity.factorize(&epochs, &Progress::none()).unwrap();
    assert_close(&found.noise_covariance, model.noise_covariance(), 0.15, 0.0);
    assert_close(&found.pdc(), &model.pdc(&found.frequencies).unwrap(), 0.06, 0.0);
    assert_close(&found.dtf(), &model.dtf(&found.frequencies).unwrap(), 0.06, 0.0);
    let exact = model.cross_spectrum(&found.frequencies).unwrap();
    let cropped = connectivity.with_wilson(Wilson::default().with_analysis_rate(100.0).unwrap());
    for found in [found, cropped.factorize(&epochs, &Progress::none()).unwrap()] {
        let noise = found.noise_covariance.mapv(num_complex::Complex64::from);
        for (bin, transfer) in found.transfer.axis_iter(Axis(2)).enumerate() {
            let spectrum = transfer.t().dot(&noise).dot(&transfer.mapv(|value| value.conj()));
            for channel in 0..2 {
                let density = 2.0 * spectrum[[channel, channel]].re / found.convergence.rate;
                assert_abs_diff_eq!(
                    density / exact[[channel, channel, bin]].re,
                    1.0,
                    epsilon = 0.12
                );
            }
        }
    }
}

#[test]
fn copies_and_mixes_are_refused_however_they_were_rounded() {
    let signal = butterworth(&lagged(8000, 10, 11), 40.0, 1000.0).slice_move(s![..1, ..]);
    let [hann, _] = both_tapers();
    let wavelets = TimeResolved::new(Morlet::new([20.0], 5.0).unwrap().with_step(0.5).unwrap());
    let copies = concatenate![Axis(0), signal, -0.7 * &signal + 50.0];
    for data in [copies.mapv(|value| f64::from(value as f32)), as_int16(&copies) * 0.195, copies] {
        let epochs = trials(&data, 2000, 1000.0);
        assert_refused(measure(&hann, &epochs, Measure::Granger), &["0, 1", "copy"]);
        assert_refused(
            wavelets.over_trials(&epochs, &[Measure::Pdc], &Progress::none()),
            &["copy"],
        );
    }

    let conditional = |data: Array3<f64>| {
        let epochs = Epochs::new(data, 200.0).unwrap();
        Connectivity::new(Spectral::new(Taper::Hann))
            .conditional_granger(&epochs, &Progress::none())
    };
    for channels in [4, 12] {
        let raw = (white((60, channels, 200), 12) * 100.0).round();
        let mean = raw.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
        let low_pass = Iir::low_pass(60.0, 2, 200.0).unwrap();
        let rounded = (&raw - &mean).round();
        assert!(conditional(rounded.slice(s![.., 1.., ..]).to_owned()).is_ok());
        let filtered = low_pass.zero_phase(rounded.view()).unwrap();
        for data in [rounded, &raw - &mean.round(), filtered] {
            assert_refused(conditional(data), &["singular", "average reference"]);
        }
    }
    // Sparse counts are as coarse as can be, and still independent.
    assert!(conditional(white((60, 3, 200), 13).mapv(|value| f64::from(value > 1.7))).is_ok());
}

#[test]
fn estimates_that_barely_outnumber_the_channels_are_warned_of() {
    let warnings = |trials| {
        let epochs = Epochs::new(white((trials, 8, 32), 14), 100.0).unwrap();
        let connectivity = Connectivity::new(Spectral::new(Taper::Hann));
        connectivity.conditional_granger(&epochs, &Progress::none()).unwrap().warnings
    };
    assert_eq!(warnings(10), [Warning::FewEstimates { estimates: 10, channels: 8 }]);
    assert_eq!(warnings(32), []);
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn a_low_pass_hardly_changes_granger_on_rat_lfp() {
    let data = data_array::<Ix3>("rat_lfp/input.npy");
    let filtered = Iir::low_pass(200.0, 4, 1000.0).unwrap().zero_phase(data.view()).unwrap();
    for connectivity in both_tapers() {
        let [raw, filtered] = [&data, &filtered].map(|data| {
            measure(&connectivity, &Epochs::new(data.view(), 1000.0).unwrap(), Measure::Granger)
                .unwrap()
        });
        for (_, band) in workmem_signal::electome::Bands::mouse().iter() {
            let [raw, filtered] = [&raw, &filtered].map(|own| own.band_mean(band).unwrap());
            println!(
                "{band}: {:.3} {:.3} to {:.3} {:.3}",
                raw[[0, 1]],
                raw[[1, 0]],
                filtered[[0, 1]],
                filtered[[1, 0]]
            );
            assert_close(&filtered, &raw, 0.02, 0.05);
        }
    }
}
