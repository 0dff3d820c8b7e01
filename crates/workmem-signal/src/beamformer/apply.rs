use std::collections::BinaryHeap;

use ndarray::{Array2, ArrayView2, Zip};
use num_complex::Complex64;
use workmem_core::{Format, work};

use crate::{Error, Place, Result, check};

/// The spatial filters that [`Lcmv`](super::Lcmv) found, one for each source.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Beamformer {
    pub(super) format: Format,
    pub(super) weights: Array2<f64>,
    pub(super) orientations: Array2<f64>,
    pub(super) rank: usize,
    pub(super) covariance: Array2<f64>,
}

workmem_core::checked_serde!(Beamformer);

impl Beamformer {
    #[cfg(feature = "serde")]
    fn checked(self) -> Result<Self> {
        let (sources, sensors) = self.weights.dim();
        let mut values = self.weights.iter().chain(&self.orientations).chain(&self.covariance);
        let sound = sources > 0
            && (1..=sensors).contains(&self.rank)
            && self.orientations.nrows() == sources
            && self.covariance.dim() == (sensors, sensors)
            && values.all(|value| value.is_finite());
        check::saved_model("the saved beamformer", sound).map(|()| self)
    }

    /// Sources × sensors, scaled as the [`Gain`](super::Gain) says.
    pub fn weights(&self) -> ArrayView2<'_, f64> {
        self.weights.view()
    }

    /// Sources × orientations: unit vectors along the lead field's axes. The largest entry of each,
    /// or the first of equal ones, is positive until signs are [aligned](Self::with_aligned_signs).
    pub fn orientations(&self) -> ArrayView2<'_, f64> {
        self.orientations.view()
    }

    /// How many of the covariance's components the filters use.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Flips sources so that neighbours' time series correlate positively. Power is unaffected.
    ///
    /// `neighbors` holds pairs of sources, such as a mesh's edges. The first source of each
    /// connected patch keeps its sign. The others follow one at a time, always by the strongest
    /// remaining correlation, as the fitted covariance gives it. Around a loop of neighbours it may
    /// be impossible to make every correlation positive, and the weakest then stays negative.
    ///
    /// # Errors
    /// If a pair names a source that does not exist.
    pub fn with_aligned_signs(mut self, neighbors: &[[usize; 2]]) -> Result<Self> {
        self.check_sources("a neighbour", neighbors.as_flattened())?;
        let sources = self.weights.nrows();
        let passed = self.weights.dot(&self.covariance);
        let shared = |a: usize, b: usize| passed.row(a).dot(&self.weights.row(b));
        let spread = Vec::from_iter((0..sources).map(|source| shared(source, source).sqrt()));
        let mut links = vec![Vec::new(); sources];
        for &[a, b] in neighbors {
            let correlation = shared(a, b) / spread[a] / spread[b];
            links[a].push((b, correlation));
            links[b].push((a, correlation));
        }
        let mut flipped = vec![None; sources];
        for root in 0..sources {
            let mut frontier = BinaryHeap::from([(0, root, false)]);
            while let Some((_, source, flip)) = frontier.pop() {
                if flipped[source].is_none() {
                    flipped[source] = Some(flip);
                    // The bits of positive floats sort as the floats do.
                    frontier.extend(links[source].iter().map(|&(next, correlation)| {
                        (correlation.abs().to_bits(), next, flip ^ (correlation < 0.0))
                    }));
                }
            }
        }
        for source in (0..sources).filter(|&source| flipped[source] == Some(true)) {
            self.weights.row_mut(source).mapv_inplace(|value| -value);
            self.orientations.row_mut(source).mapv_inplace(|value| -value);
        }
        Ok(self)
    }

    /// Turns sensors × samples into sources × samples.
    ///
    /// # Errors
    /// If the sensors are not the lead field's, a value is not finite, or the result is too large.
    #[doc(alias = "apply_lcmv")]
    pub fn apply(&self, sensors: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        self.check_sensors(sensors.nrows())?;
        for (channel, signal) in sensors.outer_iter().enumerate() {
            check::finite(signal, || Place::channel(channel))?;
        }
        work::ensure_fits::<f64>("the source signals", &[self.weights.nrows(), sensors.ncols()])?;
        let sources = self.weights.dot(&sensors);
        if !sources.rows().into_iter().all(check::all_finite) {
            return Err(Error::invalid("a source signal", "infinite", "finite; rescale the data"));
        }
        Ok(sources)
    }

    /// Turns complex sensors × coefficients into sources × coefficients.
    ///
    /// # Errors
    /// Those of [`apply`](Self::apply).
    pub fn apply_complex(&self, sensors: ArrayView2<'_, Complex64>) -> Result<Array2<Complex64>> {
        let shape = [2, self.weights.nrows(), sensors.ncols()];
        work::ensure_fits::<Complex64>("the source coefficients", &shape)?;
        let parts = sensors.split_complex();
        let (real, imaginary) = (self.apply(parts.re)?, self.apply(parts.im)?);
        Ok(Zip::from(&real).and(&imaginary).map_collect(|&re, &im| Complex64::new(re, im)))
    }

    pub(super) fn check_sensors(&self, channels: usize) -> Result<()> {
        if channels == self.weights.ncols() {
            return Ok(());
        }
        let needed = format!("the lead field's {} sensors", self.weights.ncols());
        Err(Error::invalid("the number of channels", channels, needed))
    }

    pub(super) fn check_sources(&self, argument: &'static str, indices: &[usize]) -> Result<()> {
        let sources = self.weights.nrows();
        indices.iter().find(|&&index| index >= sources).map_or(Ok(()), |index| {
            Err(Error::invalid(argument, index, format!("below {sources}, the number of sources")))
        })
    }
}
