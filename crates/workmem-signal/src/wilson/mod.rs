//! Wilson's factorisation of a cross-spectral matrix, the basis of Granger causality, PDC and DTF.

mod batch;
mod direct;
mod factor;
mod failure;
mod kernels;
mod pair;
mod solver;
mod spectrum;
mod wavelet;

use std::ops::Range;

pub use factor::Factorization;
use ndarray::ArrayView3;
use num_complex::Complex64;
pub(crate) use pair::{Directed, Pairs};
pub(crate) use solver::Solver;
pub(crate) use spectrum::Spectrum;

use crate::fft::Planner;
use crate::spectral::SpectralPlan;
use crate::{Error, Result, check};

/// The settings of Wilson's (1972) spectral factorisation, on which Granger causality, PDC and DTF
/// rest.
///
/// ```
/// use workmem_signal::connectivity::Connectivity;
/// use workmem_signal::ndarray::{Array2, array};
/// use workmem_signal::spectral::{Spectral, Taper};
/// use workmem_signal::{Progress, Seed, simulate::Var, wilson::Wilson};
///
/// // Channel 0 drives channel 1, with a Granger causality of ln 2 at every frequency.
/// let model = Var::new(array![[[0.0, 0.0], [1.0, 0.0]]], Array2::eye(2), 64.0)?;
/// let epochs = model.simulate(400, 64, Seed::new(1))?;
///
/// let precise = Connectivity::new(Spectral::new(Taper::Hann)).with_wilson(Wilson::adaptive(1e-3)?);
/// let granger = precise.factorize(&epochs, &Progress::none())?.granger()?;
/// assert!((granger[[0, 1, 10]] - 2_f64.ln()).abs() < 0.2);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// The method splits the cross-spectral matrix S of the channels into
///
/// ```text
/// S(f) = ψ(f) ψ(f)* = H(f) Σ H(f)*
/// ```
///
/// where `*` is the conjugate transpose. The factor ψ is minimum-phase: it is a causal filter with
/// a causal inverse. It gives the transfer function H and the noise covariance Σ that an
/// autoregressive model would give, without the choice of a model order. [`Factorization`] holds
/// those two, and states the formulas of the measures.
///
/// The defaults suit most data. [`fixed_grid(1)`](Self::fixed_grid) gives the method of other
/// tools, which lacks the two safeguards below.
///
/// # Prewhitening
/// Real spectra fall steeply, and are often low-passed. Tapers, DPSS most of all, then leak power
/// from strong frequencies into weak ones. Granger causality can come out at half its value, as it
/// does in FieldTrip and spectral_connectivity. So by default each segment first passes through an
/// autoregressive filter that flattens its spectrum. Such a filter changes neither Granger nor PDC
/// nor DTF (Barnett and Seth 2011), and its effect on H is undone in a [`Factorization`].
///
/// The filter is fitted by Burg's method to 16 pieces of the data. It is kept short, because a long
/// one would flatten the rhythms too, and so understate their coupling. It spans 16 ms, but at
/// least 8 samples, or up to 16 samples where that flattens the spectrum much more. It never spans
/// more than 64 samples or an eighth of a segment.
///
/// Channels share one filter, except for those that it leaves far from flat. Adding a channel
/// therefore changes the estimate for a pair slightly. After filtering, white noise with 1e-10 of
/// each channel's power is added, since a spectrum with an exact zero has no factor.
///
/// ## Low-passed data
/// Where a low-pass has left almost no power (its stop band), the flattening filter has a very high
/// gain. It then amplifies every kink in the signal: a splice, a dropout, clipping or a resampler's
/// edge. We detect a kink where the filter's output reaches 10 standard deviations and triples the
/// segment's power, mostly in the stop band. Those few milliseconds are muted in that channel, the
/// segment's weight is limited to that of ten others, and the result carries
/// [`Warning::Transients`](crate::Warning::Transients).
///
/// Ripples and spikes in the pass band are kept, and nothing is muted in a spectrum that falls by
/// under 27 dB an octave. A signal with a deep stop band is first rounded to 1e-7 of its standard
/// deviation, so that data stored as `f64` give as good a result as data stored as `f32`.
///
/// ## Limits
/// - No filter can restore what a low-pass has pushed below the rounding error of the samples. That
///   matters for delays shorter than half a cycle of its cut-off, and
///   [`Warning::StopBand`](crate::Warning::StopBand) says so.
/// - Values of over 3 nats, where coherence is close to 1, can come out far too low. Longer
///   segments help.
/// - Mains hum must first be removed by a [notch](crate::preprocess::Filtering).
///
/// # The grid
/// The factor is computed at a finite set of frequencies, the grid. If that is too coarse, the late
/// lags of the factor's impulse response wrap round onto its early ones. On the segment's own grid,
/// this error can be ten times the typical Granger value of a single trial. In FieldTrip and
/// spectral_connectivity it also depends on the order of the channels.
///
/// So by default we solve until the error of Granger is at most 0.01 at every frequency. Results are
/// given on the segment's own grid. The checks below estimate that error; they do not bound it.
///
/// ## Two channels
/// The inverse of a pair's spectrum is exactly the spectrum of an autoregressive process with as many
/// lags as a segment has samples. So we get the factor directly, from one solution of the Yule-Walker
/// equations. It is accepted if its [residual](Convergence::residual) is at most 1e-4, and at most a
/// hundredth of the tolerance. An iteration or two remove any residual above 1e-9.
///
/// This needs a tolerance of 0.001 or more, and no analysis rate. Rounding can defeat it, where the
/// channels are nearly copies or a deep stop band is not prewhitened. The pair is then solved as below.
///
/// ## Other cases
/// We repeat the factorisation on ever finer grids. We stop when that changes Granger by at most the
/// tolerance, and hardly any of the factor wraps round.
///
/// For a pair that could not be solved directly, a short cut often saves a finer grid. The true factor is
/// no longer than one segment, so we cut the last estimate to that length and restart from it. The result
/// is accepted once this cut changes Granger by at most a fiftieth of the tolerance.
///
/// # The iteration
/// Channels are scaled to unit variance during the iteration, so their units do not matter. Each
/// step keeps the causal part of a correction, and with it half of the whole matrix at lag 0 and at
/// the middle lag. That treats all channels alike, and converges quadratically. The iteration stops
/// when no entry of `ψ⁻¹ S ψ⁻* - I` exceeds 1e-9. If it does not get there, you get an error, never
/// a silent result.
#[doc(alias = "sfactorization_wilson")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Wilson {
    grid: Grid,
    analysis_rate: Option<f64>,
    #[cfg_attr(feature = "serde", serde(default))]
    prewhitening: bool,
}
workmem_core::checked_serde!(Wilson);

