//! A symmetric eigendecomposition that forms its eigenvectors only on request.
//!
//! Ridge regression takes one vector into the eigenbasis and one back. Replaying the Householder
//! reflections and QR rotations on those two costs O(n²), where the eigenvectors would cost O(n³).

use ndarray::{Array1, Array2, aview1};

use super::tridiagonal::tridiagonalize;
use crate::{Error, Result};

pub(super) struct Eigenbasis {
    /// In falling order.
    pub(super) values: Vec<f64>,
    /// Where each value lies on the diagonal.
    order: Vec<usize>,
    /// Row `i` starts with the `i` entries of `v`, for the reflection `I - v vᵀ`.
    reflections: Array2<f64>,
    sweeps: Vec<Sweep>,
}

/// The rotations of one QR step. Each turns two neighbouring coordinates, one further than the last.
struct Sweep {
    start: usize,
    /// The cosines and sines.
    rotations: Vec<(f64, f64)>,
}

impl Eigenbasis {
    /// Reads the lower triangle of a matrix in standard layout, with entries of moderate size.
    pub(super) fn new(mut matrix: Array2<f64>) -> Result<Self> {
        let size = matrix.nrows();
        let negligible = f64::EPSILON * matrix.diag().fold(0.0, |a: f64, &b| a.max(b));
        let mut beside = tridiagonalize(&mut matrix, negligible);
        let mut diagonal = matrix.diag().to_vec();
        let sweeps = diagonalize(&mut diagonal, &mut beside, negligible)?;
        let mut order = Vec::from_iter(0..size);
        order.sort_by(|&a, &b| diagonal[b].total_cmp(&diagonal[a]));
        let values = order.iter().map(|&index| diagonal[index].max(0.0)).collect();
        Ok(Self { values, order, reflections: matrix, sweeps })
    }

    /// The vector's coordinate on each eigenvector.
    pub(super) fn project(&self, mut vector: Vec<f64>) -> Vec<f64> {
        (1..vector.len()).rev().for_each(|row| self.reflect(row, &mut vector));
        for Sweep { start, rotations } in &self.sweeps {
            // The coordinate that two rotations share stays in a register.
            let mut a = vector[*start];
            for (at, &(cos, sin)) in (*start..).zip(rotations) {
                let b = vector[at + 1];
                (vector[at], a) = (cos * a + sin * b, cos * b - sin * a);
            }
            vector[start + rotations.len()] = a;
        }
        self.order.iter().map(|&index| vector[index]).collect()
    }

    /// The sum of the leading eigenvectors, weighted by `coordinates`.
    pub(super) fn combine(&self, coordinates: impl IntoIterator<Item = f64>) -> Array1<f64> {
        let mut vector = vec![0.0; self.order.len()];
        self.order.iter().zip(coordinates).for_each(|(&index, value)| vector[index] = value);
        for Sweep { start, rotations } in self.sweeps.iter().rev() {
            let mut b = vector[start + rotations.len()];
            for (step, &(cos, sin)) in rotations.iter().enumerate().rev() {
                let a = vector[start + step];
                (b, vector[start + step + 1]) = (cos * a - sin * b, cos * b + sin * a);
            }
            vector[*start] = b;
        }
        (1..vector.len()).for_each(|row| self.reflect(row, &mut vector));
        vector.into()
    }

    /// The first `count` eigenvectors as columns: [`combine`](Self::combine) for many at once.
    pub(super) fn vectors(&self, count: usize) -> Array2<f64> {
        let mut entries = vec![0.0; self.order.len() * count];
        (0..count).for_each(|column| entries[self.order[column] * count + column] = 1.0);
        leave_eigenbasis(&self.sweeps, &self.reflections, count, &mut entries);
        Array2::from_shape_vec((self.order.len(), count), entries).expect("a full matrix")
    }

    fn reflect(&self, row: usize, vector: &mut [f64]) {
        let normal = self.reflections.slice(ndarray::s![row, ..row]);
        let along = normal.dot(&aview1(&vector[..row]));
        ndarray::aview_mut1(&mut vector[..row]).scaled_add(-along, &normal);
    }
}

workmem_core::dispatched! {
    /// Undoes the rotations and reflections on a matrix whose rows have `width` entries.
    fn leave_eigenbasis(
        sweeps: &[Sweep],
        reflections: &Array2<f64>,
        width: usize,
        matrix: &mut [f64],
    ) {
        for Sweep { start, rotations } in sweeps.iter().rev() {
            for (step, &(cos, sin)) in rotations.iter().enumerate().rev() {
                let both = &mut matrix[(start + step) * width..][..2 * width];
                let (upper, lower) = both.split_at_mut(width);
                for (a, b) in upper.iter_mut().zip(lower) {
                    (*a, *b) = (cos * *a - sin * *b, cos * *b + sin * *a);
                }
            }
        }
        let mut along = vec![0.0; width];
        for (length, normal) in reflections.rows().into_iter().enumerate() {
            let rows = &mut matrix[..length * width];
            along.fill(0.0);
            for (row, &weight) in rows.chunks_exact(width).zip(&normal) {
                along.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * x);
            }
            for (row, &weight) in rows.chunks_exact_mut(width).zip(&normal) {
                row.iter_mut().zip(&along).for_each(|(x, sum)| *x -= weight * sum);
            }
        }
    }
}

