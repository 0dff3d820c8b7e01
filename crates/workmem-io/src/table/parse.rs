/// The trimmed cells of one row, and the line on which it starts.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) cells: Vec<String>,
}

/// The separator that the header uses most, outside quotes.
pub(super) fn delimiter(text: &str) -> u8 {
    let header = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let unquoted: String = header.trim().split('"').step_by(2).collect();
    let count = |delimiter: &u8| unquoted.bytes().filter(|byte| byte == delimiter).count();
    // The last of equals wins.
    b"\t;,".iter().copied().max_by_key(count).unwrap_or(b',')
}

pub(super) fn header_and_rows(
    text: &str,
    delimiter: u8,
) -> Result<(Vec<String>, Vec<Row>), String> {
    let mut rows = filled_rows(text, delimiter)?.into_iter();
    let header = rows.next().ok_or("the table is empty")?;
    let width = filled_width(&header);
    let rows: Vec<Row> = rows.collect();
    if rows.is_empty() {
        return Err("the table has a header but no rows".into());
    }
    for row in &rows {
        if row.cells.len() < width || filled_width(row) > header.cells.len() {
            return Err(format!(
                "row {} has {} cells, but the header in row {} has {width}; start the table with \
                 its header, and give each row one cell per column, separated by commas, \
                 semicolons or tabs",
                row.line,
                row.cells.len(),
                header.line
            ));
        }
    }
    let holds_a_row = |cell: &String| {
        let separators = |line: &str| line.matches(char::from(delimiter)).count();
        cell.lines().skip(1).any(|line| separators(line) + 1 >= width)
    };
    if let Some(row) = rows.iter().find(|row| row.cells.iter().any(holds_a_row)) {
        return Err(format!(
            "a quotation mark in row {} takes in the rows below it; close or remove it",
            row.line
        ));
    }
    Ok((header.cells[..width].to_vec(), rows))
}

/// The number of cells up to the last that is not empty.
fn filled_width(row: &Row) -> usize {
    row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

fn filled_rows(text: &str, delimiter: u8) -> Result<Vec<Row>, String> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        // A record's position lies before any empty lines that lead up to it.
        let line = record.position().map_or(0, |start| {
            let ahead = &text.as_bytes()[start.byte() as usize..];
            start.line() as usize + ahead.iter().take_while(|&&byte| byte == b'\n').count()
        });
        let row = Row { line, cells: record.iter().map(tidy).collect() };
        if filled_width(&row) > 0 {
            rows.push(row);
        }
    }
    Ok(rows)
}

fn tidy(cell: &str) -> String {
    let blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}');
    let cell = cell.trim_matches(blank);
    // Quotes that follow a space are still on the cell.
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.map_or(cell, str::trim).into()
}
