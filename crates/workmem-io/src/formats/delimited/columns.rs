//! Which columns of a text are signals, times and markers.

use std::ops::Range;

use super::course::{FEWEST_ROWS, counts, fluctuates, holds_codes, is_steady, rises};
use super::stamps::Stamps;
use crate::Warning;
use crate::table::Stream;

/// The first word of a column's name, in lower case, for each role.
const TIMES: [&str; 9] =
    ["time", "times", "timestamp", "timestamps", "t", "sec", "seconds", "ms", "milliseconds"];
const COUNTERS: [&str; 8] =
    ["index", "sample", "samples", "counter", "unnamed", "frame", "trial", "epoch"];
/// As the last word, these name what a recorder says about itself: `EEG.Counter`.
const ABOUT_THE_DEVICE: [&str; 5] = ["counter", "index", "interpolated", "battery", "cq"];
/// In these, 0 means that nothing happens.
const TRIGGERS: [&str; 12] = [
    "marker", "markers", "event", "events", "trigger", "triggers", "trig", "stim", "stimulus",
    "sti", "status", "code",
];
/// In these, 0 is a class like any other.
const STATES: [&str; 8] =
    ["label", "labels", "class", "condition", "state", "annotation", "annotations", "target"];

const MOST_ROWS_NAMED: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Signal,
    Time,
    Trigger,
    State,
    Unused,
}

pub(super) struct Column {
    pub(super) name: String,
    pub(super) unit: String,
    pub(super) role: Role,
    /// Of a column of numbers, or of stamps in seconds.
    pub(super) values: Vec<f64>,
    pub(super) runs: Vec<Run>,
    /// Of a column of text: its first cells, which may name channels that lie in rows.
    pub(super) texts: Vec<String>,
    /// Whether it has no name in the header.
    is_bare: bool,
    is_numeric: bool,
    stamps: Stamps,
}

/// Rows that have the same marker.
pub(super) struct Run {
    pub(super) rows: Range<usize>,
    pub(super) label: String,
}

pub(super) fn of(stream: &Stream<'_>) -> Vec<Column> {
    let cell = |row: &Option<Vec<String>>, at: usize| {
        row.as_ref().and_then(|cells| cells.get(at)).cloned().unwrap_or_default()
    };
    let column = |(index, &is_numeric): (usize, &bool)| {
        let (heading, below) = (cell(&stream.names, index), cell(&stream.units, index));
        let mut column = Column::new(&heading, index, is_numeric);
        if column.unit.is_empty() {
            column.unit = below.trim_matches(['(', ')', '[', ']', '-']).into();
        }
        if column.is_bare && stream.names.is_some() {
            column.role = Role::Unused;
        }
        column
    };
    stream.numeric.iter().enumerate().map(column).collect()
}

impl Column {
    pub(super) fn new(heading: &str, index: usize, is_numeric: bool) -> Self {
        let (name, unit) = without_unit(heading);
        let role = match role_of(name) {
            Role::Signal | Role::Time if !is_numeric => Role::Unused,
            role => role,
        };
        let (is_bare, unit, (values, runs, texts)) =
            (name.is_empty(), unit.into(), Default::default());
        let name = if is_bare { index.to_string() } else { name.into() };
        Self {
            name,
            unit,
            role,
            values,
            runs,
            texts,
            is_bare,
            is_numeric,
            stamps: Stamps::default(),
        }
    }

