//! Reads one sheet of an Excel workbook, cell by cell, so that the size it claims costs nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::io::{Cursor, Read};
use std::path::Path;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::cell::{folded, tidy};
use super::layout::{EMPTY, Grid};
use super::options::TableOptions;
use super::row::Row;
use super::split::Separator;
use super::{MAX_CELLS, MAX_ROWS, Warning, too_large};
use crate::Error;
use crate::text::MAX_BYTES;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The text at each row and column, both from 0.
type Cells = BTreeMap<(u32, u32), String>;

const MAX_PARTS: usize = 1000;
const MAX_STYLE_TAGS: usize = 200_000;

pub(super) fn read(path: &Path, bytes: &[u8], options: &TableOptions) -> crate::Result<Grid> {
    let fault = |problem: String| Error::content(path, problem);
    check_archive(bytes).map_err(fault)?;
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged).map_err(fault)?;
    if book.sheets_metadata().len() > MAX_PARTS {
        return Err(fault(too_large()));
    }
    if let Some(wanted) = &options.sheet {
        return named_sheet(&book, wanted)
            .and_then(|name| grid(&mut book, &name, options))
            .map_err(fault);
    }
    let (filled, tables) = sheets_with_data(&mut book).map_err(fault)?;
    let (name, warning) = match (&filled[..], &tables[..]) {
        ([], _) => return Err(fault(EMPTY.into())),
        ([name], _) => (name, None),
        (_, [name]) => (name, Some(Warning::ChoseSheet { name: name.clone() })),
        _ => return Err(Error::SeveralSheets { path: path.into(), names: filled }),
    };
    let mut grid = grid(&mut book, name, options).map_err(fault)?;
    grid.warnings.extend(warning);
    Ok(grid)
}

fn grid(book: &mut Workbook, sheet: &str, options: &TableOptions) -> Result<Grid, String> {
    let mut budget = MAX_BYTES;
    let mut cells = cells(book, sheet, &mut budget)?;
    fill_merged(book, sheet, &mut cells, &mut budget)?;
    // No separator splits a cell of a sheet, and tabs bring no guesses about numbers with them.
    Grid::new(rows(cells)?, Separator::Mark('\t'), options)
}

/// Inflates every part once, since the sizes that an archive states may be false.
fn check_archive(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MAX_PARTS {
        return Err(too_large());
    }
    let (mut budget, mut has_workbook) = (MAX_BYTES, false);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let mut content = Vec::new();
        part.take(budget as u64 + 1).read_to_end(&mut content).map_err(damaged)?;
        spend(&mut budget, content.len())?;
        has_workbook |= name.contains("workbook") && name.ends_with(".xml");
        if name.contains("styles") {
            // Each style is kept with its own copy of its font's name and its number format.
            let tags = content.split(|&byte| byte == b'<').map(<[u8]>::len);
            let (count, longest) = (tags.clone().count(), tags.max().unwrap_or(0));
            if count > MAX_STYLE_TAGS || count.saturating_mul(longest) > 2 * MAX_BYTES {
                return Err("the workbook has too many styles; save the sheet as CSV".into());
            }
        }
    }
    let other = "this zip archive is not an .xlsx workbook; save the table as .xlsx or CSV";
    if has_workbook { Ok(()) } else { Err(other.into()) }
}

fn named_sheet(book: &Workbook, wanted: &str) -> Result<String, String> {
    let names = book.sheet_names();
    let exact = names.iter().find(|name| *name == wanted);
    let found = exact.or_else(|| names.iter().find(|name| folded(name) == folded(wanted)));
    found.cloned().ok_or_else(|| format!("there is no sheet {wanted:?}; the sheets are {names:?}"))
}

