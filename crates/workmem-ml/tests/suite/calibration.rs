//! Error rates, power and coverage on trials that come in time.
//!
//! The tests run few studies. `docs/validation.md` has the command for the full tables.

use rayon::prelude::*;
use workmem_ml::{
    Dataset, Decoder, Difference, Lda, NoResampling, PermutationTest, Priors, Progress, Seed,
    Splits, Warning,
};

use crate::nulls::{Design, Groups, NULLS, design};

/// With 19, a p of 0.05 is the top rank of 20, so that an exact test has exactly that size.
const PERMUTATIONS: usize = 19;

fn studies() -> usize {
    std::env::var("WORKMEM_STUDIES").map_or(40, |count| count.parse().unwrap())
}

/// The per cent of studies for which each of `judge`'s answers is yes.
fn rates<const N: usize>(name: &str, judge: impl Fn(Seed) -> [bool; N] + Sync) -> [f64; N] {
    let judged = |study| judge(Seed::new(16).child(name, study));
    let answers: Vec<_> = (0..studies()).into_par_iter().map(judged).collect();
    let rate = |which: usize| answers.iter().filter(|own| own[which]).count() as f64;
    let rates = std::array::from_fn(|which| 100.0 * rate(which) / studies() as f64);
    println!("{name:44} {rates:5.1?}");
    rates
}

/// The approximate rule may reach 8 %. Under 475 studies, three standard errors above 5 % are more.
fn most_false() -> f64 {
    (5.0 + 3.0 * (5.0 * 95.0 / studies() as f64).sqrt()).max(8.0)
}

/// One discriminant with equal priors on five folds, which is several times as quick as the default.
fn quick() -> Decoder<Lda, NoResampling> {
    Decoder::new()
        .with_classifier(Lda::new().with_priors(Priors::Equal))
        .with_resampler(NoResampling)
        .with_splits(Splits::k_fold(5).unwrap())
}

fn test(data: &Dataset, seed: Seed) -> PermutationTest {
    quick().permutation_test(data, PERMUTATIONS, seed, &Progress::none()).unwrap()
}

fn is_warned(test: &PermutationTest) -> bool {
    let of_time = |warning: &Warning| {
        matches!(
            warning,
            Warning::LabelsFollowTime
                | Warning::LabelsInBlocks { .. }
                | Warning::ClassesAreRuns { .. }
        )
    };
    test.observed.warnings.iter().any(of_time)
}

/// Prints the rates of a significant decoder, of any predictor, of an effect across subjects, and of
/// a warning.
fn findings(name: &str, design: Design) -> [f64; 4] {
    rates(name, |seed| {
        let (data, none) = (design.simulate(seed), Progress::none());
        // A full run puts the default decoder to the plain nulls.
        let found = match studies() >= 400 && NULLS.contains(&name) {
            true => Decoder::new().predictors(&data, PERMUTATIONS, seed, &none).unwrap(),
            false => quick().predictors(&data, PERMUTATIONS, seed, &none).unwrap(),
        };
        let across = found.test.p_subjects.is_some_and(|p| p <= 0.05);
        [found.test.p <= 0.05, !found.selected(0.05).is_empty(), across, is_warned(&found.test)]
    })
}

#[track_caller]
fn assert_all_hold(designs: impl IntoIterator<Item = (String, Design)>) {
    let rows: Vec<_> =
        designs.into_iter().map(|(name, own)| (findings(&name, own), name)).collect();
    for which in 0..3 {
        assert!(rows.iter().all(|(rates, _)| rates[which] <= most_false()), "{rows:?}");
        // Together, even the few studies of a quick run show a small excess.
        let mean = rows.iter().map(|(rates, _)| rates[which]).sum::<f64>() / rows.len() as f64;
        assert!(mean < 8.0, "{mean} in {rows:?}");
    }
}

#[test]
fn every_null_holds_its_level() {
    assert_all_hold(NULLS.map(|null| (null.into(), design(null))));
}

