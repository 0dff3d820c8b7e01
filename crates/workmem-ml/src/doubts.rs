//! What the labels alone show to be wrong with a permutation test.

use workmem_core::Seed;

use crate::timeline::{Course, Timeline, moved_among};
use crate::{Exchange, Shuffler, Warning};

const ARRANGEMENTS_FOR_5_PERCENT: usize = 20;
/// Of the labels that a shuffle of all trials moves. Below it, the null lies close to the score.
const LEAST_SHARE_MOVED: f64 = 0.25;
const SHUFFLES: usize = 199;
/// Labels stand out if fewer shuffles reach them. By chance, each of two statistics does in 1.5 %.
const STANDS_OUT: usize = 3;

/// The gravest first.
pub(crate) fn about(shuffler: &Shuffler<'_>) -> Vec<Warning> {
    let (data, mut warnings) = (shuffler.data(), Vec::new());
    let timeline = Timeline::new(data);
    if data.times().is_some() {
        let recordings =
            timeline.recordings.iter().filter(|own| own.course == Course::Runs).count();
        warnings.extend((recordings > 0).then_some(Warning::ClassesAreRuns { recordings }));
    }
    let is_timed = shuffler.exchange().is_timed();
    let is_free = data.times().is_none() || data.chosen_exchange().is_some() && !is_timed;
    if is_free && follow_time(shuffler, &timeline) {
        warnings.push(Warning::LabelsFollowTime);
    }
    if is_timed && shuffler.exchange() != Exchange::WithinWindow && data.chosen_exchange().is_none()
    {
        let in_windows = data.clone().with_exchange(Exchange::WithinWindow);
        let moved = in_windows.map_or(0.0, |data| Shuffler::new(&data).moved());
        warnings.push(Warning::LabelsInBlocks {
            windows_help: moved >= LEAST_SHARE_MOVED * shuffler.moved(),
        });
    }
    let firsts: Vec<_> = timeline.mixed().iter().map(|own| data.labels()[own[0]]).collect();
    if firsts.len() > 1
        && firsts.iter().all(|&first| first == firsts[0])
        && timeline.changes_seldom()
    {
        warnings.push(Warning::BlocksInOneOrder);
    }
    let (arrangements, moved) = (shuffler.arrangements(), shuffler.moved());
    if arrangements < ARRANGEMENTS_FOR_5_PERCENT {
        warnings.push(Warning::FewArrangements { arrangements });
    } else if moved < LEAST_SHARE_MOVED * moved_among(data.labels().iter().copied()) {
        warnings
            .push(Warning::FewLabelsMove { moved: moved.round() as usize, trials: data.trials() });
    }
    warnings
}

/// Whether the labels repeat, or trend, more than shuffled ones do.
fn follow_time(shuffler: &Shuffler<'_>, timeline: &Timeline<'_>) -> bool {
    let data = shuffler.data();
    let statistics = |labels: &[usize]| {
        let (mut repeats, mut lateness) = (0.0, vec![0.0; data.class_names().len()]);
        for trials in timeline.recordings.iter().map(|recording| &recording.trials) {
            repeats +=
                trials.windows(2).filter(|pair| labels[pair[0]] == labels[pair[1]]).count() as f64;
            for (rank, &trial) in trials.iter().enumerate() {
                lateness[labels[trial]] += rank as f64 - (trials.len() - 1) as f64 / 2.0;
            }
        }
        [repeats, lateness.iter().map(|sum| sum * sum).sum()]
    };
    let (observed, mut reached) = (statistics(data.labels()), [0; 2]);
    for index in 0..SHUFFLES {
        let shuffled = statistics(&shuffler.labels(Seed::new(0), index));
        (0..2).for_each(|which| reached[which] += usize::from(shuffled[which] >= observed[which]));
    }
    reached.iter().any(|&count| count < STANDS_OUT)
}
