//! Fixed-width arrays that the compiler turns into SIMD, and the choice of instruction set.

use num_complex::Complex64;

pub(crate) const LANES: usize = 8;

pub(crate) type Lanes = [f64; LANES];

/// Complex numbers with their parts apart, so that a product needs no shuffles.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct ComplexLanes {
    pub(crate) re: Lanes,
    pub(crate) im: Lanes,
}

impl ComplexLanes {
    /// Lanes beyond the end of `values` hold zero.
    #[inline(always)]
    pub(crate) fn load(values: &[Complex64]) -> Self {
        let mut lanes = Self::default();
        for (lane, value) in values.iter().take(LANES).enumerate() {
            (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
        }
        lanes
    }
}

/// Compiles a function once per instruction set, and picks at run time. Rust never fuses a product
/// with a sum on its own, so all versions round alike.
macro_rules! dispatched {
    ($($function:item)+) => {$(
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        $function
    )+};
}
pub(crate) use dispatched;
