//! Permutation tests of a map of t or F values, corrected for its many cells.
//!
//! ```
//! use workmem_ml::cluster::{Design, MapTest, Tail, Threshold};
//! use workmem_ml::{Progress, Seed, ndarray::Array3};
//!
//! // 16 subjects × 8 frequencies × 30 times, with an effect in one patch.
//! let mut random = Seed::new(1).stream(0);
//! let power = Array3::from_shape_fn((16, 8, 30), |(_, frequency, time)| {
//!     random.normal() + if frequency < 3 && (10..20).contains(&time) { 1.0 } else { 0.0 }
//! });
//! let test = MapTest::new(Tail::Two).with_permutations(999)?;
//! let design = Design::OneSample(power.view());
//! let result = test.cluster_mass(design, Threshold::P(0.05), Seed::new(0), &Progress::none())?;
//! assert!(result.clusters[0].p < 0.01 && result.p[[1, 15]] < 0.01);
//! println!("{result}");
//! # Ok::<(), workmem_ml::Error>(())
//! ```
//!
//! A map is one subject's array of values, such as power over frequencies × times, and a cell is
//! one element of it. A [`Design`] holds the maps of one or two samples, several groups or
//! conditions, or a regression with nuisance terms. Subjects come first in the data. The other axes
//! make the map. Two cells are neighbours if they are one step apart along one axis, unless you
//! give an [`Adjacency`].
//!
//! [`MapTest`] has three corrections. Each controls the family-wise error rate, which is the chance
//! of any false finding in a map without an effect.
//!
//! | Method | Tests | Is most sensitive to |
//! |---|---|---|
//! | [`MapTest::cluster_mass`] | Each cluster of cells beyond a threshold | Weak, broad effects |
//! | [`MapTest::tfce`] | Each cell, with support from its neighbours | Both kinds, without a threshold |
//! | [`MapTest::max_statistic`] | Each cell alone | Strong, narrow effects |

mod adjacency;
mod design;
mod draws;
mod exchange;
mod linear;
mod mass;
mod models;
mod null;
mod prepared;
mod result;
mod statistic;
mod sums;
mod test;
mod tfce;

pub use adjacency::Adjacency;
pub use design::Design;
pub use mass::Threshold;
pub use result::{CellTest, Cluster, ClusterTest, Null};
pub use test::MapTest;
pub use tfce::Tfce;
pub use workmem_core::Tail;
pub use workmem_stats::Term;
