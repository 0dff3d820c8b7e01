//! Cholesky solves of one system at a time.

use std::array::from_fn;

use super::kernel::add_tile;
use super::storage::{HEIGHT, Line, Strips, Triangle, WIDTH};

/// A system whose diagonal is 1 or more counts as singular if a pivot is below this.
pub(super) const SMALLEST_PIVOT: f64 = 1e-10;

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

    /// Solves `matrix[chosen, chosen] · x = side[chosen]` for each side. `chosen` rises, and the
    /// diagonal is 1 or more. The error is the index at which the matrix proves singular.
    pub(super) fn solve(
        &mut self,
        matrix: &Triangle,
        sides: &[Vec<f64>],
        chosen: &[usize],
    ) -> Result<Vec<Vec<f64>>, usize> {
        self.gather(matrix, sides, chosen);
        factorize(&mut self.system, &mut self.inverse_pivots).map_err(|row| chosen[row])?;
        let solve = |side| back_substitute(&self.system, &self.inverse_pivots, side, chosen.len());
        Ok((0..sides.len()).map(solve).collect())
    }

    fn gather(&mut self, matrix: &Triangle, sides: &[Vec<f64>], chosen: &[usize]) {
        let rows = self.system.rows;
        self.system.lines.fill(Line::default());
        for (column, &feature) in chosen.iter().enumerate() {
            let (source, strip) =
                (matrix.row(feature), &mut self.system.lines[column / WIDTH * rows..]);
            for (line, &earlier) in strip.iter_mut().zip(&chosen[..=column]) {
                line.0[column % WIDTH] = source[earlier];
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

fn subtract_tile(out: &mut [Line], left: &[Line], first: usize, right: &[Line]) {
    let out = out.first_chunk_mut::<HEIGHT>().expect("the rows are padded to whole tiles");
    add_tile(out.each_mut().map(|line| &mut line.0), -1.0, left, first, right);
}

workmem_core::dispatched! {
    /// Overwrites the upper triangle with `U`, where `UᵀU` is the system, `HEIGHT` rows at a time.
    fn factorize(system: &mut Strips, inverse_pivots: &mut [f64]) -> Result<(), usize> {
        let rows = system.rows;
        for first in (0..rows).step_by(HEIGHT) {
            let (diagonal, later) = system.lines[first / WIDTH * rows..].split_at_mut(rows);
            let (done, current) = diagonal.split_at_mut(first);
            subtract_tile(current, done, first, done);
            for strip in later.chunks_exact_mut(rows) {
                let (above, current) = strip.split_at_mut(first);
                subtract_tile(current, done, first, above);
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
