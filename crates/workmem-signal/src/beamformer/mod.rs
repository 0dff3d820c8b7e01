//! Source activity from MEG or EEG sensors, by the LCMV beamformer. Start at [`Lcmv`].

mod apply;
mod covariance;
mod gain;
mod lcmv;
mod lead_field;
mod orientation;
mod regions;

pub use apply::Beamformer;
pub use covariance::covariance;
pub use gain::Gain;
pub use lcmv::Lcmv;
pub use lead_field::LeadField;
