use std::f64::consts::TAU;

use num_complex::Complex64;
use workmem_core::Epochs;

use super::TimeFrequencyPlan;
use super::bank::{Bank, Kernel};
use super::grid::Grid;
use crate::{Error, Result, Warning, check};

/// How many standard deviations a wavelet extends to each side.
const REACH: f64 = 5.0;

/// The Morlet wavelet transform.
///
/// ```
/// use workmem_signal::ndarray::Array3;
/// use workmem_signal::time_frequency::Morlet;
/// use workmem_signal::{Epochs, Progress};
///
/// // Trials from -1 to 1 s, with a 40 Hz rhythm that starts at their event.
/// let burst = |(_, _, k)| if k < 1000 { 0.0 } else { (0.2513 * k as f64).sin() };
/// let epochs = Epochs::new(Array3::from_shape_fn((4, 1, 2000), burst), 1000.0)?;
/// let epochs = epochs.with_channel_names(["Oz"])?.with_start(-1.0)?;
///
/// let plan = Morlet::new([20.0, 40.0], 7.0)?.with_step(0.5)?.plan_for(&epochs)?;
/// let power = plan.mean_power(&epochs, &Progress::none())?;
/// assert_eq!(power.times, [-1.0, -0.5, 0.0, 0.5]);
/// let map = power.channel("Oz")?; // frequencies × times
/// assert!(map[[1, 3]] > 1e6 * map[[1, 1]]);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// The wavelet at frequency f is `(exp(2πi f t) − exp(−cycles² / 2)) exp(−t² / 2σ²)`, where
/// the Gaussian's standard deviation σ is `cycles / (2π f)` seconds. The wavelet reaches
/// 5σ to each side, so it lasts 1.6 times as long as its cycles. It is centred on a sample,
/// is corrected to zero mean and has energy 2: power divided by the sampling rate is a one-sided
/// density in unit²/Hz. Within `1.5 f / cycles` hertz of Nyquist it also picks up the mirrored
/// frequency, and results carry [`Warning::NearNyquist`].
///
/// This is MNE's definition. FieldTrip's wavelet stops at 3 standard deviations, is off-centre and
/// has no correction of its mean.
#[doc(alias("tfr_morlet", "tfr_array_morlet", "compute_tfr", "ft_freqanalysis", "wavelet"))]
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Morlet {
    grid: Grid,
    cycles: Cycles,
    corrects_mean: bool,
    centers_trials: bool,
}
workmem_core::checked_serde!(Morlet);

/// The width of the wavelets, made from one number or from a vector.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Cycles {
    /// The same at all frequencies.
    Fixed(f64),
    /// One number for each frequency.
    PerFrequency(Vec<f64>),
}

impl From<f64> for Cycles {
    fn from(cycles: f64) -> Self {
        Self::Fixed(cycles)
    }
}

impl From<Vec<f64>> for Cycles {
    fn from(cycles: Vec<f64>) -> Self {
        Self::PerFrequency(cycles)
    }
}

impl Morlet {
    /// Wavelets at `frequencies` in hertz.
    ///
    /// # Errors
    /// Unless there is a frequency, all numbers are positive and finite, and their counts match.
    pub fn new(
        frequencies: impl IntoIterator<Item = f64>,
        cycles: impl Into<Cycles>,
    ) -> Result<Self> {
        Self {
            grid: Grid::new(frequencies),
            cycles: cycles.into(),
            corrects_mean: true,
            centers_trials: false,
        }
        .checked()
    }

