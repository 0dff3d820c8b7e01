use workmem_core::work::try_map;
use workmem_core::{Progress, Seed};

use super::diagnostics::{Warning, diagnose};
use super::likelihood::evaluate;
use super::parameters::{Parameter, Parameters, Variant, representable};
use super::search::{beyond_the_plateau, multistart};
use super::table::Table;
use super::trials::{Condition, Trials};
use crate::fitting::Criteria;
use crate::optimize::{Bounds, Minimum};
use crate::{Error, Result};

const PAPER_BOUNDS: [(f64, f64); 5] =
    [(0.1, 30.0), (0.0, 40.0), (0.0, 0.49), (0.0, 0.8), (0.0, 30.0)];

/// How a [`Fitter`] looks for the optimum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Search {
    /// Gradient descent from this many random starting points, 10 by default.
    ///
    /// Random starts can miss narrow optima. So up to four more put the threshold at a tested
    /// distance, and if the best fit has very low noise, two more start from a higher noise. Each
    /// descent evaluates the likelihood at most 500 times. It may end early, once it is close to an
    /// optimum that another has converged to.
    Multistart(usize),
    /// The paper's particle swarm: 100 particles for up to 1,000 iterations. It is much slower,
    /// and can settle in a worse valley when decision noise is free.
    Swarm,
}

/// Fits a [`Variant`] of [the model](super#the-model) to one subject's answers by maximum likelihood.
///
/// ```
/// use workmem_behavior::Seed;
/// use workmem_behavior::memory::{Design, Fitter, Parameter, Parameters, Variant};
///
/// let truth = Parameters::new(4.0, 11.0)?.with_lapse(0.05)?;
/// let trials = Design::monov(50, Seed::new(1))?.simulate(&truth, Seed::new(1))?;
///
/// let fit = Fitter::new(Variant::numbered(2)?).fit(&trials, Seed::new(2))?;
/// assert!(fit.converged && fit.warnings.is_empty());
/// assert!((fit.parameters.get(Parameter::MemoryNoise) - 4.0).abs() < 0.5);
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// The default bounds are those of Monov et al. (2024), in degrees and seconds: memory noise 0.1-30,
/// threshold 0-40, lapse 0-0.49, memory loss 0-0.8 and decision noise 0-30. Data in other units
/// need [`with_bounds`](Self::with_bounds).
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Fitter {
    variant: Variant,
    bounds: [(f64, f64); 5],
    search: Search,
}

/// The best parameters for one subject.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Fit {
    /// The variant that was fitted.
    pub variant: Variant,
    /// The estimates, with the values of the fixed parameters.
    pub parameters: Parameters,
    /// The parameters that were estimated. The criteria count these.
    pub free: Vec<Parameter>,
    /// The number of trials.
    pub trials: usize,
    /// The negative log-likelihood, in nats.
    pub cross_entropy: f64,
    /// The Bayesian information criterion: 2 × cross-entropy + free parameters × ln(trials).
    pub bic: f64,
    /// Akaike's information criterion: 2 × cross-entropy + 2 × free parameters.
    pub aic: f64,
    /// Whether the search had settled at the reported point.
    pub converged: bool,
    /// How often the search evaluated the likelihood.
    pub evaluations: usize,
    /// What to know before using the estimates.
    pub warnings: Vec<Warning>,
}

impl Fit {
    /// Its AIC and BIC, to [compare](crate::fitting::compare) it with a model of your own.
    pub fn criteria(&self) -> Criteria {
        Criteria::new(-self.cross_entropy, self.free.len(), self.trials)
    }

    /// Whether the design can separate this variant's parameters, and the answers vary at all.
    pub fn is_identified(&self) -> bool {
        !self.warnings.iter().any(|warning| {
            matches!(
                warning,
                Warning::NotIdentified(_) | Warning::SingleDelay(_) | Warning::OneAnswer
            )
        })
    }
}

impl Default for Fitter {
    fn default() -> Self {
        Self::new(Variant::default())
    }
}

impl Fitter {
    /// Fits `variant` within the paper's bounds, by [`Search::Multistart`].
    pub fn new(variant: Variant) -> Self {
        let bounds = Parameter::ALL.map(|p| {
            if variant.free().contains(&p) { PAPER_BOUNDS[p as usize] } else { (0.0, 0.0) }
        });
        Self { variant, bounds, search: Search::Multistart(10) }
    }

    /// The paper's fit: variant 2, by particle swarm.
    pub fn monov() -> Self {
        Self { search: Search::Swarm, ..Self::default() }
    }

    /// Holds a parameter at `value`, whether or not the variant has it.
    ///
    /// # Errors
    /// If the parameter cannot take that value.
    pub fn with_fixed(self, parameter: Parameter, value: f64) -> Result<Self> {
        self.with_bounds(parameter, value, value)
    }

    /// Searches for a parameter from `low` to `high`.
    ///
    /// # Errors
    /// If it cannot take those values, if they are out of order, or if the variant does not fit it.
    pub fn with_bounds(mut self, parameter: Parameter, low: f64, high: f64) -> Result<Self> {
        self.bounds[parameter as usize] = (low, high);
        self.checked()
    }

