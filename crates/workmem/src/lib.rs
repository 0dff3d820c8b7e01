//! Libraries for the neuroscience of working memory.

pub use workmem_core::{
    Band, Counter, Epochs, Error, Progress, Random, Recording, Seed, ndarray, num_complex, work,
};
#[cfg(feature = "io")]
pub use workmem_io as io;
#[cfg(feature = "ml")]
pub use workmem_ml as ml;
#[cfg(feature = "signal")]
pub use workmem_signal as signal;
