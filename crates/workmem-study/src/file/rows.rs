//! A recording's table beside its fields, and the rows of it that `where` keeps.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use workmem_io::Table;

use crate::notes::first_few;
use crate::{Error, Result};

/// One value of `where`, or several.
#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "a value, or a list of them")]
pub(super) enum Values {
    Flag(bool),
    Whole(i64),
    Number(f64),
    Text(String),
    Any(Vec<Values>),
}

impl Values {
    /// As labels are spelled.
    pub(super) fn labels(&self) -> Vec<String> {
        vec![match self {
            Self::Flag(flag) => flag.to_string(),
            Self::Whole(number) => number.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) => Table::label(text),
            Self::Any(all) => return all.iter().flat_map(Self::labels).collect(),
        }]
    }
}

/// Run `5` is run `05`.
fn is_same(first: &str, second: &str) -> bool {
    let number = |text: &str| text.parse::<f64>().ok().filter(|number| number.abs() < 1e15);
    first == second || number(first).is_some_and(|own| Some(own) == number(second))
}

/// The field `subject` also answers to `sub-01`, as BIDS writes it.
fn answers(name: &str, own: &str, value: &str) -> bool {
    let is_key = |key: &str| key.len() >= 3 && name.to_lowercase().starts_with(key);
    is_same(own, value)
        || value
            .split_once('-')
            .is_some_and(|(key, rest)| is_key(key) && is_same(own, &Table::label(rest)))
}

/// A column, and the cell of it for which `where` omits a row.
pub(super) type Omitted = (String, Option<String>);

/// The key `where`, and the values that its columns have shown so far.
pub(super) struct Filter<'a> {
    wanted: &'a BTreeMap<String, Values>,
    seen: BTreeMap<&'a str, BTreeSet<String>>,
}

/// What `where` makes of one recording.
pub(super) enum Verdict {
    /// One of its fields rules it out.
    Unwanted,
    /// It has no value of this field.
    Unknown(String),
    /// Whether each row of its table stays.
    Rows(Vec<bool>),
}

impl<'a> Filter<'a> {
    pub(super) fn new(wanted: &'a BTreeMap<String, Values>) -> Self {
        Self { wanted, seen: BTreeMap::new() }
    }

    pub(super) fn apply(&mut self, columns: &Columns<'_>) -> Result<Verdict> {
        let (mut keep, mut is_wanted, mut fault) = (vec![true; columns.rows()], true, None);
        let mut unknown = None;
        for (name, values) in self.wanted {
            let (wanted, seen) = (values.labels(), self.seen.entry(name).or_default());
            let fits = |cell: &Option<String>| {
                cell.iter().any(|own| wanted.iter().any(|value| answers(name, own, value)))
            };
            if let Some(field) = columns.field(name) {
                let blank = wanted.iter().find(|value| value.is_empty()).cloned();
                let cell = field.as_deref().map(Table::label).or(blank);
                is_wanted &= cell.is_none() || fits(&cell);
                unknown = unknown.or(cell.is_none().then_some(name));
                seen.extend(cell);
                continue;
            }
            match columns.labels(name) {
                Ok(cells) => {
                    keep.iter_mut().zip(&cells).for_each(|(keep, cell)| *keep &= fits(cell));
                    seen.extend(cells.into_iter().flatten());
                }
                // A recording that is ruled out anyway may well have other columns.
                Err(error) => fault = Some(error),
            }
        }
        match (is_wanted, unknown, fault) {
            (false, ..) => Ok(Verdict::Unwanted),
            (_, Some(name), _) => Ok(Verdict::Unknown(name.clone())),
            (.., Some(error)) => Err(error),
            _ => Ok(Verdict::Rows(keep)),
        }
    }

    /// The values of a table's columns for which its rows are omitted.
    pub(super) fn omitted(&self, columns: &Columns<'_>) -> Vec<Omitted> {
        let mut omitted = Vec::new();
        for (name, values) in self.wanted.iter().filter(|own| columns.field(own.0).is_none()) {
            let wanted = values.labels();
            let is_other = |cell: &Option<String>| {
                !cell.iter().any(|own| wanted.iter().any(|value| answers(name, own, value)))
            };
            let cells = columns.labels(name).into_iter().flatten().filter(is_other);
            omitted.extend(cells.map(|cell| (name.clone(), cell)));
        }
        omitted
    }

    /// A value that no recording has is mistyped, and its trials would be lost unnoticed.
    pub(super) fn check(&self) -> Result<()> {
        for (name, seen) in self.seen.iter().filter(|(_, seen)| !seen.is_empty()) {
            let wanted = self.wanted[*name].labels();
            let absent =
                wanted.iter().find(|value| !seen.iter().any(|own| answers(name, own, value)));
            if absent.is_some() || wanted.is_empty() {
                let known = Vec::from_iter(seen.iter().map(|own| format!("{own:?}")));
                let value = format!("{:?} for {name}", absent.map_or("", String::as_str));
                let needed = format!("one that occurs: {}", first_few(&known, 30));
                return Err(Error::invalid("a value of `where`", value, needed));
            }
        }
        Ok(())
    }
}

/// The columns of a table, and a recording's fields as columns that the table lacks.
pub(super) struct Columns<'a> {
    pub(super) table: Option<&'a Table>,
    pub(super) fields: &'a BTreeMap<String, Option<String>>,
    /// The number of rows, where there is no table.
    pub(super) count: usize,
}

impl Columns<'_> {
    pub(super) fn rows(&self) -> usize {
        self.table.map_or(self.count, |table| table.lines().len())
    }

    /// The value of the field `name`, unless the table has such a column.
    pub(super) fn field(&self, name: &str) -> Option<&Option<String>> {
        self.fields.get(&name.trim().to_lowercase()).filter(|_| !self.is_in_table(name))
    }

    pub(super) fn is_in_table(&self, name: &str) -> bool {
        let lacks = |table: &Table| {
            matches!(table.labels(name), Err(workmem_io::Error::MissingColumn { .. }))
        };
        !self.table.is_none_or(lacks)
    }

    pub(super) fn labels(&self, name: &str) -> Result<Vec<Option<String>>> {
        match self.field(name) {
            Some(field) => Ok(vec![field.as_deref().map(Table::label); self.rows()]),
            None => Ok(self.table_for(name)?.labels(name)?),
        }
    }

    /// As labels, in their own letter case.
    pub(super) fn names(&self, name: &str) -> Result<Vec<Option<String>>> {
        match self.field(name) {
            Some(field) => Ok(vec![field.clone(); self.rows()]),
            None => Ok(self.table_for(name)?.names(name)?),
        }
    }

    pub(super) fn numbers(&self, name: &str) -> Result<Vec<Option<f64>>> {
        let Some(field) = self.field(name) else { return Ok(self.table_for(name)?.numbers(name)?) };
        let number = |text: &String| {
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            number.ok_or_else(|| {
                Error::invalid("a field", format!("{text:?} for {name}"), "a number")
            })
        };
        Ok(vec![field.as_ref().map(number).transpose()?; self.rows()])
    }

    fn table_for(&self, name: &str) -> Result<&Table> {
        self.table.ok_or_else(|| {
            let fields = Vec::from_iter(self.fields.keys());
            Error::needs("trials")(format!(
                "{name:?} is not in the events, nor one of the recording's own {fields:?}; name a table"
            ))
        })
    }
}
