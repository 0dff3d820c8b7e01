//! The model at a point of the search, and the trials that it would make.

use workmem_core::Seed;
use workmem_core::work::try_map;

use super::goodness::{GoodnessOfFit, summarize};
use super::objective::Term;
use super::problem::{Data, LN_SPACE, MOTOR, OFFSET, Point, Problem, SHARES, Units};
use super::search::Search;
use crate::Result;
use crate::race::{Development, Race};

/// The model at one point of the search.
pub(super) struct Fitted<'a> {
    problem: &'a Problem<'a>,
    point: Point,
    pub(super) race: Race,
    pub(super) development: Option<Development>,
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
    pub(super) fn goodness(
        &self,
        search: &Search,
        data: &Data,
        terms: &[Term],
    ) -> Result<GoodnessOfFit> {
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
