//! Which column of a table plays which role.

use anyhow::{Context, Result, ensure};
use workmem::io::{self, Table};

pub(super) struct Columns<'a> {
    table: &'a Table,
    renamed: &'a [(String, String)],
}

type Reader<T> = fn(&Table, &str) -> io::Result<T>;

impl<'a> Columns<'a> {
    pub(super) fn new(
        table: &'a Table,
        roles: &[&str],
        renamed: &'a [(String, String)],
    ) -> Result<Self> {
        for (index, (role, _)) in renamed.iter().enumerate() {
            let known = roles.contains(&role.as_str());
            ensure!(known, "--column has no role {role:?}; choose from {}", roles.join(", "));
            let repeated = renamed[..index].iter().any(|(earlier, _)| earlier == role);
            ensure!(!repeated, "--column names {role} twice; give it once");
        }
        Ok(Self { table, renamed })
    }

    pub(super) fn required<T>(&self, role: &str, read: Reader<T>) -> Result<T> {
        match read(self.table, self.name(role).unwrap_or(role)) {
            absent @ Err(io::Error::MissingColumn { .. }) => {
                absent.with_context(|| format!("name the {role} column with --column {role}=NAME"))
            }
            column => Ok(column?),
        }
    }

    /// A column that the user has named must exist.
    pub(super) fn optional<T>(&self, role: &str, read: Reader<T>) -> Result<Option<T>> {
        match read(self.table, self.name(role).unwrap_or(role)) {
            Err(io::Error::MissingColumn { .. }) if self.name(role).is_none() => Ok(None),
            column => Ok(Some(column?)),
        }
    }

    fn name(&self, role: &str) -> Option<&str> {
        self.renamed.iter().find(|(given, _)| given == role).map(|(_, name)| name.as_str())
    }
}
