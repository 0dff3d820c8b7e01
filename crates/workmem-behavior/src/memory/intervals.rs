use workmem_core::Seed;

use super::fit::{Fit, Fitter};
use super::likelihood::evaluate;
use super::parameters::Parameter;
use super::search::multistart;
use super::table::Table;
use super::trials::{Condition, Trials};
use crate::Result;
use crate::optimize::{Bounds, better, normal_quantile, scan_for_end};

/// A confidence interval for one parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Interval {
    /// Which parameter.
    pub parameter: Parameter,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
    /// Whether the lower end was set by the search's bound rather than by the data.
    pub low_on_bound: bool,
    /// Whether the upper end was.
    pub high_on_bound: bool,
}

/// A fit with the confidence intervals of its free parameters.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Intervals {
    /// The fit, whose warnings apply to the intervals too.
    pub fit: Fit,
    /// The confidence level, such as 0.95.
    pub level: f64,
    /// One for each of the fit's free parameters, in the same order.
    pub intervals: Vec<Interval>,
    /// How many bootstrap refits did not converge. They are kept in the intervals.
    pub unconverged: usize,
}

impl Intervals {
    /// A parameter's interval, or `None` if it was fixed.
    pub fn get(&self, parameter: Parameter) -> Option<Interval> {
        self.intervals.iter().find(|interval| interval.parameter == parameter).copied()
    }
}

impl Fitter {
    /// Fits, and gives each free parameter a profile-likelihood confidence interval at `level`.
    ///
    /// ```
    /// use workmem_behavior::Seed;
    /// use workmem_behavior::memory::{Design, Fitter, Parameter, Parameters};
    ///
    /// let (seed, truth) = (Seed::new(1), Parameters::new(4.0, 11.0)?.with_lapse(0.05)?);
    /// let trials = Design::monov(3, seed)?.simulate(&truth, seed)?;
    /// let found = Fitter::default().profile(&trials, 0.95, seed)?;
    /// let noise = found.get(Parameter::MemoryNoise).expect("variant 2 fits it");
    /// assert!(noise.low < 4.0 && 4.0 < noise.high);
    /// # Ok::<(), workmem_behavior::Error>(())
    /// ```
    ///
    /// The parameter is moved away from its estimate while the others are fitted again. The interval
    /// ends at the outermost values where the deviance, which is twice the rise in cross-entropy, is
    /// within the `level` quantile of χ²(1). That is 3.84 for a level of 0.95.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), or if `level` is not between 0 and 1.
    pub fn profile(&self, trials: &Trials, level: f64, seed: Seed) -> Result<Intervals> {
        let z = normal_quantile(level)?;
        let fit = self.fit(trials, seed)?;
        let conditions = trials.conditions();
        let interval = |&own: &Parameter| self.within(&fit, &conditions, own, 0.5 * z * z, seed);
        let intervals = fit.free.iter().map(interval).collect();
        Ok(Intervals { fit, level, intervals, unconverged: 0 })
    }

    /// The outermost values of `parameter` that cost the `fit` at most `allowance` nats.
    pub(super) fn within(
        &self,
        fit: &Fit,
        conditions: &[Condition],
        parameter: Parameter,
        allowance: f64,
        seed: Seed,
    ) -> Interval {
        let (i, best) = (parameter as usize, fit.parameters.to_array());
        let (ceiling, table) = (fit.cross_entropy + allowance, Table::new(conditions));
        let end = |limit: f64| {
            let (mut bounds, mut warm) = (self.bounds(), best);
            let mut random = seed.child("memory profile", i).stream(0);
            scan_for_end(best[i], limit, |value, global| {
                (bounds.lower[i], bounds.upper[i]) = (value, value);
                let mut minimum = bounds.descend(|point| evaluate(conditions, point), warm);
                if global && minimum.loss > ceiling {
                    minimum = better(minimum, multistart(&table, &bounds, 2, &mut random));
                }
                if minimum.loss <= ceiling {
                    warm = minimum.point;
                }
                minimum.loss <= ceiling
            })
        };
        let Bounds { lower, upper } = self.bounds();
        self.interval(parameter, end(lower[i]), end(upper[i]))
    }

    pub(super) fn interval(&self, parameter: Parameter, low: f64, high: f64) -> Interval {
        let (bounds, i) = (self.bounds(), parameter as usize);
        let (low_on_bound, high_on_bound) = (low <= bounds.lower[i], high >= bounds.upper[i]);
        Interval { parameter, low, high, low_on_bound, high_on_bound }
    }
}
