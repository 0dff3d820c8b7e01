//! The selected rows of all tables, column by column.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use workmem::io::{self, Table, TableOptions};

use super::options::{Kind, Role, Tables, Unit, given};
use super::place::{Place, first_few};
use super::selection::{practice, select};

type Cells<T> = Vec<io::Result<Option<T>>>;

/// One role's value in each row.
pub(crate) struct Column<T> {
    role: String,
    cells: Cells<T>,
}

impl<T: Clone> Column<T> {
    /// The value, which may be missing, or why the row is unusable.
    pub(crate) fn get(&self, row: usize) -> Result<Option<T>, String> {
        let cell = self.cells[row].as_ref();
        cell.cloned().map_err(|_| format!("the {} is unreadable", self.role))
    }

    /// The value, or why the row is unusable.
    pub(crate) fn present(&self, row: usize) -> Result<T, String> {
        self.get(row)?.ok_or_else(|| format!("the {} is missing", self.role))
    }
}

pub(crate) struct Rows<'a> {
    options: &'a Tables,
    roles: &'a [Role],
    tables: Vec<Table>,
    pub(crate) places: Vec<Place>,
    /// How many rows `--where` left out.
    unselected: usize,
    warnings: Vec<String>,
}

impl<'a> Rows<'a> {
    pub(crate) fn read(options: &'a Tables, roles: &'a [Role]) -> Result<Self> {
        options.check(roles)?;
        check_distinct(&options.paths)?;
        let tables = options.paths.iter().map(|path| read_table(path, options));
        let mut tables = tables.collect::<Result<Vec<_>>>()?;
        let mut warnings = file_warnings(&tables, &options.paths);
        let all: usize = tables.iter().map(|table| table.lines().len()).sum();
        warnings.extend(select(options, &mut tables)?);
        for (role, value) in &options.set {
            if tables.iter().any(|table| table.logged_names(role).is_ok()) {
                warnings.push(format!("--set {role}={value} replaces the table's {role} column"));
            }
        }
        let mut places = Vec::new();
        for (index, (table, path)) in tables.iter().zip(&options.paths).enumerate() {
            let file = (tables.len() > 1).then(|| Arc::from(path.display().to_string()));
            let place = |line| Place { table: index, line, file: file.clone() };
            places.extend(table.lines().into_iter().map(place));
        }
        Ok(Self { options, roles, tables, unselected: all - places.len(), places, warnings })
    }

    /// Whether `--column` or `--set` names a role.
    pub(crate) fn is_given(&self, role: &str) -> bool {
        given(&self.options.column, role).or(given(&self.options.set, role)).is_some()
    }

    /// Whether a role is given, or any table has its column.
    pub(crate) fn has(&self, role: &str) -> bool {
        let lacks = |table: &Table| {
            matches!(table.logged_names(role), Err(io::Error::MissingColumn { .. }))
        };
        self.is_given(role) || !self.tables.iter().all(lacks)
    }

    /// A role in seconds or degrees, which every table must have.
    pub(crate) fn required_numbers(&self, role: &str) -> Result<Column<f64>> {
        self.require(role)?;
        self.numbers(role)?.with_context(|| format!("there is no {role} column"))
    }

    /// A role that every table must have, unless the names of the files stand in for it.
    pub(crate) fn required_names(&self, role: &str) -> Result<Column<String>> {
        if role != "subject" || self.tables.len() == 1 {
            self.require(role)?;
        }
        self.names(role)?.with_context(|| format!("there is no {role} column"))
    }

    /// A role in seconds or degrees, if any table has it.
    pub(crate) fn numbers(&self, role: &str) -> Result<Option<Column<f64>>> {
        let mut column = match given(&self.options.set, role) {
            Some(text) => {
                let value = text.parse::<f64>().ok().filter(|value| value.is_finite());
                let value = value.with_context(|| format!("--set {role} needs a plain number"))?;
                Some(self.constant(role, value))
            }
            None => self.gather(role, Table::logged_numbers, |_| None)?,
        };
        if let Some(unit) = self.unit(role) {
            let cells = column.iter_mut().flat_map(|column| &mut column.cells);
            cells.flatten().flatten().for_each(|value| *value = unit.convert(*value));
        }
        if column.is_none() && given(&self.options.unit, role).is_some() {
            self.require(role)?;
        }
        Ok(column)
    }

    /// A role, or any other column by its name, if any table has it. Of several tables, one
    /// without subjects gives its rows its own name.
    pub(crate) fn names(&self, role: &str) -> Result<Option<Column<String>>> {
        if let Some(text) = given(&self.options.set, role) {
            return Ok(Some(self.constant(role, text.clone())));
        }
        let files = (role == "subject" && self.tables.len() > 1).then(|| self.file_names());
        let absent = |table: usize| files.as_ref().map(|names| names[table].clone());
        let mut column = self.gather(role, Table::logged_names, absent)?;
        let mut spellings = HashMap::new();
        for name in column.iter_mut().flat_map(|column| &mut column.cells).flatten().flatten() {
            *name = spellings.entry(Table::label(name)).or_insert_with(|| name.clone()).clone();
        }
        Ok(column)
    }

