use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use workmem_core::{Band, Epochs, Progress, work};

use crate::fft::Planner;
use crate::lanes::LANES;
use crate::spectral::{BatchBuffers, Buffers, Padding, Spectral, SpectralPlan, Taper};
use crate::{Error, Place, Result, check};

const SEGMENT_SECONDS: f64 = 1.0;
/// Squared Hann windows at this overlap add up to a constant, so all samples count alike.
const STEPS_PER_SEGMENT: usize = 4;

/// The covariance of the channels within a frequency band, in each trial.
///
/// ```
/// use workmem_signal::covariance::BandCovariance;
/// use workmem_signal::ndarray::Array3;
/// use workmem_signal::{Band, Epochs, Progress};
///
/// // A 10 Hz sine of variance 2, and the same with the opposite sign and twice the amplitude.
/// let sine = |k: usize| 2.0 * (std::f64::consts::TAU * 10.0 * k as f64 / 200.0).sin();
/// let data = Array3::from_shape_fn((1, 2, 600), |(_, channel, k)| [1.0, -2.0][channel] * sine(k));
/// let alpha = BandCovariance::new(Band::new(8.0, 13.0)?);
/// let matrices = alpha.compute(&Epochs::new(data, 200.0)?, &Progress::none())?;
/// assert!((matrices[[0, 0, 0]] - 2.0).abs() < 1e-3 && (matrices[[0, 0, 1]] + 4.0).abs() < 1e-3);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// The result is trials × channels × channels, in the square of the data's unit:
///
/// ```text
/// C[a, b] = Σ Re S[a, b](f) × Δf      over the band's frequencies f
/// ```
///
/// S is the trial's one-sided cross-spectral density. The spacing Δf is 1 Hz, or the band's width
/// if that is less. S is estimated from Hann segments of 1 s, or of the whole trial if that is
/// shorter. The segments cover the trial and overlap by at least 75 %, and each has its mean
/// removed.
///
/// pyriemann and MNE instead filter the data and take the sample covariance. That gives the band
/// sharper edges: a segment of 1 s also picks up rhythms up to 2 Hz outside the band. In return,
/// nothing here depends on samples outside the trial.
#[doc(alias = "Covariances")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BandCovariance {
    band: Band,
}

impl BandCovariance {
    /// The covariance within `band`, whose edges are included.
    pub fn new(band: Band) -> Self {
        Self { band }
    }

    /// Each trial's matrix.
    ///
    /// # Errors
    /// If a sample is not finite, a trial is shorter than a cycle of the band's upper edge, the band
    /// passes Nyquist, the result overflows, or the work is cancelled.
    pub fn compute(&self, epochs: &Epochs<'_>, progress: &Progress<'_>) -> Result<Array3<f64>> {
        let ((trials, channels, samples), rate) = (epochs.data().dim(), epochs.rate());
        check::within_nyquist(self.band, rate)?;
        let needed = ((rate / self.band.high()).round() as usize).max(STEPS_PER_SEGMENT);
        if samples < needed {
            let purpose = format!("the band {}", self.band);
            return Err(Error::TooShort { what: "a trial", samples, purpose, needed });
        }
        work::ensure_fits::<f64>("the covariance matrices", &[2, trials, channels, channels])?;
        let (counter, planner) = (progress.stage("trials", trials)?, Planner::default());
        let of_trial = |(): &mut (), trial: usize| {
            let data = epochs.data().index_axis_move(Axis(0), trial);
            for (signal, name) in data.rows().into_iter().zip(epochs.channel_names()) {
                check::finite(signal, || Place::channel(name).in_trial(trial))?;
            }
            let matrix = matrices(data, rate, &[self.band], &planner)?.swap_remove(0);
            counter.advance(1)?;
            Ok::<_, Error>(matrix)
        };
        let all = work::try_map(trials, || (), of_trial)?;
        let mut stacked = Array3::zeros((trials, channels, channels));
        stacked.outer_iter_mut().zip(&all).for_each(|(mut out, matrix)| out.assign(matrix));
        Ok(stacked)
    }
}

