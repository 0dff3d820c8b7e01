//! A long table of mostly numbers, read one row at a time.

use super::cell::{folded, present};
use super::delimited::{declared_mark, usual_mark};
use super::layout::{SAMPLE, median};
use super::number::{DecimalMark, is_number};
use super::row::Row;
use super::split::{Rows, Separator};
use crate::Warning;

/// The layout of a text, as its first rows show it.
pub(crate) struct Stream<'a> {
    text: &'a str,
    first_line: usize,
    separator: Separator,
    decimal_mark: DecimalMark,
    /// The line of the first row of data.
    start: usize,
    /// The header's cells, if there is one.
    pub(crate) names: Option<Vec<String>>,
    /// The cells of a row of units below the header, if there is one.
    pub(crate) units: Option<Vec<String>>,
    /// Whether each column holds numbers.
    pub(crate) numeric: Vec<bool>,
    pub(crate) warnings: Vec<Warning>,
}

impl<'a> Stream<'a> {
    /// `None` if the text has no rows of numbers.
    pub(crate) fn new(text: &'a str) -> Result<Option<Self>, String> {
        let (text, first_line, mark) = match declared_mark(text) {
            Some((mark, rest)) => (rest, 2, Some(mark)),
            None => (text, 1, usual_mark(head(text))),
        };
        let sample = |separator| {
            let rows = Rows::new(head(text), first_line, separator).map_while(Result::ok);
            Vec::from_iter(rows.take(SAMPLE))
        };
        let spaced = sample(Separator::Spaces);
        // Between spaces, the commas of `1,5 2,5` are decimal ones.
        let is_spaced = |row: &Row| row.cells.len() > 1 && row.cells.iter().all(|c| is_number(c));
        let separator = match mark {
            Some(',') if spaced[spaced.len() / 2..].iter().all(is_spaced) => Separator::Spaces,
            mark => mark.map_or(Separator::Spaces, Separator::Mark),
        };
        let rows = sample(separator);
        let lower = || rows[rows.len() / 2..].iter().filter(|row| !row.is_comment());
        let width = median(lower().map(|row| row.cells.len()));
        let holds_number =
            |row: &Row, column: usize| row.cells.get(column).is_some_and(|c| is_number(c));
        let is_numeric = |column: usize| {
            let filled = lower().filter_map(|row| present(row.cells.get(column)?));
            let (numbers, words): (Vec<_>, Vec<_>) = filled.partition(|cell| is_number(cell));
            numbers.len() >= words.len()
        };
        let numeric = Vec::from_iter((0..width).map(is_numeric));
        let is_data = |row: &Row| {
            let words = row.cells.iter().zip(&numeric).filter(|(cell, numeric)| {
                **numeric && present(cell).is_some_and(|cell| !is_number(cell))
            });
            !row.is_comment()
                && row.cells.len() + 1 >= width
                && (0..width).any(|column| holds_number(row, column))
                && words.count() == 0
                && !counts_columns(row)
        };
        let Some(mut first) = rows.iter().position(is_data) else { return Ok(None) };
        // First rows that are missing or have a bad cell are data too, and must not pass for the header.
        let is_missing = |row: &Row| row.cells.iter().all(|cell| present(cell).is_none());
        let is_spoiled = |row: &Row| {
            let fractions =
                row.cells.iter().filter(|cell| is_number(cell) && cell.parse::<u16>().is_err());
            !row.is_comment() && row.cells.len() == width && fractions.count() > 0
        };
        while first > 0
            && (is_missing(&rows[first - 1]) || first > 1 && is_spoiled(&rows[first - 1]))
        {
            first -= 1;
        }
        let (start, mut above) = (rows[first].line, rows[..first].to_vec());
        above.retain(|row| !row.is_rule());
        let units = above.pop_if(|row| first > 1 && row.cells.iter().all(|cell| is_unit(cell)));
        let header = match above.pop() {
            None => None,
            Some(row) => {
                let (is_comment, line) = (row.is_comment(), row.line);
                let header = header_of(row, width);
                if header.is_none() && !is_comment {
                    return Err(format!(
                        "row {line} does not name the {width} columns of row {start}; give each column \
                         one name, and put quotation marks around a cell that holds the separator"
                    ));
                }
                header
            }
        };
        // The sample lacks rows of empty cells, which may follow the header.
        let start = units.as_ref().or(header.as_ref()).map_or(start, |row| row.line + 1);
        let cells = rows[first..].iter().flat_map(|row| &row.cells).map(String::as_str);
        let decimal_mark = DecimalMark::detect(cells.clone(), separator);
        // Samples are never grouped in thousands, so `1.234` and `1,234` both have decimals.
        let has = |mark| cells.clone().any(|cell| cell.contains(mark) && is_number(cell));
        let decimal_mark = match (has('.'), has(',')) {
            (true, true) => decimal_mark,
            (_, true) => DecimalMark::Comma,
            _ => DecimalMark::Point,
        };
        let titles = header.as_ref().filter(|_| !above.is_empty());
        let titles =
            titles.map(|row| Warning::SkippedTitle { rows: above.len(), header: row.line });
        Ok(Some(Self {
            text,
            first_line,
            separator,
            decimal_mark,
            start,
            names: header.map(|row| row.cells),
            units: units.map(|row| row.cells),
            numeric,
            warnings: titles.into_iter().collect(),
        }))
    }

