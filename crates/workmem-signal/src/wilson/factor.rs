//! From a minimum-phase factor to the transfer function and the directed measures.

use std::ops::Range;

use nalgebra::DMatrix;
use ndarray::{Array2, Array3, Axis as ArrayAxis};
use num_complex::Complex64;

use super::failure::Failure;
use super::kernels::matrix_at;
use super::spectrum::{Entries, lag_zero};
use super::{Axis, Convergence};
use crate::measure::Measure;
use crate::prewhitening::Prewhitening;
use crate::{Error, Result, Warning};

/// The factor of a spectrum whose channels were divided by `deviations`.
pub(crate) struct Factor<'a> {
    entries: &'a Entries,
    /// The factor's bins per bin of the result.
    fineness: usize,
    deviations: Vec<f64>,
    lag_zero: DMatrix<f64>,
    convergence: Convergence,
}

impl<'a> Factor<'a> {
    pub(super) fn new(
        entries: &'a Entries,
        fineness: usize,
        deviations: Vec<f64>,
        convergence: Convergence,
    ) -> Self {
        let means = entries.iter().map(|entry| lag_zero(entry, convergence.grid));
        let lag_zero = DMatrix::from_row_iterator(deviations.len(), deviations.len(), means);
        Self { entries, fineness, deviations, lag_zero, convergence }
    }

    pub(crate) fn convergence(&self) -> Convergence {
        self.convergence
    }

    /// The exponential of Granger causality into each channel from all others, on the result's grid
    /// up to Nyquist.
    pub(super) fn inflows(&self) -> Vec<f64> {
        let mut inflows = Vec::new();
        for (row, innovation) in
            self.entries.chunks(self.deviations.len()).zip(self.lag_zero.row_iter())
        {
            let variance = innovation.norm_squared();
            inflows.extend((0..row[0].len()).step_by(self.fineness).map(|bin| {
                let power: f64 = row.iter().map(|entry| entry[bin].norm_sqr()).sum();
                let own: Complex64 =
                    row.iter().zip(&innovation).map(|(entry, weight)| entry[bin] * weight).sum();
                power * variance / own.norm_sqr()
            }));
        }
        inflows
    }

    /// For two channels: measures × directions (first to second, then back) × bins. Time-reversed
    /// Granger gets its first term.
    pub(super) fn pair_measures(&self, measures: &[Measure], bins: Range<usize>) -> Array3<f64> {
        let innovation = |channel| [self.lag_zero[(channel, 0)], self.lag_zero[(channel, 1)]];
        let mut values = Vec::with_capacity(2 * measures.len() * bins.len());
        for (measure, source) in measures.iter().flat_map(|measure| [(measure, 0), (measure, 1)]) {
            let target = 1 - source;
            let (left, right) = (&self.entries[2 * target], &self.entries[2 * target + 1]);
            let (own, other) = (innovation(target), innovation(source));
            let gain = self.deviations[source] / self.deviations[target];
            values.extend(bins.clone().map(|bin| {
                let row = [left[bin * self.fineness], right[bin * self.fineness]];
                let along = |[x, y]: [f64; 2]| (row[0] * x + row[1] * y).norm_sqr();
                let across = |[x, y]: [f64; 2]| along([-y, x]);
                // Both are proportional to the squared transfer from the source to the target.
                let received = across(own);
                if matches!(measure, Measure::Granger | Measure::TimeReversedGranger) {
                    (received / along(own)).ln_1p()
                } else {
                    (received / (received + across(other) * gain * gain)).sqrt()
                }
            }));
        }
        Array3::from_shape_vec((measures.len(), 2, bins.len()), values).expect("whole rows")
    }

