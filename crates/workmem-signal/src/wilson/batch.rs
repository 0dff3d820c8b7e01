//! Wilson's iteration for several pairs on one grid, one in each SIMD lane.
//!
//! The steps are those of the [kernels](super::kernels) for one pair. No lane affects another.

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*};
use num_complex::Complex64;

use super::spectrum::Entries;
use crate::fft::LaneCausalPart;
use crate::lanes::{ComplexLanes, LANES, Lanes, Vector};

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Batch {
    bins: Vec<Bin>,
    /// The upper triangle of the misfit, which each iteration turns into its causal part.
    steps: [Vec<ComplexLanes>; 3],
    scratch: Vec<ComplexLanes>,
    /// The iterations and the residual of each lane that holds a pair.
    reached: [Option<(usize, f64)>; LANES],
}

#[derive(Clone, Copy, Default)]
struct Bin {
    factor: [ComplexLanes; 4],
    /// The spectrum's Cholesky factor: its real diagonal as one complex number, and its other entry.
    root: [ComplexLanes; 2],
    cross_misfit: ComplexLanes,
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
            self.steps.iter_mut().for_each(|step| projection.apply(step, &mut self.scratch));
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
        let [mut largest, mut total] = [f64x8::splat(simd, 0.0); 2];
        let [firsts, crosses, seconds] = &mut self.steps;
        let steps = firsts.iter_mut().zip(crosses).zip(seconds);
        for (bin, ((first, cross), second)) in self.bins.iter_mut().zip(steps) {
            if let Some(moving) = moving {
                let moving = f64x8::load_array(simd, moving);
                let (p11, p12, p22) = (first.vector(simd), cross.vector(simd), second.vector(simd));
                let p21 = (bin.cross_misfit.vector(simd) - p12).conj();
                for [left, right] in bin.factor.as_chunks_mut().0 {
                    let (l, r) = (left.vector(simd), right.vector(simd));
                    *left = (l + (l * p11 + r * p21).scaled(moving)).lanes();
                    *right = (r + (l * p12 + r * p22).scaled(moving)).lanes();
                }
            }
            let (e11, e12, e22) = bin.misfit(simd);
            let zero = f64x8::splat(simd, 0.0);
            (*first, *second) =
                (Vector { re: e11, im: zero }.lanes(), Vector { re: e22, im: zero }.lanes());
            (*cross, bin.cross_misfit) = (e12.lanes(), e12.lanes());
            let squares = [e11 * e11, e12.norm_sqr(), e22 * e22];
            largest = largest.max(squares[0].max(squares[1]).max(squares[2]));
            total += squares[0] + squares[1] + squares[2];
        }
        // A maximum may skip a NaN, but a sum keeps it.
        (largest + total * 0.0).sqrt().to_array()
    }
}

impl Bin {
    /// The upper triangle of `ψ⁻¹ S ψ⁻* - I`.
    #[inline(always)]
    fn misfit<S: Simd>(&self, simd: S) -> (f64x8<S>, Vector<S>, f64x8<S>) {
        let [a, b, c, d] = &self.factor;
        let (a, b, c, d) = (a.vector(simd), b.vector(simd), c.vector(simd), d.vector(simd));
        let (Vector { re: l11, im: l22 }, l21) =
            (self.root[0].vector(simd), self.root[1].vector(simd).conj());
        let (w11, w12) = (d.scaled(l11) - b * l21, b.scaled(-l22));
        let (w21, w22) = (a * l21 - c.scaled(l11), a.scaled(l22));
        let scale = (a * d - b * c).norm_sqr().recip();
        (
            (w11.norm_sqr() + w12.norm_sqr()) * scale - 1.0,
            (w11 * w21.conj() + w12 * w22.conj()).scaled(scale),
            (w21.norm_sqr() + w22.norm_sqr()) * scale - 1.0,
        )
    }
}
