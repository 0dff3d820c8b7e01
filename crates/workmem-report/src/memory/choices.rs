//! Choice curves: the share of "different" by delay and distance, beside the fit's.

use std::collections::BTreeMap;

use workmem_behavior::memory::Bins;
use workmem_plot::{Axis, Chart, Series, Svg};

use super::fitted::Fitted;
use crate::Result;

/// With more distinct values than the first number, they fall into the second number of bins.
const DELAYS: (usize, usize) = (6, 3);
const DISTANCES: (usize, usize) = (16, 10);

pub(super) const CAPTION: &str = "Points are the observed share of “different” answers, and lines \
    join the model's mean probability over the same trials, each under the fit that it entered.";

/// The trials of one delay and distance, or of one bin of each.
pub(super) struct Point {
    pub(super) delay: String,
    pub(super) distance: f64,
    pub(super) trials: usize,
    pub(super) observed: f64,
    pub(super) predicted: f64,
}

/// How continuous values are binned, for a caption.
pub(super) fn binning() -> String {
    format!(
        "Delays that scatter around one value share a bin. More than {} delays fall into up to {} bins of similar size, and more than {} distances \
         into up to {}, with matches apart.",
        DELAYS.0, DELAYS.1, DISTANCES.0, DISTANCES.1
    )
}

/// Pools the trials of `fits`. The points rise in delay, then in distance.
pub(super) fn points(fits: &[&Fitted<'_>]) -> Result<Vec<Point>> {
    let trials = || fits.iter().map(|fitted| &fitted.subject.trials);
    let delays = delay_bins(trials().flat_map(|own| own.delays()).copied());
    let distances = trials().flat_map(|own| own.distances()).copied();
    let distances =
        Bins::new(distances.filter(|&distance| distance > 0.0), DISTANCES.0, DISTANCES.1);
    let mut sums = BTreeMap::<_, (usize, [f64; 3])>::new();
    for Fitted { subject, fit, .. } in fits {
        let own = &subject.trials;
        let conditions = own.delays().iter().zip(own.distances());
        for ((&delay, &distance), &different) in conditions.zip(own.different()) {
            let cell = (delays.index(delay), (distance > 0.0).then(|| distances.index(distance)));
            let (count, totals) = sums.entry(cell).or_default();
            *count += 1;
            totals[0] += distance;
            totals[1] += f64::from(different);
            totals[2] += fit.parameters.p_different(delay, distance)?;
        }
    }
    let point = |((delay, _), (trials, totals)): ((usize, _), (usize, [f64; 3]))| {
        let [distance, observed, predicted] = totals.map(|total| total / trials as f64);
        Point {
            delay: format!("{} s", bin_name(&delays, delay)),
            distance,
            trials,
            observed,
            predicted,
        }
    };
    Ok(sums.into_iter().map(point).collect())
}

pub(super) fn draw(title: &str, points: &[Point]) -> Result<Svg> {
    let x = Axis::new("Distance from the sample", "°");
    // The margin keeps markers at 0 and 1 off the frame.
    let y = Axis::unitless("Share of “different”").with_range(-0.03, 1.03);
    let mut chart = Chart::new(title, x, y).with_size(300.0, 220.0);
    for own in points.chunk_by(|a, b| a.delay == b.delay) {
        let (name, x) = (&own[0].delay, || own.iter().map(|point| point.distance));
        let predicted = own.iter().map(|point| point.predicted);
        chart = chart.with_series(Series::points(name, x(), own.iter().map(|p| p.observed)));
        chart = chart.with_series(match own {
            [_] => Series::points(format!("{name}, model"), x(), predicted),
            _ => Series::line(name, x(), predicted),
        });
    }
    Ok(chart.render()?)
}

/// Those of the library, unless they are too many to draw.
fn delay_bins(delays: impl Iterator<Item = f64> + Clone) -> Bins {
    let levels = Bins::of_delays(delays.clone());
    if levels.ranges().len() <= DELAYS.0 { levels } else { Bins::new(delays, DELAYS.0, DELAYS.1) }
}

fn bin_name(bins: &Bins, index: usize) -> String {
    let ranges = bins.ranges();
    let rounded = |range: [f64; 2]| range.map(|end| (end * 1e3).round() / 1e3);
    let alike = ranges.windows(2).any(|pair| rounded(pair[0]) == rounded(pair[1]));
    match if alike { ranges[index] } else { rounded(ranges[index]) } {
        [start, end] if start == end => start.to_string(),
        [start, end] => format!("{start}–{end}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_keep_few_values_apart_and_never_cut_a_tie() {
        let few = Bins::new([9.0, 1.0, 1.0001, 9.0], 3, 2);
        assert_eq!([0, 1, 2].map(|bin| bin_name(&few, bin)), ["1", "1.0001", "9"]);
        let values = [1.0, 2.0, 3.0, 3.0, 3.0, 4.0, 5.0, 6.0, 7.0];
        let many = Bins::new(values, 6, 3);
        assert_eq!(values.map(|value| many.index(value)), [0, 0, 1, 1, 1, 1, 2, 2, 2]);
        assert_eq!(bin_name(&many, 1), "3–4");
        assert!(Bins::new([], 6, 3).ranges().is_empty());
    }

    #[test]
    fn rounding_does_not_split_a_distance() {
        let at = |step: usize| step as f64 * 180.0 / 13.0;
        let pairs = || (0..14).flat_map(|far| (0..far).map(move |near| (near, far)));
        let bins =
            Bins::new(pairs().map(|(near, far)| at(far) - at(near)), DISTANCES.0, DISTANCES.1);
        assert!(pairs().all(|(near, far)| bins.index(at(far) - at(near)) == far - near - 1));
    }
}
