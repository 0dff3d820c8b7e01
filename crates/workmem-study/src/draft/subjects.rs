//! What the paths of recordings say about their subjects.
//!
//! One person taken for several gives a false result across subjects. So the coarser reading and the
//! earlier word win, and where the names allow two readings the user is asked.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::names::{letters, words};

/// What comes before a subject's number, the surest first.
const SUBJECTS: [&str; 11] = [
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
];
/// So do these, though `s` may also count sessions.
const INITIALS: [&str; 3] = ["s", "p", "m"];
/// These number something else.
const OTHERS: [&str; 13] = [
    "run",
    "r",
    "ses",
    "sess",
    "session",
    "day",
    "d",
    "block",
    "exp",
    "experiment",
    "cohort",
    "visit",
    "week",
];
/// Folders of these names hold different subjects, even if those have the same numbers.
const GROUPS: [&str; 12] = [
    "patient", "control", "healthy", "wild", "wildtype", "mutant", "young", "old", "ctrl", "hc",
    "wt", "ko",
];
/// These name nobody.
const CONDITIONS: [&str; 16] = [
    "open", "closed", "eyes", "rest", "task", "baseline", "pre", "post", "drug", "saline",
    "vehicle", "placebo", "sham", "left", "right", "sleep",
];
/// Fewer names with a number each may as well be groups or conditions, whose subjects are numbered.
const FEWEST_NAMES: usize = 3;

pub(super) struct Guess {
    pub(super) subject: String,
    /// The other words that tell the recording apart.
    pub(super) condition: String,
    /// Whether the names allow another subject just as well.
    pub(super) is_doubtful: bool,
}

/// The words of all paths.
struct Paths(Vec<Vec<String>>);

/// For each of `paths` below `root`.
pub(super) fn guesses(paths: &[PathBuf], root: &Path) -> Vec<Guess> {
    let all_words = |path: &PathBuf| {
        let below = path.strip_prefix(root).unwrap_or(path).with_extension("");
        Vec::from_iter(below.iter().flat_map(|own| words(&without_dates(&own.to_string_lossy()))))
    };
    let all = Paths(paths.iter().map(all_words).collect());
    let chosen = Vec::from_iter(all.0.iter().map(|own| all.choose(own)));
    let taken =
        Vec::from_iter(all.0.iter().zip(&chosen).filter_map(|(own, (at, _))| Some(&own[(*at)?])));
    let guess = |(words, &(at, is_doubtful)): (&Vec<String>, &(Option<usize>, bool))| {
        let rest =
            (0..words.len()).filter(|&own| Some(own) != at && !all.is_everywhere(words, own));
        let rest = rest.map(|own| letters(&words[own]));
        let rest =
            Vec::from_iter(rest.filter(|own| !own.is_empty() && !OTHERS.contains(&own.as_str())));
        let group = rest.iter().find(|own| is_group(own));
        let (own, is_unclear) = at.map_or((None, group.is_some()), |at| {
            let (name, is_unclear) = subject_in(&words[at], &taken);
            (Some(name), is_unclear)
        });
        let subject = Vec::from_iter(group.map(String::as_str).into_iter().chain(own)).join(" ");
        let condition =
            Vec::from_iter(BTreeSet::from_iter(rest.iter().map(String::as_str))).join("_");
        let or = |text: String, other: &str| if text.is_empty() { other.into() } else { text };
        Guess {
            subject: or(subject, "1"),
            condition: or(condition, "all"),
            is_doubtful: is_doubtful || is_unclear,
        }
    };
    let mut guesses = Vec::from_iter(all.0.iter().zip(&chosen).map(guess));
    // File names differ in letter case by accident, and subjects must not.
    let mut spellings = BTreeMap::new();
    for Guess { subject, .. } in &mut guesses {
        subject
            .clone_from(spellings.entry(subject.to_lowercase()).or_insert_with(|| subject.clone()));
    }
    guesses
}

