//! Tapers, segments and power spectra. Start at [`Spectral`].

mod batch;
mod dpss;
mod jackknife;
mod plan;
mod power;
mod segments;
mod taper;

pub(crate) use batch::BatchBuffers;
pub use jackknife::{Intervals, Jackknife, LeaveOut};
pub(crate) use plan::Buffers;
pub use plan::SpectralPlan;
pub use power::{Power, Scaling};
pub(crate) use segments::Segment;
pub use taper::{Dpss, HalfBandwidth, Smoothing, Taper, TimeBandwidth};
use workmem_core::{Band, Epochs, Progress};

use crate::fft::Planner;
use crate::{Error, Result, check};

/// How trials become Fourier coefficients: the multitaper method, Welch's method, or both at once.
///
/// ```
/// use workmem_signal::ndarray::Array3;
/// use workmem_signal::spectral::{Spectral, Taper, TimeBandwidth};
/// use workmem_signal::{Epochs, Progress};
///
/// // A 40 Hz sine of amplitude 2, and so of variance 2.
/// let sine = |(_, _, k)| 2.0 * (std::f64::consts::TAU * 40.0 * k as f64 / 1000.0).sin();
/// let epochs = Epochs::new(Array3::from_shape_fn((1, 1, 2000), sine), 1000.0)?;
///
/// let power = Spectral::new(Taper::dpss(TimeBandwidth(4.0))?).power(&epochs, &Progress::none())?;
/// let variance = power.values.sum() * power.frequencies[1];
/// assert!((variance - 2.0).abs() < 1e-3);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// By default a trial is one segment, its mean is removed, it is not padded, tapers count equally,
/// and the result runs from 0 Hz to Nyquist. Power is a one-sided density in unit²/Hz. The method is
/// that of Thomson (1982).
///
/// Chronux keeps the mean, pads to a power of two and does not double its density; FieldTrip gives
/// power per bin; MNE uses periodic tapers weighted by their eigenvalues. [`Scaling`], [`Padding`]
/// and [`Weighting`] offer those conventions by name.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Spectral {
    taper: Taper,
    /// The length in seconds and the overlap.
    segments: Option<(f64, f64)>,
    padding: Padding,
    band: Option<Band>,
    removes_mean: bool,
    skips_gaps: bool,
    scaling: Scaling,
    weighting: Weighting,
}
workmem_core::checked_serde!(Spectral);

/// The zeros added to a segment. They make the frequency grid finer, but not the resolution.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Padding {
    /// None.
    #[default]
    None,
    /// Up to the next power of two.
    PowerOfTwo,
    /// Up to this many samples in all.
    ToLength(usize),
}

/// How the estimates from several DPSS tapers are averaged. With one taper, all are the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Weighting {
    /// Equally.
    #[default]
    Equal,
    /// By the share of each taper's energy that lies in the smoothing band.
    Eigenvalue,
    /// By Thomson's iteration, which drops leaky tapers where the spectrum is low. For power only.
    Adaptive,
}

impl Spectral {
    /// The defaults, with this taper.
    pub fn new(taper: Taper) -> Self {
        Self {
            taper,
            segments: None,
            padding: Padding::None,
            band: None,
            removes_mean: true,
            skips_gaps: false,
            scaling: Scaling::Density,
            weighting: Weighting::Equal,
        }
    }

    /// Cuts each trial into segments of `seconds` that share the fraction `overlap` with the next.
    ///
    /// The length and the step are rounded to whole samples. The first segment starts with the
    /// trial, and a tail too short for another is not used: see [`SpectralPlan::segments`].
    ///
    /// # Errors
    /// Unless the length is positive and `0 <= overlap < 1`.
    pub fn with_segments(self, seconds: f64, overlap: f64) -> Result<Self> {
        Self { segments: Some((seconds, overlap)), ..self }.checked()
    }

    /// Pads each segment with zeros.
    pub fn with_padding(self, padding: Padding) -> Self {
        Self { padding, ..self }
    }

    /// Returns only the frequencies in `band`. The values at those frequencies do not change.
    pub fn with_band(self, band: Band) -> Self {
        Self { band: Some(band), ..self }
    }

    /// Keeps each segment's mean, which then leaks into the lowest frequencies.
    pub fn with_mean_kept(self) -> Self {
        Self { removes_mean: false, ..self }
    }

    /// Takes samples that are not finite as marks of bad data, instead of refusing them.
    ///
    /// Segments are then laid within the stretches that are clean in all channels, and the result
    /// warns of what it skipped.
    pub fn with_gaps_skipped(self) -> Self {
        Self { skips_gaps: true, ..self }
    }

    /// Sets the unit of power and cross-spectra.
    pub fn with_scaling(self, scaling: Scaling) -> Self {
        Self { scaling, ..self }
    }

    /// Sets how tapers are averaged.
    pub fn with_weighting(self, weighting: Weighting) -> Self {
        Self { weighting, ..self }
    }

    /// Builds the tapers and the FFT for trials of `samples` at `rate` hertz, to be used many times.
    ///
    /// # Errors
    /// If a segment is longer than the trial or does not suit the taper, the padding is shorter than
    /// a segment, or the band passes Nyquist or holds no frequency of the grid.
    pub fn plan(&self, samples: usize, rate: f64) -> Result<SpectralPlan> {
        SpectralPlan::new(self, samples, rate, &Planner::default())
    }

    /// The power spectrum of each trial and channel.
    ///
    /// # Errors
    /// Those of [`plan`](Self::plan) and [`SpectralPlan::power`].
    pub fn power(&self, epochs: &Epochs<'_>, progress: &Progress<'_>) -> Result<Power> {
        self.plan(epochs.samples(), epochs.rate())?.power(epochs, progress)
    }

    fn checked(self) -> Result<Self> {
        if let Some((seconds, overlap)) = self.segments {
            check::positive("the segment length", seconds)?;
            if !(0.0..1.0).contains(&overlap) {
                return Err(Error::invalid(
                    "the overlap",
                    overlap,
                    "a fraction from 0 up to, but not, 1",
                ));
            }
        }
        Ok(self)
    }
}
