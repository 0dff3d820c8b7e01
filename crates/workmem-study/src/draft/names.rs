//! What the paths of recordings say about their subjects and their tables.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Words that say what a file or folder holds, and not whose it is.
const KINDS: [&str; 18] = [
    "events",
    "event",
    "trials",
    "trial",
    "table",
    "tables",
    "behavior",
    "behaviour",
    "labels",
    "eeg",
    "ieeg",
    "lfp",
    "raw",
    "signal",
    "signals",
    "data",
    "recording",
    "structure",
];
/// What comes before a subject's number, the surest first.
const SUBJECTS: [&str; 14] = [
    "sub",
    "subj",
    "subject",
    "participant",
    "patient",
    "mouse",
    "rat",
    "animal",
    "vp",
    "pp",
    "pt",
    "s",
    "p",
    "m",
];
/// These number something else.
const OTHERS: [&str; 10] =
    ["run", "r", "ses", "session", "day", "d", "block", "exp", "experiment", "cohort"];
/// Folders of these names hold different subjects, even if those have the same numbers.
const GROUPS: [&str; 7] = ["patient", "control", "healthy", "wild", "mutant", "young", "old"];

/// Runs of letters, each with the number that follows it: `rat_1` and `day2` in `rat_1_day2`.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut previous) = (vec![String::new()], ' ');
    for letter in text.chars() {
        let has_number = words[words.len() - 1].contains(char::is_numeric);
        let follows_mark = !previous.is_alphanumeric();
        let begins = if letter.is_numeric() {
            has_number && follows_mark
        } else {
            has_number || follows_mark
        };
        if letter.is_alphanumeric() && begins {
            words.push(String::new());
        }
        let last = words.len() - 1;
        words[last].push(letter);
        previous = letter;
    }
    let trimmed = words.iter().map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
    let without_kind = |word: &str| match KINDS.contains(&letters(word).as_str()) {
        true => word.trim_start_matches(|c: char| !c.is_numeric()).to_owned(),
        false => word.to_owned(),
    };
    trimmed.map(without_kind).filter(|word| !word.is_empty()).collect()
}

fn letters(word: &str) -> String {
    word.to_lowercase().chars().filter(|letter| letter.is_alphabetic()).collect()
}

fn stem_words(path: &Path) -> Vec<String> {
    words(&path.file_stem().unwrap_or_default().to_string_lossy())
}

/// For each of `paths` below `root`, its subject and the other words that tell it apart.
pub(super) fn subjects_and_conditions(paths: &[PathBuf], root: &Path) -> Vec<(String, String)> {
    let all_words = |path: &PathBuf| {
        let folders =
            path.parent().and_then(|own| own.strip_prefix(root).ok()).into_iter().flatten();
        Vec::from_iter(
            folders.flat_map(|own| words(&own.to_string_lossy())).chain(stem_words(path)),
        )
    };
    let all = Vec::from_iter(paths.iter().map(all_words));
    let is_everywhere = |word: &String| all.iter().all(|own| own.contains(word));
    let guess = |words: &Vec<String>| {
        let rank = |word: &&String| {
            let (name, is_numbered) = (letters(word), word.contains(char::is_numeric));
            match SUBJECTS.iter().position(|own| *own == name) {
                Some(rank) if is_numbered => Some(rank),
                _ if OTHERS.contains(&name.as_str()) || is_everywhere(word) => None,
                // A bare number may be a date.
                _ => Some(
                    SUBJECTS.len() + if name.is_empty() { 2 } else { usize::from(!is_numbered) },
                ),
            }
        };
        let own = words.iter().filter(|word| rank(word).is_some()).min_by_key(rank);
        let rest = words
            .iter()
            .filter(|word| Some(*word) != own && !is_everywhere(word))
            .map(|word| letters(word));
        let rest = Vec::from_iter(
            rest.filter(|word| !word.is_empty() && !OTHERS.contains(&word.as_str())),
        );
        let group = rest.iter().find(|word| GROUPS.iter().any(|own| word.starts_with(own)));
        let subject = Vec::from_iter(group.into_iter().chain(own).map(String::as_str)).join(" ");
        let condition =
            Vec::from_iter(BTreeSet::from_iter(rest.iter().map(String::as_str))).join("_");
        let or = |text: String, other: &str| if text.is_empty() { other.into() } else { text };
        (or(subject, "1"), or(condition, "all"))
    };
    all.iter().map(guess).collect()
}

/// The table with the same words in its name, or the only one in a folder of its own. Of several pairs,
/// the one whose folders agree best counts, so that no table serves two recordings.
pub(super) fn table_of<'a>(
    recording: &Path,
    tables: &[&'a PathBuf],
    recordings: &[PathBuf],
) -> Option<&'a PathBuf> {
    let plain = |path: &Path| stem_words(path).join("_").to_lowercase();
    let shared = |table: &Path, recording: &Path| {
        let folders = table.parent().into_iter().flatten();
        folders.filter(|part| recording.iter().any(|own| own == *part)).count()
    };
    let name = plain(recording);
    let mut rivals =
        Vec::from_iter(recordings.iter().filter(|own| *own != recording && plain(own) == name));
    let mut alike = Vec::from_iter(tables.iter().copied().filter(|table| plain(table) == name));
    let is_beside = |path: &Path| path.parent() == recording.parent();
    if alike.is_empty() && recordings.iter().filter(|own| is_beside(own)).count() == 1 {
        alike.extend(tables.iter().copied().filter(|table| is_beside(table)));
        rivals.clear();
    }
    let nearest = alike.iter().map(|table| shared(table, recording)).max()?;
    alike.retain(|table| shared(table, recording) == nearest);
    alike
        .pop()
        .filter(|table| alike.is_empty() && rivals.iter().all(|own| shared(table, own) < nearest))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_subject_is_found_wherever_it_stands() {
        for (paths, subjects) in [
            (["raw/sub1/eeg.vhdr", "raw/sub3/eeg.vhdr"], ["sub1", "sub3"]),
            (["exp1_sub-01.edf", "exp1_sub-02.edf"], ["sub-01", "sub-02"]),
            (["2024-03-01_rat1.npy", "2024-03-02_rat1.npy"], ["rat1", "rat1"]),
            (["day1/x7.npy", "day2/x8.npy"], ["x7", "x8"]),
            (["open_s1.csv", "closed_s1.csv"], ["s1", "s1"]),
            (["S001R05.edf", "S001R06.edf"], ["S001", "S001"]),
            (["ann_run1.edf", "bob_run1.edf"], ["ann", "bob"]),
            (["run1.edf", "run2.edf"], ["1", "1"]),
            (["patients/s1.edf", "controls/s1.edf"], ["patients s1", "controls s1"]),
        ] {
            let found = subjects_and_conditions(&paths.map(PathBuf::from), Path::new(""));
            assert_eq!([&found[0].0, &found[1].0], subjects);
        }
    }

    #[test]
    fn a_table_serves_one_recording() {
        let recordings = ["raw/sub1/eeg.vhdr", "raw/sub2/eeg.vhdr"].map(PathBuf::from);
        let table = PathBuf::from("beh/sub1/events.csv");
        let found = recordings.each_ref().map(|own| table_of(own, &[&table], &recordings));
        assert_eq!(found, [Some(&table), None]);
    }
}
