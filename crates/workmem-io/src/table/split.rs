//! Splits text into cells. The csv crate knows neither runs of spaces nor a quote after a space.

use super::cell::{is_blank, tidy};
use super::row::Row;

/// What stands between two cells.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Mark(char),
    /// Any run of spaces or tabs.
    Spaces,
    /// Tabs or at least two spaces, so that a cell of aligned text may hold single ones.
    Gaps,
}

impl Separator {
    fn starts(self, text: &str) -> bool {
        match self {
            Self::Mark(mark) => text.starts_with(mark),
            Self::Spaces => text.starts_with([' ', '\t']),
            Self::Gaps => ["  ", "\t", " \t"].iter().any(|gap| text.starts_with(gap)),
        }
    }
}

/// The rows that are not blank.
pub(super) struct Rows<'a> {
    rest: &'a str,
    line: usize,
    separator: Separator,
    keeps_gaps: bool,
}

impl<'a> Rows<'a> {
    pub(super) fn new(text: &'a str, first_line: usize, separator: Separator) -> Self {
        Self { rest: text, line: first_line, separator, keeps_gaps: false }
    }

    /// Also gives the rows whose cells are all empty, like `,,`, which is how pandas writes NaN.
    pub(super) fn with_gaps(self) -> Self {
        Self { keeps_gaps: true, ..self }
    }

    fn row(&mut self) -> Result<Row, String> {
        self.skip_padding();
        let mut row = Row { line: self.line, quoted: self.rest.starts_with('"'), cells: vec![] };
        loop {
            row.cells.push(self.cell()?);
            let separator = self.separator;
            match separator {
                Separator::Mark(mark) if self.take(mark) => self.skip_padding(),
                _ => {
                    self.skip_padding();
                    if self.take('\n') || self.rest.is_empty() {
                        self.line += 1;
                        return Ok(row);
                    }
                }
            }
        }
    }

    fn cell(&mut self) -> Result<String, String> {
        let quoted = if self.take('"') { self.quoted()? } else { String::new() };
        let ends = |&(at, c): &(usize, char)| c == '\n' || self.separator.starts(&self.rest[at..]);
        let end = self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at);
        let (bare, rest) = self.rest.split_at(end);
        self.rest = rest;
        Ok(tidy(&(quoted + bare)))
    }

    fn quoted(&mut self) -> Result<String, String> {
        let mut text = String::new();
        loop {
            let (part, rest) = self.rest.split_once('"').ok_or_else(|| runaway_quote(self.line))?;
            text += part;
            self.rest = rest;
            if !self.take('"') {
                self.line += text.matches('\n').count();
                return Ok(text);
            }
            text.push('"');
        }
    }

    fn take(&mut self, wanted: char) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    fn skip_padding(&mut self) {
        let pads = |c| is_blank(c) && c != '\n' && self.separator != Separator::Mark(c);
        self.rest = self.rest.trim_start_matches(pads);
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row, String>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.row() {
                Ok(row)
                    if row.filled() == 0
                        && !(self.keeps_gaps && (row.cells.len() > 1 || row.quoted)) => {}
                Ok(mut row) => {
                    row.cells.shrink_to_fit();
                    return Some(Ok(row));
                }
                Err(fault) => {
                    self.rest = "";
                    return Some(Err(fault));
                }
            }
        }
        None
    }
}

pub(super) fn runaway_quote(row: usize) -> String {
    format!("a quotation mark in row {row} takes in the rows below it; close or remove it")
}