/// One matrix for each band, from finite `data` of channels × samples.
pub(crate) fn matrices(
    data: ArrayView2<'_, f64>,
    rate: f64,
    bands: &[Band],
    planner: &Planner,
) -> Result<Vec<Array2<f64>>> {
    let (channels, samples) = data.dim();
    let len = samples.min(((SEGMENT_SECONDS * rate).round() as usize).max(STEPS_PER_SEGMENT));
    let spacing = bands.iter().map(|band| band.high() - band.low()).fold(1.0, f64::min);
    // A rate of 500.002 Hz should give the frequencies that 500 Hz gives.
    let padded = len.max((rate / spacing - 0.01).ceil() as usize);
    let settings = Spectral::new(Taper::Hann).with_padding(Padding::ToLength(padded));
    let plan = SpectralPlan::new(&settings, len, rate, planner)?;
    let (step, scales) = (rate / padded as f64, plan.scales());
    let bins = |band: &Band| {
        let end = scales.len().min((band.high() / step + 0.01) as usize + 1);
        ((band.low() / step - 0.01).ceil() as usize).min(end)..end
    };
    let bins: Vec<Range<usize>> = bands.iter().map(bins).collect();
    let lowest = bins.iter().map(|own| own.start).min().unwrap_or(0);
    let end = bins.iter().map(|own| own.end).max().unwrap_or(0);
    let plan = plan.with_bins(lowest..end);

    let steps = (samples - len).div_ceil((len / STEPS_PER_SEGMENT).max(1));
    let weight = |scale: &f64| (scale * step / (steps + 1) as f64).sqrt();
    let weights: Vec<f64> = scales[lowest..end].iter().map(weight).collect();
    let mut buffers = (Buffers::default(), BatchBuffers::default());
    let mut sums = vec![Array2::zeros((channels, channels)); bands.len()];
    let mut parts = Array2::zeros((2 * weights.len(), channels));
    for segment in 0..=steps {
        let start = segment * (samples - len) / steps.max(1);
        transform(
            &plan,
            data.slice(s![.., start..start + len]),
            &weights,
            &mut buffers,
            &mut parts,
        );
        for (sum, own) in sums.iter_mut().zip(&bins) {
            let parts = parts.slice(s![2 * (own.start - lowest)..2 * (own.end - lowest), ..]);
            general_mat_mul(1.0, &parts.t(), &parts, 1.0, sum);
        }
    }
    if sums.iter().flatten().any(|value| !value.is_finite()) {
        return Err(Error::invalid("a covariance", "infinite", "finite; use a larger unit"));
    }
    Ok(sums)
}

/// Writes the weighted coefficients of a segment of channels × samples. `parts` has a column for each
/// channel, and two rows for each of the plan's bins: the real part and the imaginary part.
fn transform(
    plan: &SpectralPlan,
    segment: ArrayView2<'_, f64>,
    weights: &[f64],
    (single, batch): &mut (Buffers, BatchBuffers),
    parts: &mut Array2<f64>,
) {
    let channels = segment.nrows();
    let parts = parts.as_slice_mut().expect("a new array is contiguous");
    let mut write = |bin: usize, channel: usize, re: f64, im: f64| {
        parts[2 * bin * channels + channel] = re * weights[bin];
        parts[(2 * bin + 1) * channels + channel] = im * weights[bin];
    };
    for (index, group) in segment.axis_chunks_iter(Axis(0), LANES).enumerate() {
        let first = index * LANES;
        // A batch takes as long with empty lanes as with full ones.
        if plan.batches() && group.nrows() >= LANES / 2 {
            plan.transform_batch(group.outer_iter(), batch, |_, all| {
                for (bin, value) in all.iter().enumerate() {
                    for lane in 0..group.nrows() {
                        write(bin, first + lane, value.re[lane], value.im[lane]);
                    }
                }
            });
            continue;
        }
        for (place, signal) in group.outer_iter().enumerate() {
            plan.transform(signal, single, |_, all| {
                for (bin, value) in all.iter().enumerate() {
                    write(bin, first + place, value.re, value.im);
                }
            });
        }
    }
}
