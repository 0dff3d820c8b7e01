use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_ml::ndarray::{Array2, Array3, Axis, Ix2, Ix3, array, s};
use workmem_ml::temporal::{Decoded, Delay, Folds, Target, TemporalDecoder, dynamic_code};
use workmem_ml::{Progress, Result, Ridge, Scaler, Seed, Warning};

use crate::{SEED, noise};

fn angles(trials: usize) -> Vec<f64> {
    (0..trials).map(|trial| (trial % 12) as f64).collect()
}

/// 60 trials × 16 features × 4 times, with the angle added where `carries(feature, time)`.
fn subject(seed: usize, carries: fn(usize, usize) -> bool) -> Array3<f64> {
    let mut random = Seed::new(5).stream(seed);
    Array3::from_shape_fn((60, 16, 4), |(trial, feature, time)| {
        random.normal() + if carries(feature, time) { 0.4 * (trial % 12) as f64 } else { 0.0 }
    })
}

fn generalize(data: &Array3<f64>, y: &[f64], folds: &Folds) -> Result<Decoded<Ix2>> {
    TemporalDecoder::monov().generalize(data.view(), Target::Values(y), folds, &Progress::none())
}

#[test]
fn equals_scikit_learn_with_constant_and_duplicated_features() -> Result<()> {
    let (fixture, folds, none) =
        (Fixture::load("temporal"), Folds::consecutive(4), Progress::none());
    let y = fixture.vector("y");
    let classes: Vec<bool> = y.iter().map(|&y| y > 1.0).collect();
    let monov = TemporalDecoder::monov;
    for shape in ["tall", "wide"] {
        let x = fixture.array::<Ix3>(shape);
        for (kind, target) in
            [("values", Target::Values(&y)), ("classes", Target::Classes(&classes))]
        {
            for (steps, decoder) in [("pca", monov()), ("all", monov().with_pca(None))] {
                let key = |what| format!("{shape}_{kind}_{steps}_{what}");
                let ours = decoder.generalize(x.view(), target, &folds, &none)?;
                assert_close(&ours.predictions, &fixture.array(&key("predictions")), 1e-6, 0.0);
                assert_close(&ours.scores, &fixture.array(&key("scores")), 1e-6, 0.0);
                let mean = ours.mean_fold_scores().expect("every fold varies");
                assert_close(&mean, &fixture.array(&key("fold_mean")), 1e-6, 0.0);
                assert_eq!(ours.warnings, [Warning::ConstantFeatures { features: vec![1] }]);

                let course = decoder.over_time(x.view(), target, &folds, &none)?;
                assert_close(&course.scores, ours.scores.diag(), 1e-12, 0.0);
                assert_close(
                    course.predictions.column(1),
                    ours.predictions.slice(s![.., 1, 1]),
                    1e-10,
                    0.0,
                );
            }
        }
    }
    Ok(())
}

#[test]
fn across_conditions_equals_the_steps_one_by_one() -> Result<()> {
    let shapes =
        [(2, 1, 1), (3, 9, 9), (70, 70, 70), (130, 1101, 300), (150, 64, 64), (90, 200, 3)];
    for (seed, (trials, features, rank)) in shapes.into_iter().enumerate() {
        let table = noise(trials, rank, seed).dot(&noise(rank, features, seed + 10));
        let (test, y, test_y) = (noise(5, features, seed + 20), angles(trials), angles(5));
        let scaling = Scaler::ZScore.fit(table.view())?;
        let ridge = Ridge::new(3.0)?;
        let model = ridge.fit(scaling.apply(table.view())?.view(), (&y[..]).into())?;
        let expected = model.predict(scaling.apply(test.view())?.view())?;
        let ours = TemporalDecoder::monov().with_pca(None).with_ridge(ridge).generalize_across(
            (table.view().insert_axis(Axis(2)), Target::Values(&y)),
            (test.view().insert_axis(Axis(2)), Target::Values(&test_y)),
            &Progress::none(),
        )?;
        assert_close(ours.predictions.slice(s![.., 0, 0]), &expected, 1e-9, 0.0);
    }
    Ok(())
}

#[test]
fn a_stable_code_is_square_a_dynamic_one_diagonal_and_noise_neither() -> Result<()> {
    let check = |carries, on: bool, off: bool| -> Result<()> {
        let mut group = Array3::zeros((12, 4, 4));
        for (seed, mut scores) in group.outer_iter_mut().enumerate() {
            scores.assign(
                &generalize(&subject(seed, carries), &angles(60), &Folds::consecutive(5))?.scores,
            );
        }
        let test = dynamic_code(group.view(), 5000, SEED, &Progress::none())?;
        assert_eq!(test.warnings, []);
        for ((a, b), r) in (group.sum_axis(Axis(0)) / 12.0).indexed_iter() {
            let decodes = if a == b { on } else { off };
            assert!(if decodes { *r > 0.8 } else { r.abs() < 0.25 }, "{r} at {a}, {b}");
            assert_eq!(test.p[[a, b]] < 0.05, on && !decodes, "at {a}, {b}");
        }
        Ok(())
    };
    check(|feature, _| feature < 4, true, true)?;
    check(|feature, time| feature / 4 == time, true, false)?;
    check(|_, _| false, false, false)
}

