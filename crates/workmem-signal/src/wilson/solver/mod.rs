//! Wilson's iteration on one grid.

mod adaptive;
mod batched;

use nalgebra::DMatrix;
use num_complex::Complex64;
use workmem_core::work;

use super::batch::Batch;
use super::direct::Direct;
use super::factor::Factor;
use super::failure::Failure;
use super::kernels;
use super::spectrum::{Entries, Spectrum, lag_zero, upper};
use super::{Axis, Convergence, Grid};
use crate::fft::{Planner, RealFft};

pub(super) const FINEST_FACTOR: usize = 4096;
const MOST_ITERATIONS_PER_GRID: usize = 100;
const FINAL_RESIDUAL: f64 = 1e-9;

/// One thread's buffers, reused from one factorisation to the next.
pub(crate) struct Solver<'a> {
    planner: &'a Planner,
    channels: usize,
    /// The Cholesky factor of the spectrum.
    root: Entries,
    covariance: DMatrix<f64>,
    factor: Entries,
    misfit: Entries,
    causal: Entries,
    /// The factor's lags, as of the last call of `wrapped_share`.
    factor_lags: Vec<Vec<f64>>,
    lags: Vec<f64>,
    scratch: Vec<Complex64>,
    direct: Direct,
    batch: Batch,
    state: Convergence,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(planner: &'a Planner) -> Self {
        Self {
            planner,
            channels: 0,
            root: Vec::new(),
            covariance: DMatrix::zeros(0, 0),
            factor: Vec::new(),
            misfit: Vec::new(),
            causal: Vec::new(),
            factor_lags: Vec::new(),
            lags: Vec::new(),
            scratch: Vec::new(),
            direct: Direct::default(),
            batch: Batch::default(),
            state: Convergence {
                iterations: 0,
                residual: 0.0,
                grid: 0,
                wrapped_share: 0.0,
                rate: 0.0,
            },
        }
    }

    pub(crate) fn factorize(
        &mut self,
        mut spectrum: Spectrum,
        axis: &Axis,
    ) -> Result<Factor<'_>, Failure> {
        self.channels = spectrum.channels;
        (self.state.iterations, self.state.rate) = (0, 2.0 * axis.nyquist());
        let fineness = match axis.grid {
            Grid::Fixed { factor } => {
                let fft = self.prepare(&mut spectrum, axis, factor)?;
                self.start_afresh();
                self.iterate(&fft, FINAL_RESIDUAL)?;
                self.state.wrapped_share = self.wrapped_share(&fft);
                factor
            }
            Grid::Adaptive { tolerance } | Grid::Iterated { tolerance } => {
                self.refine(&mut spectrum, axis, tolerance)?
            }
        };
        Ok(Factor::new(&self.factor, fineness, spectrum.deviations, self.state))
    }

    /// Moves the spectrum and the buffers to a grid.
    fn prepare(
        &mut self,
        spectrum: &mut Spectrum,
        axis: &Axis,
        fineness: usize,
    ) -> Result<RealFft, Failure> {
        let (channels, len) = (self.channels, axis.cropped_len * fineness);
        work::ensure_fits::<Complex64>(
            "the factorisation",
            &[2, channels, channels, axis.len, fineness],
        )
        .map_err(Failure::TooLarge)?;
        spectrum.sample(axis, fineness, self.planner, &mut self.root);
        self.covariance = DMatrix::from_fn(channels, channels, |row, column| {
            lag_zero(&self.root[row.min(column) * channels + row.max(column)], len)
        });
        kernels::cholesky(&mut self.root, channels).map_err(|singular| Failure::Singular {
            channels: singular.channel + 1,
            frequency: axis.frequency(singular.bin, fineness),
        })?;

        let fft = self.planner.fft(len);
        self.state.grid = len;
        self.lags.resize(len, 0.0);
        for entries in [&mut self.factor, &mut self.misfit, &mut self.causal] {
            entries.resize(channels * channels, Vec::new());
        }
        self.factor.iter_mut().for_each(|entry| entry.resize(fft.bins(), Complex64::ZERO));
        for (_, _, index) in upper(channels) {
            self.misfit[index].resize(fft.bins(), Complex64::ZERO);
            self.causal[index].resize(fft.bins(), Complex64::ZERO);
        }
        Ok(fft)
    }

    /// Starts from the covariance's symmetric root which, unlike a triangular one, treats the
    /// channels alike.
    fn start_afresh(&mut self) {
        let mut parts = self.covariance.clone().symmetric_eigen();
        parts.eigenvalues.apply(|variance| *variance = variance.sqrt());
        let start = parts.recompose();
        for (index, entry) in self.factor.iter_mut().enumerate() {
            entry.fill(start[(index / self.channels, index % self.channels)].into());
        }
    }

    fn iterate(&mut self, fft: &RealFft, residual: f64) -> Result<(), Failure> {
        self.measure_misfit();
        self.step_until(fft, residual)
    }

    fn measure_misfit(&mut self) {
        self.state.residual =
            kernels::misfit(&self.factor, &self.root, self.channels, &mut self.misfit);
    }

    /// Iterates until the residual is small enough. The misfit must already be that of the current
    /// factor.
    fn step_until(&mut self, fft: &RealFft, residual: f64) -> Result<(), Failure> {
        let projection = self.planner.causal_part(fft.len());
        for _ in 0..MOST_ITERATIONS_PER_GRID {
            if self.state.residual <= residual {
                return Ok(());
            }
            if !self.state.residual.is_finite() {
                break;
            }
            for (_, _, index) in upper(self.channels) {
                projection.apply(&self.misfit[index], &mut self.causal[index], &mut self.scratch);
            }
            kernels::update(&mut self.factor, &self.misfit, &self.causal, self.channels);
            self.state.iterations += 1;
            self.measure_misfit();
        }
        Err(Failure::NotConverged(self.state))
    }

    fn wrapped_share(&mut self, fft: &RealFft) -> f64 {
        let energy = |lags: &[f64]| ndarray::aview1(lags).dot(&ndarray::aview1(lags));
        let (mut early, mut late) = (0.0, 0.0);
        self.factor_lags.resize(self.factor.len(), Vec::new());
        for (entry, lags) in self.factor.iter().zip(&mut self.factor_lags) {
            lags.resize(fft.len(), 0.0);
            self.causal[0].copy_from_slice(entry);
            fft.inverse(&mut self.causal[0], lags, &mut self.scratch);
            let (first, second) = lags.split_at(fft.len().div_ceil(2));
            early += energy(first);
            late += energy(second);
        }
        (late / (early + late)).sqrt()
    }
}
