//! From the peaks of the likelihood to the fit that is returned, with its intervals and warnings.

use super::fitted::Fitted;
use super::problem::{COUNT, Data, Point};
use super::report::{Contaminant, Estimate, LikelihoodFit, RivalPeak};
use super::search::Search;
use super::suspects;
use super::uncertainty::{Clustering, Information};
use crate::Result;
use crate::fitting::Criteria;
use crate::optimize::{Objective, Peaks, profile};
use crate::race::Warning;

/// A larger share of contaminants says more of the model than of the trials.
const MANY_CONTAMINANTS: f64 = 0.1;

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