impl Paths {
    fn is_everywhere(&self, words: &[String], at: usize) -> bool {
        match letters(&words[at]).is_empty() {
            true => self.0.iter().all(|own| own.get(at) == words.get(at)),
            false => self.0.iter().all(|own| own.contains(&words[at])),
        }
    }

    /// The paths that are built like `words`.
    fn like(&self, words: &[String]) -> impl Iterator<Item = &Vec<String>> {
        let count = words.len();
        self.0.iter().filter(move |own| own.len() == count)
    }

    /// The place of the word that holds the subject, and whether another would do as well.
    fn choose(&self, words: &[String]) -> (Option<usize>, bool) {
        let counts = |at: usize, name: &str| is_numbered(&words[at]) && letters(&words[at]) == name;
        let places = || 0..words.len();
        if let Some(at) = SUBJECTS.iter().find_map(|name| places().find(|&at| counts(at, name))) {
            return (Some(at), false);
        }
        // What stands where another path has a condition is one too.
        let is_condition = |at: usize| {
            let is_known = |word: &String| {
                CONDITIONS.contains(&word.to_lowercase().as_str()) || is_group(&word.to_lowercase())
            };
            !is_numbered(&words[at]) && self.like(words).any(|own| is_known(&own[at]))
        };
        let free = Vec::from_iter(places().filter(|&at| {
            !OTHERS.contains(&letters(&words[at]).as_str())
                && !self.is_everywhere(words, at)
                && !is_condition(at)
        }));
        if let Some(at) = places().find(|&at| INITIALS.iter().any(|name| counts(at, name))) {
            return match free.first().filter(|&&first| first < at && counts(at, "s")) {
                Some(&first) => (Some(first), !is_code(&words[first])),
                None => (Some(at), false),
            };
        }
        let named =
            Vec::from_iter(free.iter().copied().filter(|&at| !letters(&words[at]).is_empty()));
        match named[..] {
            [first, second, ..] if !is_numbered(&words[first]) => {
                // A word that occurs under one name only may be a subject within a group.
                let is_nested = self.0.iter().all(|own| {
                    own.len() == words.len()
                        && (own[second] != words[second] || own[first] == words[first])
                });
                (
                    Some(if is_nested { second } else { first }),
                    is_nested || is_numbered(&words[second]),
                )
            }
            _ => (named.first().or(free.first()).copied(), false),
        }
    }
}

/// The part of `word` that is the subject, given the words `taken` from all paths, and whether that is unclear.
fn subject_in<'a>(word: &'a str, taken: &[&String]) -> (&'a str, bool) {
    let name = letters(word);
    let is_known = SUBJECTS.contains(&&*name) || INITIALS.contains(&&*name) || is_group(&name);
    let names = BTreeSet::from_iter(taken.iter().map(|own| letters(own))).len();
    let distinct = BTreeSet::from_iter(taken.iter().map(|own| own.to_lowercase())).len();
    if is_known || !is_numbered(word) || names == distinct {
        return (word, false);
    }
    let recurs = distinct < taken.len();
    match (names, name.chars().count()) {
        (1, _) => (word, !recurs && !is_code(word)),
        (_, 0..=2) => (word, !recurs),
        _ => (word.trim_end_matches(|c: char| !c.is_alphabetic()), names < FEWEST_NAMES),
    }
}

fn is_numbered(word: &str) -> bool {
    word.contains(char::is_numeric)
}

/// Such as `A01`.
fn is_code(word: &str) -> bool {
    is_numbered(word)
        && word.chars().all(char::is_alphanumeric)
        && (1..=2).contains(&letters(word).chars().count())
}

fn is_group(name: &str) -> bool {
    GROUPS.contains(&name) || name.strip_suffix('s').is_some_and(|own| GROUPS.contains(&own))
}

