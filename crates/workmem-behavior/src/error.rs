/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What can go wrong in this crate.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside what the method accepts.
    #[error("{argument} is {value}, but must be {needed}")]
    Invalid {
        /// The argument's name.
        argument: &'static str,
        /// What was given.
        value: String,
        /// What would be accepted.
        needed: String,
    },
    /// A regression could not be fitted.
    #[error(transparent)]
    Stats(#[from] workmem_stats::Error),
    /// The work was cancelled, or would not fit in memory.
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
