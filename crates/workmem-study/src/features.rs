//! Measures the recordings one at a time, and pools their trials.

use std::collections::{BTreeMap, HashMap};
use std::mem::discriminant;

use workmem_core::ndarray::{Array2, Array3, Axis};
use workmem_core::{Progress, Recording};
use workmem_signal::electome::{self, Feature, FeatureTable, Site};

use crate::covariance::{Matrices, Measured};
use crate::history::History;
use crate::overview::Survey;
use crate::session::phase_of_length;
use crate::{
    Error, Exclusion, Mark, Omission, Overview, Reason, Result, Study, Trial, TrialRecord, Warning,
    lengths,
};

/// The features of all subjects' trials, from [`Study::features`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Features {
    /// The trials that were kept, session by session.
    pub trials: Vec<TrialRecord>,
    /// The connections, then the regions. [`covariance`](Self::covariance) gives that measure's features.
    pub sites: Vec<SiteFeatures>,
    /// Every other trial, in order.
    pub exclusions: Vec<Exclusion>,
    /// Phases whose length differs between classes or was cropped, and what was noticed in the recordings.
    pub warnings: Vec<Warning>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) history: History,
    /// Each recording's spectra, with which to check the data. Features saved by version 0.1.0 have none.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub overviews: Vec<Overview>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Matrices::is_empty"))]
    pub(crate) matrices: Matrices,
}

impl Features {
    /// The names of the study's [covariates](Study::with_covariates), sorted.
    pub fn covariates(&self) -> Vec<&str> {
        self.history.covariates()
    }
}

/// The features of one connection or region, from the recordings that have it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SiteFeatures {
    /// The connection or region.
    pub site: Site,
    /// The columns.
    pub features: Vec<Feature>,
    /// For each row, its index in [`Features::trials`], ascending.
    pub rows: Vec<usize>,
    /// Trials × features.
    pub values: Array2<f64>,
}

impl Study {
    /// Measures every trial. `load(index)` must return the recording of the session with that index.
    /// Each recording is dropped before the next is asked for, so only one need fit in memory.
    ///
    /// A trial with a fault is left out and reported. A recording that lacks a region contributes
    /// to the other connections and regions. A channel that is flat throughout is left out with a warning,
    /// if its region has another.
    ///
    /// # Errors
    /// If `load` fails, a region names an unknown channel, a band passes a recording's Nyquist
    /// frequency, or a recording has no usable trial. The error names the subject.
    pub fn features<'a>(
        &self,
        mut load: impl FnMut(usize) -> Result<Recording<'a>>,
        progress: &Progress<'_>,
    ) -> Result<Features> {
        let mut pool = Pool::new(self);
        for (index, session) in self.sessions.iter().enumerate() {
            let added = load(index).and_then(|recording| pool.add(index, &recording, progress));
            added.map_err(|error| error.in_session(index, &session.subject))?;
        }
        Ok(pool.finish())
    }

    fn trials(&self) -> impl Iterator<Item = &Trial> {
        self.sessions.iter().flat_map(|session| &session.trials)
    }
}

struct Pool<'a> {
    study: &'a Study,
    has_groups: bool,
    /// The length that each phase is cropped to.
    crops: Vec<Option<f64>>,
    trials: Vec<TrialRecord>,
    sites: BTreeMap<Site, SiteFeatures>,
    exclusions: Vec<Exclusion>,
    warnings: Vec<Warning>,
    overviews: Vec<Overview>,
    matrices: Vec<Measured>,
}

impl<'a> Pool<'a> {
    fn new(study: &'a Study) -> Self {
        let crop = |phase| {
            lengths::common(study.trials().filter(|trial| trial.fault.is_none()), phase)
                .filter(|_| study.crops_phases)
        };
        Self {
            study,
            has_groups: study.trials().any(|trial| trial.group.is_some()),
            crops: (0..study.electome.phases().len()).map(crop).collect(),
            trials: Vec::new(),
            sites: BTreeMap::new(),
            exclusions: Vec::new(),
            warnings: study.warnings.clone(),
            overviews: Vec::new(),
            matrices: Vec::new(),
        }
    }