/// Implicit QR steps with Wilkinson's shift. Leaves the eigenvalues in `d`.
fn diagonalize(d: &mut [f64], e: &mut [f64], negligible: f64) -> Result<Vec<Sweep>> {
    const MOST_STEPS: usize = 300;
    let mut sweeps = Vec::new();
    for end in (1..d.len()).rev() {
        let mut steps = 0;
        while e[end - 1].abs() > negligible {
            steps += 1;
            if steps > MOST_STEPS {
                let needed = "found within 300 QR steps; rescale the data";
                return Err(Error::invalid("a principal component", "not converging", needed));
            }
            let start = (0..end).rfind(|&i| e[i].abs() <= negligible).map_or(0, |i| i + 1);
            let (gap, corner) = ((d[end - 1] - d[end]) / 2.0, e[end - 1]);
            let shift = d[end] - corner * corner / (gap + gap.hypot(corner).copysign(gap));
            let rotations = qr_step(&mut d[start..=end], &mut e[start..end], shift);
            sweeps.push(Sweep { start, rotations });
        }
    }
    Ok(sweeps)
}

/// Chases a bulge down the diagonal `d`, and returns the cosine and sine of each rotation.
fn qr_step(d: &mut [f64], e: &mut [f64], shift: f64) -> Vec<(f64, f64)> {
    let mut rotations = vec![(1.0, 0.0); e.len()];
    let (mut x, mut bulge) = (d[0] - shift, e[0]);
    let (mut diagonal, mut beside) = (d[0], e[0]);
    for (i, rotation) in rotations.iter_mut().enumerate() {
        // Each rotation waits for the last. So the division and the root both start from the square,
        // and run at the same time.
        let mut square = x * x + bulge * bulge;
        let mut length = square.sqrt();
        if i > 0 {
            e[i - 1] = length;
        }
        if square < 1e-200 {
            (x, bulge) = unit_vector(x, bulge);
            (square, length) = (1.0, 1.0);
        }
        let inverse = square.recip();
        let (cos, sin) = (x * inverse * length, bulge * inverse * length);
        let mixed = (bulge * (d[i + 1] - diagonal) + 2.0 * x * beside) * inverse;
        d[i] = diagonal + bulge * mixed;
        (diagonal, x) = (d[i + 1] - bulge * mixed, x * mixed - beside);
        let next = e.get(i + 1).copied().unwrap_or(0.0);
        (bulge, beside) = (bulge * next * inverse * length, cos * next);
        *rotation = (cos, sin);
    }
    (d[e.len()], e[e.len() - 1]) = (diagonal, x);
    rotations
}

/// For a vector that is too short to be squared.
#[cold]
fn unit_vector(x: f64, y: f64) -> (f64, f64) {
    let (sin, cos) = y.atan2(x).sin_cos();
    (cos, sin)
}

#[cfg(test)]
mod tests {
    use workmem_core::Seed;

    use super::*;

    #[test]
    fn eigenvectors_are_orthonormal_and_rebuild_the_matrix() -> Result<()> {
        let mut random = Seed::new(2).stream(0);
        let small = |errors: Array2<f64>| errors.iter().all(|error| error.abs() < 1e-12);
        for size in [1, 2, 7, 8, 9, 17, 40] {
            let noise = Array2::from_shape_simple_fn((size, size + 3), || random.normal());
            let low_rank = noise.slice(ndarray::s![.., ..2]).to_owned();
            let graded =
                Array2::from_shape_fn(noise.dim(), |at| noise[at] / 3_f64.powi(at.0 as i32));
            for factor in [noise, low_rank, graded, Array2::eye(size), Array2::ones((size, 1))] {
                let matrix = factor.dot(&factor.t()) / size as f64;
                let lower = Array2::from_shape_fn((size, size), |(row, column)| {
                    if column <= row { matrix[[row, column]] } else { f64::NAN }
                });
                let basis = Eigenbasis::new(lower)?;
                let vectors = basis.vectors(size);
                assert!(small(vectors.t().dot(&vectors) - Array2::<f64>::eye(size)), "{size}");
                assert!(small((&vectors * &aview1(&basis.values)).dot(&vectors.t()) - matrix));

                let any = Array1::from_shape_simple_fn(size, || random.normal());
                let there = Array1::from(basis.project(any.to_vec())) - vectors.t().dot(&any);
                let back = basis.combine(any.to_vec()) - vectors.dot(&any);
                assert!(small(ndarray::stack![ndarray::Axis(0), there, back]), "{size}");
            }
        }
        Ok(())
    }
}
