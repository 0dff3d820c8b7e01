//! Fourier transforms and their plans, below every method that uses them.

mod batched;
mod butterfly;
mod causal;
mod planner;
mod real;

pub(crate) use batched::LaneFft;
pub(crate) use planner::Planner;
pub(crate) use real::RealFft;
