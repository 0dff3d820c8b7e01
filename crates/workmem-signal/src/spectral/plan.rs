use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;
use workmem_core::{Band, Epochs, work};

use super::{Padding, Spectral, Taper, Weighting};
use crate::fft::LaneFft;
use crate::fft::{Planner, RealFft};
use crate::lanes::LANES;
use crate::{Error, Result, check};

/// The tapers and the FFT for trials of one length and rate, from [`Spectral::plan`].
#[derive(Debug, Clone)]
pub struct SpectralPlan {
    pub(super) settings: Spectral,
    pub(super) samples: usize,
    pub(super) step: usize,
    rate: f64,
    /// Scaled so that the sum over tapers of squared coefficients is the weighted mean.
    pub(super) tapers: Array2<f64>,
    /// Present for adaptive weighting only.
    pub(super) concentrations: Option<Vec<f64>>,
    fft: RealFft,
    pub(super) lane_fft: Option<Arc<LaneFft>>,
    bins: Range<usize>,
}

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Buffers {
    pub(super) centered: Vec<f64>,
    tapered: Vec<f64>,
    spectrum: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl SpectralPlan {
    pub(crate) fn new(
        settings: &Spectral,
        samples: usize,
        rate: f64,
        planner: &Planner,
    ) -> Result<Self> {
        check::positive("the sampling rate", rate)?;
        let (len, step) = settings.segments.map_or((samples, samples), |(seconds, overlap)| {
            let len = (seconds * rate).round();
            (len as usize, (((1.0 - overlap) * len).round() as usize).max(1))
        });
        if len > samples {
            let purpose = format!("a segment of {} s", len as f64 / rate);
            return Err(Error::TooShort { what: "a trial", samples, purpose, needed: len });
        }

        let mut tapers = settings.taper.windows(len, rate)?;
        let concentrations = (settings.weighting != Weighting::Equal)
            .then(|| settings.taper.concentrations(&tapers, rate))
            .flatten();
        let weights = match (&concentrations, settings.weighting) {
            (Some(shares), Weighting::Eigenvalue) => Array1::from(shares.clone()),
            _ => Array1::ones(tapers.nrows()),
        };
        tapers *= &(&weights / weights.sum()).sqrt().insert_axis(Axis(1));

        let fft_len = match settings.padding {
            Padding::None => len,
            Padding::PowerOfTwo => len.next_power_of_two(),
            Padding::ToLength(padded) if padded >= len => padded,
            Padding::ToLength(padded) => {
                return Err(Error::invalid(
                    "the padded length",
                    padded,
                    format!("at least the segment's {len} samples"),
                ));
            }
        };
        work::ensure_fits::<Complex64>("the Fourier transform", &[4, fft_len])?;
        Ok(Self {
            bins: bins_in_band(settings, fft_len, rate)?,
            concentrations: concentrations.filter(|_| settings.weighting == Weighting::Adaptive),
            fft: planner.fft(fft_len),
            lane_fft: planner.lane_fft(fft_len),
            settings: settings.clone(),
            samples,
            step,
            rate,
            tapers,
        })
    }

    /// The frequencies of the result, in hertz.
    pub fn frequencies(&self) -> Vec<f64> {
        self.bins().map(|bin| bin as f64 * self.rate / self.fft.len() as f64).collect()
    }

    /// The number of tapers.
    pub fn taper_count(&self) -> usize {
        self.tapers.nrows()
    }

    /// The samples of each segment, in a trial without gaps.
    pub fn segments(&self) -> Vec<Range<usize>> {
        self.starts(0..self.samples).map(|start| start..start + self.segment_len()).collect()
    }

    pub(crate) fn segment_len(&self) -> usize {
        self.tapers.ncols()
    }

    pub(crate) fn step(&self) -> usize {
        self.step
    }

    pub(crate) fn fft_len(&self) -> usize {
        self.fft.len()
    }

    pub(crate) fn rate(&self) -> f64 {
        self.rate
    }

    pub(crate) fn band(&self) -> Option<Band> {
        self.settings.band
    }

    pub(crate) fn bins(&self) -> Range<usize> {
        self.bins.clone()
    }

    pub(crate) fn removes_mean(&self) -> bool {
        self.settings.removes_mean
    }

    /// Whether the coefficient at 0 Hz is zero but for rounding.
    pub(crate) fn erases_zero_hertz(&self) -> bool {
        self.settings.taper == Taper::Boxcar && self.settings.removes_mean
    }

    /// The plan for measures between channels, without a bin that holds only rounding.
    pub(crate) fn for_pairs(mut self) -> Result<Self> {
        if self.concentrations.is_some() {
            return Err(Error::invalid(
                "the weighting",
                "adaptive",
                "equal or by eigenvalue between channels",
            ));
        }
        if self.erases_zero_hertz() {
            self.bins.start = self.bins.start.max(1);
        }
        if self.bins.is_empty() {
            return Err(Error::invalid(
                "the band",
                "0 Hz alone",
                "wider, since removing the mean erases 0 Hz",
            ));
        }
        Ok(self)
    }

    /// The same tapers on a grid `factor` times as fine, from 0 Hz to Nyquist.
    pub(crate) fn whole_axis(&self, factor: usize, planner: &Planner) -> Self {
        let fft = planner.fft(factor * self.fft.len());
        Self { bins: 0..fft.bins(), lane_fft: planner.lane_fft(fft.len()), fft, ..self.clone() }
    }

    /// Gives only these of the transform's bins.
    pub(crate) fn with_bins(self, bins: Range<usize>) -> Self {
        Self { bins, ..self }
    }

    pub(super) fn check_matches(&self, epochs: &Epochs<'_>) -> Result<()> {
        let describe = |samples, rate| format!("{samples} samples at {rate} Hz");
        if (epochs.samples(), epochs.rate()) == (self.samples, self.rate) {
            return Ok(());
        }
        let needed = format!("{}, as planned", describe(self.samples, self.rate));
        Err(Error::invalid("a trial", describe(epochs.samples(), epochs.rate()), needed))
    }

    /// Calls `consume(taper, coefficients)` with each taper's coefficients in the band.
    pub(crate) fn transform(
        &self,
        segment: ArrayView1<'_, f64>,
        buffers: &mut Buffers,
        mut consume: impl FnMut(usize, &[Complex64]),
    ) {
        let Buffers { centered, tapered, spectrum, scratch } = buffers;
        centered.clear();
        match segment.as_slice() {
            Some(contiguous) => centered.extend_from_slice(contiguous),
            None => centered.extend(segment),
        }
        if self.settings.removes_mean {
            remove_mean(centered);
        }
        tapered.resize(self.fft.len(), 0.0);
        spectrum.resize(self.fft.bins(), Complex64::ZERO);
        for (index, taper) in self.tapers.rows().into_iter().enumerate() {
            apply_taper(centered, taper.as_slice().expect("a row of a standard array"), tapered);
            self.fft.forward(tapered, spectrum, scratch);
            consume(index, &spectrum[self.bins()]);
        }
    }
}

fn bins_in_band(settings: &Spectral, fft_len: usize, rate: f64) -> Result<Range<usize>> {
    let all = 0..fft_len / 2 + 1;
    let Some(band) = settings.band else { return Ok(all) };
    check::within_nyquist(band, rate)?;
    let mut inside = all.filter(|&bin| band.contains(bin as f64 * rate / fft_len as f64));
    let first = inside.next().ok_or_else(|| {
        let spacing = rate / fft_len as f64;
        let needed =
            format!("wide enough to hold a multiple of {spacing} Hz; or use longer segments");
        Error::invalid("the band", band, needed)
    })?;
    Ok(first..first + 1 + inside.count())
}

workmem_core::dispatched! {
    fn remove_mean(signal: &mut [f64]) {
        let (runs, rest) = signal.as_chunks::<{ 4 * LANES }>();
        let mut sums = [0.0; 4 * LANES];
        for run in runs {
            sums.iter_mut().zip(run).for_each(|(sum, value)| *sum += value);
        }
        let mean = (sums.iter().sum::<f64>() + rest.iter().sum::<f64>()) / signal.len() as f64;
        signal.iter_mut().for_each(|value| *value -= mean);
    }

    fn apply_taper(signal: &[f64], taper: &[f64], padded: &mut [f64]) {
        let (tapered, zeros) = padded.split_at_mut(signal.len());
        for ((product, value), weight) in tapered.iter_mut().zip(signal).zip(taper) {
            *product = value * weight;
        }
        zeros.fill(0.0);
    }
}