    /// Of the files, of `--where`, and of practice among the `used` rows.
    pub(crate) fn warnings(&self, used: impl IntoIterator<Item = usize>) -> Vec<String> {
        let mut is_used = vec![false; self.places.len()];
        used.into_iter().for_each(|row| is_used[row] = true);
        let mut rest = &is_used[..];
        let marks = self.tables.iter().filter_map(|table| {
            let (own, later) = rest.split_at(table.lines().len());
            rest = later;
            practice(table, own)
        });
        let practice = marks.reduce(|first, next| (first.0, first.1, first.2 + next.2));
        let practice = practice.map(|(column, value, count)| {
            format!(
                "{count} of the fitted rows look like practice; \
                 leave them out with --where '{column}!={value}'"
            )
        });
        self.warnings.iter().cloned().chain(practice).collect()
    }

    /// What `--where` did, as a sentence for the methods.
    pub(crate) fn selection(&self) -> Option<String> {
        let filters = self.options.filters.iter();
        let filters: Vec<_> = filters.map(|(column, value)| format!("{column}={value}")).collect();
        let (kept, all) = (self.places.len(), self.places.len() + self.unselected);
        (!filters.is_empty())
            .then(|| format!("Selecting by {} kept {kept} of {all} rows.", filters.join(", ")))
    }

    fn require(&self, role: &str) -> Result<()> {
        let name = self.options.column_of(role);
        let absent = self.tables.iter().find_map(|table| table.logged_names(name).err());
        match absent.filter(|_| given(&self.options.set, role).is_none()) {
            None => Ok(()),
            Some(error) if self.roles.iter().all(|&(own, _)| own != role) => Err(error.into()),
            Some(error) => Err(error).context(format!(
                "name the {role} column with --column {role}=NAME, give it one value with --set, or name all columns with --header"
            )),
        }
    }

    /// The angles of a table share their unit unless each is given one.
    fn unit(&self, role: &str) -> Option<Unit> {
        let mut units = self.options.unit.iter().map(|&(_, unit)| unit);
        let shared = units.find(|unit| unit.kind() == Kind::Angle);
        let shared = shared.filter(|_| self.roles.contains(&(role, Kind::Angle)));
        given(&self.options.unit, role).copied().or(shared)
    }

    fn constant<T: Clone>(&self, role: &str, value: T) -> Column<T> {
        let cells = self.places.iter().map(|_| Ok(Some(value.clone())));
        Column { role: role.into(), cells: cells.collect() }
    }

    /// The rows of a table without the column get the value of `absent`. A column that the user
    /// has named must exist.
    fn gather<T: Clone>(
        &self,
        role: &str,
        read: fn(&Table, &str) -> io::Result<Cells<T>>,
        absent: impl Fn(usize) -> Option<T>,
    ) -> Result<Option<Column<T>>> {
        let is_named = given(&self.options.column, role).is_some();
        let (mut cells, mut found) = (Vec::new(), false);
        for (index, table) in self.tables.iter().enumerate() {
            match read(table, self.options.column_of(role)) {
                Err(io::Error::MissingColumn { .. }) if !is_named => {
                    let value = absent(index);
                    found |= value.is_some();
                    cells.extend(table.lines().iter().map(|_| Ok(value.clone())));
                }
                own => {
                    cells.extend(own?);
                    found = true;
                }
            }
        }
        Ok(found.then(|| Column { role: role.into(), cells }))
    }

    /// Without folder and extension, unless two would then be the same.
    fn file_names(&self) -> Vec<String> {
        let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().display().to_string();
        let stems: Vec<_> = self.options.paths.iter().map(stem).collect();
        let labels: Vec<_> = stems.iter().map(|stem| Table::label(stem)).collect();
        if (1..labels.len()).all(|later| !labels[..later].contains(&labels[later])) {
            return stems;
        }
        self.options.paths.iter().map(|path| path.display().to_string()).collect()
    }
}

/// A table that is read twice would count each of its trials twice.
fn check_distinct(paths: &[PathBuf]) -> Result<()> {
    let real: Vec<_> =
        paths.iter().map(|path| path.canonicalize().unwrap_or(path.clone())).collect();
    match (1..real.len()).find(|&later| real[..later].contains(&real[later])) {
        Some(twice) => bail!("{} is given twice; give each table once", paths[twice].display()),
        None => Ok(()),
    }
}

fn read_table(path: &Path, options: &Tables) -> Result<Table> {
    let layout = TableOptions::new().with_header(&options.header).with_broken_rows_skipped();
    let layout = options.sheet.iter().fold(layout, TableOptions::with_sheet);
    Table::read_with(path, &layout).map_err(|error| match &error {
        io::Error::SeveralSheets { .. } => anyhow!("{error} (use --sheet)"),
        _ if error.to_string().contains("names no columns") => {
            anyhow!("{error}, or name them with --header")
        }
        _ => error.into(),
    })
}

/// Each warning once, with the files that gave it if there are several.
fn file_warnings(tables: &[Table], paths: &[PathBuf]) -> Vec<String> {
    let mut causes = Vec::<(&io::Warning, Vec<_>)>::new();
    for (table, path) in tables.iter().zip(paths) {
        for warning in table.warnings() {
            match causes.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, files)) => files.push(path.display()),
                None => causes.push((warning, vec![path.display()])),
            }
        }
    }
    let text = |(warning, files): (&io::Warning, Vec<_>)| match paths {
        [_] => warning.to_string(),
        _ => format!("{}: {warning}", first_few(&files)),
    };
    causes.into_iter().map(text).collect()
}