    /// The setting of Strahnen et al. (2021): 1 to 48 Hz, 3 cycles and steps of 10 ms. As in
    /// FieldTrip, each trial's mean is removed and the wavelets' is not corrected.
    pub fn strahnen() -> Self {
        let grid = Grid { step: Some(0.01), ..Grid::new((1..=48).map(f64::from)) };
        Self { grid, cycles: Cycles::Fixed(3.0), corrects_mean: false, centers_trials: true }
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

    /// Does not correct the wavelets to zero mean, as with MNE's `zero_mean=False`.
    /// With few cycles, an offset in the signal then leaks into every frequency.
    pub fn with_mean_kept(self) -> Self {
        Self { corrects_mean: false, ..self }
    }

    /// Builds the wavelets for trials of the length and rate of `epochs`, to be used many times.
    /// Results are on the epochs' own time axis, so that 0 s is their event.
    ///
    /// # Errors
    /// As [`plan`](Self::plan), and if the epochs' [`start`](Epochs::start) is unknown. A time other than
    /// 0 given to [`with_start`](Self::with_start) stands in for an unknown start, and must agree with a
    /// known one.
    pub fn plan_for(&self, epochs: &Epochs<'_>) -> Result<TimeFrequencyPlan> {
        self.timed_by(epochs)?.plan(epochs.samples(), epochs.rate())
    }

    /// Builds the wavelets for trials of `samples` at `rate` hertz, when there are no epochs at hand.
    ///
    /// Times count from a trial's first sample, or from [`with_start`](Self::with_start). If the plan
    /// is then used on epochs with another start, results carry
    /// [`Warning::IgnoredStart`].
    ///
    /// # Errors
    /// If a wavelet or the margins are longer than the trial, a wavelet or the step is shorter than
    /// a sample, or a frequency is above Nyquist.
    pub fn plan(&self, samples: usize, rate: f64) -> Result<TimeFrequencyPlan> {
        let steps = self.grid.steps(samples, rate)?;
        let frequencies = &self.grid.frequencies;
        let lengths = (0..frequencies.len()).map(|index| self.length(index, rate));
        let lengths = lengths.collect::<Result<Vec<_>>>()?;
        let longest = (0..lengths.len()).max_by_key(|&index| lengths[index]).unwrap_or_default();
        if lengths[longest] > samples {
            let purpose = format!(
                "a wavelet of {} cycles at {} Hz, which spans ±{REACH} standard deviations,",
                self.cycles(longest),
                frequencies[longest]
            );
            let needed = lengths[longest];
            return Err(Error::TooShort { what: "a trial", samples, purpose, needed });
        }
        let wavelet = |index| self.wavelet(index, lengths[index], rate);
        let bank = Bank::new(steps, self.centers_trials, &lengths, wavelet)?;
        // The mirror image is twice as far, and at three deviations still has a gain of 1 %.
        let reach = |index: usize| 1.5 * frequencies[index] / self.cycles(index);
        Ok(TimeFrequencyPlan::new(bank, steps, rate, frequencies, &lengths, 1).with_reach(reach))
    }

    pub(crate) fn timed_by(&self, epochs: &Epochs<'_>) -> Result<Self> {
        Ok(Self { grid: self.grid.timed_by(epochs)?, ..self.clone() })
    }

    pub(crate) fn at_frequencies(mut self, frequencies: Vec<f64>) -> Result<Self> {
        if matches!(self.cycles, Cycles::PerFrequency(_)) {
            let needed =
                "one number for a directed measure, which uses all frequencies up to Nyquist";
            return Err(Error::invalid("the number of cycles", "a list", needed));
        }
        self.grid.frequencies = frequencies;
        Ok(self)
    }

    /// Gives each wavelet that is longer than `samples` as many cycles as fit.
    pub(crate) fn shortened(self, samples: usize, rate: f64) -> (Self, Option<Warning>) {
        // Half a sample short, so that rounding cannot add a tap.
        let reach = (samples.div_ceil(2) as f64 - 0.5) / rate;
        let cycles_per_hertz = TAU * reach / REACH;
        let (mut cycles, mut highest) = (Vec::new(), None);
        for (index, &hertz) in self.grid.frequencies.iter().enumerate() {
            cycles.push(self.cycles(index).min(cycles_per_hertz * hertz));
            if cycles[index] < self.cycles(index) {
                highest = Some(hertz.max(highest.unwrap_or(hertz)));
            }
        }
        let warning = highest.map(|up_to| Warning::FewerCycles { up_to, cycles_per_hertz });
        (Self { cycles: cycles.into(), ..self }, warning)
    }

    fn cycles(&self, index: usize) -> f64 {
        match &self.cycles {
            Cycles::Fixed(cycles) => *cycles,
            Cycles::PerFrequency(cycles) => cycles[index],
        }
    }

    /// The Gaussian's standard deviation in seconds.
    fn deviation(&self, index: usize) -> f64 {
        self.cycles(index) / (TAU * self.grid.frequencies[index])
    }

    fn length(&self, index: usize, rate: f64) -> Result<usize> {
        let from_center = (REACH * self.deviation(index) * rate).ceil() as usize;
        if from_center < 2 {
            let hertz = self.grid.frequencies[index];
            let needed = format!("enough for the wavelet at {hertz} Hz to span 3 samples");
            return Err(Error::invalid("the number of cycles", self.cycles(index), needed));
        }
        Ok(from_center.saturating_mul(2) - 1)
    }

    fn wavelet(&self, index: usize, len: usize, rate: f64) -> Kernel {
        let (hertz, deviation) = (self.grid.frequencies[index], self.deviation(index));
        let mean = if self.corrects_mean { (-0.5 * self.cycles(index).powi(2)).exp() } else { 0.0 };
        let tap = |lag: usize| {
            let time = lag as f64 / rate;
            (Complex64::cis(TAU * hertz * time) - mean) * (-0.5 * (time / deviation).powi(2)).exp()
        };
        let later: Kernel = (0..=len / 2).map(tap).collect();
        let taps = later[1..].iter().rev().map(Complex64::conj).chain(later.iter().copied());
        let scale = (2.0 / taps.clone().map(|tap| tap.norm_sqr()).sum::<f64>()).sqrt();
        taps.map(|tap| tap * scale).collect()
    }

    fn checked(self) -> Result<Self> {
        self.grid.check()?;
        let count = self.grid.frequencies.len();
        if let Cycles::PerFrequency(cycles) = &self.cycles
            && cycles.len() != count
        {
            let needed = format!("{count}, one for each frequency");
            return Err(Error::invalid("the length of the list of cycles", cycles.len(), needed));
        }
        (0..count).try_for_each(|at| check::positive("the number of cycles", self.cycles(at)))?;
        Ok(self)
    }
}
