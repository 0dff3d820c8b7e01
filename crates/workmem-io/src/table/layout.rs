//! Finds the header among the rows of a text or a sheet, and lines the others up below it.

use std::collections::HashSet;

use super::Warning;
use super::cell::{folded, present};
use super::number::is_number;
use super::options::TableOptions;
use super::row::Row;
use super::split::Separator;

/// How many rows are looked at to tell the layout.
pub(super) const SAMPLE: usize = 200;

/// The line of a header that is not in the file.
const GIVEN: usize = 0;

/// Named columns and their rows. A row may end before a column that has no name.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Grid {
    pub(super) names: Vec<String>,
    pub(super) rows: Vec<Row>,
    pub(super) warnings: Vec<Warning>,
}

impl Grid {
    /// Arranges rows, of which none is blank.
    pub(super) fn new(
        mut rows: Vec<Row>,
        separator: Separator,
        options: &TableOptions,
    ) -> Result<Self, String> {
        let mut warnings = Vec::new();
        let mut header = if options.header.is_empty() {
            let titles = header_index(&rows[..rows.len().min(SAMPLE)]);
            let header = rows.drain(..(titles + 1).min(rows.len())).next_back().ok_or(EMPTY)?;
            if titles > 0 {
                warnings.push(Warning::SkippedTitle { rows: titles, header: header.line });
            }
            header
        } else {
            Row { line: GIVEN, quoted: false, cells: options.header.clone() }
        };
        uncomment(&mut header, separator);
        if rows.first().is_some_and(Row::is_rule) {
            rows.remove(0);
        }
        let first_line = rows.iter().find(|row| !row.is_comment()).map_or(0, |row| row.line);
        let is_remark = |row: &mut Row| {
            row.is_comment()
                && (row.cells.len() != header.cells.len()
                    || (header.line == GIVEN && row.line < first_line)
                    || (row.filled() == 1 && header.filled() > 1))
        };
        let remarks: Vec<usize> = rows.extract_if(.., is_remark).map(|row| row.line).collect();
        if let Some(&first) = remarks.first() {
            warnings.push(Warning::SkippedComments { rows: remarks.len(), first });
        }
        if ends_in_total(&rows) {
            warnings.extend(rows.pop().map(|row| Warning::SkippedTotal { row: row.line }));
        }
        if options.header.is_empty() && has_row_names(&header, &rows, separator) {
            rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
            warnings.push(Warning::DroppedRowNames);
        }
        if options.skips_broken_rows {
            warnings.extend(skip_broken(&header, &mut rows));
        }
        check(&header, &rows)?;
        Ok(Self { names: header.cells, rows, warnings }.without_empty_columns())
    }

    fn without_empty_columns(mut self) -> Self {
        let mut used: Vec<bool> = self.names.iter().map(|name| !name.is_empty()).collect();
        for row in &self.rows {
            used.iter_mut().zip(&row.cells).for_each(|(used, cell)| *used |= !cell.is_empty());
        }
        for cells in self.rows.iter_mut().map(|row| &mut row.cells).chain([&mut self.names]) {
            let mut used = used.iter();
            cells.retain(|_| used.next() == Some(&true));
        }
        self
    }
}

pub(super) const EMPTY: &str = "the table is empty";

/// Whether a row holds a number or the mark of a missing one, as headers seldom do.
fn has_values(row: &Row) -> bool {
    row.cells.iter().any(|c| !c.is_empty() && (is_number(c) || present(c).is_none()))
}

/// Columns are asked for by name, so a wrong choice here ends in an error, not in wrong numbers.
fn header_index(rows: &[Row]) -> usize {
    if let Some(index) = below_eprime_preamble(rows) {
        return index;
    }
    let body = || rows.iter().filter(|row| !row.is_comment());
    // Titles may outnumber the rows of a short table, so the lower half sets the standard.
    let lower = || body().skip(body().count() / 2);
    let (filled, cells) =
        (median(lower().map(Row::filled)), median(lower().map(|r| r.cells.len())));
    let fits = |row: &Row| {
        !row.is_comment() && !row.is_rule() && row.filled() >= filled && row.width() <= cells
    };
    let Some(first) = rows.iter().position(fits) else { return 0 };
    let start = &rows[first];
    let is_better = |&index: &usize| {
        let (row, next) = (&rows[index], &rows[index + 1]);
        let after_gap =
            index == first + 1 && row.line > start.line + 1 && next.line == row.line + 1;
        let outdoes = has_values(start) || after_gap || row.filled() > start.filled() + 1;
        fits(row)
            && !has_values(row)
            && has_values(next)
            && row.filled() >= start.filled()
            && outdoes
    };
    let above = rows[..first].iter().rposition(|row| !row.is_rule());
    let above = above.filter(|&index| has_values(start) && !has_values(&rows[index]));
    // A header may lack a name or be a comment, but one that names half the columns is a title.
    let near_fit = above.filter(|&index| 2 * rows[index].filled() > filled);
    let below = (first + 1..rows.len() - 1).take(20).find(is_better);
    let all_numbers = start.cells.iter().all(|cell| cell.is_empty() || is_number(cell));
    let last_resort = above.filter(|&index| all_numbers || rows[index].cells.len() < cells);
    near_fit.or(below).or(last_resort).unwrap_or(first)
}

