//! Filters, references and the choice of features, in `connectivity` and in a study file.

use std::f64::consts::TAU;
use std::path::Path;

use approx::assert_abs_diff_eq;
use tempfile::TempDir;
use workmem::io::write_npy;
use workmem::ndarray::{Array1, Array2, Array3, ArrayD, Axis, concatenate, s};
use workmem::study::StudyFile;
use workmem::{Recording, Seed};
use workmem_fixtures::{assert_close, assert_refused};

use crate::connectivity::member;
use crate::study::{Files, RATE};
use crate::{assert_fails, assert_mentions, json};

fn noise(channels: usize, samples: usize) -> Array2<f64> {
    let mut random = Seed::new(5).stream(0);
    Array2::from_shape_simple_fn((channels, samples), || random.normal())
}

fn hum(samples: usize, rate: f64) -> Array1<f64> {
    Array1::from_shape_fn(samples, |at| (TAU * 50.02 * at as f64 / rate).sin())
}

fn saved(data: ArrayD<f64>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_npy(folder.path().join("x.npy"), data.view()).unwrap();
    folder
}

/// The values, and what was said on standard error.
fn connectivity(folder: &Path, options: &str) -> (ArrayD<f64>, String) {
    let (_, notes) = json(folder, &format!("connectivity x.npy --out x.npz {options}"));
    (member(folder, "values"), notes)
}

fn loaded(folder: &Path, study: &str) -> workmem::study::Result<Recording<'static>> {
    toml::from_str::<StudyFile>(study).unwrap().load(folder)?.recording(0)
}

#[test]
fn mains_is_named_with_its_flag_which_removes_it() {
    let folder = saved((noise(2, 30_000) + 5.0 * hum(30_000, 500.0)).into_dyn());
    let (values, notes) = connectivity(folder.path(), "--rate 500 --measure coherence");
    assert!(values[[0, 1, 50]] > 0.99);
    assert_mentions(&notes, &["mains", "--notch 50"]);
    for options in ["", "--start 10 --end 40", "--resample 200"] {
        let options = format!("--rate 500 --measure coherence --notch 50 {options}");
        let (values, notes) = connectivity(folder.path(), &options);
        assert!(notes.is_empty() && values.slice(s![0, 1, 45..55]).iter().all(|&own| own < 0.4));
    }
}

#[test]
fn an_average_reference_takes_the_channels_that_are_not_chosen_too() {
    // Over two blocks of the reference.
    let data = noise(9, 500_000) + 3.0 * &noise(10, 500_000).row(9);
    let by_hand = saved((&data - &data.mean_axis(Axis(0)).unwrap()).into_dyn());
    let listed = saved((&data - &((&data.row(3) + &data.row(8)) / 2.0)).into_dyn());
    let folder = saved(data.into_dyn());
    for options in ["", "--resample 250 --notch 50 --start 5 --end 400"] {
        let options = format!("--rate 1000 --measure coherence --channels 4,1 {options}");
        for (reference, expected) in [("average", &by_hand), ("3,8", &listed)] {
            let found =
                connectivity(folder.path(), &format!("{options} --reference {reference}")).0;
            assert_close(&found, &connectivity(expected.path(), &options).0, 1e-9, 0.0);
        }
    }
}

#[test]
fn evoked_responses_count_as_coupling_until_they_are_removed() {
    let mut data = noise(200, 200).into_shape_with_order((100, 2, 200)).unwrap();
    data += &Array3::from_shape_fn((1, 2, 200), |(_, channel, at)| {
        8.0 * (-0.5 * ((at as f64 - 100.0 - 4.0 * channel as f64) / 3.0).powi(2)).exp()
    });
    let folder = saved(data.into_dyn());
    for (measure, least, most) in [("granger", 0.5, 0.05), ("wpli", 0.9, 0.3)] {
        let theta = |flag: &str| {
            let options = format!("--rate 200 --measure {measure} {flag}");
            connectivity(folder.path(), &options).0.slice(s![0, 1, 5..12]).mean().unwrap()
        };
        assert!(theta("") > least && theta("--remove-evoked") < most);
    }
    let single = saved(noise(2, 1000).into_dyn());
    let command = "connectivity x.npy --out x.npz --rate 200 --measure plv";
    assert_fails(
        single.path(),
        &format!("{command} --remove-evoked"),
        &["--remove-evoked", "trials"],
    );
    assert_fails(single.path(), &format!("{command} --sliding 0.5"), &["--sliding", "only one"]);
}

#[test]
fn a_hardware_rate_is_resampled_to_the_rate_asked_for() {
    let folder = saved(noise(2, 30_000).into_dyn());
    let options =
        "--rate 600.614990234375 --resample 200 --measure coherence --segment 20 --taper dpss:4";
    let (report, _) =
        json(folder.path(), &format!("connectivity x.npy --out x.npz {options} --start 20"));
    assert_eq!((report["rate"].as_f64(), report["segments"].as_u64()), (Some(200.0), Some(1)));
}

