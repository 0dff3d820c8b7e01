//! Clusters of cells beyond a threshold.

use statrs::function::beta::beta_reg;
use workmem_core::Tail;

use super::adjacency::Neighbors;
use super::design::t_of;
use super::null::{TIED_R, toward};
use crate::{Error, Result};

/// What a cell must exceed to join a cluster. Choose it before looking at the data.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Threshold {
    /// The cell's parametric p, with the test's tail, is below this. Two tails get half each.
    P(f64),
    /// The size of t is above this, which is positive for [`Tail::Less`] too.
    T(f64),
}

impl Threshold {
    pub(super) fn t(self, tail: Tail, df: f64) -> Result<f64> {
        let most = if tail == Tail::Two { 1.0 } else { 0.5 };
        match self {
            Self::T(t) if t > 0.0 && t.is_finite() => Ok(t),
            Self::T(t) => Err(Error::invalid("the forming t", t, "positive, whatever the tail")),
            Self::P(p) if p > 0.0 && p < most => {
                // Bisection of the logarithm is accurate however far out the quantile lies.
                let (mut low, mut high) = (1e-20_f64, 1e150_f64);
                for _ in 0..64 {
                    let t = (low * high).sqrt();
                    let beyond = most * beta_reg(df / 2.0, 0.5, df / (df + t * t));
                    *(if beyond > p { &mut low } else { &mut high }) = t;
                }
                Ok(high)
            }
            Self::P(p) => Err(Error::invalid("the forming p", p, format!("between 0 and {most}"))),
        }
    }
}

#[derive(Clone)]
pub(super) struct Finder<'a> {
    neighbors: &'a Neighbors,
    tail: Tail,
    df: f64,
    least_r: f64,
    /// One bit for each cell that is beyond the threshold and in no cluster yet.
    open: Vec<u64>,
    members: Vec<usize>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(neighbors: &'a Neighbors, tail: Tail, df: f64, t: f64) -> Self {
        let least_r = t / t.hypot(df.sqrt()) + TIED_R;
        Self { neighbors, tail, df, least_r, open: Vec::new(), members: Vec::new() }
    }

    /// Calls `found(cells, size of the mass)` for each cluster in a map of r.
    pub(super) fn each(&mut self, map: &[f64], mut found: impl FnMut(&[usize], f64)) {
        let Self { open, members, .. } = self;
        open.resize(map.len().div_ceil(64), 0);
        mark(self.tail, map, self.least_r, open);
        for word in 0..open.len() {
            while open[word] != 0 {
                let first = 64 * word + open[word].trailing_zeros() as usize;
                open[word] &= open[word] - 1;
                let positive = map[first] > 0.0;
                if members.len() <= map.len() {
                    members.resize(map.len() + 1, 0);
                }
                members[0] = first;
                let (mut done, mut len, mut mass) = (0, 1, 0.0);
                while done < len {
                    let cell = members[done];
                    done += 1;
                    mass += t_of(map[cell], self.df);
                    // Without branches, which noise would make unpredictable.
                    for &next in self.neighbors.of(cell) {
                        let same_sign = u64::from((map[next] > 0.0) == positive);
                        let joins = (open[next / 64] >> (next % 64)) & same_sign;
                        open[next / 64] ^= joins << (next % 64);
                        members[len] = next;
                        len += joins as usize;
                    }
                }
                found(&members[..len], mass.abs());
            }
        }
    }
}

workmem_core::dispatched! {
    fn mark(tail: Tail, map: &[f64], least: f64, open: &mut [u64]) {
        for (word, cells) in open.iter_mut().zip(map.chunks(64)) {
            let mut bits = 0;
            for (bit, &r) in cells.iter().enumerate() {
                bits |= u64::from(toward(tail, r) > least) << bit;
            }
            *word = bits;
        }
    }
}
