//! The memory diffusion model of delayed match-to-sample choices (Monov et al. 2024).
//!
//! ```
//! use workmem_behavior::memory::Parameters;
//!
//! let subject = Parameters::new(4.2856, 11.137)?.with_lapse(0.0203)?;
//! let false_alarms = subject.p_different(9.0, 0.0)?;
//! assert!((false_alarms - 0.391).abs() < 1e-3);
//! # Ok::<(), workmem_behavior::Error>(())
//! ```
//!
//! A remembered location diffuses, so that after a delay T its standard deviation is
//! `memory_noise`·√T. The subject answers "different" if it lies further than `threshold` from the
//! test. Lapses, loss of the memory and decision noise are optional: see [`Parameter`] and
//! [`Variant`]. [`Fitter`] estimates the parameters from [`Trials`], and [`compare`] ranks variants.
//! Check [`Trials::miscodings`] before a fit, and compare groups with [`GroupTests`] after it.
//!
//! The paper sums over a grid of 0.05°, which makes its loss a staircase in the threshold. Here the
//! integral is exact, so the loss is smooth and has analytic gradients.

mod bins;
mod bootstrap;
mod coding;
mod comparison;
mod design;
mod diagnostics;
mod exclusion;
mod fit;
mod groups;
mod intervals;
mod likelihood;
mod parameters;
mod period;
mod rates;
mod recovery;
mod scores;
mod search;
mod simulate;
mod table;
mod trials;

pub use bins::Bins;
pub use coding::Miscoding;
pub use comparison::{Comparison, GroupComparison, VariantTotal, compare, compare_subjects};
pub use design::{Design, Presentation};
pub use diagnostics::Warning;
pub use exclusion::{ExclusionReason, ExclusionRules, Screened};
pub use fit::{Fit, Fitter, Search};
pub use groups::{GroupMean, GroupTests, Measure, MeasureTests, PairTest};
pub use intervals::{Interval, Intervals};
pub use parameters::{Parameter, Parameters, Variant};
pub use period::Period;
pub use rates::{Category, ErrorRate, Near, Rate};
pub use recovery::{Recovery, RecoverySummary};
pub use scores::noise_and_lapse;
pub use simulate::traces;
pub use trials::Trials;
