use std::fmt::Display;

use maud::{Markup, Render, html};

/// One row per item, built column by column.
pub(crate) struct Table<'a, T> {
    pub(super) title: String,
    pub(super) rows: &'a [T],
    columns: Vec<Column>,
    note: Option<String>,
}

struct Column {
    name: String,
    numeric: bool,
    cells: Vec<String>,
}

impl<'a, T> Table<'a, T> {
    pub(crate) fn new(title: impl Into<String>, rows: &'a [T]) -> Self {
        Self { title: title.into(), rows, columns: Vec::new(), note: None }
    }

    /// A column that is blank throughout is left out.
    pub(crate) fn text<C: Display>(self, name: &str, cell: impl Fn(&'a T) -> C) -> Self {
        self.column(name, false, cell)
    }

    /// As [`text`](Self::text), but set to the right and never wrapped.
    pub(crate) fn number<C: Display>(self, name: &str, cell: impl Fn(&'a T) -> C) -> Self {
        self.column(name, true, cell)
    }

    pub(crate) fn with_note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    fn column<C: Display>(mut self, name: &str, numeric: bool, cell: impl Fn(&'a T) -> C) -> Self {
        let cells: Vec<_> = self.rows.iter().map(|row| cell(row).to_string()).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            self.columns.push(Column { name: name.into(), numeric, cells });
        }
        self
    }
}

impl<T> Render for Table<'_, T> {
    fn render(&self) -> Markup {
        let class = |column: &Column| column.numeric.then_some("n");
        html! {
            div.scroll {
                table aria-label=(self.title) {
                    thead {
                        tr { @for column in &self.columns { th class=[class(column)] { (column.name) } } }
                    }
                    tbody {
                        @for row in 0..self.rows.len() {
                            tr {
                                @for column in &self.columns {
                                    td class=[class(column)] { (column.cells[row]) }
                                }
                            }
                            "\n"
                        }
                    }
                }
            }
            @if let Some(note) = &self.note { p.note { (note) } }
        }
    }
}
