//! Cholesky solves of many small systems at once, one in each SIMD lane.
//!
//! Within one small system, much of the work is too short or too serial to fill a vector. Across
//! systems, every step fills it. No lane depends on another, and every sum runs in the order of the
//! columns, so the result depends neither on the number of lanes nor on the size of the tile.
//!
//! The lower factor `L` is stored in panels of `TILE` rows. A panel lists its columns up to the
//! diagonal, so its last `TILE` columns are a square, called its corner. On the diagonal it holds
//! the reciprocals of `L`. Systems are padded to whole panels with the identity.

use fearless_simd::{Level, Simd, dispatch, prelude::*};

use super::solver::SMALLEST_PIVOT;
use super::storage::Triangle;
use crate::processor::has_wide_registers;

/// Fewer systems leave too many lanes empty.
const FEWEST: usize = 6;
/// The factors of larger systems overflow the cache together.
const LARGEST: usize = 200;

/// Systems × sides × the solution's entries.
type Solutions = Vec<Vec<Vec<f64>>>;
/// One column of a panel.
type Column<S, const TILE: usize> = [<S as Simd>::f64s; TILE];

pub(super) fn suits(subspaces: &[Vec<usize>]) -> bool {
    subspaces.len() >= FEWEST && subspaces[0].len() <= LARGEST
}

/// As [`Solver::solve`](super::solver::Solver::solve) for each of `subspaces`, which are equal in size.
pub(super) fn solve(
    matrix: &Triangle,
    sides: &[Vec<f64>],
    subspaces: &[Vec<usize>],
) -> Result<Solutions, usize> {
    // A tile's sums and the two columns that feed them have to fit the registers.
    dispatch!(Level::new(), simd => if has_wide_registers(simd) {
        solve_with_tile::<_, 4>(simd, matrix, sides, subspaces)
    } else {
        solve_with_tile::<_, 3>(simd, matrix, sides, subspaces)
    })
}

#[inline(always)]
fn solve_with_tile<S: Simd, const TILE: usize>(
    simd: S,
    matrix: &Triangle,
    sides: &[Vec<f64>],
    subspaces: &[Vec<usize>],
) -> Result<Solutions, usize> {
    let (panels, zero) = (subspaces[0].len().div_ceil(TILE), S::f64s::splat(simd, 0.0));
    let mut factor = vec![[zero; TILE]; start::<TILE>(panels)];
    let [mut inverse_diagonal, mut x] = [(); 2].map(|()| vec![zero; panels * TILE]);
    let mut solutions = vec![Vec::new(); subspaces.len()];
    for (batch, solutions) in subspaces.chunks(S::f64s::LEN).zip(solutions.chunks_mut(S::f64s::LEN))
    {
        for index in 0..panels {
            let (done, panel) =
                factor[..start::<TILE>(index + 1)].split_at_mut(start::<TILE>(index));
            gather(simd, matrix, batch, panel);
            factorize(simd, done, panel);
            for row in 0..TILE {
                inverse_diagonal[index * TILE + row] = panel[index * TILE + row][row];
            }
        }
        for (lane, chosen) in batch.iter().enumerate() {
            // NaN fails this comparison too.
            let is_sound = |row: usize| inverse_diagonal[row][lane].powi(2) * SMALLEST_PIVOT <= 1.0;
            if let Some(row) = (0..chosen.len()).find(|&row| !is_sound(row)) {
                return Err(chosen[row]);
            }
        }
        for side in sides {
            x.fill(zero);
            for (lane, chosen) in batch.iter().enumerate() {
                x.iter_mut().zip(chosen).for_each(|(x, &feature)| x[lane] = side[feature]);
            }
            substitute::<S, TILE>(&factor, &mut x);
            for (lane, own) in solutions.iter_mut().enumerate() {
                own.push(x[..batch[0].len()].iter().map(|x| x[lane]).collect());
            }
        }
    }
    Ok(solutions)
}

/// The number of columns in all panels before this one.
#[inline(always)]
fn start<const TILE: usize>(panel: usize) -> usize {
    TILE * panel * (panel + 1) / 2
}