/// E-Prime's export starts with rows of each column's type and kind, and then some of numbers.
fn below_eprime_preamble(rows: &[Row]) -> Option<usize> {
    let in_capitals = |row: &Row, words: &[&str]| {
        row.cells.iter().all(|cell| !cell.contains(char::is_lowercase))
            && row.cells.iter().any(|cell| words.contains(&cell.as_str()))
    };
    let types = rows.windows(2).take(3).position(|pair| {
        in_capitals(&pair[0], &["STRING", "INTEGER"])
            && in_capitals(&pair[1], &["EXPNAME", "VARIABLE"])
    })?;
    (types + 2..rows.len()).find(|&index| !has_values(&rows[index]))
}

/// NumPy writes its header as a comment.
fn uncomment(header: &mut Row, separator: Separator) {
    match header.cells[0].split_once(' ') {
        Some(("#", name)) if !header.quoted => header.cells[0] = name.trim().into(),
        None if header.is_comment() && !matches!(separator, Separator::Mark(_)) => {
            header.cells.remove(0);
        }
        _ => {}
    }
}

/// Whether the last row starts with a word like "Total" that is unlikely to be a trial's label.
fn ends_in_total(rows: &[Row]) -> bool {
    const WORDS: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];
    let [body @ .., before, last] = rows else { return false };
    let Some(column) = last.cells.iter().position(|cell| !cell.is_empty()) else { return false };
    let word = folded(&last.cells[column]);
    let mut above = body.iter().chain([before]).filter_map(|row| row.cells.get(column));
    let usual = median(body.iter().chain([before]).map(Row::filled));
    let sums_up = |column: usize| {
        let number = |row: &Row| row.cells.get(column)?.replace(',', ".").parse::<f64>().ok();
        let sum: f64 = body.iter().chain([before]).filter_map(number).sum();
        !body.is_empty() && number(last).is_some_and(|total| (sum / total - 1.0).abs() < 1e-3)
    };
    WORDS.contains(&word.trim_end_matches(':'))
        && (last.filled() < usual
            || above.clone().all(|cell| is_number(cell))
            || (0..last.cells.len()).any(sums_up))
        && above.all(|cell| folded(cell) != word)
}

/// R's `write.table` starts each row with a unique name, for which the header has no cell.
fn has_row_names(header: &Row, rows: &[Row], separator: Separator) -> bool {
    let width = header.cells.len();
    let mut seen = HashSet::new();
    let is_named =
        rows.iter().all(|row| row.cells.len() == width + 1 && seen.insert(&row.cells[0]));
    let quoted = header.quoted && rows.iter().all(|row| row.quoted);
    let counted =
        rows.iter().zip(1_usize..).all(|(row, number)| row.cells[0].parse() == Ok(number));
    // Between commas, the extra cell may be the fraction of a number.
    let is_from_r =
        if separator == Separator::Mark(',') { quoted && width > 1 } else { quoted || counted };
    is_named && is_from_r && rows.iter().any(|row| row.width() > width)
}

fn is_uneven(row: &Row, header: &Row) -> bool {
    row.cells.len() < header.width() || row.width() > header.cells.len()
}

fn repeats(row: &Row, header: &Row) -> bool {
    header.width() > 1 && row.cells == header.cells
}

/// Many broken rows are a fault of the whole table, which `check` then names.
fn skip_broken(header: &Row, rows: &mut Vec<Row>) -> Option<Warning> {
    let is_broken = |row: &Row| is_uneven(row, header) || repeats(row, header);
    let broken: Vec<_> = rows.iter().filter(|row| is_broken(row)).map(|row| row.line).collect();
    (!broken.is_empty() && 10 * broken.len() <= rows.len()).then(|| {
        rows.retain(|row| !is_broken(row));
        Warning::SkippedBrokenRows { rows: broken }
    })
}

fn check(header: &Row, rows: &[Row]) -> Result<(), String> {
    let (width, line) = (header.width(), header.line);
    if header.cells.iter().all(|cell| cell.is_empty() || is_number(cell)) {
        return Err(format!("row {line} names no columns; add a header above the data"));
    }
    if rows.is_empty() {
        return Err("the table has a header but no rows".into());
    }
    let place = if line == GIVEN { "that was given".into() } else { format!("in row {line}") };
    for row in rows {
        if is_uneven(row, header) {
            return Err(format!(
                "row {} has {} cells, but the header {place} has {width}; give each row one \
                 cell per column, write n/a for a missing value, and put quotation marks around a \
                 cell that holds the separator",
                row.line,
                row.cells.len(),
            ));
        }
        if repeats(row, header) {
            return Err(format!("row {} repeats the header {place}; remove it", row.line));
        }
    }
    Ok(())
}

/// The upper median, or 0 of nothing.
pub(super) fn median(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values.get(values.len() / 2).copied().unwrap_or(0)
}
