//! The paper's fit: least squares through the speed-accuracy curve.

mod predictor;
mod report;
mod result;
mod search;

use workmem_core::spread::Stage;
use workmem_core::{Progress, Seed, work};
use workmem_stats::{Term, regress};

use self::predictor::Predictor;
use self::report::report;
pub use self::result::{CurveCovariateTest, CurveFit, CurveParameter};
use super::normalize::check_column;
use super::{Normalized, Race};
use crate::{Error, Result};

const FEWEST_TRIALS: usize = 30;

/// Fits noise and both widths to the speed-accuracy curve, as Montez et al. 2019 do.
///
/// ```
/// use workmem_behavior::race::{CurveFitter, Normalized, Race};
/// use workmem_core::{Progress, Seed};
///
/// let trials = Race::montez().simulate(4000, Seed::new(1))?;
/// let data = Normalized::new(&trials.rt, &trials.endpoint, &[(); 4000])?;
/// let fit = CurveFitter::montez().fit(&data, &Progress::none())?;
/// assert!(fit.parameters.iter().any(|parameter| !parameter.determined));
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// The model's curve predicts each trial's normalised error from its normalised response time,
/// and a pattern search minimises the squared error, first at 13 fixed levels of noise. This pins
/// the curve but hardly the parameters, which lie on a ridge. The likelihood estimates them.
///
/// The search covers widths from 0 to 1.9 times their mean, and noise from 0.15 to 3 times
/// √(mean gain × mean threshold), which is 3 to 60 in the paper's model.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CurveFitter {
    race: Race,
}

impl CurveFitter {
    /// Fits the paper's model.
    pub fn montez() -> Self {
        Self::new(Race::montez())
    }

    /// Keeps all of `race` but its noise and widths, whose values are not used.
    pub fn new(race: Race) -> Self {
        Self { race }
    }

    /// Fits one curve to all trials.
    ///
    /// # Errors
    /// If there are fewer than 30 trials, or `progress` cancels.
    pub fn fit(&self, data: &Normalized, progress: &Progress) -> Result<CurveFit> {
        let predictor = Predictor::new(&self.race, data, Vec::new());
        let (point, ridge) = fit_constant(&predictor, progress)?;
        report(&predictor, &point, &ridge, None)
    }

    /// Also fits both widths as linear in `covariate`, such as age, and tests the two slopes.
    ///
    /// `covariate` has one value per [kept](Normalized::kept) trial. Curves are calculated at five
    /// values across its range and interpolated between them.
    ///
    /// The likelihood ratio is that of the model linearised at the constant fit. Each simulation
    /// gives that fit's residuals random signs and estimates all five parameters again. The paper
    /// instead treats the fitted age component as one fixed regressor.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if `covariate` is constant, not finite or of another length, or
    /// `simulations` is 0.
    pub fn test_covariate(
        &self,
        data: &Normalized,
        covariate: &[f64],
        simulations: usize,
        seed: Seed,
        progress: &Progress,
    ) -> Result<CurveCovariateTest> {
        check_column("the covariate", covariate, data.rt().len())?;
        let [low, high] = [f64::min, f64::max].map(|f| covariate.iter().copied().fold(f64::NAN, f));
        if !(high - low).is_normal() {
            let value = format!("between {low} and {high}");
            return Err(Error::invalid("the covariate", value, "spread over a finite range"));
        }
        if simulations == 0 {
            return Err(Error::invalid("simulations", 0, "at least 1"));
        }
        work::ensure_fits::<Result<f64>>("the simulations", &[simulations])?;
        let positions = covariate.iter().map(|value| (value - low) / (high - low)).collect();
        let predictor = Predictor::new(&self.race, data, positions);
        let (point, ridge) = fit_constant(&predictor, progress)?;
        let (likelihood_ratio, p) = test_slopes(&predictor, &point, simulations, seed, progress)?;
        let constant = report(&predictor, &point, &ridge, None)?;
        let loss = |point: &[f64]| predictor.squared_error(point);
        let level = [&point[..], &point[1..]].concat();
        let mut ridge = search::profile(loss, &level, progress)?;
        ridge.push((level, constant.squared_error));
        let sloped = search::minimize(loss, &ridge, progress)?;
        let linear = report(&predictor, &sloped, &ridge, Some([low, high]))?;
        let aic_difference = constant.aic - linear.aic;
        Ok(CurveCovariateTest {
            simulations,
            constant,
            linear,
            aic_difference,
            likelihood_ratio,
            p,
        })
    }
}

/// The best point, and the profile over noise.
fn fit_constant(
    predictor: &Predictor,
    progress: &Progress,
) -> Result<(Vec<f64>, Vec<search::Found>)> {
    let trials = predictor.data.rt().len();
    if trials < FEWEST_TRIALS {
        let needed = format!("at least {FEWEST_TRIALS} to fit a curve");
        return Err(Error::invalid("the number of usable trials", trials, needed));
    }
    let loss = |point: &[f64]| predictor.squared_error(point);
    let ridge = search::profile(loss, &[0.5; 3], progress)?;
    Ok((search::minimize(loss, &ridge, progress)?, ridge))
}

/// The linearised likelihood ratio of the two slopes, and its p.
fn test_slopes(
    predictor: &Predictor,
    point: &[f64],
    simulations: usize,
    seed: Seed,
    progress: &Progress,
) -> Result<(f64, f64)> {
    let mut terms = Vec::new();
    for (axis, name) in ["noise", "threshold width", "gain width"].into_iter().enumerate() {
        let derivative = predictor.derivative(point, axis)?;
        if axis > 0 {
            let sloped = derivative.iter().zip(&predictor.positions).map(|(d, x)| d * x);
            terms.push(Term::numeric(format!("slope of the {name}"), sloped));
        }
        terms.push(Term::numeric(name, derivative).nuisance());
    }
    let ratio = |residuals: &[f64]| -> Result<f64> {
        let test = regress(residuals, &terms)?.of_interest;
        Ok(residuals.len() as f64 * (test.f * test.df_effect / test.df_error).ln_1p())
    };
    let residuals = predictor.residuals(point)?;
    let observed = ratio(&residuals)?;
    let stage = Stage::new("simulations", simulations, progress, |print| {
        print.settings(&(predictor.race, seed)).values(&predictor.positions);
        print.values(predictor.data.rt()).values(predictor.data.error()).rounded(point);
    });
    let simulate = |(): &mut (), index: usize| {
        let mut random = seed.stream(index);
        let flip = |&residual: &f64| if random.bits() & 1 == 0 { residual } else { -residual };
        ratio(&residuals.iter().map(flip).collect::<Vec<_>>())
    };
    let simulated = stage.map_scalars(progress, || (), simulate)?;
    let as_large = simulated.iter().filter(|&&ratio| ratio >= observed).count();
    Ok((observed, (1 + as_large) as f64 / (1 + simulations) as f64))
}
