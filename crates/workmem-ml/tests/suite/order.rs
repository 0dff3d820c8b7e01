//! The parts of the rule for trials that come in time, and of what a test reports.

use std::collections::BTreeSet;

use approx::assert_abs_diff_eq;
use workmem_fixtures::{assert_close, assert_refused};
use workmem_ml::ndarray::{Array2, Axis, s};
use workmem_ml::{
    Dataset, Decoder, Difference, Exchange, Lda, Part, PermutationTest, Progress, Seed, Shuffler,
    Splits, Warning,
};
use workmem_stats::{TTest, Tail};

use crate::nulls::{Design, design};
use crate::{SEED, noise};

fn decoder() -> Decoder<Lda> {
    Decoder::new().with_classifier(Lda::new())
}

fn test(data: &Dataset, permutations: usize) -> PermutationTest {
    decoder().permutation_test(data, permutations, SEED, &Progress::none()).unwrap()
}

fn in_order(data: Dataset) -> Dataset {
    let trials = data.trials();
    data.with_order((0..trials).map(|trial| trial as f64)).unwrap()
}

#[test]
fn each_recording_loses_its_own_parabola_and_keeps_its_mean() {
    // The second recording is of one class, and the times are far from zero and out of order.
    let time = |trial: usize| 1e9 + (trial * 7 % 20) as f64;
    let course = |t: usize| (time(t) - 1e9 - 3.0).powi(2) * (1.0 + (t / 20) as f64);
    let features = Array2::from_shape_fn((60, 2), |(t, feature)| [course(t), 0.1][feature]);
    let data = Dataset::new(features.clone(), (0..60).map(|t| t / 20 != 1 && t % 4 == 0)).unwrap();
    let data = data.with_sessions((0..60).map(|t| t / 20)).unwrap();
    let adjusted = data.with_order((0..60).map(time)).unwrap().adjusted().into_owned();

    let mut expected = features.clone();
    for rows in [0..20, 40..60] {
        let mean = features.slice(s![rows.clone(), ..]).mean_axis(Axis(0)).unwrap();
        expected.slice_mut(s![rows, ..]).assign(&mean);
    }
    assert_close(adjusted.features(), &expected, 1e-9, 0.0);
    let distinct = |column| {
        BTreeSet::from_iter(adjusted.features().column(column).iter().map(|v| v.to_bits()))
    };
    assert_eq!(distinct(1).len(), 1, "no rounding is left for scaling to blow up");
    assert_eq!(adjusted.adjusted().features(), adjusted.features());
}

#[test]
fn a_covariate_of_any_unit_explains_what_goes_with_it_also_between_recordings() {
    let age = |trial: usize| (trial / 10) as f64;
    let features = noise(120, 3, 0) * 0.2 + Array2::from_shape_fn((120, 3), |(t, _)| age(t));
    let data = Dataset::new(features, (0..120).map(|trial| age(trial) > 5.0)).unwrap();
    let data = data.with_subjects((0..120).map(|t| t / 10)).unwrap();
    let data = data.with_groups((0..120).map(|t| t / 10)).unwrap();
    assert!(test(&data, 39).p <= 0.05);
    let [years, tiny] = [1.0, 1e-200]
        .map(|unit| data.clone().with_covariate((0..120).map(|t| unit * age(t))).unwrap());
    assert!(test(&years, 39).p > 0.1);
    assert_close(tiny.adjusted().features(), years.adjusted().features(), 1e-9, 0.0);

    assert_refused(data.clone().with_covariate([f64::NAN; 120]), &["covariate", "NaN in trial 0"]);
    assert_refused(data.clone().with_order([0.0]), &["times", "120"]);
    assert_refused(data.clone().with_previous_labels([Some(0); 120]), &["order"]);
    assert_refused(data.with_exchange(Exchange::CircularShift), &["an order"]);
}

#[test]
fn labels_stay_in_their_window_and_behind_their_class() {
    let data = Design { subjects: 1, trials: 100, ..design("iid") }.simulate(SEED);
    let (shuffler, labels) = (Shuffler::new(&data), data.labels());
    let errors = |dealt: &[usize]| {
        let mut counts = [[0; 2]; 10];
        (1..100).for_each(|trial| counts[trial / 10][labels[trial - 1]] += dealt[trial]);
        counts
    };
    for index in 0..20 {
        let shuffled = shuffler.shuffled(SEED, index);
        assert_ne!(shuffled.labels(), labels);
        assert_eq!(errors(shuffled.labels()), errors(labels));
    }
}

