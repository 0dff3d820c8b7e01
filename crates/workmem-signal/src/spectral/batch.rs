//! The coefficients of up to eight segments at once, one in each SIMD lane.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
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
    let pairs = rows.map(|row| &row.as_chunks::<2>().0[..len / 2]);
    let mut sums = f64x8::splat(simd, 0.0);
    for (index, point) in packed[..len / 2].iter_mut().enumerate() {
        let four =
            |from: usize| f64x8::from_fn(simd, |lane| pairs[from + lane / 2][index][lane % 2]);
        let (low, high) = (four(0), four(LANES / 2));
        let (re, im) = (low.unzip_low(high), low.unzip_high(high));
        sums += re + im;
        *point = Vector { re, im }.lanes();
    }
    if let Some(last) = packed.get_mut(len / 2) {
        *last = ComplexLanes { re: rows.map(|row| row[len - 1]), im: [0.0; LANES] };
        sums += last.vector(simd).re;
    }
    if removes_mean {
        let means = sums / len as f64;
        for point in packed {
            *point = (point.vector(simd) - Vector { re: means, im: means }).lanes();
        }
    }
}
