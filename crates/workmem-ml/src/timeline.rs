//! A data set's recordings, each with its trials in the order of time.

use std::collections::BTreeMap;

use statrs::function::factorial::ln_factorial;

use crate::Dataset;

/// With fewer, most trials would find no other that follows the same class.
const WINDOW_PER_CLASS: usize = 5;
/// A few errors may all fall at one end by chance. Runs that are less likely than this are a design.
const CHANCE_OF_RUNS: f64 = 1e-3;

/// How a recording's labels lie in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Course {
    OneClass,
    /// Each class is a single run.
    Runs,
    Mixed,
}

pub(crate) struct Recording {
    pub(crate) trials: Vec<usize>,
    pub(crate) course: Course,
}

pub(crate) struct Timeline<'a> {
    data: &'a Dataset,
    pub(crate) recordings: Vec<Recording>,
    /// Each trial's place in its recording.
    rank: Vec<usize>,
    /// A code for the class that each trial follows.
    pub(crate) previous: Vec<usize>,
}

impl<'a> Timeline<'a> {
    /// Without an order, the rows' own stands in.
    pub(crate) fn new(data: &'a Dataset) -> Self {
        let (labels, mut by_place) = (data.labels(), BTreeMap::<_, Vec<usize>>::new());
        for trial in 0..data.trials() {
            let [subject, session, _] = data.place(trial);
            by_place.entry((subject, session)).or_default().push(trial);
        }
        let (mut rank, mut previous) = (vec![0; labels.len()], vec![0; labels.len()]);
        for trials in by_place.values_mut() {
            if let Some(times) = data.times() {
                trials.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            }
            for (place, pair) in trials.windows(2).enumerate() {
                (rank[pair[1]], previous[pair[1]]) = (place + 1, labels[pair[0]] + 1);
            }
        }
        if let Some(given) = data.previous() {
            previous.clone_from(&given.codes);
        }
        let chances: Vec<_> = by_place.values().map(|own| chance_of_runs(labels, own)).collect();
        // Short recordings prove a design only together.
        let of_all: f64 = chances.iter().map(|chance| chance.unwrap_or(f64::INFINITY)).product();
        // A quick learner's only errors may well be the first two.
        let has_second_run = |trials: &[usize]| {
            let longest =
                trials.chunk_by(|&a, &b| labels[a] == labels[b]).map(<[usize]>::len).max();
            trials.len() - longest.unwrap_or(0) >= WINDOW_PER_CLASS.min(trials.len() / 4)
        };
        let recording = |(trials, chance): (Vec<usize>, Option<f64>)| {
            let course = match chance {
                _ if trials.iter().all(|&t| labels[t] == labels[trials[0]]) => Course::OneClass,
                Some(_) if of_all < CHANCE_OF_RUNS => Course::Runs,
                Some(chance) if chance < CHANCE_OF_RUNS && has_second_run(&trials) => Course::Runs,
                _ => Course::Mixed,
            };
            Recording { trials, course }
        };
        let recordings = by_place.into_values().zip(chances).map(recording).collect();
        Self { data, recordings, rank, previous }
    }

    /// Sorts some trials of a recording, given in order, by window and by the class that they follow.
    pub(crate) fn windows(&self, trials: &[usize]) -> impl Iterator<Item = Vec<usize>> + use<> {
        let mut windows = BTreeMap::<_, Vec<usize>>::new();
        for &trial in trials {
            let window = (self.rank[trial] - self.rank[trials[0]]) / self.width();
            windows.entry((window, self.previous[trial])).or_default().push(trial);
        }
        windows.into_values()
    }

    pub(crate) fn width(&self) -> usize {
        WINDOW_PER_CLASS * self.data.class_names().len()
    }

    /// Whether these trials, given in order, follow each other without others between them.
    pub(crate) fn is_stretch(&self, trials: &[usize]) -> bool {
        trials.windows(2).all(|pair| self.rank[pair[1]] == self.rank[pair[0]] + 1)
    }

    /// The trials of each recording whose classes are mixed in time.
    pub(crate) fn mixed(&self) -> Vec<Vec<usize>> {
        let mixed = self.recordings.iter().filter(|recording| recording.course == Course::Mixed);
        mixed.map(|recording| recording.trials.clone()).collect()
    }

    /// Whether the trials have an order, in which the class changes from one to the next.
    pub(crate) fn changes_often(&self) -> bool {
        let mixed = self.mixed();
        self.data.times().is_some() && !mixed.is_empty() && !self.holds_blocks(&mixed)
    }

    /// Whether they have an order, in which the class stays the same for long.
    pub(crate) fn changes_seldom(&self) -> bool {
        let (mixed, labels) = (self.mixed(), self.data.labels());
        let runs: usize =
            mixed.iter().map(|own| own.chunk_by(|&a, &b| labels[a] == labels[b]).count()).sum();
        self.data.times().is_some() && mixed.concat().len() > 3 * runs && self.holds_blocks(&mixed)
    }

    /// Whether shuffling in windows would move under half as many labels as shuffling each of `cells`.
    pub(crate) fn holds_blocks(&self, cells: &[Vec<usize>]) -> bool {
        let moved =
            |trials: &Vec<usize>| moved_among(trials.iter().map(|&t| self.data.labels()[t]));
        let in_windows = cells.iter().flat_map(|cell| self.windows(cell)).map(|own| moved(&own));
        in_windows.sum::<f64>() < 0.5 * cells.iter().map(moved).sum::<f64>()
    }
}

/// How many of `labels` a free shuffle changes, on average.
pub(crate) fn moved_among(labels: impl Iterator<Item = usize>) -> f64 {
    let mut counts = BTreeMap::<_, f64>::new();
    labels.for_each(|label| *counts.entry(label).or_default() += 1.0);
    let all: f64 = counts.values().sum();
    counts.values().map(|count| count * (1.0 - count / all)).sum()
}

/// If each class is one run, the share of all orders of these labels in which that is so.
fn chance_of_runs(labels: &[usize], trials: &[usize]) -> Option<f64> {
    let runs: Vec<_> = trials.chunk_by(|&a, &b| labels[a] == labels[b]).collect();
    let mut classes: Vec<_> = runs.iter().map(|run| labels[run[0]]).collect();
    classes.sort_unstable();
    classes.is_sorted_by(|a, b| a < b).then(|| {
        let ln_orders = |count: usize| ln_factorial(count as u64);
        let within: f64 = runs.iter().map(|run| ln_orders(run.len())).sum();
        (ln_orders(runs.len()) + within - ln_orders(trials.len())).exp()
    })
}
