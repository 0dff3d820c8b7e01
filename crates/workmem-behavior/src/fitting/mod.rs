//! Fits a model of your own by maximum likelihood, with the engine of this crate's two models.
//!
//! ```
//! use std::ops::RangeInclusive;
//! use workmem_behavior::fitting::{Fitter, Likelihood, compare};
//! use workmem_core::{Progress, Random, Seed};
//!
//! /// An item is recalled with a probability that decays with the delay.
//! struct Forgetting;
//!
//! impl Likelihood<2> for Forgetting {
//!     /// The delay, and whether the item was recalled.
//!     type Trial = (f64, bool);
//!
//!     fn parameters(&self) -> [(&'static str, RangeInclusive<f64>); 2] {
//!         [("encoding", 0.0..=1.0), ("decay", 0.0..=2.0)]
//!     }
//!
//!     fn log_likelihood(&self, [encoding, decay]: [f64; 2], &(delay, recalled): &(f64, bool)) -> f64 {
//!         let p = encoding * (-decay * delay).exp();
//!         if recalled { p.ln() } else { (1.0 - p).ln() }
//!     }
//! }
//!
//! let simulate = |[encoding, decay]: [f64; 2], random: &mut Random| {
//!     let delays = (0..600).map(|trial| [1.0, 3.0, 9.0][trial % 3]);
//!     Vec::from_iter(delays.map(|t| (t, random.uniform() < encoding * f64::exp(-decay * t))))
//! };
//! let trials = simulate([0.9, 0.1], &mut Seed::new(1).stream(0));
//! let (seed, none) = (Seed::new(2), &Progress::none());
//!
//! let fitter = Fitter::new(Forgetting)?;
//! let fit = fitter.profile(&trials, 0.95, seed, none)?;
//! let [low, high] = fit.get("decay").and_then(|decay| decay.interval).expect("a free parameter");
//! assert!(low < 0.1 && 0.1 < high && fit.warnings.is_empty());
//!
//! let lasting = Fitter::new(Forgetting)?.with_fixed("decay", 0.0)?.fit(&trials, seed, none)?;
//! assert_eq!(compare(&[lasting.criteria(), fit.criteria()])?.bic.best, 1);
//!
//! let recovery = fitter.recover(&[[0.9, 0.1]; 10], simulate, seed, none)?;
//! assert!(recovery.summary("decay")?.rmse < 0.03);
//! # Ok::<(), workmem_behavior::Error>(())
//! ```
//!
//! Implement [`Likelihood`], and a [`Fitter`] gives a seeded global fit, profile intervals and
//! parameter recovery. [`compare`] ranks fits by AIC and BIC, yours and the built-in ones alike.
//! Unlike `scipy.optimize.minimize`, a fit starts from many points, and warns of a bound, a flat
//! likelihood or a rival peak.

mod criteria;
mod fit;
mod fitter;
mod likelihood;
mod recovery;
mod surface;

pub use criteria::{Comparison, Criteria, Ranking, compare};
pub use fit::{Estimate, Fit, Warning};
pub use fitter::Fitter;
pub use likelihood::Likelihood;
pub(crate) use recovery::fit_each;
pub use recovery::{Recovery, RecoverySummary};