/// The visible sheets that hold anything, and those of them with several rows and columns.
fn sheets_with_data(book: &mut Workbook) -> Result<(Vec<String>, Vec<String>), String> {
    let (mut filled, mut tables, mut budget) = (Vec::new(), Vec::new(), MAX_BYTES);
    for sheet in book.sheets_metadata().to_vec() {
        if sheet.typ != SheetType::WorkSheet || sheet.visible != SheetVisible::Visible {
            continue;
        }
        let mut reader = book.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        let (mut first, mut is_tall, mut is_wide) = (None, false, false);
        while !(is_tall && is_wide)
            && let Some(cell) = reader.next_cell().map_err(damaged)?
        {
            let text = text(cell.get_value());
            spend(&mut budget, text.len() + 1)?;
            if !text.is_empty() {
                let (row, column) = cell.get_position();
                let first = *first.get_or_insert((row, column));
                is_tall |= row != first.0;
                is_wide |= column != first.1;
            }
        }
        tables.extend((is_tall && is_wide).then(|| sheet.name.clone()));
        filled.extend(first.map(|_| sheet.name));
    }
    Ok((filled, tables))
}

fn cells(book: &mut Workbook, sheet: &str, budget: &mut usize) -> Result<Cells, String> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Cells::new();
    while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
        // A program that writes formulas without computing them leaves no value.
        let unsaved = cell.formula.is_some() && cell.value == DataRef::Empty;
        let text = if unsaved { "#UNCALCULATED!".into() } else { text(&cell.value) };
        if !text.is_empty() {
            spend(budget, text.len() + MAX_BYTES / MAX_CELLS)?;
            cells.insert(cell.pos, text);
        }
    }
    Ok(cells)
}

/// Gives a cell that is merged downwards to each row of data that it spans.
fn fill_merged(
    book: &mut Workbook,
    sheet: &str,
    cells: &mut Cells,
    budget: &mut usize,
) -> Result<(), String> {
    let rows: BTreeSet<u32> = cells.keys().map(|&(row, _)| row).collect();
    for merged in book.merge_cells_by_sheet_name(sheet).map_err(damaged)? {
        let Some(text) = cells.get(&merged.start).cloned() else { continue };
        let (top, column) = merged.start;
        for &row in rows.range(top..=merged.end.0.max(top)) {
            spend(budget, text.len() + MAX_BYTES / MAX_CELLS)?;
            cells.insert((row, column), text.clone());
        }
    }
    Ok(())
}

/// The rows that hold anything, across the columns that do.
fn rows(cells: Cells) -> Result<Vec<Row>, String> {
    let columns: BTreeSet<u32> = cells.keys().map(|&(_, column)| column).collect();
    let columns = Vec::from_iter(columns);
    let mut rows: Vec<Row> = Vec::new();
    for ((row, column), text) in cells {
        let line = row as usize + 1;
        if rows.last().is_none_or(|last| last.line != line) {
            if (rows.len() + 1) * columns.len() > MAX_CELLS || rows.len() >= MAX_ROWS {
                return Err(too_large());
            }
            rows.push(Row { line, quoted: false, cells: vec![String::new(); columns.len()] });
        }
        let last = rows.len() - 1;
        rows[last].cells[columns.partition_point(|&other| other < column)] = text;
    }
    Ok(rows)
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::SharedString(text) => tidy(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            tidy(text)
        }
        DataRef::DateTime(moment) => date(moment),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A date or time as text, so that Excel's count of days never passes for seconds.
fn date(moment: &ExcelDateTime) -> String {
    const DAYS_TO_YEAR_10000: f64 = 2_958_466.0;
    let days = moment.as_f64();
    if !(0.0..DAYS_TO_YEAR_10000).contains(&days) {
        return "#DATE!".into();
    }
    let clock = |days: f64| {
        let ms = (days * 86_400_000.0).round() as u64;
        let whole = format!("{:02}:{:02}:{:02}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
        if ms.is_multiple_of(1000) { whole } else { format!("{whole}.{:03}", ms % 1000) }
    };
    if moment.is_duration() || days < 1.0 {
        return clock(days);
    }
    let (year, month, day, ..) = moment.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    if days.fract() == 0.0 { date } else { format!("{date} {}", clock(days.fract())) }
}

fn spend(budget: &mut usize, bytes: usize) -> Result<(), String> {
    let excess = "the workbook inflates to more than 64 MiB; save the trials alone, as CSV";
    *budget = budget.checked_sub(bytes).ok_or(excess)?;
    Ok(())
}

fn damaged(cause: impl Display) -> String {
    format!("the workbook is damaged or cut short ({cause}); save it again as .xlsx or CSV")
}
