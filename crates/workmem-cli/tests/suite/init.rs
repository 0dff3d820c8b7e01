//! `workmem init`, and the studies that it writes.

use std::fs;
use std::path::Path;

use serde_json::Value;
use workmem::io::write_npy;

use crate::lab::{Run, accuracy, bids, write};
use crate::study::edit;
use crate::{assert_fails, assert_mentions, json};

/// The study's text, and the lines to fill in.
#[track_caller]
fn init(folder: &Path, arguments: &str) -> (String, Vec<Value>) {
    let (result, _) = json(folder, &format!("init {arguments}"));
    let text = fs::read_to_string(folder.join(result["study"].as_str().unwrap())).unwrap();
    (text, result["missing"].as_array().unwrap().clone())
}

/// In runs this short, the trends take a part of so large an effect with them, so they are left in.
#[track_caller]
fn assert_decodes(folder: &Path) {
    edit(folder.join("study.toml"), "[decoding]", "[decoding]\norder = 'ignore'");
    let (result, notes) = json(folder, "decode study.toml --permutations 1");
    assert!(
        accuracy(&result) > 0.95 && !notes.contains("excluded"),
        "{} {notes}",
        accuracy(&result)
    );
}

#[test]
fn a_bids_study_runs_as_it_is_from_another_folder() {
    let folder = bids(|_, _| ());
    let path = folder.path();
    let (text, missing) = init(path, "data --out work/s.toml");
    assert_mentions(
        &text,
        &["feet (24), hands (24), rest (48)", "C4.. (3)", "notch = 40", "\"../data\""],
    );
    assert!(missing.is_empty());
    assert_eq!(json(path, "decode work/s.toml --permutations 1").0["classes"]["rest"], 48);
    assert_fails(path, "init data --out work/s.toml", &["exists already", "--out"]);
    assert_fails(path, "init work", &["number of recordings is 0"]);
    assert_fails(path, "init absent", &["cannot read absent"]);
}

#[test]
fn arrays_and_their_tables_need_only_the_rate() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    for (index, name) in ["rat_1_day1", "rat_1_day2", "rat_2_day1"].into_iter().enumerate() {
        let run = Run::new(index);
        let events = run.events().replace("hands", "h\"\\#").replace("rest", "n/a");
        write(path, &format!("lab/tables/{name}_trials.csv"), events);
        write_npy(path.join(format!("lab/{name}.npy")), run.samples.t()).unwrap();
    }
    let (text, missing) = init(path, "lab");
    assert_eq!(text.matches("subject = \"rat_1\"").count(), 2, "{text}");
    assert!(missing.len() == 1 && missing[0].as_str().unwrap().contains("`rate`"));
    assert_fails(path, "decode study.toml", &["`rate`"]);
    edit(path.join("study.toml"), "# rate = 1000", "rate = 100");
    assert_decodes(path);
}

#[test]
fn a_marker_column_gives_the_trials() {
    let folder = tempfile::tempdir().unwrap();
    for index in 0..2 {
        let run = Run::new(index);
        let marked = |(line, text): (usize, &str)| match line.checked_sub(1) {
            None => format!("{text},Marker\n"),
            Some(at) if at / 100 % 2 == 1 => format!("{text},{}\n", run.classes[at / 200]),
            Some(_) => format!("{text},\n"),
        };
        write(
            folder.path(),
            &format!("lab/s{index}.csv"),
            String::from_iter(run.csv().lines().enumerate().map(marked)),
        );
    }
    let (text, missing) = init(folder.path(), "lab");
    assert!(missing.is_empty() && text.contains("Events: feet (16), hands (16)"), "{text}");
    assert_decodes(folder.path());
}

#[test]
fn trials_that_merge_in_a_column_of_labels_are_reported() {
    let folder = tempfile::tempdir().unwrap();
    let run = Run::new(0);
    let classes = "aabbabbaababbaba".repeat(2);
    let labeled = |(line, text): (usize, &str)| match line.checked_sub(1) {
        None => format!("{text},label\n"),
        Some(at) => format!("{text},{}\n", &classes[at / 100..][..1]),
    };
    write(
        folder.path(),
        "lab/s1.csv",
        String::from_iter(run.csv().lines().enumerate().map(labeled)),
    );
    init(folder.path(), "lab");
    let (_, notes) = json(folder.path(), "decode study.toml --permutations 1");
    assert_mentions(
        &notes,
        &["10 of 21 events last for two trials", "first 1 s", "column \"trial\""],
    );
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn motor_eeg_is_decoded_after_one_edit() {
    let folder = tempfile::tempdir().unwrap();
    let data = workmem_fixtures::data_path("motor_bids");
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_workmem"));
    assert!(command.current_dir(&folder).arg("init").arg(data).output().unwrap().status.success());
    edit(folder.path().join("study.toml"), ", \"rest\"]", "]");
    let (result, notes) = json(folder.path(), "decode study.toml --permutations 19");
    let best = &result["classifiers"][0];
    assert!(accuracy(&result) >= 0.95 && best["p"] == 0.05, "{best}");
    assert!(best["features"] == 5 * 63 * 64 / 2 && best["trials"] == 90 && notes.contains("C4.."));
}

#[test]
fn a_subject_that_the_names_leave_open_must_be_filled_in() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    for (index, name) in ["anna_s1", "anna_s2", "bob_s1", "bob_s2"].into_iter().enumerate() {
        write(path, &format!("lab/{name}.csv"), Run::new(index).csv());
        write(path, &format!("lab/{name}_events.tsv"), Run::new(index).events());
    }
    let (text, missing) = init(path, "lab");
    assert_eq!(
        (text.matches("# subject = \"anna\"   # FILL IN").count(), missing.len()),
        (2, 1),
        "{text}"
    );
    assert_fails(path, "decode study.toml", &["`subject`"]);
}

#[test]
fn a_recording_that_is_shorter_than_a_window_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    for index in 0..7 {
        let mut run = Run::new(index);
        if index == 6 {
            run.samples = run.samples.slice_move(workmem::ndarray::s![.., ..150]);
        }
        run.write_bids(
            &path.join("data"),
            &(index / 2).to_string(),
            ["open", "closed"][index % 2],
            1,
        );
        std::fs::remove_file(path.join(format!(
            "data/sub-{0}/eeg/sub-{0}_task-{1}_run-1_events.tsv",
            index / 2,
            ["open", "closed"][index % 2]
        )))
        .unwrap();
    }
    assert_mentions(&init(path, "data").0, &["shorter than a window: sub-3"]);
    assert_mentions(
        &json(path, "decode study.toml --permutations 1").1,
        &["is left out: it lasts 1.500 s"],
    );
}
