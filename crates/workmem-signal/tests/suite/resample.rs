use approx::assert_abs_diff_eq;
use ndarray::{Array2, Axis, Ix1, array, s};
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::preprocess::Resampling;
use workmem_signal::{Progress, Recording, Result};

const RATES: [(f64, f64, usize, usize); 5] = [
    (20_000.0, 1000.0, 1, 20),
    (1200.0, 400.0, 1, 3),
    (12.8, 100.0, 125, 16),
    (24_414.062_5, 1000.0, 128, 3125),
    (300.0, 200.0, 2, 3),
];

fn resample(data: &Array2<f64>, from: f64, settings: Resampling) -> Result<Array2<f64>> {
    Ok(settings.apply(&Recording::new(data.view(), from)?, &Progress::none())?.data().to_owned())
}

#[test]
fn resampling_equals_scipys_in_any_unit() {
    let fixture = Fixture::load("preprocessing");
    let input = fixture.array::<Ix1>("input").insert_axis(Axis(0));
    for (from, to, up, down) in RATES {
        let settings = Resampling::new(to).unwrap();
        for (padding, settings) in [("mean", settings), ("constant", settings.with_zero_padding())]
        {
            let expected = fixture.array::<Ix1>(&format!("{up}_{down}_{padding}"));
            for unit in [1e-15, 1.0, 1e15] {
                let found = resample(&(&input * unit), from, settings).unwrap() / unit;
                let step = if up > down { 11 } else { 1 };
                assert_close(found.slice(s![0, ..;step]), &expected, 1e-12, 0.0);
            }
        }
    }
}

#[test]
fn a_long_sine_keeps_its_timing_and_a_gap_spreads_by_the_filters_reach() {
    for (from, to, up, down) in RATES {
        let wave = |time: f64| 1000.0 + (0.3 * from.min(to) * time).sin();
        let mut data =
            Array2::from_shape_fn((40_000, 2), |(k, _)| wave(k as f64 / from)).reversed_axes();
        data[[1, 16_380]] = f64::NAN;
        let found = resample(&data, from, Resampling::new(to).unwrap()).unwrap();
        let reach = 10 * up.max(down);
        for ((channel, k), value) in found.indexed_iter() {
            if channel == 1 && (k * down).abs_diff(16_380 * up) <= reach {
                assert!(value.is_nan());
            } else {
                let inside = (reach..39_999 * up - reach).contains(&(k * down));
                assert_abs_diff_eq!(
                    *value,
                    wave(k as f64 / to),
                    epsilon = if inside { 3e-3 } else { 1.0 }
                );
            }
        }
    }
}

#[test]
fn short_signals_work_and_bad_input_is_refused() {
    let to = |rate| Resampling::new(rate).unwrap();
    for (from, rate, up, down) in RATES {
        for samples in 1_usize..50 {
            let found = resample(&Array2::from_elem((1, samples), 0.1), from, to(rate)).unwrap();
            assert_eq!(found, Array2::from_elem((1, (samples * up).div_ceil(down)), 0.1));
        }
    }
    assert_eq!(resample(&array![[1.0, 5.0]], 3.0, to(3.0)).unwrap(), array![[1.0, 5.0]]);
    assert_refused(Resampling::new(f64::NAN), &["rate"]);
    assert_refused(resample(&array![[1.0]], 1e6, to(1.0)), &["ratio"]);
    assert_refused(resample(&array![[1.0, f64::INFINITY]], 2.0, to(1.0)), &["sample 1"]);
}

#[test]
fn hardware_rates_give_the_exact_rate_and_lose_no_time() {
    for (from, to) in [
        (600.614_990_234_375, 200.0),
        (1017.2526, 1000.0),
        (30_000.185, 1000.0),
        (199.999_71, 500.0),
    ] {
        let (samples, slower) = (600_000, f64::min(from, to));
        let wave = |time: f64| 1000.0 + (1.1 * slower * time).sin();
        let mut data = Array2::from_shape_fn((1, samples), |(_, k)| wave(k as f64 / from));
        data[[0, 300_000]] = f64::NAN;
        let recording = Recording::new(data, from).unwrap();
        let found = Resampling::new(to).unwrap().apply(&recording, &Progress::none()).unwrap();
        assert_eq!(
            (found.rate(), found.data().ncols()),
            (to, (samples as f64 * to / from).ceil() as usize)
        );
        for (k, value) in found.data().iter().enumerate() {
            let time = k as f64 / to;
            let from_gap = (time - 300_000.0 / from).abs() * slower;
            assert!(if value.is_nan() { from_gap < 11.0 } else { from_gap > 9.99 });
            if from_gap > 11.0 && time.min(recording.duration() - time) * slower > 11.0 {
                assert_abs_diff_eq!(*value, wave(time), epsilon = 3e-3);
            }
        }
        for samples in 1..40 {
            let flat =
                resample(&Array2::from_elem((1, samples), 0.1), from, Resampling::new(to).unwrap());
            assert!(flat.unwrap().iter().all(|&value| value == 0.1));
        }
    }
}

#[test]
fn what_lies_above_the_new_nyquist_goes_at_a_hardware_rate_too() {
    let data = Array2::from_shape_fn((1, 60_000), |(_, k)| {
        (std::f64::consts::TAU * 700.0 * k as f64 / 30_000.185).sin()
    });
    let found = resample(&data, 30_000.185, Resampling::new(1000.0).unwrap()).unwrap();
    assert!(found.slice(s![0, 10..1990]).iter().all(|value| value.abs() < 3e-3));
}

#[test]
fn padding_by_a_line_keeps_a_ramp_straight() {
    for from in [1000.0, 1017.2526] {
        let ramp = |time: f64| 2000.0 * time - 1000.0;
        let data = Array2::from_shape_fn((1, 1000), |(_, k)| ramp(k as f64 / from));
        let found =
            resample(&data, from, Resampling::new(250.0).unwrap().with_line_padding()).unwrap();
        let expected = Array2::from_shape_fn(found.dim(), |(_, k)| ramp(k as f64 / 250.0));
        assert_close(&found, &expected, 1e-9, 0.0);
    }
}
