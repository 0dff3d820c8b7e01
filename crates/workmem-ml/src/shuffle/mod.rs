mod block;
mod timed;

use std::collections::{BTreeMap, BTreeSet};

use workmem_core::Seed;

use self::block::Block;
use crate::timeline::Timeline;
use crate::{Dataset, Exchange};

/// Shuffles labels in the way that a data set's subjects, sessions, groups and order allow: see [`Exchange`].
///
/// ```
/// use workmem_ml::{Dataset, Exchange, Seed, Shuffler, ndarray::Array2};
///
/// let data = Dataset::new(Array2::zeros((5, 1)), [0, 0, 0, 1, 1])?
///     .with_subjects(["m1", "m1", "m2", "m2", "m2"])?;
/// let shuffler = Shuffler::new(&data);
/// assert_eq!(shuffler.exchange(), Exchange::WithinSubject);
/// assert_eq!(shuffler.shuffled(Seed::new(0), 7).labels()[..2], [0, 0]); // m1 made no error
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// If whole groups are [chosen](Dataset::with_exchange) although some hold several classes, groups
/// exchange their commonest class, and each group's odd trials stay odd.
#[derive(Debug, Clone)]
pub struct Shuffler<'a> {
    data: &'a Dataset,
    exchange: Exchange,
    blocks: Vec<Block>,
}

impl<'a> Shuffler<'a> {
    /// Chooses the exchange for `data`, unless [they have one](Dataset::with_exchange).
    pub fn new(data: &'a Dataset) -> Self {
        let (labels, units) = (data.labels(), data.units());
        let mixed = units.iter().any(|unit| unit.iter().any(|&t| labels[t] != labels[unit[0]]));
        let mut first = BTreeMap::new();
        let mut places = (0..data.trials()).map(|trial| data.place(trial));
        let several_sessions =
            places.any(|[subject, session, _]| *first.entry(subject).or_insert(session) != session);
        let free = match (data.subjects(), data.groups()) {
            (_, None) if several_sessions => Exchange::WithinSession,
            (None, None) => Exchange::AllTrials,
            (Some(_), None) => Exchange::WithinSubject,
            (_, Some(_)) if mixed => Exchange::WithinGroup,
            (_, Some(_)) => Exchange::WholeGroups,
        };
        match data.chosen_exchange() {
            None if free.moves_groups() => Self::of_nearest_groups(data, several_sessions),
            None if data.times().is_some() => Self::in_time(data, free),
            None => Self::of_trials(data, free),
            Some(chosen) if chosen.is_timed() => Self::in_time(data, free),
            Some(chosen) if chosen.moves_groups() => Self::of_groups(data, chosen),
            Some(chosen) => Self::of_trials(data, chosen),
        }
    }

    fn of_trials(data: &'a Dataset, exchange: Exchange) -> Self {
        let mut cells: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for trial in 0..data.trials() {
            cells.entry(data.place(trial)[..depth(exchange)].to_vec()).or_default().push(trial);
        }
        let blocks = cells.values().map(|trials| Block::of_trials(data, trials)).collect();
        Self { data, exchange, blocks }
    }

    fn of_groups(data: &'a Dataset, exchange: Exchange) -> Self {
        let mut cells: BTreeMap<Vec<usize>, Vec<Vec<usize>>> = BTreeMap::new();
        for unit in data.units() {
            let key = owners(data, &unit, exchange).into_iter().flatten().collect();
            cells.entry(key).or_default().push(unit);
        }
        let blocks = cells.into_values().map(|units| Block::of_units(data, units)).collect();
        Self { data, exchange, blocks }
    }

