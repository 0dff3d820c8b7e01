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
//! On each trial the subject sees a sample at some location, waits through a delay, and says whether
//! a test is at the same location or a different one. The model separates three causes of errors: a
//! memory that drifts, a badly placed threshold, and lapses.
//!
//! # The model
//!
//! The remembered location drifts at random, so after a delay T it is normal around the sample with
//! the standard deviation s = σ_mem·√T. The subject answers "different" if it lies further than the
//! threshold δ from the test. On a share θ of trials, the lapses, they give the other answer. If the
//! test is at a distance Δ from the sample, and Φ is the standard normal distribution function:
//!
//! ```text
//! D            = Φ((Δ − δ) / s) + Φ((−Δ − δ) / s)
//! P(different) = θ + (1 − 2θ)·D
//! ```
//!
//! That is the paper's chosen [`Variant`]. Others add one or both of these:
//!
//! - **Decision noise** σ_dec turns the step at the threshold into a logistic curve. With x the
//!   absolute distance from the memory to the test, D is the mean over x of
//!   1 / (1 + exp(−(x − δ) / σ_dec)).
//! - **Memory loss** at the rate λ erases the memory with the probability m = 1 − exp(−λT), and the
//!   subject then guesses. The probability of "different" becomes m / 2 + (1 − m)·P(different).
//!
//! A fit minimises the cross-entropy, −Σ ln P(the answer given), over the trials. The paper's units,
//! and those of the default bounds, are degrees and seconds.
//!
//! The paper sums over x on a grid of 0.05°, which makes its cross-entropy a staircase in the
//! threshold. Here the integral is exact, so the cross-entropy is smooth and has analytic gradients.
//!
//! # An analysis
//!
//! | Step | Use |
//! |---|---|
//! | Plan the experiment, or simulate it | [`Design`], [`Design::recover`] |
//! | Collect one subject's answers, and check their units and coding | [`Trials`], [`Trials::miscodings`] |
//! | Exclude trials and subjects | [`ExclusionRules`] |
//! | Estimate the [`Parameters`], with intervals | [`Fitter`], [`Fitter::profile`] |
//! | Choose among the variants | [`compare`], [`compare_subjects`] |
//! | Compare groups of subjects | [`GroupTests`] |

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
mod lanes;
mod likelihood;
mod logistic;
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
