//! The electome's defaults on realistic signals, and the choice of smoothing and measures.

use std::f64::consts::{LN_2, TAU};

use approx::assert_abs_diff_eq;
use ndarray::{Array2, Array3, Axis, s};
use workmem_fixtures::assert_refused;
use workmem_signal::electome::{Bands, Electome, FeatureTable, Montage, Quantity};
use workmem_signal::{Band, Progress, Recording, Result, Warning};

use crate::lab_signals::{butterworth, lagged, noise, steep, with_hum, with_poles};

fn compute(electome: &Electome, data: &Array2<f64>, seconds: f64) -> Result<FeatureTable> {
    let trials = (data.ncols() as f64 / 1000.0 / seconds) as usize;
    let windows =
        Array3::from_shape_fn((trials, 1, 2), |(trial, _, end)| (trial + end) as f64 * seconds);
    let montage = Montage::new([("A", [0]), ("B", [1])])?;
    electome.compute(
        &Recording::new(data.view(), 1000.0)?,
        &montage,
        windows.view(),
        &Progress::none(),
    )
}

fn mean(table: &FeatureTable, name: &str) -> f64 {
    let column = table.features.iter().position(|feature| feature.to_string() == name).expect(name);
    table.values.column(column).mean().unwrap()
}

fn only(measure: Quantity) -> Electome {
    Electome::new(Bands::mouse(), ["d"]).unwrap().with_measures([measure]).unwrap()
}

#[test]
fn single_trial_granger_survives_steepness_a_low_pass_and_artefacts() {
    let pair = lagged(120_000, 2, 1);
    let mut spiky = steep(pair.clone());
    spiky.slice_mut(s![.., 500..;30_000]).fill(5000.0);
    for data in [steep(pair.clone()), butterworth(&lagged(120_000, 10, 1), 40.0, 1000.0), spiky] {
        let table = compute(&only(Quantity::Granger), &data, 3.0).unwrap();
        let [forward, back] =
            ["A>B", "B>A"].map(|way| mean(&table, &format!("A-B granger {way} beta d")));
        println!("electome: {forward:.3} / {back:.3}");
        // Five segments of three tapers leave a bias of about 0.05.
        assert!((forward - LN_2 - 0.05).abs() < 0.08 && back < 0.08, "{forward} / {back}");
        assert_eq!(table.exclusions, []);
    }
    let papers =
        Electome::strahnen(Bands::mouse(), ["d"]).unwrap().with_measures([Quantity::Granger]);
    assert!(
        mean(&compute(&papers.unwrap(), &steep(pair), 3.0).unwrap(), "A-B granger A>B beta d")
            < 0.5
    );
}

#[test]
fn a_dropout_in_one_trial_is_muted_and_reported() {
    let whole = butterworth(&lagged(30_000, 10, 1), 100.0, 1000.0);
    let mut held = whole.clone();
    held.slice_mut(s![1, 10_200..10_220]).fill(whole[[1, 10_200]]);
    let [whole, held] =
        [whole, held].map(|own| compute(&only(Quantity::Granger), &own, 3.0).unwrap());
    let muted = Warning::Transients { channels: vec!["1".into()], stretches: 2, of: 50 };
    assert!(held.warnings.contains(&muted), "{:?}", held.warnings);
    let is_beta = |at: &usize| whole.features[*at].to_string().ends_with(" beta d");
    for column in (0..whole.features.len()).filter(is_beta) {
        assert_abs_diff_eq!(held.values[[3, column]], whole.values[[3, column]], epsilon = 0.1);
    }
}

