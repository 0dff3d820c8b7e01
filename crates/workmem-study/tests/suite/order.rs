//! The defaults that follow from a study's design.

use workmem_core::ndarray::Array2;
use workmem_core::{Progress, Recording, Seed};
use workmem_ml::{Decoder, Exchange, Splits};
use workmem_signal::electome::{Bands, Electome};
use workmem_study::{Decoding, Features, Method, Order, Session, Study, Target, Trial};

const SEED: Seed = Seed::new(0);

/// Each subject has one recording of each of two protocols, and a gain of its own in each region.
fn features(subjects: usize, regions: usize) -> Features {
    let session = |index: usize| {
        let trial = |t: usize| Trial::new(["left", "right"][t % 2], [[t as f64, t as f64 + 1.0]]);
        let session = Session::new(format!("s{}", index / 2), (0..12).map(trial));
        let session = session.with_protocol(["rest", "task"][index % 2]);
        (0..regions)
            .fold(session, |session, region| session.with_region(format!("R{region}"), [region]))
    };
    let electome = Electome::new(Bands::mouse(), ["delay"]).unwrap();
    let electome = electome.with_connections([("", ""); 0]).unwrap();
    let mut random = SEED.stream(0);
    let load = |_| {
        Ok(Recording::new(
            Array2::from_shape_simple_fn((regions, 12 * 128), || random.normal()),
            128.0,
        )?)
    };
    let study = Study::new(electome, (0..2 * subjects).map(session)).unwrap();
    study.features(load, &Progress::none()).unwrap()
}

fn quick() -> Decoding {
    Decoding::new().with_classifiers([Method::Lda]).unwrap()
}

#[test]
fn a_protocol_without_an_effect_scores_chance_although_subjects_differ() {
    let mut features = features(12, 4);
    for (index, site) in features.sites.iter_mut().enumerate() {
        for (mut row, trial) in site.values.outer_iter_mut().zip(&features.trials) {
            let mut subject = SEED.child("subject", index).stream(trial.session / 2);
            let mut own = SEED.child("trial", index).stream(12 * trial.session + trial.trial);
            row.map_inplace(|value| *value = 3.0 * subject.normal() + own.normal());
        }
    }
    let by_protocol = quick().with_target(Target::Protocol).unwrap();
    let mean_score = |decoding: &Decoding| {
        let report = features.analyze(decoding, 1, SEED, &Progress::none()).unwrap();
        let scores = report.scores.iter().map(|score| score.test.observed.scores.balanced_accuracy);
        (scores.sum::<f64>() / 4.0, report.splits)
    };
    let (score, splits) = mean_score(&by_protocol);
    assert!(
        (0.45..0.55).contains(&score) && splits == Splits::subject_k_fold(5, 2).ok(),
        "{score}"
    );
    assert!(mean_score(&by_protocol.with_order(Order::Ignore)).0 < 0.35);
}

#[test]
fn sixteen_decoders_get_enough_permutations_to_name_predictors() {
    let mut features = features(2, 16);
    for (row, trial) in features.trials.iter().enumerate() {
        features.sites[7].values[[row, 0]] += 100.0 * f64::from(trial.label == "left");
    }
    let report = features.analyze_adaptive(&quick(), SEED, &Progress::none()).unwrap();
    let best = &report.scores[0];
    assert_eq!((report.most_permutations, best.test.null.len()), (Some(1999), 1999));
    assert!(best.p_holm < 0.01 && best.predictors[0].selected);
    let others: usize = report.scores[1..].iter().map(|score| score.test.null.len()).sum();
    assert!((15 * 49..15 * 400).contains(&others), "{others}");
    assert_eq!(report.contrasts.len(), 15);
    assert!(report.contrasts.iter().all(|own| own.first == 0 && own.difference.estimate > 0.2));
}

#[test]
fn the_free_shuffle_stays_available_for_a_decoder_of_ones_own() {
    let (features, silent) = (features(2, 1), Progress::none());
    let free =
        features.decode_with_order(&Decoder::new(), Order::Ignore, 3, SEED, &silent).unwrap();
    let data = features.dataset(&features.sites[0].site).unwrap().without_order();
    assert_eq!(
        free.scores[0].test,
        Decoder::new().permutation_test(&data, 3, SEED, &silent).unwrap()
    );
    assert_eq!(free.scores[0].test.exchange, Exchange::WithinSession);
}
