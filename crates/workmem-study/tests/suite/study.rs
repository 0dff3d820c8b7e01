use std::ops::ControlFlow;

use workmem_core::ndarray::Array2;
use workmem_core::{Progress, Recording, Seed};
use workmem_fixtures::assert_refused;
use workmem_ml::{Decoder, Lda, Splits};
use workmem_signal::electome::{Bands, Electome, Site};
use workmem_study::{Error, Features, Reason, Report, Session, Study, Trial, Warning};

const RATE: f64 = 128.0;

/// Trials that start 2 s apart, with the class and length that `design` gives each.
fn session(subject: &str, trials: usize, design: impl Fn(usize) -> (bool, f64)) -> Session {
    let trial = |index| {
        let ((error, length), start) = (design(index), 2.0 * index as f64);
        Trial::new(if error { "error" } else { "correct" }, [[start, start + length]])
    };
    Session::new(subject, (0..trials).map(trial)).with_region("A", [0]).with_region("B", [1])
}

fn study(sessions: impl IntoIterator<Item = Session>) -> Study {
    Study::new(Electome::new(Bands::mouse(), ["delay"]).unwrap(), sessions).unwrap()
}

/// Measures white noise whose gain triples from one session to the next.
fn measure(study: &Study) -> Features {
    let load = |index: usize| {
        let (mut random, gain) = (Seed::new(1).stream(index), 3_f64.powi(index as i32));
        let samples = study.sessions()[index].trials.len() * 2 * RATE as usize;
        let noise = Array2::from_shape_simple_fn((3, samples), || gain * random.normal());
        Ok(Recording::new(noise, RATE)?)
    };
    study.features(load, &Progress::none()).unwrap()
}

fn decode(features: &Features, permutations: usize) -> Report {
    let decoder =
        Decoder::new().with_classifier(Lda::new()).with_splits(Splits::k_fold(4).unwrap());
    features.decode(&decoder, permutations, Seed::new(0), &Progress::none()).unwrap()
}

#[test]
fn subjects_that_differ_in_gain_and_error_rate_are_not_significant() {
    let rare = session("m1", 50, |trial| (trial % 10 == 0, 1.0));
    let frequent = session("m2", 50, |trial| (trial % 10 > 2, 1.0));
    let report = decode(&measure(&study([rare, frequent])), 99);
    let best = &report.scores[0].test;
    assert!(best.observed.scores.balanced_accuracy > 0.7 && best.null_balanced_accuracy > 0.7);
    assert!(report.scores.iter().all(|score| score.p_holm > 0.05));

    // Holm's p is the largest Bonferroni p of any set of hypotheses that holds this one.
    let p: Vec<_> = report.scores.iter().map(|score| score.test.p).collect();
    for (index, score) in report.scores.iter().enumerate() {
        let bonferroni = |set: u32| {
            let members = (0..p.len()).filter(|member| set >> member & 1 == 1);
            f64::from(set.count_ones()) * members.map(|member| p[member]).fold(1.0, f64::min)
        };
        let sets = (0..1 << p.len()).filter(|set| set >> index & 1 == 1);
        assert_eq!(score.p_holm, sets.map(bonferroni).fold(0.0, f64::max).min(1.0));
    }
}

#[test]
fn one_subjects_sessions_that_differ_in_gain_and_error_rate_are_not_significant() {
    for in_blocks in [false, true] {
        let early = session("m1", 50, |trial| (trial / 2 % 5 > 0, 1.0));
        let late = session("m1", 50, |trial| (trial / 2 % 5 == 0, 1.0));
        let mut features = measure(&study([early, late]));
        for trial in features.trials.iter_mut().filter(|_| in_blocks) {
            trial.group = Some(format!("{} {}", trial.session, trial.trial / 2));
        }
        let best = &decode(&features, 19).scores[0].test;
        assert!(best.observed.scores.balanced_accuracy > 0.7 && best.null_balanced_accuracy > 0.7);
    }
}

#[test]
fn a_recording_that_lacks_a_region_contributes_to_the_others() {
    let first = session("m1", 24, |trial| (trial % 2 == 0, 1.0));
    let mut second = session("m2", 4, |_| (false, 1.0)).with_region("C", [2]);
    second.regions.remove("B");
    second.trials[1].label = None;
    second.trials[2].phases[0][1] = 99.0;
    let features = measure(&study([first, second]));
    let sizes: Vec<_> =
        features.sites.iter().map(|s| format!("{} {}", s.site, s.rows.len())).collect();
    assert_eq!(sizes, ["A-B 24", "A-C 2", "A 26", "B 24", "C 2"]);
    assert_eq!(
        features.sites[1].rows.iter().map(|&row| features.trials[row].trial).sum::<usize>(),
        3
    );
    assert!(features.exclusions[1].to_string().starts_with("subject m2, trial 2: phase delay"));
    assert_refused(features.dataset(&Site::connection("C", "A")), &["one class", "correct"]);

    let report = decode(&features, 1);
    let undecoded = report.warnings.iter().filter(|w| matches!(w, Warning::NotDecoded { .. }));
    assert_eq!((report.scores.len(), undecoded.count()), (3, 2));
}

#[test]
fn length_alone_is_decodable_until_the_phases_are_cropped() {
    let length = |trial| if trial == 1 { 0.1 } else { [0.75, 2.0][trial % 2] };
    let study = study([session("m1", 80, |trial| (trial % 2 == 0, length(trial)))]);
    let best = |features| decode(features, 1).scores[0].test.observed.scores.balanced_accuracy;
    let (whole, cropped) = (measure(&study), measure(&study.with_phases_cropped()));
    assert!(
        matches!(whole.warnings[..], [.., Warning::LengthsDiffer { .. }]) && best(&whole) > 0.8
    );
    assert!(matches!(cropped.warnings[..], [.., Warning::Cropped { seconds: 0.75, .. }]));
    assert!(matches!(cropped.exclusions[0].reason, Reason::ShorterThanCrop { .. }));
    assert!(best(&cropped) < 0.68);
}

#[test]
fn lengths_that_differ_only_between_subjects_need_no_warning() {
    let fast = session("m1", 10, |trial| (trial == 0, 1.0));
    let slow = session("m2", 10, |trial| (trial > 0, 1.5));
    assert_eq!(measure(&study([fast, slow])).warnings, []);
}

#[test]
fn decoding_counts_every_permutation_and_can_be_cancelled() {
    let features = measure(&study([session("m1", 20, |trial| (trial % 2 == 0, 1.0))]));
    let stop_at_the_end = Progress::new(|_, done, total| match (done, total) {
        (6, 6) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    let outcome = features.decode(&Decoder::new(), 2, Seed::new(0), &stop_at_the_end);
    assert!(matches!(outcome, Err(Error::Core(workmem_core::Error::Cancelled))));
}

#[test]
fn a_trial_needs_every_phase() {
    let electome = Electome::new(Bands::mouse(), ["cue", "delay"]).unwrap();
    let outcome = Study::new(electome, [session("m1", 2, |_| (true, 1.0))]);
    assert_refused(outcome, &["m1", "1 in trial 0", "cue"]);
}
