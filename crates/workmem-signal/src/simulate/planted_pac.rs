use std::f64::consts::TAU;

use ndarray::ArrayViewMut2;
use workmem_core::{Epochs, Random, Seed};

use crate::{Error, Result, check};

/// The fast rhythm's mean amplitude. The slow one's is 1.
const FAST_AMPLITUDE: f64 = 0.5;

/// Signals in which the phase of a slow rhythm modulates the amplitude of a fast one.
///
/// ```
/// use workmem_signal::{Seed, simulate::PlantedPac};
///
/// // Of three channels, the 7 Hz phase of the first modulates the 40 Hz amplitude of the last.
/// let model = PlantedPac::new(7.0, 40.0, 1000.0)?.between(0, 2, 3)?.with_depth(0.5)?;
/// assert_eq!(model.simulate(20, 3000, Seed::new(1))?.data().dim(), (20, 3, 3000));
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Every channel is cos φ + ½ m cos ψ + white noise, with a slow phase φ and a fast phase ψ of its
/// own. In the amplitude channel m = 1 + depth · cos φ, with the φ of the phase channel. Elsewhere
/// m = 1.
///
/// All phases drift as random walks. Exact sines would keep a fixed phase to one another, so every
/// channel would seem coupled to the amplitude channel, and so would time-shifted surrogates.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct PlantedPac {
    slow: f64,
    fast: f64,
    rate: f64,
    phase_channel: usize,
    amplitude_channel: usize,
    channels: usize,
    depth: f64,
    linewidth: f64,
    noise: f64,
}

workmem_core::checked_serde!(PlantedPac);

impl PlantedPac {
    /// One channel, sampled at `rate`, whose `slow` rhythm modulates its `fast` one. All in hertz.
    ///
    /// # Errors
    /// Unless `0 < slow < fast`, and the upper sideband `fast + slow` is below Nyquist.
    pub fn new(slow: f64, fast: f64, rate: f64) -> Result<Self> {
        let (phase_channel, amplitude_channel, channels) = (0, 0, 1);
        let (depth, linewidth, noise) = (0.8, slow / 6.0, 0.2);
        Self {
            slow,
            fast,
            rate,
            phase_channel,
            amplitude_channel,
            channels,
            depth,
            linewidth,
            noise,
        }
        .checked()
    }

    /// Simulates `channels` channels, and couples these two, which may be the same.
    ///
    /// # Errors
    /// Unless both indices are below `channels`.
    pub fn between(
        self,
        phase_channel: usize,
        amplitude_channel: usize,
        channels: usize,
    ) -> Result<Self> {
        Self { phase_channel, amplitude_channel, channels, ..self }.checked()
    }

    /// Sets the depth of the modulation. The default is 0.8, and 0 plants nothing.
    ///
    /// # Errors
    /// Unless it is between 0 and 1.
    pub fn with_depth(self, depth: f64) -> Result<Self> {
        Self { depth, ..self }.checked()
    }

    /// Sets the drift, as the full width of each spectral peak at half its power, in hertz.
    ///
    /// The default is a sixth of the slow frequency. A rhythm forgets its phase in about
    /// 1 / (π · linewidth) seconds.
    ///
    /// # Errors
    /// Unless it is between 0 and the slow frequency.
    pub fn with_linewidth(self, linewidth: f64) -> Result<Self> {
        Self { linewidth, ..self }.checked()
    }

    /// Sets the standard deviation of the white noise. The default is 0.2.
    ///
    /// # Errors
    /// Unless it is finite and not negative.
    pub fn with_noise(self, noise: f64) -> Result<Self> {
        Self { noise, ..self }.checked()
    }

    /// Independent trials, each starting at random phases.
    ///
    /// # Errors
    /// If a count is 0, or the data would not fit in memory.
    pub fn simulate(&self, trials: usize, samples: usize, seed: Seed) -> Result<Epochs<'static>> {
        let shape = [trials, self.channels, samples];
        super::trials_from(shape, self.rate, seed, |trial, random| self.fill(trial, random))
    }

    fn fill(&self, mut trial: ArrayViewMut2<'_, f64>, random: &mut Random) {
        let jitter = (TAU * self.linewidth / self.rate).sqrt();
        let advance = |phase: &mut f64, frequency: f64, random: &mut Random| {
            *phase += TAU * frequency / self.rate + jitter * random.normal();
            phase.cos()
        };
        for mut signal in trial.rows_mut() {
            let mut phase = TAU * random.uniform();
            signal.iter_mut().for_each(|value| *value = advance(&mut phase, self.slow, random));
        }
        let modulator = trial.row(self.phase_channel).to_owned();
        for (channel, mut signal) in trial.rows_mut().into_iter().enumerate() {
            let depth = if channel == self.amplitude_channel { self.depth } else { 0.0 };
            let mut phase = TAU * random.uniform();
            for (value, slow) in signal.iter_mut().zip(&modulator) {
                let fast = FAST_AMPLITUDE * advance(&mut phase, self.fast, random);
                *value += (1.0 + depth * slow) * fast + self.noise * random.normal();
            }
        }
    }

    fn checked(self) -> Result<Self> {
        check::positive("the sampling rate", self.rate)?;
        check::positive("the slow frequency", self.slow)?;
        let highest = self.rate / 2.0 - self.slow;
        if !(self.fast > self.slow && self.fast < highest) {
            let needed = format!(
                "above the slow one, {} Hz, and below {highest} Hz, where a sideband reaches Nyquist",
                self.slow
            );
            return Err(Error::invalid("the fast frequency", self.fast, needed));
        }
        let last = self.phase_channel.max(self.amplitude_channel);
        if last >= self.channels {
            let needed = format!("below the number of channels, {}", self.channels);
            return Err(Error::invalid("a coupled channel's index", last, needed));
        }
        for (argument, value, most, needed) in [
            ("the modulation depth", self.depth, 1.0, "between 0 and 1"),
            ("the linewidth", self.linewidth, self.slow, "between 0 and the slow frequency"),
            ("the noise", self.noise, f64::MAX, "finite and not negative"),
        ] {
            if !(0.0..=most).contains(&value) {
                return Err(Error::invalid(argument, value, needed));
            }
        }
        Ok(self)
    }
}