#[test]
fn the_level_holds_with_exclusions_classes_and_groups() {
    let variants = |null| {
        [
            ("a fifth excluded", Design { excluded: 0.2, ..design(null) }),
            ("three classes", Design { classes: 3, ..design(null) }),
            ("groups of 12", Design { groups: Groups::Stretches(12), ..design(null) }),
            ("runs as groups", Design { groups: Groups::Runs, ..design(null) }),
        ]
        .map(|(variant, design)| (format!("{null}, {variant}"), design))
    };
    assert_all_hold(
        ["runs", "learning_curved", "blocks_fixed", "history"].into_iter().flat_map(variants),
    );
}

#[test]
fn the_level_holds_for_blocks_of_any_length() {
    let lengths = [(3, 60), (4, 60), (5, 60), (7, 60), (15, 60), (20, 60), (30, 120)];
    assert_all_hold(["blocks", "blocks_fixed"].into_iter().flat_map(|null| {
        lengths.map(|(block, trials)| {
            (format!("{null} of {block}"), Design { block, trials, ..design(null) })
        })
    }));
}

#[test]
fn blocks_in_one_order_hold_their_level_while_the_signal_settles() {
    let settling = design("blocks_settling");
    let designs = [
        ("blocks_settling", settling),
        ("blocks_settling, four subjects", Design { subjects: 4, ..settling }),
        ("blocks_settling, runs as groups", Design { groups: Groups::Runs, ..settling }),
    ];
    assert_all_hold(designs.map(|(name, design)| (name.into(), design)));
    assert!(findings("blocks_settling, 0.8 SD", Design { effect: 0.8, ..settling })[0] > 90.0);
}

#[test]
fn blocks_hold_their_level_where_subjects_are_left_out() {
    let decoder = quick().with_splits(Splits::leave_one_subject_out());
    for (null, subjects) in
        [("blocks", 6), ("blocks", 4), ("blocks_settling", 6), ("blocks_settling", 4)]
    {
        let [rate] = rates(&format!("{null}, leaving out one of {subjects}"), |seed| {
            let data = Design { subjects, ..design(null) }.simulate(seed);
            [decoder.permutation_test(&data, PERMUTATIONS, seed, &Progress::none()).unwrap().p
                <= 0.05]
        });
        assert!(rate <= most_false(), "{null}, {subjects}: {rate}");
    }
}

#[test]
fn a_recording_that_is_left_out_does_not_reach_the_others_through_their_trends() {
    let predictions = |gain: f64| {
        let mut x = crate::noise(120, 3, 0);
        x.rows_mut().into_iter().skip(100).for_each(|mut trial| trial *= gain);
        let data = Dataset::new(x, (0..120).map(|trial| (trial / 5 + trial / 20) % 2)).unwrap();
        let data = data.with_sessions((0..120).map(|trial| trial / 20)).unwrap();
        let decoder = quick().with_splits(Splits::leave_one_recording_out());
        let data = data.with_order((0..120).map(f64::from)).unwrap();
        decoder.evaluate(&data, Seed::new(0), &Progress::none()).unwrap().predictions.split_off(100)
    };
    // One model of the others gives log odds that are linear in the gain.
    let odds = |gain| {
        Vec::from_iter(
            predictions(gain).iter().map(|own| (own.probabilities[1] / own.probabilities[0]).ln()),
        )
    };
    let [once, twice, thrice] = [1.0, 2.0, 3.0].map(odds);
    assert!((0..20).all(|at| (once[at] + thrice[at] - 2.0 * twice[at]).abs() < 1e-9));
}

#[test]
fn one_recording_in_blocks_holds_its_level_and_shows_an_effect() {
    let single = |block| Design { subjects: 1, trials: 200, block, ..design("blocks_fixed") };
    assert_all_hold(
        [1, 10, 20].map(|block| (format!("one recording, blocks of {block}"), single(block))),
    );
    for block in [1, 10] {
        let name = format!("one recording, blocks of {block}, 1 SD");
        assert!(findings(&name, Design { effect: 1.0, ..single(block) })[0] > 90.0);
    }
}

