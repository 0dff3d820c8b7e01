//! Wilson's iteration, and the refinement of its grid.

use nalgebra::DMatrix;
use num_complex::Complex64;
use workmem_core::work;

use super::factor::Factor;
use super::kernels;
use super::spectrum::{Entries, Spectrum, lag_zero, upper};
use super::{Axis, Convergence, Grid};
use crate::Error;
use crate::planner::{Planner, RealFft};

pub(super) const FINEST_FACTOR: usize = 4096;
const MOST_ITERATIONS_PER_GRID: usize = 100;
const FINAL_RESIDUAL: f64 = 1e-9;
/// The error of Granger per unit of wrapped share.
const ERROR_PER_SHARE: f64 = 20.0;

/// Why a factorisation failed, before the channels' names are known.
pub(crate) enum Failure {
    Singular { channels: usize, frequency: f64 },
    NotConverged(Convergence),
    TooLarge(workmem_core::Error),
}

impl Failure {
    pub(crate) fn named(self, mut channels: Vec<String>) -> Error {
        match self {
            Self::Singular { channels: involved, frequency } => {
                channels.truncate(involved);
                Error::Singular { channels, frequency }
            }
            Self::NotConverged(Convergence { iterations, residual, grid, .. }) => {
                Error::NotConverged { channels, iterations, residual, grid }
            }
            Self::TooLarge(error) => error.into(),
        }
    }
}

/// One thread's buffers, reused from one factorisation to the next.
pub(crate) struct Solver<'a> {
    planner: &'a Planner,
    channels: usize,
    /// The Cholesky factor of the spectrum.
    root: Entries,
    factor: Entries,
    misfit: Entries,
    causal: Entries,
    /// The factor's lags, as of the last call of `wrapped_share`.
    factor_lags: Vec<Vec<f64>>,
    lags: Vec<f64>,
    scratch: Vec<Complex64>,
    state: Convergence,
}