    /// Chooses the optimiser.
    ///
    /// # Errors
    /// Unless the number of starts is from 1 to 100,000.
    pub fn with_search(self, search: Search) -> Result<Self> {
        Self { search, ..self }.checked()
    }

    /// The variant that it fits.
    pub fn variant(&self) -> Variant {
        self.variant
    }

    /// Fits one subject. Read the fit's `warnings`.
    ///
    /// # Errors
    /// If there are no more trials than free parameters, or if the likelihood overflows.
    pub fn fit(&self, trials: &Trials, seed: Seed) -> Result<Fit> {
        let conditions = trials.conditions();
        let table = Table::new(&conditions);
        self.report(&table, self.minimize(&table, seed))
    }

    /// Fits every subject in parallel. Each has its own result, so one failure loses no other fit.
    /// A subject's fit is the one that [`fit`](Self::fit) gives with this seed, and does not depend on
    /// the other subjects.
    ///
    /// # Errors
    /// Only if the work is cancelled.
    pub fn fit_subjects(
        &self,
        subjects: &[Trials],
        seed: Seed,
        progress: &Progress,
    ) -> Result<Vec<Result<Fit>>> {
        each_subject(subjects, progress, |trials| self.fit(trials, seed))
    }

    pub(super) fn bounds(&self) -> Bounds<5> {
        Bounds { lower: self.bounds.map(|b| b.0), upper: self.bounds.map(|b| b.1) }
    }

    pub(super) fn minimize(&self, table: &Table<'_>, seed: Seed) -> Minimum<5> {
        let (bounds, random) = (self.bounds(), &mut seed.child("memory fit", 0).stream(0));
        let minimum = match self.search {
            Search::Multistart(starts) => {
                beyond_the_plateau(table, &bounds, multistart(table, &bounds, starts, random))
            }
            Search::Swarm => bounds.swarm(|point| table.loss(point), random),
        };
        // The table rounds differently from the general code, with which this loss is compared.
        Minimum { loss: evaluate(table.conditions, &minimum.point).loss, ..minimum }
    }

    pub(super) fn report(&self, table: &Table<'_>, mut minimum: Minimum<5>) -> Result<Fit> {
        let (conditions, bounds) = (table.conditions, self.bounds());
        let free: Vec<_> =
            Parameter::ALL.into_iter().filter(|&p| bounds.widths()[p as usize] > 0.0).collect();
        let trials: usize = conditions.iter().map(Condition::trials).sum();
        if trials <= free.len() {
            let needed = format!("more than the {} free parameters", free.len());
            return Err(Error::invalid("the number of trials", trials, needed));
        }
        // Where the loss levels off towards a bound, a descent stops short of it, so try the bound.
        for i in free.iter().map(|&parameter| parameter as usize) {
            let (mut point, (lower, upper)) = (minimum.point, self.bounds[i]);
            point[i] = if point[i] - lower < upper - point[i] { lower } else { upper };
            // The table quickly rules out a bound that is worse by more than its rounding.
            let ceiling = minimum.loss + 1e-8 * (1.0 + minimum.loss);
            if point == minimum.point || table.evaluate::<3>(&point, ceiling).loss > ceiling {
                continue;
            }
            let loss = evaluate(conditions, &point).loss;
            if loss <= minimum.loss + 1e-9 {
                minimum = Minimum { point, loss, ..minimum };
            }
        }
        let cross_entropy = representable(minimum.loss)?;
        let Criteria { aic, bic, .. } = Criteria::new(-cross_entropy, free.len(), trials);
        Ok(Fit {
            variant: self.variant,
            parameters: Parameters::from_array(minimum.point),
            trials,
            cross_entropy,
            bic,
            aic,
            converged: minimum.converged,
            evaluations: minimum.evaluations,
            warnings: diagnose(table, &bounds, &minimum),
            free,
        })
    }

    fn checked(mut self) -> Result<Self> {
        for (parameter, bounds) in Parameter::ALL.into_iter().zip(&mut self.bounds) {
            let (lower, upper) = (parameter.check(bounds.0)?, parameter.check(bounds.1)?);
            *bounds = (lower, upper);
            let needed = if lower > upper {
                "bounded with the lower limit first".to_owned()
            } else if lower < upper && !self.variant.free().contains(&parameter) {
                format!("fixed, because variant {} does not fit it", self.variant)
            } else {
                continue;
            };
            return Err(Error::invalid(parameter.name(), format!("{lower} to {upper}"), needed));
        }
        match self.search {
            Search::Multistart(starts) if !(1..=100_000).contains(&starts) => {
                Err(Error::invalid("the number of starts", starts, "from 1 to 100,000"))
            }
            _ => Ok(self),
        }
    }
}

pub(super) fn each_subject<T: Send>(
    subjects: &[Trials],
    progress: &Progress,
    task: impl Fn(&Trials) -> T + Send + Sync,
) -> Result<Vec<T>> {
    let counter = progress.stage("subjects", subjects.len())?;
    let run = |_: &mut (), index: usize| {
        let outcome = task(&subjects[index]);
        counter.advance(1).map(|()| outcome)
    };
    Ok(try_map(subjects.len(), || (), run)?)
}

workmem_core::checked_serde!(Fitter);
