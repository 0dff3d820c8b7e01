//! From a recording to clean trials: resampling, filtering, re-referencing, detrending, epochs and
//! rejection.

mod bad_interval;
mod detrend;
mod epoching;
mod filtering;
mod gaps;
mod hum;
mod interpolation;
mod polyphase;
mod reference;
mod rejection;
mod resample;

pub use bad_interval::BadInterval;
pub use detrend::LocalDetrend;
pub use epoching::{Epoching, EventEpochs, Exclusion, ExclusionReason};
pub use filtering::Filtering;
pub(crate) use gaps::{LONGEST_HOLD, refuse_infinity, straight_stretches};
pub use reference::Reference;
pub use rejection::{AmplitudeLimits, AmplitudeRejection, Excess};
pub use resample::Resampling;
