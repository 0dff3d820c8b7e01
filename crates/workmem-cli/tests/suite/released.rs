//! Scripts written against a release still find its flags, JSON keys and CSV columns.
//!
//! `fixtures/released/record.py` recorded them from the released program.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use workmem_fixtures::path;
use zip::ZipArchive;

use crate::{json, run};

const RELEASES: [&str; 1] = ["0.1.0"];
const INPUTS: [&str; 9] = [
    "saved/v1/study.toml",
    "saved/v1/m1.npy",
    "released/m1.csv",
    "released/marked.eeg",
    "released/marked.vhdr",
    "released/marked.vmrk",
    "released/trials.npy",
    "released/choices.csv",
    "released/saccades.csv",
];

fn interface(release: &str) -> Value {
    serde_json::from_slice(&fs::read(path(&format!("released/{release}.json"))).unwrap()).unwrap()
}

fn texts(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

/// The path of every key, both bare and with the kind of its value.
fn collect_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    for item in value.as_array().into_iter().flatten() {
        collect_keys(item, &format!("{path}[]"), keys);
    }
    for (key, item) in value.as_object().into_iter().flatten() {
        let kind = match item {
            Value::Null => "null",
            Value::Bool(_) => "flag",
            Value::Number(_) => "number",
            Value::String(_) => "text",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        let path = format!("{path}.{key}");
        collect_keys(item, &path, keys);
        keys.extend([format!("{path}: {kind}"), path]);
    }
}

#[track_caller]
fn assert_has_keys(found: &Value, released: &Value, place: &str) {
    let (mut keys, mut lost) = (BTreeSet::new(), texts(released));
    assert!(!lost.is_empty(), "nothing is recorded for {place}");
    collect_keys(found, "", &mut keys);
    lost.retain(|&key| !keys.contains(key));
    assert!(lost.is_empty(), "{place} has lost {lost:?}");
}

#[test]
fn every_released_flag_is_still_offered() {
    for release in RELEASES {
        for (command, flags) in interface(release)["flags"].as_object().unwrap() {
            let help =
                String::from_utf8(run(&path(""), &format!("{command} --help")).stdout).unwrap();
            // Another option's help may mention a flag, so only the start of a line counts.
            let starts = help
                .lines()
                .flat_map(|line| line.split_whitespace().take_while(|word| word.starts_with('-')));
            let offered: BTreeSet<_> = starts.collect();
            for flag in texts(flags) {
                assert!(offered.contains(flag), "{command} has lost {flag}");
            }
        }
    }
}

#[test]
fn released_command_lines_give_every_released_key_and_column() {
    for recorded in RELEASES.map(interface).iter().flat_map(|all| all["runs"].as_array().unwrap()) {
        let folder = tempfile::tempdir().unwrap();
        for input in INPUTS.map(path) {
            fs::copy(&input, folder.path().join(input.file_name().unwrap())).unwrap();
        }
        let arguments = recorded["arguments"].as_str().unwrap();
        assert_has_keys(&json(folder.path(), arguments).0, &recorded["printed"], arguments);
        for array in texts(&recorded["arrays"]) {
            let archive = ZipArchive::new(fs::File::open(folder.path().join("out.npz")).unwrap());
            assert!(archive.unwrap().by_name(array).is_ok(), "`{arguments}` has lost {array}");
        }
        for (name, released) in recorded["files"].as_object().unwrap() {
            let place = format!("{name} of `{arguments}`");
            let bytes = fs::read(folder.path().join("out").join(name)).expect(&place);
            let text = String::from_utf8_lossy(&bytes);
            if name.ends_with(".json") {
                assert_has_keys(&serde_json::from_str(&text).unwrap(), released, &place);
            } else if name.ends_with(".csv") {
                // Scripts also pick columns by number, so new ones go last.
                let header: Vec<_> = text.lines().next().unwrap().split(',').collect();
                assert!(header.starts_with(&texts(released)), "{place} has the columns {header:?}");
            }
        }
    }
}
