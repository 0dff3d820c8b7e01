mod blends;
mod nuisance;
mod table;

use std::fmt::Display;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, CowArray, Ix2};
use workmem_core::spread::Fingerprint;

pub(crate) use self::blends::Blend;
use self::blends::Blends;
pub(crate) use self::table::Table;
use crate::{Error, Exchange, Result, Scaler, ScalerModel, check};

/// Labelled trials: finite features (trials × features), a class each, and how they belong together.
///
/// ```
/// use workmem_ml::{Dataset, ndarray::array};
///
/// let features = array![[0.1, 2.0], [0.3, 1.0], [0.2, 4.0], [0.5, 3.0]];
/// let data = Dataset::new(features, ["error", "correct", "correct", "error"])?
///     .with_subjects(["m1", "m1", "m2", "m2"])?;
/// assert_eq!(data.class_names(), ["correct", "error"]);
/// assert_eq!(data.labels(), [1, 0, 0, 1]);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// Trials that were recorded one after another need [`with_order`](Self::with_order), or a
/// permutation test can take learning, drift or an echo of the last trial for an effect.
#[derive(Debug, Clone, PartialEq)]
pub struct Dataset {
    features: Table,
    classes: Factor,
    subjects: Option<Factor>,
    sessions: Option<Factor>,
    groups: Option<Factor>,
    times: Option<Vec<f64>>,
    previous: Option<Factor>,
    covariates: Vec<Vec<f64>>,
    exchange: Option<Exchange>,
    /// Whether trends and covariates have been taken out of the features.
    adjusted: bool,
    blends: Blends,
}

/// One named level per trial.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Factor {
    pub(crate) codes: Vec<usize>,
    pub(crate) names: Arc<[String]>,
}

impl Factor {
    fn new<L: Ord + Display>(
        argument: &'static str,
        values: impl IntoIterator<Item = L>,
        trials: usize,
    ) -> Result<Self> {
        let values: Vec<L> = values.into_iter().collect();
        check::one_per_trial(argument, values.len(), trials)?;
        let mut levels: Vec<&L> = values.iter().collect();
        levels.sort_unstable();
        levels.dedup();
        Ok(Self {
            codes: values.iter().map(|value| levels.partition_point(|&l| l < value)).collect(),
            names: levels.iter().map(ToString::to_string).collect(),
        })
    }

    fn select(&self, trials: &[usize]) -> Self {
        self.recoded(trials.iter().map(|&trial| self.codes[trial]).collect())
    }

    fn recoded(&self, codes: Vec<usize>) -> Self {
        Self { codes, names: Arc::clone(&self.names) }
    }

    /// The trials of each level.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.names.len()];
        for (trial, &code) in self.codes.iter().enumerate() {
            members[code].push(trial);
        }
        members
    }
}