    fn add(
        &mut self,
        index: usize,
        recording: &Recording<'_>,
        progress: &Progress<'_>,
    ) -> Result<()> {
        let session = &self.study.sessions[index];
        let (montage, dead) = session.montage(recording)?;
        if !dead.is_empty() {
            let (subject, cause) = (session.subject.clone(), Omission::Flat);
            self.warnings.push(Warning::ChannelsLeftOut {
                subject,
                session: index,
                channels: dead,
                cause,
            });
        }
        let (first_trial, first_exclusion) = (self.trials.len(), self.exclusions.len());
        let usable = self.screen(index)?;
        let shape = (usable.len(), self.crops.len(), 2);
        let windows = Array3::from_shape_fn(shape, |(row, phase, edge)| {
            let trial = &session.trials[usable[row]];
            let [start, end] = trial.phases[phase];
            let crop = self.crops[phase].filter(|_| end.is_finite());
            trial.offset + [start, crop.map_or(end, |length| start + length)][edge]
        });
        let table = self.study.electome.compute(recording, &montage, windows.view(), progress)?;

        self.add_values(&table);
        self.trials.extend(table.trials.iter().map(|&row| {
            let trial = &session.trials[usable[row]];
            TrialRecord {
                subject: session.subject.clone(),
                session: index,
                trial: usable[row],
                label: trial.label.clone().expect("trials without a label were screened out"),
                group: trial.group.clone(),
                protocol: session.protocol_of(trial).cloned(),
            }
        }));
        for mut exclusion in table.exclusions {
            if let electome::Reason::NotFinite { time, .. } = &mut exclusion.reason {
                *time -= session.trials[usable[exclusion.trial]].offset;
            }
            self.exclude(index, usable[exclusion.trial], Reason::Signal(exclusion.reason));
        }
        let survey = Survey {
            electome: &self.study.electome,
            recording,
            montage: &montage,
            trials: &self.trials[first_trial..],
            windows: windows.select(Axis(0), &table.trials),
            with_coherence: !table.covariances.is_empty()
                || table.features.iter().any(|own| matches!(own.site, Site::Connection(..))),
        };
        // The features stand without it, and the report says that it is missing.
        let overview =
            survey.overview(&marks(&table.warnings, &self.exclusions[first_exclusion..]));
        self.overviews.extend(overview.ok());
        if !table.covariances.is_empty() {
            self.matrices.push(Measured {
                session: index,
                trials: table.trials.iter().map(|&row| usable[row]).collect(),
                listing: session.listing(recording, &montage),
                covariances: table.covariances,
            });
        }
        table.warnings.into_iter().for_each(|warning| self.warn(index, warning));
        Ok(())
    }

    fn warn(&mut self, session: usize, warning: workmem_signal::Warning) {
        use workmem_signal::Warning::{BandsBlurred, Mains, Oversampled};
        let kind = discriminant(&warning);
        let is_alike = |own: &Warning| matches!(own, Warning::Recording { warning, .. } if discriminant(warning) == kind);
        let subject = self.study.sessions[session].subject.clone();
        let warning = match warning {
            // The cause lies in the settings, so once is enough.
            BandsBlurred { .. } | Oversampled { .. } if self.warnings.iter().any(is_alike) => {
                return;
            }
            Mains { frequency, decibels, .. }
                if self.study.preprocessing.notch == Some(frequency) =>
            {
                let message = format!(
                    "{frequency} Hz mains still stands {decibels:.0} dB above the spectrum after the \
                     notch, as when it varies or is off that frequency; distrust the bands beside it \
                     and its harmonics, or set the notch to its exact frequency"
                );
                Warning::Files { subject, session, message }
            }
            warning => Warning::Recording { subject, session, warning },
        };
        self.warnings.push(warning);
    }

    /// Excludes the trials whose row of the table has a fault, and returns the others' indices.
    fn screen(&mut self, session: usize) -> Result<Vec<usize>> {
        let (mut usable, mut seen, before) = (Vec::new(), HashMap::new(), self.exclusions.len());
        let trials = &self.study.sessions[session].trials;
        let has_protocols = trials.iter().any(|trial| trial.protocol.is_some());
        for (index, trial) in trials.iter().enumerate() {
            let times = trial.phases.as_flattened();
            let repeated = || {
                let bits: Vec<_> =
                    times.iter().chain([&trial.offset]).map(|time| time.to_bits()).collect();
                let first = *seen.entry(bits).or_insert(index);
                let complete = times.iter().all(|time| time.is_finite());
                (complete && first != index).then_some(Reason::Repeated { trial: first })
            };
            let unnamed = || {
                let lacks =
                    has_protocols && self.study.sessions[session].protocol_of(trial).is_none();
                lacks.then_some(Reason::NoProtocol)
            };
            match self.fault(trial).or_else(unnamed).or_else(repeated) {
                Some(reason) => self.exclude(session, index, reason),
                None => usable.push(index),
            }
        }
        match &self.exclusions[before..] {
            all @ [first, ..] if usable.is_empty() => {
                Err(Error::NoTrials { excluded: all.len(), first: first.to_string() })
            }
            _ => Ok(usable),
        }
    }

