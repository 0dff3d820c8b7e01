//! From surrogates to p, corrected by each surrogate's largest standardised value.

use ndarray::{Array, Axis, Dimension, Slice};
use workmem_core::spread::Stage;
use workmem_core::{Epochs, Progress, Seed, work};

use super::rearrange::Rearrangement;
use crate::{Error, Result};

/// These surrogates only set the scale. So the others need keep just one number for each pair.
const PILOTS: usize = 40;
const PILOTS_AT_ONCE: usize = 8;
/// The frequencies to each side whose variance a cell borrows, where its own is lower.
const NEIGHBORS: usize = 3;
/// Equal arrangements give values that differ by rounding.
const TIE: f64 = 1e-9;

/// The largest p of any of the `nulls`. The statistic's first axes are sources and targets.
pub(super) fn corrected_p<D: Dimension>(
    count: usize,
    seed: Seed,
    epochs: &Epochs<'_>,
    nulls: &[Rearrangement],
    progress: &Progress<'_>,
    statistic: impl Fn(&Epochs<'_>) -> Result<Array<f64, D>> + Sync,
) -> Result<Array<f64, D>> {
    let observe = |null: &Rearrangement| statistic(&null.draw(epochs, None)?);
    let observed = nulls.iter().map(observe).collect::<Result<Vec<_>>>()?;
    let (shape, channels) = (observed[0].raw_dim(), epochs.channel_names().len());
    let check = |values: &Array<f64, D>| {
        let fits = values.raw_dim() == shape && values.shape().starts_with(&[channels; 2]);
        if fits && !values.is_empty() && values.iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        let needed = "finite, as channels × channels × frequencies, and always of one shape";
        Err(Error::invalid("the statistic", format!("of shape {:?}", values.shape()), needed))
    };
    observed.iter().try_for_each(check)?;
    let (pairs, cells) = (channels * channels, observed[0].len() / (channels * channels));
    work::ensure_fits::<f64>("the surrogates", &[count, nulls.len(), pairs])?;
    work::ensure_fits::<f64>("the surrogates", &[PILOTS_AT_ONCE + 8, pairs, cells])?;
    let draw = |purpose: &str, null: usize, index: usize| {
        let random = seed.child(purpose, null).stream(index);
        let values = statistic(&nulls[null].draw(epochs, Some(random))?)?;
        check(&values).map(|()| values)
    };

    let counter = progress.stage("scaling surrogates", nulls.len() * PILOTS)?;
    let pilot = |null: usize, index: usize| {
        let values = draw("scale", null, index)?;
        Ok(counter.advance(1).map(|()| values)?)
    };
    let scale = |null: usize| Scale::fit(shape.clone(), |index| pilot(null, index));
    let scales = (0..nulls.len()).map(scale).collect::<Result<Vec<_>>>()?;

    let stage = Stage::new("surrogates", count, progress, |print| {
        print.settings(&(seed, nulls.len(), nulls[0].shuffles_trials())).values(epochs.data());
        print.rounded(&observed[0]).rounded(&scales[0].mean);
    });
    let maxima = stage.map(
        progress,
        || (),
        |(), index| {
            let mut maxima = Vec::new();
            for (null, scale) in scales.iter().enumerate() {
                let scores = scale.scores(&draw("test", null, index)?);
                maxima.extend(
                    scores.chunks(cells).map(|own| own.iter().copied().fold(f64::MIN, f64::max)),
                );
            }
            Ok::<_, Error>(maxima)
        },
    )?;

    let mut p = vec![0.0_f64; pairs * cells];
    for (null, (scale, observed)) in scales.iter().zip(&observed).enumerate() {
        let scores = scale.scores(observed);
        for (pair, (p, scores)) in p.chunks_mut(cells).zip(scores.chunks(cells)).enumerate() {
            let mut largest = Vec::from_iter(maxima.iter().map(|draw| draw[null * pairs + pair]));
            largest.sort_unstable_by(f64::total_cmp);
            for (p, score) in p.iter_mut().zip(scores) {
                let below = largest.partition_point(|&value| value < score - TIE);
                let own = (1 + count - below) as f64 / (1 + count) as f64;
                *p = if pair % (channels + 1) == 0 { 1.0 } else { p.max(own) };
            }
        }
    }
    Ok(Array::from_shape_vec(shape, p).expect("one p for each value"))
}

/// Each cell's mean and standard deviation under the null.
struct Scale<D> {
    mean: Array<f64, D>,
    deviation: Array<f64, D>,
}

impl<D: Dimension> Scale<D> {
    fn fit(shape: D, pilot: impl Fn(usize) -> Result<Array<f64, D>> + Sync) -> Result<Self> {
        let (mut mean, mut variance) = (Array::zeros(shape.clone()), Array::zeros(shape));
        for first in (0..PILOTS).step_by(PILOTS_AT_ONCE) {
            let drawn = work::try_map(PILOTS_AT_ONCE, || (), |(), index| pilot(first + index))?;
            for (seen, values) in (first + 1..).zip(drawn) {
                let shift = &values - &mean;
                mean.scaled_add(1.0 / seen as f64, &shift);
                variance.scaled_add(1.0 / PILOTS as f64, &(shift * (values - &mean)));
            }
        }
        // A cell whose variance came out low by chance would give most surrogates their maximum.
        let mut deviation = variance.clone();
        for (own, mut lane) in variance.lanes(Axis(2)).into_iter().zip(deviation.lanes_mut(Axis(2)))
        {
            for (at, value) in lane.iter_mut().enumerate().filter(|(_, value)| **value > 0.0) {
                let near = at.saturating_sub(NEIGHBORS)..own.len().min(at + NEIGHBORS + 1);
                let near = own.slice_axis(Axis(0), Slice::from(near));
                *value = value.max(near.sum() / near.len() as f64).sqrt();
            }
        }
        Ok(Self { mean, deviation })
    }

    /// A cell that never varies, such as a lag at 0 Hz, gets the lowest score.
    fn scores(&self, values: &Array<f64, D>) -> Vec<f64> {
        let score = |((value, mean), deviation): ((&f64, &f64), &f64)| {
            if *deviation > TIE * mean.abs() { (value - mean) / deviation } else { f64::MIN }
        };
        values.iter().zip(&self.mean).zip(&self.deviation).map(score).collect()
    }
}
