//! The benchmark workloads, shared by Criterion and by the comparison with other tools.

mod signals;
mod workloads;

use std::collections::BTreeMap;

use anyhow::Result;
pub use workloads::WORKLOADS;
use workmem::ndarray::ArrayD;

/// Named arrays. The Python side gets them under the same names.
pub type Arrays = BTreeMap<&'static str, ArrayD<f64>>;

/// One job to time.
pub struct Workload {
    /// Its name, which is also that of its module in `peers/`.
    pub name: &'static str,
    /// Makes the seeded input. This is not timed.
    pub input: fn() -> Result<Arrays>,
    /// Does the whole job, from settings and plans to results.
    pub run: fn(&Arrays) -> Result<Arrays>,
}
