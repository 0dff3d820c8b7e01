use workmem_fixtures::assert_refused;
use workmem_ml::{Dataset, Seed, Splits};

use crate::{SEED, noise, with_errors};

fn count(data: &Dataset, trials: &[usize], class: usize) -> usize {
    trials.iter().filter(|&&trial| data.labels()[trial] == class).count()
}

#[test]
fn folds_test_every_trial_once_and_share_out_each_class() {
    for case in 0..50 {
        let mut random = SEED.stream(case);
        let (errors, folds) = (2 + random.below(20), 2 + random.below(8));
        let data = with_errors(noise(errors + 10 + random.below(40), 1, 0), errors);
        let splits = Splits::k_fold(folds).unwrap().draw(&data, Seed::new(case as u64)).unwrap();
        let mut tested: Vec<usize> = splits.iter().flat_map(|split| split.test.clone()).collect();
        tested.sort_unstable();
        assert!(tested.into_iter().eq(0..data.trials()));
        for split in &splits {
            assert_eq!(split.train.len() + split.test.len(), data.trials());
            assert!(split.train.iter().all(|trial| !split.test.contains(trial)));
            assert!(split.test.len().abs_diff(data.trials() / folds) <= 1);
            for (class, total) in data.class_counts().into_iter().enumerate() {
                let even = total / folds..=total.div_ceil(folds);
                assert!(even.contains(&count(&data, &split.test, class)));
            }
        }
    }
}

#[test]
fn holdouts_are_stratified_and_differ() {
    let data = with_errors(noise(400, 1, 0), 80);
    let splits = Splits::strahnen().draw(&data, SEED).unwrap();
    assert_eq!(splits.len(), 100);
    assert!(splits.iter().all(|s| s.test.len() == 40 && count(&data, &s.test, 1) == 8));
    assert!(splits.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn every_scheme_keeps_groups_whole() {
    for case in 0..20 {
        let mut random = SEED.stream(case);
        let groups: Vec<usize> = (0..90).map(|_| random.below(14)).collect();
        let data = with_errors(noise(90, 1, 0), 25).with_groups(&groups).unwrap();
        let data = data.with_subjects(groups.iter().map(|group| group % 3)).unwrap();
        for scheme in [Splits::default(), Splits::strahnen(), Splits::leave_one_subject_out()] {
            for split in scheme.draw(&data, SEED).unwrap() {
                assert!(count(&data, &split.test, 0) > 0 && count(&data, &split.test, 1) > 0);
                assert!(
                    split.test.iter().all(|&a| split.train.iter().all(|&b| groups[a] != groups[b]))
                );
            }
        }
    }
}

#[test]
fn subjects_are_left_out_in_sorted_order() {
    let data = with_errors(noise(5, 1, 0), 2).with_subjects(["b", "a", "b", "a", "c"]).unwrap();
    let splits = Splits::leave_one_subject_out().draw(&data, SEED).unwrap();
    let tests: Vec<_> = splits.into_iter().map(|split| split.test).collect();
    assert_eq!(tests, [vec![1, 3], vec![0, 2], vec![4]]);
}

#[test]
fn impossible_splits_are_refused() {
    let data = with_errors(noise(6, 1, 0), 3);
    let by_class = data.clone().with_groups(data.labels()).unwrap();
    let across = by_class.clone().with_subjects([0, 1, 0, 1, 0, 1]).unwrap();
    assert_refused(Splits::k_fold(1), &["folds"]);
    assert_refused(Splits::holdout(f64::NAN, 1), &["fraction"]);
    assert_refused(Splits::holdout(0.1, usize::MAX).unwrap().draw(&data, SEED), &["GB"]);
    assert_refused(Splits::default().draw(&by_class, SEED), &["at most 2", "groups"]);
    assert_refused(Splits::strahnen().draw(&by_class, SEED), &["groups is 2"]);
    assert_refused(Splits::leave_one_subject_out().draw(&data, SEED), &["subjects"]);
    assert_refused(Splits::leave_one_subject_out().draw(&across, SEED), &["within one subject"]);
    assert_refused(
        Splits::default().draw(&with_errors(noise(9, 1, 0), 1), SEED),
        &["\"error\" has 1"],
    );
}

#[test]
fn each_recording_of_each_subject_is_left_out_once() {
    let data = with_errors(noise(12, 1, 0), 5).with_subjects((0..12).map(|t| t % 2)).unwrap();
    let data = data.with_sessions((0..12).map(|trial| trial / 8)).unwrap();
    let splits = Splits::leave_one_recording_out().draw(&data, SEED).unwrap();
    let tests = Vec::from_iter(splits.into_iter().map(|split| split.test));
    assert_eq!(tests, [vec![0, 2, 4, 6], vec![8, 10], vec![1, 3, 5, 7], vec![9, 11]]);
    let across = data.with_groups((0..12).map(|trial| trial % 2)).unwrap();
    assert_refused(
        Splits::leave_one_recording_out().draw(&across, SEED),
        &["within one recording"],
    );
    let alone = with_errors(noise(12, 1, 0), 5);
    assert_refused(Splits::leave_one_recording_out().draw(&alone, SEED), &["number of recordings"]);
}
