//! Profile intervals from few refits, by walking outwards from every peak that the data allow.
//!
//! A walk measures its height as z, the square root of the deviance. That is linear in the
//! quantity where the loss is a parabola, so secant steps reach the end of an interval quickly.

use workmem_core::work::try_map;

use super::descent::Minimum;
use super::objective::{Objective, Pull, Quantity};
use super::peaks::Peaks;
use crate::Result;

const MOST_REFITS: usize = 40;
/// A refit that beats the best peak by this many nats has found another.
const NEW_PEAK: f64 = 0.03;

/// The interval of each quantity that `wanted` gives for the best peak, with the z of its ends.
/// Higher peaks that turn up on the way are added to `peaks`, and the intervals are then theirs.
pub(crate) fn profile<const N: usize>(
    objective: &impl Objective<N>,
    peaks: &mut Peaks<N>,
    wanted: impl Fn(&Minimum<N>) -> Result<Vec<(Quantity<N>, f64)>>,
) -> Result<Vec<[f64; 2]>> {
    const MOST_RESTARTS: usize = 4;
    const MOST_PASSES: usize = 3;
    let mut known = peaks.all().to_vec();
    let mut restarts = 0;
    'restart: loop {
        let (best, bounds) = (*peaks.best(), objective.bounds());
        let curvature = objective.curvature(&best.point)?;
        let may_restart = restarts < MOST_RESTARTS;
        let mut walks = Vec::new();
        for (quantity, z) in wanted(&best)? {
            let error = quantity.rough_error(&bounds, &best.point, &curvature);
            walks.extend([-1.0, 1.0].map(|direction| {
                let limit = direction * quantity.limit(&bounds, direction);
                Walk { quantity, direction, limit, z, error, lowest: best.loss, may_restart }
            }));
        }
        let farthest = walks.iter().map(|walk| 0.5 * walk.z * walk.z).fold(0.0, f64::max);
        let summits = peaks.distinct(farthest, &curvature);
        let mut ends = vec![f64::NEG_INFINITY; walks.len()];
        for pass in 0..MOST_PASSES {
            let advance = |(): &mut (), index: usize| {
                let (walk, mut end, mut visited) = (&walks[index], ends[index], Vec::new());
                // A broad peak may reach further than a sharp one that lies beyond it, so each gets a
                // walk. Later passes go on from where other walks have strayed beyond this end.
                let mut starts = if pass == 0 { summits.clone() } else { known.clone() };
                starts.retain(|own| walk.height(own) <= walk.z);
                starts.sort_by(|a, b| walk.place(b).total_cmp(&walk.place(a)));
                for start in starts {
                    if end < walk.limit
                        && (pass == 0 || walk.place(&start) > end + 0.05 * walk.error)
                    {
                        end = end.max(walk.run(objective, start, end, &mut visited)?);
                    }
                }
                Ok::<_, crate::Error>((end, visited))
            };
            let (found, visited): (Vec<_>, Vec<_>) =
                try_map(walks.len(), || (), advance)?.into_iter().unzip();
            ends = found;
            known.extend(visited.into_iter().flatten());
            let lowest = known.iter().fold(&best, |a, b| if b.loss < a.loss { b } else { a });
            if may_restart && lowest.loss < best.loss - NEW_PEAK {
                peaks.add([objective.descend(lowest.point, None)?]);
                known.push(*peaks.best());
                restarts += 1;
                continue 'restart;
            }
        }
        return Ok(ends.chunks(2).map(|pair| [-pair[0], pair[1]]).collect());
    }
}

/// The search for one end of one interval. Its places are the quantity times the `direction`, so
/// that outwards is always up.
struct Walk<const N: usize> {
    quantity: Quantity<N>,
    direction: f64,
    limit: f64,
    z: f64,
    /// A first guess at how far a unit of z reaches.
    error: f64,
    lowest: f64,
    may_restart: bool,
}

impl<const N: usize> Walk<N> {
    fn place(&self, at: &Minimum<N>) -> f64 {
        self.direction * self.quantity.at(&at.point)
    }

    fn height(&self, at: &Minimum<N>) -> f64 {
        (2.0 * (at.loss - self.lowest)).max(0.0).sqrt()
    }

    /// The end of the valley of `inside`, or any place below `to_beat` once that is out of its reach.
    fn run<O: Objective<N>>(
        &self,
        objective: &O,
        mut inside: Minimum<N>,
        to_beat: f64,
        visited: &mut Vec<Minimum<N>>,
    ) -> Result<f64> {
        let range =
            self.limit - self.direction * self.quantity.limit(&objective.bounds(), -self.direction);
        let mut step = (self.error * (self.z - self.height(&inside)).max(0.3)).min(range / 6.0);
        let mut outside: Option<(f64, f64)> = None;
        let (origin, mut firmness) = (self.place(&inside), 30.0);
        for _ in 0..MOST_REFITS {
            let (place, height) = (self.place(&inside), self.height(&inside));
            if place >= self.limit - 1e-9 * range {
                return Ok(self.limit);
            }
            let reach = (place - origin + step).max(1e-9 * range);
            let stiffness = (firmness * self.z / reach).powi(2);
            let is_to_limit = place + step >= self.limit;
            let target = if is_to_limit { self.limit + 0.02 * reach } else { place + step };
            let pull = Pull { quantity: self.quantity, target: self.direction * target, stiffness };
            let found = objective.descend(inside.point, Some(&pull))?;
            let found = Minimum { loss: found.loss - pull.loss(&found.point), ..found };
            visited.push(found);
            if self.may_restart && found.loss < self.lowest - NEW_PEAK {
                return Ok(self.place(&found));
            }
            let (next, next_height) = (self.place(&found), self.height(&found));
            // A stiff spring slows the descent, so it is stiffened only where a steep profile resists it.
            if target.min(self.limit) - next > 0.3 * step && firmness < 1e5 {
                firmness *= 3.0;
            }
            let slope = (next_height - height) / (next - place);
            if (next_height - self.z).abs() < O::PRECISION && slope > 0.0 {
                let rest = ((self.z - next_height) / slope).min(0.05 * reach);
                return Ok((next + rest).max(place).min(self.limit));
            }
            if next_height > self.z && next <= to_beat {
                return Ok(place);
            } else if next_height > self.z {
                outside = Some((next, next_height));
            } else if next > place {
                inside = found;
            }
            let (place, height) = (self.place(&inside), self.height(&inside));
            step = match outside {
                Some((far, far_height)) if far - place > 0.5 * O::PRECISION * reach => {
                    (far - place) * ((self.z - height) / (far_height - height)).clamp(0.15, 0.85)
                }
                // Even a short step from the inside left the interval, so the profile has a cliff.
                Some(_) if next_height > self.z => return Ok(place),
                // That far point may have been in a worse valley, so it is tried again from nearby.
                Some(_) => {
                    outside = None;
                    O::PRECISION * reach
                }
                None if slope > 0.0 => {
                    ((self.z - height) / slope).min(2.0 * reach).min(range / 6.0)
                }
                None => (2.0 * step).min(range / 6.0),
            };
        }
        // An end that was not found is left wide, rather than claim more than the data show.
        Ok(outside.map_or(self.limit, |(far, _)| far))
    }
}
