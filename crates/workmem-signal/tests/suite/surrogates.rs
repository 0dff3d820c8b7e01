//! The surrogate test. `WORKMEM_STUDIES` sets the number of null data sets.

use std::f64::consts::TAU;

use ndarray::{Array2, Array3, Axis, s};
use rayon::prelude::*;
use workmem_core::Part;
use workmem_fixtures::assert_refused;
use workmem_signal::connectivity::{Connectivity, Measure, Scheme, Surrogates, TimeResolved};
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::time_frequency::{Morlet, remove_evoked};
use workmem_signal::{Epochs, Progress, Seed, Warning};

use crate::connectivity::on_threads;
use crate::direction::common_source;
use crate::lab_signals::{butterworth, lagged, noise, one_trial, steep, trials, with_poles};
use crate::spectral::{dpss, white};

const RATE: f64 = 64.0;

fn segments(spectral: Spectral) -> Connectivity {
    Connectivity::new(spectral.with_segments(1.0, 0.5).unwrap())
}

fn hann() -> Connectivity {
    segments(Spectral::new(Taper::Hann))
}

fn p(
    connectivity: &Connectivity,
    epochs: &Epochs,
    measure: Measure,
    count: usize,
    seed: u64,
) -> Array3<f64> {
    let surrogates = Surrogates::new(count, Seed::new(seed)).unwrap();
    surrogates.test(connectivity, epochs, measure, &Progress::none()).unwrap().p
}

/// Equal shares of noise with corners two octaves apart add up to 1/f.
fn pink(samples: usize, seed: u64) -> Array2<f64> {
    let part = |index: u64| {
        let pole = 1.0 - 0.25_f64.powi(index as i32);
        with_poles(noise(2, samples, 5 * seed + index), &[pole]) * (1.0 - pole * pole).sqrt()
    };
    (0..5).map(part).reduce(|sum, own| sum + own).unwrap()
}

/// Checks the share of data sets in which any frequency has p ≤ 0.05. It must lie within three
/// standard errors of 5 %.
fn assert_rate(name: &str, quick: usize, p_of: impl Fn(u64) -> Array3<f64> + Sync) {
    let count = std::env::var("WORKMEM_STUDIES").map_or(quick, |count| count.parse().unwrap());
    let rejects = |&seed: &u64| p_of(seed).slice(s![0, 1, ..]).iter().any(|&p| p <= 0.05);
    let rate = (0..count as u64).into_par_iter().filter(rejects).count() as f64 / count as f64;
    println!("{name}: {:.1} % of {count}", 100.0 * rate);
    let slack = 3.0 * (0.05 * 0.95 / count as f64).sqrt();
    assert!((rate - 0.05).abs() <= slack, "{name}: {rate}");
}

