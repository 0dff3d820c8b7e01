//! The permutation loop that all corrections share.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use workmem_core::spread::Stage;
use workmem_core::{Progress, Tail, work};

use super::draws::Draws;
use super::prepared::Prepared;
use super::result::Null;
use super::statistic::Statistic;
use super::sums::{LANES, TOGETHER};
use crate::Result;
use crate::Warning;

/// Correlations this close are tied.
pub(super) const TIED_R: f64 = 1e-12;
/// So are sums of t whose relative difference is this small.
pub(super) const TIED_SUM: f64 = 1e-9;

/// How far a value lies in the direction of the alternative.
#[inline(always)]
pub(super) fn toward(tail: Tail, value: f64) -> f64 {
    match tail {
        Tail::Two => value.abs(),
        Tail::Greater => value,
        Tail::Less => -value,
    }
}

pub(super) struct Permuted {
    /// The observed map of r, rounded just as the permuted ones are.
    pub(super) observed: Vec<f64>,
    pub(super) p_uncorrected: Vec<f64>,
    pub(super) null: Null,
    pub(super) warnings: Vec<Warning>,
    sorted: Vec<f64>,
}

impl Permuted {
    /// `largest` reduces a map of r to the statistic whose null distribution is wanted.
    pub(super) fn new<S>(
        data: &Prepared,
        draws: &Draws<'_>,
        stage: &Stage,
        tail: Tail,
        progress: &Progress,
        scratch: impl Fn() -> S + Send + Sync,
        largest: impl Fn(&mut S, &[f64]) -> f64 + Send + Sync,
    ) -> Result<Self> {
        const BATCH: usize = 4 * TOGETHER;
        const PER_TASK: usize = 8 * BATCH;
        work::ensure_fits::<[f64; 4]>("the null distribution", &[draws.count])?;
        let (n, cells) = (data.subjects, data.t.len());
        let width = cells.next_multiple_of(LANES);
        work::ensure_fits::<f64>("the permuted maps", &[BATCH, width])?;
        let counter = progress.stage(&stage.name, stage.count)?;

        let (observed, kinds) = (draws.observed_map(), draws.kinds());
        let bars: Vec<f64> = observed.iter().map(|&r| toward(tail, r) - TIED_R).collect();

        let buffers = || (scratch(), vec![0.0; BATCH * n], vec![0.0; BATCH * width]);
        let run = |buffers: &mut (S, Vec<f64>, Vec<f64>), task: Range<usize>| {
            let Range { start: first, end } = task;
            let (scratch, signs, maps) = buffers;
            let (mut maxima, mut reached) =
                (vec![0.0; kinds * (end - first)], vec![0; kinds * cells]);
            for (kind, reached) in reached.chunks_mut(cells).enumerate() {
                for start in (first..end).step_by(BATCH) {
                    let items = start..end.min(start + BATCH);
                    draws.maps(kind, items.clone(), signs, maps);
                    for (item, map) in items.zip(maps.chunks(width)) {
                        count_reached(tail, map, &bars, reached);
                        maxima[kinds * (item - first) + kind] = largest(scratch, &map[..cells]);
                    }
                }
            }
            counter.advance(end - first).map(|()| (maxima, reached))
        };
        // A block holds each cell's count of draws that reach it, kind after kind, and then each
        // permutation's maximum of every kind.
        let block = |items: Range<usize>| -> Result<Vec<f64>> {
            let totals = Mutex::new(vec![0; kinds * cells]);
            let tasks = work::try_map(items.len().div_ceil(PER_TASK), buffers, |buffers, task| {
                let first = items.start + task * PER_TASK;
                run(buffers, first..items.end.min(first + PER_TASK)).map(|(maxima, reached)| {
                    let mut totals = totals.lock().unwrap_or_else(PoisonError::into_inner);
                    totals.iter_mut().zip(reached).for_each(|(total, count)| *total += count);
                    maxima
                })
            })?;
            let totals = totals.into_inner().unwrap_or_else(PoisonError::into_inner);
            Ok(totals.into_iter().map(|total| total as f64).chain(tasks.concat()).collect())
        };
        let (mut totals, mut maxima) = (vec![0; kinds * cells], Vec::new());
        for (_, values) in stage.blocks(progress, block)? {
            totals.iter_mut().zip(&values).for_each(|(total, &count)| *total += count as usize);
            maxima.extend(&values[kinds * cells..]);
        }
        counter.finish()?;

        if kinds == 2 {
            maxima = larger_at_each_rank(&maxima);
            totals = (0..cells).map(|cell| totals[cell].max(totals[cells + cell])).collect();
        }
        let Statistic { df, df_effect } = data.statistic;
        let null = Null { tail, df, df_effect, exact: draws.exact, maxima };
        let mut sorted = null.maxima.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let p_uncorrected = totals.into_iter().map(|reached| null.p(reached)).collect();
        let warnings = warnings(data, &null);
        Ok(Self { observed, p_uncorrected, null, warnings, sorted })
    }

    /// The corrected p of a statistic from which the allowance for ties has been taken.
    pub(super) fn p(&self, bar: f64) -> f64 {
        self.null.p(self.sorted.len() - self.sorted.partition_point(|&value| value < bar))
    }
}

/// One null distribution from two that alternate in `maxima`. It gives any value the larger of their p.
fn larger_at_each_rank(maxima: &[f64]) -> Vec<f64> {
    let [first, second] = [0, 1].map(|kind| {
        let mut own: Vec<f64> = maxima.iter().skip(kind).step_by(2).copied().collect();
        own.sort_unstable_by(f64::total_cmp);
        own
    });
    first.into_iter().zip(second).map(|(first, second)| first.max(second)).collect()
}

fn warnings(data: &Prepared, null: &Null) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if !data.excluded.is_empty() {
        let cells = data.excluded.iter().map(|&cell| data.position(cell)).collect();
        warnings.push(Warning::ZeroVariance { cells });
    }
    let mirrored = data.first_group.is_none_or(|size| 2 * size == data.subjects);
    let always = if null.exact { 1 + usize::from(mirrored && null.tail == Tail::Two) } else { 0 };
    let mut smallest_p = null.p(always);
    if let Some(model) = &data.model {
        let mirrored = null.tail == Tail::Two || null.df_effect.is_some();
        smallest_p = smallest_p.max(model.exchange.always_tied(data.subjects, mirrored));
    }
    if smallest_p >= 0.05 {
        warnings.push(Warning::CannotReachSignificance { smallest_p });
    }
    warnings
}

workmem_core::dispatched! {
    fn count_reached(tail: Tail, map: &[f64], bars: &[f64], reached: &mut [usize]) {
        for ((count, &r), &bar) in reached.iter_mut().zip(map).zip(bars) {
            *count += usize::from(toward(tail, r) >= bar);
        }
    }
}
