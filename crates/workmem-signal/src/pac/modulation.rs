//! Tort's modulation index of several amplitude bands at once.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::{Level, Simd, dispatch, f64x8, prelude::*, u64x8};

use crate::lanes::{Lanes, RealLanes};

/// The divergence of the bin means from a uniform distribution, as a share of the largest possible.
/// A bin's mean is its sum times its weight.
pub(super) fn modulation(sums: &[RealLanes], weights: &[f64], filled: f64) -> Lanes {
    let divergences = dispatch!(Level::new(), simd => {
        let zero = f64x8::splat(simd, 0.0);
        let (mut total, mut divergence) = (zero, zero);
        for (sum, &weight) in sums.iter().zip(weights) {
            total += sum.vector(simd) * weight;
        }
        let scale = f64x8::splat(simd, filled) / total;
        for (sum, &weight) in sums.iter().zip(weights) {
            let ratio = sum.vector(simd) * weight * scale;
            divergence += ratio.simd_ge(f64::MIN_POSITIVE).select(ratio * ln(simd, ratio), zero);
        }
        divergence.to_array()
    });
    let largest = filled * filled.ln();
    divergences.map(|divergence| (divergence / largest).clamp(0.0, 1.0))
}

/// The logarithm of positive normal numbers, to within rounding.
#[inline(always)]
fn ln<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    // A number whose lowest bits count units.
    const COUNTER: f64 = (1_u64 << 52) as f64;
    // Splits x into a power of two and a factor between √½ and √2.
    let (bits, one) = (x.bitcast::<u64x8<S>>(), 1.0_f64.to_bits());
    let biased = (bits + (one - FRAC_1_SQRT_2.to_bits())) >> 52;
    let factor: f64x8<S> = (bits + one - (biased << 52)).bitcast();
    let exponent = (biased + COUNTER.to_bits()).bitcast::<f64x8<S>>() - (COUNTER + 1023.0);
    // ln(factor) is 2·artanh(ratio).
    let ratio = (factor - 1.0) / (factor + 1.0);
    let mut series = f64x8::splat(simd, 0.0);
    for k in (0..10).rev() {
        series = series * (ratio * ratio) + 2.0 / f64::from(2 * k + 1);
    }
    exponent * LN_2 + ratio * series
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;

    use super::*;

    #[test]
    fn logarithms_match_the_scalar_function() {
        for x in (-3000..3000).flat_map(|k| [1.0005_f64.powi(k), 1.25_f64.powi(k)]) {
            let log = dispatch!(Level::new(), simd => ln(simd, f64x8::splat(simd, x))[0]);
            assert!(abs_diff_eq!(log, x.ln(), epsilon = 1e-15 * x.ln().abs()), "{x}");
        }
    }
}
