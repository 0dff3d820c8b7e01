//! Matrices in the layouts that the kernels read fastest.

use std::array::from_fn;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
use ndarray::{Array2, ArrayView2};

/// Columns in a strip.
pub(super) const WIDTH: usize = 16;
/// Rows in a tile.
pub(super) const HEIGHT: usize = 4;

/// One row of a strip.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Line(pub(super) [f64; WIDTH]);

impl Line {
    /// The first `WIDTH` values, or all of them and then zeros.
    #[inline(always)]
    pub(super) fn padded(values: &[f64]) -> Self {
        match values.first_chunk() {
            Some(whole) => Self(*whole),
            None => Self(from_fn(|at| values.get(at).copied().unwrap_or(0.0))),
        }
    }

    /// As vectors, for the loops that the compiler vectorises badly by itself.
    #[inline(always)]
    pub(super) fn halves<S: Simd>(&self, simd: S) -> [f64x8<S>; 2] {
        let halves = self.0.as_chunks().0;
        [f64x8::load_array(simd, halves[0]), f64x8::load_array(simd, halves[1])]
    }

    #[inline(always)]
    pub(super) fn from_halves<S: Simd>([left, right]: [f64x8<S>; 2]) -> Self {
        let mut line = Self::default();
        line.0.as_chunks_mut().0.copy_from_slice(&[left.to_array(), right.to_array()]);
        line
    }

    #[inline(always)]
    pub(super) fn times<S: Simd>(&self, simd: S, factors: [f64x8<S>; 2]) -> Self {
        let [left, right] = self.halves(simd);
        Self::from_halves([left * factors[0], right * factors[1]])
    }
}

/// A matrix stored as vertical strips, so that a tile reads consecutive memory.
pub(super) struct Strips {
    pub(super) lines: Vec<Line>,
    pub(super) rows: usize,
}

impl Strips {
    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        Self { lines: vec![Line::default(); rows * columns.div_ceil(WIDTH)], rows }
    }

    pub(super) fn strip(&self, index: usize) -> &[Line] {
        &self.lines[index * self.rows..][..self.rows]
    }

    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        self.lines[column / WIDTH * self.rows + row].0[column % WIDTH]
    }

    pub(super) fn set(&mut self, row: usize, column: usize, value: f64) {
        self.lines[column / WIDTH * self.rows + row].0[column % WIDTH] = value;
    }

    pub(super) fn set_row(&mut self, row: usize, values: &[f64]) {
        spread(values, &mut self.lines[row..], self.rows);
    }
}

/// The lower triangle of a symmetric matrix, row by row. It is padded to whole tiles.
#[derive(Clone)]
pub(super) struct Triangle {
    values: Vec<f64>,
    size: usize,
}

impl Triangle {
    pub(super) fn zeros(size: usize) -> Self {
        Self { values: vec![0.0; Self::start(size.next_multiple_of(HEIGHT))], size }
    }

    /// Where a row begins. The first `WIDTH` rows take one line each, the next take two, and so on.
    fn start(row: usize) -> usize {
        let (group, place) = (row / WIDTH, row % WIDTH);
        WIDTH * (group + 1) * (WIDTH * group / 2 + place)
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// A row up to and including its entry on the diagonal.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.values[Self::start(row)..][..=row]
    }

    /// The rows from `first`, which is a multiple of `HEIGHT`, within one strip of columns.
    #[inline(always)]
    pub(super) fn tile(&mut self, first: usize, strip: usize) -> [&mut [f64; WIDTH]; HEIGHT] {
        let lines = self.values[Self::start(first)..].as_chunks_mut().0;
        let step = first / WIDTH + 1;
        let (upper, lower) = lines[strip..].split_at_mut(2 * step);
        let ((a, b), (c, d)) = (upper.split_at_mut(step), lower.split_at_mut(step));
        [&mut a[0], &mut b[0], &mut c[0], &mut d[0]]
    }

    pub(super) fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Adds a matrix of the same size.
    pub(super) fn add(&mut self, other: &Self) {
        add_scaled(&mut self.values, 1.0, &other.values);
    }

    /// Multiplies every entry by `factor`, and then applies `diagonal` to those on the diagonal.
    pub(super) fn rescale(&mut self, factor: f64, diagonal: impl Fn(f64) -> f64) {
        scale(&mut self.values, factor);
        for row in 0..self.size {
            let value = &mut self.values[Self::start(row) + row];
            *value = diagonal(*value);
        }
    }

    /// Within the first `size` rows and columns, the sum of all squared entries, and that of the
    /// diagonal ones.
    pub(super) fn squares(&self, size: usize) -> (f64, f64) {
        let rows = || (0..size).map(|row| self.row(row).split_at(row));
        let below: f64 = rows().map(|(left, _)| dot(left, left)).sum();
        let diagonal: f64 = rows().map(|(_, own)| own[0] * own[0]).sum();
        (2.0 * below + diagonal, diagonal)
    }
}

/// `left · rightᵀ`.
pub(super) fn row_products(left: ArrayView2<'_, f64>, right: ArrayView2<'_, f64>) -> Array2<f64> {
    match (left.as_slice(), right.as_slice()) {
        // A matrix product first copies `left`, which one row of `right` does not repay.
        (Some(rows), Some(only)) if right.nrows() == 1 => {
            let products = rows.chunks_exact(only.len()).map(|row| dot(row, only)).collect();
            Array2::from_shape_vec((left.nrows(), 1), products).expect("one for each row")
        }
        _ => left.dot(&right.t()),
    }
}

/// Writes each column of `strip`, times its factor, to the start of one of the `WIDTH` rows of `out`.
pub(super) fn transpose(strip: &[Line], factors: &Line, out: &mut [f64]) {
    let ((squares, rest), width) = (strip.as_chunks::<8>(), out.len() / WIDTH);
    dispatch!(Level::new(), simd => for (half, factors) in factors.halves(simd).into_iter().enumerate() {
        for (index, lines) in squares.iter().enumerate() {
            let mut square = [factors; 8];
            for row in 0..8 {
                square[row] *= lines[row].halves(simd)[half];
            }
            // Three perfect shuffles of 8 × 8 numbers swap rows and columns.
            for _ in 0..3 {
                let old = square;
                for row in 0..4 {
                    (square[2 * row], square[2 * row + 1]) = old[row].interleave(old[row + 4]);
                }
            }
            for (row, values) in square.into_iter().enumerate() {
                values.store_slice(&mut out[(8 * half + row) * width + 8 * index..][..8]);
            }
        }
    });
    for (line, place) in rest.iter().zip(8 * squares.len()..) {
        (0..WIDTH).for_each(|row| out[row * width + place] = line.0[row] * factors.0[row]);
    }
}

workmem_core::dispatched! {
    /// Copies `values` into lines that lie `step` apart.
    fn spread(values: &[f64], lines: &mut [Line], step: usize) {
        let (whole, rest) = values.as_chunks::<WIDTH>();
        for (strip, values) in whole.iter().enumerate() {
            lines[strip * step].0 = *values;
        }
        if !rest.is_empty() {
            lines[whole.len() * step].0[..rest.len()].copy_from_slice(rest);
        }
    }

    pub(super) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
    }

    pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            sums = from_fn(|at| sums[at] + a[at] * b[at]);
        }
        a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>() + sums.iter().sum::<f64>()
    }

    fn scale(values: &mut [f64], factor: f64) {
        values.iter_mut().for_each(|value| *value *= factor);
    }
}
