use ndarray::{Array2, ArrayView2, Axis, s};
use workmem_core::{Format, work};

use super::covariance::{Subspace, screen, whole_inverse};
use super::filters::{Filters, Inverse, Scratch};
use super::gain::Gain;
use super::{Beamformer, LeadField};
use crate::{Error, Result, pages};

const DATA: &str = "the data covariance";
const NOISE: &str = "the noise covariance";
/// The sources that share one matrix product.
const BLOCK: usize = 128;

/// The linearly constrained minimum-variance beamformer (Van Veen et al. 1997), with one
/// orientation for each source.
///
/// ```
/// use workmem_signal::beamformer::{Gain, Lcmv, LeadField};
/// use workmem_signal::ndarray::{Array2, array};
///
/// // Two sources of fixed orientation, seen by three sensors.
/// let lead_field = LeadField::new(array![[[2.0], [1.0], [0.0]], [[0.0], [1.0], [2.0]]])?;
/// let beamformer = Lcmv::new().with_gain(Gain::Unit).fit(&lead_field, Array2::eye(3).view())?;
/// let sources = beamformer.apply(array![[6.0], [3.0], [0.0]].view())?;
/// assert!((sources[[0, 0]] - 3.0).abs() < 1e-12);
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// A source's signal is `wᵀx`, a weighted sum of the sensors x. The weights pass that source and,
/// within that constraint, as little variance as possible. With l the source's lead field and C the
/// regularised covariance of the sensors:
///
/// ```text
/// w = C⁻¹ l / (lᵀ C⁻¹ l)      Gain::Unit
/// w = C⁻¹ l / ‖C⁻¹ l‖         Gain::UnitNoise, the default
/// ```
///
/// Each source takes the orientation that gives most output power under the chosen [`Gain`]. The
/// covariance is inverted only in the subspace that it spans, so data may have lost rank to ICA, a
/// projection or a reference. Sources that are strongly correlated cancel each other, as in any
/// LCMV beamformer.
///
/// The weights are those of MNE's `make_lcmv` with `pick_ori="max-power"`, times its whitener, up to
/// sign. A direction that gives no field, such as the radial one in a spherical MEG model, is found
/// and left out for each source, where MNE needs `reduce_rank=True`.
#[doc(alias("make_lcmv", "ft_sourceanalysis"))]
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Lcmv {
    regularization: f64,
    gain: Gain,
    rank: Option<usize>,
    two_directions: bool,
}

workmem_core::checked_serde!(Lcmv);

impl Default for Lcmv {
    fn default() -> Self {
        Self::new()
    }
}

impl Lcmv {
    /// Regularisation of 0.05, unit noise gain, and the rank found from the covariance.
    pub fn new() -> Self {
        Self { regularization: 0.05, gain: Gain::UnitNoise, rank: None, two_directions: false }
    }

    /// Monov et al. 2024, who took the covariance from 0.25 s before to 1.5 s after the sample's
    /// onset. They state neither regularisation nor gain, so these are the defaults of MNE, which they used.
    pub fn monov() -> Self {
        Self::new()
    }

    /// Sets the regularisation λ. The covariance C, after any whitening, becomes
    /// `C + λ × trace(C) / sensors × I`. The default is 0.05.
    ///
    /// # Errors
    /// Unless it is from 0 to 1.
    #[doc(alias("reg", "lambda"))]
    pub fn with_regularization(self, regularization: f64) -> Result<Self> {
        Self { regularization, ..self }.checked()
    }

    /// Sets the scaling of the weights.
    #[must_use]
    pub fn with_gain(self, gain: Gain) -> Self {
        Self { gain, ..self }
    }

    /// Keeps only the `rank` largest principal components of each covariance.
    ///
    /// By default, all whose eigenvalue is above 1e-12 of the largest are kept. That is too many if
    /// the data lost rank, as to ICA, and were then coarsely rounded, because the rounding errors
    /// pass for components.
    ///
    /// # Errors
    /// If it is 0.
    pub fn with_rank(self, rank: usize) -> Result<Self> {
        Self { rank: Some(rank), ..self }.checked()
    }

    /// Seeks each orientation only in the plane of the source's two strongest directions, as MNE's
    /// `reduce_rank` does. This suits MEG with a realistic head, where the third is weak but not silent.
    #[doc(alias = "reduce_rank")]
    #[must_use]
    pub fn with_two_directions(self) -> Self {
        Self { two_directions: true, ..self }
    }

    /// Finds the weights from the data's [`covariance`](super::covariance()), for sensors of one type.
    ///
    /// # Errors
    /// If the matrix is no covariance of the lead field's sensors, has a flat channel or variances
    /// over 1e9 apart, or has too low a rank; if it is nearly singular and hardly regularised; or if the
    /// sensors cannot see a source.
    pub fn fit(&self, lead_field: &LeadField<'_>, data: ArrayView2<'_, f64>) -> Result<Beamformer> {
        screen(DATA, data, lead_field.gains().dim().1)?;
        let whole = self.rank.is_none().then(|| whole_inverse(data, self.regularization));
        let inverse = match whole.flatten() {
            Some(matrix) => Inverse::Whole(matrix),
            None => self.inverse_in(&Subspace::of(DATA, data)?)?,
        };
        self.solve(lead_field, data, inverse)
    }

