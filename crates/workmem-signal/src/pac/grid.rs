//! The bands of a comodulogram, and the filters that isolate them.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayViewMut1};
use num_complex::Complex64;
use workmem_core::{Band, work};

use super::angle::store_angles;
use crate::filter::{AnalyticPlan, Fir, extend_oddly, fast_length};
use crate::{Error, Result, Warning};

const PHASE_CYCLES: f64 = 3.0;
const AMPLITUDE_CYCLES: f64 = 6.0;
/// A filter's least duration times its band's width. A shorter one passes far more than the band.
const TIME_BANDWIDTH: f64 = 2.0;

/// The phase bands and amplitude bands of a comodulogram.
///
/// ```
/// use workmem_signal::{Band, pac::Grid};
///
/// let grid = Grid::new([Band::new(5.0, 12.0)?], [Band::new(30.0, 60.0)?, Band::new(60.0, 90.0)?])?;
/// assert_eq!(grid.amplitude().len(), 2);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Each band is isolated by a Hamming-windowed FIR filter, applied forward and backward. As in
/// tensorpac, the filter is 3 cycles of the lower edge long for a phase band, and 6 cycles for an
/// amplitude band. But it lasts at least 2 / width seconds, because a shorter filter could not tell
/// neighbouring narrow bands apart.
///
/// The two kinds of band may overlap, as in the grid of Tort et al. (2010). A
/// [`Comodulogram`](super::Comodulogram) marks the pairs that overlap, whose values mean nothing.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Grid {
    phase: Vec<Band>,
    amplitude: Vec<Band>,
}

workmem_core::checked_serde!(Grid);

impl Grid {
    /// Every phase band against every amplitude band.
    ///
    /// # Errors
    /// If a list is empty, a band has no width or starts at 0 Hz, or no phase band lies below an
    /// amplitude band.
    pub fn new(
        phase: impl IntoIterator<Item = Band>,
        amplitude: impl IntoIterator<Item = Band>,
    ) -> Result<Self> {
        Self { phase: Vec::from_iter(phase), amplitude: Vec::from_iter(amplitude) }.checked()
    }

    /// Bands around centre frequencies. Each argument holds the centres and their bands' full width.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn centered(phase: (&[f64], f64), amplitude: (&[f64], f64)) -> Result<Self> {
        let bands = |(centers, width): (&[f64], f64)| -> Result<Vec<Band>> {
            centers.iter().map(|at| Ok(Band::new(at - width / 2.0, at + width / 2.0)?)).collect()
        };
        Self::new(bands(phase)?, bands(amplitude)?)
    }

    /// The slow bands.
    pub fn phase(&self) -> &[Band] {
        &self.phase
    }

    /// The fast bands.
    pub fn amplitude(&self) -> &[Band] {
        &self.amplitude
    }

    /// Phase bands × amplitude bands.
    pub(super) fn mask(&self, flawed: fn(Band, Band) -> bool) -> Array2<bool> {
        let shape = (self.phase.len(), self.amplitude.len());
        Array2::from_shape_fn(shape, |(slow, fast)| flawed(self.phase[slow], self.amplitude[fast]))
    }

    /// One warning for all overlaps. Then one for each width of amplitude band, naming the first such
    /// band and the slowest phase band that it cannot follow.
    pub(super) fn warnings(&self) -> Vec<Warning> {
        let cells = self.mask(overlap).iter().filter(|&&flawed| flawed).count();
        let mut warnings =
            Vec::from_iter((cells > 0).then_some(Warning::OverlappingBands { cells }));
        let mut named = Vec::new();
        for &amplitude in &self.amplitude {
            let too_fast = self.phase.iter().filter(|&&phase| cuts_sidebands(phase, amplitude));
            let slowest =
                too_fast.min_by(|a, b| (a.low() + a.high()).total_cmp(&(b.low() + b.high())));
            if let Some(&phase) = slowest.filter(|phase| !named.contains(phase)) {
                named.extend(slowest);
                warnings.push(Warning::NarrowAmplitudeBand { amplitude, phase });
            }
        }
        warnings
    }

    fn checked(self) -> Result<Self> {
        let highest = self.amplitude.iter().max_by(|a, b| a.low().total_cmp(&b.low()));
        let Some(&highest) = highest.filter(|_| !self.phase.is_empty()) else {
            return Err(Error::invalid("the number of bands", 0, "at least 1 of each kind"));
        };
        let mut bands = self.phase.iter().chain(&self.amplitude);
        if let Some(band) = bands.find(|band| band.low() == 0.0 || band.low() == band.high()) {
            return Err(Error::invalid("a band", band, "above 0 Hz and wider than 0 Hz"));
        }
        if self.phase.iter().all(|&phase| overlap(phase, highest)) {
            let needed = format!("below an amplitude band, of which the highest is {highest}");
            return Err(Error::invalid("a phase band", self.phase[0], needed));
        }
        Ok(self)
    }
}

