//! The options that say how to read the tables.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde::Serialize;
use serde_json::{Value, json};
use workmem::behavior::memory::Period;

use crate::commands::column::parse_column;

/// What a model calls a column, and what the column holds.
pub(crate) type Role = (&'static str, Kind);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Time,
    Angle,
    /// A name, or a number without a unit to convert.
    Plain,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Unit {
    Ms,
    S,
    Rad,
    Deg,
}

impl Unit {
    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Ms | Self::S => Kind::Time,
            Self::Rad | Self::Deg => Kind::Angle,
        }
    }

    /// In seconds or degrees.
    pub(super) fn convert(self, value: f64) -> f64 {
        match self {
            Self::Ms => value / 1000.0,
            Self::Rad => value.to_degrees(),
            Self::S | Self::Deg => value,
        }
    }
}

#[derive(Debug, Args)]
pub(crate) struct Tables {
    /// One row per trial. Of several tables, one without a subject column is one subject
    #[arg(required = true, value_name = "TABLE")]
    pub(super) paths: Vec<PathBuf>,
    /// The sheet to read, if the table is a workbook
    #[arg(long, value_name = "NAME")]
    pub(super) sheet: Option<String>,
    /// The names of the columns of a table that has no header
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    pub(super) header: Vec<String>,
    /// Read a role from a column of another name; may be repeated
    #[arg(long, value_name = "ROLE=NAME", value_parser = parse_column)]
    pub(super) column: Vec<(String, String)>,
    /// Give a role one value in all rows; may be repeated
    #[arg(long, value_name = "ROLE=VALUE", value_parser = |text: &str| pair(text, "delay=1"))]
    pub(super) set: Vec<(String, String)>,
    /// Keep the rows with this value, or with COLUMN!=VALUE the others; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    #[arg(value_parser = |text: &str| pair(text, "phase=test"))]
    pub(super) filters: Vec<(String, String)>,
    /// The unit of a role: ms, s, rad or deg; may be repeated [default: s and deg]
    #[arg(long, value_name = "ROLE=UNIT", value_parser = parse_unit)]
    pub(super) unit: Vec<(String, Unit)>,
    /// Take differences of angles the short way round a circle, such as 360 or 180
    #[arg(long, value_name = "DEGREES", value_parser = parse_period)]
    pub(crate) period: Option<Period>,
}

impl Tables {
    /// The tables, for a message.
    pub(crate) fn name(&self) -> String {
        match &self.paths[..] {
            [first, _, ..] => format!("{} and {} more", first.display(), self.paths.len() - 1),
            paths => paths.iter().map(|path| path.display().to_string()).collect(),
        }
    }

    /// These options, added to the object of a command's `own` settings.
    pub(crate) fn settings(&self, mut own: Value) -> Value {
        let paths: Vec<_> = self.paths.iter().map(|path| path.display().to_string()).collect();
        own["table"] = json!(paths.first());
        own["tables"] = json!(paths);
        own["sheet"] = json!(self.sheet);
        own["header"] = json!(self.header);
        own["columns"] = json!(self.column);
        own["set"] = json!(self.set);
        own["where"] = json!(self.filters);
        own["units"] = json!(self.unit);
        own["period"] = json!(self.period.map(Period::degrees));
        own
    }

    /// The column that `--column` gives a role, or else the role's own name.
    pub(crate) fn column_of<'a>(&'a self, role: &'a str) -> &'a str {
        given(&self.column, role).map_or(role, String::as_str)
    }

    /// Whether `--unit` settles the unit of a role. That of one angle settles all angles.
    pub(crate) fn states_unit(&self, role: &str, kind: Kind) -> bool {
        let is_shared = |unit: &Unit| kind == Kind::Angle && unit.kind() == kind;
        self.unit.iter().any(|(own, unit)| own == role || is_shared(unit))
    }

    pub(super) fn check(&self, roles: &[Role]) -> Result<()> {
        check_roles("--column", &self.column, roles)?;
        check_roles("--set", &self.set, roles)?;
        check_roles("--unit", &self.unit, roles)?;
        for &(role, kind) in roles {
            let both = given(&self.set, role).and(given(&self.column, role));
            ensure!(both.is_none(), "--set and --column both name {role}; give one of them");
            match (given(&self.unit, role).filter(|unit| unit.kind() != kind), kind) {
                (None, _) => {}
                (_, Kind::Time) => bail!("{role} is a time, so its --unit is ms or s"),
                (_, Kind::Angle) => bail!("{role} is an angle, so its --unit is rad or deg"),
                (_, Kind::Plain) => bail!("{role} takes no --unit; leave it out"),
            }
        }
        Ok(())
    }
}

pub(super) fn given<'a, T>(pairs: &'a [(String, T)], role: &str) -> Option<&'a T> {
    pairs.iter().find(|(own, _)| own == role).map(|(_, value)| value)
}

fn check_roles<T>(flag: &str, pairs: &[(String, T)], roles: &[Role]) -> Result<()> {
    let roles: Vec<_> = roles.iter().map(|&(role, _)| role).collect();
    for (index, (role, _)) in pairs.iter().enumerate() {
        let known = roles.contains(&role.as_str());
        ensure!(known, "{flag} has no role {role:?}; choose from {}", roles.join(", "));
        ensure!(given(&pairs[..index], role).is_none(), "{flag} names {role} twice; give it once");
    }
    Ok(())
}

fn pair(text: &str, example: &str) -> Result<(String, String)> {
    parse_column(text).ok().with_context(|| format!("write it as in {example}"))
}

fn parse_unit(text: &str) -> Result<(String, Unit)> {
    let (role, unit) = pair(text, "rt=ms")?;
    let unit = match unit.to_lowercase().as_str() {
        "ms" => Unit::Ms,
        "s" => Unit::S,
        "rad" => Unit::Rad,
        "deg" => Unit::Deg,
        _ => bail!("the unit must be ms, s, rad or deg"),
    };
    Ok((role, unit))
}

fn parse_period(text: &str) -> Result<Period> {
    Ok(Period::new(text.parse().context("give a number of degrees, such as 360")?)?)
}