    /// From the channel that `reduced` lacks to each of the `kept` ones, as targets × bins.
    ///
    /// A target's innovation in the reduced model is a filtered mix of the full model's. Whatever
    /// part of it is not the target's own comes from the channel left out.
    pub(crate) fn conditional_granger(
        &self,
        reduced: &Factor<'_>,
        kept: &[usize],
        axis: &Axis,
    ) -> Result<Array2<f64>, Failure> {
        let mut values = Array2::zeros((kept.len(), axis.bins.len()));
        let innovations = reduced.lag_zero.map(Complex64::from);
        for (index, bin) in axis.bins.clone().enumerate() {
            let singular =
                Failure::Singular { channels: kept.len(), frequency: axis.frequency(bin, 1) };
            let mixes = &innovations
                * reduced.at(bin).lu().solve(&self.at(bin).select_rows(kept)).ok_or(singular)?;
            for (row, (mix, &target)) in mixes.row_iter().zip(kept).enumerate() {
                let own = self.lag_zero.row(target).normalize().map(Complex64::from);
                let along = mix.dot(&own);
                values[[row, index]] =
                    ((mix - own * along).norm_squared() / along.norm_sqr()).ln_1p();
            }
        }
        Ok(values)
    }

    /// The factor at one bin of the result's grid.
    fn at(&self, bin: usize) -> DMatrix<Complex64> {
        matrix_at(self.entries, self.deviations.len(), bin * self.fineness)
    }

    pub(crate) fn factorization(
        &self,
        axis: &Axis,
        filters: Option<&Prewhitening>,
        channel_names: Vec<String>,
    ) -> Result<Factorization> {
        let (channels, scales) = (self.deviations.len(), &self.deviations);
        let frequencies: Vec<f64> = axis.bins.clone().map(|bin| axis.frequency(bin, 1)).collect();
        let mut transfer = Array3::zeros((channels, channels, frequencies.len()));
        let mut inverse = transfer.clone();
        let singular = |frequency| Error::Singular { channels: channel_names.clone(), frequency };
        let unmix =
            self.lag_zero.clone().try_inverse().ok_or_else(|| singular(0.0))?.map(Complex64::from);
        for (index, bin) in axis.bins.clone().enumerate() {
            let forward = self.at(bin) * &unmix;
            let backward =
                forward.clone().lu().try_inverse().ok_or_else(|| singular(frequencies[index]))?;
            // A cropped spectrum had its filters undone before it was factorised.
            let response = |channel| match filters.filter(|_| !axis.is_cropped()) {
                Some(filters) => filters.of(channel).response(bin as f64 / axis.len as f64),
                None => Complex64::ONE,
            };
            let responses = Vec::from_iter((0..channels).map(response));
            for (target, source) in ndarray::indices((channels, channels)) {
                let gain = scales[target] / scales[source];
                transfer[[source, target, index]] =
                    forward[(target, source)] * gain / responses[target];
                inverse[[source, target, index]] =
                    backward[(target, source)] * gain * responses[source];
            }
        }
        // Cropping the axis keeps only this share of the variance.
        let kept = self.convergence.rate / axis.rate;
        let covariance = &self.lag_zero * self.lag_zero.transpose() * kept;
        Ok(Factorization {
            transfer,
            inverse_transfer: inverse,
            noise_covariance: Array2::from_shape_fn((channels, channels), |(i, j)| {
                covariance[(i, j)] * scales[i] * scales[j]
            }),
            frequencies,
            channel_names,
            convergence: self.convergence,
            warnings: Vec::new(),
        })
    }
}

/// A model of all channels as filtered white noise, from which the directed measures follow.
///
/// ```
/// use workmem_signal::connectivity::Connectivity;
/// use workmem_signal::ndarray::{Array3, s};
/// use workmem_signal::spectral::{Spectral, Taper};
/// use workmem_signal::{Epochs, Progress, Seed};
///
/// // A chain: channel 0 drives 1, and 1 drives 2.
/// let mut random = Seed::new(0).stream(0);
/// let mut data = Array3::from_shape_simple_fn((400, 3, 64), || random.normal());
/// for source in 0..2 {
///     let (from, mut to) = data.multi_slice_mut((s![.., source, ..-1], s![.., source + 1, 1..]));
///     to += &from;
/// }
/// let connectivity = Connectivity::new(Spectral::new(Taper::Hann));
/// let model = connectivity.factorize(&Epochs::new(data, 64.0)?, &Progress::none())?;
/// assert!(model.dtf()[[0, 2, 10]] > 0.5); // Channel 0 reaches channel 2,
/// assert!(model.pdc()[[0, 2, 10]] < 0.1); // but not directly.
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// Each channel has an innovation, which is the part of a sample that the past of all channels does
/// not predict. Σ is the covariance of the innovations, and the transfer function `Hᵢⱼ(f)` carries
/// the innovation of source j to target i. H is causal and has a causal inverse, A.
///
/// The formulas follow that usual order, but every array here is read as
/// `[source, target, frequency]`. PDC and DTF are not squared, as in FieldTrip and unlike
/// spectral_connectivity, and both depend on the channels' relative gains.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Factorization {
    /// From the source's innovation to the target: the transpose of the usual `H`.
    pub transfer: Array3<Complex64>,
    /// The inverse of `transfer` at each frequency.
    pub inverse_transfer: Array3<Complex64>,
    /// The covariance of the innovations, per sample, in the data's unit squared.
    pub noise_covariance: Array2<f64>,
    /// The frequencies, in hertz.
    pub frequencies: Vec<f64>,
    /// The channels' names.
    pub channel_names: Vec<String>,
    /// How the iteration ended.
    pub convergence: Convergence,
    /// Warnings about mains hum, too few estimates, stop bands and skipped samples.
    pub warnings: Vec<Warning>,
}

