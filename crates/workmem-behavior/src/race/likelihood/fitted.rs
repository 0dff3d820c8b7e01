//! From a peak of the likelihood to a model, and to estimates in the data's units.

use workmem_core::Seed;
use workmem_core::work::try_map;

use super::goodness::{GoodnessOfFit, summarize};
use super::objective::Term;
use super::problem::{COUNT, LN_SPACE, MOTOR, OFFSET, Point, Problem, SHARES, Units};
use super::report::{Contaminant, Estimate, LikelihoodFit, RivalPeak};
use super::search::Search;
use super::suspects;
use super::uncertainty::{Clustering, Information};
use crate::Result;
use crate::fitting::Criteria;
use crate::optimize::{Objective, Peaks, profile};
use crate::race::subjects::Subjects;
use crate::race::{Development, Race, Warning};

/// A larger share of contaminants says more of the model than of the trials.
const MANY_CONTAMINANTS: f64 = 0.1;

/// The model at one point of the search.
pub(super) struct Fitted<'a> {
    problem: &'a Problem<'a>,
    point: Point,
    race: Race,
    development: Option<Development>,
}

impl<'a> Fitted<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, point: Point) -> Result<Self> {
        let values = Vec::from_iter(problem.parameters().iter().map(|own| own.at(&point)));
        let race = problem.form.template.with_variability(values[0], values[1], values[2])?;
        let development =
            problem.covariate_range.filter(|_| problem.last_width() > 0).map(|(low, high)| {
                Development::new(race, low + 0.5 * (high - low), values[3], values[4])
            });
        Ok(Self { problem, point, race, development: development.transpose()? })
    }

    /// Times and errors like the data's, contaminants included. The widths must be constant.
    pub(super) fn simulate(&self, seed: Seed) -> Result<(Vec<f64>, Vec<f64>)> {
        let Problem { trials, units, offsets, form, .. } = self.problem;
        let (mut rt, mut error) =
            self.simulate_race(&Vec::from_iter(0..trials.len()), None, seed)?;
        let contaminants = self.problem.contaminants(&self.problem.sorted_rt);
        let random = &mut seed.child("contaminants", 0).stream(0);
        for (rt, error) in rt.iter_mut().zip(&mut error) {
            let (drawn, [early, other]) = (random.uniform(), SHARES.map(|i| self.point[i]));
            if drawn < early + other {
                let (time, size) = contaminants.draw(drawn < early, random);
                *rt = units.time * time;
                *error = match form.real {
                    true => units.centre + units.space * size,
                    false => offsets[random.below(offsets.len())],
                };
            }
        }
        Ok((rt, error))
    }

    /// What the race would make of some of the problem's `trials`, in the data's units.
    fn simulate_race(
        &self,
        trials: &[usize],
        covariate: Option<&[f64]>,
        seed: Seed,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let responses = match self.development.as_ref().zip(covariate) {
            Some((development, covariate)) => development.simulate(covariate, seed)?,
            None => self.race.simulate(trials.len(), seed)?,
        };
        let (Self { point, race, .. }, Units { time, centre, space }) = (self, self.problem.units);
        let length = if self.problem.form.real { race.tuning_width() } else { 1.0 };
        let measure = |(passage, &trial): (&f64, &usize)| {
            let [ln_scale, delay] = self.problem.speed(point, self.problem.trials[trial].place);
            delay * time + ln_scale.exp() * time * passage
        };
        let (offset, scale) =
            (centre + point[OFFSET] * space, point[LN_SPACE].exp() * space / length);
        let (motor, mut random) = (point[MOTOR] * length, seed.child("motor noise", 0).stream(0));
        let observe = |x| offset + scale * (x - race.target() + motor * random.normal());
        Ok((
            responses.rt.iter().zip(trials).map(measure).collect(),
            responses.endpoint.iter().map(observe).collect(),
        ))
    }

    /// Each trial is set aside with its probability of being a contaminant. If the model is right,
    /// those that remain are a sample of the race alone, which can then be simulated.
    fn goodness(&self, search: &Search, data: &Data, terms: &[Term]) -> Result<GoodnessOfFit> {
        let mut random = Seed::new(0).child("thinning", 0).stream(0);
        let mut kept = Vec::from_iter(0..terms.len());
        kept.retain(|&trial| random.uniform() >= terms[trial].contamination);
        // A fit that explains next to nothing is judged on all trials, and found wanting.
        if kept.len() < terms.len() / 2 {
            kept = Vec::from_iter(0..terms.len());
        }
        let pick = |values: &[f64]| Vec::from_iter(kept.iter().map(|&trial| values[trial]));
        let (covariate, real) = (data.covariate.map(pick), self.problem.form.real);
        let replicate = |(): &mut (), index| -> Result<Vec<f64>> {
            (search.check_cancelled)()?;
            let seed = Seed::new(0).child("goodness of fit", index);
            let (rt, error) = self.simulate_race(&kept, covariate.as_deref(), seed)?;
            Ok(summarize(&rt, &error, real))
        };
        let replicates = try_map(GoodnessOfFit::REPLICATES, || (), replicate)?;
        Ok(GoodnessOfFit::new(&summarize(&pick(data.rt), &pick(data.error), real), &replicates))
    }
}

