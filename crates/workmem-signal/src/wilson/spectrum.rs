//! The matrix to be factorised, on any grid.

use std::f64::consts::PI;

use ndarray::ArrayView3;
use num_complex::Complex64;

use super::Axis;
use crate::fft::Planner;
use crate::lanes::LANES;
use crate::lattice::Lattice;
use crate::prewhitening::Prewhitening;
use crate::{Error, Result};

/// The share of a cropped axis that keeps its values.
pub(super) const UNTOUCHED_SHARE: f64 = 0.9;

/// A spectrum with an exact zero has no factor, and no filter can fill that zero. So this share of
/// the power is added at every frequency.
const FLOOR: f64 = 1e-10;

/// A square matrix at each frequency: its entries in row-major order, each from 0 Hz to Nyquist.
pub(super) type Entries = Vec<Vec<Complex64>>;

/// The upper triangle of a cross-spectral matrix, with every channel scaled to unit variance.
pub(crate) struct Spectrum {
    pub(super) channels: usize,
    pub(super) deviations: Vec<f64>,
    len: usize,
    entries: Entries,
    /// The entries' inverse transforms, once a finer grid has asked for them.
    lags: Vec<Vec<f64>>,
    /// The filter that each channel went through, if any did.
    filters: Vec<Lattice>,
}

/// The positions of the upper triangle, as row, column and row-major index.
pub(super) fn upper(channels: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..channels).flat_map(move |row| {
        (row..channels).map(move |column| (row, column, row * channels + column))
    })
}

/// The mean round a circle of `len` points, which is lag 0.
pub(super) fn lag_zero(entry: &[Complex64], len: usize) -> f64 {
    let nyquist = if len.is_multiple_of(2) { entry[len / 2].re } else { 0.0 };
    (2.0 * total(entry).re - entry[0].re - nyquist) / len as f64
}

workmem_core::dispatched! {
    fn total(values: &[Complex64]) -> Complex64 {
        let (runs, rest) = values.as_chunks::<LANES>();
        let mut sums = [Complex64::ZERO; LANES];
        for run in runs {
            sums.iter_mut().zip(run).for_each(|(sum, value)| *sum += value);
        }
        sums.iter().chain(rest).sum()
    }
}

impl Spectrum {
    /// Reads `entry(row, column, bin)` for `row <= column`, on a circle of `len` points.
    pub(crate) fn new(
        channels: usize,
        len: usize,
        entry: impl Fn(usize, usize, usize) -> Complex64,
    ) -> Self {
        let mut entries = vec![Vec::new(); channels * channels];
        for (row, column, index) in upper(channels) {
            entries[index] = (0..=len / 2).map(|bin| entry(row, column, bin)).collect();
        }
        let deviations: Vec<f64> =
            entries.iter().step_by(channels + 1).map(|power| lag_zero(power, len).sqrt()).collect();
        for (row, column, index) in upper(channels) {
            let scale = 1.0 / (deviations[row] * deviations[column]);
            entries[index].iter_mut().for_each(|value| *value *= scale);
        }
        Self { channels, deviations, len, entries, lags: Vec::new(), filters: Vec::new() }
    }

    /// For a spectrum of `channels` that went through `filters`.
    pub(crate) fn after(mut self, filters: Option<&Prewhitening>, channels: &[usize]) -> Self {
        let Some(filters) = filters else { return self };
        self.filters = channels.iter().map(|&channel| filters.of(channel).clone()).collect();
        for power in self.entries.iter_mut().step_by(self.channels + 1) {
            power.iter_mut().for_each(|value| *value += FLOOR);
        }
        self
    }

    pub(super) fn from_density(density: ArrayView3<'_, Complex64>, rate: f64) -> Result<Self> {
        let (channels, columns, bins) = density.dim();
        if channels != columns || channels < 2 || bins < 3 {
            let needed =
                "channels × channels × frequencies, with at least 2 channels and 3 frequencies";
            return Err(Error::invalid(
                "the spectrum's shape",
                format!("{:?}", density.shape()),
                needed,
            ));
        }
        for ((row, column, bin), value) in density.indexed_iter() {
            let slack = 1e-9
                * density[[row, row, bin]].norm().sqrt()
                * density[[column, column, bin]].norm().sqrt();
            let hermitian = (value - density[[column, row, bin]].conj()).norm() <= slack;
            let real_at_ends = (bin > 0 && bin < bins - 1) || value.im.abs() <= slack;
            if !(value.is_finite() && hermitian && real_at_ends) {
                let needed =
                    "finite, Hermitian, and real at both ends of an axis from 0 Hz to Nyquist";
                return Err(Error::invalid(
                    "the spectrum",
                    format!("{value} at [{row}, {column}, {bin}]"),
                    needed,
                ));
            }
        }
        Ok(Self::new(channels, 2 * (bins - 1), |row, column, bin| {
            density[[row, column, bin]] * rate / 2.0
        }))
    }