#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Grid {
    Adaptive { tolerance: f64 },
    Fixed { factor: usize },
    Iterated { tolerance: f64 },
}

impl Default for Wilson {
    fn default() -> Self {
        Self { grid: Grid::Adaptive { tolerance: 0.01 }, analysis_rate: None, prewhitening: true }
    }
}

impl Wilson {
    /// Refines the result until the estimated error of Granger is below `tolerance` at all frequencies.
    ///
    /// # Errors
    /// Unless the tolerance is between 1e-7 and 1.
    pub fn adaptive(tolerance: f64) -> Result<Self> {
        Self { grid: Grid::Adaptive { tolerance }, ..Self::default() }.checked()
    }

    /// As [`adaptive`](Self::adaptive), but never solves a pair [directly](Self#two-channels). This is
    /// slower and no more accurate. With a tolerance of 0.01 and no prewhitening, it gives the numbers
    /// of version 0.1.0.
    ///
    /// # Errors
    /// Unless the tolerance is between 1e-7 and 1.
    pub fn iterated(tolerance: f64) -> Result<Self> {
        Self { grid: Grid::Iterated { tolerance }, ..Self::default() }.checked()
    }

    /// Uses a grid `factor` times as fine as the padded segment's, and no prewhitening. Other tools
    /// use a factor of 1, which is adequate only for the smooth spectra of many trials.
    ///
    /// # Errors
    /// Unless the factor is from 1 to 4096.
    pub fn fixed_grid(factor: usize) -> Result<Self> {
        Self { grid: Grid::Fixed { factor }, analysis_rate: None, prewhitening: false }.checked()
    }

