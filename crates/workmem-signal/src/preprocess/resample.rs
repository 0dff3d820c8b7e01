use ndarray::{Array1, Array2, ArrayView1};
use workmem_core::{Progress, Recording, work};

use super::{gaps, interpolation::Interpolation, polyphase::Polyphase};
use crate::{Error, Result, Warning, check};

/// The filter has 20 taps for each unit of the ratio's larger term.
const LARGEST_TERM: f64 = 100_000.0;

/// Changes the sampling rate with a polyphase anti-aliasing filter, without delay.
///
/// ```
/// use workmem_signal::{Progress, Recording, ndarray::Array2, preprocess::Resampling};
///
/// let recording = Recording::new(Array2::from_elem((2, 20_000), 7.0), 20_000.0)?;
/// let slow = Resampling::new(1000.0)?.apply(&recording, &Progress::none())?;
/// assert_eq!(slow.data(), Array2::from_elem((2, 1000), 7.0));
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// The first sample keeps its time, and the length is rounded up. The filter is a sinc under a
/// Kaiser window (β = 5) that reaches 10 samples of the lower rate to each side. It halves the
/// amplitude at the lower Nyquist frequency: trust frequencies up to 0.8 of that.
///
/// This is SciPy's `resample_poly` with `padtype="mean"`: each channel's mean is set aside and put
/// back. SciPy's default turns an offset into a droop at the ends and a ripple throughout.
///
/// Where the rates are in no ratio of whole numbers up to 100,000, as with a hardware rate of
/// 30000.185 Hz, the same filter is read at each new sample's own time. The result has exactly the
/// rate asked for, so events do not drift as they do with a rounded ratio.
///
/// NaN marks a gap. The outputs within the filter's reach of one are NaN.
#[doc(alias("resample_poly", "ft_resampledata"))]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Resampling {
    rate: f64,
    zero_padding: bool,
    #[cfg_attr(feature = "serde", serde(default))]
    line_padding: bool,
}

workmem_core::checked_serde!(Resampling);

