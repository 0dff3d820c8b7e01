use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

use super::algebra::{Design, positive, project, solve};
use crate::{Error, Pca, Result, Scaler, check};

/// Linear regression with an L2 penalty.
///
/// ```
/// use workmem_ml::{Ridge, ndarray::array};
///
/// let model = Ridge::new(2.0)?.fit(array![[0.0], [2.0]].view(), array![1.0, 5.0].view())?;
/// assert!((model.coefficients()[0] - 1.0).abs() < 1e-12);
/// assert!((model.intercept() - 2.0).abs() < 1e-12);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// It minimises `‖y − Xw − b‖² + α‖w‖²`, as scikit-learn's `Ridge` does. The penalty depends on the
/// features' units: in volts or teslas, α = 1 flattens every prediction to the mean. Scale them
/// with [`fit_pipeline`](Self::fit_pipeline).
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Ridge {
    alpha: f64,
}

workmem_core::checked_serde!(Ridge);

impl Ridge {
    /// A larger `alpha` shrinks more. Monov et al. 2024 use 1.
    ///
    /// # Errors
    /// Unless `alpha` is finite and above 0.
    pub fn new(alpha: f64) -> Result<Self> {
        Self { alpha }.checked()
    }

    /// The strength of the penalty.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    fn checked(self) -> Result<Self> {
        positive("alpha", self.alpha).map(|()| self)
    }

    /// Learns one target per trial from trials × features.
    ///
    /// # Errors
    /// If there are fewer than two trials, a value is not finite, the counts differ, or features
    /// repeat one another on a scale beside which α is lost in rounding.
    pub fn fit(
        &self,
        features: ArrayView2<'_, f64>,
        targets: ArrayView1<'_, f64>,
    ) -> Result<RidgeModel> {
        check::one_per_trial("the number of targets", targets.len(), features.nrows())?;
        if let Some(trial) = targets.iter().position(|y| y.is_nan() || y.abs() > 1e300) {
            let value = format!("{:e} at trial {trial}", targets[trial]);
            return Err(Error::invalid("a target", value, "finite and within ±1e300"));
        }
        let design = Design::new(features)?;
        let level = targets.iter().sum::<f64>() / targets.len() as f64;
        let centered: Array1<f64> = targets.iter().map(|y| y - level).collect();
        let mut gram = design.table.t().dot(&design.table);
        gram.diag_mut().mapv_inplace(|squares| squares + self.alpha);
        let solution = solve(&gram, &design.table.t().dot(&centered))?;
        Ok(RidgeModel { coefficients: design.expand(solution.view()), mean: design.mean, level })
    }

    /// Fits `scaler`, then `pca` if given, then the regression, all on these trials. The steps are
    /// folded into one model, which takes unscaled features and has coefficients in their units.
    ///
    /// # Errors
    /// As [`Pca::fit`] and [`fit`](Self::fit).
    pub fn fit_pipeline(
        &self,
        scaler: Scaler,
        pca: Option<Pca>,
        features: ArrayView2<'_, f64>,
        targets: ArrayView1<'_, f64>,
    ) -> Result<RidgeModel> {
        let features = features.as_standard_layout();
        let scaling = scaler.fit(features.view())?;
        let scaled = scaling.apply(features.view())?;
        let mut model = match pca {
            None => self.fit(scaled.view(), targets)?,
            Some(pca) => {
                let pca = pca.fit(scaled.view())?;
                let model = self.fit(pca.scores(scaled.view())?.view(), targets)?;
                let coefficients = pca.loadings().t().dot(&model.coefficients);
                RidgeModel { coefficients, mean: pca.mean().to_owned(), level: model.level }
            }
        };
        model.coefficients *= &scaling.gain;
        model.mean.zip_mut_with(&scaling.gain, |mean, &gain| {
            *mean = if gain > 0.0 { *mean / gain } else { 0.0 };
        });
        model.mean += &scaling.offset;
        Ok(model)
    }
}

/// A fitted [`Ridge`].
#[derive(Debug, Clone, PartialEq)]
pub struct RidgeModel {
    mean: Array1<f64>,
    coefficients: Array1<f64>,
    /// The prediction at `mean`.
    level: f64,
}

impl RidgeModel {
    /// One prediction per trial, from trials × features.
    ///
    /// # Errors
    /// If the features are empty, not finite, or not as many as in training.
    pub fn predict(&self, features: ArrayView2<'_, f64>) -> Result<Array1<f64>> {
        let slopes = self.coefficients.view().insert_axis(Axis(0));
        Ok(project(features, &self.mean, slopes)?.remove_axis(Axis(1)) + self.level)
    }

    /// The change in the prediction per unit of each feature.
    pub fn coefficients(&self) -> ArrayView1<'_, f64> {
        self.coefficients.view()
    }

    /// The prediction where every feature is 0.
    pub fn intercept(&self) -> f64 {
        self.level - self.mean.dot(&self.coefficients)
    }
}

#[cfg(feature = "serde")]
crate::saved::saved_model!(
    RidgeModel { mean: Array1<f64>, coefficients: Array1<f64>, level: f64 },
    |RidgeModel { mean, coefficients, level }| {
        !mean.is_empty()
            && mean.len() == coefficients.len()
            && crate::saved::finite(mean.iter().chain(coefficients).chain([level]))
    }
);