    /// Turns [prewhitening](Self#prewhitening) on or off.
    #[must_use]
    pub fn with_prewhitening(self, on: bool) -> Self {
        Self { prewhitening: on, ..self }
    }

    /// Whether the spectrum is flattened first.
    pub fn prewhitens(&self) -> bool {
        self.prewhitening
    }

    /// Factorises as if the data had been ideally resampled to `rate` hertz.
    ///
    /// At a much lower rate this is faster, but it is a different quantity: influences quicker than one
    /// new sample turn into instantaneous correlation. [`Convergence::rate`] records it. A
    /// cross-spectrum must be real at the Nyquist frequency, so its imaginary part is faded out over
    /// the top tenth of the new frequency axis. That tenth is not returned.
    ///
    /// # Errors
    /// Unless the rate is positive and finite.
    pub fn with_analysis_rate(self, rate: f64) -> Result<Self> {
        Self { analysis_rate: Some(rate), ..self }.checked()
    }

    /// Factorises a one-sided spectral density of your own, on its grid as it is.
    ///
    /// ```
    /// use workmem_signal::ndarray::{Array3, array};
    /// use workmem_signal::{num_complex::Complex64, wilson::Wilson};
    ///
    /// // y is x one sample later, plus as much noise again.
    /// let spectrum = Array3::from_shape_fn((2, 2, 33), |(i, j, bin)| {
    ///     let lead = Complex64::cis(std::f64::consts::PI * bin as f64 / 32.0);
    ///     array![[1.0.into(), lead], [lead.conj(), 2.0.into()]][[i, j]]
    /// });
    /// let granger = Wilson::factorize(spectrum.view(), 200.0)?.granger()?;
    /// assert!((granger[[0, 1, 5]] - 2_f64.ln()).abs() < 1e-9);
    /// # Ok::<(), workmem_signal::Error>(())
    /// ```
    ///
    /// `density` is channels × channels × frequencies, and entry `[i, j, f]` is channel i times the
    /// conjugate of channel j. The frequencies are evenly spaced from 0 Hz to `rate / 2`, both
    /// included. The values at these two ends must be on the same scale as the rest, *not* halved
    /// as in most one-sided spectra. Look at [`Convergence::wrapped_share`] to see whether the grid
    /// was fine enough.
    ///
    /// # Errors
    /// Unless the matrices are finite, Hermitian, positive definite and real at both ends.
    pub fn factorize(density: ArrayView3<'_, Complex64>, rate: f64) -> Result<Factorization> {
        check::positive("the sampling rate", rate)?;
        let spectrum = Spectrum::from_density(density, rate)?;
        let (channels, _, bins) = density.dim();
        let len = 2 * (bins - 1);
        let axis = Axis {
            grid: Grid::Fixed { factor: 1 },
            rate,
            len,
            sampled_len: len,
            cropped_len: len,
            true_lags: None,
            bins: 0..bins,
        };
        let names: Vec<String> = (0..channels).map(|channel| channel.to_string()).collect();
        let planner = Planner::default();
        let mut solver = Solver::new(&planner);
        let factor =
            solver.factorize(spectrum, &axis).map_err(|failure| failure.named(names.clone()))?;
        factor.factorization(&axis, None, names)
    }

    /// By how much to pad the segments. Twice their length holds every lag without wrapping, and any
    /// finer grid follows from those lags.
    pub(crate) fn sampling_factor(&self) -> usize {
        if self.grid == (Grid::Fixed { factor: 1 }) { 1 } else { 2 }
    }

