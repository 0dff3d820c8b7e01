use std::f64::consts::TAU;

use num_complex::Complex64;
use workmem_core::{Epochs, work};

use super::TimeFrequencyPlan;
use super::bank::Bank;
use super::grid::Grid;
use crate::spectral::{HalfBandwidth, Taper};
use crate::{Error, Result, check};

/// The Fourier transform in a sliding window of fixed length, with one taper or several.
///
/// ```
/// use workmem_signal::{Epochs, ndarray::Array3, time_frequency::Sliding};
///
/// let epochs = Epochs::new(Array3::zeros((10, 2, 1000)), 400.0)?.with_start(-0.25)?;
/// let plan = Sliding::monov_high().with_margin(0.25)?.plan_for(&epochs)?;
/// assert_eq!((plan.taper_count(), plan.frequencies().len()), (2, 22));
/// assert_eq!((plan.times()[0], plan.times()[5]), (0.0, 0.25));
/// assert!(plan.edge_mask().iter().all(|&at_edge| !at_edge));
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// The coefficient at frequency f and time t is `√(2 / rate) Σ w(τ) x(t + τ) exp(−2πi f τ)`, for a
/// taper w of unit energy. Each trial's mean is removed first. Tapers count equally, and power is a one-sided density in
/// unit²/Hz. A window reaches half its length to each side; one of even length has one more sample
/// after its time than before. Phase is measured at that time.
///
/// Frequencies are used exactly as given. FieldTrip's `mtmconvol` moves them to the grid of the
/// padded trial, and gives power per bin.
#[doc(alias("mtmconvol", "mtspecgramc", "tfr_multitaper", "spectrogram"))]
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Sliding {
    grid: Grid,
    window: f64,
    taper: Taper,
}
workmem_core::checked_serde!(Sliding);

impl Sliding {
    /// Windows of `seconds`, rounded to whole samples, at `frequencies` in hertz.
    ///
    /// # Errors
    /// Unless there is a frequency, and all numbers are positive and finite.
    pub fn new(
        frequencies: impl IntoIterator<Item = f64>,
        seconds: f64,
        taper: Taper,
    ) -> Result<Self> {
        Self { grid: Grid::new(frequencies), window: seconds, taper }.checked()
    }

    /// Monov et al. (2024), 1 to 35 Hz: Hann windows of 0.4 s, in steps of 1 Hz and 50 ms.
    pub fn monov_low() -> Self {
        let grid = Grid { step: Some(0.05), ..Grid::new((1..=35).map(f64::from)) };
        Self { grid, window: 0.4, taper: Taper::Hann }
    }

    /// Monov et al. (2024), 36 to 120 Hz: windows of 0.25 s with the two DPSS tapers that smooth by
    /// ±6 Hz, in steps of 4 Hz and 50 ms.
    pub fn monov_high() -> Self {
        let grid = Grid { step: Some(0.05), ..Grid::new((36..=120).step_by(4).map(f64::from)) };
        // A stated count, because a window rounded down to whole samples would lose a taper.
        let taper = Taper::dpss_first(2, HalfBandwidth(6.0)).expect("a valid taper");
        Self { grid, window: 0.25, taper }
    }

    /// Computes only one time every `seconds`, rounded to whole samples, instead of every sample.
    ///
    /// # Errors
    /// Unless the step is positive and finite.
    pub fn with_step(mut self, seconds: f64) -> Result<Self> {
        self.grid.step = Some(seconds);
        self.checked()
    }

    /// Sets the time of each trial's first sample, such as -0.5 for epochs that begin 0.5 s before
    /// their event. It moves the result's times and nothing else. Epochs that know their
    /// [`start`](Epochs::start) do not need it: use [`plan_for`](Self::plan_for).
    ///
    /// # Errors
    /// If it is not finite.
    pub fn with_start(mut self, seconds: f64) -> Result<Self> {
        self.grid.start = seconds;
        self.checked()
    }

    /// Uses the first and last `seconds` of each trial only as padding: no times lie in them.
    ///
    /// Cut trials longer by a margin as long as the transform's reach, and no edge effect is left.
    ///
    /// # Errors
    /// If the margin is negative or not finite.
    pub fn with_margin(mut self, seconds: f64) -> Result<Self> {
        self.grid.margin = seconds;
        self.checked()
    }

    /// Builds the windows for trials of the length and rate of `epochs`, to be used many times.
    /// Results are on the epochs' own time axis, so that 0 s is their event.
    ///
    /// # Errors
    /// As [`plan`](Self::plan), and if the epochs' [`start`](Epochs::start) is unknown. A time other than
    /// 0 given to [`with_start`](Self::with_start) stands in for an unknown start, and must agree with a
    /// known one.
    pub fn plan_for(&self, epochs: &Epochs<'_>) -> Result<TimeFrequencyPlan> {
        self.timed_by(epochs)?.plan(epochs.samples(), epochs.rate())
    }

    /// Builds the windows for trials of `samples` at `rate` hertz, when there are no epochs at hand.
    ///
    /// Times count from a trial's first sample, or from [`with_start`](Self::with_start). If the plan
    /// is then used on epochs with another start, results carry
    /// [`Warning::IgnoredStart`](crate::Warning::IgnoredStart).
    ///
    /// # Errors
    /// If the window or the margins are longer than the trial, the window does not suit the taper,
    /// the step is shorter than a sample, or a frequency is above Nyquist.
    pub fn plan(&self, samples: usize, rate: f64) -> Result<TimeFrequencyPlan> {
        let steps = self.grid.steps(samples, rate)?;
        let len = (self.window * rate).round() as usize;
        if len > samples {
            let purpose = format!("a window of {} s", self.window);
            return Err(Error::TooShort { what: "a trial", samples, purpose, needed: len });
        }
        let windows = self.taper.windows(len, rate)? * (2.0 / rate).sqrt();
        let frequencies = &self.grid.frequencies;
        let (tapers, count) = (windows.nrows(), frequencies.len());
        let kernel = |index: usize| {
            let (window, hertz) = (windows.row(index / count), frequencies[index % count]);
            let lag = |tap: usize| (tap as f64 - (len / 2) as f64) / rate;
            // Convolution reverses the window.
            let tap = |tap| Complex64::cis(TAU * hertz * lag(tap)) * window[len - 1 - tap];
            (0..len).map(tap).collect()
        };
        work::ensure_fits::<Complex64>("the windows", &[tapers, count, len])?;
        let bank = Bank::new(steps, true, &vec![len; tapers * count], kernel)?;
        // Half of the main lobe's reach, since the mirror image is twice as far as Nyquist.
        let reach = (tapers + 3) as f64 / (4.0 * self.window);
        let plan =
            TimeFrequencyPlan::new(bank, steps, rate, frequencies, &vec![len; count], tapers);
        Ok(plan.with_reach(|_| reach))
    }

    pub(crate) fn timed_by(&self, epochs: &Epochs<'_>) -> Result<Self> {
        Ok(Self { grid: self.grid.timed_by(epochs)?, ..self.clone() })
    }

    pub(crate) fn at_frequencies(mut self, frequencies: Vec<f64>) -> Self {
        self.grid.frequencies = frequencies;
        self
    }

    fn checked(self) -> Result<Self> {
        self.grid.check()?;
        check::positive("the window length", self.window)?;
        Ok(self)
    }
}