#[test]
fn a_dynamic_cell_lies_below_both_diagonal_cells() -> Result<()> {
    let levels = array![[0.8, 0.1, 0.6], [0.9, 0.5, 0.1], [0.1, 0.1, 0.4]];
    let scores = Array3::from_shape_fn((8, 3, 3), |(k, a, b)| levels[[a, b]] * (10 + k) as f64);
    let result = dynamic_code(scores.view(), 1000, SEED, &Progress::none())?;
    let p = 2.0 / 256.0;
    assert_close(&result.p, &array![[1.0, p, 1.0], [1.0, 1.0, p], [p, p, 1.0]], 1e-12, 0.0);
    Ok(())
}

#[test]
fn units_and_layout_do_not_matter() -> Result<()> {
    let (data, y, folds) = (subject(0, |f, _| f < 4), angles(60), Folds::shuffled(7, SEED));
    let expected = generalize(&data, &y, &folds)?.scores;
    for unit in [1e-15, 1e15] {
        let columns = (data.t().as_standard_layout().into_owned() * unit).reversed_axes();
        let y: Vec<f64> = y.iter().map(|y| y / unit).collect();
        assert_close(&generalize(&columns, &y, &folds)?.scores, &expected, 1e-10, 0.0);
    }
    Ok(())
}

#[test]
fn drawn_folds_are_stratified_and_single_trials_have_no_fold_score() -> Result<()> {
    let (data, classes) = (subject(0, |_, _| false), Vec::from_iter((0..60).map(|t| t < 10)));
    let (target, folds) = (Target::Classes(&classes), Folds::shuffled(5, SEED));
    let drawn =
        TemporalDecoder::monov().over_time(data.view(), target, &folds, &Progress::none())?;
    for fold in &drawn.folds {
        assert_eq!((fold.len(), fold.iter().filter(|&&trial| classes[trial]).count()), (12, 2));
    }
    let given = generalize(
        &data,
        &angles(60),
        &Folds::given((0..60).map(|t| [9, 4, 7][t.min(1 + t % 2)])),
    )?;
    assert_eq!(given.folds[2], [0]);
    assert!(given.fold_scores[0].is_some() && given.fold_scores[2].is_none());
    assert_eq!(given.mean_fold_scores(), None);
    Ok(())
}

#[test]
fn summaries_and_markers_match_closed_forms() -> Result<()> {
    let times: Vec<f64> = (0..40).map(|step| -0.2 + 0.05 * f64::from(step)).collect();
    let (delay, ones) = (Delay::monov(&times)?, Array2::ones((40, 40)));
    assert_eq!(delay.off_diagonal_sum(ones.view())?, 21.0 * 20.0);
    assert_eq!(delay.distant_sum(ones.view(), 0.5)?, 11.0 * 12.0);
    assert_refused(delay.distant_sum(ones.view(), 1.2), &["lag"]);
    assert_refused(Delay::new(&times, f64::NAN..=1.0), &["times in the delay"]);

    // The delay holds steps 14 to 34, whose variance is 21 × 22 / 12.
    let power =
        Array3::from_shape_fn((3, 2, 40), |(trial, region, t)| (trial * (region + 1) + t) as f64);
    let m = delay.markers(power.view(), (&times[..]).into())?;
    let ours = [m.power, m.precision, m.across_trial_variance, m.within_trial_variance];
    assert_close(&ours[..], &[25.5, 1.0, 2.5, 38.5][..], 1e-12, 0.0);
    Ok(())
}

#[test]
fn bad_input_is_refused() {
    let (mut data, y, folds) = (subject(0, |_, _| false), angles(60), Folds::consecutive(5));
    assert_refused(generalize(&data, &y[1..], &folds), &["targets", "60"]);
    assert_refused(generalize(&data, &[0.1; 60], &folds), &["same in every trial"]);
    assert_refused(generalize(&data, &y, &Folds::consecutive(0)), &["folds"]);
    assert_refused(generalize(&data, &y, &Folds::given([0, 1])), &["fold labels"]);
    assert_refused(generalize(&Array3::zeros((60, 0, 2)), &y, &folds), &["shape"]);
    let sorted = Vec::from_iter((0..60).map(|trial| f64::from(trial < 12)));
    assert_refused(generalize(&data, &sorted, &folds), &["fold 0", "training target"]);
    data.slice_mut(s![.., .., 2]).fill(0.1);
    assert_refused(generalize(&data, &y, &folds), &["time index 2"]);
    data[[3, 2, 1]] = f64::NAN;
    assert_refused(generalize(&data, &y, &folds), &["NaN", "(3, 2, 1)"]);
}

#[test]
fn an_evoked_response_makes_only_the_pooled_scores_look_dynamic() -> Result<()> {
    let (mut pooled, mut by_fold) = (Array3::zeros((12, 4, 4)), Array3::zeros((12, 4, 4)));
    for seed in 0..12 {
        let data = subject(seed, |feature, _| feature < 4) + noise(16, 4, seed) * 3.0;
        let decoded = generalize(&data, &angles(60), &Folds::consecutive(5))?;
        pooled.index_axis_mut(Axis(0), seed).assign(&decoded.scores);
        let mean = decoded.mean_fold_scores().expect("every fold varies");
        by_fold.index_axis_mut(Axis(0), seed).assign(&mean);
    }
    let dynamic_cells = |scores: Array3<f64>| -> Result<usize> {
        let test = dynamic_code(scores.view(), 5000, SEED, &Progress::none())?;
        Ok(test.p.iter().filter(|&&p| p < 0.05).count())
    };
    assert_eq!((dynamic_cells(pooled)?, dynamic_cells(by_fold)?), (12, 0));
    Ok(())
}
