//! Source activity from MEG or EEG sensors, by the LCMV beamformer. Start at [`Lcmv`].

mod apply;
mod covariance;
mod lcmv;
mod lead_field;
mod orientation;
mod regions;

pub use apply::Beamformer;
pub use covariance::covariance;
pub use lcmv::{Gain, Lcmv};
pub use lead_field::LeadField;