#[test]
fn alpha_in_one_second_stays_alpha_and_the_papers_smoothing_warns() {
    let bands = [("delta", 1.0, 4.0), ("theta", 4.0, 7.0), ("alpha", 8.0, 12.0)];
    let bands = Bands::custom(bands.map(|(name, low, high)| (name, Band::new(low, high).unwrap())))
        .unwrap();
    let open = with_poles(noise(2, 40_000, 2), &[0.95]);
    let closed = &open
        + &Array2::from_shape_fn((1, 40_000), |(_, at)| 6.0 * (TAU * 10.1e-3 * at as f64).sin());
    let change = |electome: Result<Electome>| {
        let electome = electome.unwrap().with_measures([Quantity::Power]).unwrap();
        let [open, closed] = [&open, &closed].map(|data| compute(&electome, data, 1.0).unwrap());
        let rise = |band| {
            mean(&closed, &format!("A power {band} d")) - mean(&open, &format!("A power {band} d"))
        };
        (["delta", "theta", "alpha"].map(rise), closed.warnings)
    };
    let ([delta, theta, alpha], warnings) = change(Electome::new(bands.clone(), ["d"]));
    assert!(
        delta < 0.5 && theta < 1.0 && alpha > 9.0 && warnings.is_empty(),
        "{delta} {theta} {alpha}"
    );
    let ([delta, ..], warnings) = change(Electome::strahnen(bands, ["d"]));
    assert!(delta > 3.0 && warnings[0].to_string().contains("less smoothing, down to 2.0 Hz"));
    let short = compute(&only(Quantity::Power), &open, 0.4).unwrap().warnings;
    assert!(short[0].to_string().contains("longer phase"), "{short:?}");
}

#[test]
fn the_smoothing_sets_the_tapers() {
    // With k tapers, the decibels of white noise fall short by 10 (ln k - ψ(k)) / ln 10.
    let data = noise(2, 400_000, 3);
    for (hertz, seconds, tapers) in
        [(2.0, 0.5, 3.0_f64), (2.0, 2.0, 7.0), (2.0, 10.0, 17.0), (6.0, 2.0, 23.0)]
    {
        let table =
            compute(&only(Quantity::Power).with_smoothing(hertz).unwrap(), &data, seconds).unwrap();
        let shortfall = 10.0 / 10_f64.ln() * (0.5 / tapers + 1.0 / (12.0 * tapers * tapers));
        let level = (mean(&table, "A power gamma d") + mean(&table, "B power beta d")) / 2.0;
        assert_abs_diff_eq!(level, 10.0 * 0.002_f64.log10() - shortfall, epsilon = 0.12);
    }
}

#[test]
fn chosen_measures_are_the_same_columns_and_the_rest_cannot_fail() {
    let (data, all) = (lagged(6000, 5, 4), Electome::new(Bands::mouse(), ["d"]).unwrap());
    let whole = compute(&all, &data, 2.0).unwrap();
    use Quantity::*;
    for measure in [Power, Coherence, Wpli, Granger, Pdc, Pac] {
        let columns = Vec::from_iter(
            (0..whole.features.len()).filter(|&at| whole.features[at].quantity == measure),
        );
        assert_eq!(
            compute(&only(measure), &data, 2.0).unwrap().values,
            whole.values.select(Axis(1), &columns)
        );
    }
    assert_eq!(compute(&only(Granger), &data, 0.5).unwrap().warnings, []);
    assert_refused(all.clone().with_measures([]), &["at least 1"]);
    assert_refused(all.clone().with_measures([Pac, Pac]), &["pac", "once"]);
    assert_refused(all.clone().with_smoothing(0.0), &["smoothing"]);
    assert_refused(
        compute(&all.with_smoothing(600.0).unwrap(), &data, 2.0),
        &["smoothing", "Nyquist"],
    );
    let no_pairs = only(Wpli).with_connections(Vec::<[&str; 2]>::new()).unwrap();
    assert_refused(compute(&no_pairs, &data, 2.0), &["wpli", "two regions"]);
}

#[test]
fn mains_in_every_other_trial_is_named() {
    let mut data = with_poles(noise(2, 256_000, 5), &[0.95]);
    for start in (0..256_000).step_by(2000) {
        let mut trial = data.slice_mut(s![.., start..start + 1000]);
        let humming = with_hum(trial.to_owned(), 60.0, 2.0);
        trial.assign(&humming);
    }
    let warnings = compute(&only(Quantity::Power), &data, 1.0).unwrap().warnings;
    assert!(matches!(warnings[..], [Warning::Mains { frequency: 60.0, .. }]), "{warnings:?}");
}

#[cfg(feature = "serde")]
#[test]
fn saved_settings_load_as_the_papers() {
    let mut saved = serde_json::to_value(Electome::new(Bands::mouse(), ["d"]).unwrap()).unwrap();
    saved["wilson"].as_object_mut().unwrap().remove("prewhitening");
    saved.as_object_mut().unwrap().retain(|key, _| key != "smoothing" && key != "measures");
    assert_eq!(
        serde_json::from_value::<Electome>(saved).unwrap(),
        Electome::strahnen(Bands::mouse(), ["d"]).unwrap()
    );
}
