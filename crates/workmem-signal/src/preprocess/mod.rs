//! Removing slow drift, and finding trials with artefacts.

mod detrend;
mod rejection;

pub use detrend::LocalDetrend;
pub use rejection::{AmplitudeLimits, AmplitudeRejection, Excess};