#[test]
fn classes_that_are_single_runs_are_shuffled_freely_with_a_warning() {
    let sorted = Dataset::new(noise(60, 3, 0), (0..60).map(|trial| trial < 30)).unwrap();
    let (free, timed) = (test(&sorted, 9), test(&in_order(sorted), 9));
    assert_eq!((&free.null, free.observed.scores), (&timed.null, timed.observed.scores));
    assert_eq!(free.observed.warnings, [Warning::LabelsFollowTime]);
    assert_eq!(timed.observed.warnings, [Warning::ClassesAreRuns { recordings: 1 }]);

    // Three errors at the very start of a recording are learning.
    let data =
        Dataset::new(noise(120, 3, 0), (0..120).map(|t| t < 3 || t > 60 && t % 7 < 3 && t % 5 > 0));
    let data = in_order(data.unwrap().with_sessions((0..120).map(|t| t / 60)).unwrap());
    assert!(!matches!(test(&data, 1).observed.warnings[..], [Warning::ClassesAreRuns { .. }, ..]));
}

#[test]
fn a_small_design_in_blocks_is_told_its_limits() {
    let data = Design { subjects: 2, trials: 40, ..design("blocks_fixed") }.simulate(SEED);
    let expected = [
        Warning::LabelsInBlocks { windows_help: false },
        Warning::BlocksInOneOrder,
        // Six orders of each subject's four blocks, and half of them only swap the classes.
        Warning::FewArrangements { arrangements: 18 },
    ];
    assert_eq!(test(&data, 1).observed.warnings, expected);
}

#[test]
fn a_curved_effect_of_a_covariate_goes_also_between_recordings() {
    let age = |trial: usize| (trial / 10) as f64 - 7.5;
    let features =
        noise(160, 3, 0) + Array2::from_shape_fn((160, 3), |(t, _)| age(t).powi(2) / 5.0);
    let data = Dataset::new(features, (0..160).map(|trial| age(trial).abs() > 4.0)).unwrap();
    let data = data
        .with_subjects((0..160).map(|t| t / 10))
        .unwrap()
        .with_groups((0..160).map(|t| t / 10))
        .unwrap();
    assert!(test(&data, 39).p <= 0.05);
    assert!(test(&data.with_covariate((0..160).map(age)).unwrap(), 39).p > 0.1);
}

#[test]
fn two_odd_labels_among_groups_of_one_class_get_a_warning_and_a_remedy() {
    let class = |trial: usize| trial / 10 % 2;
    let features =
        noise(200, 5, 0) + Array2::from_shape_fn((200, 5), |(t, _)| 2.0 * class(t) as f64);
    let with_odd = |odd: [usize; 2]| {
        let labels = (0..200).map(|trial| class(trial) ^ usize::from(odd.contains(&trial)));
        Dataset::new(features.clone(), labels)
            .unwrap()
            .with_groups((0..200).map(|t| t / 10))
            .unwrap()
    };
    // At the edge of a group, an odd label only moves the edge of a block.
    assert_eq!(test(&in_order(with_odd([0, 10])), 19).p, 0.05);
    for data in [with_odd([0, 10]), in_order(with_odd([4, 14]))] {
        let stuck = test(&data, 19);
        assert!(stuck.p > 0.05 && stuck.observed.scores.balanced_accuracy > 0.9);
        let is_few = |warning: &Warning| {
            matches!(warning, Warning::FewLabelsMove { moved: ..=4, trials: 200 })
        };
        assert!(stuck.observed.warnings.iter().any(is_few), "{:?}", stuck.observed.warnings);
        let chosen = test(&data.with_exchange(Exchange::WholeGroups).unwrap(), 99);
        assert_eq!((chosen.p, chosen.exchange), (0.01, Exchange::WholeGroups));
    }
}

#[test]
fn repeated_splits_of_unequal_groups_differ() {
    let groups: Vec<usize> = (0..10).flat_map(|group| vec![group; 10 + group]).collect();
    let data = Dataset::new(noise(groups.len(), 1, 0), (0..groups.len()).map(|t| t % 2)).unwrap();
    let data = data.with_groups(&groups).unwrap();
    let mut partitions = BTreeSet::new();
    for seed in 0..20 {
        let splits = Splits::default().draw(&data, Seed::new(seed)).unwrap();
        assert!(splits.iter().all(|split| (10..=50).contains(&split.test.len())));
        let own = [&splits[..5], &splits[5..]]
            .map(|repeat| BTreeSet::from_iter(repeat.iter().map(|s| s.test.clone())));
        assert_ne!(own[0], own[1]);
        partitions.extend(own);
    }
    assert!(partitions.len() > 35, "{}", partitions.len());
}

