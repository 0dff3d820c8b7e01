//! The choice of instruction set at run time.

/// Compiles functions once for each instruction set that `fearless_simd` knows, and picks at run
/// time. Rust never fuses a product with a sum on its own, so all versions of such a function round alike.
///
/// The calling crate must depend on `fearless_simd`.
#[doc(hidden)]
#[macro_export]
macro_rules! dispatched {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($($parameter:ident: $type:ty),* $(,)?) $(-> $output:ty)?
        $body:block
    )+) => {$(
        $(#[$attribute])*
        $visibility fn $name($($parameter: $type),*) $(-> $output)? {
            // Unlike a closure's captures, a function's arguments are known not to alias.
            #[inline(always)]
            fn body($($parameter: $type),*) $(-> $output)? $body
            ::fearless_simd::dispatch!(::fearless_simd::Level::new(), _ => body($($parameter),*))
        }
    )+};
}