pub(super) fn overlap(phase: Band, amplitude: Band) -> bool {
    phase.high() > amplitude.low()
}

pub(super) fn cuts_sidebands(phase: Band, amplitude: Band) -> bool {
    phase.low() + phase.high() > (amplitude.high() - amplitude.low()) * (1.0 + 1e-12)
}

/// A grid's filters for trials of one length.
pub(super) struct FilterBank {
    plan: AnalyticPlan,
    phase: Vec<Vec<f64>>,
    amplitude: Vec<Vec<f64>>,
    reach: usize,
    length: usize,
    /// The samples that no amplitude filter computes from beyond the trial's ends. Both signals are
    /// distorted there at the same moments, which a surrogate test would take for coupling.
    pub(super) kept: Range<usize>,
}

impl FilterBank {
    pub(super) fn new(grid: &Grid, rate: f64, samples: usize) -> Result<Self> {
        let design = |bands: &[Band], cycles: f64| -> Result<Vec<Fir>> {
            let filter = |&band: &Band| {
                let seconds =
                    (cycles / band.low()).max(TIME_BANDWIDTH / (band.high() - band.low()));
                Fir::band_pass(band, ((seconds * rate) as usize | 1).max(3), rate)
            };
            bands.iter().map(filter).collect()
        };
        let fast = design(&grid.amplitude, AMPLITUDE_CYCLES)?;
        let slow = design(&grid.phase, PHASE_CYCLES)?;
        let reach =
            |filters: &[Fir]| filters.iter().fold(0, |most, f| most.max(f.taps().len() - 1));
        let (margin, reach) = (reach(&fast), reach(&fast).max(reach(&slow)));
        let slowest = grid.phase.iter().map(|band| band.low()).fold(f64::INFINITY, f64::min);
        let needed = (2 * margin + (rate / slowest).ceil() as usize).max(reach + 1);
        if samples < needed {
            let purpose = format!("filtering these bands and keeping a cycle of {slowest} Hz");
            return Err(Error::TooShort { what: "a trial", samples, purpose, needed });
        }
        let length = fast_length(samples + 2 * reach);
        work::ensure_fits::<f64>("the filtered bands", &[4, slow.len() + fast.len() + 8, length])?;
        let plan = AnalyticPlan::new(length);
        let weights = |filters: &[Fir]| filters.iter().map(|f| plan.weights(Some(f))).collect();
        let (phase, amplitude) = (weights(&slow), weights(&fast));
        Ok(Self { plan, phase, amplitude, reach, length, kept: margin..samples - margin })
    }

    /// Bands × kept samples, in radians.
    pub(super) fn phases(&self, signal: ArrayView1<'_, f64>) -> Array2<f64> {
        self.bands(signal, &self.phase, |analytic, _, row| store_angles(analytic, row))
    }

    /// Bands × kept samples, in the signal's unit.
    pub(super) fn amplitudes(&self, signal: ArrayView1<'_, f64>) -> Array2<f64> {
        self.bands(signal, &self.amplitude, store_moduli)
    }

    /// `store(analytic, unit, row)` fills one band's row.
    fn bands(
        &self,
        signal: ArrayView1<'_, f64>,
        filters: &[Vec<f64>],
        store: impl Fn(&[Complex64], f64, &mut [f64]) + Send + Sync,
    ) -> Array2<f64> {
        let unit = signal.fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
        let mut real = vec![0.0; self.length];
        let filled = &mut real[..signal.len() + 2 * self.reach];
        extend_oddly((&signal / unit).view(), self.reach, filled);
        let mut filled = ArrayViewMut1::from(filled);
        filled -= filled.sum() / filled.len() as f64;
        let mut spectrum = vec![Complex64::ZERO; self.length / 2 + 1];
        self.plan.transform(&mut real, &mut spectrum, &mut self.plan.scratch());

        let mut bands = Array2::zeros((filters.len(), self.kept.len()));
        let rows = bands.as_slice_mut().expect("a new array is contiguous");
        let buffers = || (vec![Complex64::ZERO; self.length], self.plan.scratch());
        work::for_each_chunk(rows, self.kept.len(), buffers, |(analytic, scratch), band, row| {
            self.plan.analytic(&spectrum, &filters[band], analytic, scratch);
            store(&analytic[self.reach + self.kept.start..], unit, row);
        });
        bands
    }
}

workmem_core::dispatched! {
    fn store_moduli(analytic: &[Complex64], unit: f64, moduli: &mut [f64]) {
        for (modulus, value) in moduli.iter_mut().zip(analytic) {
            *modulus = value.norm_sqr().sqrt() * unit;
        }
    }
}
