use std::ops::RangeInclusive;

/// A model with `N` bounded parameters, whose trials are independent given those parameters.
/// The [module](super) has an example.
///
/// The engine takes derivatives numerically, so the log-likelihood should be smooth in the
/// parameters. If a trial depends on an earlier one, put what it needs of that one into `Trial`.
pub trait Likelihood<const N: usize>: Sync {
    /// What was shown in one trial, and what the subject did.
    type Trial: Sync;

    /// Each parameter's name and bounds, which must be finite. Equal bounds fix it. No value outside
    /// them is ever tried. Positive bounds that are over 20-fold apart are searched on a log scale.
    fn parameters(&self) -> [(&'static str, RangeInclusive<f64>); N];

    /// The natural logarithm of the probability, or of the density, of what the subject did.
    /// `values` follow the order of the parameters. It may be −∞, but not NaN or +∞.
    fn log_likelihood(&self, values: [f64; N], trial: &Self::Trial) -> f64;
}
