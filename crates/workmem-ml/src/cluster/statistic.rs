//! The statistic of a cell, as a rising function of the correlation r that the permutations work on.

use fearless_simd::{Simd, f64x8, prelude::*};

/// Keeps a t or F finite, and tied, in permutations that leave a cell no variance.
const LEAST_UNEXPLAINED: f64 = 1e-12;

#[derive(Debug, Clone, Copy)]
pub(super) struct Statistic {
    /// The degrees of freedom of the error.
    pub(super) df: f64,
    /// Those of the effect, if the statistic is F and not t. Its r is then never negative.
    pub(super) df_effect: Option<f64>,
}

impl Statistic {
    /// The t or F.
    #[inline]
    pub(super) fn of(self, r: f64) -> f64 {
        let t = r * (self.df / (1.0 - r * r).max(LEAST_UNEXPLAINED)).sqrt();
        self.df_effect.map_or(t, |df_effect| t * t / df_effect)
    }

    /// The sum of [`of`](Self::of) over many r. One by one, the divisions and roots are slow.
    #[inline(always)]
    pub(super) fn sum<S: Simd>(self, simd: S, r: &[[f64; 8]]) -> f64 {
        let mut sums = f64x8::splat(simd, 0.0);
        for &r in r {
            let r = f64x8::load_array(simd, r);
            let t =
                r * (f64x8::splat(simd, self.df) / (-(r * r) + 1.0).max(LEAST_UNEXPLAINED)).sqrt();
            sums += if self.df_effect.is_some() { t * t } else { t };
        }
        sums.reduce_sum() / self.df_effect.unwrap_or(1.0)
    }

    /// The r of a positive t or F.
    pub(super) fn r(self, value: f64) -> f64 {
        let t = self.df_effect.map_or(value, |df_effect| value.sqrt() * df_effect.sqrt());
        t / t.hypot(self.df.sqrt())
    }
}
