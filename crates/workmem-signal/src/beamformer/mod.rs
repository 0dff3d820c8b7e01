//! Source activity from MEG or EEG sensors, by the LCMV beamformer. Start at [`Lcmv`].
//!
//! 1. Get a [`LeadField`] from a head model.
//! 2. Compute the sensors' [`covariance`](covariance()) from your epochs.
//! 3. [`Lcmv::fit`] turns the two into a [`Beamformer`], which holds a spatial filter for each
//!    source.
//! 4. [`Beamformer::apply`] gives the sources' time courses, and [`Beamformer::region_power`] their
//!    power by region.

mod apply;
mod covariance;
mod filters;
mod gain;
mod lcmv;
mod lead_field;
mod orientation;
mod pooled;
mod products;
mod regions;

pub use apply::Beamformer;
pub use covariance::covariance;
pub use gain::Gain;
pub use lcmv::Lcmv;
pub use lead_field::LeadField;
