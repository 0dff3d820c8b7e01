//! The coefficients of up to eight segments at once, one in each SIMD lane.

use fearless_simd::{Level, Simd, dispatch, f64x2, f64x8, prelude::*};
use ndarray::{ArrayView1, CowArray, Ix1};

use super::{Buffers, SpectralPlan};
use crate::fft::LaneFft;
use crate::lanes::{ComplexLanes, LANES, RealLanes, Vector};

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct BatchBuffers {
    pub(super) single: Buffers,
    centered: Vec<ComplexLanes>,
    packed: Vec<ComplexLanes>,
    bins: Vec<ComplexLanes>,
    powers: Vec<RealLanes>,
}

impl SpectralPlan {
    /// Whether [`transform_batch`](Self::transform_batch) can be used.
    pub(crate) fn batches(&self) -> bool {
        self.lane_fft.is_some()
    }

    /// Calls `consume(taper, coefficients)` with each taper's coefficients in the band. There are 1
    /// to `LANES` segments, and no lane depends on another.
    pub(crate) fn transform_batch<'a>(
        &self,
        segments: impl IntoIterator<Item = ArrayView1<'a, f64>>,
        buffers: &mut BatchBuffers,
        mut consume: impl FnMut(usize, &[ComplexLanes]),
    ) {
        let BatchBuffers { centered, packed, bins, .. } = buffers;
        bins.resize(self.bins().len(), ComplexLanes::default());
        self.each_taper(segments, centered, packed, |taper, fft, packed| {
            dispatch!(Level::new(), simd => for (bin, value) in self.bins().zip(bins.iter_mut()) {
                *value = fft.bin(simd, packed, bin).lanes();
            });
            consume(taper, bins);
        });
    }

    /// The squared coefficients of each segment in the first `bins` of the band, for one taper.
    pub(crate) fn periodograms(
        &self,
        segments: &[ArrayView1<'_, f64>],
        bins: usize,
        buffers: &mut BatchBuffers,
    ) -> Vec<Vec<f64>> {
        let mut spectra = Vec::with_capacity(segments.len());
        for batch in segments.chunks(LANES) {
            if self.batches() && 2 * batch.len() >= LANES {
                let powers = &self.batch_power(batch.iter().copied(), buffers)[..bins];
                let of_lane =
                    |lane: usize| powers.iter().map(|power| 0.25 * power.0[lane]).collect();
                spectra.extend((0..batch.len()).map(of_lane));
                continue;
            }
            for &segment in batch {
                self.transform(segment, &mut buffers.single, |_, values| {
                    spectra.push(values[..bins].iter().map(|value| value.norm_sqr()).collect());
                });
            }
        }
        spectra
    }

    /// Four times the squared coefficients in the band, summed over tapers.
    pub(super) fn batch_power<'a, 'b>(
        &self,
        segments: impl IntoIterator<Item = ArrayView1<'a, f64>>,
        buffers: &'b mut BatchBuffers,
    ) -> &'b [RealLanes] {
        let BatchBuffers { centered, packed, powers, .. } = buffers;
        powers.clear();
        powers.resize(self.fft_len() / 2 + 1, RealLanes::default());
        self.each_taper(segments, centered, packed, |_, fft, packed| {
            fft.add_powers(packed, self.bins(), powers);
        });
        &powers[self.bins()]
    }

    fn each_taper<'a>(
        &self,
        segments: impl IntoIterator<Item = ArrayView1<'a, f64>>,
        centered: &mut Vec<ComplexLanes>,
        packed: &mut Vec<ComplexLanes>,
        mut consume: impl FnMut(usize, &LaneFft, &[ComplexLanes]),
    ) {
        let fft = self.lane_fft.as_ref().expect("a plan that batches");
        let contiguous = |view: ArrayView1<'a, f64>| -> CowArray<'a, f64, Ix1> {
            if view.is_standard_layout() {
                view.into()
            } else {
                ndarray::Array1::from(view.to_vec()).into()
            }
        };
        let segments: Vec<_> = segments.into_iter().map(contiguous).collect();
        let rows = std::array::from_fn(|lane| {
            segments[lane.min(segments.len() - 1)].as_slice().expect("contiguous")
        });
        centered.resize(self.segment_len().div_ceil(2), ComplexLanes::default());
        packed.resize(self.fft_len() / 2, ComplexLanes::default());
        dispatch!(Level::new(), simd => interleave(simd, rows, self.settings.removes_mean, centered));
        for (index, taper) in self.tapers.rows().into_iter().enumerate() {
            let taper = taper.as_slice().expect("a row of a standard array");
            fft.run(centered, taper, packed);
            consume(index, fft, packed);
        }
    }
}

