//! Measures at each frequency, pooled over the times of one trial.

use ndarray::s;
use num_complex::Complex64;
use workmem_core::{Epochs, Progress, work};

use super::{centered_coefficients, duplicates};
use crate::connectivity::sums::Block;
use crate::connectivity::undirected::Tally;
use crate::connectivity::{Connections, Measure};
use crate::pairs;
use crate::time_frequency::{Buffers, TimeFrequencyPlan};
use crate::{Error, Result};

pub(super) fn within_trials(
    plan: &TimeFrequencyPlan,
    epochs: &Epochs<'_>,
    measures: &[Measure],
    progress: &Progress<'_>,
) -> Result<Vec<Vec<Connections>>> {
    let (data, names, clear) = (epochs.data(), epochs.channel_names(), clear_times(plan)?);
    let (trials, channels, _) = data.dim();
    let (tapers, cells, times) = (plan.taper_count(), plan.frequencies().len(), plan.times().len());
    work::ensure_fits::<f64>(
        "the connectivity",
        &[trials, measures.len(), channels, channels, cells],
    )?;
    work::ensure_fits::<Complex64>("one trial's coefficients", &[channels, tapers, cells, times])?;
    let (diagonal, pairs) = (pairs::diagonal(channels), pairs::upper_triangle(channels));
    let (counter, per_channel) = (progress.stage("trials", trials)?, tapers * cells * times);
    let scratch = || (Buffers::default(), vec![Complex64::ZERO; channels * per_channel]);
    work::try_map(trials, scratch, |(buffers, coefficients), trial| {
        for (channel, out) in coefficients.chunks_mut(per_channel).enumerate() {
            centered_coefficients(plan, data.slice(s![trial, channel, ..]), buffers, out);
        }
        let mut tally = Tally::new(measures, &diagonal, &pairs, cells)?;
        Block::stream_from(
            [channels, clear.len(), tapers, cells],
            |(): &mut (), channel, time, out| {
                let column =
                    coefficients[channel * per_channel + clear[time]..].iter().step_by(times);
                out.iter_mut().zip(column).for_each(|(out, value)| *out = *value);
            },
            |block| {
                tally.add(block);
                Ok(())
            },
        )?;
        tally
            .check_power(names, |cell| format!("{} Hz", plan.frequencies()[cell]))
            .map_err(|cause| Error::InTrial { trial, cause: Box::new(cause) })?;
        counter.advance(1)?;
        let warnings = duplicates(epochs, [trial]);
        let result = |&measure: &Measure| Connections {
            measure: Some(measure),
            values: tally.matrix(measure),
            frequencies: plan.frequencies().to_vec(),
            channel_names: names.to_vec(),
            segments: clear.len(),
            convergence: None,
            warnings: warnings.clone(),
        };
        Ok(measures.iter().map(result).collect())
    })
}

/// The times that the edge reaches at no frequency. If they span less than the edge does, they are
/// near copies of one observation, which would give a coherence near 1.
fn clear_times(plan: &TimeFrequencyPlan) -> Result<Vec<usize>> {
    let mask = plan.edge_mask();
    let clear: Vec<_> =
        (0..mask.ncols()).filter(|&time| !mask.column(time).iter().any(|&edge| edge)).collect();
    let needed = ((mask.ncols() - clear.len()) / 2).max(2);
    let (counted, remedy) = (
        "times clear of the edges",
        "use longer trials, higher frequencies or a shorter transform",
    );
    crate::connectivity::pooled::at_least(
        needed,
        clear.len(),
        "pooling over time",
        counted,
        remedy,
    )?;
    Ok(clear)
}
