//! Intervals from refitting answers that are drawn from the fitted model.

use workmem_core::spread::Stage;
use workmem_core::work::ensure_fits;
use workmem_core::{Progress, Seed};

use super::fit::{Fit, Fitter};
use super::intervals::Intervals;
use super::likelihood::{Choice, evaluate};
use super::parameters::Parameter;
use super::table::Table;
use super::trials::{Condition, Trials};
use crate::optimize::{Minimum, normal_quantile};
use crate::summary::sorted;
use crate::{Error, Result};

impl Fitter {
    /// Fits, and finds profile intervals whose limit is calibrated by a parametric bootstrap.
    ///
    /// ```
    /// use workmem_behavior::memory::{Design, Fitter, Parameter, Parameters};
    /// use workmem_behavior::{Progress, Seed};
    ///
    /// let trials = Design::monov(3, Seed::new(1))?.simulate(&Parameters::new(3.0, 11.0)?, Seed::new(2))?;
    /// let found = Fitter::default().bootstrap(&trials, 0.95, 99, Seed::new(3), &Progress::none())?;
    /// // This subject never lapsed, but 189 trials cannot show that it never would.
    /// assert_eq!(found.fit.parameters.get(Parameter::Lapse), 0.0);
    /// assert!(found.get(Parameter::Lapse).is_some_and(|lapse| lapse.high > 0.01));
    /// # Ok::<(), workmem_behavior::Error>(())
    /// ```
    ///
    /// [`profile`](Self::profile) takes its limit on the deviance from χ²(1), which holds only for
    /// many trials. This measures the limit instead. It simulates `resamples` sets of answers from the
    /// fitted model, at the same delays and distances. In each, it finds the deviance of the parameter
    /// value that generated the answers. The `level` quantile of those deviances is the new limit.
    ///
    /// The limit is never taken lower than that of χ²(1), because the resamples of an estimate on a
    /// bound hardly vary.
    ///
    /// # Errors
    /// As [`profile`](Self::profile), if too few resamples would lie outside the interval, or if
    /// the work is cancelled.
    pub fn bootstrap(
        &self,
        trials: &Trials,
        level: f64,
        resamples: usize,
        seed: Seed,
        progress: &Progress,
    ) -> Result<Intervals> {
        let z = normal_quantile(level)?;
        check_resamples(level, resamples)?;
        let (fit, conditions) = (self.fit(trials, seed)?, trials.conditions());
        let best = fit.parameters.to_array();
        let loss_at_truth = |drawn: &[Condition], refit: &Minimum<5>| {
            let excess = |&parameter: &Parameter| {
                let (i, mut bounds) = (parameter as usize, self.bounds());
                (bounds.lower[i], bounds.upper[i]) = (best[i], best[i]);
                let descend = |start| bounds.descend(|point| evaluate(drawn, point), start).loss;
                descend(best).min(descend(refit.point)) - refit.loss
            };
            fit.free.iter().map(excess).collect()
        };
        let stage = ("calibrating resamples", resamples);
        let (excesses, unconverged) =
            self.resample(stage, &fit, &conditions, seed, progress, loss_at_truth)?;
        let rank = (level * (resamples as f64 + 1.0) - 1e-9).ceil() as usize;
        let interval = |(&parameter, sorted): (&Parameter, Vec<f64>)| {
            let allowance = sorted[rank.clamp(1, resamples) - 1].max(0.5 * z * z);
            self.within(&fit, &conditions, parameter, allowance, seed)
        };
        let intervals = fit.free.iter().zip(excesses).map(interval).collect();
        Ok(Intervals { fit, level, intervals, unconverged })
    }

    /// The plain percentiles of the estimates in the same resamples as [`bootstrap`](Self::bootstrap).
    ///
    /// These intervals cover less than their level. Above all, a lapse estimated as 0 yields
    /// resamples without lapses, and so too narrow an interval.
    ///
    /// # Errors
    /// As [`bootstrap`](Self::bootstrap).
    pub fn percentile_bootstrap(
        &self,
        trials: &Trials,
        level: f64,
        resamples: usize,
        seed: Seed,
        progress: &Progress,
    ) -> Result<Intervals> {
        normal_quantile(level)?;
        let rank = check_resamples(level, resamples)?;
        let (fit, conditions) = (self.fit(trials, seed)?, trials.conditions());
        let estimates = |_: &[Condition], refit: &Minimum<5>| {
            fit.free.iter().map(|&parameter| refit.point[parameter as usize]).collect()
        };
        let (estimates, unconverged) =
            self.resample(("resamples", resamples), &fit, &conditions, seed, progress, estimates)?;
        let interval = |(&parameter, sorted): (&Parameter, Vec<f64>)| {
            self.interval(parameter, sorted[rank - 1], sorted[resamples - rank])
        };
        let intervals = fit.free.iter().zip(estimates).map(interval).collect();
        Ok(Intervals { fit, level, intervals, unconverged })
    }

    /// For each free parameter, what `measure` gives it in every resample, sorted. Also the number
    /// of refits that did not converge.
    fn resample(
        &self,
        (name, resamples): (&str, usize),
        fit: &Fit,
        conditions: &[Condition],
        seed: Seed,
        progress: &Progress,
        measure: impl Fn(&[Condition], &Minimum<5>) -> Vec<f64> + Sync,
    ) -> Result<(Vec<Vec<f64>>, usize)> {
        let best = fit.parameters.to_array();
        let rate = |c: &Condition| Choice::new(&best, c.delay, c.distance).ln_p(true).exp();
        let rates: Vec<f64> = conditions.iter().map(rate).collect();
        let stage = Stage::new(name, resamples, progress, |fingerprint| {
            fingerprint.settings(&(self, conditions, seed)).rounded(&rates);
        });
        // The measures, then 1 if the search converged.
        let refit = |drawn: &mut Vec<Condition>, index: usize| {
            let seed = seed.child("memory bootstrap", index);
            let mut random = seed.stream(0);
            for (condition, &rate) in drawn.iter_mut().zip(&rates) {
                let count = condition.trials();
                let different = (0..count).filter(|_| random.uniform() < rate).count();
                condition.answers = [count - different, different];
            }
            let minimum = self.minimize(&Table::new(drawn), seed);
            Ok::<_, Error>([measure(drawn, &minimum), vec![f64::from(minimum.converged)]].concat())
        };
        let rows = stage.map(progress, || conditions.to_vec(), refit)?;
        let column = |index: usize| sorted(rows.iter().map(|row| row[index]));
        let unconverged = rows.iter().filter(|row| row[fit.free.len()] == 0.0).count();
        Ok(((0..fit.free.len()).map(column).collect(), unconverged))
    }
}

/// The rank, from 1, of the resample at the lower end of a central interval.
fn check_resamples(level: f64, resamples: usize) -> Result<usize> {
    let tail = 0.5 * (1.0 - level);
    let rank = (tail * (resamples as f64 + 1.0) + 1e-9) as usize;
    if rank == 0 || resamples < 2 {
        let fewest = (1.0 / tail - 1.0 - 1e-9).ceil().max(2.0);
        let needed = format!("at least {fewest} for a level of {level}");
        return Err(Error::invalid("resamples", resamples, needed));
    }
    ensure_fits::<f64>("the bootstrap's estimates", &[resamples, 20])?;
    Ok(rank)
}
