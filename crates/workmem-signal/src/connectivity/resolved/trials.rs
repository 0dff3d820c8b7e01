//! Measures at each time and frequency, pooled over trials.

use ndarray::{Array3, Array4, aview1, s};
use num_complex::Complex64;
use workmem_core::{Counter, Epochs, Progress};

use super::{TimeResolvedConnections, centered_coefficients};
use crate::connectivity::directed::pair_entries;
use crate::connectivity::mixing::Sample;
use crate::connectivity::sums::Block;
use crate::connectivity::undirected::Tally;
use crate::connectivity::{Measure, batches};
use crate::fft::Planner;
use crate::pairs;
use crate::prewhitening::{Pass, Prewhitening};
use crate::time_frequency::{Buffers, TimeFrequencyPlan};
use crate::wilson::{Axis, Convergence, Pairs};
use crate::{Error, Result, Warning};

/// Checked trials, and the cells that are wanted. Cells run over frequencies × times.
pub(super) struct Trials<'a, 'data> {
    pub(super) epochs: &'a Epochs<'data>,
    pub(super) plan: &'a TimeFrequencyPlan,
}

/// What directed measures are factorised from.
pub(super) struct Whole<'a> {
    /// It has the positive frequencies of `axis`.
    pub(super) plan: &'a TimeFrequencyPlan,
    pub(super) axis: &'a Axis,
    pub(super) filters: Option<&'a Prewhitening>,
}

impl Trials<'_, '_> {
    pub(super) fn undirected(
        &self,
        measures: &[Measure],
        warnings: &[Warning],
        progress: &Progress<'_>,
    ) -> Result<Vec<TimeResolvedConnections>> {
        let channels = self.epochs.channel_names().len();
        let (diagonal, pairs) = (pairs::diagonal(channels), pairs::upper_triangle(channels));
        let cells = self.plan.edge_mask().len();
        let blank = |m: &Measure| Array3::from_elem((channels, channels, cells), m.on_diagonal());
        let mut matrices: Vec<_> = measures.iter().map(blank).collect();
        let per_pair = batches::sums_per_cell(measures) * cells;
        let batches = batches::of_pairs(&pairs, per_pair, measures.len() * matrices[0].len());
        let counter = progress.stage("trials", batches.len() * self.epochs.data().dim().0)?;
        for batch in batches {
            let tally = self.tally((self.plan, None), measures, &diagonal, batch, &counter)?;
            for (&measure, values) in measures.iter().zip(&mut matrices) {
                tally.fill(measure, values);
            }
        }
        let result = |(&measure, values): (&Measure, Array3<f64>)| {
            let values = values.into_shape_with_order(self.shape());
            self.labelled(measure, values.expect("one cell per frequency and time"), warnings)
        };
        Ok(measures.iter().zip(matrices).map(result).collect())
    }