    /// Like [`fit`](Self::fit), after whitening by the covariance of noise, as mixed sensor types
    /// need. The weights include the whitening, so they apply to the data as they are.
    ///
    /// # Errors
    /// Those of [`fit`](Self::fit) for either matrix, and if the noise has a lower rank than the data.
    pub fn fit_whitened(
        &self,
        lead_field: &LeadField<'_>,
        data: ArrayView2<'_, f64>,
        noise: ArrayView2<'_, f64>,
    ) -> Result<Beamformer> {
        let sensors = lead_field.gains().dim().1;
        screen(DATA, data, sensors)?;
        screen(NOISE, noise, sensors)?;
        let whitener = Subspace::of(NOISE, noise)?.whitener();
        let rank = self.rank_in(&Subspace::of(DATA, data)?)?;
        if whitener.nrows() < rank {
            let needed = format!("at least the data's {rank}; use more noise, or set the rank");
            return Err(Error::invalid("the noise covariance's rank", whitener.nrows(), needed));
        }
        // A set rank also cuts the noise, whose rounding errors the whitening would amplify.
        let whitener = whitener.slice(s![..self.rank.unwrap_or(whitener.nrows()), ..]);
        let white = Subspace::of(DATA, whitener.dot(&data).dot(&whitener.t()).view())?;
        let directions = white.directions.dot(&whitener);
        self.solve(lead_field, data, self.inverse_in(&Subspace { directions, ..white })?)
    }

    fn rank_in(&self, subspace: &Subspace) -> Result<usize> {
        let found = subspace.variances.len();
        match self.rank {
            Some(rank) if rank > found => {
                Err(Error::invalid("the rank", rank, format!("at most the covariance's {found}")))
            }
            rank => Ok(rank.unwrap_or(found)),
        }
    }

    fn inverse_in(&self, subspace: &Subspace) -> Result<Inverse> {
        let rank = self.rank_in(subspace)?;
        let directions = subspace.directions.slice(s![..rank, ..]);
        let mean = subspace.variances.sum() / directions.ncols() as f64;
        let variances = subspace.variances.slice(s![..rank]);
        let values = variances.mapv(|variance| 1.0 / (variance / mean + self.regularization));
        // Scaled so that the fields in this basis are near 1 in any unit.
        let unit = directions.fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let into = &directions / unit;
        let back = if self.gain == Gain::Unit { into.clone() } else { directions.to_owned() };
        Ok(Inverse::Diagonal { values, into, back })
    }

    fn solve(
        &self,
        lead_field: &LeadField<'_>,
        data: ArrayView2<'_, f64>,
        inverse: Inverse,
    ) -> Result<Beamformer> {
        let gains = lead_field.gains();
        let (sources, sensors, axes) = gains.dim();
        let rank = match &inverse {
            Inverse::Whole(_) => sensors,
            Inverse::Diagonal { values, .. } => values.len(),
        };
        if rank < axes {
            let needed = format!("at least {axes}, the number of orientations; use more data");
            return Err(Error::invalid("the data covariance's rank", rank, needed));
        }
        work::ensure_fits::<f64>("the weights", &[sources, sensors])?;
        let most_directions = if self.two_directions { 2 } else { 3 };
        let filters =
            Filters { inverse, scale: lead_field.scale, gain: self.gain, most_directions };

        let mut weights = pages::zeros((sources, sensors));
        let mut orientations = Array2::zeros((sources, axes));
        let rows = weights.axis_chunks_iter_mut(Axis(0), BLOCK);
        let rows = rows.zip(orientations.axis_chunks_iter_mut(Axis(0), BLOCK));
        let mut blocks = Vec::from_iter(rows.map(|rows| (rows, Ok(()))));
        work::for_each_chunk(&mut blocks, 1, Scratch::default, |scratch, index, block| {
            let (((weights, orientations), outcome), first) = (&mut block[0], index * BLOCK);
            let gains = gains.slice(s![first..first + weights.nrows(), .., ..]);
            *outcome =
                filters.find(gains, first, scratch, weights.view_mut(), orientations.view_mut());
        });
        blocks.into_iter().try_for_each(|(_, outcome)| outcome)?;
        Ok(Beamformer { format: Format, weights, orientations, rank, covariance: data.to_owned() })
    }

    fn checked(self) -> Result<Self> {
        if !(0.0..=1.0).contains(&self.regularization) {
            let needed = "from 0 to 1, such as 0.05 for 5 %";
            return Err(Error::invalid("the regularisation", self.regularization, needed));
        }
        if self.rank == Some(0) {
            return Err(Error::invalid("the rank", 0, "at least 1"));
        }
        Ok(self)
    }
}
