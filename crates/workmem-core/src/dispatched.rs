//! The choice of instruction set at run time.

/// Compiles functions once for each instruction set that `fearless_simd` knows, and picks at run
/// time. Rust never fuses a product with a sum on its own, so all versions round alike.
///
/// The calling crate must depend on `fearless_simd`.
#[doc(hidden)]
#[macro_export]
macro_rules! dispatched {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident $parameters:tt $(-> $output:ty)? $body:block
    )+) => {$(
        $(#[$attribute])*
        $visibility fn $name $parameters $(-> $output)? {
            ::fearless_simd::dispatch!(::fearless_simd::Level::new(), _ => $body)
        }
    )+};
}