    pub(crate) fn axis(&self, plan: &SpectralPlan) -> Result<Axis> {
        let (len, rate, mut bins) = (plan.fft_len(), plan.rate(), plan.bins());
        let mut cropped_len = len;
        if let Some(analysis_rate) = self.analysis_rate.filter(|&wanted| wanted != rate) {
            cropped_len = 2 * (analysis_rate / rate * len as f64 / 2.0).round() as usize;
            let usable = (spectrum::UNTOUCHED_SHARE * cropped_len as f64 / 2.0) as usize + 1;
            if plan.band().is_none() {
                bins.end = bins.end.min(usable);
            }
            if analysis_rate > rate || cropped_len < 4 || bins.end > usable {
                let needed = format!(
                    "at most the sampling rate, {rate} Hz, and at least 2.25 times the highest frequency wanted"
                );
                return Err(Error::invalid("the analysis rate", analysis_rate, needed));
            }
        }
        let sampled_len = self.sampling_factor() * len;
        Ok(Axis {
            grid: self.grid,
            rate,
            len,
            sampled_len,
            cropped_len: cropped_len.min(len),
            true_lags: (cropped_len >= len).then(|| plan.segment_len()),
            bins,
        })
    }

    fn checked(self) -> Result<Self> {
        self.analysis_rate.map_or(Ok(()), |rate| check::positive("the analysis rate", rate))?;
        match self.grid {
            Grid::Adaptive { tolerance } | Grid::Iterated { tolerance }
                if !(1e-7..=1.0).contains(&tolerance) =>
            {
                Err(Error::invalid("the tolerance", tolerance, "between 1e-7 and 1"))
            }
            Grid::Fixed { factor } if !(1..=solver::FINEST_FACTOR).contains(&factor) => {
                Err(Error::invalid("the grid factor", factor, "from 1 to 4096"))
            }
            _ => Ok(self),
        }
    }
}

/// The frequency grids of one job. Lengths count the whole circle, negative frequencies included.
pub(crate) struct Axis {
    grid: Grid,
    rate: f64,
    /// The grid of the result.
    len: usize,
    /// The grid on which the spectrum is handed over.
    pub(crate) sampled_len: usize,
    /// The part of the result's grid below the analysis rate.
    cropped_len: usize,
    /// How many lags the true factor has, if known: as many as a segment, unless the axis is cropped.
    true_lags: Option<usize>,
    /// The bins of the result.
    pub(crate) bins: Range<usize>,
}

impl Axis {
    pub(crate) fn nyquist(&self) -> f64 {
        self.rate * (self.cropped_len as f64 / self.len as f64) / 2.0
    }

    fn is_cropped(&self) -> bool {
        self.cropped_len < self.len
    }

    fn frequency(&self, bin: usize, factor: usize) -> f64 {
        bin as f64 * self.rate / (self.len * factor) as f64
    }
}

/// How a factorisation ended.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Convergence {
    /// The iterations, on all grids together. A [direct solution](Wilson#two-channels) needs at most a few.
    pub iterations: usize,
    /// The largest entry of `ψ⁻¹ S ψ⁻* - I`.
    pub residual: f64,
    /// The number of points on the last grid of the iteration, round the whole circle.
    pub grid: usize,
    /// The share of the factor's norm in the second half of its lags. The error of Granger is
    /// typically below 20 times this, but can be far larger where power is low or Granger has a spike.
    pub wrapped_share: f64,
    /// The sampling rate that the result refers to: the data's, or the analysis rate on its grid.
    pub rate: f64,
}

impl Convergence {
    pub(crate) fn worst(self, other: Self) -> Self {
        Self {
            iterations: self.iterations.max(other.iterations),
            residual: self.residual.max(other.residual),
            grid: self.grid.max(other.grid),
            wrapped_share: self.wrapped_share.max(other.wrapped_share),
            rate: self.rate,
        }
    }
}
