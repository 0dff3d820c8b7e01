use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use workmem_fixtures::{assert_close, assert_refused};
use workmem_signal::Seed;
use workmem_signal::ndarray::{Array1, Array2, Array3, Axis, array};
use workmem_signal::num_complex::Complex64;
use workmem_signal::simulate::{PlantedPac, Var};

const RATE: f64 = 200.0;
const FREQUENCIES: [f64; 5] = [1.0, 20.0, 40.0, 63.5, 99.0];

/// Two 40 Hz resonances, of which the first drives the second.
fn driven(noise_covariance: Array2<f64>) -> Var {
    let coefficients = array![[[0.55, 0.0], [0.25, 0.55]], [[-0.8, 0.0], [0.0, -0.8]]];
    Var::new(coefficients, noise_covariance, RATE).unwrap()
}

#[test]
fn spectra_match_their_closed_forms_in_any_unit() {
    for variance in [1e-30, 1.0, 1e30] {
        let model = driven(Array2::eye(2) * variance);
        for frequency in FREQUENCIES {
            let delay = Complex64::cis(-TAU * frequency / RATE);
            let resonance = (1.0 - 0.55 * delay + 0.8 * delay * delay).inv();
            let link = 0.25 * delay * resonance;
            let power = 2.0 * variance / RATE * resonance.norm_sqr();
            let received = 1.0 + link.norm_sqr();
            let spectrum = model.cross_spectrum(&[frequency]).unwrap() / power;
            for (actual, expected) in
                spectrum.iter().zip([1.0.into(), link.conj(), link, received.into()])
            {
                assert!((actual - expected).norm() < 1e-12, "{actual} is not {expected}");
            }
            let transfer = model.transfer(&[frequency]).unwrap();
            assert!((transfer[[0, 1, 0]] - link * resonance).norm() < 1e-12);

            let (kept, sent) = (received.sqrt().recip(), link.norm() / received.sqrt());
            for (actual, expected) in [
                (model.granger(&[frequency]), array![[0.0, received.ln()], [0.0, 0.0]]),
                (model.pdc(&[frequency]), array![[kept, sent], [0.0, 1.0]]),
                (model.dtf(&[frequency]), array![[1.0, sent], [0.0, kept]]),
            ] {
                assert_close(&actual.unwrap().remove_axis(Axis(2)), &expected, 1e-12, 0.0);
            }
        }
    }
}

#[test]
fn an_indirect_path_has_dtf_but_no_pdc() {
    let chain = array![[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]];
    let model = Var::new(chain, Array2::eye(3), RATE).unwrap();
    assert_eq!(model.pdc(&[30.0]).unwrap()[[0, 2, 0]], 0.0);
    assert_abs_diff_eq!(model.dtf(&[30.0]).unwrap()[[0, 2, 0]].powi(2), 1.0 / 3.0, epsilon = 1e-12);
    assert_refused(model.granger(&[30.0]), &["number of channels"]);
}

/// With x white and y(t) = c x(t - 1) + e(t), y alone is a moving average of order 1, whose
/// innovation variance has a closed form. Mean Granger causality is its log ratio to that of e.
#[test]
fn granger_under_correlated_noise_averages_to_the_time_domain_value() {
    let (coupling, covariance, own): (f64, f64, f64) = (0.5, 0.6, 2.0);
    let noise = array![[1.0, covariance], [covariance, own]];
    let model = Var::new(array![[[0.0, 0.0], [coupling, 0.0]]], noise, RATE).unwrap();
    let (lag_0, lag_1) = (coupling * coupling + own, coupling * covariance);
    let innovation = (lag_0 + (lag_0 * lag_0 - 4.0 * lag_1 * lag_1).sqrt()) / 2.0;
    let midpoints: Vec<f64> = (0..100).map(|bin| f64::from(bin) + 0.5).collect();
    let means = model.granger(&midpoints).unwrap().mean_axis(Axis(2)).unwrap();
    assert_close(&means, &array![[0.0, (innovation / own).ln()], [0.0, 0.0]], 1e-12, 0.0);
}

