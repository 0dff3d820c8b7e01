//! The fit of the race to raw response times and endpoints by maximum likelihood.

mod assemble;
mod contaminant;
mod covariate;
mod fitted;
mod goodness;
mod objective;
mod parameters;
mod problem;
mod report;
mod scores;
mod search;
mod suspects;
mod table;
mod uncertainty;

use workmem_core::Progress;

pub use self::goodness::{Comparison, GoodnessOfFit};
use self::problem::{Data, Form, Problem};
pub use self::report::{Contaminant, CovariateTest, Estimate, LikelihoodFit, RivalPeak};
use self::search::Search;
use super::Race;
use super::subjects::Subjects;
use crate::Result;

/// Fits the race's noise and two widths to each trial's response time and signed error.
///
/// ```
/// use workmem_behavior::race::{LikelihoodFitter, Race};
/// use workmem_core::{Progress, Seed};
///
/// let truth = Race::montez();
/// let mut trials = truth.simulate(2000, Seed::new(1))?;
/// trials.rt[7] = 0.5; // an anticipation
/// let fitter = LikelihoodFitter::model_units();
/// let fit = fitter.fit(&trials.rt, &trials.endpoint, None, &Progress::none())?;
/// assert!(fit.noise.low < Some(truth.noise()) && Some(truth.noise()) < fit.noise.high);
/// assert_eq!(fit.contaminants[0].trial, 7);
/// assert!(fit.goodness.adequate);
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// Montez et al. (2019) fit the standardised speed-accuracy curve, which leaves the parameters on
/// a ridge. The joint density of time and endpoint determines them.
///
/// # Real units
///
/// RT = non-decision time + time scale × passage time, and error = offset + spatial scale ×
/// (winner's location − target) + Gaussian motor noise.
///
/// # Contaminants
///
/// Some trials do not come from the race. One fitted share, of up to 25 %, is for anticipations: their
/// time has a parabolic density from 0 to the lower quartile, and their error is ordinary.
/// Another, as large, is for lapses
/// and wild errors. Half of these have an odd time t, with the density m / (m + t)² for the
/// median RT m, and an ordinary error, which is Cauchy with a half width of 0.8 SD. The others have an
/// ordinary, log-logistic time and a wild error x, with a density proportional to x² / (w² + x²)², where w
/// is 3.2 SD. Errors count from their median, and that SD comes from the bulk of them. In model units,
/// no error is wild, and a contaminant has any winner.
///
/// PyDDM and HSSM mix in a uniform density instead, whose
/// height depends on the range that is allowed. No trial is dropped, so do not trim the data first:
/// trimming cuts off the race's own tails too.
///
/// A code such as a deadline or 0 for a missing error is no contaminant, as it looks ordinary. The fit
/// [warns](super::Warning::Heap) of it; leave such trials out.
///
/// # Intervals
///
/// Each estimate has a 95 % profile-likelihood interval, which spans every peak that was found within
/// its limit. That limit is a deviance of 3.84 × (1 + 80 / trials), as the plain 3.84 covers too little
/// in small samples. Prefer the interval to the standard error, which describes only the curvature of one peak. With
/// a few hundred trials the likelihood often has [rival peaks](LikelihoodFit::rivals).
///
/// # What is held fixed
///
/// Scaling threshold, gain and noise together changes nothing, and scaling gain and noise variance
/// together only changes the unit of time. The mean threshold and mean gain are therefore fixed,
/// and the noise and widths are relative to them. The units' layout and tuning are fixed too.
///
/// Widths are sought between 0.5 % and 99.5 % of twice their mean, the noise between 0.05 and 7.4
/// times √(threshold × gain), and the motor SD between 0.1 and 5 tuning widths. The search descends
/// from fixed starts, so equal data give equal results. It interpolates the log density in log time
/// and in the covariate.
///
/// # Subjects
///
/// [`fit`](Self::fit) takes trials as independent, which suits one subject. For several, fit each
/// alone, or use [`fit_pooled`](Self::fit_pooled) and
/// [`test_across_subjects`](Self::test_across_subjects).
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct LikelihoodFitter {
    race: Race,
    real_units: bool,
    /// Whether contaminants are fitted, and in real units an offset.
    #[cfg_attr(feature = "serde", serde(default))]
    contaminants: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    intervals: bool,
}

