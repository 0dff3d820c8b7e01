//! Wilson's iteration, and the refinement of its grid.

use nalgebra::DMatrix;
use num_complex::Complex64;
use workmem_core::work;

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
/// The error of Granger per unit of wrapped share.
const ERROR_PER_SHARE: f64 = 20.0;
/// Below this tolerance, trimming a steep spectrum's factor shows rounding, not the grid's error.
const TIGHTEST_TRIMMED: f64 = 1e-3;
/// The largest residual at which a direct solution is taken, and the error of Granger per unit of it.
const DIRECT_RESIDUAL: f64 = 1e-4;
const ERROR_PER_RESIDUAL: f64 = 100.0;
/// A grid gets another round if less than this share of the factor wraps round, and for as long as
/// each round shrinks that share by `LEAST_GAIN`.
const REPEATABLE_SHARE: f64 = 0.01;
const LEAST_GAIN: f64 = 5.0;
/// The decays tried on a coarser grid's lags, as exponents per turn of the finer circle.
const DAMPINGS: [f64; 4] = [0.0, 6.0, 24.0, 100.0];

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
            Grid::Adaptive { tolerance } => self.refine(&mut spectrum, axis, tolerance)?,
        };
        Ok(Factor::new(&self.factor, fineness, spectrum.deviations, self.state))
    }

    /// Solves in rounds, on the same grid or one twice as fine, and returns the last fineness.
    fn refine(
        &mut self,
        spectrum: &mut Spectrum,
        axis: &Axis,
        tolerance: f64,
    ) -> Result<usize, Failure> {
        let true_lags =
            axis.true_lags.filter(|_| self.channels == 2 && tolerance >= TIGHTEST_TRIMMED);
        // Trimming cuts the factor to the lags that the true one has. That removes most of the
        // error of a coarse grid, and also of stopping early, so a rough solution will do.
        let rough = tolerance * if true_lags.is_some() { 2.0 } else { 1e-3 };
        let (mut fineness, mut earlier, mut share_to_beat) = (2, Vec::new(), REPEATABLE_SHARE);
        let mut fft = self.prepare(spectrum, axis, fineness)?;
        if true_lags.is_some_and(|lags| self.solve_directly(spectrum, lags, &fft, tolerance)) {
            return Ok(fineness);
        }
        self.start_afresh();
        loop {
            self.iterate(&fft, rough.max(FINAL_RESIDUAL))?;
            // Only a round that may be the last is worth the final iterations.
            let settled =
                !earlier.is_empty() && agree(&self.inflows(fineness), &earlier, tolerance);
            if settled {
                self.step_until(&fft, FINAL_RESIDUAL)?;
            }
            let share = self.wrapped_share(&fft);
            self.state.wrapped_share = share;
            earlier = match true_lags {
                Some(lags) => self.trimmed_inflows(axis, lags),
                None => self.inflows(fineness),
            };
            // The share misses errors where the power is low or Granger has a spike, and two rounds
            // can agree by chance. Trimming shows the error itself, bin by bin.
            if settled
                && ERROR_PER_SHARE * share <= tolerance
                && agree(&self.inflows(fineness), &earlier, tolerance / 50.0)
            {
                return Ok(fineness);
            }
            // The error is in proportion to that of the start, so this grid may do for another round.
            if true_lags.is_some() && share < share_to_beat && self.resume(&fft, true_lags, 0.0) {
                share_to_beat = share / LEAST_GAIN;
                continue;
            }
            if fineness == FINEST_FACTOR {
                return Err(Failure::NotConverged(Convergence { residual: share, ..self.state }));
            }
            (fineness, share_to_beat) = (2 * fineness, REPEATABLE_SHARE);
            fft = self.prepare(spectrum, axis, fineness)?;
            // If the lags cannot be trimmed, they carry the coarser grid's error into the next
            // round. Only the stronger dampings remove it.
            let dampings = if true_lags.is_some() { &DAMPINGS[..] } else { &DAMPINGS[2..] };
            if self.channels != 2
                || !dampings.iter().any(|&damping| self.resume(&fft, true_lags, damping))
            {
                self.start_afresh();
            }
        }
    }

    /// Returns whether that gave a pair's factor. One or two iterations then remove its small
    /// residual, so the result meets the same conditions as any other.
    fn solve_directly(&mut self, spectrum: &mut Spectrum, lags: usize, fft: &RealFft, tolerance: f64) -> bool {
        let lags = spectrum.pair_lags(lags, self.planner);
        let Some(factor) = self.direct.factor(&lags, self.planner) else { return false };
        for (index, entry) in self.factor.iter_mut().enumerate() {
            self.lags.iter_mut().zip(&factor).for_each(|(value, lag)| *value = lag[index]);
            self.lags[factor.len()..].fill(0.0);
            fft.forward(&mut self.lags, entry, &mut self.scratch);
        }
        self.measure_misfit();
        let is_solved = self.state.residual <= DIRECT_RESIDUAL.min(tolerance / ERROR_PER_RESIDUAL)
            && self.step_until(fft, FINAL_RESIDUAL).is_ok();
        if is_solved {
            self.state.wrapped_share = self.wrapped_share(fft);
        }
        is_solved
    }

    fn inflows(&self, fineness: usize) -> Vec<f64> {
        Factor::new(&self.factor, fineness, vec![1.0; self.channels], self.state).inflows()
    }

    /// The inflows without the lags that the true factor lacks. The grid's error is spread over all
    /// lags, so most of it goes with them.
    fn trimmed_inflows(&mut self, axis: &Axis, kept: usize) -> Vec<f64> {
        let fft = self.planner.fft(axis.len);
        let mut trimmed = vec![vec![Complex64::ZERO; fft.bins()]; self.factor.len()];
        let padded = &mut self.lags[..fft.len()];
        for (entry, lags) in trimmed.iter_mut().zip(&self.factor_lags) {
            padded[..kept].copy_from_slice(&lags[..kept]);
            padded[kept..].fill(0.0);
            fft.forward(padded, entry, &mut self.scratch);
        }
        let state = Convergence { grid: fft.len(), ..self.state };
        Factor::new(&trimmed, 1, vec![1.0; self.channels], state).inflows()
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

    /// Restarts a pair from the early lags of the last round's factor, and returns whether that is
    /// a safe start. It is if the zeros of that factor are clear of the unit circle. A zero on the
    /// wrong side, or too close for this grid to tell, would leave an error that no iteration
    /// removes. Damping the lags moves the zeros away from the circle.
    fn resume(&mut self, fft: &RealFft, true_lags: Option<usize>, damping: f64) -> bool {
        let decay = (-damping / fft.len() as f64).exp();
        for (entry, earlier) in self.factor.iter_mut().zip(&self.factor_lags) {
            let kept = true_lags.unwrap_or(earlier.len() / 2);
            let mut weight = 1.0 / earlier.len() as f64;
            for (lag, earlier) in self.lags.iter_mut().zip(&earlier[..kept]) {
                *lag = earlier * weight;
                weight *= decay;
            }
            self.lags[kept..].fill(0.0);
            fft.forward(&mut self.lags, entry, &mut self.scratch);
        }
        kernels::is_minimum_phase(&self.factor, &mut self.causal[0])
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

/// Whether two sets of inflows give Granger values within `tolerance` of each other.
fn agree(first: &[f64], second: &[f64], tolerance: f64) -> bool {
    let ratio = tolerance.exp();
    first.iter().zip(second).all(|(a, b)| *a <= b * ratio && *b <= a * ratio)
}
