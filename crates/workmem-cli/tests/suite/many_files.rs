//! Patterns, windows, protocols by row, and messages about many recordings.

use std::path::Path;

use crate::assert_mentions;
use crate::lab::{RATE, Run, accuracy, assert_refused, decode, features, write};
use crate::page::Page;

const STUDY: &str = r#"bands = { slow = [4, 12], fast = [12, 35] }
label = "trial_type"
where = { trial_type = ["hands", "feet"] }
phases = ["task"]
regions = { A = ["C3"], B = ["Cz", "Fz"] }
[times]
task = { start = "onset", duration = "duration" }
[features]
measures = ["power"]
[decoding]
classifiers = ["lda"]
[[recordings]]
path = "raw/{subject}_{day}.csv"
trials = "tables/{subject}/{day}.tsv"
"#;

/// Two days of each of four subjects.
fn write_all(folder: &Path, alter: impl Fn(usize, &mut Run)) {
    for index in 0..8 {
        let (mut run, subject, day) = (Run::new(index), index / 2, ["drug", "saline"][index % 2]);
        alter(index, &mut run);
        write(folder, &format!("raw/m{subject}_{day}.csv"), run.csv());
        write(folder, &format!("tables/m{subject}/{day}.tsv"), run.events());
    }
}

#[test]
fn a_pattern_gives_what_its_entries_give_one_by_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    write_all(path, |_, _| ());
    write(path, "raw/._m0_drug.csv", [0, 5, 22, 7]);
    let (result, notes) = decode(path, STUDY);
    assert!(
        result["classifiers"][0]["name"] == "A" && result["classifiers"][0]["p"] == 0.05,
        "{}",
        accuracy(&result)
    );
    assert_eq!(notes.matches("is taken from").count(), 1);
    let expected = features(path);
    let entry = |index: usize| {
        let (subject, day) = (index / 2, ["drug", "saline"][index % 2]);
        format!(
            "[[recordings]]\nsubject = 'm{subject}'\npath = 'raw/m{subject}_{day}.csv'\ntrials = 'tables/m{subject}/{day}.tsv'\n"
        )
    };
    let listed =
        STUDY.split("[[").next().unwrap().to_owned() + &String::from_iter((0..8).map(entry));
    decode(path, &listed.replace(", duration = \"duration\"", ""));
    assert_eq!(features(path), expected);

    assert_refused(path, &STUDY.replace(".csv", ".edf"), &["pattern", "{day}.edf"]);
    assert_refused(path, &STUDY.replace("{subject}", "{mouse}"), &["`subject`"]);
    std::fs::remove_file(path.join("tables/m1/drug.tsv")).unwrap();
    assert_refused(path, STUDY, &["cannot read", "m1/drug.tsv"]);
    let (result, _) = decode(path, &STUDY.replace("where = {", "where = { day = 'saline',"));
    assert_eq!(result["classifiers"][0]["trials"], 64);
}

#[test]
fn windows_keep_whole_what_is_of_one_class() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    write_all(path, |_, _| ());
    let study = (STUDY.replace("start = \"onset\", duration = \"duration\"", "duration = 3"))
        .replace(
            "label = \"trial_type\"\nwhere = { trial_type = [\"hands\", \"feet\"] }",
            "label = 'day'",
        )
        .replace("trials =", "# trials =");
    let (result, _) = decode(path, &study);
    let best = &result["classifiers"][0];
    assert!(best["trials"] == 80 && best["shuffled"] == "groups_within_subject", "{best}");
    Page::of(&result, path.join("out"))
        .assert_methods(&["windows of 3 s", "one subject at a time"], &[]);

    for subject in 0..4 {
        for day in ["drug", "saline"] {
            let name = format!("m{subject}_{day}.csv");
            write(
                path,
                &format!("{}/{name}", ["wild", "mutant"][subject % 2]),
                std::fs::read(path.join("raw").join(name)).unwrap(),
            );
        }
    }
    std::fs::remove_dir_all(path.join("raw")).unwrap();
    let study = study
        .replace("'day'", "'genotype'")
        .replace("raw/", "{genotype}/")
        .replace("[decoding]", "[decoding]\nsplits = 'leave_one_subject_out'");
    let (result, _) = decode(path, &study);
    assert_eq!(result["classifiers"][0]["shuffled"], "whole_groups");
}

