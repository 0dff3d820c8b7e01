use std::f64::consts::TAU;

use proptest::prelude::*;
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::filter::{Fir, TargetGain, hilbert};
use workmem_signal::ndarray::{Array1, Array2, Array3, ShapeBuilder, aview1};
use workmem_signal::{Band, Seed};

const RATE: f64 = 200.0;

fn band(low: f64, high: f64) -> Band {
    Band::new(low, high).unwrap()
}

fn gamma() -> Fir {
    Fir::band_pass(band(30.0, 48.0), 41, RATE).unwrap()
}

/// Reflects both ends, then convolves forward and backward sample by sample.
fn naive_zero_phase(taps: &[f64], signal: &[f64]) -> Vec<f64> {
    let (reach, last) = (taps.len() - 1, signal.len() - 1);
    let before = (1..=reach).rev().map(|k| 2.0 * signal[0] - signal[k]);
    let after = (1..=reach).map(|k| 2.0 * signal[last] - signal[last - k]);
    let extended: Vec<f64> = before.chain(signal.iter().copied()).chain(after).collect();
    let filter_and_reverse = |input: &[f64]| -> Vec<f64> {
        let convolve = |window: &[f64]| window.iter().rev().zip(taps).map(|(x, h)| x * h).sum();
        input.windows(taps.len()).rev().map(convolve).collect()
    };
    filter_and_reverse(&filter_and_reverse(&extended))
}

#[test]
fn windowed_designs_match_firwin() {
    let scipy = Fixture::load("filters");
    for (key, filter) in [
        ("low_pass_odd", Fir::low_pass(40.0, 31, RATE).unwrap()),
        ("low_pass_even", Fir::low_pass(40.0, 30, RATE).unwrap()),
        ("high_pass", Fir::high_pass(40.0, 31, RATE).unwrap()),
        ("band_pass", gamma()),
    ] {
        assert_close(filter.taps(), &scipy.vector(key), 1e-14, 0.0);
    }
}

#[test]
fn least_squares_matches_firls() {
    let targets = [
        TargetGain::flat(band(0.0, 20.0), 0.0).unwrap().with_weight(10.0).unwrap(),
        TargetGain::sloped(band(30.0, 50.0), 1.0, 0.5).unwrap(),
        TargetGain::flat(band(60.0, 100.0), 0.0).unwrap().with_weight(3.0).unwrap(),
    ];
    let filter = Fir::least_squares(&targets, 41, RATE).unwrap();
    assert_close(filter.taps(), &Fixture::load("filters").vector("least_squares"), 1e-11, 0.0);
}

#[test]
fn zero_phase_matches_filtfilt_in_any_unit_and_layout() {
    let scipy = Fixture::load("filters");
    let (input, expected): (Array2<f64>, Array2<f64>) =
        (scipy.array("input"), scipy.array("zero_phase"));
    for unit in [1e-15, 1.0, 1e15] {
        let by_column = Array2::from_shape_fn(input.dim().f(), |place| input[place] * unit);
        assert_close(
            &(gamma().zero_phase(by_column.view()).unwrap() / unit),
            &expected,
            1e-13,
            0.0,
        );
    }
}

#[test]
fn hilbert_matches_scipy_at_odd_and_even_lengths() {
    let scipy = Fixture::load("filters");
    for (key, samples) in [("hilbert_odd", 51), ("hilbert_even", 50)] {
        let signal = &scipy.vector("input")[..samples];
        let analytic = hilbert(aview1(signal)).unwrap();
        assert_close(&analytic.mapv(|value| value.re), signal, 1e-13, 0.0);
        assert_close(&analytic.mapv(|value| value.im), &scipy.vector(key), 1e-13, 0.0);
    }
}

#[test]
fn a_sine_is_scaled_by_the_squared_gain_and_not_delayed() {
    let sine = Array1::from_shape_fn(401, |sample| (TAU * 31.0 * sample as f64 / RATE).sin());
    let expected = &sine * gamma().gain(31.0).powi(2);
    assert_close(&gamma().zero_phase(sine.view()).unwrap(), &expected, 1e-12, 0.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn blocks_match_direct_convolution(taps in 1..90_usize, extra in 0..4000_usize, seed: u64) {
        let mut random = Seed::new(seed).stream(0);
        let filter = Fir::from_taps((0..taps).map(|_| random.normal()), RATE).unwrap();
        for samples in [taps, taps + extra] {
            let signal: Vec<f64> = (0..samples).map(|_| random.normal()).collect();
            let expected = naive_zero_phase(filter.taps(), &signal);
            assert_close(&filter.zero_phase(aview1(&signal)).unwrap(), &expected, 1e-10, 0.0);
        }
    }
}

#[test]
fn an_edge_at_nyquist_is_refused_and_a_high_pass_suggested() {
    assert_refused(Fir::band_pass(band(30.0, 500.0), 101, 1000.0), &["Nyquist", "high-pass"]);
    assert_refused(Fir::band_pass(band(30.0, 501.0), 101, 1000.0), &["Nyquist", "500"]);
    assert_refused(Fir::band_pass(band(0.0, 30.0), 101, 1000.0), &["low-pass"]);
    for cutoff in [0.0, 500.0, f64::NAN] {
        assert_refused(Fir::low_pass(cutoff, 101, 1000.0), &["cut-off"]);
        assert_refused(Fir::high_pass(cutoff, 101, 1000.0), &["cut-off"]);
    }
}

#[test]
fn impossible_designs_are_refused() {
    assert_refused(Fir::high_pass(40.0, 30, RATE), &["odd"]);
    assert_refused(Fir::low_pass(40.0, 2, RATE), &["at least 3"]);
    assert_refused(Fir::low_pass(40.0, usize::MAX, RATE), &["the filter"]);
    assert_refused(Fir::low_pass(40.0, 31, f64::NAN), &["sampling rate"]);
    assert_refused(Fir::from_taps([], RATE), &["nonzero"]);
    assert_refused(Fir::from_taps([1.0, f64::NAN], RATE), &["finite"]);
    assert_refused(TargetGain::flat(band(0.0, 10.0), f64::NAN), &["gain"]);

    let pass = TargetGain::flat(band(0.0, 10.0), 1.0).unwrap();
    let stop = TargetGain::flat(band(80.0, 100.0), 0.0).unwrap();
    assert_refused(Fir::least_squares(&[pass, stop], 201, RATE), &["gaps"]);
    assert_refused(Fir::least_squares(&[stop, pass], 11, RATE), &["band before"]);
    assert_refused(Fir::least_squares(&[pass, stop], 10, RATE), &["odd"]);
    assert_refused(Fir::least_squares(&[], 11, RATE), &["at least 1"]);
}

#[test]
fn bad_signals_are_named() {
    let mut data = Array3::zeros((3, 2, 100));
    data[[2, 1, 7]] = f64::NAN;
    let place = ["channel 1 of trial 2", "sample 7"];
    assert_refused(gamma().zero_phase(data.view()), &place);
    assert_refused(hilbert(data.view()), &place);
    assert_refused(gamma().zero_phase(aview1(&[1.0; 40])), &["40 samples", "41"]);
    assert_refused(hilbert(aview1(&[])), &["shape"]);
}