/// Fills a panel with each system's entries. Spare lanes get the identity.
#[inline(always)]
fn gather<S: Simd, const TILE: usize>(
    simd: S,
    matrix: &Triangle,
    batch: &[Vec<usize>],
    panel: &mut [Column<S, TILE>],
) {
    let (first, zero) = (panel.len() - TILE, S::f64s::splat(simd, 0.0));
    let height = TILE.min(batch[0].len() - first);
    let (left, corner) = panel.split_at_mut(first);
    for (index, column) in corner.iter_mut().enumerate() {
        *column = [zero; TILE];
        column[index] = S::f64s::splat(simd, 1.0);
    }
    if batch.len() < S::f64s::LEN {
        left.fill([zero; TILE]);
    }
    for (lane, chosen) in batch.iter().enumerate().take(S::f64s::LEN) {
        let own = &chosen[first..first + height];
        // Rows of one length need only one check of the bounds.
        let (mut rows, len) = ([&[][..]; TILE], own[0]);
        for row in 0..TILE {
            rows[row] = &matrix.row(own[row.min(height - 1)])[..len];
        }
        for (column, &feature) in left.iter_mut().zip(chosen) {
            for row in 0..TILE {
                column[row][lane] = rows[row][feature];
            }
        }
        for (row, &feature) in own.iter().enumerate() {
            let source = matrix.row(feature);
            for (column, &earlier) in corner.iter_mut().zip(&own[..=row]) {
                column[row][lane] = source[earlier];
            }
        }
    }
    if height < TILE {
        left.iter_mut().for_each(|column| column[height..].fill(zero));
    }
}

/// Turns a panel of the systems into that of their factors, given the panels above it.
#[inline(always)]
fn factorize<S: Simd, const TILE: usize>(
    simd: S,
    done: &[Column<S, TILE>],
    panel: &mut [Column<S, TILE>],
) {
    let last = panel.len() - TILE;
    for first in (0..last).step_by(TILE) {
        let (above, corner) = done[start::<TILE>(first / TILE)..][..first + TILE].split_at(first);
        let (left, here) = panel[..first + TILE].split_at_mut(first);
        let mut tile = remainder::<S, TILE>(here, left, above);
        for column in 0..TILE {
            let (solved, rest) = tile.split_at_mut(column);
            for (row, value) in rest[0].iter_mut().enumerate() {
                for (earlier, factors) in solved.iter().zip(corner) {
                    *value = (-earlier[row]).mul_add(factors[column], *value);
                }
                *value *= corner[column][column];
            }
        }
        here.copy_from_slice(&tile);
    }

    let (left, corner) = panel.split_at_mut(last);
    let mut tile = remainder::<S, TILE>(corner, left, left);
    for column in 0..TILE {
        for row in column..TILE {
            let mut value = tile[column][row];
            for earlier in &tile[..column] {
                value = (-earlier[row]).mul_add(earlier[column], value);
            }
            tile[column][row] = match row == column {
                true => S::f64s::splat(simd, 1.0) / value.sqrt(),
                false => value * tile[column][column],
            };
        }
    }
    corner.copy_from_slice(&tile);
}

/// `here − left · aboveᵀ`, where `here` is a square. Nearly all of the arithmetic is in this loop.
#[inline(always)]
fn remainder<S: Simd, const TILE: usize>(
    here: &[Column<S, TILE>],
    left: &[Column<S, TILE>],
    above: &[Column<S, TILE>],
) -> [Column<S, TILE>; TILE] {
    let mut tile: [Column<S, TILE>; TILE] = *here.first_chunk().expect("a square");
    for (left, above) in left.iter().zip(above) {
        for column in 0..TILE {
            for row in 0..TILE {
                tile[column][row] = (-left[row]).mul_add(above[column], tile[column][row]);
            }
        }
    }
    tile
}

