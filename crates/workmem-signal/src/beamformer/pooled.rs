//! The power of large regions, without visiting their sources.
//!
//! With W a region's weights and x the sensors' coefficients, the summed power ‖Wx‖² is the sum over
//! pairs of sensors of (WᵀW)ᵢⱼ·Re(xᵢ·x̄ⱼ). The first factor is the same in every trial and the second
//! in every region. So with n sensors, a region of any size costs as much as n/4 sources.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
use ndarray::{Array2, ArrayView2, ArrayView3, Axis, s};
use num_complex::Complex64;
use workmem_core::work;

use super::products::add_lower_products;
use crate::{Result, pages};

/// The regions, and the cells of frequency and time, whose sums stay in registers.
const GROUP: usize = 4;
const PANEL: usize = 16;
/// The cells whose coefficients stay in the cache while the pairs of sensors pass.
const TILE: usize = 8 * PANEL;
/// The sources in one matrix product.
const SOURCES: usize = 256;
/// A filter cancels much of what the sensors share, and this form then loses twice as many digits as
/// the sources' signals do. A power below this share of its terms from single sensors is not trusted.
const LEAST_SHARE: f64 = 1e-4;
/// Within these sizes, no product that matters leaves the range of an `f64`.
const SAFE: Range<f64> = 1e-100..1e100;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Panel([f64; PANEL]);

impl Panel {
    #[inline(always)]
    fn halves<S: Simd>(&self, simd: S) -> [f64x8<S>; 2] {
        let (low, high) = self.0.split_at(PANEL / 2);
        [f64x8::from_slice(simd, low), f64x8::from_slice(simd, high)]
    }
}

/// WᵀW of each region that has enough sources for this to pay.
pub(super) struct Pooled {
    /// The indices of those regions.
    pub(super) regions: Vec<usize>,
    /// For each group of regions, the lower triangle by rows, with a value for each region side by
    /// side. Entries below the diagonal are doubled, to stand for those above it too.
    triangles: Array2<f64>,
}

impl Pooled {
    /// The choice depends only on the regions, so a trial's power does not depend on other trials.
    pub(super) fn new(weights: ArrayView2<'_, f64>, members: &[Vec<usize>]) -> Result<Self> {
        let sensors = weights.ncols();
        let mut regions =
            Vec::from_iter((0..members.len()).filter(|&at| 2 * members[at].len() >= sensors));
        // The products of the coefficients cost about as much as one more group.
        let sources: usize = regions.iter().map(|&region| members[region].len()).sum();
        if 4 * sources < (regions.len().next_multiple_of(GROUP) + GROUP) * sensors {
            regions.clear();
        }
        let shape = [regions.len().div_ceil(GROUP), row_start(sensors) * GROUP];
        work::ensure_fits::<f64>("the regions' weights", &shape)?;
        let mut triangles = pages::zeros(shape);
        let values = triangles.as_slice_mut().expect("a new array is contiguous");
        work::for_each_chunk(values, shape[1], Default::default, |scratch, group, out| {
            let (rows, sum): &mut (Array2<f64>, Array2<f64>) = scratch;
            if sum.is_empty() {
                (*rows, *sum) =
                    (Array2::zeros((SOURCES, sensors)), Array2::zeros((sensors, sensors)));
            }
            let out = out.as_chunks_mut::<GROUP>().0;
            for (place, &region) in regions[group * GROUP..].iter().take(GROUP).enumerate() {
                sum.fill(0.0);
                for sources in members[region].chunks(SOURCES) {
                    for (mut row, &source) in rows.outer_iter_mut().zip(sources) {
                        row.assign(&weights.row(source));
                    }
                    add_lower_products(rows.slice(s![..sources.len(), ..]).t(), sum);
                }
                for (i, row) in sum.outer_iter().enumerate() {
                    let out = &mut out[row_start(i)..][..=i];
                    out.iter_mut().zip(&row).for_each(|(out, sum)| out[place] = 2.0 * sum);
                    out[i][place] = row[i];
                }
            }
        });
        Ok(Self { regions, triangles })
    }

    /// Writes the summed power of these regions into `out`, which is all regions × cells, from
    /// sensors × tapers × cells. Returns the regions whose result cannot be trusted.
    pub(super) fn write_power(
        &self,
        coefficients: ArrayView3<'_, Complex64>,
        out: &mut [f64],
    ) -> Vec<usize> {
        if self.regions.is_empty() {
            return Vec::new();
        }
        let (sensors, _, cells) = coefficients.dim();
        let triangles = self.triangles.as_slice().expect("a new array is contiguous").as_chunks().0;
        let mut is_trusted = Vec::from_iter((0..self.regions.len()).map(|at| {
            let own = &triangles[at / GROUP * row_start(sensors)..];
            SAFE.contains(&(0..sensors).map(|i| own[row_start(i) + i][at % GROUP]).sum::<f64>())
        }));
        for (tile, coefficients) in coefficients.axis_chunks_iter(Axis(2), TILE).enumerate() {
            let (parts, width) = (in_panels(coefficients), coefficients.dim().2);
            let panels = width.div_ceil(PANEL);
            let mut sums = vec![Sums::default(); panels * self.triangles.nrows()];
            dispatch!(Level::new(), simd => add_pairs(simd, triangles, &parts, sensors, &mut sums));
            for (at, &region) in self.regions.iter().enumerate() {
                let out = &mut out[region * cells + tile * TILE..][..width];
                for (cell, out) in out.iter_mut().enumerate() {
                    let Sums { all, single } =
                        &sums[cell / PANEL * self.triangles.nrows() + at / GROUP];
                    let single = single[at % GROUP].0[cell % PANEL];
                    *out = all[at % GROUP].0[cell % PANEL];
                    is_trusted[at] &= SAFE.contains(&single) && *out >= LEAST_SHARE * single;
                }
            }
        }
        let regions = self.regions.iter().zip(is_trusted);
        regions.filter(|(_, is_trusted)| !is_trusted).map(|(&region, _)| region).collect()
    }
}