impl Factorization {
    /// Partial directed coherence: direct influence, as a share of the source's outflow.
    ///
    /// From source j to target i it is `|Aᵢⱼ| / √(Σₖ |Aₖⱼ|²)`, where A is the inverse of H (Baccalá
    /// and Sameshima 2001). It runs from 0 to 1.
    pub fn pdc(&self) -> Array3<f64> {
        shares(&self.inverse_transfer, ArrayAxis(1))
    }

    /// The PDC after scaling each channel to innovations of unit variance, so that gains do not
    /// affect it (Baccalá et al. 2007).
    ///
    /// Each `Aᵢⱼ` of the [PDC](Self::pdc) is replaced by `Aᵢⱼ / σᵢ`, where σᵢ is the standard
    /// deviation of channel i's innovation.
    #[doc(alias = "gpdc")]
    pub fn generalized_pdc(&self) -> Array3<f64> {
        let deviations = self.noise_covariance.diag().sqrt().insert_axis(ArrayAxis(1));
        shares(&(&self.inverse_transfer / &deviations), ArrayAxis(1))
    }

    /// The directed transfer function: influence by any path, as a share of the target's inflow.
    ///
    /// From source j to target i it is `|Hᵢⱼ| / √(Σₖ |Hᵢₖ|²)` (Kamiński and Blinowska 1991). It
    /// runs from 0 to 1.
    pub fn dtf(&self) -> Array3<f64> {
        shares(&self.transfer, ArrayAxis(0))
    }

    /// Granger causality between two channels, in nats.
    ///
    /// From source j to target i it is (Geweke 1982)
    ///
    /// ```text
    /// ln( Sᵢᵢ / (Sᵢᵢ − (Σⱼⱼ − Σᵢⱼ² / Σᵢᵢ) |Hᵢⱼ|²) )      with S = H Σ H*
    /// ```
    ///
    /// This compares the target's power with the part of it that the source does not explain. The
    /// diagonal is 0.
    ///
    /// # Errors
    /// With more channels. FieldTrip applies the same formula then, but what it gives is neither
    /// pairwise nor conditional.
    pub fn granger(&self) -> Result<Array3<f64>> {
        let channels = self.channel_names.len();
        if channels != 2 {
            return Err(Error::invalid(
                "the number of channels",
                channels,
                "2; use `Measure::Granger` or `Connectivity::conditional_granger` for more",
            ));
        }
        let noise = &self.noise_covariance;
        Ok(Array3::from_shape_fn(self.transfer.dim(), |(source, target, bin)| {
            if source == target {
                return 0.0;
            }
            let (received, own) =
                (self.transfer[[source, target, bin]], self.transfer[[target, target, bin]]);
            let slope = noise[[source, target]] / noise[[target, target]];
            let causal =
                (noise[[source, source]] - slope * noise[[source, target]]) * received.norm_sqr();
            (causal / (noise[[target, target]] * (own + received * slope).norm_sqr())).ln_1p()
        }))
    }
}

/// Magnitudes, scaled so that their squares sum to 1 along `axis`.
fn shares(values: &Array3<Complex64>, axis: ArrayAxis) -> Array3<f64> {
    let squares = values.mapv(|value| value.norm_sqr());
    (&squares / &squares.sum_axis(axis).insert_axis(axis)).sqrt()
}
