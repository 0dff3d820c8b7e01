//! When each trial came, what it followed, and its covariates.

use std::collections::BTreeMap;

use workmem_ml::{Dataset, Result};

use crate::{Session, TrialRecord};

/// Of every trial of every session, excluded or not. Features that were saved by version 0.1.0 have
/// none.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct History {
    sessions: Vec<Vec<Moment>>,
}

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Moment {
    /// The number of earlier trials in its session.
    position: usize,
    previous: Option<String>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    previous_protocol: Option<String>,
    covariates: BTreeMap<String, f64>,
}

impl History {
    pub(crate) fn new(sessions: &[Session], covariates: &[String], phases: &[String]) -> Self {
        let moments = |session @ Session { trials, .. }: &Session| {
            // A table may be sorted by condition. A row without a time stays behind the one above it.
            let mut last = f64::MIN;
            let starts = Vec::from_iter(trials.iter().map(|trial| {
                last = trial.start().unwrap_or(last);
                last
            }));
            let mut order = Vec::from_iter(0..trials.len());
            order.sort_by(|&a, &b| starts[a].total_cmp(&starts[b]));
            let mut moments = Vec::from_iter(trials.iter().map(|trial| {
                let value = |name: &String| Some((name.clone(), trial.covariate(name, phases)?));
                Moment {
                    position: 0,
                    previous: trial.follows.clone(),
                    previous_protocol: None,
                    covariates: covariates.iter().filter_map(value).collect(),
                }
            }));
            for (before, pair) in order.windows(2).enumerate() {
                let (moment, earlier) = (&mut moments[pair[1]], &trials[pair[0]]);
                moment.position = before + 1;
                moment.previous = moment.previous.take().or_else(|| earlier.label.clone());
                moment.previous_protocol = session.protocol_of(earlier).cloned();
            }
            moments
        };
        Self { sessions: sessions.iter().map(moments).collect() }
    }

    /// For protocols that take the place of the labels.
    pub(crate) fn follow_protocols(&mut self) {
        for moment in self.sessions.iter_mut().flatten() {
            moment.previous.clone_from(&moment.previous_protocol);
        }
    }

    /// `data` holds `trials`. Without a history, their numbers give the order.
    pub(crate) fn ordered(&self, data: Dataset, trials: &[&TrialRecord]) -> Result<Dataset> {
        let Some(moments) = self.moments(trials) else {
            return data.with_order(trials.iter().map(|own| own.trial as f64));
        };
        data.with_order(moments.iter().map(|moment| moment.position as f64))?
            .with_previous_labels(moments.iter().map(|moment| moment.previous.as_ref()))
    }

    pub(crate) fn with_covariates(
        &self,
        data: Dataset,
        trials: &[&TrialRecord],
    ) -> Result<Dataset> {
        self.covariates().into_iter().try_fold(data, |data, name| {
            let value = |trial| self.of(trial)?.covariates.get(name).copied();
            data.with_covariate(trials.iter().map(|&trial| value(trial).unwrap_or(f64::NAN)))
        })
    }

    pub(crate) fn covariates(&self) -> Vec<&str> {
        let all = self.sessions.iter().flatten().map(|moment| &moment.covariates);
        all.max_by_key(|own| own.len())
            .into_iter()
            .flat_map(|own| own.keys())
            .map(String::as_str)
            .collect()
    }

    fn moments(&self, trials: &[&TrialRecord]) -> Option<Vec<&Moment>> {
        trials.iter().map(|trial| self.of(trial)).collect()
    }

    fn of(&self, trial: &TrialRecord) -> Option<&Moment> {
        self.sessions.get(trial.session)?.get(trial.trial)
    }
}