#[test]
fn calibration_on_independent_channels() {
    for measure in
        [Measure::Coherence, Measure::Wpli, Measure::ImaginaryCoherence, Measure::Granger]
    {
        let quick = if measure.is_directed() { 60 } else { 300 };
        assert_rate(&format!("{measure}, 30 trials"), quick, |seed| {
            p(&hann(), &trials(&pink(30 * 64, seed), 64, RATE), measure, 39, seed)
        });
        assert_rate(&format!("{measure}, 60 s"), quick, |seed| {
            p(&segments(dpss(2.0)), &one_trial(pink(60 * 64, seed), RATE), measure, 39, seed)
        });
    }
    assert_rate("coherence, 4 trials of 4 s", 300, |seed| {
        p(
            &segments(dpss(2.0)),
            &trials(&pink(16 * 64, seed), 256, RATE),
            Measure::Coherence,
            39,
            seed,
        )
    });
    assert_rate("coherence, 2 trials of 30 s less their mean", 300, |seed| {
        let induced = remove_evoked(&trials(&pink(60 * 64, seed), 30 * 64, RATE)).unwrap();
        p(&hann(), &induced, Measure::Coherence, 39, seed)
    });
    let shared_gain = |seed: u64| {
        let (gains, mut data) = (noise(1, 30, !seed), pink(30 * 64, seed));
        for (mut second, gain) in data.axis_chunks_iter_mut(Axis(1), 64).zip(gains) {
            second *= (0.5 * gain).exp();
        }
        data
    };
    assert_rate("coherence, 30 trials of shared loudness", 300, |seed| {
        p(&hann(), &trials(&shared_gain(seed), 64, RATE), Measure::Coherence, 39, seed)
    });
    assert_rate("coherence, 30 s of shared loudness", 300, |seed| {
        p(&hann(), &one_trial(shared_gain(seed), RATE), Measure::Coherence, 39, seed)
    });
    assert_rate("coherence, 30 trials, one with slow artefacts", 300, |seed| {
        let mut data = pink(30 * 64, seed);
        data.slice_mut(s![.., 192..256])
            .scaled_add(0.5, &with_poles(noise(2, 64, !seed), &[0.95; 2]));
        p(&hann(), &trials(&data, 64, RATE), Measure::Coherence, 39, seed)
    });
    assert_rate("wpli, 30 trials, an outlier in each channel", 300, |seed| {
        let mut data = trials(&pink(30 * 64, seed), 64, RATE).data().to_owned();
        (0..2).for_each(|at| data.slice_mut(s![at, at, ..]).mapv_inplace(|value| 30.0 * value));
        p(&hann(), &Epochs::new(data, RATE).unwrap(), Measure::Wpli, 39, seed)
    });
    assert_rate("coherence, 8 trials with an evoked response", 300, |seed| {
        let data = &trials(&pink(8 * 64, seed), 64, RATE).data() + &lagged(64, 1, 0);
        p(&hann(), &Epochs::new(data, RATE).unwrap(), Measure::Coherence, 39, seed)
    });
    assert_rate("coherence, 30 s, steep and low-passed", 300, |seed| {
        let data = butterworth(&steep(pink(30 * 64, seed)), 10.0, RATE);
        p(&hann(), &one_trial(data, RATE), Measure::Coherence, 39, seed)
    });
}

#[test]
fn calibration_of_direction_on_a_common_source() {
    for (measure, quick) in [(Measure::Psi, 200), (Measure::TimeReversedGranger, 20)] {
        assert_rate(&format!("{measure}, independent"), quick, |seed| {
            p(&hann(), &one_trial(pink(60 * 64, seed), RATE), measure, 39, seed)
        });
        assert_rate(&format!("{measure}, common source"), quick, |seed| {
            p(&hann(), &one_trial(common_source(60 * 64, seed), RATE), measure, 39, seed)
        });
        assert_rate(&format!("{measure}, 30 trials, one of them loud"), quick, |seed| {
            let mut data = pink(30 * 64, seed);
            data.slice_mut(s![.., 192..256]).mapv_inplace(|value| 10.0 * value);
            p(&hann(), &trials(&data, 64, RATE), measure, 39, seed)
        });
        assert_rate(&format!("{measure}, 6 trials with a lagged evoked response"), quick, |seed| {
            let data = &trials(&pink(36 * 64, seed), 384, RATE).data() + &lagged(384, 1, 0);
            p(&hann(), &Epochs::new(data, RATE).unwrap(), measure, 39, seed)
        });
    }
}

#[test]
fn every_measure_finds_a_planted_lag_by_either_scheme() {
    let data = lagged(120 * 64, 1, 1);
    for epochs in [trials(&data, 64, RATE), one_trial(data.clone(), RATE)] {
        for &measure in Measure::ALL {
            let p = p(&hann(), &epochs, measure, 59, 2);
            assert!(p.slice(s![0, 1, 12..20]).iter().any(|&p| p <= 0.05), "{measure}: {p}");
            assert!(p.slice(s![0, 0, ..]).iter().all(|&p| p == 1.0));
        }
    }
}

