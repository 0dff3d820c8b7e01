//! Wilson's iteration for several pairs on one grid, one in each SIMD lane.
//!
//! The steps are those of the [kernels](super::kernels) for one pair. No lane affects another.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch, prelude::*};
use num_complex::Complex64;

use super::spectrum::Entries;
use crate::fft::LaneCausalPart;
use crate::lanes::{ComplexLanes, LANES, Lanes};
use crate::point::{Point, parts};

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Batch {
    bins: Vec<Bin>,
    /// Copies of the bins' misfits, from which each iteration finds their causal parts.
    steps: [Vec<ComplexLanes>; 2],
    scratch: Vec<ComplexLanes>,
    /// The iterations and the residual of each lane that holds a pair.
    reached: [Option<(usize, f64)>; LANES],
}

#[derive(Clone, Copy, Default)]
struct Bin {
    factor: [ComplexLanes; 4],
    /// The spectrum's Cholesky factor: its real diagonal as one complex number, and its other entry.
    root: [ComplexLanes; 2],
    /// `ψ⁻¹ S ψ⁻* - I`, in the same form.
    misfit: [ComplexLanes; 2],
}

impl Batch {
    /// Empties all lanes.
    pub(super) fn start(&mut self, bins: usize) {
        self.bins.resize(bins, Bin::default());
        self.steps.iter_mut().for_each(|step| step.resize(bins, ComplexLanes::default()));
        self.reached = [None; LANES];
    }

    pub(super) fn load(&mut self, lane: usize, root: &Entries, factor: &Entries) {
        let put = |lanes: &mut ComplexLanes, value: Complex64| {
            (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
        };
        for (at, bin) in self.bins.iter_mut().enumerate() {
            bin.factor.iter_mut().zip(factor).for_each(|(lanes, entry)| put(lanes, entry[at]));
            put(&mut bin.root[0], Complex64::new(root[0][at].re, root[3][at].re));
            put(&mut bin.root[1], root[1][at]);
        }
        self.reached[lane] = Some((0, f64::INFINITY));
    }

    /// Iterates each lane until its residual is at most `goal`, or is not finite.
    pub(super) fn iterate(&mut self, projection: &LaneCausalPart, goal: f64, most: usize) {
        let (level, mut moving) = (Level::new(), None);
        for _ in 0..=most {
            let residuals = dispatch!(level, simd => self.advance(simd, moving));
            let mut is_open = [false; LANES];
            for (lane, reached) in self.reached.iter_mut().enumerate() {
                let Some((iterations, residual)) = reached else { continue };
                *iterations += usize::from(moving.is_some_and(|moving| moving[lane] > 0.0));
                *residual = residuals[lane];
                is_open[lane] = residual.is_finite() && *residual > goal;
            }
            if !is_open.contains(&true) {
                return;
            }
            moving = Some(is_open.map(f64::from));
            projection.apply_to_real(&mut self.steps[0], &mut self.scratch);
            projection.apply(&mut self.steps[1], &mut self.scratch);
        }
    }

    /// Writes a lane's factor and gives its iterations and residual, if that is at most `goal`.
    pub(super) fn unload(
        &self,
        lane: usize,
        goal: f64,
        factor: &mut Entries,
    ) -> Option<(usize, f64)> {
        let reached = self.reached[lane].filter(|&(_, residual)| residual <= goal)?;
        for (at, bin) in self.bins.iter().enumerate() {
            for (entry, lanes) in factor.iter_mut().zip(&bin.factor) {
                entry[at] = Complex64::new(lanes.re[lane], lanes.im[lane]);
            }
        }
        Some(reached)
    }

    /// Takes the step in the lanes where `moving` is 1. Then measures the misfit, and returns each
    /// lane's largest, or NaN.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, moving: Option<Lanes>) -> Lanes {
        let (mut residuals, zero) = ([0.0; LANES], S::f64s::splat(simd, 0.0));
        for part in parts(simd) {
            let part = &part;
            let moving = moving.map(|lanes| S::f64s::from_slice(simd, &lanes[part.clone()]));
            let (mut largest, mut total) = (zero, zero);
            let [diagonals, crosses] = &mut self.steps;
            for (bin, (diagonal, cross)) in
                self.bins.iter_mut().zip(diagonals.iter_mut().zip(crosses))
            {
                if let Some(moving) = moving {
                    bin.step(simd, part, [diagonal, cross], moving);
                }
                let [own, shared] = bin.measure_misfit(simd, part);
                own.store(diagonal, part);
                shared.store(cross, part);
                let squares = [own.re * own.re, own.im * own.im, shared.norm_sqr()];
                largest = largest.max(squares[0].max(squares[1]).max(squares[2]));
                total += squares[0] + squares[1] + squares[2];
            }
            // A maximum may skip a NaN, but a sum keeps it.
            (largest + total * 0.0).sqrt().store_slice(&mut residuals[part.clone()]);
        }
        residuals
    }
}

impl Bin {
    /// `ψ ← ψ (I + P)`, where `P` is the causal part of the misfit.
    #[inline(always)]
    fn step<S: Simd>(
        &mut self,
        simd: S,
        part: &Range<usize>,
        [diagonal, cross]: [&ComplexLanes; 2],
        moving: S::f64s,
    ) {
        let (real, imaginary) =
            (Point::load(simd, &self.misfit[0], part), Point::load(simd, diagonal, part));
        let p11 = Point { re: real.re * 0.5, im: imaginary.re };
        let p22 = Point { re: real.im * 0.5, im: imaginary.im };
        let p12 = Point::load(simd, cross, part);
        let p21 = (Point::load(simd, &self.misfit[1], part) - p12).conj();
        for [left, right] in self.factor.as_chunks_mut().0 {
            let (l, r) = (Point::load(simd, left, part), Point::load(simd, right, part));
            (l + (l * p11 + r * p21).scaled(moving)).store(left, part);
            (r + (l * p12 + r * p22).scaled(moving)).store(right, part);
        }
    }

    #[inline(always)]
    fn measure_misfit<S: Simd>(&mut self, simd: S, part: &Range<usize>) -> [Point<S>; 2] {
        let [a, b, c, d] = &self.factor;
        let (a, b) = (Point::load(simd, a, part), Point::load(simd, b, part));
        let (c, d) = (Point::load(simd, c, part), Point::load(simd, d, part));
        let Point { re: l11, im: l22 } = Point::load(simd, &self.root[0], part);
        let l21 = Point::load(simd, &self.root[1], part).conj();
        let scale = (a * d - b * c).norm_sqr().recip();
        let (w11, w12) = (d.scaled(l11) - b * l21, b.scaled(-l22));
        let (w21, w22) = (a * l21 - c.scaled(l11), a.scaled(l22));
        let re = (w11.norm_sqr() + w12.norm_sqr()) * scale - 1.0;
        let diagonal = Point { re, im: (w21.norm_sqr() + w22.norm_sqr()) * scale - 1.0 };
        let cross = (w11 * w21.conj() + w12 * w22.conj()).scaled(scale);
        diagonal.store(&mut self.misfit[0], part);
        cross.store(&mut self.misfit[1], part);
        [diagonal, cross]
    }
}
