//! Statistical inference by formula. Results print as tables.
//!
//! [`Anova`] analyses one-way, repeated-measures and mixed designs, with post-hoc tests.
//! [`regress`] fits a linear model with numeric, categorical and nuisance terms.

mod anova;
mod correction;
mod error;
mod f_test;
mod regression;

pub use anova::{
    Anova, AnovaEffect, AnovaTable, Comparison, Comparisons, GreenhouseGeisser, PostHoc, Ranks,
};
pub use correction::Correction;
pub use error::{Error, Result};
pub use f_test::FTest;
pub use regression::{Coefficient, Regression, Term, TermTest, regress};
pub use workmem_core::Tail;
