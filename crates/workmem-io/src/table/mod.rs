//! Tables with one row per trial.

mod number;
mod parse;
mod write;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::number::DecimalMark;
use self::parse::Row;
pub use self::write::{Cell, write_csv};
use crate::{Error, Result, read_text};

/// How people and programs mark a missing value, in lower case.
const MISSING: [&str; 7] = ["", "na", "n/a", "#n/a", "<na>", "nan", "null"];

/// A table of delimited text, whose first row names the columns.
///
/// ```
/// # use workmem_io::{Table, write_text};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trials.csv");
/// write_text(&path, "Choice; Delay\nLeft; 2,5\nleft; NA\n")?;
/// let table = Table::read(&path)?;
/// assert_eq!(table.numbers("delay")?, [Some(2.5), None]);
/// assert_eq!(table.labels("choice")?, [Some("left".into()), Some("left".into())]);
/// assert_eq!(table.names("choice")?, [Some("Left".into()), Some("Left".into())]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Commas, semicolons or tabs separate the cells. Blank rows, spaces around a cell and the letter
/// case of column names are ignored. A cell that is empty, `NA`, `n/a`, `#N/A`, `<NA>`, `NaN` or
/// `null` is missing, and reads as `None`.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    path: PathBuf,
    column_names: Vec<String>,
    rows: Vec<Row>,
    decimal_mark: DecimalMark,
}

impl Table {
    /// Reads a file in one of the encodings of [`read_text`].
    ///
    /// # Errors
    /// If it has no rows below the header, or a row has more or fewer cells than the header.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = read_text(path)?;
        let delimiter = parse::delimiter(&text);
        let (column_names, rows) = parse::header_and_rows(&text, delimiter)
            .map_err(|fault| Error::content(path, fault))?;
        let cells = rows.iter().flat_map(|row| &row.cells).map(String::as_str);
        let decimal_mark = DecimalMark::detect(cells, delimiter);
        Ok(Self { path: path.into(), column_names, rows, decimal_mark })
    }

    /// The names in the header.
    pub fn column_names(&self) -> &[String] {
        &self.column_names
    }

    /// For each row of data, its line in the file, counted from 1 as an editor does.
    pub fn lines(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.line).collect()
    }

    /// A column of finite numbers, written with decimal points or, throughout the table, commas.
    ///
    /// # Errors
    /// If the column is absent or repeated, or a cell is neither a number nor missing.
    pub fn numbers(&self, column: &str) -> Result<Vec<Option<f64>>> {
        let index = self.index_of(column)?;
        let number = |row: &Row, text: &str| {
            self.decimal_mark.parse(text).map_err(|needed| Error::BadCell {
                path: self.path.clone(),
                row: row.line,
                column: self.column_names[index].clone(),
                value: text.into(),
                needed,
            })
        };
        let cell = |row: &Row| present(&row.cells[index]).map(|text| number(row, text)).transpose();
        self.rows.iter().map(cell).collect()
    }

    /// A column of categories, each in one spelling: lower case, single spaces, and `1` for `1.0`.
    ///
    /// # Errors
    /// If the column is absent or repeated.
    pub fn labels(&self, column: &str) -> Result<Vec<Option<String>>> {
        let index = self.index_of(column)?;
        let label = |text| folded(self.decimal_mark.without_zero_fraction(text));
        Ok(self.rows.iter().map(|row| present(&row.cells[index]).map(label)).collect())
    }

    /// A column of identifiers, such as subjects. Cells that give the same [label](Self::labels) all
    /// take the letter case of the first.
    ///
    /// # Errors
    /// If the column is absent or repeated.
    pub fn names(&self, column: &str) -> Result<Vec<Option<String>>> {
        let index = self.index_of(column)?;
        let mut spellings = HashMap::new();
        let mut name = |text| {
            let text = single_spaced(self.decimal_mark.without_zero_fraction(text));
            spellings.entry(folded(&text)).or_insert(text).clone()
        };
        Ok(self.rows.iter().map(|row| present(&row.cells[index]).map(&mut name)).collect())
    }

    fn index_of(&self, column: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.column_names.len()).filter(|&index| same(&self.column_names[index])).collect()
        };
        let mut found = matching(&|name| name == column);
        if found.is_empty() {
            found = matching(&|name| folded(name) == folded(column));
        }
        match found[..] {
            [index] => Ok(index),
            [] => Err(Error::MissingColumn {
                path: self.path.clone(),
                column: column.into(),
                present: self.column_names.clone(),
            }),
            _ => Err(Error::content(
                &self.path,
                format!("{} columns are named {column:?}; rename all but one", found.len()),
            )),
        }
    }
}

fn present(cell: &str) -> Option<&str> {
    Some(cell).filter(|cell| !MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark)))
}

fn folded(text: &str) -> String {
    single_spaced(text).to_lowercase()
}

fn single_spaced(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
