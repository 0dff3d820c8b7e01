//! What the course of a column's values shows, whatever its name.

use std::collections::HashSet;

/// A signal may rise or count by chance for fewer rows.
pub(super) const FEWEST_ROWS: usize = 50;
/// Codes that change in every tenth row have no more values.
const MOST_CODES: usize = 40;

fn steps(values: &[f64]) -> impl Iterator<Item = f64> {
    values.windows(2).map(|pair| pair[1] - pair[0])
}

/// As codes, with 0 for an empty cell.
fn codes(values: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().map(|&value| if value.is_nan() { 0.0 } else { value })
}

fn changes(values: &[f64]) -> usize {
    codes(values).zip(codes(values).skip(1)).filter(|(a, b)| a != b).count()
}

/// Times that are rounded may repeat.
pub(super) fn rises(values: &[f64]) -> bool {
    values.len() > 2
        && values.is_sorted()
        && 10 * steps(values).filter(|&step| step > 0.0).count() > values.len()
}

/// Whether most stretches rise at one pace, as times do between their gaps, and a distance run does not.
pub(super) fn is_steady(values: &[f64]) -> bool {
    let lag = (values.len() / 20).max(1);
    let mut spans =
        Vec::from_iter(values.iter().zip(&values[lag..]).map(|(first, last)| last - first));
    spans.sort_by(f64::total_cmp);
    spans.get(spans.len() * 3 / 4).is_some_and(|&long| long <= 1.1 * spans[spans.len() / 4])
}

/// Whether it nearly always goes up by one, also if it starts again.
pub(super) fn counts(values: &[f64]) -> bool {
    values.len() >= FEWEST_ROWS
        && 10 * steps(values).filter(|&step| step == 1.0).count() >= 9 * values.len()
}

/// Whether it holds whole numbers that seldom change, as codes do and no signal does.
pub(super) fn holds_codes(values: &[f64]) -> bool {
    let changes = changes(values);
    codes(values).all(|value| value.fract() == 0.0) && changes > 0 && 10 * changes < values.len()
}

/// Whether it goes up and down through many values, as a signal does and no code does.
pub(super) fn fluctuates(values: &[f64]) -> bool {
    let (mut seen, falls) = (HashSet::new(), steps(values).filter(|&step| step < 0.0).count());
    let nonzero = codes(values).filter(|&value| value != 0.0).count();
    10 * falls > values.len()
        && 2 * nonzero > values.len()
        && codes(values).any(|value| seen.insert(value.to_bits()) && seen.len() > MOST_CODES)
}
