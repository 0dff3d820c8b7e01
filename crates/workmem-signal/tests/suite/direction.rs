//! The measures that tell a drive from a common source.

use std::f64::consts::LN_2;

use approx::assert_abs_diff_eq;
use ndarray::{Array2, Ix3, array, s};
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::connectivity::{Connectivity, Measure, TimeResolved};
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::time_frequency::Sliding;
use workmem_signal::{Band, Epochs, Progress};

use crate::connectivity::measure;
use crate::lab_signals::{lagged, noise, trials, with_poles};

fn hann() -> Connectivity {
    Connectivity::new(Spectral::new(Taper::Hann))
}

/// One source without a lag, seen through unequal noise.
pub(crate) fn common_source(samples: usize, seed: u64) -> Array2<f64> {
    with_poles(noise(1, samples, 2 * seed), &[0.95])
        + noise(2, samples, 2 * seed + 1) * array![[1.0], [3.0]]
}

#[test]
fn time_reversal_tells_a_drive_from_unequal_noise() {
    let mean = |data: &Array2<f64>, kind| {
        let result = measure(&hann(), &trials(data, 500, 1000.0), kind).unwrap();
        result.band_mean(Band::new(5.0, 30.0).unwrap()).unwrap()
    };
    let shared = common_source(400_000, 1);
    assert!(mean(&shared, Measure::Granger)[[0, 1]] > 0.7);
    assert_abs_diff_eq!(mean(&shared, Measure::TimeReversedGranger)[[0, 1]], 0.0, epsilon = 0.1);
    let expected = array![[0.0, 2.0 * LN_2], [-2.0 * LN_2, 0.0]];
    assert_close(
        &mean(&lagged(400_000, 10, 2), Measure::TimeReversedGranger),
        &expected,
        0.07,
        0.0,
    );
}

#[test]
fn it_is_the_net_granger_less_that_of_the_reversed_samples() {
    // In the second pair one channel is far steeper, and so has a filter of its own.
    let (alike, mut unlike) = (lagged(10_000, 3, 3), lagged(10_000, 3, 3));
    unlike
        .slice_mut(s![1.., ..])
        .assign(&with_poles(alike.slice(s![1.., ..]).to_owned(), &[0.9; 3]));
    for data in [alike, unlike] {
        let epochs = trials(&data, 250, 250.0);
        let reversed = Epochs::new(epochs.data().slice_move(s![.., .., ..;-1]), 250.0).unwrap();
        let net = |epochs: &Epochs| {
            let granger = measure(&hann(), epochs, Measure::Granger).unwrap().values;
            &granger - &granger.view().permuted_axes([1, 0, 2])
        };
        let found = measure(&hann(), &epochs, Measure::TimeReversedGranger).unwrap().values;
        assert_close(&found, &(net(&epochs) - net(&reversed)), 0.003, 0.0);
    }
}

#[test]
fn the_phase_slope_index_equals_mne_connectivitys() {
    let fixture = Fixture::load("controls");
    let epochs = Epochs::new(fixture.array::<Ix3>("psi_data"), 128.0).unwrap();
    let band = Band::new(11.0, 41.0).unwrap();
    let index = measure(&hann(), &epochs, Measure::Psi).unwrap().phase_slope_index(band).unwrap();
    assert_close(
        &[index[[0, 1]], index[[0, 2]], index[[2, 1]]][..],
        &fixture.vector("psi")[..],
        1e-12,
        0.0,
    );
    assert_eq!(index, -&index.t());
    let within = Connectivity::new(Spectral::new(Taper::Hann).with_band(band));
    let terms = measure(&within, &epochs, Measure::Psi).unwrap();
    assert_close(&terms.values.sum_axis(ndarray::Axis(2)), &index, 1e-12, 0.0);
    assert_refused(terms.phase_slope_index(Band::new(19.0, 21.0).unwrap()), &["two frequencies"]);
    assert_refused(
        measure(&hann(), &epochs, Measure::Plv).unwrap().phase_slope_index(band),
        &["psi"],
    );
}

#[test]
fn both_follow_a_lag_over_time() {
    let epochs = trials(&lagged(200_000, 2, 4), 200, 200.0);
    let over_time = |hertz: [f64; 2], kind| {
        let windows = Sliding::new(hertz, 0.25, Taper::Hann).unwrap().with_step(0.25).unwrap();
        TimeResolved::new(windows).over_trials(&epochs, &[kind], &Progress::none())
    };
    let middle = |kind| {
        over_time([30.0, 40.0], kind).unwrap()[0].values.slice(s![0, 1, 0, 1..]).mean().unwrap()
    };
    // The squared coherence is a half, and 10 ms turn the phase by a tenth of a cycle in 10 Hz.
    assert_abs_diff_eq!(
        middle(Measure::Psi),
        0.5 * (0.1 * std::f64::consts::TAU).sin(),
        epsilon = 0.03
    );
    assert_abs_diff_eq!(middle(Measure::TimeReversedGranger), 2.0 * LN_2, epsilon = 0.1);
    assert_refused(over_time([40.0, 30.0], Measure::Psi), &["rising"]);
}
