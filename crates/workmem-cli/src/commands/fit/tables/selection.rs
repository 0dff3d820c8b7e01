//! Which rows are trials: `--where`, and signs of practice.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use workmem::io::Table;

use super::options::Tables;
use super::place::first_few;

/// Whether two cells spell the same word or the same number, as MATLAB's `1.0e+00` and `1` do.
pub(crate) fn same_value(a: &str, b: &str) -> bool {
    let (a, b) = (Table::label(a), Table::label(b));
    a == b || matches!((a.parse::<f64>(), b.parse::<f64>()), (Ok(a), Ok(b)) if a == b)
}

/// Keeps the rows that have one of the wanted values in each column, and none of the unwanted.
/// It returns warnings of values that no row has.
pub(super) fn select(options: &Tables, tables: &mut [Table]) -> Result<Vec<String>> {
    let (mut warnings, mut columns) = (Vec::new(), Vec::new());
    for (column, _) in &options.filters {
        if !columns.contains(&column) {
            columns.push(column);
        }
    }
    let mut keep: Vec<_> = tables.iter().map(|table| vec![true; table.lines().len()]).collect();
    for written in columns {
        let negated = written.strip_suffix('!');
        let column = negated.unwrap_or(written).trim();
        let mut cells = Vec::new();
        for table in &*tables {
            let own = texts(table, column).or_else(|_| texts(table, options.column_of(column)));
            cells.extend(own.with_context(|| format!("cannot apply --where to {column}"))?);
        }
        let present: BTreeSet<_> = cells.iter().collect();
        let mut named = BTreeSet::<&String>::new();
        for (_, value) in options.filters.iter().filter(|(own, _)| own == written) {
            let found: Vec<_> = present.iter().filter(|cell| same_value(cell, value)).collect();
            if found.is_empty() {
                let others: Vec<_> = present.iter().map(|cell| format!("{cell:?}")).collect();
                let others = first_few(&others);
                warnings.push(format!("no row has {column}={value}; the column holds {others}"));
            }
            named.extend(found);
        }
        for (keep, cell) in keep.iter_mut().flatten().zip(&cells) {
            *keep &= named.contains(cell) != negated.is_some();
        }
    }
    let why = warnings.first().map_or("no row meets all its conditions", String::as_str);
    ensure!(keep.iter().flatten().any(|&kept| kept), "--where keeps no row: {why}");
    for ((table, keep), path) in tables.iter_mut().zip(keep).zip(&options.paths) {
        if !keep.contains(&true) {
            warnings.push(format!("--where keeps no row of {}", path.display()));
        }
        if keep.contains(&false) {
            *table = table.clone().with_rows(&keep);
        }
    }
    Ok(warnings)
}

/// A column and value that mark some of the `used` rows as practice, and how many.
pub(super) fn practice(table: &Table, used: &[bool]) -> Option<(String, String, usize)> {
    let says_practice = |text: &str| {
        let text = text.to_lowercase();
        let mut words = text.split(|c: char| !c.is_alphabetic());
        words.any(|word| word.starts_with("practi") || ["prac", "pracproc"].contains(&word))
    };
    table.column_names().iter().find_map(|column| {
        let cells = texts(table, column).ok()?;
        let cells: Vec<_> = cells.iter().zip(used).filter(|(_, used)| **used).collect();
        let is_flag = says_practice(column)
            && cells.iter().all(|(cell, _)| {
                ["", "0", "1", "true", "false", "yes", "no"].contains(&cell.to_lowercase().as_str())
            });
        let marks = |cell: &str| {
            says_practice(cell)
                || (is_flag && ["1", "true", "yes"].contains(&cell.to_lowercase().as_str()))
        };
        let (value, _) = cells.iter().find(|(cell, _)| marks(cell))?;
        let count = cells.iter().filter(|(cell, _)| cell == value).count();
        (count < cells.len()).then(|| (column.clone(), (*value).clone(), count))
    })
}

/// With empty text for a cell that is missing or a failed formula.
fn texts(table: &Table, column: &str) -> Result<Vec<String>> {
    let cells = table.logged_names(column)?.into_iter();
    Ok(cells.map(|cell| cell.ok().flatten().unwrap_or_default()).collect())
}
