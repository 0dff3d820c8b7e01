use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use ndarray::{Array2, Array3, Axis, Ix1, Ix2, Ix3, s};
use proptest::prelude::*;
use workmem_fixtures::{Fixture, assert_close, assert_refused, data_array};
use workmem_signal::spectral::{
    HalfBandwidth, Padding, Scaling, Spectral, Taper, TimeBandwidth, Weighting,
};
use workmem_signal::{Band, Epochs, Progress, Seed, Warning};

pub(crate) fn white(shape: (usize, usize, usize), seed: u64) -> Array3<f64> {
    let mut random = Seed::new(seed).stream(0);
    Array3::from_shape_simple_fn(shape, || random.normal())
}

pub(crate) fn dpss(product: f64) -> Spectral {
    Spectral::new(Taper::dpss(TimeBandwidth(product)).unwrap())
}

fn first_trial(settings: &Spectral) -> Array2<f64> {
    let epochs = Epochs::new(Fixture::load("spectral").array::<Ix3>("data"), 128.0).unwrap();
    settings.power(&epochs, &Progress::none()).unwrap().values.index_axis_move(Axis(0), 0)
}

#[test]
fn adaptive_weights_equal_nitimes() {
    let fixture = Fixture::load("controls");
    let data = fixture.array::<Ix1>("adaptive_data").into_shape_with_order((1, 1, 128)).unwrap();
    let settings = dpss(4.0).with_weighting(Weighting::Adaptive);
    let power = settings.power(&Epochs::new(data, 128.0).unwrap(), &Progress::none()).unwrap();
    assert_close(power.values.slice(s![0, 0, 1..64]), &fixture.array::<Ix1>("adaptive"), 0.0, 1e-7);
}

#[test]
fn tapers_equal_scipys() {
    let fixture = Fixture::load("spectral");
    for (samples, product) in [(64, 4.0), (33, 2.5), (100, 9.0), (19, 9.0)] {
        let windows = Taper::dpss(TimeBandwidth(product)).unwrap().windows(samples, 1.0).unwrap();
        assert_close(&windows, &fixture.array::<Ix2>(&format!("dpss_{samples}")), 1e-12, 0.0);
    }
}

#[test]
fn long_tapers_stay_orthonormal() {
    let windows = Taper::dpss(TimeBandwidth(4.0)).unwrap().windows(92_682, 1.0).unwrap();
    assert_close(&windows.dot(&windows.t()), &Array2::eye(7), 1e-11, 0.0);
    assert_abs_diff_eq!(windows[[0, 46_341]], 0.006_516_8, epsilon = 5e-8);
    // SciPy's eigenvectors lose digits at this length: its matrix has entries of 2e9.
    assert_close(
        windows.slice(s![.., ..;4000]),
        &Fixture::load("spectral").array::<Ix2>("dpss_long"),
        1e-9,
        0.0,
    );
}

#[test]
fn the_two_kinds_of_bandwidth_are_not_confused() {
    let count = |taper: Taper| Spectral::new(taper).plan(2560, 256.0).unwrap().taper_count();
    assert_eq!(count(Taper::dpss(TimeBandwidth(4.0)).unwrap()), 7);
    assert_eq!(count(Taper::dpss(HalfBandwidth(4.0)).unwrap()), 79);
}

#[test]
fn power_equals_scipys() {
    let fixture = Fixture::load("spectral");
    let welch = Spectral::new(Taper::Hann)
        .with_segments(0.25, 0.75)
        .unwrap()
        .with_padding(Padding::ToLength(45));
    let weighted = dpss(4.0).with_weighting(Weighting::Eigenvalue);
    for (settings, key) in [(welch, "welch"), (dpss(4.0), "equal"), (weighted, "eigenvalue")] {
        assert_close(&first_trial(&settings), &fixture.array::<Ix2>(key), 0.0, 1e-10);
    }
}

#[test]
fn adaptive_weights_recover_a_spectrum_that_leakage_hides() {
    // A sine 80 dB above white noise of density 2 / rate.
    let mut data = white((40, 1, 512), 2);
    data.indexed_iter_mut()
        .for_each(|((trial, _, k), v)| *v += 1e4 * (0.3 * k as f64 + trial as f64).sin());
    let epochs = Epochs::new(data, 2.0).unwrap();
    let floor = |weighting| {
        let settings = dpss(6.0).with_mean_kept().with_band(Band::new(0.3, 0.9).unwrap());
        settings
            .with_weighting(weighting)
            .power(&epochs, &Progress::none())
            .unwrap()
            .values
            .mean()
            .unwrap()
    };
    assert!(floor(Weighting::Equal) > 100.0);
    assert!((0.5..1.1).contains(&floor(Weighting::Adaptive)), "{}", floor(Weighting::Adaptive));
}

#[test]
fn removing_the_mean_is_a_recorded_choice() {
    let ones = Epochs::new(Array3::ones((1, 1, 256)), 100.0).unwrap();
    let settings = Spectral::new(Taper::Boxcar).with_mean_kept();
    let kept = settings.power(&ones, &Progress::none()).unwrap();
    assert_abs_diff_eq!(kept.values[[0, 0, 0]], 2.56, epsilon = 1e-12);
    assert_eq!(kept.settings, settings);
    let removed = Spectral::new(Taper::Boxcar).power(&ones, &Progress::none()).unwrap();
    assert_eq!(removed.values[[0, 0, 0]], 0.0);
    assert!(matches!(removed.warnings[..], [Warning::Flat { .. }]));
    assert_refused(removed.decibels(), &["channel 0 of trial 0"]);
}