    fn fault(&self, trial: &Trial) -> Option<Reason> {
        if trial.fault.is_some() {
            return trial.fault.clone();
        }
        if trial.label.is_none() {
            return Some(Reason::NoLabel);
        }
        if self.has_groups && trial.group.is_none() {
            return Some(Reason::NoGroup);
        }
        let Study { covariates, electome, .. } = self.study;
        // A phase without a length has a reason of its own.
        let lacks = |name: &&String| {
            trial.covariate(name, electome.phases()).is_none()
                && (trial.covariates.contains_key(*name)
                    || phase_of_length(name, electome.phases()).is_none())
        };
        if let Some(name) = covariates.iter().find(lacks) {
            return Some(Reason::NoCovariate { name: name.clone() });
        }
        electome.phases().iter().enumerate().find_map(|(index, phase)| {
            let seconds = self.crops[index].filter(|&seconds| trial.length(index) < seconds)?;
            Some(Reason::ShorterThanCrop { phase: phase.clone(), seconds })
        })
    }

    fn exclude(&mut self, session: usize, trial: usize, reason: Reason) {
        let owner = &self.study.sessions[session];
        let (subject, origin) = (owner.subject.clone(), owner.trials[trial].origin.clone());
        self.exclusions.push(Exclusion { subject, session, trial, origin, reason });
    }

    fn add_values(&mut self, table: &FeatureTable) {
        let rows = self.trials.len()..self.trials.len() + table.trials.len();
        let mut end = 0;
        for features in table.features.chunk_by(|a, b| a.site == b.site) {
            let (site, columns) = (&features[0].site, end..end + features.len());
            end = columns.end;
            let pooled = self.sites.entry(site.clone()).or_insert_with(|| SiteFeatures {
                site: site.clone(),
                features: features.to_vec(),
                rows: Vec::new(),
                values: Array2::zeros((0, columns.len())),
            });
            pooled.rows.extend(rows.clone());
            (pooled.values.append(Axis(0), table.values.slice_axis(Axis(1), columns.into())))
                .expect("a site has the same features in every recording");
        }
    }

    fn finish(mut self) -> Features {
        for (index, phase) in self.study.electome.phases().iter().enumerate() {
            let length = |kept: &TrialRecord| {
                self.study.sessions[kept.session].trials[kept.trial].length(index)
            };
            let lengths: Vec<_> = self.trials.iter().map(length).collect();
            self.warnings.extend(match self.crops[index] {
                None if self.study.covariates.contains(&format!("{phase}_length")) => None,
                None => lengths::compare(phase, &self.trials, &lengths),
                Some(seconds) => {
                    (lengths.iter().any(|length| length - seconds > lengths::ROUNDING))
                        .then(|| Warning::Cropped { phase: phase.clone(), seconds })
                }
            });
        }
        self.exclusions.sort_by_key(|exclusion| (exclusion.session, exclusion.trial));
        let Self { study, trials, sites, exclusions, warnings, overviews, matrices, .. } = self;
        let (phases, baseline) = (study.electome.phases(), study.electome.baseline());
        let history = History::new(&study.sessions, &study.covariates, phases);
        let matrices = match matrices.is_empty() {
            true => Matrices::default(),
            false => Matrices {
                recordings: matrices,
                phases: phases
                    .iter()
                    .filter(|own| Some(own.as_str()) != baseline)
                    .cloned()
                    .collect(),
                baseline: baseline.map(Into::into),
            },
        };
        let sites = sites.into_values().collect();
        Features { trials, sites, exclusions, warnings, history, overviews, matrices }
    }
}

/// The channels in which measuring has found mains or a flat stretch.
fn marks<'a>(
    warnings: &'a [workmem_signal::Warning],
    exclusions: &'a [Exclusion],
) -> Vec<(&'a String, Mark)> {
    let humming = warnings.iter().flat_map(|warning| match warning {
        workmem_signal::Warning::Mains { channels, .. } => &channels[..],
        _ => &[],
    });
    let flat = exclusions.iter().filter_map(|exclusion| match &exclusion.reason {
        Reason::Signal(electome::Reason::Flat { channel, .. }) => Some((channel, Mark::Flat)),
        _ => None,
    });
    humming.map(|channel| (channel, Mark::Mains)).chain(flat).collect()
}
