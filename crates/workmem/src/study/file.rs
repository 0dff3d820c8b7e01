use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer};
use workmem_core::{Band, Recording};
use workmem_io::{Source, Table};
use workmem_signal::electome::{Bands, Electome};

use super::{Channel, Decoding, Error, Result, Session, Study, Trial};

/// The content of a study file, to be deserialised from TOML or any other format.
///
/// ```no_run
/// use workmem::{Progress, study::StudyFile};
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
    #[serde(deserialize_with = "named_or_listed")]
    bands: Bands,
    label: String,
    group: Option<String>,
    phases: Vec<String>,
    baseline: Option<String>,
    connections: Option<Vec<Vec<String>>>,
    #[serde(default)]
    decoding: Decoding,
    recordings: Vec<Entry>,
    /// The tables' own names for the phases' columns.
    #[serde(skip)]
    renamed: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    subject: String,
    protocol: Option<String>,
    path: PathBuf,
    rate: Option<f64>,
    trials: PathBuf,
    regions: BTreeMap<String, Vec<Channel>>,
}

impl Entry {
    /// Whether both give some region the same trials of the same channel, however the paths are spelled.
    fn repeats(&self, other: &Self, folder: &Path) -> bool {
        let resolved =
            |path: &Path| folder.join(path).canonicalize().unwrap_or_else(|_| path.into());
        let shares_a_channel = self.regions.iter().any(|(region, own)| {
            other.regions.get(region).is_some_and(|theirs| own.iter().any(|c| theirs.contains(c)))
        });
        shares_a_channel
            && resolved(&self.path) == resolved(&other.path)
            && resolved(&self.trials) == resolved(&other.trials)
    }
}

impl StudyFile {
    /// Reads `role` from the trial tables' column `name`.
    ///
    /// # Errors
    /// Unless the role is `label`, `group`, `<phase>_start`, `<phase>_end`, or the column that the
    /// file gives for the label or the group.
    pub fn with_column(mut self, role: &str, name: &str) -> Result<Self> {
        let times: Vec<_> = self.phases.iter().flat_map(|phase| time_columns(phase)).collect();
        if role == "label" || (role == self.label && role != "group") {
            self.label = name.into();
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
    /// If a file, a column or a sampling rate is missing, a time is not a number, an entry is
    /// repeated, a connection names a region that no recording has, or as for [`Study::new`] and
    /// [`Decoding::check_against`].
    pub fn load(self, folder: impl AsRef<Path>) -> Result<StudyOnDisk> {
        let (folder, electome) = (folder.as_ref(), self.electome()?);
        let (mut sessions, mut files) = (Vec::new(), Vec::new());
        for (index, entry) in self.recordings.iter().enumerate() {
            let same = |other: &Entry| entry.repeats(other, folder);
            if self.recordings[..index].iter().any(same) {
                let needed = "listed once, or its trials would be tested against their own copies";
                return Err(Error::invalid("a recording", entry.path.display(), needed));
            }
            let path = folder.join(&entry.path);
            let trials = open(&path, entry.rate).and_then(|_| self.trials(folder, entry));
            let trials = trials.map_err(|error| error.in_session(index, &entry.subject))?;
            sessions.push(Session {
                regions: entry.regions.clone(),
                protocol: entry.protocol.clone(),
                ..Session::new(&entry.subject, trials)
            });
            files.push((path, entry.rate));
        }
        let study = Study::new(electome, sessions)?;
        self.decoding.check_against(&study)?;
        Ok(StudyOnDisk { study, decoding: self.decoding, files })
    }

    fn electome(&self) -> Result<Electome> {
        let mut electome = Electome::new(self.bands.clone(), &self.phases)?;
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

    fn trials(&self, folder: &Path, entry: &Entry) -> Result<Vec<Trial>> {
        let table = Table::read(folder.join(&entry.trials))?;
        let labels = table.labels(&self.label)?;
        let groups = self.group.as_ref().map(|column| table.labels(column)).transpose()?;
        let mut times = Vec::new();
        for column in self.phases.iter().flat_map(|phase| time_columns(phase)) {
            times.push(table.numbers(self.renamed.get(&column).unwrap_or(&column))?);
        }
        let trial = |(row, line): (usize, usize)| Trial {
            label: labels[row].clone(),
            group: groups.as_ref().and_then(|groups| groups[row].clone()),
            phases: (times.chunks(2))
                .map(|edges| [0, 1].map(|edge| edges[edge][row].unwrap_or(f64::NAN)))
                .collect(),
            origin: Some(format!("{}, row {line}", entry.trials.display())),
        };
        let trials: Vec<_> = table.lines().into_iter().enumerate().map(trial).collect();
        if groups.is_some() && trials.iter().all(|trial| trial.group.is_none()) {
            let value = format!("empty in {}", entry.trials.display());
            return Err(Error::invalid("the group column", value, "filled in"));
        }
        Ok(trials)
    }
}

/// A study whose recordings are files, from [`StudyFile::load`].
#[derive(Debug, Clone)]
pub struct StudyOnDisk {
    study: Study,
    decoding: Decoding,
    /// Each session's file, and the rate given for it.
    files: Vec<(PathBuf, Option<f64>)>,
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

    /// Reads the samples of one session, counted from 0.
    ///
    /// # Errors
    /// If there is no such session, or its file does not hold a continuous recording.
    pub fn recording(&self, session: usize) -> Result<Recording<'static>> {
        let Some((path, rate)) = self.files.get(session) else {
            return Err(Error::invalid(
                "the session",
                session,
                format!("below {}", self.files.len()),
            ));
        };
        Ok(open(path, *rate)?.recording()?)
    }
}

fn open(path: &Path, rate: Option<f64>) -> Result<Source> {
    let source = workmem_io::open(path)?;
    match rate {
        Some(rate) => Ok(source.with_rate(rate)),
        None if source.rate().is_some() => Ok(source),
        None => {
            let needed = format!("given as `rate`, because {} does not state it", path.display());
            Err(Error::invalid("the sampling rate", "missing", needed))
        }
    }
}

fn time_columns(phase: &str) -> [String; 2] {
    [format!("{phase}_start"), format!("{phase}_end")]
}

fn named_or_listed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Bands, D::Error> {
    struct Visitor;

    impl<'de> de::Visitor<'de> for Visitor {
        type Value = Bands;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("\"mouse\", \"human\" or a table of name = [low, high]")
        }

        fn visit_str<E: de::Error>(self, name: &str) -> Result<Bands, E> {
            match name {
                "mouse" => Ok(Bands::mouse()),
                "human" => Ok(Bands::human()),
                _ => Err(E::invalid_value(de::Unexpected::Str(name), &self)),
            }
        }

        fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Bands, M::Error> {
            let mut bands: Vec<(String, Band)> = Vec::new();
            while let Some((name, edges)) = map.next_entry::<String, Vec<f64>>()? {
                let [low, high] = edges[..] else {
                    return Err(de::Error::invalid_length(edges.len(), &"[low, high]"));
                };
                bands.push((name, Band::new(low, high).map_err(de::Error::custom)?));
            }
            bands.sort_by(|a, b| a.1.low().total_cmp(&b.1.low()));
            Bands::custom(bands).map_err(de::Error::custom)
        }
    }

    deserializer.deserialize_any(Visitor)
}
