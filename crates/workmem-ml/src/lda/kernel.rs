//! Cross-products and Cholesky solves. One register tile does the cubic work of both.

use std::array::from_fn;

use fearless_simd::{Level, dispatch};

use crate::processor::{can_fuse, has_wide_registers};

/// Columns in a strip.
const WIDTH: usize = 16;
/// Rows in a tile.
const HEIGHT: usize = 4;
/// Rows whose products are summed at once. Two strips of them stay in the first-level cache.
pub(super) const BLOCK: usize = 100;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line([f64; WIDTH]);

/// A matrix stored as vertical strips, so that a tile reads consecutive memory.
#[derive(Clone)]
pub(super) struct Strips {
    lines: Vec<Line>,
    /// A multiple of `HEIGHT`.
    rows: usize,
}

impl Strips {
    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        let rows = rows.next_multiple_of(HEIGHT);
        Self { lines: vec![Line::default(); rows * columns.div_ceil(WIDTH)], rows }
    }

    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        self.lines[column / WIDTH * self.rows + row].0[column % WIDTH]
    }

    fn set(&mut self, row: usize, column: usize, value: f64) {
        self.lines[column / WIDTH * self.rows + row].0[column % WIDTH] = value;
    }

    pub(super) fn clear(&mut self) {
        self.lines.fill(Line::default());
    }

    /// Adds a matrix of the same shape.
    pub(super) fn add(&mut self, other: &Self) {
        for (line, other) in self.lines.iter_mut().zip(&other.lines) {
            line.0 = from_fn(|column| line.0[column] + other.0[column]);
        }
    }

    pub(super) fn set_row(&mut self, row: usize, values: &[f64]) {
        let (whole, rest) = values.as_chunks::<WIDTH>();
        for (strip, values) in whole.iter().enumerate() {
            self.lines[strip * self.rows + row].0 = *values;
        }
        if !rest.is_empty() {
            self.lines[whole.len() * self.rows + row].0[..rest.len()].copy_from_slice(rest);
        }
    }
}

/// Subtracts `left[.., first..first + HEIGHT]ᵀ · right` from `out`, `LANES` columns at a time.
#[inline(always)]
fn subtract_tile<const LANES: usize, const FUSED: bool>(
    out: &mut [Line],
    left: &[Line],
    first: usize,
    right: &[Line],
) {
    for part in 0..WIDTH / LANES {
        let mut sums = [[0.0; LANES]; HEIGHT];
        for (left, right) in left.iter().zip(right) {
            let left = &left.0.as_chunks::<HEIGHT>().0[first % WIDTH / HEIGHT];
            let right = &right.0.as_chunks::<LANES>().0[part];
            for row in 0..HEIGHT {
                for lane in 0..LANES {
                    let (a, b, sum) = (left[row], right[lane], sums[row][lane]);
                    sums[row][lane] = if FUSED { a.mul_add(b, sum) } else { a * b + sum };
                }
            }
        }
        for (out, sums) in out[..HEIGHT].iter_mut().zip(&sums) {
            let out = &mut out.0.as_chunks_mut::<LANES>().0[part];
            *out = from_fn(|lane| out[lane] - sums[lane]);
        }
    }
}

/// The tile whose sums fit this processor's registers.
fn update(out: &mut [Line], left: &[Line], first: usize, right: &[Line]) {
    dispatch!(Level::new(), simd => if has_wide_registers(simd) {
        subtract_tile::<16, true>(out, left, first, right);
    } else if can_fuse(simd) {
        subtract_tile::<8, true>(out, left, first, right);
    } else {
        subtract_tile::<4, false>(out, left, first, right);
    });
}

/// Subtracts `XᵀX` from the upper triangle of `sums`, where `X` is the first `rows` of `block`.
pub(super) fn subtract_products(sums: &mut Strips, block: &Strips, rows: usize) {
    let strip = |index: usize| &block.lines[index * block.rows..][..rows];
    for (index, out) in sums.lines.chunks_exact_mut(sums.rows).enumerate() {
        for first in (0..sums.rows.min((index + 1) * WIDTH)).step_by(HEIGHT) {
            update(&mut out[first..], strip(first / WIDTH), first, strip(index));
        }
    }
}

/// Solves systems of one size, each taken from a larger symmetric matrix.
pub(super) struct Solver {
    /// The system, padded with the identity, and then the right-hand sides as further columns.
    /// Factorising them along with it does the forward substitution.
    system: Strips,
    inverse_pivots: Vec<f64>,
}

impl Solver {
    pub(super) fn new(size: usize, sides: usize) -> Self {
        let rows = size.next_multiple_of(HEIGHT);
        Self { system: Strips::zeros(rows, rows + sides), inverse_pivots: vec![0.0; rows] }
    }

    /// Solves `matrix[chosen, chosen] · x = side[chosen]` for each side. `matrix` is square and
    /// row-major with a diagonal of 1 or more. The error is the index at which it proves singular.
    pub(super) fn solve(
        &mut self,
        matrix: &[f64],
        sides: &[Vec<f64>],
        chosen: &[usize],
    ) -> Result<Vec<Vec<f64>>, usize> {
        self.gather(matrix, sides, chosen);
        factorize(&mut self.system, &mut self.inverse_pivots).map_err(|row| chosen[row])?;
        let solve = |side| back_substitute(&self.system, &self.inverse_pivots, side, chosen.len());
        Ok((0..sides.len()).map(solve).collect())
    }

