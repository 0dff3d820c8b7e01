//! Single-trial features of every connection and region. Start at [`Electome`].

mod bands;
mod cut;
mod feature;
mod job;
mod layout;
mod montage;
mod phase;
mod sliding;
mod smoothing;
mod table;

use std::collections::HashSet;

pub use bands::Bands;
pub use feature::{Direction, Feature, Quantity, Site, Summary};
pub use montage::Montage;
use ndarray::ArrayView3;
pub use table::{Covariances, Exclusion, FeatureTable, Reason};
use workmem_core::{Band, Progress, Recording};

use crate::preprocess::AmplitudeRejection;
use crate::wilson::Wilson;
use crate::{Error, Result, check};

/// Power, synchrony, directed influence and phase-amplitude coupling for each trial, task phase,
/// band, connection and region (Strahnen et al. 2021).
///
/// ```
/// use workmem_signal::electome::{Bands, Electome, Montage, Site};
/// use workmem_signal::ndarray::{Array2, array};
/// use workmem_signal::{Progress, Recording, Seed};
///
/// let mut random = Seed::new(1).stream(0);
/// let recording = Recording::new(Array2::from_shape_simple_fn((3, 2500), || random.normal()), 250.0)?;
/// let montage = Montage::new([("PFC", vec![0, 1]), ("CA1", vec![2])])?;
/// // Trials × phases × start and end, in seconds. The second trial runs off the recording.
/// let windows = array![[[0.0, 2.0], [2.0, 4.5]], [[6.0, 8.0], [8.0, 10.5]]];
///
/// let electome = Electome::new(Bands::mouse(), ["rest", "delay"])?.with_baseline("rest")?;
/// let table = electome.compute(&recording, &montage, windows.view(), &Progress::none())?;
/// assert_eq!(table.features[0].to_string(), "CA1-PFC coherence delta delay");
/// assert_eq!(table.columns_of(&Site::connection("PFC", "CA1")).len(), 76);
/// assert_eq!((table.trials, table.exclusions[0].trial), (vec![0], 1));
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Each phase is [detrended](crate::preprocess::LocalDetrend) alone, and then gives these
/// [measures](Self::with_measures):
///
/// | [`Quantity`] | Estimate |
/// |---|---|
/// | Power, coherence | DPSS tapers over the whole phase that [smooth](Self::with_smoothing) by ±2 Hz |
/// | wPLI | Hann segments of 0.6 s (at most two thirds of the phase) that overlap by 99 % |
/// | Granger, PDC | Segments of 1 s (at most the phase) that overlap by half, with 3 DPSS tapers of product 2. They are [prewhitened](Wilson#prewhitening) instead of detrended, by filters that are fitted once to the recording, without labels. |
/// | PAC | [`Voytek`](crate::pac::Voytek)'s, from theta phase to gamma amplitude, on the raw data |
/// | Covariance, if chosen | [`BandCovariance`](crate::covariance::BandCovariance) of all channels, as [matrices](FeatureTable::covariances) |
///
/// Segments are padded to a power of two, with a grid of 1 Hz or finer. Each band gives its mean,
/// and theta also its peak value and peak frequency. These are found for each pair of channels (or
/// channel) and then averaged over the connection (or region). With a baseline, each feature
/// appears again relative to the same trial's baseline.
///
/// Four phases and a baseline give 56 features per region and 304 per connection with
/// [`Bands::mouse`], and 80 and 448 with [`Bands::human`]. The paper has the same counts, except for
/// 240 per mouse connection; it does not say which it left out. It names Hann tapers for Granger,
/// but its 2 Hz smoothing means DPSS, and one Hann segment cannot be factorised.
///
/// # Reading the features
/// - Every estimate depends on the phase's length. If lengths differ between conditions, a decoder
///   can tell the conditions apart by that alone: crop the windows to a common length.
/// - A phase under 1 s is smoothed by more than 2 Hz. [`Warning::BandsBlurred`](crate::Warning::BandsBlurred)
///   tells when that exceeds a band's width.
/// - Mains passes for coupling in the bands beside it, and gives [`Warning::Mains`](crate::Warning::Mains).
/// - PDC depends on the channels' relative gains. Give all channels the same unit.
/// - The PAC filters read 0.7 s on each side of a phase with the preset bands, so strong coupling
///   just outside a phase shows within it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Electome {
    bands: Bands,
    phases: Vec<String>,
    baseline: Option<String>,
    connections: Option<Vec<[String; 2]>>,
    rejection: Option<AmplitudeRejection>,
    wilson: Wilson,
    /// In hertz to each side. `None` is the paper's time-bandwidth product.
    #[cfg_attr(feature = "serde", serde(default))]
    smoothing: Option<f64>,
    #[cfg_attr(feature = "serde", serde(default = "all_measures"))]
    measures: Vec<Quantity>,
}
workmem_core::checked_serde!(Electome);

