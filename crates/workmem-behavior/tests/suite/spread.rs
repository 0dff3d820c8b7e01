//! Bootstrap draws and simulations that are computed in parts.
#![allow(clippy::unwrap_used)]

use std::fmt::Debug;

use workmem_behavior::memory::{Design, Fitter, Parameter, Parameters, Search, Trials};
use workmem_behavior::race::{CurveFitter, LikelihoodFitter, Normalized, Race};
use workmem_behavior::{Part, Progress, Result, Seed};

/// `job` changes the one input that it is given the name of, and nothing for "".
fn check<T: Debug>(inputs: &[&str], job: impl Fn(&str, &Progress) -> Result<T>) {
    let same = |progress: &Progress| job("", progress);
    let parts = [1..usize::MAX, 0..1].map(|draws| {
        let part = Part::compute(draws, Progress::none(), same).unwrap();
        serde_json::from_str::<Part>(&serde_json::to_string(&part).unwrap()).unwrap()
    });
    let merged = Part::merge(&parts, Progress::none(), same).unwrap();
    assert_eq!(format!("{merged:?}"), format!("{:?}", same(&Progress::none()).unwrap()));
    let refusal = |parts: &[Part], input| {
        Part::merge(parts, Progress::none(), |p| job(input, p)).unwrap_err().to_string()
    };
    assert!(refusal(&parts[..1], "").contains("0..1 are missing"));
    assert!(refusal(&[&parts, &parts[1..]].concat(), "").contains("0..1 occur twice"));
    for input in inputs {
        assert!(refusal(&parts, input).contains("other data"), "{input}");
    }
}

fn seed(changed: &str) -> Seed {
    Seed::new(u64::from(changed == "seed"))
}

fn race(changed: &str) -> Race {
    let race = Race::montez();
    if changed == "race" { race.with_mean_gain(1.01 * race.mean_gain()).unwrap() } else { race }
}

/// Times, errors and ages.
fn saccades(changed: &str) -> [Vec<f64>; 3] {
    let trials = Race::montez().simulate(200, Seed::new(1)).unwrap();
    let (mut rt, mut error) = (trials.rt, trials.endpoint);
    let mut ages: Vec<f64> = (0..200).map(|trial| [10.0, 30.0][trial % 2]).collect();
    match changed {
        "rt" => rt[0] += 0.01,
        "error" => error.reverse(),
        "age" => ages[0] += 0.01,
        _ => {}
    }
    [rt, error, ages]
}

#[test]
fn the_memory_bootstrap_merges_to_one_run_and_refuses_other_inputs() {
    let design = Design::monov(3, Seed::new(1)).unwrap();
    let trials = design.simulate(&Parameters::new(4.3, 11.1).unwrap(), Seed::new(2)).unwrap();
    check(&["seed", "answer", "search", "bounds", "resamples"], |changed, progress| {
        let differs = |input| usize::from(changed == input);
        let mut answers = trials.different().to_vec();
        answers[0] ^= changed == "answer";
        let trials = Trials::new(trials.delays().to_vec(), trials.distances().to_vec(), answers)?;
        let fitter = Fitter::default().with_search(Search::Multistart(2 + differs("search")))?;
        let upper = 30.0 + differs("bounds") as f64;
        let fitter = fitter.with_bounds(Parameter::MemoryNoise, 1.0, upper)?;
        fitter.bootstrap(&trials, 0.8, 19 + differs("resamples"), seed(changed), progress)
    });
}

#[test]
fn the_test_across_subjects_merges_to_one_run_and_refuses_other_inputs() {
    check(&["seed", "rt", "age", "subjects"], |changed, progress| {
        let [rt, error, ages] = saccades(changed);
        let count = if changed == "subjects" { 10 } else { 8 };
        let subjects = Vec::from_iter((0..200).map(|trial| trial % count));
        let fitter = LikelihoodFitter::model_units().with_intervals(false);
        fitter.test_across_subjects(&rt, &error, &ages, &subjects, 99, seed(changed), progress)
    });
}

#[test]
fn the_curves_age_test_merges_to_one_run_and_refuses_other_inputs() {
    check(&["seed", "race", "rt", "error", "age"], |changed, progress| {
        let [rt, error, ages] = saccades(changed);
        let data = Normalized::new(&rt, &error, &[(); 200])?;
        let ages = &ages[..data.rt().len()];
        CurveFitter::new(race(changed)).test_covariate(&data, ages, 99, seed(changed), progress)
    });
}

#[test]
fn the_likelihoods_age_test_merges_to_one_run_and_refuses_other_inputs() {
    check(&["seed", "race", "rt", "error", "age"], |changed, progress| {
        let [rt, error, ages] = saccades(changed);
        let fitter = LikelihoodFitter::model_units().with_race(race(changed)).with_intervals(false);
        fitter.test_covariate(&rt, &error, &ages, 3, seed(changed), progress)
    });
}