impl Dataset {
    /// Takes an array or a view in any layout, and one label per row. Classes are numbered in the
    /// sorted order of the labels.
    ///
    /// # Errors
    /// If the table is empty or holds NaN or infinity, the counts differ, or there is one class.
    pub fn new<'a, L: Ord + Display>(
        features: impl Into<CowArray<'a, f64, Ix2>>,
        labels: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        let features = features.into();
        check::features(features.view())?;
        let classes = Factor::new("the number of labels", labels, features.nrows())?;
        if let [class] = &*classes.names {
            return Err(Error::OneClass { class: class.clone() });
        }
        let features = if features.is_standard_layout() {
            features.into_owned()
        } else {
            features.as_standard_layout().into_owned()
        };
        Ok(Self::plain(features, classes))
    }

    fn plain(features: Array2<f64>, classes: Factor) -> Self {
        Self {
            features: Table::new(features),
            classes,
            subjects: None,
            sessions: None,
            groups: None,
            times: None,
            previous: None,
            covariates: Vec::new(),
            exchange: None,
            adjusted: false,
            blends: Blends::default(),
        }
    }

    /// Names each trial's subject. A permutation test then shuffles within subject.
    ///
    /// # Errors
    /// Unless there is one subject per trial.
    pub fn with_subjects<L: Ord + Display>(
        mut self,
        subjects: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        self.subjects = Some(Factor::new("the number of subject names", subjects, self.trials())?);
        Ok(self)
    }

    /// Names each trial's session within its subject. A permutation test then shuffles within
    /// session, since one subject's signal and error rate both change from day to day.
    ///
    /// # Errors
    /// Unless there is one session per trial.
    pub fn with_sessions<L: Ord + Display>(
        mut self,
        sessions: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        self.sessions = Some(Factor::new("the number of session names", sessions, self.trials())?);
        Ok(self)
    }

    /// Names each trial's group. Trials that share a name stay on one side of every split, even if
    /// their subjects differ.
    ///
    /// # Errors
    /// Unless there is one group per trial.
    pub fn with_groups<L: Ord + Display>(
        mut self,
        groups: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        self.groups = Some(Factor::new("the number of group names", groups, self.trials())?);
        Ok(self)
    }

    /// The features, trials × features.
    pub fn features(&self) -> ArrayView2<'_, f64> {
        self.features.array().view()
    }

    /// The number of trials.
    pub fn trials(&self) -> usize {
        self.features.dim().0
    }

    /// Each trial's class, as an index into [`class_names`](Self::class_names).
    pub fn labels(&self) -> &[usize] {
        &self.classes.codes
    }

    /// The classes' names.
    pub fn class_names(&self) -> &[String] {
        &self.classes.names
    }

    /// The number of trials in each class.
    pub fn class_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.classes.names.len()];
        self.classes.codes.iter().for_each(|&class| counts[class] += 1);
        counts
    }

    /// These trials, in this order. Classes keep their numbers, even if left without a trial.
    ///
    /// # Errors
    /// If there is no trial, or an index is out of range.
    pub fn select(&self, trials: &[usize]) -> Result<Self> {
        check::at_least("the number of selected trials", trials.len(), 1)?;
        check::indices("a trial index", trials, self.trials())?;
        let chosen = |values: &Vec<f64>| trials.iter().map(|&trial| values[trial]).collect();
        Ok(Self {
            features: self.features.select(trials),
            classes: self.classes.select(trials),
            subjects: self.subjects.as_ref().map(|subjects| subjects.select(trials)),
            sessions: self.sessions.as_ref().map(|sessions| sessions.select(trials)),
            groups: self.groups.as_ref().map(|groups| groups.select(trials)),
            times: self.times.as_ref().map(chosen),
            previous: self.previous.as_ref().map(|previous| previous.select(trials)),
            covariates: self.covariates.iter().map(chosen).collect(),
            exchange: self.exchange,
            adjusted: self.adjusted,
            blends: Blends::default(),
        })
    }

    /// Appends synthetic trials with these class indices, as a [`Resampler`](crate::Resampler) does.
    /// They have no subject, session, group, time or covariate, so the result has none.
    ///
    /// # Errors
    /// If the new features are empty or not finite, or do not match the old ones or their labels.
    pub fn with_synthetic(self, features: ArrayView2<'_, f64>, labels: &[usize]) -> Result<Self> {
        check::matching_features(features, self.width())?;
        check::one_per_trial("the number of labels", labels.len(), features.nrows())?;
        check::indices("a class index", labels, self.class_names().len())?;
        let mut all = self.features.to_array();
        all.append(ndarray::Axis(0), features).expect("the widths were checked");
        let classes = self.classes.recoded([&self.classes.codes, labels].concat());
        Ok(Self::plain(all, classes))
    }

    /// The number of features.
    pub(crate) fn width(&self) -> usize {
        self.features.dim().1
    }

    pub(crate) fn table(&self) -> &Table {
        &self.features
    }

    pub(crate) fn row(&self, trial: usize) -> &[f64] {
        self.features.array().row(trial).to_slice().expect("the features are row-major")
    }

    /// Fits `scaler` to these trials, and applies it to them.
    pub(crate) fn scale(&mut self, scaler: Scaler) -> ScalerModel {
        self.blends = Blends::default();
        self.features.scale(scaler)
    }

    pub(crate) fn identify(&self, fingerprint: &mut Fingerprint) {
        let Self {
            features,
            classes,
            subjects,
            sessions,
            groups,
            times,
            previous,
            covariates,
            exchange,
            adjusted,
            blends: _,
        } = self;
        fingerprint.values(features.array()).settings(&(
            features.dim(),
            classes,
            subjects,
            sessions,
            groups,
        ));
        fingerprint.settings(&(times, previous, covariates, exchange, adjusted));
    }

    pub(crate) fn relabeled(&self, labels: Vec<usize>) -> Self {
        Self { classes: self.classes.recoded(labels), blends: Blends::default(), ..self.clone() }
    }

    /// The same trials with other features, which must be finite.
    pub(crate) fn with_features(&self, features: Array2<f64>) -> Self {
        Self { features: Table::new(features), blends: Blends::default(), ..self.clone() }
    }

    pub(crate) fn classes(&self) -> &Factor {
        &self.classes
    }

    pub(crate) fn subjects(&self) -> Option<&Factor> {
        self.subjects.as_ref()
    }

    pub(crate) fn groups(&self) -> Option<&Factor> {
        self.groups.as_ref()
    }

    pub(crate) fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    pub(crate) fn previous(&self) -> Option<&Factor> {
        self.previous.as_ref()
    }

    pub(crate) fn covariates(&self) -> &[Vec<f64>] {
        &self.covariates
    }

    pub(crate) fn chosen_exchange(&self) -> Option<Exchange> {
        self.exchange
    }

    pub(crate) fn needs_adjusting(&self) -> bool {
        !self.adjusted && (self.times.is_some() || !self.covariates.is_empty())
    }

    pub(crate) fn with_adjusted(&self, features: Array2<f64>) -> Self {
        Self { adjusted: true, ..self.with_features(features) }
    }

    /// A trial's subject, session and group, each 0 if there are none.
    pub(crate) fn place(&self, trial: usize) -> [usize; 3] {
        [&self.subjects, &self.sessions, &self.groups]
            .map(|factor| factor.as_ref().map_or(0, |factor| factor.codes[trial]))
    }

    /// The trials that move together: each group, or else each trial alone.
    pub(crate) fn units(&self) -> Vec<Vec<usize>> {
        match &self.groups {
            Some(groups) => groups.members().into_iter().filter(|unit| !unit.is_empty()).collect(),
            None => (0..self.trials()).map(|trial| vec![trial]).collect(),
        }
    }

    /// Refuses a class with fewer than `needed` trials.
    pub(crate) fn require_per_class(
        &self,
        needed: usize,
        step: &'static str,
        remedy: &'static str,
    ) -> Result<()> {
        match self.class_counts().into_iter().zip(self.class_names()).find(|&(n, _)| n < needed) {
            Some((trials, class)) => {
                Err(Error::ClassTooSmall { class: class.clone(), trials, needed, step, remedy })
            }
            None => Ok(()),
        }
    }
}
