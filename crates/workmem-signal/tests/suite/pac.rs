use std::f64::consts::TAU;

use approx::abs_diff_eq;
use workmem_fixtures::{Fixture, assert_close, assert_refused, data_array};
use workmem_signal::filter::{Fir, hilbert};
use workmem_signal::ndarray::{Array2, Array3, ArrayView2, Axis, Ix1, Ix2, Ix3, concatenate};
use workmem_signal::num_complex::Complex64;
use workmem_signal::pac::{Voytek, VoytekPlan};
use workmem_signal::simulate::PlantedPac;
use workmem_signal::{Band, Epochs, Progress, Seed};

const RATE: f64 = 1000.0;

fn plan() -> VoytekPlan {
    Voytek::strahnen().plan(RATE).unwrap()
}

fn planted(from: usize, to: usize) -> PlantedPac {
    PlantedPac::new(7.0, 40.0, RATE).unwrap().between(from, to, 2).unwrap()
}

fn one_trial(samples: usize) -> Array2<f64> {
    let epochs = planted(0, 1).simulate(1, samples, Seed::new(1)).unwrap();
    epochs.data().index_axis(Axis(0), 0).to_owned()
}

#[test]
fn cascades_match_filtfilt_and_hilbert() {
    let (scipy, rate) = (Fixture::load("filters"), 200.0);
    let slow = [Fir::high_pass(5.0, 81, rate), Fir::low_pass(12.0, 51, rate)].map(Result::unwrap);
    let fast = [Fir::high_pass(30.0, 21, rate), Fir::low_pass(48.0, 16, rate)].map(Result::unwrap);
    let plan = Voytek::strahnen().plan(rate).unwrap().with_filters(slow, fast).unwrap();
    let values = plan.within(scipy.array("input").view(), 0..301).unwrap();
    assert_close(&values, &scipy.array::<Ix2>("voytek"), 1e-10, 0.0);
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn rat_lfp_matches_the_reference() {
    let filter = |name: &str| {
        Fir::from_taps(data_array::<Ix1>(&format!("rat_lfp/pac_taps_firls_{name}.npy")), RATE)
            .unwrap()
    };
    let plan = plan().with_filters(["hp5", "lp12"].map(filter), ["hp30", "lp48"].map(filter));
    let epochs = Epochs::new(data_array::<Ix3>("rat_lfp/input.npy"), RATE).unwrap();
    let coupling = plan.unwrap().per_trial(&epochs, &Progress::none()).unwrap();
    assert_close(&coupling.values, &data_array::<Ix3>("rat_lfp/pac_plv_firls.npy"), 1e-10, 0.0);
}

/// The two differ in how much of the signal their Hilbert transforms see.
#[test]
fn the_fused_filters_match_the_steps_taken_one_by_one() {
    let (data, window, settings) = (one_trial(10_000), 4000..6000, Voytek::strahnen());
    let analytic = |data: ArrayView2<'_, f64>, band, taps| {
        let filtered = Fir::band_pass(band, taps, RATE).unwrap().zero_phase(data).unwrap();
        hilbert(filtered.view()).unwrap()
    };
    let slow = analytic(data.view(), settings.phase(), 601);
    let envelope = analytic(data.view(), settings.amplitude(), 101).mapv(Complex64::norm);
    let envelope = analytic(envelope.view(), settings.phase(), 601);
    let expected = Array2::from_shape_fn((2, 2), |(from, to)| {
        let phasor = |t| Complex64::cis(slow[[from, t]].arg() - envelope[[to, t]].arg());
        window.clone().map(phasor).sum::<Complex64>().norm() / window.len() as f64
    });
    assert_close(&plan().within(data.view(), window).unwrap(), &expected, 2e-3, 0.0);
}

#[test]
fn a_purely_modulated_carrier_locks_fully() {
    let data = Array2::from_shape_fn((1, 3000), |(_, sample)| {
        let wave = |hertz: f64| (TAU * hertz * sample as f64 / RATE).cos();
        wave(7.0) + (1.0 + 0.5 * wave(7.0)) * wave(39.0)
    });
    assert!(plan().within(data.view(), 1200..1800).unwrap()[[0, 0]] > 0.9999);
}

