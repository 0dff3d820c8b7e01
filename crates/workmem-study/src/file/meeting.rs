//! Which marked or stored trial each row of a table belongs to.

use workmem_io::{Event, Table, bids};

use super::events::Markers;
use crate::{Error, Result};

/// The column of an `events.tsv` that holds the study's markers, unless the recording's `own` events
/// hold more of them.
pub(super) fn marking_column(
    table: &Table,
    markers: &Markers<'_>,
    own: &[Event],
) -> Result<Option<&'static str>> {
    let (mut best, mut most) = (None, markers.found_in(own).max(1));
    for column in ["value", "trial_type"] {
        let found = markers.found_in(&bids::events(table, column)?);
        if found >= most {
            (best, most) = (Some(column), found);
        }
    }
    Ok(best)
}

/// Each kept row's trial: its place among all rows if they `meet_all` trials, or else among the kept
/// ones. Rows that have `onsets` count in the order of those.
pub(super) fn places(keep: &[bool], meet_all: bool, onsets: Option<&[Option<f64>]>) -> Vec<usize> {
    let mut order = Vec::from_iter((0..keep.len()).filter(|&row| meet_all || keep[row]));
    if let Some(onsets) = onsets.and_then(|own| own.iter().copied().collect::<Option<Vec<f64>>>()) {
        order.sort_by(|&a, &b| onsets[a].total_cmp(&onsets[b]));
    }
    let mut places = vec![0; keep.len()];
    order.into_iter().enumerate().for_each(|(place, row)| places[row] = place);
    places.into_iter().zip(keep).filter(|(_, is_kept)| **is_kept).map(|(place, _)| place).collect()
}

/// A row must begin after the trial before its own has, and before the next one does.
pub(super) fn check_onsets<'a>(
    marked: &[Vec<&Event>],
    rows: impl Iterator<Item = (Option<f64>, &'a usize)>,
) -> Result<()> {
    let start = |place: usize| Some(marked.get(place)?.first()?.onset);
    for (onset, &place) in rows.filter_map(|(onset, place)| Some((onset?, place))) {
        let is_early = place.checked_sub(1).and_then(start).is_some_and(|before| onset <= before);
        if is_early || start(place + 1).is_some_and(|next| onset >= next) {
            let needed = format!(
                "within marked trial {place}, which it meets by their order; give the phases in [times]"
            );
            return Err(Error::invalid("a row's onset", format!("{onset} s"), needed));
        }
    }
    Ok(())
}
