//! One study, saved in several ways.

use std::path::Path;

use approx::abs_diff_eq;
use serde_json::Value;
use tempfile::TempDir;
use workmem::io::write_npy;
use workmem::ndarray::{Array1, Array2, s};

use crate::study::{Files, RATE, TRIALS, edit};
use crate::{assert_fails, assert_mentions, json};

pub(crate) const DECODE: &str = "decode study.toml --permutations 1 --out .";
const SECONDS: usize = 2 * TRIALS;
const STUDY: &str = r#"bands = "mouse"
label = "choice"
phases = ["delay"]

[events]
delay = { start = "S 1", end = "S 2" }

[[recordings]]
subject = "m1"
path = "m1.edf"
trials = "m1.csv"
regions = { A = ["pfc"], B = ["dHC"], C = [3] }
"#;

/// The common study in whole numbers, which EDF stores exactly, with phases of 1.5 s.
pub(crate) fn files() -> Files {
    let mut files = Files::new();
    files.samples.mapv_inplace(|value| (1000.0 * value).round());
    let row = |t: usize| format!("{},{},{}.5", ["left", "right"][t % 2], 2 * t, 2 * t + 1);
    files.rows = (0..TRIALS).map(row).collect();
    files
}

/// Writes EDF+ in records of 1 s. A signal is a name, a unit, its size in that unit, and digits.
fn write_edf(path: &Path, signals: &[(&str, &str, f64, Array1<f64>)], events: &[(f64, &str)]) {
    let count = signals.len() + 1;
    let mut text = format!("{:<168}01.01.2000.00.00{:<8}{:<44}", 0, 256 * (count + 1), "EDF+C");
    text += &format!("{SECONDS:<8}{:<8}{count:<4}", 1);
    let mut fields: Vec<_> = signals.iter().map(|s| (s.0, s.1, s.2, s.3.len() / SECONDS)).collect();
    fields.push(("EDF Annotations", "", 1.0, 60));
    for (column, width) in [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate() {
        for (name, unit, size, rate) in &fields {
            let top = 30_000.0 * size;
            let row = format!("{name}||{unit}|-{top}|{top}|-30000|30000||{rate}|");
            text += &format!("{:<width$}", row.split('|').nth(column).unwrap());
        }
    }
    let mut bytes = text.into_bytes();
    for second in 0..SECONDS {
        for (.., digits) in signals {
            let rate = digits.len() / SECONDS;
            let record = digits.slice(s![second * rate..(second + 1) * rate]);
            bytes.extend(record.iter().flat_map(|&digit| (digit as i16).to_le_bytes()));
        }
        let mut notes = format!("+{second}\x14\x14\0");
        for (onset, label) in events.iter().filter(|event| event.0 as usize == second) {
            notes += &format!("+{onset}\x14{label}\x14\0");
        }
        bytes.extend(format!("{notes:\0<120}").bytes());
    }
    std::fs::write(path, bytes).unwrap();
}

/// `files` as EDF, with one channel in millivolts and one at twice the rate.
fn as_edf(alter: impl FnOnce(&mut Vec<(f64, &str)>)) -> TempDir {
    let mut files = files();
    files.study = format!("\u{feff}{}", STUDY.replace('\n', "\r\n"));
    let mut events = Vec::new();
    for trial in 0..TRIALS {
        let start = 2.0 * trial as f64;
        events.extend([
            (start, "S  1"),
            (start + 1.5, "S  2"),
            (start + 1.75, ["L", "R"][trial % 2]),
        ]);
    }
    alter(&mut events);
    let mut random = workmem::Seed::new(9).stream(0);
    let fast = Array1::from_shape_simple_fn(2 * RATE * SECONDS, || 1000.0 * random.normal());
    let row = |row| files.samples.row(row).to_owned();
    let signals = [
        ("EMG", "uV", 1.0, fast),
        ("PFC", "uV", 1.0, row(0)),
        ("dHC", "mV", 0.001, row(1)),
        ("MD", "uV", 1.0, row(2)),
        ("Trigger", "", 1.0, Array1::zeros(SECONDS)),
    ];
    let folder = files.write();
    write_edf(&folder.path().join("m1.edf"), &signals, &events);
    folder
}

/// Each kept trial's label, and every feature.
pub(crate) fn features(folder: &TempDir) -> (Vec<Value>, Vec<f64>) {
    json(folder.path(), DECODE);
    let text = std::fs::read_to_string(folder.path().join("features.json")).unwrap();
    let all: Value = serde_json::from_str(&text).unwrap();
    let list = |value: &Value| value.as_array().unwrap().clone();
    let rows = list(&all["sites"]).into_iter().flat_map(|site| list(&site["values"]));
    let values = rows.flat_map(|row| list(&row)).map(|value| value.as_f64().unwrap()).collect();
    (list(&all["trials"]).iter().map(|trial| trial["label"].clone()).collect(), values)
}

#[track_caller]
pub(crate) fn assert_same(found: &(Vec<Value>, Vec<f64>), expected: &(Vec<Value>, Vec<f64>)) {
    assert_eq!((&found.0, found.1.len()), (&expected.0, expected.1.len()));
    assert_eq!(found.0.len(), TRIALS);
    for (found, expected) in found.1.iter().zip(&expected.1) {
        assert!(
            abs_diff_eq!(found, expected, epsilon = 1e-6 * expected.abs().max(1.0)),
            "{found} {expected}"
        );
    }
}

#[test]
fn named_channels_events_and_mixed_units_give_the_features_of_an_array_and_a_table() {
    let (expected, folder) = (features(&files().write()), as_edf(|_| {}));
    assert_same(&features(&folder), &expected);
    let warnings = json(folder.path(), DECODE).0["warnings"].to_string();
    assert_mentions(&warnings, &["dHC", "converted from"]);

    let study = folder.path().join("study.toml");
    edit(&study, "trials = \"m1.csv\"", "");
    assert_fails(folder.path(), DECODE, &["`trials`"]);
    edit(&study, "\"choice\"", "{ left = \"L\", right = [\"R\"] }");
    assert_fails(folder.path(), DECODE, &["`trial_start`"]);
    edit(&study, "phases", "trial_start = \"S 1\"\nphases");
    edit(
        &study,
        "start = \"S 1\", end = \"S 2\"",
        "start = \"S 2\", offset = -1.5, duration = 1.5",
    );
    assert_same(&features(&folder), &expected);
}

#[test]
fn lost_and_doubled_markers_never_shift_labels_silently() {
    let lost_end = as_edf(|events| _ = events.remove(10));
    let (report, notes) = json(lost_end.path(), DECODE);
    assert_mentions(&notes, &["trial 3 (m1.csv, row 5): it lacks the event \"S 2\"", "irregular"]);
    assert_eq!(report["classifiers"][0]["trials"], TRIALS - 1);

    let lost_start = as_edf(|events| _ = events.remove(9));
    assert_fails(lost_start.path(), DECODE, &["rows is 30", "must be 29"]);
    let both = as_edf(|events| events[9] = (40.25, "S  1"));
    assert_fails(both.path(), DECODE, &["order of the markers", "trial 2 has one twice"]);
    let lost_first = as_edf(|events| _ = events.remove(0));
    assert_fails(lost_first.path(), DECODE, &["precede", "`trial_start`"]);
    let absent = as_edf(|events| events.retain(|event| event.1 != "S  2"));
    assert_fails(absent.path(), DECODE, &["\"S 2\"", "\"S  1\""]);
}

#[test]
fn mixed_rates_ask_for_a_common_one_which_keeps_the_effect() {
    let folder = as_edf(|_| {});
    let (path, study) = (folder.path(), folder.path().join("study.toml"));
    edit(&study, "C = [3]", "C = [\"EMG\"]");
    assert_fails(path, DECODE, &["256 Hz", "128 Hz", "`resample`"]);
    edit(&study, "phases", "resample = 120\nphases");
    let best = &json(path, DECODE).0["classifiers"][0];
    assert!(best["name"] == "A-B" && best["balanced_accuracy"].as_f64().unwrap() > 0.9);

    let command = "connectivity m1.edf --measure coherence --out x.npz";
    assert_fails(path, command, &["common rate", "--resample"]);
    let (report, _) = json(path, &format!("{command} --resample 200 --start 10 --end 20"));
    assert_eq!((&report["shape"], &report["segments"]), (&[4, 4, 101].into(), &19.into()));
    assert_mentions(&report["warnings"].to_string(), &["Trigger", "left out", "above 64 Hz"]);
    let (report, _) = json(path, &format!("{command} --channels md,1"));
    assert_eq!(report["channels"], Value::from(["MD", "PFC"]));
    assert_fails(path, &format!("{command} --channels 1,Cz"), &["--channels", "Cz", "dHC"]);
    assert_fails(path, &format!("{command} --channels 1,2 --end 61"), &["--end", "60 s"]);
}

#[test]
fn a_gap_costs_only_its_own_trial_when_resampled() {
    let mut files = files();
    files.samples[[0, 7 * RATE]] = f64::NAN;
    files.rows[5] = "right,10,".into();
    files.replace("phases", "resample = 100\nphases");
    let folder = files.write();
    let (report, notes) = json(folder.path(), DECODE);
    assert_mentions(&notes, &["trial 3 (m1.csv, row 5): channel 0 is NaN", "1 of 30 rows lack"]);
    assert_eq!(report["classifiers"][0]["trials"], TRIALS - 2);
    let command = "connectivity m1.npy --rate 128 --measure plv --out x.npz";
    assert_fails(folder.path(), command, &["at 7 s", "--start"]);
    json(folder.path(), &format!("{command} --start 7.5"));
}

#[test]
fn epochs_are_timed_from_their_own_first_sample() {
    let mut files = files();
    let epochs = files.samples.to_shape((3, TRIALS, 2 * RATE)).unwrap().to_owned();
    // The same trials in a continuous array, where gaps part them.
    let mut apart = Array2::from_elem((3, 3 * RATE * TRIALS), f64::NAN);
    for trial in 0..TRIALS {
        let (first, label) = (3 * RATE * trial, ["left", "right"][trial % 2]);
        apart.slice_mut(s![.., first..first + 2 * RATE]).assign(&epochs.slice(s![.., trial, ..]));
        files.rows[trial] = format!("{label},{}.5,{}", 3 * trial, 3 * trial + 2);
    }
    files.samples = apart;
    let expected = features(&files.write());

    files.replace("rate", "axes = \"channels,trials,samples\"\nrate");
    files.rows = (0..TRIALS).map(|t| format!("{},0.5,2", ["left", "right"][t % 2])).collect();
    let write = |files: &Files| {
        let folder = files.write();
        write_npy(folder.path().join("m1.npy"), epochs.view()).unwrap();
        folder
    };
    assert_same(&features(&write(&files)), &expected);
    files.rows[2] = "left,2.5,3.5".into();
    assert_mentions(&json(write(&files).path(), DECODE).1, &["row 4", "outside its trial"]);
    files.rows.pop();
    assert_fails(write(&files).path(), DECODE, &["rows is 29", "must be 30"]);
}

#[test]
fn remedies_are_named_as_flags_or_keys() {
    let mut files = files();
    files.samples = files.samples.reversed_axes();
    let folder = files.write();
    assert_fails(folder.path(), DECODE, &["`axes`"]);
    assert_fails(folder.path(), "inspect m1.npy", &["--axes"]);
    let (report, _) =
        json(folder.path(), "inspect m1.npy --axes samples,channels --rate 5 --unit mV");
    let last = &report["channels"][2];
    assert_eq!((&last["rate"], &last["unit"]), (&5.0.into(), &"mV".into()));
    for path in [r"C:\data\m1.npy", r"data\new.npy"] {
        let mut files = Files::new();
        files.replace("m1.npy", path);
        assert_fails(files.write().path(), DECODE, &["forward slashes"]);
    }
}

#[test]
fn a_recording_without_a_unit_beside_one_with_a_unit_is_reported() {
    let folder = as_edf(|_| {});
    workmem::io::write_npy(folder.path().join("m2.npy"), Files::drawn(4).samples.view()).unwrap();
    let second = "[[recordings]]\nsubject = \"m2\"\npath = \"m2.npy\"\nrate = 128\n\
                  trials = \"m1.csv\"\nregions = { A = [0] }\n";
    let study = STUDY.replace("[events]\ndelay = { start = \"S 1\", end = \"S 2\" }", "") + second;
    for (unit, words) in
        [("", "no stated unit"), ("unit = \"V\"", "converted from \"V\" to \"uV\"")]
    {
        std::fs::write(folder.path().join("study.toml"), format!("{study}{unit}")).unwrap();
        assert_mentions(&json(folder.path(), DECODE).1, &["subject m2", words]);
    }
}
