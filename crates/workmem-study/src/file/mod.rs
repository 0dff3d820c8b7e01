mod bands;
mod channels;
mod events;
mod features;
mod preprocess;
mod trials;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use workmem_core::Recording;
use workmem_signal::electome::{Bands, Electome};

use self::channels::channel_index;
use self::events::{Marker, Phase};
use self::features::FeatureChoice;
use crate::load::units;
use crate::{
    Channel, Decoding, Error, LoadPlan, Loader, Order, Preprocessing, Result, Session, Study,
    Warning,
};

/// The content of a study file, to be deserialised from TOML or any other format.
///
/// ```no_run
/// use workmem_core::Progress;
/// use workmem_study::StudyFile;
///
/// let file: StudyFile = toml::from_str(&std::fs::read_to_string("mice/study.toml")?)?;
/// let loaded = file.with_column("delay_start", "DelayOn")?.load("mice")?;
/// let features = loaded.study().features(|index| loaded.recording(index), &Progress::none())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// `docs/study-file.md` describes the keys. An unknown key is an error.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StudyFile {
    #[serde(deserialize_with = "bands::named_or_listed")]
    bands: Bands,
    label: Label,
    group: Option<String>,
    #[serde(default)]
    covariates: Vec<String>,
    phases: Vec<String>,
    baseline: Option<String>,
    resample: Option<f64>,
    trial_start: Option<Marker>,
    #[serde(default)]
    events: BTreeMap<String, Phase>,
    connections: Option<Vec<Vec<String>>>,
    #[serde(default)]
    preprocess: Preprocessing,
    #[serde(default)]
    features: FeatureChoice,
    #[serde(default)]
    decoding: Decoding,
    recordings: Vec<Entry>,
    /// The tables' own names for the phases' columns.
    #[serde(skip)]
    renamed: BTreeMap<String, String>,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged, expecting = "a column's name, or a table of class = event")]
enum Label {
    Column(String),
    Events(BTreeMap<String, Marker>),
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    subject: String,
    protocol: Option<String>,
    path: PathBuf,
    variable: Option<String>,
    axes: Option<String>,
    rate: Option<f64>,
    unit: Option<String>,
    trials: Option<PathBuf>,
    sheet: Option<String>,
    regions: BTreeMap<String, Vec<Channel>>,
}

impl Entry {
    /// Whether both name the same trials of the same samples, however the paths are spelled.
    fn shares_files(&self, other: &Self, folder: &Path) -> bool {
        let resolved =
            |path: &Path| folder.join(path).canonicalize().unwrap_or_else(|_| path.into());
        resolved(&self.path) == resolved(&other.path)
            && self.trials.as_deref().map(resolved) == other.trials.as_deref().map(resolved)
            && (&self.variable, &self.sheet) == (&other.variable, &other.sheet)
    }

    fn loader(&self, folder: &Path) -> Result<Loader> {
        for path in self.trials.iter().chain([&self.path]) {
            // In double quotes, TOML has made a control character of the `\n` in `data\new`.
            let windows = path.to_string_lossy().contains(|c: char| c == '\\' || c.is_control());
            if windows && !folder.join(path).exists() {
                let needed = "written with forward slashes, which work on every system";
                return Err(Error::invalid("a path", format!("{path:?}"), needed));
            }
        }
        if self.sheet.is_some() && self.trials.is_none() {
            return Err(Error::needs("trials")("`sheet` needs a workbook"));
        }
        let axes = self.axes.as_deref().map(str::parse::<workmem_io::Axes>).transpose();
        Ok(Loader::new(folder.join(&self.path))
            .with_variable(self.variable.clone())
            .with_axes(axes.map_err(Error::needs("axes"))?)
            .with_rate(self.rate)
            .with_unit(self.unit.clone()))
    }
}

fn share_a_channel(first: &Session, second: &Session) -> bool {
    first.regions.iter().any(|(region, own)| {
        second.regions.get(region).is_some_and(|theirs| own.iter().any(|c| theirs.contains(c)))
    })
}

impl StudyFile {
    /// Reads `role` from the trial tables' column `name`.
    ///
    /// # Errors
    /// Unless the role is `label`, `group`, `<phase>_start`, `<phase>_end`, or the column that the
    /// file gives for the label or the group.
    pub fn with_column(mut self, role: &str, name: &str) -> Result<Self> {
        let times: Vec<_> = (self.phases.iter().filter(|phase| !self.events.contains_key(*phase)))
            .flat_map(|phase| time_columns(phase))
            .collect();
        if role == "label" || (self.label == Label::Column(role.into()) && role != "group") {
            self.label = Label::Column(name.into());
        } else if role == "group" || self.group.as_deref() == Some(role) {
            self.group = Some(name.into());
        } else if times.iter().any(|column| column == role) {
            self.renamed.insert(role.into(), name.into());
        } else {
            let needed = format!("one of label, group, {}", times.join(", "));
            return Err(Error::invalid("a column's role", format!("{role:?}"), needed));
        }
        Ok(self)
    }

