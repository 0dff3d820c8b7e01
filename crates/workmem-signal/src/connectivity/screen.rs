//! Properties of channels that make connectivity misleading.

use ndarray::{ArrayView1, ArrayView2, Axis, s};

use super::pooled::Pool;
use crate::Warning;
use crate::fft::Planner;
use crate::pairs;
use crate::spectral::{Buffers, Spectral, SpectralPlan, Taper};

impl Pool<'_> {
    /// The pairs of channels that are copies of each other in the first and the last segment.
    pub(crate) fn duplicates(&self) -> Vec<Warning> {
        let ends = || self.segments.first().into_iter().chain(self.segments.last());
        let copied = |pair: &[usize; 2]| {
            ends().all(|&segment| {
                let [first, second] =
                    pair.map(|channel| self.plan.samples_of(self.data, segment, channel));
                is_copy(first, second)
            })
        };
        let pairs = pairs::upper_triangle(self.names.len()).into_iter().filter(copied);
        pairs
            .map(|pair| Warning::DuplicateChannels {
                channels: pair.map(|c| self.names[c].clone()),
            })
            .collect()
    }

    /// The channels with a stop band below `highest` hertz in the first segment.
    pub(crate) fn stop_bands(&self, highest: f64) -> Vec<Warning> {
        let Some(first) = self.segments.first() else { return Vec::new() };
        let samples = self.data.slice(s![first.trial, .., first.start..]);
        stop_bands(
            samples.slice(s![.., ..self.plan.segment_len()]),
            self.plan.rate(),
            highest,
            self.names,
            self.planner,
        )
    }
}

/// Whether two signals that vary are equal up to gain, offset and single-precision rounding.
pub(crate) fn is_copy(first: ArrayView1<'_, f64>, second: ArrayView1<'_, f64>) -> bool {
    let explained = |len: usize| {
        let head = |signal: ArrayView1<'_, f64>| {
            let head = signal.slice_axis(Axis(0), (..len.min(signal.len())).into());
            let centered = &head - head.sum() / head.len() as f64;
            &centered / centered.fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()))
        };
        let (x, y) = (head(first), head(second));
        x.dot(&y).powi(2) >= (1.0 - 1e-11) * x.dot(&x) * y.dot(&y)
    };
    // A few samples rule out nearly all pairs.
    explained(16) && explained(first.len())
}

/// Looks for a fall of 40 dB within an octave, which no natural spectrum has. It takes a Hann taper
/// to see it: the leakage of DPSS tapers fills a stop band.
pub(crate) fn stop_bands(
    data: ArrayView2<'_, f64>,
    rate: f64,
    highest: f64,
    names: &[String],
    planner: &Planner,
) -> Vec<Warning> {
    const FEWEST_BINS: usize = 4;
    let Ok(plan) = SpectralPlan::new(&Spectral::new(Taper::Hann), data.ncols(), rate, planner)
    else {
        return Vec::new();
    };
    let spacing = rate / data.ncols() as f64;
    let top = (highest / spacing).min(data.ncols() as f64 / 2.0);
    // Quarter-octave edges, from the top down.
    let edges = (0..).map(|step| (top * 0.5_f64.powf(f64::from(step) / 4.0)) as usize);
    let bands: Vec<_> = edges
        .clone()
        .skip(1)
        .zip(edges)
        .take_while(|(low, high)| high - low >= FEWEST_BINS)
        .collect();

    let mut buffers = Buffers::default();
    let mut warnings = Vec::new();
    for (signal, name) in data.rows().into_iter().zip(names) {
        plan.transform(signal, &mut buffers, |_, bins| {
            // Medians, so that line noise does not count as a pass band.
            let median = |&(low, high): &(usize, usize)| {
                let mut powers: Vec<f64> =
                    bins[low..high].iter().map(|bin| bin.norm_sqr()).collect();
                *powers.select_nth_unstable_by((high - low) / 2, f64::total_cmp).1
            };
            let levels: Vec<f64> = bands.iter().map(median).collect();
            if let Some(band) =
                (4..levels.len()).rev().find(|&band| levels[band - 4] < 1e-4 * levels[band])
            {
                let frequency = bands[band].0 as f64 * spacing;
                warnings.push(Warning::StopBand { channel: name.clone(), frequency });
            }
        });
    }
    warnings
}
