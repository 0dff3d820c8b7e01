use ndarray::{Array2, ArrayView1};
use workmem_core::{Progress, Recording, work};

use super::{gaps, polyphase::Polyphase};
use crate::{Error, Result, check};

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
/// NaN marks a gap. Exactly the outputs within the filter's reach of one are NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Resampling {
    rate: f64,
    zero_padding: bool,
}

workmem_core::checked_serde!(Resampling);

impl Resampling {
    /// Resamples to `rate` hertz.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn new(rate: f64) -> Result<Self> {
        Self { rate, zero_padding: false }.checked()
    }

    /// Leaves the mean in and takes the signal to be zero beyond its ends, as SciPy does by default.
    #[must_use]
    pub fn with_zero_padding(self) -> Self {
        Self { zero_padding: true, ..self }
    }

    /// The new rate in hertz.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The recording at the new rate. At its own rate it is copied.
    ///
    /// # Errors
    /// If a sample is infinite, the rates are not in a ratio of whole numbers up to 100,000, the
    /// result would not fit in memory, or the work is cancelled.
    pub fn apply(
        &self,
        recording: &Recording<'_>,
        progress: &Progress<'_>,
    ) -> Result<Recording<'static>> {
        let (up, down) = fraction(self.rate / recording.rate()).ok_or_else(|| {
            let needed = format!(
                "in a ratio of whole numbers up to {LARGEST_TERM} with the recording's {} Hz; \
                 round whichever rate is an estimate",
                recording.rate()
            );
            Error::invalid("the new rate", self.rate, needed)
        })?;
        let data = recording.data();
        let shape = [data.nrows(), data.ncols().saturating_mul(up).div_ceil(down)];
        work::ensure_fits::<f64>("the resampled data", &shape)?;
        gaps::refuse_infinity(recording)?;
        let resampled = if up == down {
            data.to_owned()
        } else {
            let (filter, counter) =
                (Polyphase::new(up, down), progress.stage("channels", shape[0])?);
            let mut values = vec![0.0; shape[0] * shape[1]];
            for (signal, output) in data.outer_iter().zip(values.chunks_mut(shape[1])) {
                filter.apply(signal, if self.zero_padding { 0.0 } else { mean(signal) }, output);
                counter.advance(1)?;
            }
            Array2::from_shape_vec(shape, values).expect("one value for each sample")
        };
        Ok(Recording::new(resampled, self.rate)?.with_channel_names(recording.channel_names())?)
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

/// The fraction in lowest terms that equals `ratio` but for rounding.
fn fraction(ratio: f64) -> Option<(usize, usize)> {
    (1..=LARGEST_TERM as usize).find_map(|down| {
        let exact = ratio * down as f64;
        let up = exact.round();
        ((1.0..=LARGEST_TERM).contains(&up) && (exact - up).abs() <= 1e-13 * up)
            .then_some((up as usize, down))
    })
}
