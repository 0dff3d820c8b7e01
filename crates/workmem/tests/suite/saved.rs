//! What users saved with format version 1 must open, whole, in every release.
//!
//! The files in `fixtures/saved/v1` are never regenerated or edited.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use workmem::Progress;
use workmem::behavior::{memory, race};
use workmem::ml::cluster::ClusterTest;
use workmem::ml::{DecoderModel, LdaModel, LogisticModel, Model, ReducedModel, RidgeModel};
use workmem::ndarray::{Array2, Ix1, Ix3};
use workmem::signal::beamformer::Beamformer;
use workmem::signal::connectivity::Connections;
use workmem::signal::ica::IcaModel;
use workmem::signal::time_frequency::TimeFrequency;
use workmem::study::{Decoding, Features, Order, Report, StudyFile};
use workmem_fixtures::{assert_close, assert_refused, path};

fn text(name: &str) -> String {
    std::fs::read_to_string(path("saved/v1").join(name)).unwrap()
}

fn json(name: &str) -> Value {
    serde_json::from_str(&text(&format!("{name}.json"))).unwrap()
}

/// Later releases may add keys, but may lose or change none.
fn assert_holds(now: &Value, saved: &Value, place: &str) {
    match (now, saved) {
        (Value::Object(now), Value::Object(saved)) => {
            for (key, saved) in saved {
                let place = format!("{place}.{key}");
                assert_holds(now.get(key).unwrap_or_else(|| panic!("lost {place}")), saved, &place);
            }
        }
        (Value::Array(now), Value::Array(saved)) if now.len() == saved.len() => {
            now.iter().zip(saved).for_each(|(now, saved)| assert_holds(now, saved, place));
        }
        _ => assert_eq!(now, saved, "{place}"),
    }
}

fn open<T: Serialize + DeserializeOwned>(name: &str) -> T {
    let value: T = serde_json::from_str(&text(&format!("{name}.json"))).unwrap();
    assert_holds(&serde_json::to_value(&value).unwrap(), &json(name), name);
    value
}

#[test]
fn the_study_gives_its_saved_trials_and_features() {
    let load = |added: &str| {
        let file: StudyFile = toml::from_str(&(text("study.toml") + added)).unwrap();
        file.load(path("saved/v1")).unwrap()
    };
    let measure = |loaded: &workmem::study::StudyOnDisk| {
        loaded.study().features(|index| loaded.recording(index), &Progress::none()).unwrap()
    };
    let loaded = load("");
    // Saved settings still describe their result, while a study file gets the corrected default.
    let decoding: Decoding = open("decoding");
    assert_eq!(decoding.order(), Order::Ignore);
    assert_eq!(loaded.decoding(), &decoding.with_order(Order::Time));
    let now = measure(&loaded);
    let saved: Features = open("features");
    assert_eq!(now.trials, saved.trials);
    assert_eq!((now.trials.len(), now.exclusions.len(), now.sites.len()), (24, 1, 3));
    for (now, saved) in now.sites.iter().zip(&saved.sites) {
        assert_eq!((&now.site, &now.features), (&saved.site, &saved.features));
    }
    // The regions' power has no iteration whose stopping rule a release might refine.
    let papers = measure(&load("[features]\npreset = \"strahnen\"\n"));
    assert_close(&papers.sites[2].values, &saved.sites[2].values, 1e-9, 1e-9);
}

#[test]
fn models_predict_as_when_they_were_saved() {
    let features = open::<Features>("features").sites.swap_remove(0).values;
    let [subspace, logistic, ridge]: [Array2<f64>; 3] = open("predictions");
    let model: DecoderModel<LdaModel> = open("subspace_model");
    assert_close(&model.probabilities(features.view()).unwrap(), &subspace, 1e-9, 0.0);
    let model: ReducedModel<LogisticModel> = open("logistic_model");
    assert_close(&model.probabilities(features.view()).unwrap(), &logistic, 1e-9, 0.0);
    let model: RidgeModel = open("ridge_model");
    assert_close(&model.predict(features.view()).unwrap(), ridge.column(0), 1e-9, 0.0);

    let ica: IcaModel = open("ica_model");
    assert_close(&ica.unmixing().dot(&ica.mixing()), &Array2::eye(2), 1e-9, 0.0);
    assert_eq!(open::<Beamformer>("beamformer").weights().dim(), (2, 4));
}

#[test]
fn results_open_whole() {
    let report: Report = open("report");
    assert_eq!(report.scores[0].site.to_string(), "dHC-PFC");
    assert!(report.scores[0].significant && report.scores[0].curve.len() == 2);
    open::<Connections>("connections");
    open::<TimeFrequency<Ix3>>("time_frequency");
    open::<ClusterTest<Ix1>>("cluster_test");
    open::<memory::Fit>("memory_fit");
    open::<race::CurveFit>("race_curve_fit");
    open::<race::LikelihoodFit>("race_likelihood_fit");
}

#[test]
fn damaged_signal_models_are_refused() {
    let (mut ica, mut beamformer) = (json("ica_model"), json("beamformer"));
    ica["channel_names"] = serde_json::json!(["one"]);
    assert_refused(serde_json::from_value::<IcaModel>(ica), &["saved ICA", "damaged"]);
    let mut later = beamformer.clone();
    later["format"] = 99.into();
    assert_refused(serde_json::from_value::<Beamformer>(later), &["format", "99"]);
    beamformer["rank"] = 5.into();
    assert_refused(serde_json::from_value::<Beamformer>(beamformer), &["beamformer", "damaged"]);
}
