use approx::abs_diff_eq;
use ndarray::{Array1, Axis, Zip, s};
use workmem_fixtures::{assert_close, assert_refused};
use workmem_signal::connectivity::{Connectivity, Measure};
use workmem_signal::spectral::{Jackknife, LeaveOut};
use workmem_signal::{Band, Epochs, Progress};

use crate::connectivity::measure;
use crate::spectral::{dpss, white};

#[test]
fn limits_equal_those_from_leaving_out_each_trial_by_hand() {
    const T_OF_FOUR_DEGREES: f64 = 2.776_445_105_197_793;
    let (data, spectral) = (white((5, 2, 90), 1), dpss(2.0).with_segments(0.5, 0.5).unwrap());
    let without = |trial: usize| {
        let kept: Vec<_> = (0..5).filter(|&other| other != trial).collect();
        let epochs = Epochs::new(data.select(Axis(0), &kept), 60.0).unwrap();
        let power = spectral
            .power(&epochs, &Progress::none())
            .unwrap()
            .values
            .slice(s![.., 1, 7])
            .mean()
            .unwrap();
        let coherence =
            measure(&Connectivity::new(spectral.clone()), &epochs, Measure::Coherence).unwrap();
        [power.ln(), coherence.values[[0, 1, 7]].atanh()]
    };
    let limits = |which: usize| {
        let error = Array1::from_shape_fn(5, |trial| without(trial)[which]).std(0.0) * 2.0;
        [0.0, -1.0, 1.0].map(|side| without(5)[which] + side * T_OF_FOUR_DEGREES * error)
    };
    let (jackknife, epochs) = (
        Jackknife::new(spectral.clone(), LeaveOut::Trial, 0.95).unwrap(),
        Epochs::new(data.view(), 60.0).unwrap(),
    );
    let power = jackknife.power(&epochs, &Progress::none()).unwrap();
    assert_close(
        &[power.values, power.low, power.high].map(|a| a[[1, 7]]),
        &limits(0).map(f64::exp),
        0.0,
        1e-9,
    );
    let coherence = jackknife.coherence(&epochs, &Progress::none()).unwrap();
    let expected = limits(1).map(|value| value.tanh().max(0.0));
    assert_close(
        &[coherence.values, coherence.low, coherence.high].map(|a| a[[1, 0, 7]]),
        &expected,
        0.0,
        1e-9,
    );
}

#[test]
fn intervals_cover_the_truth_at_their_level() {
    let mut data = white((12, 2, 8000), 2);
    let (x, mut y) = data.multi_slice_mut((s![.., 0, ..], s![.., 1, ..]));
    y += &x;
    let epochs = Epochs::new(data, 2.0).unwrap();
    for leave_out in [LeaveOut::Taper, LeaveOut::Trial] {
        let jackknife =
            Jackknife::new(dpss(3.0).with_band(Band::new(0.1, 0.9).unwrap()), leave_out, 0.95)
                .unwrap();
        let power = jackknife.power(&epochs, &Progress::none()).unwrap();
        let coherence = jackknife.coherence(&epochs, &Progress::none()).unwrap();
        for (low, high, truth) in [
            (power.low.row(1), power.high.row(1), 2.0),
            (coherence.low.slice(s![0, 1, ..]), coherence.high.slice(s![0, 1, ..]), 0.5_f64.sqrt()),
        ] {
            let covered = Zip::from(low)
                .and(high)
                .map_collect(|low, high| f64::from((*low..*high).contains(&truth)));
            assert!(
                abs_diff_eq!(covered.mean().unwrap(), 0.95, epsilon = 0.025),
                "{:?}",
                covered.mean()
            );
        }
    }
}

#[test]
fn dependent_or_too_few_estimates_are_refused() {
    let overlapping = dpss(2.0).with_segments(1.0, 0.5).unwrap();
    assert_refused(
        Jackknife::new(overlapping, LeaveOut::Taper, 0.95),
        &["overlap", "leave out trials"],
    );
    assert_refused(Jackknife::new(dpss(2.0), LeaveOut::Taper, 95.0), &["level"]);
    let jackknife = Jackknife::new(dpss(2.0), LeaveOut::Trial, 0.95).unwrap();
    assert_refused(
        jackknife.power(&Epochs::new(white((2, 1, 50), 3), 50.0).unwrap(), &Progress::none()),
        &["3 trials", "has 2"],
    );
}