    /// Takes the cell of a `row`, counted from 0, or says what it must be instead.
    pub(super) fn push(
        &mut self,
        stream: &Stream<'_>,
        cell: &str,
        row: usize,
    ) -> Result<(), &'static str> {
        match self.role {
            Role::Signal | Role::Time => self.values.push(stream.number(cell)?),
            Role::Unused if self.is_numeric => {
                self.values.push(stream.number(cell).unwrap_or(f64::NAN));
            }
            Role::Unused => {
                self.texts.extend((row < MOST_ROWS_NAMED).then(|| cell.into()));
                if self.values.len() == row {
                    self.values.extend(self.stamps.seconds(cell));
                }
            }
            Role::Trigger | Role::State => {
                // Only all of its values tell whether it is a signal after all.
                self.values
                    .extend(self.is_numeric.then(|| stream.number(cell).unwrap_or(f64::NAN)));
                if self.role == Role::State || cell != "0" {
                    self.mark(row, stream.label(cell));
                }
            }
        }
        Ok(())
    }

    fn mark(&mut self, row: usize, label: Option<String>) {
        match (label.filter(|own| self.role == Role::State || own != "0"), self.runs.last_mut()) {
            (None, _) => {}
            (Some(label), Some(run)) if run.rows.end == row && run.label == label => {
                run.rows.end += 1
            }
            (Some(label), _) => self.runs.push(Run { rows: row..row + 1, label }),
        }
    }

    /// Whether it has given the time of the rows so far.
    pub(super) fn tells_time(&self) -> bool {
        self.role == Role::Time || !self.is_numeric && !self.values.is_empty()
    }

    fn holds_markers(&self) -> bool {
        matches!(self.role, Role::Trigger | Role::State)
    }

    fn is_row_number(&self) -> bool {
        self.is_bare
            && self.is_numeric
            && rises(&self.values)
            && self.values.iter().all(|value| value.fract() == 0.0)
    }
}

/// A name such as `Target` may as well be that of an electrode.
fn find_signals(columns: &mut [Column], warnings: &mut Vec<Warning>) {
    let mut names = Vec::new();
    for column in columns.iter_mut().filter(|own| own.holds_markers()) {
        if fluctuates(&column.values) {
            (column.role, column.runs) = (Role::Signal, Vec::new());
            names.push(column.name.clone());
        } else if !column.runs.is_empty() {
            column.values = Vec::new();
        }
    }
    if !names.is_empty() {
        warnings.push(Warning::Other(format!(
            "the columns {names:?} are named like markers, but vary like signals and are read as such; \
             leave them out of a study if they record the stimulus"
        )));
    }
}

/// Leaves at most one column as the time, and none that only rises or counts as a signal.
fn find_time(columns: &mut [Column], rows: usize, warnings: &mut Vec<Warning>) {
    let mut ranked = Vec::new();
    for (index, column) in columns.iter_mut().enumerate() {
        let (name, values) = (&column.name, &column.values);
        // MS is also the medial septum.
        let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
        if column.role == Role::Time
            && !name.to_lowercase().contains("time")
            && 10 * falls > values.len()
        {
            column.role = Role::Signal;
        }
        // No signal rises for this long, so it is the time under another name or none.
        let is_free =
            column.role == Role::Signal || index == 0 && column.is_bare && !column.is_row_number();
        let is_rising = is_free && values.len() >= FEWEST_ROWS && rises(values);
        let rank = match column.role {
            Role::Time => Some(0),
            _ if !column.is_numeric => (values.len() == rows && rises(values)).then_some(1),
            _ if is_rising && counts(values) => Some(3),
            _ => (is_rising && (index == 0 || is_steady(values))).then_some(2),
        };
        if is_rising || column.role == Role::Time || column.role == Role::Signal && counts(values) {
            column.role = Role::Unused;
        }
        ranked.extend(rank.map(|rank| (rank, index)));
    }
    if let Some(&(_, index)) = ranked.iter().min() {
        columns[index].role = Role::Time;
        if !columns[index].is_numeric {
            columns[index].unit = "s".into();
        }
    } else if let Some(Column { name, .. }) = columns
        .iter()
        .find(|own| own.tells_time() || !own.is_numeric && role_of(&own.name) == Role::Time)
    {
        warnings.push(Warning::Other(format!(
            "{name:?} does not give each row a time that rises, so rows that are missing go unnoticed; \
             write it in seconds, or as 2024-03-01 14:05:09.250"
        )));
    }
}

/// Trials of one class that lie end to end are one run, unless a column numbers them.
fn part_trials(columns: &mut [Column]) {
    let is_trial =
        |own: &&Column| own.name.to_lowercase().starts_with("trial") && holds_codes(&own.values);
    let Some(numbers) = columns.iter().find(is_trial).map(|own| own.values.clone()) else { return };
    for column in columns.iter_mut().filter(|own| own.role == Role::State) {
        for Run { rows, label } in std::mem::take(&mut column.runs) {
            let mut start = rows.start;
            for trial in numbers[rows].chunk_by(|a, b| a.to_bits() == b.to_bits()) {
                column.runs.push(Run { rows: start..start + trial.len(), label: label.clone() });
                start += trial.len();
            }
        }
    }
}

