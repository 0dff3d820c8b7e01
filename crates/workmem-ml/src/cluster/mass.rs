//! Clusters of cells beyond a threshold.

use fearless_simd::{Level, Simd, dispatch, i8x64, prelude::*};
use statrs::function::beta::beta_reg;
use workmem_core::Tail;

use super::adjacency::Neighbors;
use super::null::{TIED_R, toward};
use super::statistic::Statistic;
use crate::{Error, Result};

/// The cluster-forming threshold: what a cell must exceed to join a cluster.
///
/// ```
/// use workmem_ml::cluster::{Design, MapTest, Tail, Threshold};
/// use workmem_ml::{Progress, Seed, ndarray::array};
///
/// // With 5 subjects, a two-sided p of 0.05 is a t of 2.776.
/// let data = array![[5.0, 1.0], [6.0, -2.0], [7.0, 0.5], [5.5, -1.0], [6.5, 2.0]];
/// let (test, design) = (MapTest::new(Tail::Two), Design::OneSample(data.view()));
/// let found = test.cluster_mass(design, Threshold::P(0.05), Seed::new(0), &Progress::none())?;
/// assert!((found.threshold - 2.776).abs() < 1e-3);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// It is not the level of significance. Any threshold gives a valid test, provided that you choose
/// it before looking at the data. A low one favours weak, broad effects.
#[doc(alias = "clusteralpha")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Threshold {
    /// The cell's own p, from the t or F distribution, is below this. With [`Tail::Two`], each tail
    /// of t gets half of it. F has only one tail.
    P(f64),
    /// The absolute value of t is above this. Give a positive number, also for [`Tail::Less`].
    T(f64),
    /// F is above this, in a design that gives F.
    F(f64),
}

impl Threshold {
    /// The t or F.
    pub(super) fn value(self, tail: Tail, statistic: Statistic) -> Result<f64> {
        let Statistic { df, df_effect } = statistic;
        let most = if tail == Tail::Two || df_effect.is_some() { 1.0 } else { 0.5 };
        match (self, df_effect) {
            (Self::T(value), None) | (Self::F(value), Some(_))
                if value > 0.0 && value.is_finite() =>
            {
                Ok(value)
            }
            (Self::T(t), None) => {
                Err(Error::invalid("the forming t", t, "positive, whatever the tail"))
            }
            (Self::F(f), Some(_)) => Err(Error::invalid("the forming F", f, "positive")),
            (Self::T(_), Some(_)) => {
                Err(Error::invalid("the threshold", "a t", "an F or a p, as this design gives F"))
            }
            (Self::F(_), None) => {
                Err(Error::invalid("the threshold", "an F", "a t or a p, as this design gives t"))
            }
            (Self::P(p), _) if p > 0.0 && p < most => {
                // Bisection of the logarithm is accurate however far out the quantile lies. For F,
                // the variable is the root of F times its degrees of freedom.
                let (mut low, mut high) = (1e-20_f64, 1e150_f64);
                for _ in 0..64 {
                    let t = (low * high).sqrt();
                    let beyond = most
                        * beta_reg(df / 2.0, df_effect.unwrap_or(1.0) / 2.0, df / (df + t * t));
                    *(if beyond > p { &mut low } else { &mut high }) = t;
                }
                Ok(df_effect.map_or(high, |df_effect| high * high / df_effect))
            }
            (Self::P(p), _) => {
                Err(Error::invalid("the forming p", p, format!("between 0 and {most}")))
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Finder<'a> {
    neighbors: &'a Neighbors,
    tail: Tail,
    statistic: Statistic,
    least_r: f64,
    /// The sign of each cell that is beyond the threshold and in no cluster yet, and otherwise 0.
    open: Vec<[i8; 64]>,
    /// The cells of the current cluster, and their r.
    members: Vec<usize>,
    values: Vec<f64>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(
        neighbors: &'a Neighbors,
        tail: Tail,
        statistic: Statistic,
        threshold: f64,
    ) -> Self {
        let least_r = statistic.r(threshold) + TIED_R;
        let (open, members, values) = Default::default();
        Self { neighbors, tail, statistic, least_r, open, members, values }
    }

    /// Calls `found(cells, size of the mass)` for each cluster in a map of r.
    pub(super) fn each(&mut self, map: &[f64], mut found: impl FnMut(&[usize], f64)) {
        self.open.resize(map.len().div_ceil(64), [0; 64]);
        self.members.resize(map.len() + 1, 0);
        self.values.resize(map.len() + 8, 0.0);
        mark(self.tail, map, self.least_r, self.open.as_flattened_mut());
        dispatch!(Level::new(), simd => self.gather(simd, map, &mut found));
    }

    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, map: &[f64], found: &mut impl FnMut(&[usize], f64)) {
        let (blocks, members, values) =
            (&mut self.open[..], &mut self.members[..], &mut self.values[..]);
        let (neighbors, statistic) = (self.neighbors, self.statistic);
        for block in 0..blocks.len() {
            loop {
                let closed = i8x64::load_array(simd, blocks[block]).simd_eq(0).to_bitmask();
                if closed == u64::MAX {
                    break;
                }
                let (open, first) =
                    (blocks.as_flattened_mut(), 64 * block + closed.trailing_ones() as usize);
                let sign = std::mem::take(&mut open[first]);
                members[0] = first;
                let (mut done, mut len) = (0, 1);
                while done < len {
                    let cell = members[done];
                    values[done] = map[cell];
                    done += 1;
                    // Without branches, which noise would make unpredictable.
                    for &next in neighbors.of(cell) {
                        let joins = open[next] == sign;
                        open[next] &= i8::from(joins) - 1;
                        members[len] = next;
                        len += usize::from(joins);
                    }
                }
                // An r of 0 adds nothing, so it can fill the last lanes.
                values[len..len + 8].fill(0.0);
                let mass = statistic.sum(simd, values[..len + 7].as_chunks().0);
                found(&members[..len], mass.abs());
            }
        }
    }
}

workmem_core::dispatched! {
    fn mark(tail: Tail, map: &[f64], least: f64, open: &mut [i8]) {
        for (sign, &r) in open.iter_mut().zip(map) {
            *sign = i8::from(toward(tail, r) > least) * if r > 0.0 { 1 } else { -1 };
        }
    }
}