#[test]
fn a_coupled_rhythm_is_found_at_its_frequency_and_an_evoked_one_is_not() {
    let with_rhythm = |phase: &dyn Fn(usize) -> f64| {
        let mut data = white((60, 2, 64), 3);
        data.indexed_iter_mut().for_each(|((trial, channel, at), value)| {
            *value += 0.5 * (TAU * 10.0 * at as f64 / RATE + phase(trial) - channel as f64).sin();
        });
        p(&hann(), &Epochs::new(data, RATE).unwrap(), Measure::Coherence, 199, 4)
    };
    let coupled = with_rhythm(&|trial| (trial * trial) as f64);
    let found = Vec::from_iter((0..33).filter(|&bin| coupled[[0, 1, bin]] <= 0.05));
    assert!(found.contains(&10) && found.iter().all(|bin| bin.abs_diff(10) <= 1), "{found:?}");
    assert!(with_rhythm(&|_| 0.0).iter().all(|&p| p > 0.05));
}

#[test]
fn coupling_is_found_only_at_the_times_when_it_is_there() {
    let mut data = white((80, 2, 192), 5);
    let (x, mut y) = data.multi_slice_mut((s![.., 0, 95..191], s![.., 1, 96..]));
    y += &x;
    let wavelets =
        TimeResolved::new(Morlet::new([12.0, 16.0], 5.0).unwrap().with_step(0.75).unwrap());
    let test = |measure| {
        let (surrogates, epochs) =
            (Surrogates::new(99, Seed::new(6)).unwrap(), Epochs::new(data.view(), RATE));
        surrogates.test_over_time(&wavelets, &epochs.unwrap(), measure, &Progress::none())
    };
    let p = test(Measure::Coherence).unwrap().p;
    assert!(p[[0, 1, 0, 1]] > 0.05 && p[[0, 1, 0, 3]] == 0.01);
    assert_refused(test(Measure::Psi), &["psi", "window"]);
}

#[test]
fn parts_and_threads_give_the_same_result() {
    let epochs = one_trial(pink(20 * 64, 7), RATE);
    let job = |seed| {
        let (surrogates, epochs) = (Surrogates::new(30, Seed::new(seed)).unwrap(), &epochs);
        move |progress: &Progress| surrogates.test(&hann(), epochs, Measure::Psi, progress)
    };
    let whole = on_threads(1, || job(1)(&Progress::none())).unwrap();
    let parts =
        [0..11, 11..30].map(|draws| Part::compute(draws, Progress::none(), job(1)).unwrap());
    assert_eq!(on_threads(3, || Part::merge(&parts, Progress::none(), job(1))).unwrap(), whole);
    assert_refused(Part::merge(&parts, Progress::none(), job(2)), &["other data"]);
}

#[test]
fn the_scheme_follows_the_data_and_too_few_are_named() {
    let surrogates = Surrogates::new(9, Seed::new(8)).unwrap();
    let test = |surrogates: Surrogates, data: Array3<f64>| {
        let connectivity = segments(dpss(2.0).with_gaps_skipped());
        surrogates.test(
            &connectivity,
            &Epochs::new(data, RATE).unwrap(),
            Measure::Coherence,
            &Progress::none(),
        )
    };
    let mut gapped = white((6, 2, 640), 9);
    assert_eq!(test(surrogates, gapped.clone()).unwrap().scheme, Scheme::ShuffledTrials);
    gapped[[2, 1, 300]] = f64::NAN;
    assert_eq!(test(surrogates, gapped.clone()).unwrap().scheme, Scheme::Shifts);
    assert_refused(test(surrogates.with_scheme(Scheme::ShuffledTrials), gapped), &["finite"]);
    let few = test(surrogates, white((3, 2, 64), 9)).unwrap();
    assert!(matches!(few.warnings[..], [Warning::FewSurrogates { least_p }] if least_p > 0.16));
    assert_refused(test(surrogates, white((1, 2, 100), 9)), &["shorter segments"]);
    assert_refused(Surrogates::new(0, Seed::new(0)), &["at least 1"]);
}
