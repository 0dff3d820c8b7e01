//! The report of `decode` under settings and names that the other tests do not use.

use tempfile::TempDir;
use workmem::Seed;
use workmem::io::write_npy;
use workmem::ndarray::Array2;

use crate::page::{HOSTILE, Page, assert_shows};
use crate::study::{Files, RATE, edit};
use crate::{assert_mentions, json};

fn decoded(folder: &TempDir, options: &str) -> Page {
    let (result, _) = json(folder.path(), &format!("decode study.toml --out o {options}"));
    Page::of(&result, folder.path().join("o"))
}

#[test]
fn names_stay_text_with_three_classes_and_exclusions() {
    let mut files = Files::new();
    for row in files.rows.iter_mut().step_by(4) {
        *row = row.replace("left", "up");
    }
    files.rows[1] = ",2,4".into();
    files.replace("\"m1\"", &format!("'s{HOSTILE}'"));
    files.replace("B =", &format!("'B{HOSTILE}' ="));
    files.replace("\"mouse\"", &format!("{{ 'f{HOSTILE}' = [6, 20.5] }}"));
    files.study += "[decoding]\nresampler = 'repeat'\nalpha = 1\ncurve = [2]";
    let folder = files.write();
    edit(folder.path().join("m1.csv"), "right", &format!("r{HOSTILE}"));
    let (result, _) = json(folder.path(), "decode study.toml --permutations 3 --out o");
    let page = Page::of(&result, folder.path().join("o"));
    let columns = [("Subject", "subject"), ("Trial", "trial"), ("Reason", "reason")];
    assert_shows(&page.table("Every excluded trial"), &result["exclusions"], &columns);
    assert_shows(&page.table("Scores"), &result["classifiers"], &[("Decoder", "name")]);
    assert_mentions(&page.figures("Decoders")[0], &[&format!("A-B{HOSTILE}")]);
    assert_mentions(&page.text(), &["marks 1/3"]);
    assert_eq!((page.figures("Predictors").len(), page.figures("Accuracy curve").len()), (6, 6));
    let (band, classes) = (format!("f{HOSTILE} 6–20.5 Hz"), format!("(left, r{HOSTILE} and up)"));
    let present = [&band, &classes, "repeating", "α = 1.", "29 trials", "exclusion of 1 trial."];
    page.assert_methods(&present, &["theta", "SMOTE", "phase-amplitude"]);
}

#[test]
fn the_methods_follow_the_settings() {
    let mut files = Files::new();
    let second = files.study.split_once("[[").unwrap().1.replace("m1", "m2");
    files.study += &format!("protocol = 'dmts'\n[[{second}protocol = 'maze'\n");
    let (base, folder) = (files.study.clone(), files.write());
    let path = folder.path();
    std::fs::copy(path.join("m1.csv"), path.join("m2.csv")).unwrap();
    write_npy(path.join("m2.npy"), Files::drawn(4).samples.view()).unwrap();
    for (top, decoding, options, present, absent) in [
        (
            "connections = [['A', 'B']]\nresample = 100",
            "splits = { holdout = { fraction = 0.07, repeats = 3 } }\nclassifiers = ['logistic']\n\
             resampler = 'none'\nprotocols = ['maze']\nphases = ['delay']",
            "--crop --permutations 2",
            &[
                "limited to: A-B",
                "resampled to 100 Hz",
                "Of these, 30 trials from 1 recording of 1 subject were decoded",
                "3 random holdouts of 7 % of each class",
                "logistic regression",
                "not balanced",
                "protocols were decoded: maze",
                "phases were decoded: delay",
                "2 permutations",
                "for 4 decoders",
            ][..],
            &["discriminant", "fold", "SMOTE", "predictors", "cropped"][..],
        ),
        (
            "",
            "splits = 'leave_one_subject_out'\nsites = 'together'\npredictors = 'strahnen'\n\
             alpha = 0.5\nclassifiers = ['lda']",
            "--permutations 3",
            &[
                "one subject at a time",
                "from all connections together",
                "two t-tests",
                "2 subjects",
            ],
            &["fold", "ensemble", "cropped", "resampled"],
        ),
        (
            "group = 'delay_start'",
            "splits = { k_fold = { folds = 3, repeats = 1 } }\npredictors = 'none'\nalpha = 1",
            "--permutations 1",
            &[
                "3-fold cross-validation, drawn 1 time",
                "of whole groups, stratified",
                "between whole groups",
            ],
            &["predictors", "within each recording"],
        ),
        (
            "",
            "transfer = { train = 'dmts', test = 'maze' }\nsites = 'together'",
            "--permutations 1",
            &[
                "protocol dmts and tested on all of maze",
                "the larger p",
                "30 trials from 1 recording of 1 subject served for training",
            ],
            &["fold", "whole evaluation"],
        ),
    ] {
        let study = format!("{top}\n{base}[decoding]\n{decoding}");
        std::fs::write(path.join("study.toml"), study).unwrap();
        decoded(&folder, options).assert_methods(present, absent);
    }
}

#[test]
fn every_decoder_of_many_regions_is_drawn() {
    let mut files = Files::new();
    let mut random = Seed::new(5).stream(0);
    files.samples = Array2::from_shape_simple_fn((8, 24 * RATE), || random.normal());
    files.rows.truncate(12);
    let regions: Vec<_> = (0..8).map(|region| format!("R{region} = [{region}]")).collect();
    files.replace("B = [1], A = [0], C = [2]", &regions.join(", "));
    files.study +=
        "[decoding]\nresampler = 'none'\nclassifiers = ['lda']\nsites = 'both'\nalpha = 1";
    let page = decoded(&files.write(), "--permutations 1");
    let rows = page.figures("Decoders").into_iter().map(|text| text.matches("p = ").count());
    assert_eq!(rows.collect::<Vec<_>>(), [30, 7]);
    assert_mentions(&page.text(), &["Of 1064 rows, the 56 with the top predictors"]);
}

#[test]
fn a_transfers_curve_says_that_it_is_none() {
    let mut files = Files::new();
    let second = files.study.split_once("[[").unwrap().1.replace("m1", "m2");
    files.study += &format!("protocol = 'dmts'\n[[{second}protocol = 'maze'\n[decoding]\n");
    files.study += "transfer = { train = 'dmts', test = 'maze' }\ncurve = [1]\nalpha = 1";
    let folder = files.write();
    let path = folder.path();
    std::fs::copy(path.join("m1.csv"), path.join("m2.csv")).unwrap();
    write_npy(path.join("m2.npy"), Files::drawn(4).samples.view()).unwrap();
    let page = decoded(&folder, "--permutations 1");
    assert_eq!(page.figures("Accuracy curve of A-B within dmts").len(), 1);
    assert!(!page.text().contains("whole decoder's mean"));
}