impl Resampling {
    /// Resamples to `rate` hertz.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn new(rate: f64) -> Result<Self> {
        Self { rate, zero_padding: false, line_padding: false }.checked()
    }

    /// Leaves the mean in and takes the signal to be zero beyond its ends, as SciPy does by default.
    #[must_use]
    pub fn with_zero_padding(self) -> Self {
        Self { zero_padding: true, line_padding: false, ..self }
    }

    /// Continues each channel along the line through its first and last samples, like SciPy's
    /// `padtype="line"`. The ends of a drifting signal then do not ring.
    #[must_use]
    pub fn with_line_padding(self) -> Self {
        Self { zero_padding: false, line_padding: true, ..self }
    }

    /// [`Warning::Oversampled`], if data at `rate` hertz would be measured much sooner after
    /// resampling. `highest` is the highest frequency wanted. Ask before a long run.
    ///
    /// ```
    /// use workmem_signal::{Warning, preprocess::Resampling};
    ///
    /// let advice = Resampling::advice(30_000.0, 100.0);
    /// assert!(matches!(advice, Some(Warning::Oversampled { advised: 1000.0, .. })));
    /// assert_eq!(Resampling::advice(2048.0, 100.0), None);
    /// ```
    ///
    /// The advised rate is the least multiple of 1000 Hz that is four times `highest`. There is no
    /// advice for data at under four times that rate.
    pub fn advice(rate: f64, highest: f64) -> Option<Warning> {
        let advised = 1000.0 * (4.0 * highest / 1000.0).ceil();
        (advised > 0.0 && rate >= 4.0 * advised).then_some(Warning::Oversampled {
            rate,
            highest,
            advised,
        })
    }

    /// The new rate in hertz.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The recording at the new rate. At its own rate it is copied.
    ///
    /// # Errors
    /// If a sample is infinite, one rate is over 100,000 times the other, the
    /// result would not fit in memory, or the work is cancelled.
    pub fn apply(
        &self,
        recording: &Recording<'_>,
        progress: &Progress<'_>,
    ) -> Result<Recording<'static>> {
        let (data, ratio) = (recording.data(), self.rate / recording.rate());
        if !(1.0 / LARGEST_TERM..=LARGEST_TERM).contains(&ratio) {
            let needed = format!(
                "in a ratio of at most {LARGEST_TERM} to the recording's {} Hz",
                recording.rate()
            );
            return Err(Error::invalid("the new rate", self.rate, needed));
        }
        let (fraction, step) = (fraction(ratio), recording.rate() / self.rate);
        let samples = match fraction {
            Some((up, down)) => data.ncols().saturating_mul(up).div_ceil(down),
            None => (data.ncols() as f64 * ratio * (1.0 - 1e-13)).ceil() as usize,
        };
        work::ensure_fits::<f64>("the resampled data", &[data.nrows(), samples])?;
        gaps::refuse_infinity(recording)?;
        let resampled = match fraction {
            Some((1, 1)) => data.to_owned(),
            Some((up, down)) => {
                let filter = Polyphase::new(up, down);
                self.each(recording, samples, progress, |x, level, out| {
                    filter.apply(x, level, out)
                })?
            }
            None => {
                let filter = Interpolation::new(step);
                self.each(recording, samples, progress, |x, level, out| {
                    filter.apply(x, level, out)
                })?
            }
        };
        Ok(Recording::new(resampled, self.rate)?.with_channel_names(recording.channel_names())?)
    }

    /// Runs `filter(signal, level beyond its ends, output)` on each channel.
    fn each(
        &self,
        recording: &Recording<'_>,
        samples: usize,
        progress: &Progress<'_>,
        filter: impl Fn(ArrayView1<'_, f64>, f64, &mut [f64]),
    ) -> Result<Array2<f64>> {
        let (data, step) = (recording.data(), recording.rate() / self.rate);
        let counter = progress.stage("channels", data.nrows())?;
        let mut values = vec![0.0; data.nrows() * samples];
        for (signal, output) in data.outer_iter().zip(values.chunks_mut(samples)) {
            if self.line_padding {
                let line = line_through_ends(signal);
                let rest = Array1::from_shape_fn(signal.len(), |at| signal[at] - line(at as f64));
                filter(rest.view(), 0.0, output);
                output.iter_mut().enumerate().for_each(|(at, x)| *x += line(at as f64 * step));
            } else {
                filter(signal, if self.zero_padding { 0.0 } else { mean(signal) }, output);
            }
            counter.advance(1)?;
        }
        Ok(Array2::from_shape_vec((data.nrows(), samples), values).expect("whole rows"))
    }

    fn checked(self) -> Result<Self> {
        check::positive("the new rate", self.rate).map(|()| self)
    }
}

/// The mean outside gaps, exact for a flat signal.
fn mean(signal: ArrayView1<'_, f64>) -> f64 {
    let Some(&first) = signal.iter().find(|value| !value.is_nan()) else { return 0.0 };
    let (sum, count) = signal.fold((0.0, 0_usize), |(sum, count), value| {
        if value.is_nan() { (sum, count) } else { (sum + (value - first), count + 1) }
    });
    first + sum / count as f64
}

/// By position in samples, through the first and the last sample outside gaps.
fn line_through_ends(signal: ArrayView1<'_, f64>) -> impl Fn(f64) -> f64 + use<> {
    let mut known = (0..signal.len()).filter(|&at| !signal[at].is_nan());
    let first = known.next().unwrap_or(0);
    let last = known.next_back().unwrap_or(first);
    let (start, slope) =
        (signal[first], (signal[last] - signal[first]) / (last - first).max(1) as f64);
    move |position| start + slope * (position - first as f64)
}

/// The fraction in lowest terms that equals `ratio` but for rounding.
fn fraction(ratio: f64) -> Option<(usize, usize)> {
    (1..=LARGEST_TERM as usize).find_map(|down| {
        let exact = ratio * down as f64;
        let up = exact.round();
        ((1.0..=LARGEST_TERM).contains(&up) && (exact - up).abs() <= 1e-13 * up)
            .then_some((up as usize, down))
    })
}
