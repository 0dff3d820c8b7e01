//! The shared types keep their promises.

use workmem_core::ndarray::{Array2, Array3};
use workmem_core::{Band, Epochs, Error, Recording, Seed, work};

#[test]
fn bands_include_edges_despite_rounding_and_refuse_nonsense() {
    assert!(Band::new(0.1, 0.3).unwrap().contains(0.1 + 0.2));
    assert!(!Band::new(0.1, 0.3).unwrap().contains(0.3001));
    for (low, high) in
        [(f64::NAN, 1.0), (1.0, f64::NAN), (2.0, 1.0), (-1.0, 1.0), (0.0, f64::INFINITY)]
    {
        assert!(Band::new(low, high).is_err(), "{low} {high}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_deserialised_band_is_checked() {
    assert_eq!(serde_json::from_str::<Band>("[5, 12]").unwrap(), Band::new(5.0, 12.0).unwrap());
    assert!(serde_json::from_str::<Band>("[12, 5]").is_err());
}

#[test]
fn recordings_refuse_empty_data_bad_rates_and_bad_names() {
    assert!(Epochs::new(Array3::zeros((0, 2, 5)), 100.0).is_err());
    let data = Array2::zeros((2, 5));
    assert!(Recording::new(&data, f64::NAN).is_err());
    let recording = Recording::new(&data, 100.0).unwrap();
    assert!(recording.clone().with_channel_names(["a"]).is_err());
    assert!(recording.with_channel_names(["a", "a"]).unwrap_err().to_string().contains("\"a\""));
}

#[test]
fn every_order_is_equally_likely() {
    let mut counts = std::collections::HashMap::new();
    for index in 0..24_000 {
        let mut items = [0, 1, 2, 3];
        Seed::new(1).stream(index).shuffle(&mut items);
        *counts.entry(items).or_insert(0.0) += 1.0;
    }
    let chi_square: f64 = counts.values().map(|count: &f64| (count - 1e3).powi(2) / 1e3).sum();
    assert_eq!(counts.len(), 24);
    assert!(
        chi_square < 49.7,
        "{chi_square} exceeds the 99.9th percentile for 23 degrees of freedom"
    );
}

#[test]
fn the_zero_seed_is_the_published_chacha8_keystream() {
    let first = Seed::new(0).stream(0).bits().to_le_bytes();
    assert_eq!(first, [0x3e, 0x00, 0xef, 0x2f, 0x89, 0x5f, 0x40, 0xd6]);
}

#[test]
fn children_differ_by_purpose_and_index() {
    let seed = Seed::new(3);
    let all = [
        seed,
        seed.child("a", 0),
        seed.child("a", 1),
        seed.child("b", 0),
        Seed::new(4).child("a", 0),
    ];
    assert_eq!(std::collections::HashSet::from(all).len(), all.len());
}

#[test]
fn the_first_failure_wins() {
    let outcome = work::try_map(
        1000,
        || (),
        |(), index| if index % 400 == 399 { Err(index) } else { Ok(()) },
    );
    assert_eq!(outcome, Err(399));
}

#[test]
fn an_impossible_array_is_refused_with_its_size() {
    let refusal = work::ensure_fits::<f64>("the result", &[1 << 30, 1 << 30]).unwrap_err();
    assert!(matches!(refusal, Error::TooLarge { bytes, .. } if bytes == 2_f64.powi(63)));
}
