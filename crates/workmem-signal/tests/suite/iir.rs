use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use ndarray::{Array1, Ix1, array, s};
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::{Band, filter::Iir};

fn band(low: f64, high: f64) -> Band {
    Band::new(low, high).unwrap()
}

#[test]
fn filters_equal_scipys_in_any_unit() {
    let fixture = Fixture::load("preprocessing");
    let input = fixture.array::<Ix1>("input");
    let mut designs = vec![("line".to_owned(), Iir::line_noise(30.0, 3, 2.0, 200.0))];
    for order in [1, 4, 7] {
        designs.extend([
            (format!("low_{order}"), Iir::low_pass(30.0, order, 200.0)),
            (format!("high_{order}"), Iir::high_pass(30.0, order, 200.0)),
            (format!("bandpass_{order}"), Iir::band_pass(band(5.0, 80.0), order, 200.0)),
            (format!("stop_{order}"), Iir::band_stop(band(45.0, 55.0), order, 200.0)),
        ]);
    }
    for (name, filter) in designs {
        let filter = filter.unwrap();
        for unit in [1e-15, 1.0, 1e15] {
            let data = &input * unit;
            for (pass, found) in [
                ("forward", filter.forward(data.view())),
                ("zero_phase", filter.zero_phase(data.view())),
            ] {
                let expected = fixture.array::<Ix1>(&format!("{name}_{pass}"));
                assert_close((found.unwrap() / unit).slice(s![..;5]), &expected, 1e-12, 0.0);
            }
        }
    }
    let padded = Iir::low_pass(30.0, 4, 200.0).unwrap().with_padding(2).zero_phase(input.view());
    assert_close(padded.unwrap().slice(s![..;5]), &fixture.array::<Ix1>("padded"), 1e-12, 0.0);
}

#[test]
fn a_narrow_band_at_a_high_rate_keeps_its_sine() {
    let fixture = Fixture::load("preprocessing");
    let sine = Array1::from_shape_fn(240_000, |k| (TAU * 6.0 * k as f64 / 30_000.0).sin());
    let filter = Iir::band_pass(band(4.0, 8.0), 4, 30_000.0).unwrap();
    let (forward, both) =
        (filter.forward(sine.view()).unwrap(), filter.zero_phase(sine.view()).unwrap());
    for (found, key) in [(&forward, "narrow_forward"), (&both, "narrow_zero_phase")] {
        assert_close(found.slice(s![..;2999]), &fixture.array::<Ix1>(key), 1e-9, 0.0);
    }
    let edge = filter.settling_samples();
    assert!(edge < 80_000);
    assert_close(
        both.slice(s![edge..240_000 - edge]),
        sine.slice(s![edge..240_000 - edge]),
        1e-3,
        0.0,
    );
}

#[test]
fn every_order_has_butterworths_gain() {
    let warp = |hertz: f64| (PI * hertz / 200.0).tan();
    for order in 1..=24 {
        for hertz in [1.0, 10.0, 22.0, 40.0, 90.0] {
            let (at, low, high) = (warp(hertz), warp(10.0), warp(40.0));
            let detuning = (at * at - low * high) / (at * (high - low));
            for (filter, x) in [
                (Iir::low_pass(10.0, order, 200.0), at / low),
                (Iir::high_pass(10.0, order, 200.0), low / at),
                (Iir::band_pass(band(10.0, 40.0), order, 200.0), detuning),
                (Iir::band_stop(band(10.0, 40.0), order, 200.0), 1.0 / detuning),
            ] {
                let exact = (1.0 + x.powi(2 * order as i32)).powf(-0.5);
                assert_abs_diff_eq!(filter.unwrap().gain(hertz) / exact, 1.0, epsilon = 1e-9);
            }
        }
    }
}

#[test]
fn hum_and_its_harmonics_go_and_the_rhythm_stays() {
    let wave =
        |hertz: f64| Array1::from_shape_fn(10_000, |k| (TAU * hertz * k as f64 / 1000.0).cos());
    let noisy = wave(8.0) + wave(50.0) + wave(100.0) + wave(150.0);
    let clean = Iir::line_noise(50.0, 3, 1.0, 1000.0).unwrap().zero_phase(noisy.view()).unwrap();
    assert_close(clean.slice(s![3000..7000]), wave(8.0).slice(s![3000..7000]), 1e-3, 0.0);
}

#[test]
fn bad_designs_and_data_are_refused() {
    assert_refused(Iir::band_pass(band(30.0, 500.0), 4, 1000.0), &["Nyquist", "high-pass"]);
    assert_refused(Iir::band_pass(band(0.0, 30.0), 4, 1000.0), &["low-pass"]);
    assert_refused(Iir::low_pass(f64::NAN, 4, 1000.0), &["cutoff"]);
    assert_refused(Iir::low_pass(10.0, 0, 1000.0), &["order"]);
    assert_refused(Iir::line_noise(50.0, 4, 1.0, 400.0), &["200", "fewer"]);
    let filter = Iir::high_pass(1.0, 2, 100.0).unwrap();
    assert_refused(filter.forward(array![1.0, f64::NAN].view()), &["sample 1"]);
    assert_refused(filter.zero_phase(Array1::zeros(9).view()), &["at least 10"]);
    assert_eq!(
        filter.zero_phase(Array1::from_elem(10, 0.3).view()).unwrap(),
        Array1::<f64>::zeros(10)
    );
}
