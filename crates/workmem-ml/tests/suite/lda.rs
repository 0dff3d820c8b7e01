use approx::assert_abs_diff_eq;
use workmem_fixtures::{Fixture, assert_close, assert_refused, zip_equal};
use workmem_ml::ndarray::{Array1, Array2, Axis, Ix1, Ix2, array};
use workmem_ml::{
    Classifier, Dataset, Decoder, Lda, Model, NoResampling, Priors, Resampler, Scaler, Shrinkage,
    Smote, Subspace,
};

use crate::{SEED, indices, noise, with_errors};

fn fixed(amount: f64) -> Lda {
    Lda::new().with_shrinkage(Shrinkage::Fixed(amount)).expect("an amount from 0 to 1")
}

#[test]
fn matches_scikit_learn() {
    let fixture = Fixture::load("decoding");
    for (name, lda) in [("two", fixed(0.0)), ("three", fixed(0.0)), ("wide", Lda::new())] {
        let key = |key: &str| format!("{name}_{key}");
        let table = |name| fixture.array::<Ix2>(&key(name));
        let data = Dataset::new(table("train"), indices(fixture.vector(&key("labels")))).unwrap();
        let model = lda.fit(&data, SEED).unwrap();
        assert_abs_diff_eq!(model.shrinkage(), fixture.number(&key("shrinkage")), epsilon = 1e-12);
        let probabilities = model.probabilities(table("test").view()).unwrap();
        assert_close(&probabilities, &table("probabilities"), 1e-12, 1e-9);
        let coefficients = model.coefficients().remove_axis(Axis(0));
        let expected = fixture.array::<Ix1>(&key("last_against_first"));
        assert_close(coefficients.row(coefficients.nrows() - 1), &expected, 1e-12, 1e-9);
    }
}

#[test]
fn the_covariance_divisor_is_the_number_of_trials() {
    let data = Dataset::new(array![[0.0], [2.0], [4.0], [6.0]], [0, 0, 1, 1]).unwrap();
    assert_close(&Lda::new().fit(&data, SEED).unwrap().weights().unwrap(), &[4.0], 1e-12, 0.0);
}

/// Sizes on both sides of the kernel's tile, strip and block edges.
#[test]
fn coefficients_solve_the_naive_equations() {
    for (features, classes) in
        (1..=36).map(|features| (features, 2 + features % 19)).chain([(131, 2), (333, 2), (250, 5)])
    {
        // The last two have more features than trials.
        let trials = if features < 200 { 90 + 4 * features } else { 47 };
        let x = noise(trials, features, features) + noise(trials, 1, 0);
        let data = Dataset::new(x.view(), (0..trials).map(|t| t % classes)).unwrap();
        let mean = |class| {
            let members: Vec<usize> = (class..trials).step_by(classes).collect();
            x.select(Axis(0), &members).mean_axis(Axis(0)).unwrap()
        };
        let means: Vec<Array1<f64>> = (0..classes).map(mean).collect();
        let residuals = Array2::from_shape_fn(x.dim(), |(t, f)| x[[t, f]] - means[t % classes][f]);
        let full = residuals.t().dot(&residuals) / trials as f64;
        let covariance = 0.9 * &full + 0.1 * Array2::from_diag(&full.diag());
        let coefficients = fixed(0.1).fit(&data, SEED).unwrap().coefficients().remove_axis(Axis(0));
        for (row, mean) in coefficients.rows().into_iter().zip(&means) {
            assert_close(&covariance.dot(&row), &(mean - &means[0]), 1e-11, 0.0);
        }
    }
}

#[test]
fn the_ensemble_is_the_mean_of_separately_fitted_learners() {
    let (x, test) = (noise(60, 42, 0), noise(9, 42, 1));
    let data = with_errors(x.clone(), 20);
    let model = Subspace::new().with_lda(fixed(0.2)).fit(&data, SEED).unwrap();
    let mut probabilities = Array2::zeros((9, 2));
    let (mut sums, mut draws) = (Array1::<f64>::zeros(42), Array1::<f64>::zeros(42));
    for chosen in model.subspaces() {
        assert!(chosen.len() == 21 && chosen.is_sorted_by(|a, b| a < b));
        let alone = fixed(0.2).fit(&with_errors(x.select(Axis(1), chosen), 20), SEED).unwrap();
        probabilities += &alone.probabilities(test.select(Axis(1), chosen).view()).unwrap();
        for (position, &feature) in chosen.iter().enumerate() {
            sums[feature] += alone.coefficients()[[0, 1, position]].abs();
            draws[feature] += 1.0;
        }
    }
    assert!(draws.iter().all(|count| (5.0..=25.0).contains(count)), "{draws}");
    assert_close(&model.probabilities(test.view()).unwrap(), &(probabilities / 30.0), 1e-12, 0.0);
    assert_close(&model.weights().unwrap(), &(sums / draws), 1e-12, 0.0);
}