/// One panel of cells in one group of regions.
#[derive(Clone, Default)]
struct Sums {
    all: [Panel; GROUP],
    /// Only the terms that pair a sensor with itself.
    single: [Panel; GROUP],
}

fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

/// Panels × tapers × sensors of real and imaginary parts. Spare cells hold zero.
fn in_panels(coefficients: ArrayView3<'_, Complex64>) -> Vec<[Panel; 2]> {
    let mut parts = Vec::with_capacity(coefficients.len().div_ceil(PANEL));
    for panel in coefficients.axis_chunks_iter(Axis(2), PANEL) {
        for cells in panel.permuted_axes([1, 0, 2]).rows() {
            let [mut real, mut imaginary] = [Panel::default(); 2];
            for (cell, value) in cells.iter().enumerate() {
                (real.0[cell], imaginary.0[cell]) = (value.re, value.im);
            }
            parts.push([real, imaginary]);
        }
    }
    parts
}

/// `sums` is panels × groups. A cell keeps to its own lane, so the width of a vector changes nothing.
#[inline(always)]
fn add_pairs<S: Simd>(
    simd: S,
    triangles: &[[f64; GROUP]],
    parts: &[[Panel; 2]],
    sensors: usize,
    sums: &mut [Sums],
) {
    let groups = triangles.len() / row_start(sensors);
    let per_panel = parts.len() / (sums.len() / groups);
    let mut products = vec![Panel::default(); sensors];
    for i in 0..sensors {
        let products = &mut products[..=i];
        for (parts, sums) in parts.chunks(per_panel).zip(sums.chunks_mut(groups)) {
            for (taper, parts) in parts.chunks(sensors).enumerate() {
                add_products(simd, &parts[i], parts, products, taper == 0);
            }
            for (triangle, sums) in triangles.chunks(row_start(sensors)).zip(sums) {
                let row = &triangle[row_start(i)..][..=i];
                add_weighted(simd, row, products, &mut sums.all);
                add_weighted(simd, &row[i..], &products[i..], &mut sums.single);
            }
        }
    }
}

/// Adds Re(x·ȳ) to `products`, for one sensor's x and each of the `others`' y. The first taper starts
/// from zero.
#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    own: &[Panel; 2],
    others: &[[Panel; 2]],
    products: &mut [Panel],
    is_first: bool,
) {
    let (real, imaginary) = (own[0].halves(simd), own[1].halves(simd));
    for (product, other) in products.iter_mut().zip(others) {
        let (other_real, other_imaginary) = (other[0].halves(simd), other[1].halves(simd));
        for (half, cells) in product.0.as_chunks_mut().0.iter_mut().enumerate() {
            let term =
                real[half].mul_add(other_real[half], imaginary[half] * other_imaginary[half]);
            *cells =
                if is_first { term } else { term + f64x8::load_array(simd, *cells) }.to_array();
        }
    }
}

/// Adds to each region's sums the `products` times its `factors`.
#[inline(always)]
fn add_weighted<S: Simd>(
    simd: S,
    factors: &[[f64; GROUP]],
    products: &[Panel],
    sums: &mut [Panel; GROUP],
) {
    let lanes = <S::f64s as SimdBase<S>>::LEN;
    for start in (0..PANEL).step_by(2 * lanes) {
        let (low, high) = (start..start + lanes, start + lanes..start + 2 * lanes);
        let mut partial = [[S::f64s::splat(simd, 0.0); 2]; GROUP];
        for (factors, product) in factors.iter().zip(products) {
            let first = S::f64s::from_slice(simd, &product.0[low.clone()]);
            let second = S::f64s::from_slice(simd, &product.0[high.clone()]);
            for (partial, &factor) in partial.iter_mut().zip(factors) {
                *partial = [first.mul_add(factor, partial[0]), second.mul_add(factor, partial[1])];
            }
        }
        for (sum, partial) in sums.iter_mut().zip(partial) {
            for (cells, partial) in [(low.clone(), partial[0]), (high.clone(), partial[1])] {
                let sum = &mut sum.0[cells];
                (S::f64s::from_slice(simd, sum) + partial).store_slice(sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;

    use super::*;

    /// A region that is not trusted is summed source by source, so results cannot show a fault here.
    #[test]
    fn large_regions_are_pooled_and_trusted() -> Result<()> {
        let mut random = workmem_core::Seed::new(0).stream(0);
        let weights = Array2::from_shape_simple_fn((40, 9), || random.normal());
        let draw = || Complex64::new(random.normal(), random.normal());
        let coefficients = Array3::from_shape_simple_fn((9, 2, 19), draw);
        let members = [Vec::from_iter(0..25), vec![3], Vec::from_iter(20..40)];
        let (pooled, mut out) = (Pooled::new(weights.view(), &members)?, vec![0.0; 3 * 19]);
        assert_eq!(pooled.regions, [0, 2]);
        assert!(pooled.write_power(coefficients.view(), &mut out).is_empty());
        for (region, cell) in [0, 2].into_iter().flat_map(|at| (0..19).map(move |cell| (at, cell)))
        {
            let own = weights.select(Axis(0), &members[region]).mapv(Complex64::from);
            let power = own.dot(&coefficients.index_axis(Axis(2), cell)).mapv(|x| x.norm_sqr());
            assert!((out[region * 19 + cell] / power.sum() - 1.0).abs() < 1e-13);
        }
        Ok(())
    }
}