    /// Reads the trial tables and the recordings' headers. Paths are relative to `folder`.
    ///
    /// # Errors
    /// If a file, a column, a channel, an event or a sampling rate is missing, a time is not a
    /// number, the rows do not match the marked or stored trials, an entry is repeated,
    /// a connection names a region that no recording has, or as for [`Study::new`] and
    /// [`Decoding::check_against`].
    pub fn load(self, folder: impl AsRef<Path>) -> Result<StudyOnDisk> {
        let (folder, electome) = (folder.as_ref(), self.electome()?);
        self.preprocess.filtering()?;
        for (name, phase) in &self.events {
            if !self.phases.contains(name) {
                let needed = format!("one of the phases {:?}", self.phases);
                return Err(Error::invalid("a key of [events]", format!("{name:?}"), needed));
            }
            phase.check(name)?;
        }
        let (mut sessions, mut plans, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        for (index, entry) in self.recordings.iter().enumerate() {
            let mut own = Vec::new();
            let read = self.session(folder, entry, &mut own);
            let (session, plan) = read.map_err(|error| error.in_session(index, &entry.subject))?;
            let same = |(other, theirs): (&Entry, &Session)| {
                share_a_channel(&session, theirs) && entry.shares_files(other, folder)
            };
            if self.recordings.iter().zip(&sessions).any(same) {
                let needed = "listed once, or its trials would be tested against their own copies";
                return Err(Error::invalid("a recording", entry.path.display(), needed));
            }
            sessions.push(session);
            plans.push(plan);
            notes.push(own);
        }
        let mut study = Study::new(electome, sessions)?.with_covariates(&self.covariates)?;
        study.resampled_to = self.resample;
        study.preprocessing = self.preprocess.clone();
        self.decoding.check_against(&study)?;

        let voltage = plans.iter().find(|plan| units::is_voltage(plan.unit()));
        let unit = voltage.unwrap_or(&plans[0]).unit().to_owned();
        let plans: Vec<_> = plans.into_iter().map(|plan| plan.in_unit(&unit)).collect();
        for (session, (plan, notes)) in plans.iter().zip(notes).enumerate() {
            let subject = &self.recordings[session].subject;
            let warning = |message| Warning::Files { subject: subject.clone(), session, message };
            study.warnings.extend(plan.warnings().into_iter().chain(notes).map(warning));
        }
        // A study file is typed, not saved, so it gets today's default.
        let order = self.decoding.order.unwrap_or(Order::Time);
        Ok(StudyOnDisk { study, decoding: self.decoding.with_order(order), plans })
    }

    /// Regions name their channels, because only those are loaded and the indices change.
    fn session(
        &self,
        folder: &Path,
        entry: &Entry,
        notes: &mut Vec<String>,
    ) -> Result<(Session, LoadPlan)> {
        if entry.subject.trim().is_empty() {
            return Err(Error::invalid("the subject", "blank", "a name"));
        }
        let loader = entry.loader(folder)?.with_resampling(self.resample)?;
        let source = loader.open()?;
        let mut session = Session::new(&entry.subject, []);
        let mut owners = BTreeMap::new();
        for (region, channels) in &entry.regions {
            let mut names = Vec::new();
            for channel in channels {
                let index = channel_index(&source, channel, &format!("region {region}"))?;
                let name = source.channels()[index].name.as_str();
                let called = |other: &workmem_io::Channel| other.name.parse() == Ok(index);
                if matches!(channel, Channel::Index(_))
                    && !called(&source.channels()[index])
                    && source.channels().iter().any(called)
                {
                    notes.push(format!(
                        "{index} in region {region} is an index from 0, and so the channel called \
                         {name:?}; put a name in quotation marks"
                    ));
                }
                if let Some(owner) = owners.insert(index, region) {
                    let value = format!("{name:?} in regions {owner} and {region}");
                    return Err(Error::invalid("a channel", value, "listed once"));
                }
                names.push(name);
            }
            session = session.with_region(region, names);
        }
        let plan = loader.plan(&source, Some(&Vec::from_iter(owners.into_keys())))?;
        let plan = self.preprocess.plan(plan, &source, &mut session)?;
        session.trials = self.trials(folder, entry, (&source, &plan), notes)?;
        session.protocol.clone_from(&entry.protocol);
        Ok((session, plan))
    }

    fn electome(&self) -> Result<Electome> {
        let mut electome = self.features.electome(self.bands.clone(), &self.phases)?;
        if let Some(baseline) = &self.baseline {
            electome = electome.with_baseline(baseline)?;
        }
        let Some(connections) = &self.connections else { return Ok(electome) };
        let known = |region| self.recordings.iter().any(|entry| entry.regions.contains_key(region));
        let mut pairs = Vec::new();
        for connection in connections {
            match &connection[..] {
                [a, b] if known(a) && known(b) => pairs.push((a.as_str(), b.as_str())),
                _ => {
                    let needed = "two regions that the recordings list";
                    return Err(Error::invalid("a connection", format!("{connection:?}"), needed));
                }
            }
        }
        Ok(electome.with_connections(pairs)?)
    }
}

/// A study whose recordings are files, from [`StudyFile::load`].
#[derive(Debug, Clone)]
pub struct StudyOnDisk {
    study: Study,
    decoding: Decoding,
    plans: Vec<LoadPlan>,
}

impl StudyOnDisk {
    /// The design and the trial tables.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// The file's `[decoding]` table, or the default.
    pub fn decoding(&self) -> &Decoding {
        &self.decoding
    }

    /// Reads the regions' channels of one session, counted from 0, preprocessed, at the study's rate and
    /// in its unit. The trials of an epoched file lie end to end, with a NaN between them.
    ///
    /// # Errors
    /// If there is no such session, or as for [`LoadPlan::epochs`].
    pub fn recording(&self, session: usize) -> Result<Recording<'static>> {
        let unknown =
            || Error::invalid("the session", session, format!("below {}", self.plans.len()));
        self.plans.get(session).ok_or_else(unknown)?.joined()
    }
}

fn time_columns(phase: &str) -> [String; 2] {
    [format!("{phase}_start"), format!("{phase}_end")]
}