#[test]
fn bad_stretches_are_skipped_and_reported() {
    let clean = white((1, 1, 500), 3);
    let mut data = clean.clone();
    data.slice_mut(s![.., .., 100..200]).fill(f64::NAN);
    data.slice_mut(s![.., .., 240..400]).fill(f64::INFINITY);
    let epochs = Epochs::new(data, 100.0).unwrap();
    let settings = dpss(2.0).with_segments(1.0, 0.5).unwrap();
    assert_refused(
        settings.power(&epochs, &Progress::none()),
        &["channel 0 of trial 0", "NaN", "sample 100"],
    );

    let power = settings.with_gaps_skipped().power(&epochs, &Progress::none()).unwrap();
    assert_eq!(power.segments, [2]);
    assert_eq!(power.warnings, [Warning::SkippedSamples { trial: 0, samples: 100..400 }]);
    let part = |start: usize| {
        let part = Epochs::new(clean.slice(s![.., .., start..start + 100]), 100.0).unwrap();
        dpss(2.0).power(&part, &Progress::none()).unwrap().values
    };
    assert_close(&power.values, &((part(0) + part(400)) / 2.0), 0.0, 1e-12);
}

#[test]
fn bad_settings_are_refused() {
    let epochs = Epochs::new(white((1, 1, 100), 4), 100.0).unwrap();
    let hann = || Spectral::new(Taper::Hann);
    assert_refused(Taper::dpss(TimeBandwidth(f64::NAN)), &["time-bandwidth"]);
    assert_refused(dpss(0.5).power(&epochs, &Progress::none()), &["at least 1"]);
    assert_refused(dpss(50.0).power(&epochs, &Progress::none()), &["half of the segment"]);
    assert_refused(hann().with_segments(1.0, 1.0), &["overlap"]);
    assert_refused(
        hann().with_segments(2.0, 0.0).unwrap().power(&epochs, &Progress::none()),
        &["100 samples", "200"],
    );
    assert_refused(
        hann().with_band(Band::new(1.0, 60.0).unwrap()).power(&epochs, &Progress::none()),
        &["Nyquist", "50"],
    );
    assert_refused(
        hann().with_band(Band::new(1.2, 1.8).unwrap()).power(&epochs, &Progress::none()),
        &["longer segments"],
    );
    assert_refused(
        hann().with_padding(Padding::ToLength(usize::MAX)).power(&epochs, &Progress::none()),
        &["Fourier"],
    );
    assert_refused(
        hann().plan(99, 100.0).unwrap().power(&epochs, &Progress::none()),
        &["99 samples"],
    );
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn power_equals_chronuxs_on_rat_lfp() {
    let epochs = Epochs::new(data_array::<Ix3>("rat_lfp/detrended.npy"), 1000.0).unwrap();
    let frequencies = data_array::<Ix1>("rat_lfp/mt_freq.npy");
    let band = Band::new(frequencies[0], frequencies[frequencies.len() - 1]).unwrap();
    let settings = dpss(9.0).with_mean_kept().with_scaling(Scaling::ChronuxDensity).with_band(band);
    let power = settings.power(&epochs, &Progress::none()).unwrap();
    assert_close(&power.frequencies, &frequencies, 0.0, 1e-12);
    assert_close(&power.values, &data_array::<Ix3>("rat_lfp/mt_psd.npy"), 0.0, 1e-10);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn power_equals_a_direct_fourier_sum(samples in 12_usize..70, extra in 0_usize..9, seed in 0_u64..99) {
        let (data, padded) = (white((samples, 2, 1), seed).reversed_axes(), samples + extra);
        let settings = dpss(2.0).with_mean_kept().with_padding(Padding::ToLength(padded));
        let power = settings.with_scaling(Scaling::FieldTripPerBin).power(&Epochs::new(data.view(), 7.0).unwrap(), &Progress::none()).unwrap();
        let tapered = Taper::dpss(TimeBandwidth(2.0)).unwrap().windows(samples, 7.0).unwrap() * data.slice(s![0, 1, ..]);
        for (bin, value) in power.values.slice(s![0, 1, ..]).iter().enumerate() {
            let wave = |k: usize| num_complex::Complex64::cis(TAU * (k * bin) as f64 / padded as f64);
            let squared = |row: ndarray::ArrayView1<f64>| row.indexed_iter().map(|(k, v)| wave(k) * v).sum::<num_complex::Complex64>().norm_sqr();
            let sides = if bin == 0 || bin + bin == padded { 1.0 } else { 2.0 };
            let direct = tapered.rows().into_iter().map(squared).sum::<f64>() / 3.0 * sides / padded as f64;
            prop_assert!((value - direct).abs() < 1e-11 * direct);
        }
        let variance = tapered.pow2().sum() / 3.0;
        prop_assert!((power.values.slice(s![0, 1, ..]).sum() - variance).abs() < 1e-12 * variance);
    }
}
