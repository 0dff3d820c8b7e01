//! The design of a study.

use workmem_signal::electome::{Electome, NamedMeasure};

use crate::{Error, Preprocessing, Result, Session, Warning};

/// The design of a decoding study: what to measure in each trial, and the trials of every recording.
///
/// ```
/// use workmem_signal::electome::{Bands, Electome};
/// use workmem_study::{Session, Study, Trial};
/// use workmem_core::{Progress, Recording, Seed, ndarray::Array2};
///
/// let trials = [Trial::new("left", [[1.0, 3.0]]), Trial::new("right", [[5.0, 7.5]])];
/// let session = Session::new("m1", trials).with_region("PFC", [0, 1]).with_region("dHC", [2]);
/// let study = Study::new(Electome::new(Bands::mouse(), ["delay"])?, [session])?;
///
/// let mut random = Seed::new(1).stream(0);
/// let samples = Array2::from_shape_simple_fn((3, 2000), || random.normal());
/// let features = study.features(|_| Ok(Recording::new(samples.view(), 200.0)?), &Progress::none())?;
/// assert_eq!(features.sites[0].values.nrows(), 2);
/// # Ok::<(), workmem_study::Error>(())
/// ```
///
/// [`features`](Self::features) measures the trials, and [`Features::analyze`](crate::Features::analyze)
/// then decodes their classes. The [`Electome`] sets the bands, task phases and measures, which can
/// include [your own](NamedMeasure).
#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) electome: Electome,
    pub(crate) sessions: Vec<Session>,
    pub(crate) crops_phases: bool,
    pub(crate) covariates: Vec<String>,
    pub(crate) resampled_to: Option<f64>,
    pub(crate) preprocessing: Preprocessing,
    /// What was noticed in reading its files.
    pub(crate) warnings: Vec<Warning>,
    pub(crate) selection: Vec<String>,
}

impl Study {
    /// A study of `sessions`, measured by `electome`.
    ///
    /// # Errors
    /// If there is no session, one has no trials or no regions, a trial's phases are not as many as
    /// the electome's, or two regions' names differ only in letter case.
    pub fn new(electome: Electome, sessions: impl IntoIterator<Item = Session>) -> Result<Self> {
        let sessions: Vec<_> = sessions.into_iter().collect();
        if sessions.is_empty() {
            return Err(Error::invalid("the number of recordings", 0, "at least 1"));
        }
        for (index, session) in sessions.iter().enumerate() {
            let checked = session.check(electome.phases());
            checked.map_err(|error| error.in_session(index, &session.subject))?;
        }
        let mut spellings = std::collections::HashMap::new();
        for name in sessions.iter().flat_map(|session| session.regions.keys()) {
            let first = *spellings.entry(name.to_lowercase()).or_insert(name);
            if first != name {
                let needed = format!("spelled as {first:?} throughout");
                return Err(Error::invalid("a region", format!("{name:?}"), needed));
            }
        }
        Ok(Self {
            electome,
            sessions,
            crops_phases: false,
            covariates: Vec::new(),
            resampled_to: None,
            preprocessing: Preprocessing::default(),
            warnings: Vec::new(),
            selection: Vec::new(),
        })
    }

    /// Gives a phase the same length in all trials, by cutting off its end.
    ///
    /// That length is the shortest that the phase has in the study. A trial in which it lasts under half
    /// of every class's median length does not count for that, and is excluded.
    ///
    /// Single-trial measures depend on the length of the data. If a phase lasts longer in one class,
    /// a decoder can succeed on that alone; see [`Warning::LengthsDiffer`].
    #[must_use]
    pub fn with_phases_cropped(self) -> Self {
        Self { crops_phases: true, ..self }
    }

    /// Names quantities that must not explain the result. They are
    /// [regressed out](workmem_ml::Dataset::with_covariate) of the features before any decoder sees them.
    ///
    /// A name is one of the [trials' own](crate::Trial::with_covariate), or `<phase>_length` for a
    /// phase's length before any cropping. A trial without a finite value is excluded.
    ///
    /// # Errors
    /// If no trial has a value for a name.
    pub fn with_covariates(
        self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        let covariates: Vec<String> = names.into_iter().map(Into::into).collect();
        for name in &covariates {
            let mut trials = self.sessions.iter().flat_map(|session| &session.trials);
            if !trials.any(|trial| trial.covariate(name, self.electome.phases()).is_some()) {
                let needed = "one that some trial has a value for, or `<phase>_length`";
                return Err(Error::invalid("a covariate", format!("{name:?}"), needed));
            }
        }
        Ok(Self { covariates, ..self })
    }

    /// Adds a measure of your own to the electome, and keeps everything else.
    ///
    /// Use it for a study that was read from a file. Building that anew from its
    /// [`sessions`](Self::sessions) would lose its covariates, its warnings and the record of its preprocessing.
    ///
    /// # Errors
    /// As [`Electome::with_custom_measure`].
    pub fn with_custom_measure(self, measure: NamedMeasure) -> Result<Self> {
        Ok(Self { electome: self.electome.with_custom_measure(measure)?, ..self })
    }

    /// What is measured in each trial.
    pub fn electome(&self) -> &Electome {
        &self.electome
    }

    /// The sessions, in the order given.
    pub fn sessions(&self) -> &[Session] {
        &self.sessions
    }

    /// What was noticed when its study file was read, such as a sampling rate that will make the
    /// run slow. The [features](Self::features) carry these warnings too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The rate in hertz to which its study file brings the recordings, if it names one.
    pub fn resampled_to(&self) -> Option<f64> {
        self.resampled_to
    }

    /// How its study file chose the recordings, trials and times, in sentences for a methods section.
    pub fn selection(&self) -> &[String] {
        &self.selection
    }

    /// The filters and the reference that its study file names, if any.
    pub fn preprocessing(&self) -> &Preprocessing {
        &self.preprocessing
    }
}
