//! Finds the hum of the power line.

use ndarray::ArrayView2;
use workmem_core::work;

use crate::excerpts::excerpts;
use crate::fft::Planner;
use crate::median::median;
use crate::spectral::{BatchBuffers, Padding, Spectral, SpectralPlan, Taper};
use crate::{Epochs, Error, Warning};

const LINES: [f64; 2] = [50.0, 60.0];
/// A shorter piece cannot tell the two lines apart.
const SHORTEST_SECONDS: f64 = 0.25;
/// A piece's loudness is measured from this many hertz up.
const LOUD_FROM: f64 = 30.0;

pub(crate) fn in_trials(epochs: &Epochs<'_>, highest: f64, planner: &Planner) -> Option<Warning> {
    let (rate, names) = (epochs.rate(), epochs.channel_names());
    detect(epochs.data().outer_iter(), rate, highest, names, 16, planner)
}

/// Looks at up to `count` seconds of `stretches`, each channels × samples. Harmonics count up to
/// `highest` hertz, and the line itself always.
pub(crate) fn detect<'a>(
    stretches: impl IntoIterator<Item = ArrayView2<'a, f64>>,
    rate: f64,
    highest: f64,
    names: &[String],
    count: usize,
    planner: &Planner,
) -> Option<Warning> {
    let mut pieces = excerpts(stretches, rate.round() as usize, count);
    pieces.retain(|piece| piece.ncols() as f64 >= SHORTEST_SECONDS * rate);
    let len = pieces.iter().map(ArrayView2::ncols).min()?;
    let padded = len.max(rate as usize).checked_next_power_of_two()?;
    let settings = Spectral::new(Taper::Hann).with_padding(Padding::ToLength(padded));
    let plan = SpectralPlan::new(&settings, len, rate, planner).ok()?;
    let (spacing, resolution) = (rate / padded as f64, rate / len as f64);
    let top = (((3.0 * LINES[1] + 7.0 * resolution) / spacing) as usize).min(padded / 2);

    let heights = |buffers: &mut BatchBuffers, channel: usize| {
        let rows: Vec<_> =
            pieces.iter().map(|piece| piece.slice(ndarray::s![channel, ..len])).collect();
        let spectra = plan.periodograms(&rows, top + 1, buffers);
        let power = capped_sum(&spectra, (LOUD_FROM / spacing) as usize);
        let of_line = |line: f64| {
            let wanted = |&hertz: &f64| hertz == line || hertz <= highest + 2.0 * resolution;
            let harmonics = [line, 2.0 * line, 3.0 * line].into_iter().filter(wanted);
            let heights =
                harmonics.map(|hertz| height(&power, hertz / spacing, resolution / spacing));
            heights.flatten().fold(0.0, f64::max)
        };
        Ok::<_, Error>(LINES.map(of_line))
    };
    let heights = work::try_map(names.len(), BatchBuffers::default, heights).ok()?;

    // Noise reaches this about once in a million spectra.
    let count = pieces.len() as f64;
    let least = (1.0 + 6.0 / count.sqrt() + 200.0 / count.powf(1.5)).max(3.0);
    let tallest = |line: usize| heights.iter().map(|own| own[line]).fold(0.0, f64::max);
    let line = usize::from(tallest(1) > tallest(0));
    let affected = names.iter().zip(&heights).filter(|(_, own)| own[line] > least);
    let channels: Vec<String> = affected.map(|(name, _)| name.clone()).collect();
    let decibels = 10.0 * tallest(line).min(1e30).log10();
    (!channels.is_empty()).then(|| Warning::Mains { frequency: LINES[line], channels, decibels })
}

/// Limits each spectrum to twice the median's power from bin `first` up. Otherwise a chance peak in
/// one loud piece would pass for a line.
fn capped_sum(spectra: &[Vec<f64>], first: usize) -> Vec<f64> {
    let level = |spectrum: &Vec<f64>| spectrum.iter().skip(first).sum::<f64>();
    let most = 2.0 * median(spectra.iter().map(level));
    let mut sum = vec![0.0; spectra[0].len()];
    for spectrum in spectra {
        let weight = (most / level(spectrum)).min(1.0);
        sum.iter_mut().zip(spectrum).for_each(|(sum, power)| *sum += weight * power);
    }
    sum
}

/// The power at `bin` over that on its higher side, so that a slope or a filter's edge is no peak.
/// The window's main lobe reaches two `resolution`s, in bins, to each side.
fn height(power: &[f64], bin: f64, resolution: f64) -> Option<f64> {
    let mean = |from: f64, to: f64| {
        let bins = power.get(from.round() as usize..=(to.round() as usize).min(power.len() - 1))?;
        (!bins.is_empty()).then(|| bins.iter().sum::<f64>() / bins.len() as f64)
    };
    let below = mean(bin - 6.0 * resolution, bin - 2.5 * resolution)?;
    let above = mean(bin + 2.5 * resolution, bin + 6.0 * resolution)?;
    Some(power.get(bin.round() as usize)? / below.max(above))
}