    /// Writes the upper triangle on the result's grid made `factor` times as fine, cropped to the
    /// analysis rate.
    pub(super) fn sample(
        &mut self,
        axis: &Axis,
        factor: usize,
        planner: &Planner,
        sampled: &mut Entries,
    ) {
        let len = axis.len * factor;
        sampled.resize(self.entries.len(), Vec::new());
        if len == self.len {
            sampled.clone_from(&self.entries);
        } else {
            self.interpolate(len, planner, sampled);
        }
        if axis.is_cropped() {
            let nyquist = axis.cropped_len * factor / 2;
            // On part of the axis the filters are no longer causal, so they are undone first.
            let inverse = |filter: &Lattice| {
                Vec::from_iter(
                    (0..=nyquist).map(|bin| filter.response(bin as f64 / len as f64).inv()),
                )
            };
            let inverses: Vec<_> = self.filters.iter().map(inverse).collect();
            for (row, column, index) in upper(self.channels) {
                if let Some((first, second)) = inverses.get(row).zip(inverses.get(column)) {
                    let gains = first.iter().zip(second).map(|(a, b)| a * b.conj());
                    sampled[index].iter_mut().zip(gains).for_each(|(value, gain)| *value *= gain);
                }
                crop(&mut sampled[index], nyquist);
            }
        }
    }

    /// The first `count` lags of a pair, each a matrix, row by row.
    pub(super) fn pair_lags(&mut self, count: usize, planner: &Planner) -> Vec<[f64; 4]> {
        self.find_lags(planner);
        let [first, cross, second] = [0, 1, 3].map(|index| &self.lags[index]);
        let behind = |lag: usize| cross[if lag == 0 { 0 } else { self.len - lag }];
        (0..count).map(|lag| [first[lag], cross[lag], behind(lag), second[lag]]).collect()
    }

    fn find_lags(&mut self, planner: &Planner) {
        if self.lags.is_empty() {
            let (fft, mut scratch) = (planner.fft(self.len), Vec::new());
            self.lags = vec![Vec::new(); self.entries.len()];
            for (_, _, index) in upper(self.channels) {
                let lags = &mut self.lags[index];
                lags.resize(self.len, 0.0);
                fft.inverse(&mut self.entries[index].clone(), lags, &mut scratch);
                lags.iter_mut().for_each(|lag| *lag /= self.len as f64);
            }
        }
    }

    /// Exact, because the lags of a segment padded to twice its length do not overlap.
    fn interpolate(&mut self, len: usize, planner: &Planner, sampled: &mut Entries) {
        self.find_lags(planner);
        let (fft, half, mut scratch) = (planner.fft(len), self.len / 2, Vec::new());
        let mut padded = vec![0.0; len];
        for (_, _, index) in upper(self.channels) {
            padded[..half].copy_from_slice(&self.lags[index][..half]);
            padded[half..len - half].fill(0.0);
            padded[len - half..].copy_from_slice(&self.lags[index][half..]);
            sampled[index].resize(fft.bins(), Complex64::ZERO);
            fft.forward(&mut padded, &mut sampled[index], &mut scratch);
        }
    }
}

/// Ends the axis at bin `nyquist`. A jump in phase there would give lags that never die out, so the
/// imaginary part fades to zero. That mixes the matrix with its conjugate, and so keeps it positive.
fn crop(entry: &mut Vec<Complex64>, nyquist: usize) {
    entry.truncate(nyquist + 1);
    let start = UNTOUCHED_SHARE * nyquist as f64;
    for (bin, value) in entry.iter_mut().enumerate().skip(start.ceil() as usize) {
        value.im *= (PI / 2.0 * (bin as f64 - start) / (nyquist as f64 - start)).cos();
    }
}
