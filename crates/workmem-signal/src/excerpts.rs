//! A few short pieces that stand for a whole recording.

use ndarray::{ArrayView2, Axis};

use crate::check;

/// Up to `count` finite pieces of at most `len` samples, from `stretches` of channels × samples.
pub(crate) fn excerpts<'a>(
    stretches: impl IntoIterator<Item = ArrayView2<'a, f64>>,
    len: usize,
    count: usize,
) -> Vec<ArrayView2<'a, f64>> {
    let mut pieces = Vec::new();
    for mut rest in stretches {
        let len = len.min(rest.ncols()).max(1);
        while rest.ncols() >= len {
            let (piece, later) = rest.split_at(Axis(1), len);
            pieces.push(piece);
            rest = later;
        }
    }
    let is_finite = |piece: &ArrayView2<'_, f64>| piece.outer_iter().all(check::all_finite);
    spread(pieces.len()).map(|index| pieces[index]).filter(is_finite).take(count).collect()
}

/// The indices below `count`, in an order whose first few cover the range. An even stride could fall
/// on only one of two alternating conditions.
pub(crate) fn spread(count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let mut order = Vec::from_iter(0..count);
    let rank = |index: usize| ((index as f64 + 0.5) * GOLDEN).fract();
    order.sort_unstable_by(|&a, &b| rank(a).total_cmp(&rank(b)));
    order.into_iter()
}