/// SMOTE's trials take a shorter way into the covariance, which a copy of them does not know of.
#[test]
fn synthetic_trials_count_as_real_ones_with_their_values_would() {
    for (trials, features) in [(60, 5), (702, 37)] {
        let x = noise(trials, features, 0) + noise(trials, 1, 1) + 3.0;
        let data = Dataset::new(x, (0..trials).map(|trial| (trial % 6).min(2))).unwrap();
        let balanced = Smote::new().resample(data, SEED).unwrap();
        let copy = Dataset::new(balanced.features(), balanced.labels()).unwrap();
        assert_eq!((&balanced, copy.trials()), (&copy, 2 * trials));
        let [fast, plain] = [balanced, copy].map(|own| Subspace::new().fit(&own, SEED).unwrap());
        assert_abs_diff_eq!(fast.shrinkage(), plain.shrinkage(), epsilon = 1e-12);
        assert_close(&fast.coefficients(), &plain.coefficients(), 1e-12, 0.0);
    }
}

#[test]
fn synthetic_trials_do_not_hide_a_repeated_feature_with_a_large_offset() {
    let unshrunk = Lda::new().with_shrinkage(Shrinkage::Fixed(0.0)).unwrap();
    for (seed, offset) in (0..40).zip([1e3, 9e3, 1e8, 1e10].into_iter().cycle()) {
        let mut x = noise(100, 4, seed);
        let far = &x.column(0) + offset;
        [0, 3].into_iter().for_each(|column| x.column_mut(column).assign(&far));
        let data = Dataset::new(x, (0..100).map(|trial| trial % 4 == 0)).unwrap();
        let outcome = unshrunk.fit(&Smote::new().resample(data, SEED).unwrap(), SEED);
        assert!(matches!(outcome, Err(workmem_ml::Error::Singular { feature: 3 })), "{offset}");
    }
}

/// A data set puts off selecting and scaling, and the discriminant then does both as it reads.
#[test]
fn selections_and_scalings_in_a_row_give_what_copies_of_the_table_give() {
    for features in [7, 150] {
        let x = noise(40, features, 0) * 3.0 + noise(1, features, 1);
        let (first, second) = (Vec::from_iter((5..40).rev()), Vec::from_iter((2..32).chain([2])));
        let data = Dataset::new(x.view(), (0..40).map(|trial| trial % 2)).unwrap();
        let data = data.select(&first).unwrap().select(&second).unwrap();
        let plain = || Decoder::new().with_resampler(NoResampling);
        let inner = plain().with_classifier(Lda::new());
        let found =
            plain().with_scaler(Scaler::ZScore).with_classifier(inner).fit(&data, SEED).unwrap();

        let mut copy = x.select(Axis(0), &first).select(Axis(0), &second);
        assert_eq!(data.features(), copy);
        for (scaler, fitted) in
            [(Scaler::ZScore, found.scaling), (Scaler::MinMax, found.model.scaling)]
        {
            assert_eq!(scaler.fit(copy.view()).unwrap(), fitted);
            copy = fitted.apply(copy.view()).unwrap();
        }
        let expected = Lda::new().fit(&Dataset::new(copy, data.labels()).unwrap(), SEED).unwrap();
        assert_eq!(found.model.model, expected);
    }
}

#[test]
fn wide_learners_solve_the_naive_equations_beside_a_feature_that_parts_the_classes() {
    let (trials, features) = (21, 150);
    let mut x = noise(trials, features, 0) + noise(trials, 1, 1);
    x.column_mut(7).assign(&Array1::from_shape_fn(trials, |trial| f64::from(trial % 3 == 1)));
    let data = Dataset::new(x.view(), (0..trials).map(|trial| trial % 3)).unwrap();
    let model = Subspace::new().with_learners(14).unwrap().fit(&data, SEED).unwrap();
    let mean = |class| {
        x.select(Axis(0), &Vec::from_iter((class..trials).step_by(3))).mean_axis(Axis(0)).unwrap()
    };
    let residuals =
        Array2::from_shape_fn(x.dim(), |(trial, at)| x[[trial, at]] - mean(trial % 3)[at]);
    let (full, amount) = (residuals.t().dot(&residuals) / trials as f64, model.shrinkage());
    let mut covariance = (1.0 - amount) * &full + amount * Array2::from_diag(&full.diag());
    // The least deviation that a feature is given.
    covariance[[7, 7]] = 1e-18;
    for (coefficients, chosen) in zip_equal(model.coefficients().outer_iter(), model.subspaces()) {
        for class in [1, 2] {
            let found = covariance.dot(&coefficients.row(class)).select(Axis(0), chosen);
            assert_close(&found, &(mean(class) - mean(0)).select(Axis(0), chosen), 1e-9, 0.0);
        }
    }
}

