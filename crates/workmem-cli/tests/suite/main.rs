//! Runs the `workmem` program as a user would.
#![allow(clippy::unwrap_used)]

mod bad_input;
mod bids;
mod connectivity;
mod copies;
mod decode;
mod decode_page;
mod decode_screen;
mod decode_time;
mod fit_memory;
mod fit_race;
mod fit_tables;
mod formats;
mod init;
mod inspect;
mod lab;
mod many_files;
mod page;
mod parts;
mod preprocess;
mod protocols;
mod rates;
mod released;
mod resume;
mod sessions;
mod stored_trials;
mod study;

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

/// Runs the program in `folder` with space-separated `arguments`.
fn run(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_workmem"));
    command.current_dir(folder).args(arguments.split_whitespace()).output().unwrap()
}

/// The object on standard output, and the text on standard error, of a run that must succeed.
#[track_caller]
fn json(folder: &Path, arguments: &str) -> (Value, String) {
    let output = run(folder, &format!("{arguments} --json"));
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{notes}");
    (serde_json::from_slice(&output.stdout).unwrap(), notes)
}

#[track_caller]
fn assert_fails(folder: &Path, arguments: &str, words: &[&str]) {
    let output = run(folder, arguments);
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(), "{message}");
    assert_mentions(&message, words);
}

#[track_caller]
fn assert_mentions(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} are not all in: {text}");
}