/// The trials as the user gave them.
#[derive(Clone, Copy)]
pub(super) struct Data<'a> {
    pub(super) rt: &'a [f64],
    pub(super) error: &'a [f64],
    pub(super) covariate: Option<&'a [f64]>,
    pub(super) subjects: Option<&'a Subjects>,
}

impl Search<'_> {
    /// The fit at the best of `peaks`, which the search for intervals may add to.
    pub(super) fn report(
        &self,
        peaks: &mut Peaks<COUNT>,
        data: &Data,
        with_intervals: bool,
    ) -> Result<LikelihoodFit> {
        let (problem, parameters) = (self.problem, self.problem.parameters());
        let limits = |point: Point| {
            let clustering = Clustering::at(self, point, data.subjects)?;
            parameters
                .iter()
                .map(|own| Ok((own.quantity, clustering.limit(&own.quantity)?)))
                .collect()
        };
        let intervals = match with_intervals {
            true => profile(self, peaks, |best| limits(best.point))?,
            false => Vec::new(),
        };
        let (best, point) = (*peaks.best(), peaks.best().point);
        let information = Information::at(self, point)?;
        let clustering = Clustering::at(self, point, data.subjects)?;
        let estimate_at = |index: usize| {
            let (own, ends) = (&parameters[index], intervals.get(index));
            let factor = own.slope(&point) * clustering.inflation(&own.quantity);
            let value = own.at(&point);
            Estimate {
                value,
                standard_error: information.standard_error(&own.quantity).map(|own| own * factor),
                low: ends.map(|ends| own.value(ends[0]).min(value)),
                high: ends.map(|ends| own.value(ends[1]).max(value)),
            }
        };
        let estimate = |name| parameters.iter().position(|own| own.name == name).map(estimate_at);

        let model = Fitted::new(problem, point)?;
        let terms = problem.terms(&point, problem.resolution(&point))?;
        let contaminants = terms.iter().enumerate().filter(|(_, term)| term.contamination > 0.5);
        let ln_units = terms.len() as f64 * (problem.units.time.ln() + problem.units.space.ln());
        let log_likelihood = -best.loss - ln_units;
        let rivals = peaks.distinct(Peaks::<COUNT>::RIVAL_GAP, &self.curvature(&point)?);
        let rivals = rivals[1..].iter().map(|rival| RivalPeak {
            log_likelihood: (-rival.loss - ln_units).min(log_likelihood),
            values: parameters.iter().map(|own| (own.name.into(), own.at(&rival.point))).collect(),
        });
        let mut fit = LikelihoodFit {
            race: model.race,
            development: model.development,
            noise: estimate_at(0),
            threshold_width: estimate_at(1),
            gain_width: estimate_at(2),
            threshold_slope: estimate("threshold_slope"),
            gain_slope: estimate("gain_slope"),
            time_scale: estimate("time_scale"),
            non_decision_time: estimate("non_decision_time"),
            spatial_scale: estimate("spatial_scale"),
            motor_sd: estimate("motor_sd"),
            error_offset: estimate("error_offset"),
            contaminant_share: estimate("contaminant_share"),
            anticipation_share: estimate("anticipation_share"),
            time_scale_slope: estimate("time_scale_slope"),
            non_decision_slope: estimate("non_decision_slope"),
            contaminants: contaminants
                .map(|(trial, term)| Contaminant { trial, probability: term.contamination })
                .collect(),
            rivals: rivals.collect(),
            trials: terms.len(),
            subjects: data.subjects.map(|subjects| subjects.names.len()),
            log_likelihood,
            aic: Criteria::new(log_likelihood, parameters.len(), terms.len()).aic,
            goodness: model.goodness(self, data, &terms)?,
            warnings: Vec::new(),
        };
        let underflows = terms.iter().filter(|term| term.underflows).count();
        fit.warnings = diagnose(&fit, best.converged, underflows);
        let few = data.subjects.filter(|own| own.names.len() > 1 && !own.are_enough());
        fit.warnings.extend(few.map(|own| Warning::FewSubjects(own.names.len())));
        if problem.form.mixed {
            fit.warnings.splice(..0, suspects::find(data, problem.form.real));
        }
        Ok(fit)
    }
}

fn diagnose(fit: &LikelihoodFit, converged: bool, underflows: usize) -> Vec<Warning> {
    let share = fit.contaminant_share.map(|share| share.value);
    let rival = fit.rivals.first().map(|rival| Warning::RivalPeak {
        noise: rival.values["noise"],
        gap: fit.log_likelihood - rival.log_likelihood,
    });
    let general = [
        (!converged).then_some(Warning::NotConverged),
        (underflows > 0).then_some(Warning::ImpossibleTrials(underflows)),
        (!fit.goodness.adequate).then_some(Warning::PoorFit(fit.goodness.worst_deviation)),
        share.filter(|&share| share > MANY_CONTAMINANTS).map(Warning::ManyContaminants),
        share.and(fit.non_decision_time).filter(|own| own.value == 0.0).map(|_| Warning::NoDelay),
        rival,
    ];
    // Clean data put the shares on their limit of 0, which is no reason for doubt.
    let undetermined = (fit.estimates().into_iter())
        .filter(|&(name, own)| own.standard_error.is_none() && !name.ends_with("_share"))
        .map(|(name, _)| Warning::Undetermined(name.into()));
    general.into_iter().flatten().chain(undetermined).collect()
}
