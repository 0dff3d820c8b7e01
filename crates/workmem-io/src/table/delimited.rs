//! Finds out what separates the cells of a text.

use super::layout::{Grid, SAMPLE, median};
use super::number::is_number;
use super::options::TableOptions;
use super::row::Row;
use super::split::{Rows, Separator, runaway_quote};
use super::{MAX_CELLS, MAX_ROWS, Warning, too_large};
use crate::text::{Decoded, decode};

/// From the least to the most likely to be a separator where it occurs in every row.
const MARKS: [char; 4] = ['|', ',', ';', '\t'];

pub(super) fn read(bytes: &[u8], options: &TableOptions) -> Result<(Grid, Separator), String> {
    let Decoded { text, legacy_line } = decode(bytes)?;
    let split = |options: &TableOptions| match declared_mark(&text) {
        Some((mark, rest)) => parse(rest, 2, Separator::Mark(mark), options),
        None => detect(&text, options),
    };
    // Uneven rows speak against a separator, so they are forgiven only if none fits.
    let strict = TableOptions { skips_broken_rows: false, ..options.clone() };
    let (mut grid, separator) = match split(&strict) {
        Err(fault) if options.skips_broken_rows => split(options).map_err(|_| fault)?,
        found => found?,
    };
    grid.warnings.extend(legacy_line.map(|row| Warning::GuessedCodePage { row }));
    Ok((grid, separator))
}

/// The mark in Excel's `sep=;` line, and the text below that line.
pub(super) fn declared_mark(text: &str) -> Option<(char, &str)> {
    let (first, rest) = text.split_once('\n')?;
    let (key, value) = first.trim_matches('"').split_once('=')?;
    let mark = value.chars().next().filter(|_| key.eq_ignore_ascii_case("sep"))?;
    Some((mark, rest))
}

fn best_fit(text: &str) -> Option<Fit> {
    let fits = MARKS.map(|mark| Fit::of(text, mark));
    fits.into_iter().filter(|fit| fit.even_rows > 0).max_by_key(|fit| fit.even_rows)
}

/// The mark that splits most of the first rows, if there is one.
pub(super) fn usual_mark(text: &str) -> Option<char> {
    best_fit(text).filter(|fit| fit.in_most_rows).map(|fit| fit.mark)
}

fn detect(text: &str, options: &TableOptions) -> Result<(Grid, Separator), String> {
    check_size(text, |c| MARKS.contains(&c))?;
    let Some(Fit { mark, in_most_rows, .. }) = best_fit(text) else { return spaced(text, options) };
    let fault = match parse(text, 1, Separator::Mark(mark), options) {
        Ok(found) if in_most_rows || found.0.names.len() > 1 => return Ok(found),
        Err(fault) if in_most_rows => fault,
        _ => return spaced(text, options),
    };
    // The marks may have been decimal commas, or tabs that align.
    let explains_marks = |(grid, _): &(Grid, Separator)| {
        let mut cells = grid.names.iter().chain(grid.rows.iter().flat_map(|row| &row.cells));
        cells.all(|cell| !cell.contains(mark) || is_number(cell))
    };
    spaced(text, options).ok().filter(explains_marks).ok_or(fault)
}

/// Splits at every space, unless splitting at wider gaps alone explains more rows.
fn spaced(text: &str, options: &TableOptions) -> Result<(Grid, Separator), String> {
    let rows_by_gaps = parse(text, 1, Separator::Gaps, options).map_or(0, |(grid, _)| match &grid
        .names[..]
    {
        // Unsplit rows would pass for one column.
        [name] if name.contains(' ') || grid.rows.iter().all(|row| row.cells[0].contains(' ')) => 0,
        _ => grid.rows.len(),
    });
    let by_spaces = parse(text, 1, Separator::Spaces, options);
    if by_spaces.as_ref().map_or(0, |(grid, _)| grid.rows.len()) >= rows_by_gaps {
        return by_spaces;
    }
    // Parsing again keeps one table in memory at a time.
    drop(by_spaces);
    parse(text, 1, Separator::Gaps, options)
}

/// How well a mark splits the first rows.
struct Fit {
    mark: char,
    /// The rows that it splits into the usual number of cells.
    even_rows: usize,
    in_most_rows: bool,
}

impl Fit {
    fn of(text: &str, mark: char) -> Self {
        let rows = Rows::new(text, 1, Separator::Mark(mark)).flatten();
        let rows = rows.filter(|row| !row.is_comment()).take(SAMPLE);
        let widths: Vec<usize> = rows.map(|row| row.cells.len()).collect();
        let split = || widths.iter().copied().filter(|&width| width > 1);
        let usual = median(split());
        let even_rows = split().filter(|&width| width == usual).count();
        Self { mark, even_rows, in_most_rows: 2 * split().count() >= widths.len() }
    }
}

fn parse(
    text: &str,
    first_line: usize,
    separator: Separator,
    options: &TableOptions,
) -> Result<(Grid, Separator), String> {
    let separates = |c: char| match separator {
        Separator::Mark(mark) => c == mark,
        _ => c == ' ' || c == '\t',
    };
    check_size(text, separates)?;
    let rows = Rows::new(text, first_line, separator).collect::<Result<_, _>>()?;
    let grid = Grid::new(rows, separator, options)?;
    let is_row = |line: &str| line.matches(separates).count() + 1 >= grid.names.len();
    let holds_a_row = |row: &&Row| row.cells.iter().any(|cell| cell.lines().skip(1).any(is_row));
    match grid.rows.iter().find(holds_a_row) {
        Some(row) if matches!(separator, Separator::Mark(_)) => Err(runaway_quote(row.line)),
        _ => Ok((grid, separator)),
    }
}

fn check_size(text: &str, separates: impl Fn(char) -> bool) -> Result<(), String> {
    let rows = text.matches('\n').count();
    let is_padding = |pair: &(char, char)| *pair == (' ', ' ');
    let pairs = text.chars().zip(text.chars().skip(1));
    let cells = rows + pairs.filter(|pair| separates(pair.0) && !is_padding(pair)).count();
    if rows > MAX_ROWS || cells > MAX_CELLS { Err(too_large()) } else { Ok(()) }
}
