mod batch;
mod kernel;
mod model;
mod moments;
mod narrow;
mod solver;
mod storage;
mod subspace;
mod wide;

pub use model::LdaModel;
pub use subspace::Subspace;
use workmem_core::Seed;

use crate::{Classifier, Dataset, Error, Result};

/// Linear discriminant analysis of two or more classes.
///
/// ```
/// use workmem_ml::{Classifier, Dataset, Lda, Model, Seed, ndarray::array};
///
/// let data = Dataset::new(array![[0.0], [2.0], [4.0], [6.0]], ["a", "a", "b", "b"])?;
/// let model = Lda::new().fit(&data, Seed::new(0))?;
/// assert!((model.coefficients()[[0, 1, 0]] - 4.0).abs() < 1e-12);
/// assert_eq!(model.predict(array![[2.9], [3.1]].view())?, [0, 1]);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// A trial `x` has the log probability `xᵀ S⁻¹ μ − μᵀ S⁻¹ μ / 2 + ln π` of a class with the mean `μ`
/// and the prior `π`, up to a constant that all classes share. The pooled within-class covariance `S`
/// has divisor n, the number of trials, not n − classes. It is shrunk to `(1 − λ) S + λ diag(S)`, which
/// can be inverted even when features outnumber trials or repeat one another, and which no feature's
/// unit affects. A constant feature gets weight 0.
///
/// With `Shrinkage::Fixed(0.0)` this is scikit-learn's `lsqr` solver. That library shrinks nothing
/// by default, estimates an automatic λ for each class apart, and takes a fixed λ towards the mean
/// variance, which depends on units.
///
/// With over twice as many features as trials, the same equations are solved through the trials ×
/// trials matrix. Time and memory then grow linearly with the features.
///
/// Fitting fails if a class has no trial, if no class has two, or with [`Error::Singular`] if a
/// fixed λ is too small for the data.
#[doc(alias = "LinearDiscriminantAnalysis")]
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", default, deny_unknown_fields))]
pub struct Lda {
    shrinkage: Shrinkage,
    priors: Priors,
}

workmem_core::checked_serde!(Lda);

/// How far [`Lda`] shrinks the correlations between features towards 0.
///
/// ```
/// use workmem_ml::{Classifier, Dataset, Lda, Seed, Shrinkage, ndarray::array};
///
/// let data = Dataset::new(array![[0.0], [2.0], [4.0], [6.0]], ["a", "a", "b", "b"])?;
/// let lda = Lda::new().with_shrinkage(Shrinkage::Fixed(0.2))?;
/// assert_eq!(lda.fit(&data, Seed::new(0))?.shrinkage(), 0.2);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Shrinkage {
    /// The estimate of Ledoit and Wolf (2004) from the standardised within-class residuals, and at
    /// least 1e-6.
    #[default]
    LedoitWolf,
    /// From 0 (none) to 1 (features are taken as independent).
    Fixed(f64),
}

/// How probable each class is before a trial is seen.
///
/// ```
/// use workmem_ml::{Classifier, Dataset, Lda, Model, Priors, Seed, ndarray::array};
///
/// // The classes have their means at 1 and 5, and the first has twice as many trials.
/// let data = Dataset::new(array![[0.0], [2.0], [0.0], [2.0], [4.0], [6.0]], [0, 0, 0, 0, 1, 1])?;
/// for (priors, expected) in [(Priors::Observed, 2.0 / 3.0), (Priors::Equal, 0.5)] {
///     let model = Lda::new().with_priors(priors).fit(&data, Seed::new(0))?;
///     assert!((model.probabilities(array![[3.0]].view())?[[0, 0]] - expected).abs() < 1e-9);
/// }
/// # Ok::<(), workmem_ml::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Priors {
    /// As its share of the training trials, which suits plain accuracy.
    #[default]
    Observed,
    /// All alike, which suits balanced accuracy.
    Equal,
}

impl Lda {
    /// Ledoit-Wolf shrinkage and observed priors.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the shrinkage.
    ///
    /// # Errors
    /// Unless a fixed amount is from 0 to 1.
    pub fn with_shrinkage(self, shrinkage: Shrinkage) -> Result<Self> {
        Self { shrinkage, ..self }.checked()
    }

    /// Sets the priors.
    pub fn with_priors(self, priors: Priors) -> Self {
        Self { priors, ..self }
    }

    fn checked(self) -> Result<Self> {
        match self.shrinkage {
            Shrinkage::Fixed(amount) if !(0.0..=1.0).contains(&amount) => {
                Err(Error::invalid("the shrinkage", amount, "from 0 to 1"))
            }
            _ => Ok(self),
        }
    }
}

impl Classifier for Lda {
    type Model = LdaModel;

    fn fit(&self, data: &Dataset, _: Seed) -> Result<LdaModel> {
        LdaModel::fit(self, data, vec![(0..data.width()).collect()])
    }
}