#[test]
fn trials_have_the_covariances_of_the_exact_spectrum_from_their_first_sample() {
    let (model, trials) = (driven(array![[1.0, 0.6], [0.6, 2.0]]), 20_000);
    let epochs = model.simulate(trials, 4, Seed::new(1)).unwrap();
    let frequencies = Array1::linspace(0.0, RATE / 2.0, 501).to_vec();
    let spectrum = model.cross_spectrum(&frequencies).unwrap();
    let exact = |i: usize, j: usize, lag: usize| -> f64 {
        let term = |(bin, frequency): (usize, &f64)| {
            (spectrum[[i, j, bin]] * Complex64::cis(TAU * frequency * lag as f64 / RATE)).re
        };
        frequencies.iter().enumerate().map(term).sum::<f64>() * frequencies[1]
    };
    for ((i, j, lag), ()) in Array3::from_elem((2, 2, 4), ()).indexed_iter() {
        let products: f64 = epochs.data().outer_iter().map(|x| x[[i, lag]] * x[[j, 0]]).sum();
        let error = products / trials as f64 - exact(i, j, lag);
        let standard_error = (2.0 * exact(i, i, 0) * exact(j, j, 0) / trials as f64).sqrt();
        assert!(error.abs() < 4.0 * standard_error, "{i}, {j} at lag {lag}: {error}");
    }
}

#[test]
fn a_trial_depends_only_on_the_seed_and_its_index() {
    let second = |trials, seed| {
        let epochs = driven(Array2::eye(2)).simulate(trials, 50, Seed::new(seed)).unwrap();
        epochs.data().index_axis(Axis(0), 1).to_owned()
    };
    assert_eq!(second(2, 1), second(9, 1));
    assert_ne!(second(2, 1), second(2, 2));
}

#[test]
fn planted_coupling_has_the_stated_variances() {
    let model = PlantedPac::new(7.0, 40.0, RATE).unwrap().between(0, 1, 2).unwrap();
    let model = model.with_depth(1.0).unwrap().with_noise(0.5).unwrap();
    let squares = model.simulate(100, 2000, Seed::new(1)).unwrap().data().pow2();
    let variances = squares.mean_axis(Axis(2)).unwrap().mean_axis(Axis(0)).unwrap();
    assert_close(&variances, &[0.5 + 0.125 + 0.25, 0.5 + 0.125 * 1.5 + 0.25], 0.01, 0.0);
}

#[test]
fn bad_models_are_refused() {
    let single = |weight: f64| Var::new(array![[[weight]]], Array2::eye(1), RATE);
    assert_refused(single(1.0), &["unstable"]);
    assert_refused(single(-3.0), &["unstable"]);
    assert_refused(single(f64::NAN), &["finite"]);
    let white = |noise| Var::new(Array3::zeros((1, 2, 2)), noise, RATE);
    assert_refused(white(Array2::ones((2, 2))), &["singular"]);
    assert_refused(white(array![[1.0, 0.5], [0.0, 1.0]]), &["asymmetric"]);
    assert_refused(white(Array2::eye(3)), &["shape"]);

    let model = driven(Array2::eye(2));
    assert_refused(model.cross_spectrum(&[101.0]), &["Nyquist"]);
    assert_refused(model.granger(&[f64::NAN]), &["frequency"]);
    assert_refused(model.simulate(0, 10, Seed::new(1)), &["trials"]);
    assert_refused(model.simulate(usize::MAX, 10, Seed::new(1)), &["simulated data"]);

    assert_refused(PlantedPac::new(7.0, 95.0, RATE), &["sideband"]);
    let planted = PlantedPac::new(7.0, 40.0, RATE).unwrap();
    assert_refused(planted.between(0, 2, 2), &["index"]);
    assert_refused(planted.with_depth(f64::NAN), &["depth"]);
    assert_refused(planted.with_noise(-1.0), &["noise"]);
    assert_refused(planted.with_linewidth(8.0), &["linewidth"]);
}
