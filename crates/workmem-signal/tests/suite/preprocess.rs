use workmem_fixtures::{assert_close, assert_refused, data_array};
use workmem_signal::Seed;
use workmem_signal::ndarray::{Array1, Array2, Array3, ArrayView1, Axis, Ix3, Slice};
use workmem_signal::preprocess::{AmplitudeRejection, LocalDetrend};

fn noise(shape: (usize, usize, usize)) -> Array3<f64> {
    let mut random = Seed::new(1).stream(0);
    Array3::from_shape_simple_fn(shape, || random.normal())
}

/// For each sample, refits every window that covers it.
fn naive_detrend(signal: ArrayView1<'_, f64>, window: usize, step: usize) -> Array1<f64> {
    let (last, count) = (signal.len() - window, window as f64);
    Array1::from_shape_fn(signal.len(), |sample| {
        let (mut trend, mut total) = (0.0, 0.0);
        let covering = (sample + 1).saturating_sub(window)..=sample.min(last);
        for start in covering.filter(|&start| start % step == 0 || start == last) {
            let sum = |term: fn(f64, f64) -> f64| -> f64 {
                (0..window).map(|k| term(k as f64, signal[start + k])).sum()
            };
            let (x, y) = (sum(|x, _| x), sum(|_, y| y));
            let slope = (count * sum(|x, y| x * y) - x * y) / (count * sum(|x, _| x * x) - x * x);
            let position = (sample - start) as f64;
            let distance = (2.0 * (position + 1.0) / count - 1.0).abs();
            let weight = (1.0 - distance.powi(3)).powi(3) + 1e-30;
            trend += weight * ((y - slope * x) / count + slope * position);
            total += weight;
        }
        signal[sample] - trend / total
    })
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn rat_lfp_matches_chronux_before_the_last_window() {
    let input = data_array::<Ix3>("rat_lfp/input.npy");
    let chronux = data_array::<Ix3>("rat_lfp/detrended.npy");
    for (trial, expected) in input.outer_iter().zip(chronux.outer_iter()) {
        let detrended = LocalDetrend::strahnen().apply(trial, 1000.0).unwrap();
        let head = Slice::from(..2000);
        let expected = expected.slice_axis(Axis(1), head);
        assert_close(detrended.slice_axis(Axis(1), head), expected, 0.0, 1e-10);
    }
}

#[test]
fn a_ramp_leaves_zero_up_to_the_last_sample() {
    for samples in [3, 600, 1000, 1001, 1499, 3000, 3217] {
        let ramp = Array2::from_shape_fn((1, samples), |(_, sample)| 7.0 - 0.3 * sample as f64);
        for step in [0.001, 0.5, 1.0] {
            let left = LocalDetrend::new(1.0, step).unwrap().apply(ramp.view(), 1000.0).unwrap();
            assert_close(&left, &Array2::zeros(ramp.dim()), 1e-10, 0.0);
        }
    }
}

#[test]
fn detrending_matches_separate_fits_in_any_unit() {
    let mut random = Seed::new(2).stream(0);
    for unit in [1e-15, 1.0, 1e15].repeat(10) {
        let window = 3 + random.below(40);
        let (step, samples) = (1 + random.below(window), window + random.below(100));
        let data = noise((1, samples, 2)).remove_axis(Axis(0)).reversed_axes();
        let settings = LocalDetrend::new(window as f64, step as f64).unwrap();
        let detrended = settings.apply((&data * unit).view(), 1.0).unwrap() / unit;
        assert_close(detrended.row(1), &naive_detrend(data.row(1), window, step), 1e-11, 0.0);
    }
}

#[test]
fn a_flat_channel_stays_exactly_flat() {
    let flat = Array2::from_elem((1, 2500), 0.1);
    assert_eq!(LocalDetrend::strahnen().apply(flat.view(), 1000.0).unwrap(), flat * 0.0);
}

#[test]
fn detrending_refuses_bad_input() {
    let (settings, mut data) = (LocalDetrend::strahnen(), Array2::zeros((2, 50)));
    assert_refused(settings.apply(data.view(), 2.0), &["the window", "at least 3"]);
    assert_refused(settings.apply(data.view(), f64::NAN), &["sampling rate"]);
    assert_refused(settings.apply(Array2::zeros((2, 2)).view(), 100.0), &["2 samples"]);
    data[[1, 9]] = f64::INFINITY;
    assert_refused(settings.apply(data.view(), 100.0), &["channel 1", "sample 9"]);
    assert_refused(LocalDetrend::new(1.0, 1.5), &["at most the window"]);
    assert_refused(LocalDetrend::new(f64::NAN, 0.5), &["window"]);
}

#[test]
fn limits_pool_trials_of_unequal_length_under_a_large_offset() {
    let data = noise((1, 2, 900)).remove_axis(Axis(0));
    let shifted = &data + 1e9;
    let (short, long) = shifted.view().split_at(Axis(1), 100);
    let limits = AmplitudeRejection::strahnen().fit([short, long]).unwrap();
    assert_close(limits.means(), &(data.mean_axis(Axis(1)).unwrap() + 1e9), 1e-5, 0.0);
    assert_close(limits.standard_deviations(), &data.std_axis(Axis(1), 0.0), 1e-6, 0.0);
}

#[test]
fn only_more_than_a_tenth_beyond_five_deviations_rejects() {
    let mut trials = noise((60, 2, 200));
    for (trial, channel, samples, value) in [(3, 0, 20, 40.0), (5, 1, 21, -40.0), (7, 1, 90, 4.0)] {
        (0..samples).for_each(|sample| trials[[trial, channel, sample]] = value);
    }
    for unit in [1e-15, 1.0, 1e15] {
        let trials = &trials * unit;
        let limits = AmplitudeRejection::strahnen().fit(trials.outer_iter()).unwrap();
        let verdicts = trials.outer_iter().map(|trial| limits.check(trial).unwrap()).enumerate();
        let rejected: Vec<_> = verdicts
            .filter_map(|(trial, excess)| excess.map(|e| (trial, e.channel, e.share)))
            .collect();
        assert_eq!(rejected, [(5, 1, 0.105)]);
    }
}

#[test]
fn rejection_refuses_bad_input() {
    let (rule, mut trials) = (AmplitudeRejection::strahnen(), noise((3, 2, 10)));
    let limits = rule.fit(trials.outer_iter()).unwrap();
    assert_refused(limits.check(Array2::zeros((3, 10)).view()), &["2 channels"]);
    assert_refused(rule.fit(trials.outer_iter().take(0)), &["number of trials"]);
    assert_refused(rule.fit([Array2::zeros((2, 5)), Array2::zeros((1, 5))]), &["trial 1"]);
    trials[[2, 1, 4]] = f64::NAN;
    assert_refused(rule.fit(trials.outer_iter()), &["channel 1 of trial 2", "sample 4"]);
    assert_refused(limits.check(trials.index_axis(Axis(0), 2)), &["channel 1", "sample 4"]);
    assert_refused(AmplitudeRejection::new(5.0, f64::NAN), &["share"]);
    assert_refused(AmplitudeRejection::new(0.0, 0.1), &["standard deviations"]);
}
