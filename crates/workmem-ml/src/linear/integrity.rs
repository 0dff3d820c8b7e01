use ndarray::{Array1, ArrayView2};

use crate::{Error, Pca, Result, Scaler, auc};

/// What a high score on a test means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum HighScore {
    /// Better performance, as with words recalled.
    Good,
    /// Worse performance, as with the time taken on a trail-making test.
    Bad,
}

/// The result of [`cognitive_integrity`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CognitiveIntegrity {
    /// One per subject, with mean 0. Higher is better.
    pub scores: Array1<f64>,
    /// One per test, after flipping. A negative one marks a test that runs against the rest.
    pub loadings: Array1<f64>,
    /// The share of the tests' variance that the scores explain.
    pub share: f64,
}

impl CognitiveIntegrity {
    /// The area under the ROC curve: how often a healthy subject outscores an impaired one.
    ///
    /// # Errors
    /// Unless there is one flag per subject, and subjects of both kinds.
    pub fn auc(&self, healthy: &[bool]) -> Result<f64> {
        auc(healthy, &self.scores.to_vec())
    }
}

/// Sums up a test battery, subjects × tests, in the cognitive-integrity score of Monov et al. 2024.
///
/// ```
/// use workmem_ml::{HighScore, cognitive_integrity, ndarray::array};
///
/// // Words recalled, and seconds taken.
/// let tests = array![[9.0, 31.0], [8.0, 40.0], [5.0, 66.0], [3.0, 58.0]];
/// let integrity = cognitive_integrity(tests.view(), &[HighScore::Good, HighScore::Bad])?;
/// assert_eq!(integrity.auc(&[true, true, false, false])?, 1.0);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// Each test is z-scored (divisor n) and flipped if high is bad. The score is the first principal
/// component, signed so that the loadings have a positive sum. No diagnosis enters it.
///
/// # Errors
/// If the table is empty or not finite, a test is constant, `high` is not one per test, or the
/// loadings cancel, which leaves no direction that means better.
pub fn cognitive_integrity(
    tests: ArrayView2<'_, f64>,
    high: &[HighScore],
) -> Result<CognitiveIntegrity> {
    if high.len() != tests.ncols() {
        let needed = format!("{}, one per test", tests.ncols());
        return Err(Error::invalid("the number of directions", high.len(), needed));
    }
    let scaling = Scaler::ZScore.fit(tests)?;
    if let Some(test) = scaling.constant_features().first() {
        let needed = "above 0; leave out that test";
        return Err(Error::invalid("the variance", format!("0 in test {test}"), needed));
    }
    let signs =
        Array1::from_iter(high.iter().map(|&h| if h == HighScore::Good { 1.0 } else { -1.0 }));
    let standard = scaling.apply(tests)? * signs;
    let pca = Pca::components(1)?.fit(standard.view())?;
    let sum = pca.loadings().sum();
    if sum.abs() < 1e-9 {
        let needed = "above 0; check on which tests a high score is bad";
        return Err(Error::invalid("the sum of the loadings", 0, needed));
    }
    let loadings = &pca.loadings().row(0) * sum.signum();
    Ok(CognitiveIntegrity { scores: standard.dot(&loadings), loadings, share: pca.shares()[0] })
}
