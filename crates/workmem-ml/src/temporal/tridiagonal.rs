//! Householder's reduction of a symmetric matrix to its diagonal and the entries beside it.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
use ndarray::Array2;

use super::gram::{LANES, Lanes};

/// Reads the lower triangle, and returns the entries beside the diagonal. Leaves the new diagonal in
/// place, and before it in each row the `v` of a reflection `I - v vᵀ`.
pub(super) fn tridiagonalize(matrix: &mut Array2<f64>, negligible: f64) -> Vec<f64> {
    dispatch!(Level::new(), simd => reduce(simd, matrix, negligible))
}

/// A reflection changes the matrix by `-v pᵀ - p vᵀ`. That change waits for the next reflection's
/// pass through the rows, so that each step reads the matrix once.
#[inline(always)]
fn reduce<S: Simd>(simd: S, matrix: &mut Array2<f64>, negligible: f64) -> Vec<f64> {
    let size = matrix.nrows();
    let mut rows = padded_rows(matrix);
    let zeros = || vec![Lanes::default(); size.div_ceil(LANES)];
    let (mut v, mut p, mut normal, mut image) = (zeros(), zeros(), zeros(), zeros());
    let (mut beside, mut along_rows) = (vec![0.0; size], zeros());
    for last in (0..size).rev() {
        let mut row = matrix.row_mut(last);
        let row = &mut row.as_slice_mut().expect("the matrix is in standard layout")[..=last];
        let (v_last, p_last) = (entry(&v, last), entry(&p, last));
        for (to, ((a, v), p)) in row.chunks_mut(LANES).zip(rows[last].iter().zip(&v).zip(&p)) {
            let changed = load(simd, a) - (load(simd, p) * v_last + load(simd, v) * p_last);
            to.copy_from_slice(&changed.to_array()[..to.len()]);
        }
        if last == 0 {
            break;
        }
        beside[last - 1] = into_normal(&mut row[..last], negligible);
        normal.fill(Lanes::default());
        for (to, from) in normal.iter_mut().zip(row[..last].chunks(LANES)) {
            to.0[..from.len()].copy_from_slice(from);
        }

        image.fill(Lanes::default());
        along_rows.fill(Lanes::default());
        for (i, row) in rows[..last].iter_mut().enumerate() {
            let (minus_v, minus_p) = (-entry(&v, i), -entry(&p, i));
            let (weight, end) = (entry(&normal, i), i / LANES);
            let (row, image) = (&mut row[..=end], &mut image[..=end]);
            let (v, p, normal) = (&v[..=end], &p[..=end], &normal[..=end]);
            let mut sum = f64x8::splat(simd, 0.0);
            for at in 0..end + 1 {
                let a = load(simd, &p[at]).mul_add(minus_v, load(simd, &row[at]));
                let a = load(simd, &v[at]).mul_add(minus_p, a);
                row[at].0 = a.to_array();
                sum = a.mul_add(load(simd, &normal[at]), sum);
                // Blocks left of the diagonal also stand for their mirror images.
                if at < end {
                    image[at].0 = a.mul_add(weight, load(simd, &image[at])).to_array();
                }
            }
            along_rows[end].0[i % LANES] = sum.reduce_sum();
        }
        let mut product = f64x8::splat(simd, 0.0);
        for ((image, rest), normal) in image.iter_mut().zip(&along_rows).zip(&normal) {
            image.0 = (load(simd, image) + load(simd, rest)).to_array();
            product += load(simd, image) * load(simd, normal);
        }
        let half = product.reduce_sum() / 2.0;
        for ((p, image), normal) in p.iter_mut().zip(&image).zip(&normal) {
            p.0 = (load(simd, image) - load(simd, normal) * half).to_array();
        }
        std::mem::swap(&mut v, &mut normal);
    }
    beside
}

/// Each row up to the end of the block that holds its diagonal entry, so that no loop has a remainder.
fn padded_rows(lower: &Array2<f64>) -> Vec<Vec<Lanes>> {
    let entry = |i: usize, j: usize| lower.get((i.max(j), i.min(j))).copied().unwrap_or(0.0);
    let block = |i: usize, at: usize| Lanes(std::array::from_fn(|j| entry(i, at * LANES + j)));
    (0..lower.nrows()).map(|i| (0..=i / LANES).map(|at| block(i, at)).collect()).collect()
}

/// Turns `row` into the `v` of the reflection that gathers it in its last entry, and returns that
/// entry.
#[inline(always)]
fn into_normal(row: &mut [f64], negligible: f64) -> f64 {
    let (view, last) = (ndarray::aview1(row), row.len() - 1);
    let length = view.dot(&view).sqrt();
    if length <= negligible {
        row.fill(0.0);
        return 0.0;
    }
    let gathered = -length.copysign(row[last]);
    row[last] -= gathered;
    let scale = (length * row[last].abs()).sqrt().recip();
    row.iter_mut().for_each(|v| *v *= scale);
    gathered
}

#[inline(always)]
fn entry(vector: &[Lanes], index: usize) -> f64 {
    vector[index / LANES].0[index % LANES]
}

#[inline(always)]
fn load<S: Simd>(simd: S, lanes: &Lanes) -> f64x8<S> {
    f64x8::load_array(simd, lanes.0)
}
