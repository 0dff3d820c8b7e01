//! How the labels of trials that come in time may move.

use std::collections::BTreeMap;

use super::block::{Block, Moves};
use crate::timeline::{Course, Timeline};
use crate::{Dataset, Exchange};

/// With fewer, too many shifts of regular blocks would line up with the true ones everywhere.
const RECORDINGS_TO_SHIFT: usize = 5;

/// None if no recording has its classes mixed in time. With `in_groups`, labels vary inside groups.
pub(super) fn blocks(data: &Dataset, in_groups: bool) -> Option<(Exchange, Vec<Block>)> {
    let (timeline, chosen) = (Timeline::new(data), data.chosen_exchange());
    let (mut recordings, mut cells, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
    for recording in &timeline.recordings {
        let mut own: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for &trial in &recording.trials {
            own.entry(in_groups.then(|| data.place(trial)[2])).or_default().push(trial);
        }
        if recording.course == Course::Mixed || chosen.is_some() {
            recordings.push(recording.trials.clone());
            cells.extend(own.into_values());
        } else {
            blocks.extend(own.values().map(|trials| Block::of_trials(data, trials)));
        }
    }
    if cells.is_empty() {
        return None;
    }
    if chosen.map_or(!timeline.holds_blocks(&cells), |chosen| chosen == Exchange::WithinWindow) {
        let windows = cells.iter().flat_map(|cell| timeline.windows(cell));
        blocks.extend(windows.map(|trials| Block::of_trials(data, &trials)));
        return Some((Exchange::WithinWindow, blocks));
    }
    // Inside a long group the true labels would be a step, which follows drift better than any shift
    // of it. So labels run on through such groups.
    let trials: usize = cells.iter().map(Vec::len).sum();
    let is_long = 4 * trials >= 3 * timeline.width() * cells.len();
    let runs_on = !in_groups || is_long && cells.iter().all(|cell| timeline.is_stretch(cell));
    let is_same = |a: &usize, b: &usize| data.labels()[*a] == data.labels()[*b];
    let runs: usize = recordings.iter().map(|own| own.chunk_by(is_same).count()).sum();
    let can_shift = runs_on && recordings.len() >= RECORDINGS_TO_SHIFT && trials >= 2 * runs;
    if chosen.map_or(can_shift, |chosen| chosen == Exchange::CircularShift) {
        let shifted = |trials: &Vec<usize>| Block {
            moves: Moves::Together,
            ..Block::of_trials(data, trials)
        };
        blocks.extend(recordings.iter().map(shifted));
        return Some((Exchange::CircularShift, blocks));
    }
    for cell in if runs_on { &recordings } else { &cells } {
        let runs: Vec<_> = cell.chunk_by(is_same).collect();
        let reordered = |runs: &[&[usize]]| Block {
            moves: Moves::InRuns,
            ..Block::of_trials(data, &runs.concat())
        };
        blocks.extend(runs.chunks(timeline.width()).map(reordered));
    }
    Some((Exchange::RunsWithinWindow, blocks))
}