impl LikelihoodFitter {
    /// For times in the model's units, and errors that are a unit's location minus the target.
    pub fn model_units() -> Self {
        Self { real_units: false, ..Self::real_units() }
    }

    /// For measured times and continuous errors, in any units.
    pub fn real_units() -> Self {
        Self { race: Race::montez(), real_units: true, contaminants: true, intervals: true }
    }

    /// Fits the race alone: without contaminants, an offset or intervals. One odd trial in 400 can
    /// then move the noise to a third of its value, with a small standard error and no warning.
    #[must_use]
    pub fn plain(self) -> Self {
        Self { contaminants: false, intervals: false, ..self }
    }

    /// Turns the profile intervals on or off. They take most of a fit's time, and their search now
    /// and then finds a higher peak.
    #[must_use]
    pub fn with_intervals(self, intervals: bool) -> Self {
        Self { intervals, ..self }
    }

    /// Takes the fixed part of the model from `race`, instead of from [`Race::montez`].
    #[must_use]
    pub fn with_race(self, race: Race) -> Self {
        Self { race, ..self }
    }

    /// Fits one value of each slice per trial. With a covariate, both widths are linear in it.
    /// In real units, so are the non-decision time and the logarithm of the time scale, or else a mere
    /// change of speed would pass for one of the widths; a plain fit holds them constant.
    /// The goodness of fit is simulated from a fixed seed.
    ///
    /// # Errors
    ///
    /// With fewer than 50 trials, unequal lengths, a constant or non-finite input, an RT that is
    /// not positive, times so coarsely rounded that their middle half has under four values, or in model units
    /// an error that matches no unit; in a [plain](Self::plain) fit,
    /// with an RT that is 10,000 times another; if the race has one unit, or none within 10 tuning
    /// widths of the target; or if cancelled.
    pub fn fit(
        &self,
        rt: &[f64],
        error: &[f64],
        covariate: Option<&[f64]>,
        progress: &Progress,
    ) -> Result<LikelihoodFit> {
        self.run(&Data { rt, error, covariate, subjects: None }, progress)
    }

    /// Fits one race to the trials of several `subjects`, with standard errors and intervals that
    /// take the subject as their unit.
    ///
    /// The estimates are those of [`fit`](Self::fit). They describe the pooled trials, so subjects
    /// who differ in speed distort the widths. Each standard error is multiplied by the root of its
    /// design effect, which is the variance of the scores between subjects over that between trials,
    /// and at least 1. So is the limit of each profile, which is Student's t for the number of subjects.
    /// With under six subjects the trials remain the unit, and a warning says so.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit), or unless there is one subject's name for each trial.
    pub fn fit_pooled(
        &self,
        rt: &[f64],
        error: &[f64],
        covariate: Option<&[f64]>,
        subjects: &[impl Ord + ToString],
        progress: &Progress,
    ) -> Result<LikelihoodFit> {
        let subjects = Some(&Subjects::new(subjects, rt.len())?);
        self.run(&Data { rt, error, covariate, subjects }, progress)
    }

    fn run(&self, data: &Data, progress: &Progress) -> Result<LikelihoodFit> {
        let problem = &self.problem(data.rt, data.error, data.covariate)?;
        let counter = progress.stage("fitting the race", 1)?;
        let search = Search { problem, check_cancelled: &|| Ok(counter.advance(0)?) };
        let constant = Search { problem: &problem.with_constant_widths(), ..search };
        let mut peaks = constant.explore()?;
        if data.covariate.is_some() {
            peaks = search.add_slopes(&constant, &peaks)?;
        }
        let fit = search.report(&mut peaks, data, self.intervals)?;
        counter.advance(1)?;
        Ok(fit)
    }

    fn problem(&self, rt: &[f64], error: &[f64], covariate: Option<&[f64]>) -> Result<Problem<'_>> {
        let form = Form { template: &self.race, real: self.real_units, mixed: self.contaminants };
        Problem::new(form, rt, error, covariate)
    }
}
