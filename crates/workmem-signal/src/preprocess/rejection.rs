use ndarray::{ArrayView1, ArrayView2, CowArray, Ix2};

use crate::{Error, Place, Result, check};

/// Rejects a trial in which a channel stays far from its mean for too long.
///
/// ```
/// use workmem_signal::preprocess::AmplitudeRejection;
/// use workmem_signal::{Seed, ndarray::{Array3, s}};
///
/// let mut random = Seed::new(1).stream(0);
/// let mut trials = Array3::from_shape_simple_fn((40, 2, 500), || random.normal());
/// trials.slice_mut(s![7, 1, ..100]).fill(50.0);
///
/// let limits = AmplitudeRejection::strahnen().fit(trials.outer_iter())?;
/// assert_eq!(limits.check(trials.slice(s![6, .., ..]))?, None);
/// let excess = limits.check(trials.slice(s![7, .., ..]))?.expect("an artefact");
/// assert_eq!((excess.channel, excess.share), (1, 0.2));
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Each channel's mean and standard deviation (SD) are those of all trials together. A trial's own
/// would never reject it: by Chebyshev's inequality at most 4 % of any set of samples lie beyond 5
/// of its SD. For the same reason, artefacts that fill more than 4 % of all the data go unnoticed
/// at 5 SD. Then fit on trials known to be clean.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct AmplitudeRejection {
    deviations: f64,
    share: f64,
}

workmem_core::checked_serde!(AmplitudeRejection);

impl AmplitudeRejection {
    /// Rejects a trial when more than `share` of a channel's samples lie beyond `deviations` SD.
    ///
    /// # Errors
    /// Unless `deviations` is positive and finite, and `0 <= share < 1`.
    pub fn new(deviations: f64, share: f64) -> Result<Self> {
        Self { deviations, share }.checked()
    }

    /// The rule of Strahnen et al. 2021: beyond 5 SD for more than 10 % of the trial.
    pub fn strahnen() -> Self {
        Self { deviations: 5.0, share: 0.1 }
    }

    /// The limit, in standard deviations from the mean.
    pub fn deviations(&self) -> f64 {
        self.deviations
    }

    /// The largest share of a trial's samples that may lie beyond the limit.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// Finds each channel's limits in one pass over `trials`, holding one at a time.
    ///
    /// A trial is an array or a view of channels × samples. Lengths may differ, and every sample
    /// counts equally. The variance is divided by the number of samples.
    ///
    /// # Errors
    /// If there is no trial, a trial is empty or has other channels than the first, or a sample is
    /// not finite.
    pub fn fit<'a>(
        &self,
        trials: impl IntoIterator<Item = impl Into<CowArray<'a, f64, Ix2>>>,
    ) -> Result<AmplitudeLimits> {
        let mut moments = Vec::new();
        for (index, trial) in trials.into_iter().enumerate() {
            let trial = trial.into();
            if index == 0 {
                workmem_core::work::ensure_fits::<Moments>("the limits", &[trial.nrows()])?;
                moments.resize(trial.nrows(), Moments::default());
            }
            check_shape(trial.view(), moments.len(), Some(index))?;
            for (channel, signal) in trial.rows().into_iter().enumerate() {
                check::finite(signal, || Place::channel(channel).in_trial(index))?;
                moments[channel].add(signal);
            }
        }
        if moments.is_empty() {
            return Err(Error::invalid("the number of trials", 0, "at least 1"));
        }
        if let Some(channel) = moments.iter().position(|moments| !moments.squares.is_finite()) {
            let value = format!("infinite in channel {channel}");
            return Err(Error::invalid("the variance", value, "finite; use a larger unit"));
        }
        Ok(AmplitudeLimits {
            rule: *self,
            means: moments.iter().map(|moments| moments.mean).collect(),
            standard_deviations: moments.iter().map(|m| (m.squares / m.count).sqrt()).collect(),
        })
    }

    fn checked(self) -> Result<Self> {
        check::positive("the number of standard deviations", self.deviations)?;
        if (0.0..1.0).contains(&self.share) {
            return Ok(self);
        }
        Err(Error::invalid("the share of samples", self.share, "at least 0 and below 1"))
    }
}

/// Each channel's usual range, from [`AmplitudeRejection::fit`].
#[derive(Debug, Clone, PartialEq)]
pub struct AmplitudeLimits {
    rule: AmplitudeRejection,
    means: Vec<f64>,
    standard_deviations: Vec<f64>,
}

impl AmplitudeLimits {
    /// Each channel's mean over all trials.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// Each channel's standard deviation over all trials.
    pub fn standard_deviations(&self) -> &[f64] {
        &self.standard_deviations
    }

    /// The worst channel of a trial (channels × samples) that breaks the rule, or `None` to keep it.
    ///
    /// # Errors
    /// If the trial is empty, has another number of channels, or has a sample that is not finite.
    pub fn check(&self, trial: ArrayView2<'_, f64>) -> Result<Option<Excess>> {
        check_shape(trial, self.means.len(), None)?;
        let mut worst: Option<Excess> = None;
        for (channel, signal) in trial.rows().into_iter().enumerate() {
            check::finite(signal, || Place::channel(channel))?;
            let mean = self.means[channel];
            let limit = self.rule.deviations * self.standard_deviations[channel];
            let beyond = signal.fold(0, |count, x| count + usize::from((x - mean).abs() > limit));
            let share = beyond as f64 / signal.len() as f64;
            if share > worst.map_or(self.rule.share, |excess| excess.share) {
                worst = Some(Excess { channel, share });
            }
        }
        Ok(worst)
    }
}

/// Why [`AmplitudeLimits::check`] rejects a trial.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Excess {
    /// The index of the channel that is beyond its limits for longest.
    pub channel: usize,
    /// The share of its samples that are.
    pub share: f64,
}

#[derive(Clone, Copy, Default)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Moments {
    /// Merges centred moments, which stay accurate under an offset far larger than the spread.
    fn add(&mut self, signal: ArrayView1<'_, f64>) {
        let count = signal.len() as f64;
        let mean = signal.sum() / count;
        let squares = signal.fold(0.0, |sum, value| sum + (value - mean).powi(2));
        let (shift, part) = (mean - self.mean, count / (self.count + count));
        self.squares += squares + self.count * part * shift * shift;
        self.mean += part * shift;
        self.count += count;
    }
}

fn check_shape(trial: ArrayView2<'_, f64>, channels: usize, index: Option<usize>) -> Result<()> {
    if !trial.is_empty() && trial.nrows() == channels {
        return Ok(());
    }
    let which = index.map(|index| format!(" in trial {index}")).unwrap_or_default();
    let needed = match trial.is_empty() {
        true => "at least 1 on each axis".into(),
        false => format!("that of the first trial fitted, with {channels} channels"),
    };
    Err(Error::invalid("the shape", format!("{:?}{which}", trial.shape()), needed))
}
