//! Features from the covariance of all channels: [`BandCovariance`], then [`TangentSpace`].

mod band;
mod tangent;

pub use band::BandCovariance;
pub(crate) use band::matrices;
pub use tangent::TangentSpace;
