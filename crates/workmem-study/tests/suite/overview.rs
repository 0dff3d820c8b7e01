//! The spectra that show what went in, and warnings grouped by cause.

use workmem_core::ndarray::{Array2, Axis};
use workmem_core::{Progress, Recording, Seed};
use workmem_signal::electome::{Bands, Electome, Quantity};
use workmem_study::{Features, Mark, Session, Study, Trial, Warning};

const RATE: usize = 200;

/// White noise of variance 1, of which the first two channels share half. The third has mains, the fourth
/// is faint, and one trial in ten is an error.
fn measured(recordings: usize) -> Features {
    let trial =
        |at: usize| Trial::new(at.is_multiple_of(10).to_string(), [[at as f64, at as f64 + 1.0]]);
    let session = (0..5)
        .fold(Session::new("m", (0..50).map(trial)), |own, c| own.with_region(c.to_string(), [c]));
    let electome = Electome::new(Bands::mouse(), ["delay"])
        .unwrap()
        .with_measures([Quantity::Coherence])
        .unwrap();
    let load = |index: usize| {
        let mut random = Seed::new(1).stream(index);
        let mut data = Array2::from_shape_simple_fn((5, 50 * RATE), || random.normal());
        for (at, mut own) in data.columns_mut().into_iter().enumerate() {
            own[1] = (own[0] + own[1]) / 2_f64.sqrt();
            own[2] += (std::f64::consts::TAU * 50.0 * at as f64 / RATE as f64).sin();
            own[3] *= 0.03;
        }
        Ok(Recording::new(data, RATE as f64)?)
    };
    Study::new(electome, vec![session; recordings])
        .unwrap()
        .features(load, &Progress::none())
        .unwrap()
}

#[test]
fn spectra_have_their_closed_forms_for_a_rare_class_as_for_a_common_one() {
    let overviews = measured(12).overviews;
    let marks = Vec::from_iter(overviews[0].channels.iter().map(|own| &own.marks[..]));
    assert_eq!(marks, [&[][..], &[], &[Mark::Mains], &[Mark::Flat], &[]]);
    assert_eq!(
        (overviews[0].frequencies[49], overviews[0].connections[0].to_string()),
        (50.0, "0-1".into())
    );
    for class in 0..2 {
        let mean = |value: &dyn Fn(&workmem_study::ClassSpectra) -> f64| {
            overviews.iter().map(|own| value(&own.classes[class])).sum::<f64>() / 12.0
        };
        let coherence = |row| mean(&|own| own.coherence.index_axis(Axis(0), row).mean().unwrap());
        let power = mean(&|own| own.power.row(0).mean().unwrap());
        assert!((power + 20.0).abs() < 0.4, "{power} dB for 2 / rate");
        assert!(
            coherence(1).abs() < 0.03 && (coherence(0) - 0.5).abs() < 0.09,
            "{} {}",
            coherence(0),
            coherence(1)
        );
    }
}

#[test]
fn a_warning_of_many_recordings_is_one_text() {
    let features = measured(5);
    let [alike] = &Warning::by_cause(&features.warnings)[..] else {
        panic!("{:?}", features.warnings)
    };
    let end = "[the first of 5, in 5 recordings: recording 0 of subject m, recording 1 of subject m, recording 2 of subject m and 2 more]";
    assert!(
        alike.to_string().ends_with(end) && alike.to_string().contains("50 Hz mains"),
        "{alike}"
    );
}