/// Codes under an unknown name would pass for a signal, and reach every channel through an average reference.
fn find_codes(columns: &mut [Column], warnings: &mut Vec<Warning>) {
    let has_markers = columns.iter().any(Column::holds_markers);
    let mut coded = Vec::from_iter(
        columns.iter_mut().filter(|own| own.role == Role::Signal && holds_codes(&own.values)),
    );
    // The codes of several columns could not be told apart.
    if let ([only], false) = (&mut coded[..], has_markers) {
        only.role = Role::Trigger;
        warnings.push(Warning::Other(format!(
            "{:?} holds whole numbers that seldom change, and is taken for markers",
            only.name
        )));
    } else {
        coded.into_iter().for_each(|own| own.role = Role::Unused);
    }
    for column in columns.iter_mut().filter(|own| own.holds_markers()) {
        for (row, value) in std::mem::take(&mut column.values).into_iter().enumerate() {
            column.mark(row, (!value.is_nan()).then(|| value.to_string()));
        }
    }
}

/// Decides what only the values can tell, and reports the columns that are left out.
pub(super) fn settle(columns: &mut Vec<Column>, rows: usize, warnings: &mut Vec<Warning>) {
    let is_empty = |own: &Column| own.is_numeric && own.values.iter().all(|value| value.is_nan());
    columns.retain(|own| !(own.is_bare && is_empty(own)));
    find_signals(columns, warnings);
    find_time(columns, rows, warnings);
    find_codes(columns, warnings);
    part_trials(columns);
    let unused = columns.iter().filter(|own| own.role == Role::Unused && !own.is_row_number());
    if let names @ [_, ..] = &Vec::from_iter(unused.map(|own| &own.name))[..] {
        warnings.push(Warning::Other(format!(
            "the columns {names:?} are taken for neither signals nor markers; to read markers from \
             one, call it \"marker\""
        )));
    }
    let bare = columns.iter_mut().filter(|own| own.is_bare && own.role == Role::Signal);
    bare.enumerate().for_each(|(index, column)| column.name = index.to_string());
}

fn role_of(name: &str) -> Role {
    // StimulusCode is two words.
    let letters = name.chars().zip(name.chars().skip(1).chain([' ']));
    let spaced = letters.flat_map(|(own, next)| {
        [Some(own), (own.is_lowercase() && next.is_uppercase()).then_some(' ')]
    });
    let lower = String::from_iter(spaced.flatten()).to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let (first, last) = (words.next().unwrap_or_default(), words.next_back().unwrap_or_default());
    match first {
        // T7 is an electrode.
        "t" if lower.contains(|c: char| c.is_ascii_digit()) => Role::Signal,
        // These say more about a marker, but are none.
        "event" | "marker" if ["date", "duration", "time", "index"].contains(&last) => Role::Unused,
        _ if TIMES.contains(&first) || ["time", "timestamp"].contains(&last) => Role::Time,
        _ if TRIGGERS.contains(&first) || ["marker", "trigger"].contains(&last) => Role::Trigger,
        _ if STATES.contains(&first) => Role::State,
        // Emotiv's quality of each contact.
        "cq" | "eq" => Role::Unused,
        _ if COUNTERS.contains(&first) || ABOUT_THE_DEVICE.contains(&last) => Role::Unused,
        _ => Role::Signal,
    }
}

/// Splits `C3 (uV)` or `C3 [uV]`.
fn without_unit(heading: &str) -> (&str, &str) {
    let parts = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let is_unit = |unit: &str| {
        let unit = unit.trim().to_lowercase();
        let unit = unit.trim_start_matches(['m', 'u', 'n', '\u{b5}', '\u{3bc}']);
        ["v", "s", "sec", "seconds", "a.u."].contains(&unit)
    };
    match parts {
        Some((name, unit)) if !name.trim().is_empty() && is_unit(unit) => {
            (name.trim(), unit.trim())
        }
        _ => (heading, ""),
    }
}