#[test]
fn mains_that_differs_by_class_is_warned_of_and_the_notch_ends_its_decoding() {
    let mut files = Files::new();
    let (samples, hum) = (files.samples.ncols(), hum(files.samples.ncols(), RATE as f64));
    let size =
        Array1::from_shape_fn(samples, |at| if at / (2 * RATE) % 2 == 1 { 2.0 } else { 0.5 });
    files.samples = noise(3, samples) + size * hum;
    files.study += "[features]\nmeasures = [\"power\", \"granger\"]\n";
    let best = |files: &Files| {
        let folder = files.write();
        let (report, notes) = json(folder.path(), "decode study.toml --permutations 1 --out .");
        let scores = report["classifiers"].as_array().unwrap().iter();
        let scores = Vec::from_iter(scores.map(|own| own["balanced_accuracy"].as_f64().unwrap()));
        let page = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
        (scores.iter().sum::<f64>() / scores.len() as f64, notes, page)
    };
    let (accuracy, notes, page) = best(&files);
    assert!(accuracy > 0.65, "{accuracy}");
    assert_mentions(&notes, &["50 Hz mains", "`notch = 50` under [preprocess]"]);
    assert_mentions(&page, &["±2 Hz", "prewhitening"]);
    assert!(!page.contains("phase lag index"));
    files.study += "[preprocess]\nnotch = 50\nhigh_pass = 0.5\n";
    let (accuracy, notes, page) = best(&files);
    let mut quiet = Files::new();
    (quiet.samples, quiet.study) = (noise(3, samples), files.study.clone());
    // What chance gives on this noise, without any hum.
    assert_abs_diff_eq!(accuracy, best(&quiet).0, epsilon = 0.02);
    assert!(!notes.contains("under [preprocess]"), "{notes}");
    assert_mentions(&page, &["notches 2 Hz wide at 50 Hz", "high-pass at 0.5 Hz"]);
}

#[test]
fn a_studys_references_equal_their_definitions_and_keep_a_dropout_flat() {
    let mut files = Files::new();
    files.samples = concatenate![Axis(0), files.samples, noise(3, files.samples.ncols())];
    files.samples.slice_mut(s![1, 1000..1100]).fill(7.0);
    files.replace("{ B = [1], A = [0], C = [2] }", "{ A = [2, 0, 1], B = [3, 4] }");
    let (folder, data) = (files.write(), &files.samples);
    let with = |reference: &str| {
        loaded(folder.path(), &format!("{}[preprocess]\nreference = {reference}", files.study))
    };
    let (early, mean) = (s![.., ..1000], data.mean_axis(Axis(0)).unwrap());
    let average = with("\"average\"").unwrap();
    assert_close(average.data().slice(early), (data - &mean).slice(s![..5, ..1000]), 1e-12, 0.0);
    assert_close(
        with("[5]").unwrap().data().slice(early),
        (data - &data.row(5)).slice(s![..5, ..1000]),
        1e-12,
        0.0,
    );
    let bipolar = with("\"bipolar\"").unwrap();
    assert_eq!(bipolar.channel_names(), ["2-0", "0-1", "3-4"]);
    assert_eq!(bipolar.data().row(0), &data.row(2) - &data.row(0));
    for recording in [average, bipolar] {
        assert_eq!(recording.data().slice(s![1, 1000..1100]).std(0.0), 0.0);
    }
    assert_refused(with("[0]"), &["reference", "flat"]);
    assert_refused(with("[0, 1]"), &["reference", "negative"]);
    assert_refused(with("[\"Cz\"]"), &["Cz", "in the reference"]);
    let lone = Files::new().study + "[preprocess]\nreference = \"bipolar\"";
    assert_refused(loaded(folder.path(), &lone), &["region A", "bipolar"]);
    for (table, words) in [
        ("[preprocess]\nreference = \"car\"", "bipolar"),
        ("[preprocess]\nnoch = 50", "notch"),
        ("[features]\nmeasures = [\"plv\"]", "wpli"),
        ("[features]\npreset = \"monov\"", "strahnen"),
    ] {
        assert_refused(toml::from_str::<StudyFile>(&format!("{}{table}", files.study)), &[words]);
    }
}

#[test]
fn a_join_is_not_filtered_across_even_after_resampling_and_the_ecg_is_no_part_of_the_average() {
    let files = Files::new();
    let folder = files.write();
    let write = |name: &str, text: &[u8]| std::fs::write(folder.path().join(name), text).unwrap();
    let header = "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=m1.eeg\n\
        MarkerFile=m1.vmrk\nDataFormat=BINARY\nDataOrientation=VECTORIZED\nNumberOfChannels=4\n\
        SamplingInterval=2000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n\
        Ch1=a,,1,uV\nCh2=b,,1,uV\nCh3=c,,1,uV\nCh4=ECG,,1,uV\n";
    write("m1.vhdr", header.as_bytes());
    let markers = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n\
        Mk1=New Segment,,1,1,0\nMk2=New Segment,,15002,1,0\n";
    write("m1.vmrk", markers.as_bytes());
    let mut data = noise(4, 30_000);
    data.slice_mut(s![0, 15_001..]).mapv_inplace(|value| value + 5000.0);
    data.row_mut(3).mapv_inplace(|value| 1000.0 * value);
    write("m1.eeg", &Vec::from_iter(data.iter().flat_map(|&value| (value as f32).to_le_bytes())));
    let study = files.study.replace("m1.npy\"\nrate = 128", "m1.vhdr\"")
        + "[preprocess]\nhigh_pass = 1\nreference = \"average\"";
    for resample in ["", "resample = 128\n"] {
        let recording = loaded(folder.path(), &format!("{resample}{study}")).unwrap();
        assert!(recording.data().iter().all(|value| value.abs() < 6.0), "{resample}");
    }
    write("study.toml", study.as_bytes());
    let (_, notes) = json(folder.path(), "decode study.toml --permutations 1");
    assert_mentions(&notes, &["takes 3 channels", "ECG"]);
}
