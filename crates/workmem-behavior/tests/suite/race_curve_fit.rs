use approx::{abs_diff_eq, assert_abs_diff_eq};
use workmem_behavior::race::ExclusionReason::{NoSpread, NonPositiveRt, TooFewTrials};
use workmem_behavior::race::{CurveFitter, Development, Normalized, Race, Warning};
use workmem_core::{Progress, Seed};
use workmem_fixtures::{assert_close, assert_refused};
use workmem_stats::Term;

fn one_group(rt: &[f64], error: &[f64]) -> Normalized {
    Normalized::new(rt, error, &vec![(); rt.len()]).unwrap()
}

/// Uniform times, with errors of alternating sign whose size is `size(trial, rt)` plus noise.
fn planted(trials: usize, size: impl Fn(usize, f64) -> f64) -> Normalized {
    let mut random = Seed::new(3).stream(0);
    let trial = |i: usize| {
        let rt = 1.0 + random.uniform();
        (rt, [1.0, -1.0][i % 2] * (size(i, rt) + 0.1 * random.uniform()))
    };
    let (rt, error): (Vec<_>, Vec<_>) = (0..trials).map(trial).unzip();
    one_group(&rt, &error)
}

#[test]
fn normalizes_within_groups_in_any_units_and_reports_the_rest() {
    let rt = [1.0, 30.0, 2.0, 20.0, 3.0, 10.0, 0.0, 5.0, 1.0, 2.0, 3.0, 4.0];
    let error = [4.0, -7.0, 5.0, 0.0, 6.0, 7.0, 9.0, 1.0, 0.1, 0.7, 0.1, 0.7];
    for unit in [1.0, 1e-15, 1e15] {
        let groups = [0, 1, 0, 1, 0, 1, 0, 2, 3, 3, 3, 3];
        let data =
            Normalized::new(&rt.map(|x| x * unit), &error.map(|x| x * unit), &groups).unwrap();
        assert_eq!(data.kept(), [0, 1, 2, 3, 4, 5]);
        assert_close(data.rt(), &[-1.0, 1.0, 0.0, 0.0, 1.0, -1.0], 1e-12, 0.0);
        let expected = [1.0, 1.0, -2.0, -2.0, 1.0, 1.0].map(|x| x / 3_f64.sqrt());
        assert_close(data.error(), &expected, 1e-12, 0.0);
        assert_eq!(data.exclusions()[..3], [(6, NonPositiveRt), (7, TooFewTrials), (8, NoSpread)]);
        assert_eq!(data.exclusions().len(), 6);

        let bins = data.bins(2).unwrap();
        let first = [bins[0].rt, bins[0].error, bins[0].standard_error];
        assert_close(&first, &[-2.0 / 3.0, 0.0, 1.0 / 3_f64.sqrt()], 1e-12, 0.0);
        assert_refused(data.bins(4), &["bins", "1 to 3"]);
        assert_refused(CurveFitter::montez().fit(&data, &Progress::none()), &["at least 30"]);
    }
    assert_refused(Normalized::new(&[f64::NAN], &[1.0], &[0]), &["rt", "NaN"]);
    assert_refused(
        Normalized::new(&[1.0; 30], &[1.0; 30], &[0; 30]),
        &["never negative", "signed"],
    );
    assert_refused(Normalized::new(&[1.0], &[], &[0]), &["error", "1 trials"]);
    assert_refused(Normalized::new(&[1.0], &[1.0], &[0]), &["fewer than three"]);
}

#[test]
fn the_quadratic_finds_a_planted_minimum_beside_a_nuisance() {
    let data = planted(6001, |trial, rt| 1.0 + (rt - 1.3).powi(2) + (trial % 3) as f64);
    let fit = data.quadratic([Term::categorical("target", (0..6001).map(|i| i % 3))]).unwrap();
    assert_abs_diff_eq!(fit.minimum.unwrap().share_before, 0.3, epsilon = 0.02);
    assert!(fit.regression.terms[2].nuisance && fit.regression.terms[2].test.p < 1e-9);
    let peaked = planted(600, |_, rt| 2.0 - (rt - 1.5).powi(2));
    assert_eq!(peaked.quadratic([]).unwrap().minimum, None);
    let sizes: Vec<_> = data.bins(4).unwrap().iter().map(|bin| bin.trials).collect();
    assert_eq!(sizes, [1500, 1500, 1500, 1501]);
}

#[test]
fn the_fit_pins_the_curve_but_admits_the_ridge() {
    let trials = Race::montez().simulate(60_000, Seed::new(1)).unwrap();
    let data = one_group(&trials.rt, &trials.endpoint);
    let fit = CurveFitter::montez().fit(&data, &Progress::none()).unwrap();
    let truth = Race::montez().distribution().unwrap().curve().unwrap();
    let pairs = data.rt().iter().zip(data.error());
    let true_error: f64 = pairs.map(|(&rt, error)| (error - truth.at(rt)).powi(2)).sum();
    // The gain over the truth is a chi-square of at most three degrees of freedom.
    assert!((0.0..16.0).contains(&(true_error - fit.squared_error)), "{:?}", fit.parameters);
    assert!(fit.aic < fit.flat_aic && fit.lack_of_fit.p > 0.01);
    assert!(matches!(fit.warnings.last(), Some(Warning::WeaklyDetermined(_))));
}

#[test]
fn says_when_the_curve_cannot_describe_the_data() {
    let data = planted(2000, |_, rt| 2.0 + (20.0 * rt).sin());
    let fit = CurveFitter::montez().fit(&data, &Progress::none()).unwrap();
    assert!(fit.warnings.contains(&Warning::LackOfFit));
}

#[test]
fn finds_a_planted_covariate_and_not_an_absent_one() {
    let ages: Vec<_> = (0..12_000).map(|trial| f64::from(10 + trial % 5 * 5)).collect();
    let test = |threshold_slope, gain_slope, covariate: &[f64]| {
        let truth = Development::new(Race::montez(), 20.0, threshold_slope, gain_slope).unwrap();
        let trials = truth.simulate(&ages, Seed::new(2)).unwrap();
        let visits: Vec<_> = ages.iter().map(|age| age.to_bits()).collect();
        let data = Normalized::new(&trials.rt, &trials.endpoint, &visits).unwrap();
        CurveFitter::montez().test_covariate(&data, covariate, 99, Seed::new(3), &Progress::none())
    };
    let found = test(-11.0, 0.12, &ages).unwrap();
    assert!(found.p == 0.01 && found.aic_difference > 10.0, "{}", found.aic_difference);
    for (slope, truth) in found.linear.parameters[3..].iter().zip([-11.0, 0.12]) {
        assert!(
            abs_diff_eq!(slope.value, truth, epsilon = 3.0 * slope.standard_error.unwrap()),
            "{slope:?}"
        );
    }
    assert!(test(0.0, 0.0, &ages).unwrap().p > 0.05);
    assert_refused(test(0.0, 0.0, &vec![9.0; 12_000]), &["covariate", "between 9 and 9"]);
}

#[test]
#[cfg(feature = "serde")]
fn normalized_trials_save_and_load() {
    let data = one_group(&[0.2, 0.0, 0.3, 0.4], &[-1.0, 1.0, 0.5, 2.0]);
    let mut saved = serde_json::to_value(&data).unwrap();
    assert_eq!(serde_json::from_value::<Normalized>(saved.clone()).unwrap(), data);
    saved["kept"][2] = 9.into();
    assert_refused(serde_json::from_value::<Normalized>(saved), &["damaged"]);
}