#[test]
fn planted_coupling_is_found_only_where_it_is() {
    for (from, to) in [(0, 0), (0, 1), (1, 0)] {
        let epochs = planted(from, to).simulate(8, 10_000, Seed::new(2)).unwrap();
        let values = plan().per_trial(&epochs, &Progress::none()).unwrap().values;
        for (pair, &mean) in values.mean_axis(Axis(0)).unwrap().indexed_iter() {
            assert!(if pair == (from, to) { mean > 0.9 } else { mean < 0.25 }, "{pair:?}: {mean}");
        }
    }
}

/// In so short a window any rhythm of the same frequency locks to the envelope by chance. The
/// chance level is that of a channel from a separate simulation.
#[test]
fn a_phase_of_600_ms_shows_coupling_with_or_without_context() {
    for (samples, window) in [(2000, 700..1300), (600, 0..600)] {
        for (from, uncoupled) in [(1, 0), (0, 1)] {
            let simulate = |seed| planted(from, 1).simulate(200, samples, Seed::new(seed)).unwrap();
            let data = concatenate(Axis(1), &[simulate(3).data(), simulate(4).data()]).unwrap();
            let (plan, mut means) = (plan(), Array2::<f64>::zeros((4, 4)));
            for trial in data.outer_iter() {
                means += &(plan.within(trial, window.clone()).unwrap() / 200.0);
            }
            // A mean at chance has a standard error of about 0.015.
            let chance = means[[2 + uncoupled, 1]];
            assert!(means[[from, 1]] > (chance + 0.1).max(0.85), "{means:.2}");
            assert!(abs_diff_eq!(means[[uncoupled, 1]], chance, epsilon = 0.06), "{means:.2}");
        }
    }
}

#[test]
fn units_and_offsets_do_not_matter() {
    let data = one_trial(1500);
    let expected = plan().within(data.view(), 100..900).unwrap();
    for unit in [1e-200, 1e-15, 1e15, 1e200] {
        let scaled = (&data + 1000.0) * unit;
        assert_close(&plan().within(scaled.view(), 100..900).unwrap(), &expected, 1e-9, 0.0);
    }
}

#[test]
fn exactly_the_context_is_read() {
    let (mut data, plan) = (one_trial(4000), plan());
    let expected = plan.within(data.view(), 1500..2100).unwrap();
    let (first, end) = (1500 - plan.context(), 2100 + plan.context());
    data[[0, first - 1]] = f64::NAN;
    data[[0, end]] = f64::NAN;
    assert_eq!(plan.within(data.view(), 1500..2100).unwrap(), expected);
    data[[1, first]] = f64::NAN;
    let sample = format!("sample {first}");
    assert_refused(plan.within(data.view(), 1500..2100), &["channel 1", &sample]);
}

#[test]
fn threads_do_not_change_the_result() {
    let run = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let epochs = planted(0, 1).simulate(6, 1000, Seed::new(4)).unwrap();
            plan().per_trial(&epochs, &Progress::none()).unwrap()
        })
    };
    assert_eq!(run(1), run(2));
}

#[test]
fn bad_input_is_refused() {
    let (data, settings) = (one_trial(1000), Voytek::strahnen());
    assert_refused(plan().within(data.view(), 500..1001), &["window", "1000 samples"]);
    assert_refused(plan().within(data.view(), 0..199), &["199 samples", "200"]);
    assert_refused(plan().within(Array2::zeros((0, 500)).view(), 0..500), &["channels"]);
    assert_refused(settings.plan(90.0), &["Nyquist"]);
    assert_refused(settings.plan(f64::NAN), &["sampling rate"]);
    assert_refused(Voytek::new(settings.amplitude(), settings.phase()), &["phase band"]);
    assert_refused(Voytek::new(Band::new(0.0, 4.0).unwrap(), settings.amplitude()), &["above 0"]);
    assert_refused(plan().with_filters([], []), &["number of filters"]);

    let flat = |rate| Epochs::new(Array3::ones((1, 1, 500)), rate).unwrap();
    let named = flat(RATE).with_channel_names(["CA1"]).unwrap();
    assert_refused(plan().per_trial(&named, &Progress::none()), &["CA1", "trial 0", "flat"]);
    assert_refused(plan().per_trial(&flat(500.0), &Progress::none()), &["sampling rate"]);
}
