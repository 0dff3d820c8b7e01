//! Where descents start, and which of the likelihood's peaks they found.

use std::array::from_fn;

use workmem_core::Random;
use workmem_core::work::try_map;

use super::descent::{Bounds, Matrix, Minimum, dot};
use super::objective::Objective;
use crate::Result;

/// Starts that fall into each of `count` slices of every coordinate once. `warp` takes a coordinate
/// and a share of its range to another share, to make the starts denser somewhere.
pub(crate) fn latin_hypercube<const N: usize>(
    bounds: &Bounds<N>,
    count: usize,
    random: &mut Random,
    warp: impl Fn(usize, f64) -> f64,
) -> Vec<[f64; N]> {
    let mut starts = vec![bounds.lower; count];
    let mut strata: Vec<usize> = (0..count).collect();
    for (i, width) in bounds.widths().into_iter().enumerate().filter(|(_, width)| *width > 0.0) {
        random.shuffle(&mut strata);
        for (start, &stratum) in starts.iter_mut().zip(&strata) {
            start[i] += width * warp(i, (stratum as f64 + random.uniform()) / count as f64);
        }
    }
    starts
}

/// The lower of two minima, with the evaluations of both.
pub(crate) fn better<const N: usize>(first: Minimum<N>, second: Minimum<N>) -> Minimum<N> {
    // Between descents to the same loss, prefer one that converged.
    let margin = 1e-8 * (f64::from(first.converged) - f64::from(second.converged));
    let best =
        if second.loss + margin < first.loss || first.loss.is_nan() { second } else { first };
    Minimum { evaluations: first.evaluations + second.evaluations, ..best }
}

/// The ends of one or more descents, from the lowest loss up. Several may be the same peak.
#[derive(Clone)]
pub(crate) struct Peaks<const N: usize>(Vec<Minimum<N>>);

impl<const N: usize> Peaks<N> {
    /// Half the 99 % point of χ²(1): a peak this far below the best is not ruled out.
    pub(crate) const RIVAL_GAP: f64 = 3.317;

    /// Descends from each of `starts` in parallel. There must be at least one.
    pub(crate) fn from_starts(objective: &impl Objective<N>, starts: &[[f64; N]]) -> Result<Self> {
        let descend = |(): &mut (), index: usize| objective.descend(starts[index], None);
        Ok(Self::new(try_map(starts.len(), || (), descend)?))
    }

    pub(crate) fn new(found: Vec<Minimum<N>>) -> Self {
        let mut peaks = Self(Vec::new());
        peaks.add(found);
        peaks
    }

    pub(crate) fn add(&mut self, found: impl IntoIterator<Item = Minimum<N>>) {
        self.0.extend(found);
        let rank = |own: &Minimum<N>| own.loss - 1e-6 * f64::from(own.converged);
        self.0.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    }

    pub(crate) fn best(&self) -> &Minimum<N> {
        &self.0[0]
    }

    pub(crate) fn all(&self) -> &[Minimum<N>] {
        &self.0
    }

    /// The best, then one of each other peak that is within `gap` nats of it. Two count as one
    /// unless the parabola with this `curvature` puts them five standard errors apart.
    pub(crate) fn distinct(&self, gap: f64, curvature: &Matrix<N>) -> Vec<Minimum<N>> {
        let is_apart = |a: &Minimum<N>, b: &Minimum<N>| {
            let step = from_fn(|i| a.point[i] - b.point[i]);
            dot(&step, &curvature.map(|row| dot(&row, &step))) > 25.0
        };
        let mut kept = vec![*self.best()];
        for peak in self.0.iter().filter(|own| own.converged && own.loss < self.best().loss + gap) {
            if kept.iter().all(|other| is_apart(peak, other)) {
                kept.push(*peak);
            }
        }
        kept
    }
}