/// Packs the rows as the FFT takes them.
#[inline(always)]
fn interleave<S: Simd>(
    simd: S,
    rows: [&[f64]; LANES],
    removes_mean: bool,
    packed: &mut [ComplexLanes],
) {
    let len = rows[0].len();
    // Memory delivers whole rows faster than it does eight side by side, so the means come first.
    let mut means = [0.0; LANES];
    if removes_mean {
        for (mean, row) in means.iter_mut().zip(rows) {
            *mean = sum(simd, row) / len as f64;
        }
    }
    let means = ComplexLanes { re: means, im: means }.vector(simd);
    let mut pairs: [&[[f64; 2]]; LANES] = Default::default();
    for (pairs, row) in pairs.iter_mut().zip(rows) {
        *pairs = &row.as_chunks().0[..len / 2];
    }
    for (index, point) in packed[..len / 2].iter_mut().enumerate() {
        let (low, high) = (four(simd, &pairs[..4], index), four(simd, &pairs[4..], index));
        *point = (Vector { re: low.unzip_low(high), im: low.unzip_high(high) } - means).lanes();
    }
    if let Some(last) = packed.get_mut(len / 2) {
        let unpaired = ComplexLanes { re: rows.map(|row| row[len - 1]), im: [0.0; LANES] };
        *last = (unpaired.vector(simd) - means).lanes();
    }
}

/// One pair of samples from each of four rows.
#[inline(always)]
fn four<S: Simd>(simd: S, rows: &[&[[f64; 2]]], index: usize) -> f64x8<S> {
    let (a, b) = (f64x2::load_array(simd, rows[0][index]), f64x2::load_array(simd, rows[1][index]));
    let (c, d) = (f64x2::load_array(simd, rows[2][index]), f64x2::load_array(simd, rows[3][index]));
    a.combine(b).combine(c.combine(d))
}

#[inline(always)]
fn sum<S: Simd>(simd: S, row: &[f64]) -> f64 {
    let (runs, rest) = row.as_chunks::<{ 2 * LANES }>();
    let (mut even, mut odd) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for run in runs {
        even += f64x8::from_slice(simd, &run[..LANES]);
        odd += f64x8::from_slice(simd, &run[LANES..]);
    }
    (even + odd).reduce_sum() + rest.iter().sum::<f64>()
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use ndarray::Array2;
    use workmem_core::Seed;

    use super::super::{Padding, Spectral, Taper};
    use super::*;

    #[test]
    fn periodograms_do_not_depend_on_their_batch() -> crate::Result<()> {
        let mut random = Seed::new(1).stream(0);
        let data = Array2::from_shape_simple_fn((13, 51), || 3.0 + random.normal());
        let plan =
            Spectral::new(Taper::Hann).with_padding(Padding::ToLength(64)).plan(51, 100.0)?;
        let (rows, buffers) = (Vec::from_iter(data.rows()), &mut BatchBuffers::default());
        let together = plan.periodograms(&rows, 20, buffers);
        for (index, &row) in rows.iter().enumerate() {
            let alone = plan.periodograms(&[row], 20, buffers);
            assert!(abs_diff_eq!(together[index][..], alone[0][..], epsilon = 1e-12), "{index}");
        }
        Ok(())
    }
}