/// A date, and the time that may follow it, names a session.
fn without_dates(text: &str) -> String {
    const DATES: [&str; 3] = ["0000-00-00", "00-00-0000", "00000000"];
    const TIMES: [&str; 5] = ["-00-00-00", "T00-00-00", "-000000", "T000000", ""];
    let shape = String::from_iter(text.bytes().map(|byte| match byte {
        b'0'..=b'9' => '0',
        b'-' | b'_' | b'.' | b' ' | b':' => '-',
        b'T' => 'T',
        _ => 'x',
    }));
    let length_at = |at: usize| {
        let forms =
            DATES.iter().flat_map(|date| TIMES.iter().map(move |time| format!("{date}{time}")));
        let mut fitting = forms.filter(|form| {
            let year = at + form.find("0000").unwrap_or(0);
            shape[at..].strip_prefix(form.as_str()).is_some_and(|rest| !rest.starts_with('0'))
                && ["19", "20"].contains(&&text[year..year + 2])
        });
        fitting.next().filter(|_| !shape[..at].ends_with('0')).map(|form| form.len())
    };
    // From the end, so that `rat_12_03_2024-03-01` keeps its numbers. The word left in its place names nobody.
    match (0..text.len()).rev().find_map(|at| Some((at, length_at(at)?))) {
        Some((at, length)) => {
            without_dates(&format!("{}_day0_{}", &text[..at], &text[at + length..]))
        }
        None => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With a question mark after each doubtful one.
    fn subjects(paths: &str) -> String {
        let paths = Vec::from_iter(paths.split(' ').map(|own| PathBuf::from(format!("{own}.edf"))));
        let shown = |own: Guess| own.subject + if own.is_doubtful { "?" } else { "" };
        Vec::from_iter(guesses(&paths, Path::new("")).into_iter().map(shown)).join(",")
    }

    #[test]
    fn the_subject_is_found_wherever_it_stands() {
        for (paths, expected) in [
            ("raw/sub1/eeg raw/sub3/eeg", "sub1,sub3"),
            ("exp1_sub-01 exp1_sub-02", "sub-01,sub-02"),
            ("2024-03-01_rat1 2024-03-02_rat1", "rat1,rat1"),
            ("day1/x7 day2/x8", "x7,x8"),
            ("open_s1 closed_s1", "s1,s1"),
            ("rest_s1 nback_s1", "s1,s1"),
            ("S001R05 S001R06", "S001,S001"),
            ("ann_run1 bob_run1", "ann,bob"),
            ("run1 run2", "1,1"),
            ("patients/s1 controls/s1", "patients s1,controls s1"),
            ("A01E A01T A02E A02T", "A01,A01,A02,A02"),
            ("1_1 1_2 2_1", "1,1,2"),
            ("wt1 wt2 ko1 ko2", "wt1,wt2,ko1,ko2"),
            ("ann/nback ann/span bob/nback bob/span", "ann,ann,bob,bob"),
        ] {
            assert_eq!(subjects(paths), expected);
        }
    }

    #[test]
    fn sessions_are_not_taken_for_subjects() {
        for (paths, expected) in [
            ("ann_1 Ann_2 bob_1 bob_2 eve_1", "ann,ann,bob,bob,eve"),
            (
                "patients/ann_1 patients/ann_2 controls/bob_1 controls/bob_2 controls/eve_1",
                "patients ann,patients ann,controls bob,controls bob,controls eve",
            ),
            ("P1_S1 P1_S2 P2_S1", "P1,P1,P2"),
            ("2024-03-01 2024-03-02 2024-03-03_10-15-00", "1,1,1"),
            ("zoë_20240301 zoë_20240302 bob_01.03.2024", "zoë,zoë,bob"),
            ("ann_s1 ann_s2 bob_s1 bob_s2", "ann?,ann?,bob?,bob?"),
            ("ann_1 ann_2 bob_1 bob_2", "ann?,ann?,bob?,bob?"),
            ("motor_1 motor_2", "motor_1?,motor_2?"),
            ("adhd/ann adhd/eve typical/bob", "ann?,eve?,bob?"),
            ("patients/run1 controls/run1", "patients?,controls?"),
        ] {
            assert_eq!(subjects(paths), expected);
        }
    }
}
