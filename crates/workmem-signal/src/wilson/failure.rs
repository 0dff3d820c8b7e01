use super::Convergence;
use crate::Error;

/// Why a factorisation failed, before the channels' names are known.
pub(crate) enum Failure {
    Singular { channels: usize, frequency: f64 },
    NotConverged(Convergence),
    TooLarge(workmem_core::Error),
}

impl Failure {
    pub(crate) fn named(self, mut channels: Vec<String>) -> Error {
        match self {
            Self::Singular { channels: involved, frequency } => {
                channels.truncate(involved);
                Error::Singular { channels, frequency }
            }
            Self::NotConverged(Convergence { iterations, residual, grid, .. }) => {
                Error::NotConverged { channels, iterations, residual, grid }
            }
            Self::TooLarge(error) => error.into(),
        }
    }
}