#[test]
fn a_protocol_may_vary_by_row() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    write_all(path, |_, _| ());
    let study = format!("protocol = 'variant'\n{STUDY}");
    let (result, _) = decode(
        path,
        &study.replace("[decoding]", "[decoding]\ntransfer = { train = 'A', test = 'B' }"),
    );
    assert!(accuracy(&result) > 0.7, "{result}");
    Page::of(&result, path.join("out"))
        .assert_methods(&["64 trials from 8 recordings of 4 subjects served for training"], &[]);
    let (result, _) = decode(path, &study.replace("[decoding]", "[decoding]\ntarget = 'protocol'"));
    assert!(result["classes"]["a"] == 64 && accuracy(&result) < 0.65);
    Page::of(&result, path.join("out"))
        .assert_methods(&["within each recording"], &["whole recordings"]);
}

#[test]
fn exclusions_come_once_for_each_cause() {
    let folder = tempfile::tempdir().unwrap();
    write_all(folder.path(), |index, run| {
        run.samples[[[0, 2][index % 2], RATE + 50]] = f64::NAN;
        run.samples.row_mut(3).slice_mut(workmem::ndarray::s![3 * RATE..4 * RATE]).fill(0.0);
    });
    let (result, notes) = decode(folder.path(), STUDY);
    assert_eq!(
        (notes.matches("excluded: ").count(), result["exclusions"].as_array().unwrap().len()),
        (2, 16)
    );
    assert_mentions(
        &notes,
        &["the first of 8 trials", "m0/saline.tsv, row 3", "2 channels: C3.., Cz.."],
    );
    let causes = Page::of(&result, folder.path().join("out")).table("Excluded trials by cause");
    assert_eq!(Vec::from_iter(causes.iter().map(|row| &*row["Trials"])), ["8", "8"]);
}

#[test]
fn a_decoder_cannot_score_by_recognising_the_subject() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path();
    // Each subject has one loud channel of its own, which says nothing about the class of any other.
    let save = |subject: usize, day: usize, class: &'static str| {
        let mut run = Run::new(3 * subject + day);
        run.samples /= (1 + 3 * subject + day) as f64;
        run.samples.row_mut(subject).mapv_inplace(|own| 10.0 * own);
        run.classes = vec![class; 4];
        run.samples = run.samples.slice_move(workmem::ndarray::s![.., ..8 * RATE]);
        write(path, &format!("raw/m{subject}_{day}.csv"), run.csv());
        write(path, &format!("tables/m{subject}/{day}.tsv"), run.events());
        format!(
            "[[recordings]]\nsubject = 'm{subject}'\npath = 'raw/m{subject}_{day}.csv'\ntrials = 'tables/m{subject}/{day}.tsv'\n"
        )
    };
    let entries =
        String::from_iter((0..18).map(|at| save(at / 3, at % 3, ["feet", "hands"][at / 3 % 2])));
    let study = (STUDY.replace(
        "{ A = [\"C3\"], B = [\"Cz\", \"Fz\"] }",
        "{ A = [0], B = [1], C = [2], D = [3], E = [4], F = [5] }",
    ))
    .replace("[decoding]", "[decoding]\nsites = 'everything'");
    let listed = study.split("[[").next().unwrap().to_owned() + &entries;
    let with = |study: &str, keys: &str| {
        write(
            path,
            "study.toml",
            study.replace("[decoding]", &format!("[decoding]\npredictors = 'none'\n{keys}")),
        );
        crate::json(path, "decode study.toml --permutations 1 --out out")
    };
    for (study, keys) in [(&study, ""), (&listed, ""), (&listed, "by_recording = true")] {
        let (result, _) = with(study, keys);
        assert!(
            accuracy(&result) < 0.7 && result["classifiers"][0]["shuffled"] == "whole_groups",
            "{keys}"
        );
    }
    let (result, notes) = with(&listed, "by_recording = true\norder = 'ignore'");
    assert!(accuracy(&result) > 0.9 && notes.contains("6 subject(s) of one class"), "{notes}");

    // Now one subject has both classes.
    save(0, 2, "hands");
    let (result, notes) = with(&study, "");
    assert!(accuracy(&result) < 0.7 && !notes.contains("recognising"), "{notes}");
    Page::of(&result, path.join("out")).assert_methods(&["of whole subjects"], &[]);
    let (result, _) = with(&study, "splits = 'leave_one_recording_out'");
    assert_mentions(&Page::of(&result, path.join("out")).text(), &["merely recognise the subject"]);
}
