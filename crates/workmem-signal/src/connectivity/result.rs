use ndarray::{Array2, Array3, Array4, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use workmem_core::Band;

use super::Measure;
use crate::wilson::Convergence;
use crate::{Error, Result, Warning};

/// One measure between all channels, by frequency.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Connections {
    /// The measure, or `None` for a custom one and for conditional Granger causality.
    pub measure: Option<Measure>,
    /// Sources × targets × frequencies.
    pub values: Array3<f64>,
    /// The frequencies, in hertz.
    pub frequencies: Vec<f64>,
    /// The channels' names.
    pub channel_names: Vec<String>,
    /// The number of segments pooled.
    pub segments: usize,
    /// For a directed measure, the most iterations, largest residual and finest grid of any pair.
    pub convergence: Option<Convergence>,
    /// Mains, duplicated channels, skipped samples, and what distorts a directed measure.
    pub warnings: Vec<Warning>,
}

impl Connections {
    /// The spectrum from the channel named `source` to the one named `target`.
    ///
    /// # Errors
    /// If no channel has such a name.
    pub fn between(&self, source: &str, target: &str) -> Result<ArrayView1<'_, f64>> {
        let [source, target] = pair(&self.channel_names, source, target)?;
        Ok(self.values.slice(s![source, target, ..]))
    }

    /// The mean over the frequencies in `band`, as sources × targets.
    ///
    /// # Errors
    /// If the band holds none of the frequencies, or reaches a whole step beyond them.
    pub fn band_mean(&self, band: Band) -> Result<Array2<f64>> {
        let inside = self.bins_in(band)?;
        Ok(self.values.select(Axis(2), &inside).sum_axis(Axis(2)) / inside.len() as f64)
    }

    /// The phase slope index of `band`, as sources × targets, from a result of [`Measure::Psi`].
    ///
    /// It spans all frequencies in the band, both edges included. mne-connectivity leaves out a
    /// frequency that lies exactly on an edge, and is otherwise the same.
    ///
    /// # Errors
    /// For another measure, or a band with under two frequencies; also as [`band_mean`](Self::band_mean).
    pub fn phase_slope_index(&self, band: Band) -> Result<Array2<f64>> {
        if self.measure != Some(Measure::Psi) {
            let measure = self.measure.map_or_else(|| "another".into(), |own| own.to_string());
            return Err(Error::invalid("the measure", measure, "psi"));
        }
        match self.bins_in(band)?.split_last() {
            Some((_, steps @ [_, ..])) => Ok(self.values.select(Axis(2), steps).sum_axis(Axis(2))),
            _ => Err(Error::invalid("the band", band, "wide enough to hold two frequencies")),
        }
    }

    fn bins_in(&self, band: Band) -> Result<Vec<usize>> {
        let axis = &self.frequencies;
        let inside: Vec<usize> = (0..axis.len()).filter(|&bin| band.contains(axis[bin])).collect();
        let overhangs = match axis[..] {
            [first, second, ..] => [2.0 * first - second, axis[axis.len() - 1] + second - first]
                .into_iter()
                .any(|beyond| band.contains(beyond)),
            _ => false,
        };
        Some(inside).filter(|inside| !inside.is_empty() && !overhangs).ok_or_else(|| {
            Error::invalid(
                "the band",
                band,
                "within the result's frequencies and hold at least one of them",
            )
        })
    }
}

/// The cross-spectral matrix, by frequency.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CrossSpectra {
    /// Channels × channels × frequencies: the first channel's coefficient times the conjugate of the
    /// second's, in the chosen [`Scaling`](crate::spectral::Scaling). The phase is positive when the
    /// first leads. Chronux and SciPy conjugate the first instead.
    pub values: Array3<Complex64>,
    /// The frequencies, in hertz.
    pub frequencies: Vec<f64>,
    /// The channels' names.
    pub channel_names: Vec<String>,
    /// The number of segments pooled.
    pub segments: usize,
    /// Mains, duplicated channels and skipped samples.
    pub warnings: Vec<Warning>,
}

/// One measure between all channels, by frequency and time.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TimeResolvedConnections {
    /// The measure.
    pub measure: Measure,
    /// Sources × targets × frequencies × times.
    pub values: Array4<f64>,
    /// The frequencies, in hertz.
    pub frequencies: Vec<f64>,
    /// The times, in seconds from a trial's first sample.
    pub times: Vec<f64>,
    /// Frequencies × times: true where the wavelet or window reaches past an end of the trial.
    pub edge_mask: Array2<bool>,
    /// The channels' names.
    pub channel_names: Vec<String>,
    /// The number of trials pooled.
    pub trials: usize,
    /// For a directed measure, the most iterations and largest residual of any pair and time.
    pub convergence: Option<Convergence>,
    /// Mains, wavelets that are shortened or reach past Nyquist, duplicated channels and stop bands.
    pub warnings: Vec<Warning>,
}

impl TimeResolvedConnections {
    /// Frequencies × times, from the channel named `source` to the one named `target`.
    ///
    /// # Errors
    /// If no channel has such a name.
    pub fn between(&self, source: &str, target: &str) -> Result<ArrayView2<'_, f64>> {
        let [source, target] = pair(&self.channel_names, source, target)?;
        Ok(self.values.slice(s![source, target, .., ..]))
    }
}

fn pair(names: &[String], source: &str, target: &str) -> Result<[usize; 2]> {
    let index = |argument, name: &str| {
        names.iter().position(|known| known == name).ok_or_else(|| {
            Error::invalid(argument, format!("{name:?}"), format!("one of {}", names.join(", ")))
        })
    };
    Ok([index("the source", source)?, index("the target", target)?])
}
