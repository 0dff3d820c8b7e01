//! Fourier transforms and their plans, below every method that uses them.

mod batched;
mod butterfly;
mod causal;
mod causal_lanes;
mod oversampled;
mod planner;
mod real;
mod unordered;

pub(crate) use batched::LaneFft;
pub(crate) use causal_lanes::LaneCausalPart;
pub(crate) use oversampled::Oversampled;
pub(crate) use planner::Planner;
pub(crate) use real::RealFft;
pub(crate) use unordered::{UnorderedFft, Wrap};