#[test]
fn scores_of_subjects_and_their_test_follow_from_the_predictions() {
    let data = Design { effect: 0.4, ..design("iid") }.simulate(SEED);
    let found = test(&data, 199);
    let predictions = &found.observed.predictions;
    assert_eq!(predictions.len(), 2 * 360);
    for (subject, score) in found.subjects.iter().enumerate() {
        let recall = |class| {
            let own =
                || predictions.iter().filter(move |p| p.trial / 60 == subject && p.class == class);
            own().filter(|p| p.probabilities[class] > 0.5).count() as f64 / own().count() as f64
        };
        assert_abs_diff_eq!(
            score.balanced_accuracy,
            recall(0).midpoint(recall(1)),
            epsilon = 1e-12
        );
        assert_eq!(score.trials, 60);
    }
    let gain = |own: &workmem_ml::SubjectScore| {
        own.balanced_accuracy - own.null_balanced_accuracy.unwrap()
    };
    let gains: Vec<f64> = found.subjects.iter().map(gain).collect();
    let across = TTest::one_sample(&gains, 0.0, Tail::Greater).unwrap().p;
    assert_abs_diff_eq!(found.p_subjects.unwrap(), across.max(found.p), epsilon = 1e-9);
    assert_eq!(test(&Design { subjects: 2, ..design("iid") }.simulate(SEED), 1).p_subjects, None);
}

#[test]
fn more_repeats_do_not_narrow_an_interval_or_a_difference() {
    let site = |site, effect| {
        Design { subjects: 1, trials: 200, site, effect, ..design("iid") }.simulate(SEED)
    };
    let (strong, weak) = (site(0, 1.0), site(1, 0.3));
    let widths = [2, 50].map(|repeats| {
        let decoder = decoder().with_splits(Splits::repeated_k_fold(5, repeats).unwrap());
        let [first, second] =
            [&strong, &weak].map(|data| decoder.evaluate(data, SEED, &Progress::none()).unwrap());
        let difference = Difference::new(&first.predictions, &second.predictions, &strong).unwrap();
        let expected = first.scores.balanced_accuracy - second.scores.balanced_accuracy;
        assert_abs_diff_eq!(difference.estimate, expected, epsilon = 1e-12);
        assert_eq!(
            Difference::new(&first.predictions, &first.predictions, &strong).unwrap().p,
            1.0
        );
        assert_refused(Difference::new(&first.predictions, &[], &strong), &["every class"]);
        let [low, high] = first.interval.unwrap();
        [high - low, difference.high - difference.low]
    });
    assert_close(&widths[1], &widths[0], 0.0, 0.25);
}

#[test]
fn an_early_stop_is_the_start_of_the_full_test_however_the_work_is_spread() {
    let mut lengths = BTreeSet::new();
    for (site, effect) in [0.0, 0.0, 0.0, 0.2, 0.35, 0.5, 2.0].into_iter().enumerate() {
        let data = Design { subjects: 1, trials: 80, site, effect, ..design("iid") }.simulate(SEED);
        let job = |progress: &Progress| {
            decoder().with_early_stop().predictors(&data, 199, SEED, progress)
        };
        let (early, full) = (job(&Progress::none()).unwrap(), test(&data, 199));
        let parts = [120..199, 0..7, 7..120]
            .map(|draws| Part::compute(draws, Progress::none(), job).unwrap());
        assert_eq!(Part::merge(&parts, Progress::none(), job).unwrap(), early);

        let score = full.observed.scores.balanced_accuracy - 1e-13;
        let reached: Vec<_> =
            (0..199).filter(|&at| full.null[at].balanced_accuracy >= score).collect();
        let (length, p) = match reached.get(9) {
            None => (199, full.p),
            Some(..49) => (49, (1 + reached.partition_point(|&at| at < 49)) as f64 / 50.0),
            Some(tenth) => (tenth + 1, 10.0 / (tenth + 1) as f64),
        };
        assert_eq!((&early.test.null[..], early.test.p), (&full.null[..length], p));
        lengths.insert(length);
    }
    assert!(lengths.len() > 2 && lengths.contains(&49) && lengths.contains(&199), "{lengths:?}");
}
