use std::collections::BTreeSet;
use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;
use workmem_fixtures::assert_refused;
use workmem_ml::{
    Dataset, Decoder, Error, Exchange, Lda, PermutationTest, Progress, Seed, Shuffler, Splits,
    Warning, p_value,
};

use crate::{SEED, noise, with_errors};

fn quick_test(data: &Dataset, permutations: usize, seed: usize) -> PermutationTest {
    Decoder::new()
        .with_classifier(Lda::new())
        .with_splits(Splits::k_fold(3).expect("enough folds"))
        .permutation_test(data, permutations, Seed::new(seed as u64), &Progress::none())
        .expect("data that can be decoded")
}

#[test]
fn p_is_never_zero_and_rounding_hides_no_tie() {
    assert_eq!(p_value(1.0, &[0.5; 99]).unwrap(), 0.01);
    for unit in [1.0, 1e-15, 1e15] {
        let sum = |flips: usize| -> f64 {
            let values = [0.1, 0.2, -0.3, 0.5].into_iter().enumerate();
            values.map(|(i, x)| if flips >> i & 1 == 1 { -x } else { x }).sum::<f64>() * unit
        };
        assert_eq!(p_value(sum(0), &(1..16).map(sum).collect::<Vec<_>>()).unwrap(), 5.0 / 16.0);
    }
    assert_refused(p_value(0.5, &[f64::NAN]), &["NaN"]);
    assert_refused(p_value(0.5, &[]), &["null"]);
}

#[test]
fn p_is_uniform_on_noise() {
    let p = |seed| quick_test(&with_errors(noise(48, 4, seed), 15), 19, seed).p;
    let values: Vec<f64> = (0..400).map(p).collect();
    let share = |level| values.iter().filter(|&&p| p <= level).count() as f64 / 400.0;
    assert!((0.02..0.08).contains(&share(0.05)), "{}", share(0.05));
    assert!((0.42..0.57).contains(&share(0.5)), "{}", share(0.5));
}

#[test]
fn subjects_who_differ_only_in_gain_and_error_rate_are_not_significant() {
    let (mut within, mut pooled) = (0, 0);
    for seed in 0..40 {
        let mut x = noise(160, 6, seed) + 5.0;
        x.indexed_iter_mut().for_each(|((trial, _), x)| *x *= 1.0 + (trial / 40) as f64);
        let data = Dataset::new(x, (0..160).map(|t| t % 40 < [2, 4, 14, 28][t / 40])).unwrap();
        pooled += usize::from(quick_test(&data, 19, seed).p <= 0.05);
        let test = quick_test(&data.with_subjects((0..160).map(|t| t / 40)).unwrap(), 19, seed);
        assert!(test.null_balanced_accuracy > 0.65);
        within += usize::from(test.p <= 0.05);
    }
    assert!(within <= 5 && pooled >= 38, "{within} and {pooled} of 40");
}

#[test]
fn paired_trials_are_decoded_with_more_features_than_trials() {
    let mut x = noise(156, 340, 0) + noise(156, 1, 1);
    (0..156).step_by(2).for_each(|t| (0..10).for_each(|feature| x[[t, feature]] += 0.8));
    let data = Dataset::new(x, (0..156).map(|t| t % 2)).unwrap();
    let data = data.with_groups((0..156).map(|t| t / 2)).unwrap();
    let test = Decoder::new().permutation_test(&data, 19, SEED, &Progress::none()).unwrap();
    assert_eq!((test.p, test.exchange), (0.05, Exchange::WithinGroup));
    assert_abs_diff_eq!(test.null_balanced_accuracy, 0.5, epsilon = 0.04);
}

#[test]
fn shuffles_reach_just_the_arrangements_that_the_design_allows() {
    let reached = |labels: &str, subjects: &str, groups: &str| {
        let mut data = Dataset::new(noise(labels.len(), 1, 0), labels.chars()).unwrap();
        if !subjects.is_empty() {
            data = data.with_subjects(subjects.chars()).unwrap();
        }
        if !groups.is_empty() {
            data = data.with_groups(groups.chars()).unwrap();
        }
        let shuffler = Shuffler::new(&data);
        let text = |i| shuffler.shuffled(SEED, i).labels().iter().map(usize::to_string).collect();
        let all: BTreeSet<String> = (0..100).map(text).collect();
        (shuffler.exchange(), Vec::from_iter(all).join(" "))
    };
    for (labels, subjects, groups, exchange, expected) in [
        ("001", "", "", Exchange::AllTrials, "001 010 100"),
        ("0001", "aabb", "", Exchange::WithinSubject, "0001 0010"),
        ("0101", "aaaa", "xxyy", Exchange::WithinGroup, "0101 0110 1001 1010"),
        ("0011", "abbb", "xxxy", Exchange::WithinGroup, "0011 0101"),
        ("00110", "aaaab", "xxyyz", Exchange::GroupsWithinSubject, "00110 11000"),
        ("0011", "aabb", "xxyy", Exchange::WholeGroups, "0011 1100"),
    ] {
        assert_eq!(reached(labels, subjects, groups), (exchange, expected.to_owned()));
    }
}

#[test]
fn labels_that_cannot_move_give_p_one_and_a_warning() {
    let data = with_errors(noise(40, 3, 0), 20).with_subjects((0..40).map(|t| t / 10)).unwrap();
    let test = quick_test(&data, 9, 0);
    assert_eq!(test.p, 1.0);
    assert_eq!(test.observed.warnings, [Warning::FewArrangements { arrangements: 1 }]);
}

#[test]
fn a_permutation_is_the_plain_evaluation_of_its_shuffled_labels() {
    let (data, none) = (with_errors(noise(50, 6, 0), 15), Progress::none());
    let null = |count| Decoder::new().permutation_test(&data, count, SEED, &none).unwrap().null;
    assert_eq!(null(3), null(6)[..3]);
    let shuffled = Shuffler::new(&data).shuffled(SEED, 4);
    assert_eq!(null(6)[4], Decoder::new().evaluate(&shuffled, SEED, &none).unwrap().scores);
}

#[test]
fn one_and_two_threads_agree_exactly() {
    let data = with_errors(noise(80, 40, 0), 20);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Decoder::new().permutation_test(&data, 9, SEED, &Progress::none()).unwrap())
    };
    assert_eq!(on(1), on(2));
}

#[test]
fn the_work_can_be_cancelled() {
    let stop =
        Progress::new(
            |_, done, _| {
                if done < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        );
    let data = with_errors(noise(40, 3, 0), 12);
    let cancelled = Error::Core(workmem_core::Error::Cancelled);
    assert_eq!(Decoder::new().evaluate(&data, SEED, &stop).unwrap_err(), cancelled);
    assert_eq!(Decoder::new().permutation_test(&data, 50, SEED, &stop).unwrap_err(), cancelled);
}
