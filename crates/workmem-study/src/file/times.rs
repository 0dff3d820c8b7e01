//! The `[times]` table: phases from any columns, or from windows of a fixed length.

use serde::Deserialize;

use super::rows::Columns;
use crate::{Error, Result};

/// A phase in the `[times]` table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Timing {
    /// Without it, the phase counts from the start of a window or of a stored trial.
    pub(super) start: Option<String>,
    pub(super) end: Option<String>,
    #[serde(default)]
    offset: f64,
    duration: Option<Duration>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "seconds, or a column's name")]
enum Duration {
    Seconds(f64),
    Column(String),
}

impl Timing {
    /// From the column `start` to the column `end`, or else for as long as the column `duration` says.
    pub(super) fn between(start: String, end: Option<String>) -> Self {
        Self { start: Some(start), end, ..Self::default() }
    }

    pub(super) fn check(&self, name: &str) -> Result<()> {
        let needed = if self.end.is_some() && self.duration.is_some() {
            "given an `end` or a `duration`, not both"
        } else if !self.offset.is_finite()
            || self.seconds().is_some_and(|own| !(own > 0.0 && own.is_finite()))
        {
            "given a finite `offset` and a positive `duration`"
        } else if self.start.is_none() && (self.seconds().is_none() || self.offset < 0.0) {
            "given a `start` column, or for windows a `duration` in seconds and no negative `offset`"
        } else {
            return Ok(());
        };
        Err(Error::invalid("a phase in [times]", name, needed))
    }

    /// Without a `start`, the seconds from a window's start to the phase's end.
    pub(super) fn reach(&self) -> Option<f64> {
        self.seconds().filter(|_| self.start.is_none()).map(|seconds| self.offset + seconds)
    }

    /// Each row's start and end, with NaN for a missing one. Windows follow each other every `step` seconds.
    pub(super) fn windows(&self, columns: &Columns<'_>, step: f64) -> Result<Vec<[f64; 2]>> {
        let column = |name: &str| -> Result<Vec<f64>> {
            Ok(columns.numbers(name)?.into_iter().map(|own| own.unwrap_or(f64::NAN)).collect())
        };
        let onsets = match &self.start {
            Some(name) => column(name)?,
            None => (0..columns.rows()).map(|row| row as f64 * step).collect(),
        };
        let later = |lengths: Vec<f64>, offset: f64| {
            Vec::from_iter(
                onsets.iter().zip(lengths).map(|(onset, length)| onset + offset + length),
            )
        };
        let ends = match (&self.end, self.seconds(), &self.duration) {
            (Some(name), ..) => column(name)?,
            (_, Some(seconds), _) => later(vec![seconds; onsets.len()], self.offset),
            (_, _, Some(Duration::Column(name))) => later(column(name)?, self.offset),
            _ => later(column("duration")?, 0.0),
        };
        Ok(onsets.iter().zip(ends).map(|(onset, end)| [onset + self.offset, end]).collect())
    }

    /// For a methods section.
    pub(super) fn describe(&self, name: &str) -> String {
        let anchor = self
            .start
            .as_ref()
            .map_or("its trial's start".into(), |own| format!("the time in {own}"));
        let start = match self.offset {
            0.0 => format!("at {anchor}"),
            offset => format!(
                "{} s {} {anchor}",
                offset.abs(),
                if offset < 0.0 { "before" } else { "after" }
            ),
        };
        let end = match (&self.end, self.seconds(), &self.duration) {
            (Some(column), ..) => format!("ended at the time in {column}"),
            (_, Some(seconds), _) => format!("lasted {seconds} s"),
            (_, _, Some(Duration::Column(column))) => format!("lasted for the seconds in {column}"),
            _ => "ended with its event".into(),
        };
        format!("The phase {name} began {start} and {end}.")
    }

    fn seconds(&self) -> Option<f64> {
        match self.duration.as_ref()? {
            Duration::Seconds(seconds) => Some(*seconds),
            Duration::Column(text) => text.trim().parse().ok(),
        }
    }
}