    /// Factorises each pair at each time alone.
    pub(super) fn directed(
        &self,
        measures: &[Measure],
        whole: &Whole<'_>,
        warnings: &[Warning],
        progress: &Progress<'_>,
    ) -> Result<Vec<TimeResolvedConnections>> {
        let channels = self.epochs.channel_names().len();
        let (diagonal, pairs) = (pairs::diagonal(channels), pairs::upper_triangle(channels));
        let empty =
            |&measure: &Measure| self.labelled(measure, Array4::zeros(self.shape()), warnings);
        let mut results: Vec<_> = measures.iter().map(empty).collect();
        let (per_pair, trials) = (2 * whole.plan.edge_mask().len(), self.epochs.data().dim().0);
        let mut batches =
            batches::of_pairs(&pairs, per_pair, measures.len() * results[0].values.len());
        if whole.filters.is_some() {
            let (data, names) = (self.epochs.data(), self.epochs.channel_names());
            let sample = Sample::new(data.outer_iter(), self.epochs.samples(), 4000, names);
            pairs.iter().try_for_each(|&pair| sample.check_pair(pair))?;
        }
        let twice = whole.filters.is_some() && measures.contains(&Measure::TimeReversedGranger);
        let tally = |batch, progress: &Progress<'_>| {
            let counter = progress.stage("trials", trials * (1 + usize::from(twice)))?;
            let tally = |backward| {
                let pass = whole.filters.map(|filters| filters.pass(backward));
                self.tally((whole.plan, pass), measures, &diagonal, batch, &counter)
            };
            Ok::<_, Error>((tally(false)?, twice.then(|| tally(true)).transpose()?))
        };
        // Only the first batch's trials are a stage, so that no count starts again.
        let first = batches.next().expect("two channels or more");
        let first_tally = tally(first, progress)?;
        let counter = progress.stage("factorisations", pairs.len() * self.plan.times().len())?;
        let mut worst = self.factorize(first, first_tally, whole, &mut results, &counter)?;
        for batch in batches {
            let tally = tally(batch, &batches::within(&counter))?;
            let reached = self.factorize(batch, tally, whole, &mut results, &counter)?;
            worst = worst.into_iter().chain(reached).reduce(Convergence::worst);
        }
        results.iter_mut().for_each(|result| result.convergence = worst);
        Ok(results)
    }

    /// Writes one batch of pairs into `results`, and returns their worst convergence.
    fn factorize(
        &self,
        pairs: &[[usize; 2]],
        (forward, backward): (Tally<'_>, Option<Tally<'_>>),
        &Whole { axis, filters, .. }: &Whole<'_>,
        results: &mut [TimeResolvedConnections],
        counter: &Counter<'_>,
    ) -> Result<Option<Convergence>> {
        let (names, frequencies) = (self.epochs.channel_names(), self.plan.frequencies());
        let (planner, times) = (Planner::default(), self.plan.times().len());
        let measures = Vec::from_iter(results.iter().map(|result| result.measure));
        let mut worst = None;
        for (pair, &[first, second]) in pairs.iter().enumerate() {
            let spectrum = |time: usize, reversed: bool| {
                let entry = pair_entries(&forward, backward.as_ref(), pair, reversed);
                let spectrum =
                    axis.pair_spectrum(|row, column, at| entry(row, column, at * times + time));
                Ok(spectrum.after(filters, &[first, second]))
            };
            let job = Pairs { measures: &measures, axis, planner: &planner, counter };
            let solved = job.solve(times, spectrum, |time, failure| {
                let cause = failure.named(vec![names[first].clone(), names[second].clone()]);
                Error::AtTime { seconds: self.plan.times()[time], cause: Box::new(cause) }
            })?;
            worst =
                solved.iter().map(|time| time.convergence).chain(worst).reduce(Convergence::worst);
            for (index, result) in results.iter_mut().enumerate() {
                for (way, (source, target)) in
                    [(first, second), (second, first)].into_iter().enumerate()
                {
                    let mut cells = result.values.slice_mut(s![source, target, .., ..]);
                    for (mut column, time) in cells.columns_mut().into_iter().zip(&solved) {
                        let spectrum = time.values.slice(s![index, way, ..]);
                        for (cell, &frequency) in column.iter_mut().zip(frequencies) {
                            *cell = axis.read(spectrum, frequency);
                        }
                    }
                }
            }
        }
        Ok(worst)
    }

    fn tally<'t>(
        &self,
        (plan, pass): (&TimeFrequencyPlan, Option<Pass<'_>>),
        measures: &[Measure],
        diagonal: &'t [[usize; 2]],
        pairs: &'t [[usize; 2]],
        counter: &Counter<'_>,
    ) -> Result<Tally<'t>> {
        let (data, times) = (self.epochs.data(), plan.times().len());
        let ((trials, channels, _), cells) = (data.dim(), plan.frequencies().len() * times);
        let mut tally = Tally::new(measures, diagonal, pairs, cells)?.with_times(times);
        Block::stream_from(
            [channels, trials, plan.taper_count(), cells],
            |scratch: &mut (Buffers, Vec<f64>, Vec<f64>), channel, trial, out: &mut [Complex64]| {
                let (buffers, filtered, scratch) = scratch;
                let mut signal = data.slice(s![trial, channel, ..]);
                if let Some(pass) = pass {
                    pass.apply(channel, signal, filtered, scratch);
                    signal = aview1(filtered);
                }
                centered_coefficients(plan, signal, buffers, out);
            },
            |block| {
                tally.add(block);
                Ok(counter.advance(block.observations())?)
            },
        )?;
        tally.check_power(self.epochs.channel_names(), |cell| {
            format!("{} Hz and {} s", plan.frequencies()[cell / times], plan.times()[cell % times])
        })?;
        Ok(tally)
    }

    fn shape(&self) -> [usize; 4] {
        let channels = self.epochs.channel_names().len();
        [channels, channels, self.plan.frequencies().len(), self.plan.times().len()]
    }

    fn labelled(
        &self,
        measure: Measure,
        values: Array4<f64>,
        warnings: &[Warning],
    ) -> TimeResolvedConnections {
        TimeResolvedConnections {
            measure,
            values,
            frequencies: self.plan.frequencies().to_vec(),
            times: self.plan.times().to_vec(),
            edge_mask: self.plan.edge_mask().to_owned(),
            channel_names: self.epochs.channel_names().to_vec(),
            trials: self.epochs.data().dim().0,
            convergence: None,
            warnings: warnings.to_vec(),
        }
    }
}