impl<'a> Solver<'a> {
    pub(crate) fn new(planner: &'a Planner) -> Self {
        Self {
            planner,
            channels: 0,
            root: Vec::new(),
            factor: Vec::new(),
            misfit: Vec::new(),
            causal: Vec::new(),
            factor_lags: Vec::new(),
            lags: Vec::new(),
            scratch: Vec::new(),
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
        let (fft, fineness) = match axis.grid {
            Grid::Fixed { factor } => (self.prepare(&mut spectrum, axis, factor, false)?, factor),
            Grid::Adaptive { tolerance } => self.refine(&mut spectrum, axis, tolerance)?,
        };
        self.iterate(&fft, FINAL_RESIDUAL)?;
        if matches!(axis.grid, Grid::Fixed { .. }) {
            self.state.wrapped_share = self.wrapped_share(&fft);
        }
        Ok(Factor::new(&self.factor, fineness, spectrum.deviations, self.state))
    }

    /// Doubles the grid until it is fine enough, and returns it with its fineness.
    fn refine(
        &mut self,
        spectrum: &mut Spectrum,
        axis: &Axis,
        tolerance: f64,
    ) -> Result<(RealFft, usize), Failure> {
        let (mut fineness, mut previous) = (2, Vec::new());
        loop {
            let fft = self.prepare(spectrum, axis, fineness, fineness > 2)?;
            self.iterate(&fft, (tolerance * 1e-3).max(FINAL_RESIDUAL))?;
            self.state.wrapped_share = self.wrapped_share(&fft);
            let inflows =
                Factor::new(&self.factor, fineness, spectrum.deviations.clone(), self.state)
                    .inflows();
            let settled = |(now, before): (&f64, &f64)| (now - before).abs() <= tolerance;
            // The share alone misses errors where the power is low or Granger has a spike. The
            // change alone could be small by chance.
            if !previous.is_empty()
                && inflows.iter().zip(&previous).all(settled)
                && ERROR_PER_SHARE * self.state.wrapped_share <= tolerance
            {
                return Ok((fft, fineness));
            }
            previous = inflows;
            if fineness == FINEST_FACTOR {
                return Err(Failure::NotConverged(Convergence {
                    residual: self.state.wrapped_share,
                    ..self.state
                }));
            }
            fineness *= 2;
        }
    }

    /// Moves to a grid, and sets the factor to start from.
    fn prepare(
        &mut self,
        spectrum: &mut Spectrum,
        axis: &Axis,
        fineness: usize,
        resume: bool,
    ) -> Result<RealFft, Failure> {
        let (channels, len) = (self.channels, axis.cropped_len * fineness);
        work::ensure_fits::<Complex64>(
            "the factorisation",
            &[2, channels, channels, axis.len, fineness],
        )
        .map_err(Failure::TooLarge)?;
        spectrum.sample(axis, fineness, self.planner, &mut self.root);
        let covariance = DMatrix::from_fn(channels, channels, |row, column| {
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
            entries.iter_mut().for_each(|entry| entry.resize(fft.bins(), Complex64::ZERO));
        }
        if !(resume && channels == 2 && self.resume(&fft)) {
            // Unlike a triangular root, the symmetric one treats the channels alike.
            let mut parts = covariance.symmetric_eigen();
            parts.eigenvalues.apply(|variance| *variance = variance.sqrt());
            let start = parts.recompose();
            for (index, entry) in self.factor.iter_mut().enumerate() {
                entry.fill(start[(index / channels, index % channels)].into());
            }
        }
        Ok(fft)
    }

    /// Starts from the coarser grid's factor, which saves most iterations, if that is safe. Damping
    /// the lags moves its zeros away from the unit circle: any that this grid cannot resolve would
    /// leave an error that no iteration removes.
    fn resume(&mut self, fft: &RealFft) -> bool {
        [24.0, 100.0].into_iter().any(|damping: f64| {
            let decay = (-damping / fft.len() as f64).exp();
            for (entry, coarse) in self.factor.iter_mut().zip(&self.factor_lags) {
                let kept = coarse.len() / 2;
                let mut weight = 1.0 / coarse.len() as f64;
                for (lag, coarse) in self.lags.iter_mut().zip(&coarse[..kept]) {
                    *lag = coarse * weight;
                    weight *= decay;
                }
                self.lags[kept..].fill(0.0);
                fft.forward(&mut self.lags, entry, &mut self.scratch);
            }
            !kernels::winds(&self.factor)
        })
    }

    fn iterate(&mut self, fft: &RealFft, residual: f64) -> Result<(), Failure> {
        for _ in 0..MOST_ITERATIONS_PER_GRID {
            self.state.residual =
                kernels::misfit(&self.factor, &self.root, self.channels, &mut self.misfit);
            if self.state.residual <= residual {
                return Ok(());
            }
            if !self.state.residual.is_finite() {
                break;
            }
            for (_, _, index) in upper(self.channels) {
                let causal = &mut self.causal[index];
                causal.copy_from_slice(&self.misfit[index]);
                fft.inverse(causal, &mut self.lags, &mut self.scratch);
                keep_causal_half(&mut self.lags);
                fft.forward(&mut self.lags, causal, &mut self.scratch);
            }
            kernels::update(&mut self.factor, &self.misfit, &self.causal, self.channels);
            self.state.iterations += 1;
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

/// Keeps positive lags and half of the two lags that are their own mirror image. Also undoes the
/// scale of the inverse transform.
fn keep_causal_half(lags: &mut [f64]) {
    let len = lags.len();
    let (kept, dropped) = lags.split_at_mut(len / 2 + 1);
    let scale = 1.0 / len as f64;
    kept.iter_mut().for_each(|lag| *lag *= scale);
    dropped.fill(0.0);
    kept[0] /= 2.0;
    if len.is_multiple_of(2) {
        kept[len / 2] /= 2.0;
    }
}
