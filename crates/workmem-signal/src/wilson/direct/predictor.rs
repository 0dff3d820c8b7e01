//! The autoregressive model that has given autocovariances, by Schur's recursion and FFTs.
//!
//! The recursion keeps the errors of a forward and a backward prediction, and how they correlate with
//! the process at each lag. One step lengthens both predictors by a lag:
//!
//! ```text
//! forward  ← forward − K backward
//! backward ← (backward − K′ forward), delayed by one lag
//! ```
//!
//! Taking `n` steps one by one costs `n²`. But a run of steps is a filter, and its first half depends
//! only on the first half of the lags. So we find that half's filter, apply it to the remaining lags by
//! FFT, find the second half's filter from those, and multiply the two.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch};

use super::stack::{Square, Stack, stacked};
use crate::fft::{UnorderedFft, Wrap};
use crate::lanes::{ComplexLanes, LANES, Lanes, RealLanes};

const ZERO: Square = [0.0; 4];
const IDENTITY: Square = [1.0, 0.0, 0.0, 1.0];
/// Up to so many steps are faster one by one.
const MOST_SINGLE_STEPS: usize = 32;
/// The working space, for a number of lags that is rounded up to a power of two.
pub(super) const ROOM_PER_LAG: usize = 6;

/// `A` and `V` of the model `Σ Aₖ x(t − k) = e(t)`, where `A₀ = I` and `e` has the covariance `V`.
///
/// Gives `None` unless the `covariances` are those of some process. If they are, the model is stable.
pub(super) fn fit(
    covariances: &[Square],
    fft: &UnorderedFft,
    room: &mut [ComplexLanes],
) -> Option<(Vec<Square>, Square)> {
    let lag = |lags: &[Square]| RealLanes(stacked(lags[1], lags[0]));
    let mut series = Vec::from_iter(covariances.windows(2).map(lag));
    let points = covariances.len().next_power_of_two();
    let (filter, room) = room.split_at_mut(2 * points);
    let mut recursion = Recursion { fft, variances: stacked(covariances[0], covariances[0]) };
    recursion.steps(&mut series, filter, room)?;
    // Both predictors start as the identity, and the backward one a lag later.
    let (of_forward, of_backward) = filter.split_at(points);
    let delayed = std::iter::once([0.0; LANES]).chain(of_backward.iter().map(|point| point.re));
    let sum = |(point, delayed): (&ComplexLanes, Lanes)| from_fn(|at| point.re[at] + delayed[at]);
    let model = of_forward[..covariances.len()].iter().zip(delayed).map(sum).collect();
    Some((model, from_fn(|at| recursion.variances[at])))
}

/// A series holds at each lag a forward matrix, stacked on a backward one.
///
/// A filter is two series, end to end: what it makes of an impulse in the forward part, and of one in
/// the backward part. For the FFT they are [packed](Wrap::I) into complex points.
struct Recursion<'a> {
    fft: &'a UnorderedFft,
    /// Those of the forward and the backward error.
    variances: Lanes,
}

impl Recursion<'_> {
    /// Takes one step for each lag of `series`, which it uses up, and writes the `filter` of those
    /// steps. That has at least two points for each step.
    fn steps(
        &mut self,
        series: &mut [RealLanes],
        filter: &mut [ComplexLanes],
        room: &mut [ComplexLanes],
    ) -> Option<()> {
        if series.len() <= MOST_SINGLE_STEPS {
            return dispatch!(Level::new(), simd => self.single_steps(simd, series, filter));
        }
        let half = series.len().next_power_of_two() / 2;
        let (first, room) = room.split_at_mut(2 * half);
        let (second, room) = room.split_at_mut(2 * half);

        let remaining = &mut second[..half];
        pack(series, remaining);
        self.steps(&mut series[..half], first, room)?;
        for points in first.chunks_mut(half).chain([&mut *remaining]) {
            self.fft.forward(points, Wrap::I);
        }
        multiply(first, remaining);
        self.fft.inverse(remaining, Wrap::I);
        // What wraps round spoils only the first half, which is done with.
        series[half..].iter_mut().zip(remaining).for_each(|(lag, point)| lag.0 = point.im);

        self.steps(&mut series[half..], second, room)?;
        second.chunks_mut(half).for_each(|points| self.fft.forward(points, Wrap::I));
        let responses = filter.chunks_mut(filter.len() / 2);
        for (points, response) in first.chunks_mut(half).zip(responses) {
            multiply(second, points);
            self.fft.inverse(points, Wrap::I);
            repack(points, response);
        }
        Some(())
    }

    #[inline(always)]
    fn single_steps<S: Simd>(
        &mut self,
        simd: S,
        series: &mut [RealLanes],
        filter: &mut [ComplexLanes],
    ) -> Option<()> {
        let [mut of_forward, mut of_backward] = [[RealLanes::default(); MOST_SINGLE_STEPS + 1]; 2];
        of_forward[0].0 = stacked(IDENTITY, ZERO);
        of_backward[0].0 = stacked(ZERO, IDENTITY);
        let mut variances = Stack::new(simd, self.variances);
        for step in 0..series.len() {
            let [cross, _] = Stack::new(simd, series[step].0).repeated();
            let crosses = cross.over(cross.transposed());
            let gains = crosses * variances.swapped().inverse();
            variances = variances - gains * crosses.swapped();
            if !variances.is_positive_definite() {
                return None;
            }
            let reach = step + 2;
            for lags in [&mut series[step..], &mut of_forward[..reach], &mut of_backward[..reach]] {
                let mut earlier = Stack::new(simd, [0.0; LANES]);
                for lag in lags {
                    let old = Stack::new(simd, lag.0);
                    let new = old - gains * old.swapped();
                    (lag.0, earlier) = (new.over(earlier).lanes(), new);
                }
            }
        }
        self.variances = variances.lanes();
        let (first, second) = filter.split_at_mut(filter.len() / 2);
        pack(&of_forward[..=series.len()], first);
        pack(&of_backward[..=series.len()], second);
        Some(())
    }
}

