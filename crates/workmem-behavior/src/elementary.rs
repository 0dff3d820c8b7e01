//! The exponential, the logarithm and the normal tail of eight numbers at once.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{Simd, f64x8, prelude::*, u64x8};

use crate::normal::PEAK;

/// The series of the exponential and of the normal tail, to one precision.
pub(crate) struct Series<const EXP: usize, const TAIL: usize> {
    /// 1/k!
    exp: [f64; EXP],
    /// Whether the exponential's argument is reduced with one rounding instead of two.
    fused: bool,
    /// (x + 5)·Φ(−x)·exp(x²/2) in powers of (x − 5)/(x + 5), by Chebyshev interpolation.
    tail: [f64; TAIL],
}

/// As precise as the scalar functions.
pub(crate) const FULL: Series<14, 24> = Series {
    exp: inverse_factorials(),
    fused: true,
    tail: [
        0.769193049750063,
        -0.6653825028900568,
        0.495305615969976,
        -0.31353315667128784,
        0.1650203661704116,
        -0.0691186387068625,
        0.02079506679914825,
        -0.002993376762163994,
        -0.000797869387876133,
        0.0005448989960692697,
        -5.9375817475225146e-05,
        -4.976247976537433e-05,
        1.668168130820764e-05,
        3.979913703123592e-06,
        -2.770812930334765e-06,
        -3.34894034127925e-07,
        4.363570358201976e-07,
        4.0749577555532e-08,
        -6.998516211135026e-08,
        -9.098101053345533e-09,
        1.0428392904030499e-08,
        2.3859631711812827e-09,
        -9.291353627625773e-10,
        -3.192847885804334e-10,
    ],
};
/// Good to 12 digits, which is more than a quadrature over its values keeps.
pub(crate) const QUICK: Series<12, 20> = Series {
    exp: inverse_factorials(),
    fused: false,
    tail: [
        0.7691930497500528,
        -0.6653825028900557,
        0.49530561597206346,
        -0.3135331566712045,
        0.16502036610121376,
        -0.06911863871165559,
        0.020795067691161507,
        -0.0029933766873966763,
        -0.0007978752486096139,
        0.0005448984446388749,
        -5.9353567155540074e-05,
        -4.97601835149908e-05,
        1.662974823375407e-05,
        3.974052197008859e-06,
        -2.694535760383588e-06,
        -3.253568138461558e-07,
        3.665598342195156e-07,
        3.0765659175813195e-08,
        -3.227032721042633e-08,
        -2.561137080192566e-09,
    ],
};
/// 2/(2k + 1)
const ARTANH: [f64; 10] = {
    let (mut terms, mut k) = ([0.0; 10], 0);
    while k < terms.len() {
        terms[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};
/// A number whose lowest bits count units, plus the bias of an exponent.
const COUNTER: f64 = (1_u64 << 52) as f64 + 1023.0;

/// From here on, the normal tail and density are below 1e-125.
pub(crate) const LAST_TAIL: f64 = 24.0;

/// Φ(−x) and the density at x, for x ≥ 0. Beyond [`LAST_TAIL`] they are 0.
#[inline(always)]
pub(crate) fn tail_and_density<S: Simd>(simd: S, x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let (near, x) = (x.simd_lt(LAST_TAIL), x.min(LAST_TAIL));
    let bell = near.select(FULL.exp(simd, x * x * -0.5), f64x8::splat(simd, 0.0));
    (FULL.scaled_tail(simd, bell, x), bell * PEAK)
}

/// The exponential of any number. It is 0 below −700 and infinite above 700.
#[inline(always)]
pub(crate) fn any_exp<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let (zero, infinity) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, f64::INFINITY));
    let (low, high) = (x.simd_lt(-700.0), x.simd_gt(700.0));
    low.select(zero, high.select(infinity, FULL.exp(simd, (low | high).select(zero, x))))
}

impl<const EXP: usize, const TAIL: usize> Series<EXP, TAIL> {
    /// For x from −700 to 700.
    #[inline(always)]
    pub(crate) fn exp<S: Simd>(&self, simd: S, x: f64x8<S>) -> f64x8<S> {
        let counted = x * LOG2_E + COUNTER;
        let power_of_two: f64x8<S> = (counted.bitcast::<u64x8<S>>() << 52).bitcast();
        let whole = counted - COUNTER;
        let rest = if self.fused { whole.mul_add(-LN_2, x) } else { x - whole * LN_2 };
        polynomial(simd, &self.exp, rest) * power_of_two
    }

    /// `factor`·Φ(−x)·exp(x²/2), for x ≥ 0.
    #[inline(always)]
    pub(crate) fn scaled_tail<S: Simd>(&self, simd: S, factor: f64x8<S>, x: f64x8<S>) -> f64x8<S> {
        let inverse = f64x8::splat(simd, 1.0) / (x + 5.0);
        factor * inverse * polynomial(simd, &self.tail, (x - 5.0) * inverse)
    }
}

const fn inverse_factorials<const N: usize>() -> [f64; N] {
    let (mut terms, mut k) = ([1.0; N], 1);
    while k < N {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
}

/// For positive normal numbers.
#[inline(always)]
pub(crate) fn ln<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    // Splits x into a power of two and a factor between √½ and √2.
    let (bits, one) = (x.bitcast::<u64x8<S>>(), 1.0_f64.to_bits());
    let biased = (bits + (one - FRAC_1_SQRT_2.to_bits())) >> 52;
    let factor: f64x8<S> = (bits + one - (biased << 52)).bitcast();
    let exponent = (biased + (COUNTER.to_bits() - 1023)).bitcast::<f64x8<S>>() - COUNTER;
    let ratio = (factor - 1.0) / (factor + 1.0);
    exponent.mul_add(LN_2, ratio * polynomial(simd, &ARTANH, ratio * ratio))
}

/// Even and odd powers are summed apart, to halve the latency. `N` is even.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, terms: &[f64; N], x: f64x8<S>) -> f64x8<S> {
    let square = x * x;
    let (mut even, mut odd) = (f64x8::splat(simd, terms[N - 2]), f64x8::splat(simd, terms[N - 1]));
    for pair in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, terms[2 * pair]);
        odd = odd.mul_add(square, terms[2 * pair + 1]);
    }
    odd.mul_add(x, even)
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn tails_and_logarithms_match_the_scalar_functions() {
        for x in (0..2400).map(|step| f64::from(step) / 100.0) {
            let expected = crate::normal::cdf(-x);
            let (tail, log) = dispatch!(Level::new(), simd => (
                tail_and_density(simd, f64x8::splat(simd, x)).0[0],
                ln(simd, f64x8::splat(simd, expected))[0],
            ));
            assert!(abs_diff_eq!(tail / expected, 1.0, epsilon = 1e-15 * (4.0 + x * x)), "{x}");
            assert!(abs_diff_eq!(log / expected.ln(), 1.0, epsilon = 1e-15), "{x}");
        }
    }

    #[test]
    fn the_quick_series_keep_twelve_digits() {
        for x in (0..2400).map(|step| f64::from(step) / 100.0) {
            let tail = dispatch!(Level::new(), simd => {
                let x = f64x8::splat(simd, x);
                QUICK.scaled_tail(simd, QUICK.exp(simd, x * x * -0.5), x)[0]
            });
            assert!(abs_diff_eq!(tail / crate::normal::cdf(-x), 1.0, epsilon = 1e-12), "{x}");
        }
    }
}
