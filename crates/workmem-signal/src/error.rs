use std::fmt;

use workmem_core::Band;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a method refused its settings or its data. Indices count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside its range, or does not match another.
    #[error("{argument} is {value}, but must be {needed}")]
    Invalid {
        /// The argument's name.
        argument: &'static str,
        /// What was given.
        value: String,
        /// What would be accepted.
        needed: String,
    },
    /// A sample is NaN or infinite.
    #[error("{place} holds {value} at sample {sample}; repair that stretch or leave it out")]
    NotFinite {
        /// The signal.
        place: Place,
        /// The first bad sample.
        sample: usize,
        /// Its value.
        value: f64,
    },
    /// A signal does not vary, so it has no phase.
    #[error("{place} is flat; leave out that channel or trial")]
    Flat {
        /// The signal.
        place: Place,
    },
    /// There are too few samples.
    #[error("{what} has {samples} samples, but {purpose} needs at least {needed}")]
    TooShort {
        /// What is too short.
        what: &'static str,
        /// Its length.
        samples: usize,
        /// What it is too short for.
        purpose: String,
        /// The shortest length that would do.
        needed: usize,
    },
    /// A band reaches beyond what the sampling rate can hold.
    #[error(
        "the band {band} reaches past the Nyquist frequency, {nyquist} Hz; lower its upper edge"
    )]
    AboveNyquist {
        /// The band.
        band: Band,
        /// Half the sampling rate.
        nyquist: f64,
    },
    /// A measure would be constant or undefined on so few observations.
    #[error("{measure} needs at least {needed} {counted}, but has {observations}; {remedy}")]
    TooFewObservations {
        /// The measure.
        measure: String,
        /// How many observations there are.
        observations: usize,
        /// How many it needs.
        needed: usize,
        /// What counts as an observation for this measure.
        counted: &'static str,
        /// How to get more.
        remedy: &'static str,
    },
    /// A cross-spectral matrix has no inverse, so it cannot be factorised.
    #[error(
        "the cross-spectrum of channels {} is singular at {frequency} Hz: one is a copy or a mix of \
         the others, as after an average reference, so leave one out. Without prewhitening, a \
         low-pass can be the cause too",
        channels.join(", ")
    )]
    Singular {
        /// The channels.
        channels: Vec<String>,
        /// The first frequency at which it is singular.
        frequency: f64,
    },
    /// Wilson's factorisation did not reach its tolerance.
    #[error(
        "the factorisation of channels {} did not converge ({iterations} iterations, residual \
         {residual:.1e}, {grid} grid points); use more data, and notch out any pure tone",
        channels.join(", ")
    )]
    NotConverged {
        /// The channels.
        channels: Vec<String>,
        /// The iterations run.
        iterations: usize,
        /// The misfit that was left, or the share of wrapped lags if the grid was too coarse.
        residual: f64,
        /// The last grid's length.
        grid: usize,
    },
    /// The analysis of one trial failed.
    #[error("in trial {trial}, {cause}")]
    InTrial {
        /// The trial.
        trial: usize,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// The analysis of one time point failed.
    #[error("at {seconds} s, {cause}")]
    AtTime {
        /// The time since a trial's first sample.
        seconds: f64,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// Every trial of a recording was excluded.
    #[error("all {trials} trials were excluded; the first because {reason}")]
    AllExcluded {
        /// The number of trials.
        trials: usize,
        /// The first trial's reason.
        reason: String,
    },
    /// A shared type refused its input, a result would not fit in memory, or the work was cancelled.
    #[error(transparent)]
    Core(#[from] workmem_core::Error),
}

impl Error {
    pub(crate) fn invalid(
        argument: &'static str,
        value: impl ToString,
        needed: impl Into<String>,
    ) -> Self {
        Self::Invalid { argument, value: value.to_string(), needed: needed.into() }
    }
}

/// Which signal an error or a warning is about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Place {
    /// The trial's index, where the data have trials.
    pub trial: Option<usize>,
    /// The channel's name or index, where the data have channels.
    pub channel: Option<String>,
}

impl Place {
    pub(crate) fn channel(name: impl ToString) -> Self {
        Self { trial: None, channel: Some(name.to_string()) }
    }

    pub(crate) fn in_trial(self, trial: usize) -> Self {
        Self { trial: Some(trial), ..self }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.channel, self.trial) {
            (Some(channel), Some(trial)) => write!(f, "channel {channel} of trial {trial}"),
            (Some(channel), None) => write!(f, "channel {channel}"),
            (None, Some(trial)) => write!(f, "trial {trial}"),
            (None, None) => f.write_str("the signal"),
        }
    }
}
