use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use crate::{Error, Result};

/// A measure of coupling between two channels, by frequency.
///
/// Below, `S` is one segment's cross-spectrum (source times conjugate target, averaged over tapers),
/// `I` is its imaginary part, and means run over segments. `I` is positive when the source leads.
/// Where there is no lag at all, as at 0 Hz, at Nyquist and between a channel and itself, the lag
/// indices are 0; FieldTrip has NaN there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Measure {
    /// `|mean S|` over the root of the two powers, from 0 to 1. Not squared, unlike SciPy's.
    Coherence,
    /// `mean I` over the root of the two powers, signed (Nolte et al. 2004).
    ImaginaryCoherence,
    /// The phase-locking value, `|mean(S / |S|)|` (Lachaux et al. 1999).
    Plv,
    /// Pairwise phase consistency, an unbiased squared PLV that can be negative (Vinck et al. 2010).
    Ppc,
    /// The phase lag index, `|mean sign I|` (Stam et al. 2007).
    Pli,
    /// The weighted phase lag index, `|mean I| / mean |I|` (Vinck et al. 2011), as in MNE.
    Wpli,
    /// The wPLI with the sign of `mean I`, as in FieldTrip.
    SignedWpli,
    /// The debiased estimate of the *squared* wPLI. It can be negative: do not clip it or take its
    /// root. It assumes independent segments, so with much overlap it removes little bias.
    DebiasedWpli,
    /// Pairwise Granger causality in nats (Geweke 1982; Dhamala et al. 2008). Gains do not affect it.
    Granger,
    /// Pairwise partial directed coherence, not squared (Baccalá and Sameshima 2001). It depends on
    /// the channels' relative gains.
    Pdc,
    /// The pairwise directed transfer function, not squared (Kamiński and Blinowska 1991). For two
    /// channels it equals the PDC; [`Factorization`](crate::wilson::Factorization) has both for more.
    Dtf,
    /// The net Granger causality from source to target, less that of the data reversed in time
    /// (Haufe et al. 2013; Winkler et al. 2016). It is positive when the source drives, and swapping
    /// the channels changes its sign. A one-way drive gives up to twice its Granger causality. One
    /// source seen through unequal noise, which Granger takes for a drive, gives 0 on average.
    TimeReversedGranger,
    /// The terms of the phase slope index (Nolte et al. 2008): `Im(conj C(f) · C(next f))`, with `C`
    /// the complex coherency, and 0 at the last frequency. Their sum is the index, positive when the
    /// source leads: [`Connections::phase_slope_index`](crate::connectivity::Connections::phase_slope_index)
    /// gives it for a band. As in mne-connectivity, it is not divided by its standard deviation.
    Psi,
}

impl Measure {
    /// Every measure.
    pub const ALL: &[Self] = &[
        Self::Coherence,
        Self::ImaginaryCoherence,
        Self::Plv,
        Self::Ppc,
        Self::Pli,
        Self::Wpli,
        Self::SignedWpli,
        Self::DebiasedWpli,
        Self::Granger,
        Self::Pdc,
        Self::Dtf,
        Self::TimeReversedGranger,
        Self::Psi,
    ];

    /// Whether the measure comes from a factorisation, and has one value for each direction.
    pub fn is_directed(self) -> bool {
        matches!(self, Self::Granger | Self::Pdc | Self::Dtf | Self::TimeReversedGranger)
    }

    /// Whether each taper is an observation of its own.
    pub(crate) fn counts_tapers(self) -> bool {
        self.is_directed() || matches!(self, Self::Coherence | Self::ImaginaryCoherence | Self::Psi)
    }

    /// Whether swapping source and target changes the sign only.
    pub fn is_antisymmetric(self) -> bool {
        matches!(
            self,
            Self::ImaginaryCoherence | Self::SignedWpli | Self::TimeReversedGranger | Self::Psi
        )
    }

    /// The value between a channel and itself.
    pub(crate) fn on_diagonal(self) -> f64 {
        f64::from(matches!(self, Self::Coherence | Self::Plv | Self::Ppc))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Coherence => "coherence",
            Self::ImaginaryCoherence => "imaginary-coherence",
            Self::Plv => "plv",
            Self::Ppc => "ppc",
            Self::Pli => "pli",
            Self::Wpli => "wpli",
            Self::SignedWpli => "signed-wpli",
            Self::DebiasedWpli => "debiased-wpli",
            Self::Granger => "granger",
            Self::Pdc => "pdc",
            Self::Dtf => "dtf",
            Self::TimeReversedGranger => "time-reversed-granger",
            Self::Psi => "psi",
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Reads what `Display` writes, in any letter case and with `_` for `-`.
impl FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let wanted = text.trim().to_lowercase().replace('_', "-");
        Self::ALL.iter().copied().find(|measure| measure.name() == wanted).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|measure| measure.name()).collect();
            Error::invalid(
                "the measure",
                format!("{text:?}"),
                format!("one of {}", names.join(", ")),
            )
        })
    }
}

/// A measure of your own: any function of `N` sums over segments.
///
/// ```
/// use workmem_signal::connectivity::{Connectivity, CustomMeasure, Totals};
/// use workmem_signal::spectral::{Spectral, Taper};
/// use workmem_signal::{Epochs, Progress, Seed, ndarray::Array3, num_complex::Complex64};
///
/// /// The share of segments in which the source leads (Stam and van Straaten 2012).
/// struct DirectedPli;
///
/// impl CustomMeasure<1> for DirectedPli {
///     fn terms(&self, cross: Complex64) -> [f64; 1] {
///         [if cross.im == 0.0 { 0.5 } else { f64::from(cross.im > 0.0) }]
///     }
///     fn value(&self, [leads]: [f64; 1], totals: Totals) -> f64 {
///         leads / totals.segments as f64
///     }
/// }
///
/// let mut random = Seed::new(0).stream(0);
/// let epochs = Epochs::new(Array3::from_shape_simple_fn((40, 2, 64), || random.normal()), 64.0)?;
/// let connectivity = Connectivity::new(Spectral::new(Taper::Hann));
/// let leads = connectivity.custom_over_trials(&epochs, &DirectedPli, &Progress::none())?.values;
/// assert!((leads[[0, 1, 10]] + leads[[1, 0, 10]] - 1.0).abs() < 1e-12);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// It runs in the same threaded, vectorised loop as the built-in measures.
pub trait CustomMeasure<const N: usize>: Sync {
    /// What one segment adds to the sums. `cross` is the source's coefficient times the conjugate of
    /// the target's, averaged over tapers of unit energy.
    fn terms(&self, cross: Complex64) -> [f64; N];

    /// The measure, from the finished sums. It must be finite, also from a channel to itself.
    fn value(&self, sums: [f64; N], totals: Totals) -> f64;
}

/// What every measure may use besides its own sums.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The number of segments, over all trials.
    pub segments: usize,
    /// The sum of the source's power, on the scale of the cross-spectra.
    pub source_power: f64,
    /// The sum of the target's power.
    pub target_power: f64,
}
