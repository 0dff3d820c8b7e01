//! The end of a profile interval by scanning and bisection, for likelihoods that are cheap to refit.

use crate::{Error, Result, normal};

/// The z of a two-sided interval at this level.
pub(crate) fn normal_quantile(level: f64) -> Result<f64> {
    if level > 0.0 && level < 1.0 {
        Ok(bisect(0.0, 10.0, 60, |z| 2.0 * normal::cdf(-z) > 1.0 - level))
    } else {
        Err(Error::invalid("level", level, "between 0 and 1, such as 0.95"))
    }
}

/// The outermost plausible value between the `best` one and its `limit`. `plausible` refits with a
/// parameter held at a value, and its second argument asks it to look into other valleys too.
pub(crate) fn scan_for_end(
    best: f64,
    limit: f64,
    mut plausible: impl FnMut(f64, bool) -> bool,
) -> f64 {
    const SCAN: usize = 8;
    const HALVINGS: usize = 18;
    // Scan inwards, since a second valley may lie beyond the first crossing.
    let at = |step: usize| limit + (best - limit) * step as f64 / SCAN as f64;
    let step = (0..SCAN).find(|&step| plausible(at(step), true)).unwrap_or(SCAN);
    if step == 0 {
        return limit;
    }
    // Follow the current valley, and search widely only if another reaches past its end.
    let (inside, outside) = (at(step), at(step - 1));
    let end = bisect(inside, outside, HALVINGS, |value| plausible(value, false));
    let beyond = end + (outside - inside) / f64::from(1 << HALVINGS);
    if plausible(beyond, true) {
        bisect(beyond, outside, HALVINGS, |value| plausible(value, true))
    } else {
        end
    }
}

fn bisect(
    mut inside: f64,
    mut outside: f64,
    steps: usize,
    mut holds: impl FnMut(f64) -> bool,
) -> f64 {
    for _ in 0..steps {
        let middle = 0.5 * (inside + outside);
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
    0.5 * (inside + outside)
}
