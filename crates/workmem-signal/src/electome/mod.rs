//! Single-trial features of every connection and region. Start at [`Electome`].

mod bands;
mod custom;
mod cut;
mod feature;
mod job;
mod layout;
mod montage;
mod named;
mod phase;
mod sliding;
mod smoothing;
mod spectra;
mod table;

use std::collections::HashSet;

pub use bands::Bands;
pub use feature::{Direction, Feature, Quantity, Site, Summary};
pub use montage::Montage;
pub use named::{NamedMeasure, Pairing};
use ndarray::ArrayView3;
pub use table::{Covariances, Exclusion, FeatureTable, Reason};
use workmem_core::{Band, Progress, Recording};

use crate::preprocess::AmplitudeRejection;
use crate::wilson::Wilson;
use crate::{Error, Result, check};

/// Measures each trial of a recording, and gives a table of trials × features for a decoder.
///
/// An electome (Strahnen et al. 2021) is the set of power, synchrony, directed influence and
/// phase-amplitude coupling in every brain region and every connection between two regions. Each is
/// taken in every frequency band, and in every *phase* of the task: a named stretch of the trial, such
/// as the delay.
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
/// Each phase is [detrended](crate::preprocess::LocalDetrend) on its own, and then gives these
/// [measures](Self::with_measures):
///
/// | [`Quantity`] | Estimate |
/// |---|---|
/// | Power, coherence | DPSS tapers over the whole phase that [smooth](Self::with_smoothing) by ±2 Hz |
/// | wPLI | Hann segments of 0.6 s (at most two thirds of the phase) that overlap by 99 % |
/// | Granger, PDC | Segments of 1 s (at most the phase) that overlap by half, with 3 DPSS tapers of time-bandwidth product 2. They are [prewhitened](Wilson#prewhitening) instead of detrended, by filters that are fitted once to the recording, without labels. |
/// | PAC | [`Voytek`](crate::pac::Voytek)'s, from theta phase to gamma amplitude, on the raw data |
/// | Covariance, if chosen | [`BandCovariance`](crate::covariance::BandCovariance) of all channels, as [matrices](FeatureTable::covariances) |
/// | Your own, if [added](Self::with_custom_measure) | A [`NamedMeasure`], from the tapers of coherence, the segments of the wPLI, or the samples |
///
/// Segments are padded to a power of two, so that frequencies lie at most 1 Hz apart. Each band gives
/// the mean of a measure over its frequencies, and theta also gives the peak value and its frequency.
/// These are found for each channel and averaged over the region, or for each pair of channels and
/// averaged over the connection. With a [baseline](Self::with_baseline), each feature appears a second
/// time, relative to its value in the same trial's baseline phase.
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
/// - Mains hum looks like coupling in the bands beside it, and gives [`Warning::Mains`](crate::Warning::Mains).
/// - The time taken follows the sampling rate, not the bands. [Resample](crate::preprocess::Resampling::advice)
///   a wideband recording first.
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
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    custom_measures: Vec<NamedMeasure>,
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
            custom_measures: Vec::new(),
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

    /// Of the built-in measures, computes only these, in their usual order. Any
    /// [custom measures](Self::with_custom_measure) stay. A connection or region that is left without
    /// a measure is absent from the table.
    ///
    /// # Errors
    /// If one repeats or is [`Quantity::Custom`], or if there is none and no custom measure yet.
    pub fn with_measures(self, measures: impl IntoIterator<Item = Quantity>) -> Result<Self> {
        Self { measures: measures.into_iter().collect(), ..self }.checked()
    }

    /// Adds a measure of your own: [`NamedMeasure`] has an example. Within each site and phase, its
    /// features follow those of the built-in measures, and of custom ones that were added earlier.
    ///
    /// To have no built-in measure, follow this with [`with_measures([])`](Self::with_measures). In an
    /// electome that was saved and loaded, this gives the measure of that name its code back.
    ///
    /// # Errors
    /// If another measure has its name, in any letter case, or it was saved with other choices.
    pub fn with_custom_measure(mut self, measure: NamedMeasure) -> Result<Self> {
        let is_loaded = |own: &&mut NamedMeasure| own.name == measure.name && own.code().is_err();
        match self.custom_measures.iter_mut().find(is_loaded) {
            Some(saved) if saved.is_saved_form_of(&measure) => *saved = measure,
            Some(saved) => {
                let (value, needed) = (format!("{measure:?}"), format!("made as saved: {saved:?}"));
                return Err(Error::invalid("a custom measure", value, needed));
            }
            None => self.custom_measures.push(measure),
        }
        self.checked()
    }

    /// Makes one of the phases the baseline. It gives no features of its own. Instead, each feature of
    /// the other phases appears a second time, [relative](Feature::relative) to the baseline's value.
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

    /// Sets the rule that rejects trials with large amplitudes, or turns it off with `None`.
    ///
    /// The rule is applied to a trial's detrended phases, joined end to end. Each channel's standard
    /// deviation comes from all usable trials of the recording, artefacts included. A limit of 5 SD
    /// therefore misses artefacts that fill more than 4 % of those trials' samples.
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
    /// band or the smoothing passes Nyquist, the measures give no feature or two of one name, a custom
    /// measure was [loaded without its code](NamedMeasure#saving), or every trial is excluded.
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

    fn measure_names(&self) -> impl Iterator<Item = &str> {
        let custom = self.custom_measures.iter().map(|measure| measure.name.as_str());
        self.measures.iter().map(|measure| measure.name()).chain(custom)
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
        distinct("a measure", self.measure_names().map(str::to_lowercase))?;
        if self.measures.contains(&Quantity::Custom) {
            let needed = "a built-in one; add your own with `with_custom_measure`";
            return Err(Error::invalid("a measure", Quantity::Custom, needed));
        }
        if self.measure_names().next().is_none() {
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
