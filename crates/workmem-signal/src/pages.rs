//! Allocation of large results.

use ndarray::{Array, Dimension, IntoDimension};

/// Zeros that will all be overwritten. With the feature `huge-pages` it asks Linux for those, as
/// NumPy does, because faulting in small ones can take nearly as long as the transform that fills them.
pub(crate) fn zeros<D: Dimension>(shape: impl IntoDimension<Dim = D>) -> Array<f64, D> {
    let values = Array::<f64, D>::zeros(shape.into_dimension());
    #[cfg(feature = "huge-pages")]
    {
        const LARGE: usize = 4 << 20;
        let bytes = values.len() * size_of::<f64>();
        if bytes >= LARGE {
            kevy_madvise::advise_hugepage(values.as_ptr().cast(), bytes);
        }
    }
    values
}