#[test]
fn a_transfer_holds_its_level() {
    for null in ["runs", "learning_curved", "blocks_fixed", "history", "nuisance"] {
        let [rate] = rates(&format!("{null}, transfer"), |seed| {
            let [train, test] = [0, 1].map(|set| design(null).simulate(seed.child("set", set)));
            [quick().transfer(&train, &test, PERMUTATIONS, seed, &Progress::none()).unwrap().p
                <= 0.05]
        });
        assert!(rate <= most_false(), "{null}");
    }
}

#[test]
fn a_free_shuffle_fails_on_these_nulls_and_warns() {
    for null in NULLS {
        let [found, _, _, warned] =
            findings(&format!("{null}, no order"), Design { ordered: false, ..design(null) });
        match null {
            "learning" | "blocks_fixed" | "history" => {
                assert!(found > 20.0 && warned > 75.0, "{null}")
            }
            "iid" | "drift_only" | "history_iid" => assert!(warned <= most_false(), "{null}"),
            _ => {}
        }
    }
}

#[test]
fn little_power_is_lost_on_independent_trials() {
    for effect in [0.25, 0.35] {
        let [free, timed] = rates(&format!("power at {effect} SD, free and timed"), |seed| {
            let design = |ordered| Design { effect, ordered, ..design("iid") };
            [false, true].map(|ordered| test(&design(ordered).simulate(seed), seed).p <= 0.05)
        });
        // The two are paired, and differ in about a fifth of the studies.
        let noise = 100.0 * (0.2 / studies() as f64).sqrt();
        assert!(timed >= 0.9 * free - 2.0 * noise && timed > 25.0);
    }
}

#[test]
fn six_carriers_are_significant_across_subjects_and_one_is_not() {
    let one = findings(
        "one carrier of 2 SD",
        Design { effect: 2.0, carriers: 1, trials: 240, ..design("iid") },
    );
    let all = findings("six carriers of 0.8 SD", Design { effect: 0.8, ..design("iid") });
    assert!(one[0] > 60.0 && one[2] <= most_false() && all[2] > 90.0);
}

#[test]
fn intervals_cover_the_mean_score_and_equal_decoders_seldom_differ() {
    let single = Design { subjects: 1, trials: 100, ..design("iid") };
    for (name, design) in [
        ("no effect", design("iid")),
        ("0.5 SD", Design { effect: 0.5, ..design("iid") }),
        ("2 SD", Design { effect: 2.0, ..design("iid") }),
        ("one subject, no effect", single),
        ("one subject, 0.5 SD", Design { effect: 0.5, ..single }),
        ("one subject, 2 SD", Design { effect: 2.0, ..single }),
        ("one subject, blocks", Design { null: "blocks", effect: 0.5, ..single }),
    ] {
        let evaluate =
            |data: &Dataset, seed| quick().evaluate(data, seed, &Progress::none()).unwrap();
        let score = |seed| evaluate(&design.simulate(seed), seed).scores.balanced_accuracy;
        let truth = (0..200).map(Seed::new).map(score).sum::<f64>() / 200.0;
        let [covered, differ] = rates(&format!("coverage and false differences, {name}"), |seed| {
            let [data, other] = [0, 1].map(|site| Design { site, ..design }.simulate(seed));
            let [first, second] = [&data, &other].map(|data| evaluate(data, seed));
            let difference =
                Difference::new(&first.predictions, &second.predictions, &data).unwrap();
            let [low, high] = first.interval.unwrap();
            [(low..=high).contains(&truth), difference.p <= 0.05]
        });
        assert!(100.0 - covered <= most_false() && differ <= most_false(), "{name}");
    }
}

#[test]
fn stopping_early_keeps_p_uniform() {
    let design = Design { subjects: 1, trials: 80, ordered: false, ..design("iid") };
    let [rare, even] = rates("early stop, p at most 0.05 and 0.5", |seed| {
        let found = quick().with_early_stop().permutation_test(
            &design.simulate(seed),
            399,
            seed,
            &Progress::none(),
        );
        let p = found.unwrap().p;
        [p <= 0.05, p <= 0.5]
    });
    assert!(rare <= most_false() && (even - 50.0).abs() < 150.0 / (studies() as f64).sqrt());
}
