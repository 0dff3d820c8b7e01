//! Two versions of one recording, and recordings that only look alike.

use std::f64::consts::TAU;
use std::path::Path;

use workmem::ndarray::{Axis, s};

use crate::lab::{RATE, Run, bids, decode, features, write};
use crate::page::Page;
use crate::{assert_mentions, json};

const HEAD: &str = r#"bands = { slow = [4, 12], fast = [12, 35] }
label = "trial_type"
where = { trial_type = ["hands", "feet"] }
phases = ["task"]
[times]
task = { start = "onset" }
[features]
measures = ["power"]
[decoding]
classifiers = ["lda"]
"#;
const REGIONS: &str = "regions = { A = [0, 1, 2], B = [3, 4] }\n";

fn by_pattern() -> String {
    format!(
        "{REGIONS}{HEAD}[[recordings]]\npath = 'raw/{{subject}}.csv'\ntrials = 'raw/{{subject}}.tsv'"
    )
}

fn save(folder: &Path, name: &str, run: &Run) {
    write(folder, &format!("raw/{name}.csv"), run.csv());
    write(folder, &format!("raw/{name}.tsv"), run.events());
}

/// With a causal low-pass, which also delays it, and in another unit.
fn filtered(index: usize) -> Run {
    let mut run = Run::new(index);
    run.samples.accumulate_axis_inplace(Axis(1), |before, own| *own = 0.8 * before + 1e-3 * *own);
    run
}

#[test]
fn a_version_is_named_whatever_its_subject_filter_reference_or_start() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    save(path, "a", &Run::new(0));
    save(path, "b", &Run::new(1));
    let mut referenced = Run::new(0);
    referenced.samples -= &(5.0 * &Run::new(9).samples.row(0));
    let mut cropped = Run::new(0);
    cropped.samples = cropped.samples.slice(s![.., 4 * RATE..]).to_owned();
    cropped.classes.drain(..2);
    for version in [filtered(0), referenced, cropped] {
        save(path, "c", &version);
        let (result, _) = decode(path, &by_pattern());
        let first = result["warnings"][0].as_str().unwrap();
        assert_mentions(first, &["raw/c.csv", "raw/a.csv", "even noise is decoded"]);
    }
}

#[test]
fn a_fixed_protocol_with_responses_drift_and_hum_is_no_copy() {
    let folder = tempfile::tempdir().unwrap();
    for index in 0..4 {
        let mut run = Run { classes: Run::new(0).classes, ..Run::new(index) };
        for ((_, at), value) in run.samples.indexed_iter_mut() {
            let (time, class) = (at as f64 / RATE as f64, run.classes[at / RATE / 2]);
            let evoked = ((at % RATE).pow(2) * class.len() % 17) as f64;
            let hum: f64 =
                [8.3, 16.7, 24.1, 33.4, 40.2].iter().map(|own| (TAU * own * time).sin()).sum();
            *value += 1e3 * evoked + 1e4 * hum + 1e5 * (0.3 * time).sin();
        }
        save(folder.path(), &format!("s{index}"), &run);
    }
    let (result, notes) = decode(folder.path(), &by_pattern());
    assert!(result["recordings"].as_array().unwrap().len() == 4 && !notes.contains("same signal"));
}

#[test]
fn a_subjects_second_version_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    let entry = |(name, run): (&str, Run)| {
        save(path, name, &run);
        let subject = if name == "b" { "b" } else { "a" };
        format!(
            "[[recordings]]\nsubject = '{subject}'\npath = 'raw/{name}.csv'\ntrials = 'raw/{name}.tsv'\n{REGIONS}"
        )
    };
    let [a, copy, b] = [("a", Run::new(0)), ("copy", filtered(0)), ("b", Run::new(1))].map(entry);
    decode(path, &format!("{HEAD}{a}{b}"));
    let expected = features(path);
    let (result, _) = decode(path, &format!("{HEAD}{a}{copy}{b}"));
    assert_eq!(features(path), expected);
    assert_mentions(
        result["warnings"][0].as_str().unwrap(),
        &["raw/copy.csv", "raw/a.csv, and is left out"],
    );
    Page::of(&result, path.join("out")).assert_methods(&["1 repeated another's signal"], &[]);
    let (result, _) = decode(path, &format!("{HEAD}order = 'ignore'\n{a}{copy}{b}"));
    assert_eq!(result["classifiers"][0]["trials"], 48);
    assert_mentions(result["warnings"][0].as_str().unwrap(), &["their own copies"]);
}

#[test]
fn init_takes_one_version() {
    let folder = bids(|_, _| ());
    let path = folder.path();
    filtered(0).write_bids(&path.join("data"), "01", "motor_proc-clean", 2);
    for index in 0..2 {
        for (version, run) in [("raw", Run::new(index)), ("filtered", filtered(index))] {
            write(path, &format!("lab/{version}/s{index}.csv"), run.csv());
            write(path, &format!("lab/{version}/s{index}_events.tsv"), run.events());
        }
    }
    for (data, count, other) in [("data", 3, "clean"), ("lab", 2, "filtered")] {
        let (draft, _) = json(path, &format!("init {data} --out {data}.toml"));
        assert_mentions(draft["text"].as_str().unwrap(), &["another version", other]);
        let (result, _) = json(path, &format!("decode {data}.toml --permutations 1"));
        let used = result["recordings"].as_array().unwrap();
        assert!(
            used.len() == count && used.iter().all(|own| !own["path"].to_string().contains(other))
        );
    }
}
