//! The decoders of all channels and of all sites.

use workmem_core::ndarray::{Array2, Axis, s};
use workmem_core::{Band, Progress, Recording, Seed};
use workmem_fixtures::{assert_close, assert_refused};
use workmem_ml::Splits;
use workmem_signal::electome::{Bands, Electome, Quantity};
use workmem_study::{
    Balancing, Decoding, Features, Method, Report, Scope, Session, Sites, Study, Target, Trial,
    Warning, Whitening,
};

const RATE: usize = 64;
const TRIALS: usize = 16;

fn electome(measure: Quantity) -> Electome {
    let bands = Bands::custom([("wide", Band::new(4.0, 30.0).unwrap())]).unwrap();
    Electome::new(bands, ["delay"]).unwrap().with_measures([measure]).unwrap()
}

/// Trials of 1 s.
fn session(subject: usize, is_coupled: impl Fn(usize) -> bool) -> Session {
    let trial = |at: usize| Trial::new(is_coupled(at).to_string(), [[at as f64, at as f64 + 1.0]]);
    Session::new(subject.to_string(), (0..TRIALS).map(trial))
}

fn mixed(trial: usize) -> bool {
    0b0110_1001_1100_0101 >> trial & 1 == 1
}

/// Four channels of equal power, of which the first two are correlated in trials of the class `true`.
fn signals(index: usize, session: &Session) -> Array2<f64> {
    let mut random = Seed::new(3).stream(index);
    let mut data = Array2::from_shape_simple_fn((4, TRIALS * RATE), || random.normal());
    for at in
        (0..TRIALS * RATE).filter(|at| session.trials[at / RATE].label.as_deref() == Some("true"))
    {
        data[[1, at]] = 0.8 * data[[0, at]] + 0.6 * data[[1, at]];
    }
    data
}

fn measured(
    electome: Electome,
    sessions: Vec<Session>,
    alter: impl Fn(usize, Array2<f64>) -> Array2<f64>,
) -> Features {
    let load = |at: usize| Ok(Recording::new(alter(at, signals(at, &sessions[at])), RATE as f64)?);
    Study::new(electome, sessions.clone()).unwrap().features(load, &Progress::none()).unwrap()
}

fn analyzed(features: &Features, decoding: Decoding) -> Report {
    let decoding = decoding
        .with_classifiers([Method::Lda])
        .unwrap()
        .with_splits(Splits::leave_one_recording_out())
        .unwrap();
    features.analyze(&decoding, 39, Seed::new(0), &Progress::none()).unwrap()
}

#[test]
fn channels_are_matched_by_place_where_their_numbers_differ_and_gains_drop_out() {
    let alike = Vec::from_iter(
        (0..3).map(|at| session(at, mixed).with_region("A", [0, 1]).with_region("B", [2])),
    );
    let plain = measured(electome(Quantity::Covariance), alike.clone(), |_, data| data);
    let mut moved = alike;
    moved[1] = moved[1].clone().with_region("A", [3, 2]).with_region("B", [1]);
    let reversed = |at: usize, data: Array2<f64>| {
        if at == 1 { 1e4 * &data.slice(s![..;-1, ..]) } else { data }
    };
    let moved = measured(electome(Quantity::Covariance), moved, reversed);
    let [plain, found] =
        [&plain, &moved].map(|own| own.covariance(&Decoding::new()).unwrap().unwrap());
    assert_close(&found.values, &plain.values, 1e-9, 0.0);

    let score = &analyzed(&moved, Decoding::new()).scores[0];
    assert!(score.site == Scope::Covariance && score.test.observed.scores.balanced_accuracy > 0.95);
    let top = &score.predictors[0];
    assert_eq!(
        (&*top.feature.to_string(), &*top.higher_in),
        ("A #1-A #2 covariance wide delay", "true")
    );
}

#[test]
fn a_channel_that_some_recordings_lack_costs_no_trial() {
    let lists = [&[0, 1, 2, 3][..], &[0, 1], &[1, 0, 2]];
    let sessions =
        Vec::from_iter((0..3).map(|at| session(at, mixed).with_region("A", lists[at].to_vec())));
    let features = measured(electome(Quantity::Covariance), sessions, |_, data| data);
    let found = features.covariance(&Decoding::new()).unwrap().unwrap();
    assert_eq!((found.values.dim(), &found.left_out[..]), ((48, 6), &["A 3".to_owned()][..]));
    let is_zero = Vec::from_iter(found.values.row(TRIALS).iter().map(|&own| own == 0.0));
    assert_eq!(is_zero, [false, false, true, false, true, true]);
    let report = analyzed(&features, Decoding::new());
    assert!(report.scores[0].test.observed.scores.balanced_accuracy > 0.95);
    assert!(report.warnings.iter().any(|own| own.to_string().contains("leaves out A 3")));
}