    /// Groups stay within the narrowest level at which any two of them meet.
    fn of_nearest_groups(data: &'a Dataset, several_sessions: bool) -> Self {
        let units = data.units();
        let shared = |&level: &Exchange| {
            let mut seen = BTreeSet::new();
            !units.iter().flat_map(|unit| owners(data, unit, level)).all(|owner| seen.insert(owner))
        };
        let levels = [Exchange::GroupsWithinSession, Exchange::GroupsWithinSubject];
        let level = levels.into_iter().find(shared).unwrap_or(Exchange::WholeGroups);
        let mut shuffler = Self::of_groups(data, level);
        if shuffler.blocks.len() == 1 {
            shuffler.exchange = Exchange::WholeGroups;
        } else if !several_sessions {
            shuffler.exchange = Exchange::GroupsWithinSubject;
        }
        if Timeline::new(data).changes_often() { shuffler.by_size() } else { shuffler }
    }

    /// Where the groups are the runs of the labels, the rare class has the short ones. Exchanging them
    /// freely would even out the classes, and so narrow the null.
    fn by_size(self) -> Self {
        let mut sizes = BTreeMap::<_, Vec<f64>>::new();
        let mut blocks = Vec::new();
        for Block { units, labels, .. } in &self.blocks {
            let mut alike = BTreeMap::<_, Vec<_>>::new();
            for (unit, label) in units.iter().zip(labels) {
                sizes.entry(label).or_default().push(unit.len() as f64);
                alike.entry(unit.len().next_power_of_two()).or_default().push(unit.clone());
            }
            blocks.extend(alike.into_values().map(|units| Block::of_units(self.data, units)));
        }
        let means = || sizes.values().map(|own| own.iter().sum::<f64>() / own.len() as f64);
        let differ = means().any(|long| means().any(|short| long > 1.25 * short));
        let sorted = Self { blocks, ..self.clone() };
        // A design may give each class groups of its own size.
        if differ && sorted.moved() > 0.1 * self.moved() { sorted } else { self }
    }

    /// `free` is the exchange that the trials would have without their order.
    fn in_time(data: &'a Dataset, free: Exchange) -> Self {
        match timed::blocks(data, free == Exchange::WithinGroup) {
            Some((exchange, blocks)) => Self { data, exchange, blocks },
            None => Self::of_trials(data, free),
        }
    }

    /// Which labels change places.
    pub fn exchange(&self) -> Exchange {
        self.exchange
    }

    /// The data under permutation `index`, which depends on `seed` and `index` alone.
    pub fn shuffled(&self, seed: Seed, index: usize) -> Dataset {
        self.data.relabeled(self.labels(seed, index))
    }

    pub(crate) fn labels(&self, seed: Seed, index: usize) -> Vec<usize> {
        let mut random = seed.child("permutations", 0).stream(index);
        let mut labels = self.data.labels().to_vec();
        self.blocks.iter().for_each(|block| block.deal(&mut labels, &mut random));
        labels
    }

    pub(crate) fn data(&self) -> &'a Dataset {
        self.data
    }

    /// The number of labellings that differ by more than the classes' names. It saturates.
    pub(crate) fn arrangements(&self) -> usize {
        let classes = self.data.class_names().len();
        let all: f64 = self.blocks.iter().map(|block| block.arrangements(classes)).product();
        let is_even = |block: &Block| {
            let count = |class| block.labels.iter().filter(|&&label| label == class).count();
            (1..classes).all(|class| count(class) == count(0))
        };
        let names: f64 = (1..=classes).map(|class| class as f64).product();
        (if self.blocks.iter().all(is_even) { all / names } else { all }).round().max(1.0) as usize
    }

    /// About how many labels a permutation changes.
    pub(crate) fn moved(&self) -> f64 {
        self.blocks.iter().map(Block::moved).sum()
    }
}

/// How many of subject, session and group the labels stay within.
fn depth(exchange: Exchange) -> usize {
    match exchange {
        Exchange::AllTrials | Exchange::WholeGroups => 0,
        Exchange::WithinSubject | Exchange::GroupsWithinSubject => 1,
        Exchange::WithinGroup => 3,
        _ => 2,
    }
}

/// The subjects or sessions that a group's trials come from.
fn owners(data: &Dataset, unit: &[usize], level: Exchange) -> BTreeSet<Vec<usize>> {
    unit.iter().map(|&trial| data.place(trial)[..depth(level)].to_vec()).collect()
}
