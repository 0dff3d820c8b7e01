//! Power and phase over time. Start at [`Morlet`] or [`Sliding`]; both give a [`TimeFrequencyPlan`].

mod bank;
mod baseline;
mod evoked;
mod fold;
mod grid;
mod morlet;
mod plan;
mod result;
mod sliding;
mod trials;

pub(crate) use bank::Buffers;
pub use baseline::Normalization;
pub use evoked::remove_evoked;
pub use morlet::{Cycles, Morlet};
pub use plan::TimeFrequencyPlan;
pub use result::TimeFrequency;
pub use sliding::Sliding;
