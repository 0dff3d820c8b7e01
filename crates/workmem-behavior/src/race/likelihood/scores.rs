//! Each trial's evidence for wider or narrower widths, apart from its subject's speed and aim.

use std::collections::BTreeMap;

use workmem_core::work::try_map;

use super::problem::{
    DELAY, Data, GAIN, LN_NOISE, LN_SPACE, LN_TIME, MOTOR, OFFSET, Point, Problem, SHARES,
    THRESHOLD,
};
use super::search::Search;
use crate::Result;
use crate::race::subjects::Subjects;
use crate::summary::{quantile, sorted};

/// Fewer trials than this cannot set scales of their own.
const FEWEST_TRIALS: usize = 20;

impl Search<'_> {
    /// The scores for the two widths at the shape of the constant fit, `point`. Each visit first
    /// gets its own scales, non-decision time, offset and share of contaminants. Without that,
    /// children who are merely slower would seem to have wider widths.
    pub(super) fn width_scores(
        &self,
        point: &Point,
        data: &Data,
        covariate: &[f64],
        subjects: &Subjects,
    ) -> Result<Vec<[f64; 2]>> {
        let visits = visits(covariate, subjects);
        let resolution = self.problem.resolution(point);
        let score_visit = |(): &mut (), visit: usize| {
            let pick = |values: &[f64]| Vec::from_iter(visits[visit].iter().map(|&at| values[at]));
            let problem = &self.problem.with_trials(&pick(data.rt), &pick(data.error));
            if problem.trials.len() < FEWEST_TRIALS {
                let (mut usual, place) = (*point, self.problem.trials[visits[visit][0]].place);
                [usual[LN_TIME[0]], usual[DELAY[0]]] = self.problem.speed(point, place);
                return problem.terms(&usual, resolution);
            }
            let mut bounds = problem.bounds();
            for shared in [LN_NOISE, THRESHOLD[0], GAIN[0], MOTOR] {
                (bounds.lower[shared], bounds.upper[shared]) = (point[shared], point[shared]);
            }
            let start = rescaled(*point, self.problem, problem);
            let own = Search { problem, ..*self }.refine(resolution, &bounds, start, None)?;
            problem.terms(&own.point, resolution)
        };
        let mut scores = vec![[0.0; 2]; covariate.len()];
        for (trials, terms) in visits.iter().zip(try_map(visits.len(), || (), score_visit)?) {
            for (&trial, term) in trials.iter().zip(terms) {
                scores[trial] = [term.score[THRESHOLD[0]], term.score[GAIN[0]]];
            }
        }
        Ok(scores)
    }
}

/// The trials that share a subject and a value of the covariate. Those of a subject's visits that
/// are too short, as when the covariate changes from trial to trial, are taken together.
fn visits(covariate: &[f64], subjects: &Subjects) -> Vec<Vec<usize>> {
    let mut cells = BTreeMap::<_, Vec<usize>>::new();
    for (trial, (value, &subject)) in covariate.iter().zip(&subjects.of_trial).enumerate() {
        cells.entry((subject, value.to_bits())).or_default().push(trial);
    }
    let mut visits = vec![Vec::new(); subjects.names.len()];
    for ((subject, _), trials) in cells {
        if trials.len() < FEWEST_TRIALS {
            visits[subject].extend(trials)
        } else {
            visits.push(trials)
        }
    }
    visits.retain(|trials| !trials.is_empty());
    visits
}

/// A start for one visit's trials, from the `point` of all of them.
fn rescaled(mut point: Point, all: &Problem, visit: &Problem) -> Point {
    let [(centre, spread), (own_centre, own_spread)] = [all, visit].map(|problem| {
        let errors = sorted(problem.trials.iter().map(|trial| trial.error));
        (quantile(&errors, 0.5), quantile(&errors, 0.85) - quantile(&errors, 0.15))
    });
    let [ln_scale, delay] = all.speed(&point, 0.5);
    point[DELAY[0]] = delay * visit.rt_quantile(0.2) / all.rt_quantile(0.2);
    point[LN_TIME[0]] = ln_scale + (visit.rt_quantile(0.5) / all.rt_quantile(0.5)).ln();
    point[OFFSET] += own_centre - centre;
    if spread > 0.0 && own_spread > 0.0 {
        point[LN_SPACE] += (own_spread / spread).ln();
    }
    SHARES.into_iter().for_each(|share| point[share] = point[share].max(0.01));
    point
}
