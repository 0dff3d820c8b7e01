//! One recording's trials, from its table and its events.

use std::path::Path;

use workmem_io::{Source, Table};

use super::events::{self, Markers};
use super::{Entry, Label, StudyFile, time_columns};
use crate::session::phase_of_length;
use crate::{Error, LoadPlan, Reason, Result, Trial};

impl StudyFile {
    pub(super) fn trials(
        &self,
        folder: &Path,
        entry: &Entry,
        (source, plan): (&Source, &LoadPlan),
        notes: &mut Vec<String>,
    ) -> Result<Vec<Trial>> {
        let markers = Markers {
            trial_start: self.trial_start.as_ref(),
            phases: self.phases.iter().filter_map(|phase| self.events.get(phase)).collect(),
            classes: match &self.label {
                Label::Events(classes) => Some(classes),
                Label::Column(_) => None,
            },
        };
        let epoched = source.trials() > 1;
        let marked = markers.split(source.events(), source.trials(), notes)?;
        let count = marked.as_ref().map(Vec::len).or(epoched.then_some(source.trials()));
        let mut trials = match &entry.trials {
            Some(table) => self.rows(folder, table, entry.sheet.as_deref(), notes)?,
            None if markers.classes.is_some()
                && markers.phases.len() == self.phases.len()
                && self.group.is_none()
                && self
                    .covariates
                    .iter()
                    .all(|name| phase_of_length(name, &self.phases).is_some()) =>
            {
                vec![self.blank(); count.unwrap_or(0)]
            }
            None => {
                let problem = "the label, the group, a covariate or a phase is not in the events; name a table";
                return Err(Error::needs("trials")(problem));
            }
        };
        if markers.phases.len() < self.phases.len() {
            notes.extend(plan.other_origin("the table's times"));
        }
        if let Some(count) = count.filter(|&count| count != trials.len()) {
            let (path, kind) = (entry.path.display(), if epoched { "holds" } else { "marks" });
            let needed = format!(
                "{count}, one for each trial that {path} {kind}, since they are matched in order; \
                 `workmem inspect` lists the trials and events"
            );
            return Err(Error::invalid("the number of the table's rows", trials.len(), needed));
        }

        for (trial, own) in trials.iter_mut().zip(marked.iter().flatten()) {
            for (window, phase) in trial.phases.iter_mut().zip(&self.phases) {
                match self.events.get(phase).map(|phase| phase.window(own)) {
                    Some(Ok(found)) => *window = found,
                    Some(Err(reason)) => _ = trial.fault.get_or_insert(reason),
                    None => {}
                }
            }
            match markers.classes.map(|classes| events::class(classes, own)) {
                Some(Ok(class)) => trial.label = Some(class),
                Some(Err(reason)) => _ = trial.fault.get_or_insert(reason),
                None => {}
            }
            if trial.origin.is_none() && !epoched {
                trial.origin = own.first().map(|event| format!("at {:.3} s", event.onset));
            }
        }
        if epoched {
            for (index, (trial, seconds)) in trials.iter_mut().zip(plan.durations()).enumerate() {
                trial.offset = plan.offset(index);
                trial.fault = trial.fault.take().or_else(|| self.outside(trial, seconds, plan));
            }
            return Ok(trials);
        }
        if let Some(marked) = &marked {
            if entry.trials.is_some() {
                markers.check_order(marked, notes)?;
            }
            notes.extend(self.overlap(&trials));
        }
        for warning in source.warnings() {
            if let workmem_io::Warning::Joined { at } = warning {
                for trial in &mut trials {
                    trial.fault = trial.fault.take().or_else(|| self.across(trial, at));
                }
            }
        }
        Ok(trials)
    }

    fn blank(&self) -> Trial {
        Trial { label: None, ..Trial::new("", vec![[f64::NAN; 2]; self.phases.len()]) }
    }

