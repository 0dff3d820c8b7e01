//! Decoding at each time, and across times (King and Dehaene 2014; Monov et al. 2024).
//!
//! ```
//! use workmem_ml::temporal::{Folds, Target, TemporalDecoder};
//! use workmem_ml::{Progress, Seed, ndarray::Array3};
//!
//! // 60 trials × 8 features × 3 times. The angle is held in the same features from time 1 on.
//! let angles: Vec<f64> = (0..60).map(|trial| f64::from(trial % 12) * 15.0).collect();
//! let mut random = Seed::new(1).stream(0);
//! let data = Array3::from_shape_fn((60, 8, 3), |(trial, feature, time)| {
//!     random.normal() + if time > 0 && feature < 4 { angles[trial] / 30.0 } else { 0.0 }
//! });
//! let (target, folds) = (Target::Values(&angles), Folds::consecutive(10));
//! let result = TemporalDecoder::monov().generalize(data.view(), target, &folds, &Progress::none())?;
//! let r = result.mean_fold_scores().expect("the angle varies in every fold");
//! assert!(r[[1, 2]] > 0.8 && r[[0, 0]] < 0.3);
//! # Ok::<(), workmem_ml::Error>(())
//! ```
//!
//! A [`TemporalDecoder`] scores one subject on a [`Target`] of values, classes or angles, and a
//! [`SubjectTest`] says at which times that subject is above chance. A [`Delay`] summarises a
//! subject's scores over the memory delay.
//!
//! Training at one time and testing at every other gives a generalisation matrix. If the code for
//! the target is stable, the scores off its diagonal are as high as those on it. [`dynamic_code`]
//! tests, across subjects, where they are lower.

mod decoder;
mod delay;
mod doubts;
mod dynamic;
mod eigen;
mod fit;
mod folds;
mod gram;
mod null;
mod result;
mod shuffles;
mod significance;
mod target;
mod test;
mod tridiagonal;

pub use decoder::TemporalDecoder;
pub use delay::{Delay, Markers};
pub use dynamic::{DynamicCode, dynamic_code};
pub use folds::Folds;
pub use result::Decoded;
pub use significance::Significance;
pub use target::Target;
pub use test::SubjectTest;

use ndarray::{ArrayView, Dimension};

use crate::{Error, Result};

/// Refuses an empty array, and values whose squares could not be summed.
fn check_values<D: Dimension>(argument: &'static str, array: ArrayView<'_, f64, D>) -> Result<()> {
    if array.is_empty() {
        let shape = format!("of shape {:?}", array.shape());
        return Err(Error::invalid(argument, shape, "at least 1 long on every axis"));
    }
    let usable = |value: f64| value.abs() <= 1e140;
    if array.fold(true, |all, &value| all & usable(value)) {
        return Ok(());
    }
    match array.indexed_iter().find(|&(_, &value)| !usable(value)) {
        Some((at, value)) => {
            let needed = "finite and within ±1e140; leave out or rescale such values";
            Err(Error::invalid(argument, format!("{value:e} at index {at:?}"), needed))
        }
        None => Ok(()),
    }
}
