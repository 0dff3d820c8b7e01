//! A user's likelihood as the engine needs it: summed over trials, with numerical derivatives.

use std::array::from_fn;

use super::likelihood::Likelihood;
use crate::optimize::{Bounds, Local, Matrix, Minimum, Objective, Pull, descend_until};
use crate::{Error, Result};

/// A trial's log-likelihood is held above this, so that a search can leave a place that rules it out.
const IMPOSSIBLE: f64 = -1e9;

/// A parameter's range, and the coordinate in which it is searched.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub(super) name: &'static str,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Axis {
    pub(super) fn new(name: &'static str, low: f64, high: f64) -> Result<Self> {
        if low <= high && (high - low).is_finite() {
            return Ok(Self { name, low, high });
        }
        let value = format!("bounded by {low} and {high}");
        Err(Error::invalid(name, value, "within finite bounds, the lower one first"))
    }

    pub(super) fn is_free(&self) -> bool {
        self.low < self.high
    }

    fn is_logarithmic(&self) -> bool {
        self.low > 0.0 && self.high > 20.0 * self.low
    }

    /// The value at a coordinate from 0 to 1, whose ends give the bounds exactly.
    pub(super) fn value(&self, coordinate: f64) -> f64 {
        match coordinate {
            ..=0.0 => self.low,
            1.0.. => self.high,
            _ if self.is_logarithmic() => {
                let (low, high) = (self.low.ln(), self.high.ln());
                (low + coordinate * (high - low)).exp().clamp(self.low, self.high)
            }
            _ => (self.low + coordinate * (self.high - self.low)).min(self.high),
        }
    }
}

pub(super) struct Surface<'a, M: Likelihood<N>, const N: usize> {
    pub(super) model: &'a M,
    pub(super) axes: &'a [Axis; N],
    pub(super) trials: &'a [M::Trial],
    pub(super) check_cancelled: &'a (dyn Fn() -> Result<()> + Sync),
}

impl<M: Likelihood<N>, const N: usize> Surface<'_, M, N> {
    pub(super) fn values(&self, point: &[f64; N]) -> [f64; N] {
        from_fn(|i| self.axes[i].value(point[i]))
    }

    fn term(&self, values: [f64; N], trial: usize) -> Result<f64> {
        let value = self.model.log_likelihood(values, &self.trials[trial]);
        if value < f64::INFINITY {
            return Ok(value.max(IMPOSSIBLE));
        }
        let at = self.axes.iter().zip(values).map(|(axis, x)| format!("{} = {x}", axis.name));
        let value = format!("{value} at {}", Vec::from_iter(at).join(", "));
        let needed = "a number or −∞; leave that trial out, or narrow the bounds";
        Err(Error::in_trial("the log-likelihood", value, trial, needed))
    }

    pub(super) fn loss(&self, point: &[f64; N]) -> Result<f64> {
        let values = self.values(point);
        (0..self.trials.len()).try_fold(0.0, |loss, trial| Ok(loss - self.term(values, trial)?))
    }

    /// Fails if the model rules out a trial even at this, its best point.
    pub(super) fn check_possible(&self, point: &[f64; N]) -> Result<()> {
        let values = self.values(point);
        for trial in 0..self.trials.len() {
            if self.term(values, trial)? <= IMPOSSIBLE {
                let needed = "above 0 at some start; bound the parameters to values that allow it, \
                              try more starts, or allow for lapses";
                return Err(Error::in_trial("the likelihood", 0, trial, needed));
            }
        }
        Ok(())
    }

    fn local(&self, point: &[f64; N]) -> Result<Local<N>> {
        (self.check_cancelled)()?;
        let values = self.values(point);
        // The step shrinks towards a bound, where a logarithm may be steep.
        let sides: [[f64; 2]; N] = from_fn(|i| {
            let step = (1e-3 * point[i].min(1.0 - point[i])).clamp(1e-10, 1e-6);
            [(point[i] - step).max(0.0), (point[i] + step).min(1.0)]
        });
        let nudged: [[[f64; N]; 2]; N] = from_fn(|i| {
            sides[i]
                .map(|side| from_fn(|j| if j == i { self.axes[i].value(side) } else { values[j] }))
        });
        let mut local = Local { loss: 0.0, gradient: [0.0; N], curvature: [[0.0; N]; N] };
        for trial in 0..self.trials.len() {
            let here = self.term(values, trial)?;
            local.loss -= here;
            let mut score = [0.0; N];
            for i in (0..N).filter(|&i| self.axes[i].is_free()) {
                let [below, above] =
                    [self.term(nudged[i][0], trial)?, self.term(nudged[i][1], trial)?];
                score[i] = (above - below) / (sides[i][1] - sides[i][0]);
            }
            for (i, row) in local.curvature.iter_mut().enumerate() {
                local.gradient[i] -= score[i];
                *row = from_fn(|j| row[j] + score[i] * score[j]);
            }
        }
        Ok(local)
    }
}

impl<M: Likelihood<N>, const N: usize> Objective<N> for Surface<'_, M, N> {
    const PRECISION: f64 = 0.002;

    fn bounds(&self) -> Bounds<N> {
        Bounds { lower: [0.0; N], upper: self.axes.map(|axis| f64::from(axis.is_free())) }
    }

    fn curvature(&self, point: &[f64; N]) -> Result<Matrix<N>> {
        Ok(self.local(point)?.curvature)
    }

    fn descend(&self, start: [f64; N], pull: Option<&Pull<N>>) -> Result<Minimum<N>> {
        let close_enough = if pull.is_some() { 1e-5 } else { 1e-9 };
        descend_until(close_enough, &self.bounds(), |point| self.local(point), start, pull)
    }
}