    fn gather(&mut self, matrix: &[f64], sides: &[Vec<f64>], chosen: &[usize]) {
        let (rows, stride) = (self.system.rows, sides[0].len());
        self.system.clear();
        let strips = self.system.lines.chunks_exact_mut(rows).zip(chosen.chunks(WIDTH));
        for (index, (strip, columns)) in strips.enumerate() {
            for (line, &row) in strip.iter_mut().zip(chosen).take((index + 1) * WIDTH) {
                let source = &matrix[row * stride..][..stride];
                for (value, &column) in line.0.iter_mut().zip(columns) {
                    *value = source[column];
                }
            }
        }
        for row in chosen.len()..rows {
            self.system.set(row, row, 1.0);
        }
        for (index, side) in sides.iter().enumerate() {
            for (row, &feature) in chosen.iter().enumerate() {
                self.system.set(row, rows + index, side[feature]);
            }
        }
    }
}

workmem_core::dispatched! {
    /// Overwrites the upper triangle with `U`, where `UᵀU` is the system, `HEIGHT` rows at a time.
    fn factorize(system: &mut Strips, inverse_pivots: &mut [f64]) -> Result<(), usize> {
        const SMALLEST_PIVOT: f64 = 1e-10;
        let rows = system.rows;
        for first in (0..rows).step_by(HEIGHT) {
            let (diagonal, later) = system.lines[first / WIDTH * rows..].split_at_mut(rows);
            let (done, current) = diagonal.split_at_mut(first);
            update(current, done, first, done);
            for strip in later.chunks_exact_mut(rows) {
                let (above, current) = strip.split_at_mut(first);
                update(current, done, first, above);
            }

            let mut corner: [[f64; HEIGHT]; HEIGHT] =
                from_fn(|row| from_fn(|column| current[row].0[first % WIDTH + column]));
            let mut inverse = [0.0; HEIGHT];
            for row in 0..HEIGHT {
                for above in 0..row {
                    let factor = corner[above][row];
                    corner[row] =
                        from_fn(|column| corner[row][column] - factor * corner[above][column]);
                }
                let pivot = corner[row][row];
                if pivot.is_nan() || pivot < SMALLEST_PIVOT {
                    return Err(first + row);
                }
                inverse[row] = pivot.sqrt().recip();
                corner[row] = corner[row].map(|value| value * inverse[row]);
            }
            inverse_pivots[first..first + HEIGHT].copy_from_slice(&inverse);

            for strip in system.lines[first / WIDTH * rows..].chunks_exact_mut(rows) {
                let tile = &mut strip[first..first + HEIGHT];
                for row in 0..HEIGHT {
                    let mut line = tile[row].0;
                    for above in 0..row {
                        for (value, above_value) in line.iter_mut().zip(&tile[above].0) {
                            *value -= corner[above][row] * above_value;
                        }
                    }
                    for value in &mut line {
                        *value *= inverse[row];
                    }
                    tile[row].0 = line;
                }
            }
        }
        Ok(())
    }
}

workmem_core::dispatched! {
    fn back_substitute(factor: &Strips, inverse_pivots: &[f64], side: usize, size: usize) -> Vec<f64> {
        let mut x: Vec<f64> = (0..size).map(|row| factor.get(row, factor.rows + side)).collect();
        for (index, strip) in factor.lines.chunks_exact(factor.rows).enumerate().rev() {
            let Some((earlier, here)) = x.split_at_mut_checked(index * WIDTH) else { continue };
            let (width, start) = (here.len().min(WIDTH), earlier.len());
            let mut solved = [0.0; WIDTH];
            for column in (0..width).rev() {
                solved[column] = here[column] * inverse_pivots[start + column];
                for (value, line) in here[..column].iter_mut().zip(&strip[start..]) {
                    *value -= line.0[column] * solved[column];
                }
            }
            here[..width].copy_from_slice(&solved[..width]);
            for (value, line) in earlier.iter_mut().zip(strip) {
                let part = |i: usize| line.0[i] * solved[i];
                let sums: [f64; 4] =
                    from_fn(|i| (part(i) + part(i + 4)) + (part(i + 8) + part(i + 12)));
                *value -= sums.iter().sum::<f64>();
            }
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Dispatch reaches only one of the tiles on any one machine.
    #[test]
    fn every_tile_gives_the_naive_product() {
        let lines: Vec<Line> = (0..7)
            .map(|row| Line(from_fn(|column| ((row * 5 + column * 3) % 17) as f64)))
            .collect();
        let (left, right) = (&lines[..6], &lines[1..]);
        for tile in [subtract_tile::<16, true>, subtract_tile::<8, true>, subtract_tile::<4, false>]
        {
            let mut out = [Line([1.0; WIDTH]); HEIGHT];
            tile(&mut out, left, 8, right);
            for (row, line) in out.iter().enumerate() {
                let product = |column: usize| -> f64 {
                    left.iter().zip(right).map(|(a, b)| a.0[8 + row] * b.0[column]).sum()
                };
                assert_eq!(line.0, from_fn(|column| 1.0 - product(column)));
            }
        }
    }
}
