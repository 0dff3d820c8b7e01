//! Lines of TOML, in which names from the data stay text.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::notes::first_few;

const WIDTH: usize = 100;
const MOST_LISTED: usize = 130;

#[derive(Default)]
pub(super) struct Text {
    pub(super) lines: Vec<String>,
    /// Each key to fill in, and its lines.
    gaps: Vec<(String, Vec<usize>)>,
}

impl Text {
    pub(super) fn line(&mut self, line: impl Into<String>) -> &mut Self {
        self.lines.push(line.into());
        self
    }

    pub(super) fn blank(&mut self) -> &mut Self {
        self.line("")
    }

    pub(super) fn comment(&mut self, text: impl AsRef<str>) -> &mut Self {
        let mut line = String::from("#");
        for word in text.as_ref().replace(char::is_control, " ").split_whitespace() {
            if line.len() + word.len() >= WIDTH {
                self.lines.push(std::mem::replace(&mut line, "#  ".into()));
            }
            line = format!("{line} {word}");
        }
        self.line(line)
    }

    /// A key that only the user knows, as a comment with an `example` of its value.
    pub(super) fn fill_in(&mut self, key: &str, example: &str, what: &str) {
        self.line(format!("# {key} = {example}   # FILL IN: {what}"));
        let (gap, line) = (format!("`{key}`: {what}"), self.lines.len());
        match self.gaps.iter_mut().find(|own| own.0 == gap) {
            Some((_, lines)) => lines.push(line),
            None => self.gaps.push((gap, vec![line])),
        }
    }

    pub(super) fn missing(&self) -> Vec<String> {
        let named = |(gap, lines): &(String, Vec<usize>)| {
            format!("line{} {}, {gap}", if lines.len() > 1 { "s" } else { "" }, first_few(lines, 6))
        };
        self.gaps.iter().map(named).collect()
    }
}

pub(super) fn quoted(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.into(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escaped)))
}

/// Without quotation marks, if TOML allows.
pub(super) fn key(text: &str) -> String {
    let is_bare = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { text.into() } else { quoted(text) }
}

pub(super) fn array(texts: &[String]) -> String {
    format!("[{}]", Vec::from_iter(texts.iter().map(|text| quoted(text))).join(", "))
}

pub(super) fn list(items: impl IntoIterator<Item: Display>) -> String {
    first_few(&Vec::from_iter(items), MOST_LISTED)
}

pub(super) fn counts<T: Ord>(items: impl IntoIterator<Item = T>) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    items.into_iter().for_each(|item| *counts.entry(item).or_default() += 1);
    counts
}

/// "feet (45), hands (45)".
pub(super) fn counted(items: impl IntoIterator<Item: Ord + Display>) -> String {
    list(counts(items).into_iter().map(|(item, count)| format!("{item} ({count})")))
}
