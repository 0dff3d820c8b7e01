use workmem_core::{Progress, Seed};
use workmem_fixtures::assert_refused;
use workmem_ml::{Decoder, Splits};
use workmem_report::{DecodingReport, Provenance};
use workmem_study::{Decoding, Features, Method, Order, SimulatedMice};

use crate::{HOSTILE, assert_mentions, assert_whole_and_simulated};

const SEED: Seed = Seed::new(1);

fn measured(mice: usize, trials: usize) -> (SimulatedMice, Features) {
    let mice = SimulatedMice::new(mice, trials, SEED).unwrap();
    let features = mice.study().features(|mouse| mice.recording(mouse), &Progress::none()).unwrap();
    (mice, features)
}

fn quick() -> Decoding {
    let decoding = Decoding::new().with_classifiers([Method::Lda]).unwrap();
    decoding.with_splits(Splits::k_fold(3).unwrap()).unwrap().with_phases(["delay"]).unwrap()
}

#[test]
fn a_report_describes_the_analysis_that_ran_and_no_other() {
    let (mice, features) = measured(2, 30);
    let decoding = quick().with_alpha(0.5).unwrap().with_curve([1, 4]).unwrap();
    let result = features.analyze(&decoding, 19, SEED, &Progress::none()).unwrap();
    let provenance = Provenance::new(SEED).with_simulation(HOSTILE).with_warnings([HOSTILE]);
    let report = DecodingReport::new(mice.study(), &features, &decoding, &result, provenance);
    let report = report.unwrap();

    let page = report.page();
    assert_whole_and_simulated(&page);
    assert_eq!(page.figures()[0].svg, report.figure().unwrap());
    for name in
        ["predictors of dHC-PFC", "scores by region", "spectra of dHC-PFC", "channels' spectra"]
    {
        assert!(page.figures().iter().any(|own| own.name == format!("the {name}")), "{name}");
    }
    let expected =
        ["60 trials", "a single linear discriminant", "3-fold", "19 permutations", "α = 0.5"];
    assert_mentions(&page.methods().join(" "), &expected);
    assert!(!page.html().contains("predictors.csv"));
    assert_eq!(report.warnings()[0], HOSTILE);
    let accuracy = format!("{:.3}", result.scores[0].test.observed.scores.balanced_accuracy);
    assert_mentions(report.to_string().lines().nth(1).unwrap(), &["dHC-PFC", &accuracy]);

    let (few_mice, few_features) = measured(1, 10);
    let with = |study, features, decoding: &Decoding| {
        DecodingReport::new(study, features, decoding, &result, SEED).map(drop)
    };
    assert_refused(with(mice.study(), &features, &Decoding::new()), &["features", "settings"]);
    let other = decoding.clone().with_classifiers([Method::Logistic]).unwrap();
    assert_refused(with(mice.study(), &features, &other), &["classifier", "settings"]);
    assert_refused(with(mice.study(), &features, &quick()), &["α = 0.05"]);
    assert_refused(with(mice.study(), &few_features, &decoding), &["more than 10 trials"]);
    assert_refused(with(few_mice.study(), &features, &decoding), &["the study lacks trial 10"]);
    let untimed = decoding.clone().with_order(Order::Ignore);
    assert_refused(with(mice.study(), &features, &untimed), &["`order`"]);
    let mut empty = result.clone();
    empty.scores.clear();
    let report = DecodingReport::new(mice.study(), &features, &decoding, &empty, SEED);
    assert_refused(report, &["no decoder"]);
}

#[test]
fn a_decoder_of_ones_own_is_not_described_as_the_default() {
    let (mice, features) = measured(1, 50);
    let mut features = features.in_phases(&["delay"]).unwrap();
    features.sites.truncate(1);
    let decoder = Decoder::new().with_splits(Splits::k_fold(3).unwrap());
    let result = features.decode(&decoder, 1, SEED, &Progress::none()).unwrap();
    let decoding = Decoding::new();
    let report = DecodingReport::new(mice.study(), &features, &decoding, &result, SEED).unwrap();
    let methods = report.page().methods().join(" ");
    assert_mentions(
        &methods,
        &[
            "Describe your own classifier",
            "phases were decoded: delay.",
            &format!("sites were decoded: {}.", features.sites[0].site),
        ],
    );
    assert!(["subspace", "SMOTE", "fold"].iter().all(|word| !methods.contains(word)), "{methods}");
}

#[test]
fn a_predictor_without_a_pattern_is_drawn_without_a_class() {
    let (mice, features) = measured(2, 30);
    let decoding = quick().with_alpha(0.5).unwrap();
    let mut result = features.analyze(&decoding, 19, SEED, &Progress::none()).unwrap();
    result
        .scores
        .iter_mut()
        .flat_map(|own| &mut own.predictors)
        .for_each(|own| own.selected = false);
    for (pattern, shown, absent) in
        [(0.9, "Higher in", "No clear"), (0.02, "No clear", "Higher in")]
    {
        let top = &mut result.scores[0].predictors[0];
        (top.selected, top.pattern) = (true, pattern);
        let page =
            DecodingReport::new(mice.study(), &features, &decoding, &result, SEED).unwrap().page();
        let network = page.figures().iter().find(|own| own.name.contains("network")).unwrap();
        assert!(network.svg.as_str().contains(shown) && !network.svg.as_str().contains(absent));
        assert_eq!(page.html().contains("only cancel noise in the others"), pattern < 0.1);
    }
}
