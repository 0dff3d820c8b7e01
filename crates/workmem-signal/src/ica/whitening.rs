//! Gathers the unmarked samples, finds their rank and whitens them.

use ndarray::{Array1, Array2, Axis};
use workmem_core::{Recording, work};

use super::to_matrix;
use crate::preprocess::BadInterval;
use crate::{Error, Place, Result, check};

/// Samples per block: few enough to stay in cache, and for a product of that many 2s to be finite.
pub(super) const BLOCK: usize = 256;
const SAMPLES_PER_COMPONENT: usize = 10;

pub(super) struct Whitening {
    pub(super) means: Array1<f64>,
    pub(super) deviations: Array1<f64>,
    /// From standardised channels to white components.
    pub(super) forward: Array2<f64>,
    /// From white components to standardised channels.
    pub(super) backward: Array2<f64>,
}

/// Also returns the white data, in blocks of components × samples.
pub(super) fn whiten(
    recording: &Recording<'_>,
    bad: &[BadInterval],
    components: Option<usize>,
) -> Result<(Whitening, Vec<Array2<f64>>)> {
    let kept = unmarked(recording, bad);
    let (data, channels) = (recording.data(), recording.data().nrows());
    enough(kept.len(), 1)?;
    work::ensure_fits::<f64>("the data for ICA", &[channels, kept.len() + 40 * channels])?;

    let (mut means, mut deviations) = (Array1::zeros(channels), Array1::zeros(channels));
    let mut blocks: Vec<_> =
        kept.chunks(BLOCK).map(|chunk| Array2::zeros((channels, chunk.len()))).collect();
    let mut largest_offset = 0.0_f64;
    for (channel, name) in recording.channel_names().iter().enumerate() {
        let row = data.row(channel);
        let mut signal: Array1<f64> = kept.iter().map(|&sample| row[sample]).collect();
        if let Some(index) = signal.iter().position(|value| !value.is_finite()) {
            let place = Place::channel(name);
            return Err(Error::NotFinite { place, sample: kept[index], value: signal[index] });
        }
        check::varies(signal.view(), || Place::channel(name))?;
        let single = signal.iter().all(|&value| f64::from(value as f32) == value);
        let mean = signal.sum() / kept.len() as f64;
        signal -= mean;
        let deviation = (signal.dot(&signal) / kept.len() as f64).sqrt();
        check::positive("a channel's standard deviation", deviation)?;
        signal /= deviation;
        for (block, chunk) in blocks.iter_mut().zip(signal.axis_chunks_iter(Axis(0), BLOCK)) {
            block.row_mut(channel).assign(&chunk);
        }
        if single {
            largest_offset = largest_offset.max((mean / deviation).abs());
        }
        (means[channel], deviations[channel]) = (mean, deviation);
    }

    let eigen = to_matrix(&covariance(&blocks)?).symmetric_eigen();
    let variances = &eigen.eigenvalues;
    // Single precision rounds in proportion to the stored value, which includes its offset.
    let floor = f64::from(f32::EPSILON).powi(2) * (16.0 * variances.max() + largest_offset.powi(2));
    let mut order: Vec<_> = (0..channels).filter(|&axis| variances[axis] > floor).collect();
    order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
    if order.is_empty() {
        let needed = "small enough for single precision to resolve the signal; high-pass the data";
        return Err(Error::invalid("a channel's mean over its deviation", largest_offset, needed));
    }
    let count = components.unwrap_or(order.len());
    if count > order.len() {
        let needed = format!("at most {}, the rank of the data", order.len());
        return Err(Error::invalid("the number of components", count, needed));
    }
    enough(kept.len(), count)?;

    let axis = |channel: usize, component: usize, power: f64| {
        eigen.eigenvectors[(channel, order[component])] * variances[order[component]].powf(power)
    };
    let forward = Array2::from_shape_fn((count, channels), |(k, channel)| axis(channel, k, -0.5));
    let backward = Array2::from_shape_fn((channels, count), |(channel, k)| axis(channel, k, 0.5));
    work::for_each_chunk(&mut blocks, 1, || (), |(), _, block| block[0] = forward.dot(&block[0]));
    Ok((Whitening { means, deviations, forward, backward }, blocks))
}

/// Maps groups of blocks in parallel. The groups do not depend on the number of threads.
pub(super) fn map_groups<T: Send>(
    blocks: &[Array2<f64>],
    task: impl Fn(&[Array2<f64>]) -> T + Send + Sync,
) -> Result<Vec<T>> {
    let groups: Vec<_> = blocks.chunks(blocks.len().div_ceil(32).max(4)).collect();
    work::try_map(groups.len(), || (), |(), index| Ok(task(groups[index])))
}

pub(super) fn samples(blocks: &[Array2<f64>]) -> usize {
    blocks.iter().map(Array2::ncols).sum()
}

pub(super) fn covariance(blocks: &[Array2<f64>]) -> Result<Array2<f64>> {
    let zeros = || Array2::<f64>::zeros([blocks[0].nrows(); 2]);
    let parts = map_groups(blocks, |group| {
        group.iter().fold(zeros(), |sum, block| sum + block.dot(&block.t()))
    })?;
    Ok(parts.iter().fold(zeros(), |sum, part| sum + part) / samples(blocks) as f64)
}

fn unmarked(recording: &Recording<'_>, bad: &[BadInterval]) -> Vec<usize> {
    let (samples, rate) = (recording.data().ncols(), recording.rate());
    let mut marked = vec![false; samples];
    for interval in bad {
        let first = (interval.start() * rate - 1.0) as usize;
        let end = (interval.end() * rate + 2.0) as usize;
        for (sample, mark) in marked.iter_mut().enumerate().take(end).skip(first) {
            *mark |= interval.meets(sample as f64, sample as f64 + 1.0, rate);
        }
    }
    (0..samples).filter(|&sample| !marked[sample]).collect()
}

fn enough(samples: usize, components: usize) -> Result<()> {
    let needed = SAMPLES_PER_COMPONENT * components;
    if samples >= needed {
        return Ok(());
    }
    let purpose = format!("ICA of rank {components}");
    Err(Error::TooShort { what: "the unmarked part of the recording", samples, purpose, needed })
}