/// Multiplies the spectrum of a series by that of a filter, and scales it for the inverse FFT.
fn multiply(filter: &[ComplexLanes], points: &mut [ComplexLanes]) {
    let (of_forward, of_backward) = filter.split_at(points.len());
    let scale = 1.0 / points.len() as f64;
    dispatch!(Level::new(), simd => {
        for (point, responses) in points.iter_mut().zip(of_forward.iter().zip(of_backward)) {
            let input = (point.vector(simd) * scale).lanes();
            let (re, im) = (Stack::new(simd, input.re).repeated(), Stack::new(simd, input.im).repeated());
            let [mut sum_re, mut sum_im] = [Stack::new(simd, [0.0; LANES]); 2];
            for (part, response) in [responses.0, responses.1].into_iter().enumerate() {
                let (gain_re, gain_im) = (Stack::new(simd, response.re), Stack::new(simd, response.im));
                sum_re = sum_re + (gain_re * re[part] - gain_im * im[part]);
                sum_im = sum_im + (gain_re * im[part] + gain_im * re[part]);
            }
            *point = ComplexLanes { re: sum_re.lanes(), im: sum_im.lanes() };
        }
    });
}

workmem_core::dispatched! {
    /// There may be up to twice as many `lags` as `points`.
    fn pack(lags: &[RealLanes], points: &mut [ComplexLanes]) {
        let (early, late) = lags.split_at(lags.len().min(points.len()));
        points.fill(ComplexLanes::default());
        points.iter_mut().zip(early).for_each(|(point, lag)| point.re = lag.0);
        points.iter_mut().zip(late).for_each(|(point, lag)| point.im = lag.0);
    }

    /// Moves a response to at least twice as many points.
    fn repack(from: &[ComplexLanes], to: &mut [ComplexLanes]) {
        let (early, later) = to.split_at_mut(from.len());
        let (late, beyond) = later.split_at_mut(from.len());
        for (point, (early, late)) in from.iter().zip(early.iter_mut().zip(late)) {
            *early = ComplexLanes { re: point.re, im: [0.0; LANES] };
            *late = ComplexLanes { re: point.im, im: [0.0; LANES] };
        }
        beyond.fill(ComplexLanes::default());
        // The backward part is delayed, so all that it has at lag 0 is its last lag, wrapped and negated.
        let last = beyond.first_mut().map_or(&mut early[0].im, |point| &mut point.re);
        *last = stacked(ZERO, from_fn(|at| -from[0].re[4 + at]));
        early[0].re[4..].fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, Matrix2};

    use super::*;

    /// Those of a random moving average.
    fn covariances(lags: usize) -> Vec<Matrix2<f64>> {
        let mut random = workmem_core::Seed::new(lags as u64).stream(0);
        let weights = Vec::from_iter((0..400).map(|_| Matrix2::from_fn(|_, _| random.normal())));
        let at = |lag| weights[lag..].iter().zip(&weights).map(|(a, b)| a * b.transpose()).sum();
        (0..lags).map(at).collect()
    }

    fn room() -> Vec<ComplexLanes> {
        vec![ComplexLanes { re: [f64::NAN; LANES], im: [f64::NAN; LANES] }; 256 * ROOM_PER_LAG]
    }

    fn square(matrix: &Matrix2<f64>) -> Square {
        [matrix.m11, matrix.m12, matrix.m21, matrix.m22]
    }

    #[test]
    fn it_solves_the_yule_walker_equations() {
        for lags in [2, 7, 33, 34, 65, 66, 100, 128, 129] {
            let given = covariances(lags);
            let squares = Vec::from_iter(given.iter().map(square));
            let (model, variance) =
                fit(&squares, &UnorderedFft::up_to(128), &mut room()).expect("a process");
            let toeplitz = DMatrix::from_fn(2 * lags, 2 * lags, |row, column| {
                let (row, column) = (row.min(column), row.max(column));
                given[column / 2 - row / 2][(row % 2, column % 2)]
            });
            let rows = DMatrix::from_fn(2, 2 * lags, |row, at| model[at / 2][2 * row + at % 2]);
            let mut expected = DMatrix::zeros(2, 2 * lags);
            expected.columns_mut(0, 2).copy_from(&Matrix2::from_row_slice(&variance));
            assert!((Matrix2::from_row_slice(&model[0]) - Matrix2::identity()).norm() < 1e-13);
            assert!((rows * toeplitz - expected).norm() < 1e-10, "{lags}");
        }
    }

    #[test]
    fn covariances_of_no_process_have_no_model() {
        let mut squares = Vec::from_iter(covariances(100).iter().map(square));
        squares[70][0] = 1.01 * squares[0][0];
        assert!(fit(&squares, &UnorderedFft::up_to(128), &mut room()).is_none());
    }
}
