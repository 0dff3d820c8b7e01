use std::fmt;

use crate::FTest;
use crate::f_test::short;

/// One column's estimate, in units of the response per unit of the column.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Coefficient {
    /// `intercept`, a numeric term's name, or `term[level]`.
    pub name: String,
    /// The least-squares estimate.
    pub estimate: f64,
    /// Its standard error.
    pub standard_error: f64,
    /// Their ratio.
    pub t: f64,
    /// The two-sided p.
    pub p: f64,
    /// Whether it belongs to a nuisance term.
    pub nuisance: bool,
}

/// What one term adds to all the others.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TermTest {
    /// The term's name.
    pub name: String,
    /// Whether it is a nuisance term.
    pub nuisance: bool,
    /// The test of all its coefficients together.
    pub test: FTest,
}

/// A linear model fitted by [`regress`](crate::regress). It prints as a table.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Regression {
    /// The intercept, then the columns of each term in the order given.
    pub coefficients: Vec<Coefficient>,
    /// One test per term, in the order given.
    pub terms: Vec<TermTest>,
    /// All terms against the intercept alone.
    pub overall: FTest,
    /// All terms against the intercept and the nuisance terms.
    pub of_interest: FTest,
    /// The share of the variance that all terms explain.
    pub r_squared: f64,
    /// That share, corrected for the number of coefficients.
    pub adjusted_r_squared: f64,
    /// The maximum Gaussian log-likelihood.
    pub log_likelihood: f64,
    /// 2 × (coefficients − log-likelihood), as in statsmodels. R also counts the variance, and
    /// gives 2 more.
    pub aic: f64,
    /// Observations minus coefficients: the degrees of freedom of each t.
    pub df_error: usize,
    /// Each response minus its prediction.
    pub residuals: Vec<f64>,
}

impl Regression {
    /// The coefficient with this name.
    pub fn coefficient(&self, name: &str) -> Option<&Coefficient> {
        self.coefficients.iter().find(|coefficient| coefficient.name == name)
    }
}

impl fmt::Display for Regression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = || self.coefficients.iter().filter(|coefficient| !coefficient.nuisance);
        let width = shown().map(|row| row.name.chars().count()).max().unwrap_or(0);
        let mut line = |name: &str, [estimate, error, t, p]: [String; 4]| {
            writeln!(f, "{name:width$}  {estimate:>11}  {error:>11}  {t:>11}  {p:>11}")
        };
        line("", ["estimate", "SE", &format!("t({})", self.df_error), "p"].map(String::from))?;
        for row in shown() {
            line(&row.name, [row.estimate, row.standard_error, row.t, row.p].map(short))?;
        }
        writeln!(f)?;
        for TermTest { name, nuisance, test } in &self.terms {
            if *nuisance || test.df_effect > 1.0 {
                writeln!(f, "{name}{}: {test}", if *nuisance { " (nuisance)" } else { "" })?;
            }
        }
        if self.terms.iter().any(|term| term.nuisance) {
            writeln!(f, "Terms of interest: {}", self.of_interest)?;
        }
        writeln!(f, "All terms: {}", self.overall)?;
        let Self { r_squared, adjusted_r_squared, aic, .. } = self;
        write!(f, "R² = {r_squared:.4}, adjusted R² = {adjusted_r_squared:.4}, AIC = {aic:.2}")
    }
}
