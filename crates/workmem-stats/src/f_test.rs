use std::fmt;

use statrs::function::beta::beta_reg;

/// A ratio of two variances, and its upper tail.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct FTest {
    /// The statistic.
    pub f: f64,
    /// The degrees of freedom of the effect.
    pub df_effect: f64,
    /// The degrees of freedom of the error.
    pub df_error: f64,
    /// The chance of so large an F without an effect.
    pub p: f64,
}

impl FTest {
    /// `f` is finite and at least 0, and both degrees of freedom are positive.
    pub(crate) fn new(f: f64, df_effect: f64, df_error: f64) -> Self {
        let (effect, total) = (f * df_effect, f * df_effect + df_error);
        // A small F would round away in 1 − x, and a small p in 1 − I(x).
        let p = if f < 1.0 {
            1.0 - beta_reg(df_effect / 2.0, df_error / 2.0, effect / total)
        } else {
            beta_reg(df_error / 2.0, df_effect / 2.0, df_error / total)
        };
        Self { f, df_effect, df_error, p }
    }
}

impl fmt::Display for FTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "F({}, {}) = {:.3}, p = {}", self.df_effect, self.df_error, self.f, short(self.p))
    }
}

/// A number with at least three significant digits.
pub(crate) fn short(value: f64) -> String {
    if (0.01..1e5).contains(&value.abs()) { format!("{value:.4}") } else { format!("{value:.3e}") }
}