    /// Gives `take` the line and the cells of each row of data.
    pub(crate) fn for_each(
        &self,
        mut take: impl FnMut(usize, &[String]) -> Result<(), String>,
    ) -> Result<(), String> {
        let width = self.numeric.len();
        // A separator at the end of each row makes a last column without a name.
        let named = self.names.iter().flatten().take(width).collect::<Vec<_>>();
        let needed = named.iter().rposition(|name| !name.is_empty()).map_or(width, |last| last + 1);
        for row in Rows::new(self.text, self.first_line, self.separator).with_gaps() {
            let mut row = row?;
            if row.line < self.start || row.is_comment() || row.filled() > 0 && row.is_rule() {
                continue;
            }
            if row.width() > width || row.cells.len() < needed && row.filled() > 0 {
                return Err(format!(
                    "row {} has {} cells, but others have {width}; if the file was cut off there, \
                     remove that row",
                    row.line,
                    row.cells.len()
                ));
            }
            row.cells.resize(width, String::new());
            take(row.line, &row.cells)?;
        }
        Ok(())
    }

    /// NaN for a missing value, or what the cell must be instead.
    pub(crate) fn number(&self, cell: &str) -> Result<f64, &'static str> {
        if self.decimal_mark == DecimalMark::Point
            && let Ok(number) = cell.parse()
        {
            return Ok(number);
        }
        present(cell).map_or(Ok(f64::NAN), |cell| self.decimal_mark.parse(cell))
    }

    /// A marker's text, with `1` for `1.0`.
    pub(crate) fn label(&self, cell: &str) -> Option<String> {
        present(cell).map(|cell| self.decimal_mark.label(cell))
    }
}

/// Enough lines to tell the layout.
fn head(text: &str) -> &str {
    text.match_indices('\n').nth(2 * SAMPLE).map_or(text, |(end, _)| &text[..end])
}

/// pandas calls the columns of a bare array 0, 1, 2 and so on.
fn counts_columns(row: &Row) -> bool {
    let named = || row.cells.iter().skip_while(|cell| cell.is_empty());
    row.line == 1 && named().count() > 1 && named().zip(0_usize..).all(|(c, n)| *c == n.to_string())
}

fn is_unit(cell: &str) -> bool {
    let unit = folded(cell.trim_matches(['(', ')', '[', ']']));
    ["", "-", "s", "sec", "ms", "v", "mv", "uv", "\u{b5}v", "\u{3bc}v", "a.u."]
        .contains(&unit.as_str())
}

/// The row as the names of `width` columns, if it can be that.
fn header_of(mut row: Row, width: usize) -> Option<Row> {
    // NumPy writes its header as a comment.
    if row.is_comment() {
        let name = row.cells[0].split_once(' ').map(|(_, name)| name.trim().to_owned());
        match name {
            Some(name) => row.cells[0] = name,
            None => drop(row.cells.remove(0)),
        }
    }
    // R names no column for its row numbers.
    if row.quoted && row.cells.len() + 1 == width {
        row.cells.insert(0, String::new());
    }
    let fits = row.width() <= width && row.cells.len() + 1 >= width && 2 * row.filled() >= width;
    fits.then(|| {
        row.cells.resize(width, String::new());
        row
    })
}
