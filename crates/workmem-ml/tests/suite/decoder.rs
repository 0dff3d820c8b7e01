use std::sync::Mutex;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use workmem_fixtures::{assert_close, assert_refused};
use workmem_ml::ndarray::{Array2, Axis, ShapeBuilder};
use workmem_ml::{
    Dataset, Decoder, Evaluation, Lda, NoResampling, Order, Progress, Resampler, Result, Scaler,
    Seed, Splits, Warning,
};

use crate::{SEED, noise, with_errors};

fn evaluate(decoder: Decoder, data: &Dataset) -> Evaluation {
    decoder.evaluate(data, SEED, &Progress::none()).expect("data that can be decoded")
}

#[test]
fn imbalanced_noise_scores_chance_except_in_the_papers_order() {
    let data = with_errors(noise(400, 240, 0), 80);
    let decoder = Decoder::new().with_splits(Splits::holdout(0.1, 20).unwrap());
    let sound = evaluate(decoder, &data);
    assert!(
        abs_diff_eq!(sound.scores.balanced_accuracy, 0.5, epsilon = 0.06),
        "{:?}",
        sound.scores
    );
    assert!(sound.warnings.is_empty());
    let leaky = evaluate(decoder.with_order(Order::StrahnenLeaky), &data);
    assert!((0.75..0.9).contains(&leaky.scores.accuracy), "{:?}", leaky.scores);
    assert_eq!(leaky.warnings, [Warning::LeakyOrder]);
}

#[test]
fn a_single_lda_leaks_only_when_oversampled_before_the_split() {
    let mean = |order| {
        let decoder = Decoder::new().with_classifier(Lda::new()).with_order(order);
        let score = |seed| {
            let data = with_errors(noise(100, 50, seed), 10);
            decoder.evaluate(&data, SEED, &Progress::none()).unwrap().scores.balanced_accuracy
        };
        (0..20).map(score).sum::<f64>() / 20.0
    };
    assert_abs_diff_eq!(mean(Order::SplitFirst), 0.5, epsilon = 0.04);
    assert!(mean(Order::StrahnenLeaky) > 0.8);
}

#[test]
fn the_resampler_sees_training_trials_scaled_among_themselves() {
    struct Spy<'a>(&'a Mutex<Vec<Array2<f64>>>);
    impl Resampler for Spy<'_> {
        fn resample(&self, data: Dataset, _: Seed) -> Result<Dataset> {
            self.0.lock().expect("no panic").push(data.features().to_owned());
            Ok(data)
        }
    }
    let (data, seen) = (with_errors(noise(30, 8, 0), 10), Mutex::default());
    Decoder::new().with_resampler(Spy(&seen)).evaluate(&data, SEED, &Progress::none()).unwrap();
    let seen = seen.into_inner().unwrap();
    assert_eq!(seen.len(), 10);
    for split in Splits::default().draw(&data, SEED).unwrap() {
        let train = data.features().select(Axis(0), &split.train);
        assert!(
            seen.contains(&Scaler::MinMax.fit(train.view()).unwrap().apply(train.view()).unwrap())
        );
    }
}

#[test]
fn a_known_separation_gives_its_theoretical_scores() {
    // Means 2 standard deviations apart: accuracy Φ(1) and AUC Φ(√2).
    let mut x = noise(4000, 3, 0);
    (0..800).for_each(|trial| x[[trial, 1]] += 2.0);
    let decoder = Decoder::new().with_classifier(Lda::new());
    let scores = decoder.evaluate(&with_errors(x, 800), SEED, &Progress::none()).unwrap().scores;
    assert_close(&[scores.balanced_accuracy, scores.auc], &[0.8413, 0.9214], 0.02, 0.0);
}

#[test]
fn three_classes_are_decoded_by_the_planted_features() {
    let mut x = noise(120, 20, 0);
    x.column_mut(9).fill(7.0);
    (0..20).for_each(|trial| x[[trial, 4]] += 4.0);
    (20..40).for_each(|trial| x[[trial, 11]] += 4.0);
    let data = Dataset::new(x, (0..120_usize).map(|trial| (trial / 20).min(2))).unwrap();
    let Evaluation { scores, weights, warnings, .. } = evaluate(Decoder::new(), &data);
    assert!(scores.balanced_accuracy > 0.8 && scores.auc > 0.95, "{scores:?}");
    let weights = weights.unwrap();
    assert_eq!(weights.iter().filter(|&&w| w >= weights[4].min(weights[11])).count(), 2);
    assert_eq!(warnings, [Warning::ConstantFeatures { features: vec![9] }]);
}

#[test]
fn neither_unit_nor_memory_layout_matters() {
    let x = noise(60, 9, 0);
    let expected = evaluate(Decoder::new(), &with_errors(x.clone(), 15));
    let by_column = Array2::from_shape_fn(x.dim().f(), |index| x[index]);
    for table in [by_column, &x * 1e-15, &x * 1e15] {
        let actual = evaluate(Decoder::new(), &with_errors(table, 15));
        assert_eq!(actual.scores, expected.scores);
        assert_close(&actual.weights.unwrap(), expected.weights.as_ref().unwrap(), 0.0, 1e-9);
    }
}

#[test]
fn folds_of_one_trial_warn_about_the_auc() {
    let decoder =
        Decoder::new().with_resampler(NoResampling).with_splits(Splits::k_fold(12).unwrap());
    let result =
        decoder.evaluate(&with_errors(noise(12, 2, 0), 6), SEED, &Progress::none()).unwrap();
    assert_eq!(result.warnings, [Warning::AucAcrossFolds]);
}

#[test]
fn a_class_too_small_for_smote_is_named_with_its_fold() {
    let outcome =
        Decoder::new().evaluate(&with_errors(noise(40, 3, 0), 5), SEED, &Progress::none());
    assert_refused(outcome, &["fold 0", "\"error\" has 4 trials", "SMOTE needs at least 6"]);
}

#[test]
fn the_papers_order_refuses_to_break_groups() {
    let data = with_errors(noise(40, 3, 0), 10).with_groups((0..40).map(|t| t / 2)).unwrap();
    let leaky = Decoder::new().with_order(Order::StrahnenLeaky);
    assert_refused(leaky.evaluate(&data, SEED, &Progress::none()), &["order", "groups"]);
}

#[cfg(feature = "serde")]
#[test]
fn settings_and_results_round_trip_through_the_checks() {
    let json = serde_json::to_string(&Decoder::strahnen()).unwrap();
    assert_eq!(serde_json::from_str::<Decoder>(&json).unwrap(), Decoder::strahnen());
    for (good, bad, word) in
        [(":5", ":0", "neighbours"), (":30", ":0", "learners"), ("0.1", "2", "fraction")]
    {
        assert_refused(serde_json::from_str::<Decoder>(&json.replace(good, bad)), &[word]);
    }
    let result = evaluate(Decoder::new(), &with_errors(noise(30, 2, 0), 10));
    let json = serde_json::to_string(&result).unwrap();
    assert_eq!(serde_json::from_str::<Evaluation>(&json).unwrap(), result);
}
