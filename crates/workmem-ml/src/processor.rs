//! What an instruction set offers, for the kernels that are shaped to it.

use fearless_simd::Simd;

/// Whether it has the 32 registers of eight numbers that AVX-512 has.
#[inline(always)]
pub(crate) fn has_wide_registers(simd: impl Simd) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if simd.level().as_avx512().is_some() {
        return true;
    }
    let _ = simd;
    false
}

/// Whether it adds a product in one instruction. Without that, `mul_add` is a slow library call.
#[inline(always)]
pub(crate) fn can_fuse(simd: impl Simd) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if simd.level().as_avx2().is_some() {
        return true;
    }
    let _ = simd;
    cfg!(target_arch = "aarch64")
}
