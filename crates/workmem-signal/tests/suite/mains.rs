//! Finding mains, and filtering a recording with gaps, joins and dropouts.

use ndarray::{Array2, s};
use workmem_fixtures::{assert_close, assert_refused};
use workmem_signal::connectivity::{Connectivity, Measure};
use workmem_signal::filter::Iir;
use workmem_signal::preprocess::Filtering;
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::{Band, Epochs, Progress, Recording, Warning};

use crate::connectivity::measure;
use crate::lab_signals::{butterworth, noise, one_trial, steep, trials, with_hum, with_poles};
use crate::spectral::dpss;

fn background(samples: usize, seed: u64) -> Array2<f64> {
    with_poles(noise(2, samples, seed), &[0.95])
}

fn line(epochs: &Epochs) -> Option<f64> {
    let connectivity = Connectivity::new(dpss(2.0));
    measure(&connectivity, epochs, Measure::Coherence).unwrap().warnings.iter().find_map(|own| {
        match own {
            Warning::Mains { frequency, .. } => Some(*frequency),
            _ => None,
        }
    })
}

fn filtered(filtering: Filtering, data: &Array2<f64>, joins: &[f64]) -> Array2<f64> {
    let recording = Recording::new(data.view(), 1000.0).unwrap();
    filtering.apply(&recording, joins, &Progress::none()).unwrap().data().to_owned()
}

fn notch() -> Filtering {
    Filtering::new().with_notch(50.0).unwrap()
}

#[test]
fn mains_is_found_in_long_and_short_trials_and_by_its_harmonics() {
    for (hertz, expected) in [(50.02, 50.0), (59.9, 60.0), (150.0, 50.0), (120.0, 60.0)] {
        for samples in [300, 1000, 10_000] {
            let epochs = trials(&with_hum(background(20_000, 1), hertz, 1.5), samples, 1000.0);
            assert_eq!(line(&epochs), Some(expected), "{hertz} Hz in {samples}");
        }
    }
}

#[test]
fn one_loud_trial_is_not_mains() {
    for seed in 0..300 {
        let mut data = background(10_000, seed);
        data.slice_mut(s![.., 3000..4000]).mapv_inplace(|value| 10.0 * value);
        assert_eq!(line(&trials(&data, 1000, 1000.0)), None, "seed {seed}");
    }
}

#[test]
fn slopes_filters_and_gamma_are_not_mains() {
    for seed in 0..40 {
        let data = background(16_000, seed);
        let gamma = Iir::band_pass(Band::new(44.0, 56.0).unwrap(), 1, 1000.0).unwrap();
        let gamma = &data + &(10.0 * gamma.forward(noise(2, 16_000, 99 + seed).view()).unwrap());
        for data in [steep(data.clone()), butterworth(&data, 48.0, 1000.0), gamma] {
            for (samples, count) in [(1000, 16), (1000, 3), (1000, 1), (400, 16)] {
                let data = data.slice(s![.., ..samples * count]).to_owned();
                assert_eq!(line(&trials(&data, samples, 1000.0)), None, "seed {seed}");
            }
        }
    }
}

#[test]
fn a_notch_removes_the_false_granger_and_the_warning() {
    let humming = with_hum(background(30_000, 2), 50.02, 10.0);
    for spectral in [Spectral::new(Taper::Hann), dpss(2.0)] {
        let connectivity = Connectivity::new(spectral.with_segments(1.0, 0.5).unwrap());
        let granger =
            |data| measure(&connectivity, &one_trial(data, 1000.0), Measure::Granger).unwrap();
        assert!(granger(humming.clone()).warnings[0].to_string().contains("notch"));
        let clean = granger(filtered(notch(), &humming, &[]));
        assert_eq!(clean.warnings, []);
        assert!(
            clean.band_mean(Band::new(30.0, 48.0).unwrap()).unwrap().iter().all(|&own| own < 0.02)
        );
    }
}

#[test]
fn hum_goes_up_to_the_ends_of_a_short_stretch() {
    for samples in [300, 1000, 5000] {
        let hum = with_hum(with_hum(Array2::zeros((2, samples)), 50.02, 1.0), 150.06, 0.5) + 500.0;
        let left = filtered(notch(), &hum, &[]) - 500.0;
        assert!(left.iter().all(|value| value.abs() < 0.05), "{samples}");
    }
}

#[test]
fn away_from_the_ends_it_is_the_three_filters_in_turn() {
    let data = background(20_000, 3);
    let all = notch().with_high_pass(2.0).unwrap().with_low_pass(100.0).unwrap();
    let filters = [
        Iir::line_noise(50.0, 9, 2.0, 1000.0),
        Iir::high_pass(2.0, 4, 1000.0),
        Iir::low_pass(100.0, 4, 1000.0),
    ];
    let expected = filters
        .into_iter()
        .fold(data.clone(), |data, own| own.unwrap().zero_phase(data.view()).unwrap());
    let middle = s![.., 5000..15_000];
    assert_close(filtered(all, &data, &[]).slice(middle), expected.slice(middle), 1e-6, 0.0);
}

#[test]
fn nothing_crosses_a_gap_a_join_or_a_dropout() {
    let all = notch().with_high_pass(1.0).unwrap();
    let mut data = with_hum(background(9000, 4), 50.0, 5.0);
    data.slice_mut(s![.., 2000..2010]).fill(f64::NAN);
    data.slice_mut(s![.., 4000..]).mapv_inplace(|value| value + 1e4);
    data.slice_mut(s![.., 6000..6600]).fill(32_767.0);
    let whole = filtered(all, &data, &[4.0, 4.001]);
    for stretch in [0..2000, 2010..4000, 4000..4001, 4001..6000, 6600..9000] {
        let alone = filtered(all, &data.slice(s![.., stretch.clone()]).to_owned(), &[]);
        assert_eq!(whole.slice(s![.., stretch]), alone);
    }
    assert!(whole.slice(s![.., 2000..2010]).iter().all(|value| value.is_nan()));
    assert!(whole.slice(s![0, 6000..6600]).iter().all(|&value| value == whole[[0, 5999]]));
}

#[test]
fn filters_that_cannot_work_are_refused() {
    assert_refused(Filtering::new().with_notch(0.5), &["notch", "50 or 60"]);
    assert_refused(Filtering::new().with_low_pass(f64::NAN), &["low-pass"]);
    assert_refused(
        Filtering::new().with_low_pass(1.0).unwrap().with_high_pass(40.0),
        &["below the low-pass"],
    );
    assert_refused(notch().settling_samples(100.0), &["notch", "Nyquist"]);
    let recording = Recording::new(noise(1, 10, 5), 1000.0).unwrap();
    assert_refused(notch().apply(&recording, &[f64::NAN], &Progress::none()), &["join"]);
}