/// A matrix of features × features would take 320 GB.
#[test]
fn very_many_features_need_no_matrix_of_their_own() {
    let mut x = noise(12, 200_000, 0);
    x.rows_mut().into_iter().take(5).for_each(|mut trial| trial += 0.2);
    let model = Lda::new().fit(&with_errors(x, 5), SEED).unwrap();
    let unseen = noise(2, 200_000, 1) + array![[1.0], [-1.0]];
    assert_eq!(model.predict(unseen.view()).unwrap(), [1, 0]);
}

#[test]
fn constant_and_duplicated_features_are_sound_in_wide_data() {
    let mut x = noise(20, 50, 0);
    x.column_mut(3).fill(0.1);
    let copy = x.column(0).to_owned();
    x.column_mut(1).assign(&copy);
    let data = with_errors(x, 8);
    let weights = Lda::new().fit(&data, SEED).unwrap().weights().unwrap();
    assert_eq!(weights[3], 0.0);
    assert!(weights[0] > 0.0 && (weights[0] - weights[1]).abs() < 1e-12);
    assert_refused(fixed(0.0).fit(&data, SEED), &["singular", "feature 1 ", "Ledoit-Wolf"]);
}

#[test]
fn degenerate_residuals_still_classify() {
    let no_spread = array![[1.0, 0.3], [1.0, -0.2], [2.0, 0.1], [2.0, 0.0]];
    let on_one_line = array![[0.0, 0.0], [2.0, 2.0], [4.0, 4.0], [6.0, 6.0]];
    for x in [no_spread, on_one_line] {
        let model = Lda::new().fit(&Dataset::new(x.view(), [0, 0, 1, 1]).unwrap(), SEED).unwrap();
        assert_eq!(model.predict(x.view()).unwrap(), [0, 0, 1, 1]);
    }
}

#[test]
fn without_information_the_probabilities_are_the_priors() {
    let data = with_errors(Array2::ones((10, 3)), 2);
    for (priors, expected) in [(Priors::Observed, [0.8, 0.2]), (Priors::Equal, [0.5, 0.5])] {
        let model = Lda::new().with_priors(priors).fit(&data, SEED).unwrap();
        assert_close(model.probabilities(data.features()).unwrap().row(0), &expected, 1e-15, 0.0);
    }
}

#[test]
fn each_feature_may_have_its_own_unit() {
    let run = |x: Array2<f64>| {
        let model = Lda::new().fit(&with_errors(x.clone(), 10), SEED).unwrap();
        model.probabilities(x.view()).unwrap()
    };
    let x = noise(30, 4, 0) + noise(30, 1, 1);
    assert_close(&run(&x * &array![1e-200, 1e-15, 1e15, 1e200]), &run(x), 1e-12, 0.0);
}

#[test]
fn bad_input_is_refused() {
    let data = with_errors(noise(10, 3, 0), 4);
    let model = Lda::new().fit(&data, SEED).unwrap();
    assert_refused(model.predict(noise(2, 4, 0).view()), &["features is 4", "3"]);
    assert_refused(model.predict(array![[0.0, f64::NAN, 0.0]].view()), &["feature 1 of trial 0"]);
    assert_refused(Lda::new().fit(&data.select(&[0, 1, 2]).unwrap(), SEED), &["\"correct\" has 0"]);
    assert_refused(Lda::new().fit(&data.select(&[0, 9]).unwrap(), SEED), &["training trials is 2"]);
    assert_refused(Lda::new().with_shrinkage(Shrinkage::Fixed(f64::NAN)), &["shrinkage"]);
    assert_refused(Subspace::new().with_fraction(f64::NAN), &["fraction"]);
    assert_refused(Subspace::new().with_learners(0), &["learners"]);
    assert_refused(Subspace::new().with_learners(usize::MAX).unwrap().fit(&data, SEED), &["GB"]);
}