    /// The table's part of each trial.
    fn rows(
        &self,
        folder: &Path,
        path: &Path,
        sheet: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Trial>> {
        let table = match sheet {
            Some(sheet) => Table::read_sheet(folder.join(path), sheet)?,
            None => Table::read(folder.join(path)).map_err(|error| match &error {
                workmem_io::Error::SeveralSheets { .. } => Error::needs("sheet")(error),
                _ => error.into(),
            })?,
        };
        let path = path.display();
        notes.extend(table.warnings().iter().map(|warning| format!("{path}: {warning}")));
        let row = |line| Trial { origin: Some(format!("{path}, row {line}")), ..self.blank() };
        let mut trials: Vec<_> = table.lines().into_iter().map(row).collect();
        let mut incomplete = vec![false; trials.len()];
        if let Label::Column(column) = &self.label {
            for (row, label) in table.labels(column)?.into_iter().enumerate() {
                incomplete[row] |= label.is_none();
                trials[row].label = label;
            }
        }
        if let Some(column) = &self.group {
            for (row, group) in table.labels(column)?.into_iter().enumerate() {
                incomplete[row] |= group.is_none();
                trials[row].group = group;
            }
            if trials.iter().all(|trial| trial.group.is_none()) {
                let value = format!("empty in {path}");
                return Err(Error::invalid("the group column", value, "filled in"));
            }
        }
        for name in &self.covariates {
            let values = match table.numbers(name) {
                Err(workmem_io::Error::MissingColumn { .. })
                    if phase_of_length(name, &self.phases).is_some() =>
                {
                    continue;
                }
                Err(absent @ workmem_io::Error::MissingColumn { .. }) => {
                    let needed =
                        format!("a column, or `<phase>_length` for a phase's length; {absent}");
                    return Err(Error::invalid("a covariate", format!("{name:?}"), needed));
                }
                values => values?,
            };
            for (row, value) in values.into_iter().enumerate() {
                incomplete[row] |= value.is_none();
                trials[row].covariates.insert(name.clone(), value.unwrap_or(f64::NAN));
            }
        }
        let listed = self.phases.iter().enumerate().filter(|p| !self.events.contains_key(p.1));
        for (phase, name) in listed {
            for (edge, column) in time_columns(name).iter().enumerate() {
                let times = table.numbers(self.renamed.get(column).unwrap_or(column))?;
                for (row, time) in times.into_iter().enumerate() {
                    incomplete[row] |= time.is_none();
                    trials[row].phases[phase][edge] = time.unwrap_or(f64::NAN);
                }
            }
        }
        if let count @ 1.. = incomplete.into_iter().filter(|&lacks| lacks).count() {
            let rows = trials.len();
            notes.push(format!("{path}: {count} of {rows} rows lack a value and are excluded"));
        }
        Ok(trials)
    }

    fn outside(&self, trial: &Trial, seconds: f64, plan: &LoadPlan) -> Option<Reason> {
        let slack = 0.5 / plan.rate();
        let leaves = |&[start, end]: &[f64; 2]| start <= -slack || end >= seconds + slack;
        let index = trial.phases.iter().position(leaves)?;
        let (phase, window) = (self.phases[index].clone(), trial.phases[index]);
        Some(Reason::OutsideEpoch { phase, window, seconds })
    }

    fn across(&self, trial: &Trial, joins: &[f64]) -> Option<Reason> {
        self.phases.iter().zip(&trial.phases).find_map(|(phase, &[start, end])| {
            let time = *joins.iter().find(|&&time| start < time && time < end)?;
            Some(Reason::AcrossJoin { phase: phase.clone(), time })
        })
    }

    /// Where one marker defines a trial, an overlap is the only sign that it was doubled.
    fn overlap(&self, trials: &[Trial]) -> Option<String> {
        let overlaps = |pair: &[Trial]| {
            pair[0].phases.iter().zip(&pair[1].phases).any(|(a, b)| a[1] - b[0] > 1e-6)
        };
        let trial = trials.windows(2).position(overlaps)?;
        Some(format!(
            "trials {trial} and {} overlap; a doubled marker would put one trial on both sides of \
             a split, and shift a table's later rows",
            trial + 1
        ))
    }
}
