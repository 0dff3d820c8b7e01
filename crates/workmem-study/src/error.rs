/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a study could not be loaded, measured or decoded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range.
    #[error("{argument} is {value}, but must be {needed}")]
    Invalid {
        /// What was given.
        argument: &'static str,
        /// Its value.
        value: String,
        /// What would be accepted.
        needed: String,
    },
    /// A file cannot be read without a setting, or with its present value.
    #[error("{problem} (set `{setting}`)")]
    NeedsSetting {
        /// The setting's key in a study file, such as `rate`, `axes`, `variable` or `resample`.
        setting: &'static str,
        /// Why it is needed.
        problem: String,
    },
    /// One recording could not be loaded or measured.
    #[error("subject {subject}, recording {session}: {cause}")]
    Session {
        /// The recording's index in the study, from 0.
        session: usize,
        /// Its subject.
        subject: String,
        /// What went wrong.
        cause: Box<Error>,
    },
    /// Every trial was excluded.
    #[error("all {excluded} trials were excluded; the first is {first}")]
    NoTrials {
        /// The number of trials.
        excluded: usize,
        /// The first of them, with its reason.
        first: String,
    },
    /// No connection or region has trials enough for a decoder.
    #[error(
        "nothing can be decoded; for {site}, with {trials} trials ({excluded} excluded): {cause}"
    )]
    Undecodable {
        /// The connection or region with the most trials.
        site: String,
        /// Its number of trials.
        trials: usize,
        /// The number of trials that the study excluded.
        excluded: usize,
        /// Why its decoder failed.
        cause: workmem_ml::Error,
    },
    /// A caller's own way of loading a recording failed.
    #[error(transparent)]
    Loading(Box<dyn std::error::Error + Send + Sync>),
    /// A file could not be read or written.
    #[cfg(feature = "io")]
    #[error(transparent)]
    Io(#[from] workmem_io::Error),
    /// A measurement was refused.
    #[error(transparent)]
    Signal(#[from] workmem_signal::Error),
    /// A decoder's settings or data were refused.
    #[error(transparent)]
    Ml(#[from] workmem_ml::Error),
    /// A statistic was refused.
    #[error(transparent)]
    Stats(#[from] workmem_stats::Error),
    /// The work is too large, or was cancelled.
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

    #[cfg(feature = "io")]
    pub(crate) fn needs<P: ToString>(setting: &'static str) -> impl Fn(P) -> Self {
        move |problem| Self::NeedsSetting { setting, problem: problem.to_string() }
    }

    /// Says which recording an error belongs to. Cancellation belongs to none.
    pub(crate) fn in_session(self, session: usize, subject: &str) -> Self {
        use workmem_core::Error::{Cancelled, Deferred, Spread};
        match self {
            Self::Core(cause) | Self::Signal(workmem_signal::Error::Core(cause))
                if matches!(cause, Cancelled | Deferred | Spread(_)) =>
            {
                cause.into()
            }
            cause => Self::Session { session, subject: subject.into(), cause: Box::new(cause) },
        }
    }
}