impl Electome {
    /// All measures but covariance, all connections, no baseline, and the paper's trial rejection.
    ///
    /// # Errors
    /// If there is no phase, or a name is empty or repeats.
    pub fn new(bands: Bands, phases: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        let phases = phases.into_iter().map(Into::into).collect();
        let rejection = Some(AmplitudeRejection::strahnen());
        Self {
            bands,
            phases,
            baseline: None,
            connections: None,
            rejection,
            wilson: Wilson::default(),
            smoothing: Some(2.0),
            measures: all_measures(),
        }
        .checked()
    }

    /// As [`new`](Self::new), with the estimators of Strahnen et al. (2021).
    ///
    /// Power and coherence get 17 tapers of time-bandwidth product 9. That smooths a phase of 1 s by
    /// ±9 Hz, so that alpha shows as delta and theta. Granger and PDC are not prewhitened, which
    /// distorts them on steep or low-passed spectra.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn strahnen(
        bands: Bands,
        phases: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        let wilson = Wilson::default().with_prewhitening(false);
        Ok(Self { wilson, smoothing: None, ..Self::new(bands, phases)? })
    }

    /// Smooths power and coherence by this many hertz to each side.
    ///
    /// The time-bandwidth product is this times the phase's seconds, but at least 2, which gives
    /// three tapers. It stops growing once it is 9 and the phase lasts 4.5 s, so long phases are
    /// smoothed less. Fewer tapers give a higher coherence by chance.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn with_smoothing(self, hertz: f64) -> Result<Self> {
        Self { smoothing: Some(hertz), ..self }.checked()
    }

    /// Computes only these measures, in their usual order. A connection or region that is left
    /// without any is absent from the table.
    ///
    /// # Errors
    /// If there is none, or one repeats.
    pub fn with_measures(self, measures: impl IntoIterator<Item = Quantity>) -> Result<Self> {
        Self { measures: measures.into_iter().collect(), ..self }.checked()
    }

    /// Makes one of the phases the divisor of relative features. It gives no features of its own.
    ///
    /// # Errors
    /// Unless it is one of the phases, and not the only one.
    pub fn with_baseline(self, phase: impl Into<String>) -> Result<Self> {
        Self { baseline: Some(phase.into()), ..self }.checked()
    }

    /// Measures only these connections. Every region keeps its own features.
    ///
    /// # Errors
    /// If a pair names one region twice, or repeats in either order.
    pub fn with_connections<S: Into<String>>(
        self,
        pairs: impl IntoIterator<Item = impl Into<[S; 2]>>,
    ) -> Result<Self> {
        let pairs = pairs.into_iter().map(|pair| pair.into().map(Into::into)).collect();
        Self { connections: Some(pairs), ..self }.checked()
    }

    /// Sets the rule that rejects trials, or turns it off. The rule sees a trial's detrended phases
    /// end to end, and takes each channel's deviation from all usable trials of the recording.
    /// At 5 SD it therefore misses artefacts that fill more than 4 % of those trials' samples.
    pub fn with_rejection(self, rejection: Option<AmplitudeRejection>) -> Self {
        Self { rejection, ..self }
    }

    /// Sets how Granger and PDC are factorised.
    pub fn with_wilson(self, wilson: Wilson) -> Self {
        Self { wilson, ..self }
    }

    /// The phases' names, with the baseline's, in the order of the windows.
    pub fn phases(&self) -> &[String] {
        &self.phases
    }

    /// The baseline's name, if there is one.
    pub fn baseline(&self) -> Option<&str> {
        self.baseline.as_deref()
    }

    /// The frequency bands.
    pub fn bands(&self) -> &Bands {
        &self.bands
    }

    /// The features of one recording. `windows` is trials × phases × `[start, end]`, in seconds from
    /// the first sample and rounded to samples; the end is not included.
    ///
    /// A trial with a fault is left out and reported with its [`Reason`]. A phase must hold a cycle
    /// of every band's upper edge and of theta's lower edge: 0.25 s with the preset bands.
    ///
    /// # Errors
    /// If the windows have another shape, the montage names a channel that the recording lacks, a
    /// band or the smoothing passes Nyquist, the measures give no feature, or every trial is excluded.
    pub fn compute(
        &self,
        recording: &Recording<'_>,
        montage: &Montage,
        windows: ArrayView3<'_, f64>,
        progress: &Progress<'_>,
    ) -> Result<FeatureTable> {
        job::compute(self, recording, montage, windows, progress)
    }

    /// The bands in which covariance is measured.
    fn covariance_bands(&self) -> impl Iterator<Item = (&str, Band)> {
        self.bands.iter().filter(|_| self.measures.contains(&Quantity::Covariance))
    }

    fn baseline_index(&self) -> Option<usize> {
        self.phases.iter().position(|phase| Some(phase) == self.baseline.as_ref())
    }

    fn wanted_connections(&self) -> Option<impl Iterator<Item = Site>> {
        let pairs = self.connections.as_ref()?;
        Some(pairs.iter().map(|[first, second]| Site::connection(first, second)))
    }

    fn checked(self) -> Result<Self> {
        distinct("a phase's name", &self.phases)?;
        distinct("a measure", self.measures.iter().map(Quantity::to_string))?;
        if self.measures.is_empty() {
            return Err(Error::invalid("the number of measures", 0, "at least 1"));
        }
        self.smoothing.map_or(Ok(()), |hertz| check::positive("the smoothing", hertz))?;
        if let Some(baseline) = self.baseline.as_ref().filter(|_| self.baseline_index().is_none()) {
            let needed = format!("one of the phases: {}", self.phases.join(", "));
            return Err(Error::invalid("the baseline", format!("{baseline:?}"), needed));
        }
        if self.phases.len() == usize::from(self.baseline.is_some()) {
            return Err(Error::invalid(
                "the number of phases",
                0,
                "at least 1, besides any baseline",
            ));
        }
        if let Some([region, _]) =
            self.connections.iter().flatten().find(|[first, second]| first == second)
        {
            return Err(Error::invalid(
                "a connection",
                format!("{region}-{region}"),
                "between two different regions",
            ));
        }
        distinct(
            "a connection",
            self.wanted_connections().into_iter().flatten().map(|site| site.to_string()),
        )?;
        Ok(self)
    }
}

fn all_measures() -> Vec<Quantity> {
    use Quantity::{Coherence, Granger, Pac, Pdc, Power, Wpli};
    vec![Power, Coherence, Wpli, Granger, Pdc, Pac]
}

fn distinct(
    argument: &'static str,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<()> {
    let mut seen = HashSet::new();
    for name in names {
        let name = name.as_ref();
        if name.trim().is_empty() || !seen.insert(name.to_owned()) {
            return Err(Error::invalid(
                argument,
                format!("{name:?}"),
                "non-empty and used only once",
            ));
        }
    }
    Ok(())
}
