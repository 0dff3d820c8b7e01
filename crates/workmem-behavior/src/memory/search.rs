//! Where the descents start.

use std::array::from_fn;
use std::cmp::Reverse;

use workmem_core::Random;

use super::table::Table;
use super::trials::Condition;
use crate::optimize::{Bounds, Minimum, better, descend_in_lanes, latin_hypercube};

/// Where to look for the valley of [`beyond_the_plateau`], as shares of the nearest tested distance:
/// the memory's standard deviation after the longest delay, and the thresholds.
const VALLEY_SPREAD: f64 = 0.28;
const VALLEY_THRESHOLDS: [f64; 2] = [0.45, 0.65];
/// A fit whose noise is below this share of the valley's may be on the plateau.
const PLATEAU_NOISE: f64 = 0.7;

/// The best of the descents from `count` random starts and from a few that the design suggests.
pub(super) fn multistart(
    table: &Table<'_>,
    bounds: &Bounds<5>,
    count: usize,
    random: &mut Random,
) -> Minimum<5> {
    // The starts are denser at the small values of everything but the threshold.
    let warp = |i: usize, share: f64| if i == 1 { share } else { 0.02 + 0.98 * share * share };
    let mut starts = latin_hypercube(bounds, count, random, warp);
    starts.extend(sharp_starts(table.conditions, bounds));
    let ends = descend_from_each(table, bounds, &starts);
    ends[1..].iter().copied().fold(ends[0], better)
}

fn descend_from_each(
    table: &Table<'_>,
    bounds: &Bounds<5>,
    starts: &[[f64; 5]],
) -> Vec<Minimum<5>> {
    if bounds.upper[3..] != [0.0; 2] {
        return starts.iter().map(|&start| table.descend(bounds, start)).collect();
    }
    let first = |[noise, threshold, lapse, ..]: [f64; 5]| [noise, threshold, lapse];
    let bounds = Bounds { lower: first(bounds.lower), upper: first(bounds.upper) };
    let starts = Vec::from_iter(starts.iter().copied().map(first));
    let in_full = |Minimum { point: [noise, threshold, lapse], loss, converged, evaluations }| {
        Minimum { point: [noise, threshold, lapse, 0.0, 0.0], loss, converged, evaluations }
    };
    descend_in_lanes(table, &bounds, &starts).into_iter().map(in_full).collect()
}

/// Searches again from a higher noise, if the `best` fit so far has very little.
///
/// For a subject who seldom errs, the loss is almost flat at low noise. Descents can end there after
/// overshooting a shallow valley, whose threshold lies between a match and the nearest test.
pub(super) fn beyond_the_plateau(
    table: &Table<'_>,
    bounds: &Bounds<5>,
    best: Minimum<5>,
) -> Minimum<5> {
    let conditions = table.conditions;
    let longest = conditions.iter().map(|c| c.delay).fold(0.0, f64::max);
    let tested = conditions.iter().map(|c| c.distance).filter(|&distance| distance > 0.0);
    let nearest = tested.fold(f64::INFINITY, f64::min);
    let noise = VALLEY_SPREAD * nearest / longest.sqrt();
    if !noise.is_finite() || best.point[0] > PLATEAU_NOISE * noise {
        return best;
    }
    VALLEY_THRESHOLDS.into_iter().fold(best, |best, share| {
        let mut start = best.point;
        (start[0], start[1]) = (noise, share * nearest);
        let other = table.descend(bounds, start);
        let evaluations = best.evaluations + other.evaluations;
        Minimum { evaluations, ..if other.loss < best.loss - 1e-6 { other } else { best } }
    })
}

/// With little noise and the threshold next to a tested distance, the model can match any rate at
/// that distance. Random starts miss these narrow valleys.
fn sharp_starts(conditions: &[Condition], bounds: &Bounds<5>) -> Vec<[f64; 5]> {
    let reachable = bounds.lower[1]..=bounds.upper[1];
    let mut tested: Vec<_> =
        conditions.iter().filter(|c| reachable.contains(&c.distance)).collect();
    tested.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let mut distances: Vec<_> = tested.chunk_by(|a, b| a.distance == b.distance).collect();
    distances.sort_by_key(|group| Reverse(group.iter().map(|c| c.trials()).sum::<usize>()));
    let widths = bounds.widths();
    let start = |group: &&[&Condition]| {
        let mut start = from_fn(|i| bounds.lower[i] + [0.01, 0.0, 0.2, 0.02, 0.01][i] * widths[i]);
        start[1] = group[0].distance.max(start[0]);
        start
    };
    distances.iter().take(4).map(start).collect()
}