#[test]
fn a_class_of_whole_recordings_is_not_whitened_away() {
    let of = |at: usize| {
        session(at, |_| at % 2 == 1).with_region("A", [0, 1, 2]).with_protocol((at % 2).to_string())
    };
    let mut features =
        measured(electome(Quantity::Covariance), (0..8).map(of).collect(), |_, data| data);
    // The labels are mixed, so only the target can tell how to whiten.
    features.trials.iter_mut().for_each(|trial| trial.label = mixed(trial.trial).to_string());
    assert_eq!(
        features.covariance(&Decoding::new()).unwrap().unwrap().whitening,
        Whitening::EachRecording
    );
    let report = analyzed(&features, Decoding::new().with_target(Target::Protocol).unwrap());
    assert_eq!(report.whitening, Some(Whitening::AllTrials));
    assert!(report.scores[0].test.observed.scores.balanced_accuracy > 0.95);
}

#[test]
fn nor_is_that_of_a_few_recordings_or_of_blocks_with_catch_trials() {
    let few = |at: usize, trial: usize| if at < 3 { mixed(trial) } else { at == 3 };
    let blocks = |at: usize, trial: usize| (at % 2 == 1) != (trial == 5);
    let designs: [(&dyn Fn(usize, usize) -> bool, _); 2] =
        [(&few, Whitening::MostRecordings), (&blocks, Whitening::AllTrials)];
    for (design, whitening) in designs {
        let of = |at: usize| session(at / 4, |trial| design(at, trial)).with_region("A", [0, 1, 2]);
        let report = analyzed(
            &measured(electome(Quantity::Covariance), (0..5).map(of).collect(), |_, data| data),
            Decoding::new(),
        );
        assert_eq!(report.whitening, Some(whitening));
        assert!(report.scores[0].test.observed.scores.balanced_accuracy > 0.95, "{whitening:?}");
    }
}

#[test]
fn a_rare_class_is_found_among_many_features() {
    let sessions = Vec::from_iter(
        (0..6).map(|at| session(at, |trial| (trial + at) % 5 == 0).with_region("A", 0..24)),
    );
    let widen = |at: usize, data: Array2<f64>| {
        let mut random = Seed::new(4).stream(at);
        Array2::from_shape_fn((24, data.ncols()), |(row, sample)| {
            if row < 4 { data[[row, sample]] } else { random.normal() }
        })
    };
    let features = measured(electome(Quantity::Covariance), sessions, widen);
    let score =
        |decoding| analyzed(&features, decoding).scores[0].test.observed.scores.balanced_accuracy;
    let (default, mixed) =
        (score(Decoding::new()), score(Decoding::new().with_wide_resampler(Balancing::Smote)));
    assert!(default > 0.85 && default > mixed, "{default} against {mixed}");
}

#[test]
fn a_relative_feature_is_the_difference_from_the_baselines() {
    let trial = |at: usize| {
        Trial::new(
            mixed(at).to_string(),
            [0.0, 0.5].map(|own| [own, own + 0.5].map(|t| t + at as f64)),
        )
    };
    let sessions = vec![Session::new("m", (0..TRIALS).map(trial)).with_region("A", [0, 1])];
    let both = Electome::new(
        Bands::custom([("wide", Band::new(4.0, 30.0).unwrap())]).unwrap(),
        ["rest", "delay"],
    )
    .unwrap();
    let both = both.with_measures([Quantity::Covariance]).unwrap();
    let table = |electome, decoding| {
        measured(electome, sessions.clone(), |_, data| data)
            .covariance(&decoding)
            .unwrap()
            .unwrap()
            .values
    };
    let (apart, relative) = (
        table(both.clone(), Decoding::new()),
        table(both.clone().with_baseline("rest").unwrap(), Decoding::new()),
    );
    let (rest, delay) = apart.view().split_at(Axis(1), 3);
    assert_close(relative.slice(s![.., 3..]), &(&delay - &rest), 1e-12, 0.0);
    assert_close(&table(both, Decoding::new().with_phases(["delay"]).unwrap()), delay, 0.0, 0.0);
}

#[test]
fn everything_leaves_out_sites_or_trials_whichever_keeps_more() {
    for (lacking, kept) in [(1, (5 * TRIALS, 4)), (3, (6 * TRIALS, 3))] {
        let of = |at: usize| {
            (0..4 - usize::from(at < lacking))
                .fold(session(at, mixed), |own, c| own.with_region(format!("R{c}"), [c]))
        };
        let features =
            measured(electome(Quantity::Power), (0..6).map(of).collect(), |_, data| data);
        let report = analyzed(&features, Decoding::new().with_sites(Sites::Everything));
        let [score] = &report.scores[..] else { panic!("one decoder") };
        assert_eq!(
            (&*score.site.to_string(), (score.trials, score.features)),
            ("everything", kept)
        );
        assert!(report.warnings.iter().any(|own| matches!(own, Warning::Incomplete { .. })));
        assert_refused(features.dataset_of_covariance(), &["covariance", "missing"]);
    }
}