/// Solves `L Lᵀ x = b` in place: forwards through `L`, and then backwards through `Lᵀ`.
#[inline(always)]
fn substitute<S: Simd, const TILE: usize>(factor: &[Column<S, TILE>], x: &mut [S::f64s]) {
    let panel =
        |first: usize| factor[start::<TILE>(first / TILE)..][..first + TILE].split_at(first);
    for first in (0..x.len()).step_by(TILE) {
        let ((left, corner), (earlier, here)) =
            (panel(first), x[..first + TILE].split_at_mut(first));
        let mut own: Column<S, TILE> = *here.first_chunk().expect("whole panels");
        for (column, &known) in left.iter().zip(&*earlier) {
            for row in 0..TILE {
                own[row] = (-column[row]).mul_add(known, own[row]);
            }
        }
        for column in 0..TILE {
            own[column] *= corner[column][column];
            for row in column + 1..TILE {
                own[row] = (-corner[column][row]).mul_add(own[column], own[row]);
            }
        }
        here.copy_from_slice(&own);
    }
    for first in (0..x.len()).step_by(TILE).rev() {
        let ((left, corner), (earlier, here)) =
            (panel(first), x[..first + TILE].split_at_mut(first));
        let mut own: Column<S, TILE> = *here.first_chunk().expect("whole panels");
        for row in (0..TILE).rev() {
            own[row] *= corner[row][row];
            for column in 0..row {
                own[column] = (-corner[column][row]).mul_add(own[row], own[column]);
            }
        }
        here.copy_from_slice(&own);
        for (column, unknown) in left.iter().zip(earlier) {
            for row in (0..TILE).rev() {
                *unknown = (-column[row]).mul_add(own[row], *unknown);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis, aview1};
    use workmem_core::Seed;

    use super::*;
    use crate::lda::{kernel, storage::Strips};

    const FEATURES: usize = 40;

    fn table() -> Array2<f64> {
        let mut random = Seed::new(0).stream(0);
        Array2::from_shape_simple_fn((90, FEATURES), || random.normal())
    }

    /// Dispatch reaches only one of the tiles on any one machine.
    fn solve_with_both_tiles(
        table: &Array2<f64>,
        sides: &[Vec<f64>],
        subspaces: &[Vec<usize>],
    ) -> Result<Solutions, usize> {
        let (mut strips, mut matrix) = (Strips::zeros(90, FEATURES), Triangle::zeros(FEATURES));
        table.outer_iter().enumerate().for_each(|(at, row)| strips.set_row(at, &row.to_vec()));
        kernel::add_products(&mut matrix, &strips, &strips, 90);
        let [three, four] = dispatch!(Level::new(), simd => [
            solve_with_tile::<_, 3>(simd, &matrix, sides, subspaces),
            solve_with_tile::<_, 4>(simd, &matrix, sides, subspaces),
        ]);
        assert_eq!(three, four);
        four
    }

    #[test]
    fn every_size_and_number_of_systems_solves_the_naive_equations() {
        let table = table();
        let sides = [table.row(0).to_vec(), table.row(1).to_vec()];
        for size in 1..=21 {
            let draw = |system| {
                let mut chosen = Vec::from_iter(0..FEATURES);
                Seed::new(1).stream(system).shuffle(&mut chosen);
                chosen.truncate(size);
                chosen.sort_unstable();
                chosen
            };
            let subspaces = Vec::from_iter((0..23 - size).map(draw));
            let solutions = solve_with_both_tiles(&table, &sides, &subspaces).expect("full rank");
            assert_eq!(solutions.len(), subspaces.len());
            for (chosen, solutions) in subspaces.iter().zip(&solutions) {
                assert_eq!(solutions.len(), sides.len());
                let own = table.select(Axis(1), chosen);
                for (side, x) in sides.iter().zip(solutions) {
                    let expected = aview1(side).select(Axis(0), chosen);
                    let errors = own.t().dot(&own.dot(&aview1(x))) - expected;
                    assert!(errors.iter().all(|error| error.abs() <= 1e-13), "{size}");
                }
            }
        }
    }

    #[test]
    fn the_error_names_the_repeated_feature_of_the_first_singular_system() {
        let mut table = table();
        for (from, to) in [(2, 30), (1, 5)] {
            let copy = table.column(from).to_owned();
            table.column_mut(to).assign(&copy);
        }
        let mut subspaces = vec![vec![0, 3, 4, 5, 30, 31]; 12];
        subspaces[9] = vec![0, 2, 4, 6, 30, 31];
        subspaces[10] = vec![1, 5, 6, 7, 8, 9];
        assert_eq!(solve_with_both_tiles(&table, &[vec![1.0; FEATURES]], &subspaces), Err(30));
    }
}
