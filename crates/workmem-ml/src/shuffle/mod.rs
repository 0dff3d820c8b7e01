use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use workmem_core::Seed;

use crate::Dataset;

/// Which labels a [`Shuffler`] lets change places.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Exchange {
    /// Those of any trials: there are no subjects or groups.
    AllTrials,
    /// Those of one subject's trials: there are no groups.
    WithinSubject,
    /// Those of one session's trials: a subject has several sessions, and there are no groups.
    WithinSession,
    /// Those of one subject's trials in one session and group: labels vary inside some group.
    WithinGroup,
    /// Those of one session's whole groups: each group has one label, and a session has several.
    GroupsWithinSession,
    /// Those of one subject's whole groups: as above, but groups meet only within subjects.
    GroupsWithinSubject,
    /// Those of any whole groups: they meet in no subject, as when the label is a genotype, or
    /// all in the same one.
    WholeGroups,
}

impl fmt::Display for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AllTrials => "among all trials",
            Self::WithinSubject => "within subject",
            Self::WithinSession => "within session",
            Self::WithinGroup => "within group",
            Self::GroupsWithinSession => "between whole groups within session",
            Self::GroupsWithinSubject => "between whole groups within subject",
            Self::WholeGroups => "between whole groups",
        })
    }
}

/// Shuffles labels in the way that a data set's subjects, sessions and groups allow: see [`Exchange`].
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
#[derive(Debug, Clone)]
pub struct Shuffler<'a> {
    data: &'a Dataset,
    exchange: Exchange,
    /// Labels move between the units of a block. A unit's trials share one label.
    blocks: Vec<Vec<Vec<usize>>>,
}

impl<'a> Shuffler<'a> {
    /// Chooses the exchange for `data`.
    pub fn new(data: &'a Dataset) -> Self {
        let subject = |trial: usize| data.subjects().map_or(0, |subjects| subjects.codes[trial]);
        let session = |trial: usize| data.sessions().map_or(0, |sessions| sessions.codes[trial]);
        let group = |trial: usize| data.groups().map_or(0, |groups| groups.codes[trial]);
        let (labels, units) = (data.labels(), data.units());
        let mixed = units.iter().any(|unit| unit.iter().any(|&t| labels[t] != labels[unit[0]]));
        let mut first = BTreeMap::new();
        let several_sessions = (0..data.trials())
            .any(|t| *first.entry(subject(t)).or_insert(session(t)) != session(t));
        let mut exchange = match (data.subjects(), data.groups()) {
            (_, None) if several_sessions => Exchange::WithinSession,
            (None, None) => Exchange::AllTrials,
            (Some(_), None) => Exchange::WithinSubject,
            (_, Some(_)) if mixed => Exchange::WithinGroup,
            (_, Some(_)) => Exchange::WholeGroups,
        };
        let mut blocks: BTreeMap<Vec<usize>, Vec<Vec<usize>>> = BTreeMap::new();
        if exchange == Exchange::WholeGroups {
            // Groups stay within the narrowest level at which any two of them meet.
            let owners = |unit: &[usize], depth: usize| -> BTreeSet<Vec<usize>> {
                unit.iter().map(|&t| [subject(t), session(t)][..depth].to_vec()).collect()
            };
            let shared = |&depth: &usize| {
                let mut seen = BTreeSet::new();
                !units.iter().flat_map(|unit| owners(unit, depth)).all(|owner| seen.insert(owner))
            };
            let depth = [2, 1].into_iter().find(shared).unwrap_or(0);
            for unit in units {
                let key = owners(&unit, depth).into_iter().flatten().collect();
                blocks.entry(key).or_default().push(unit);
            }
            if blocks.len() > 1 {
                exchange = match depth == 2 && several_sessions {
                    true => Exchange::GroupsWithinSession,
                    false => Exchange::GroupsWithinSubject,
                };
            }
        } else {
            for trial in 0..data.trials() {
                blocks
                    .entry(vec![subject(trial), session(trial), group(trial)])
                    .or_default()
                    .push(vec![trial]);
            }
        }
        Self { data, exchange, blocks: blocks.into_values().collect() }
    }

    /// Which labels change places.
    pub fn exchange(&self) -> Exchange {
        self.exchange
    }

    /// The data under permutation `index`, which depends on `seed` and `index` alone.
    pub fn shuffled(&self, seed: Seed, index: usize) -> Dataset {
        let mut random = seed.child("permutations", 0).stream(index);
        let mut labels = self.data.labels().to_vec();
        for block in &self.blocks {
            let mut dealt: Vec<usize> = block.iter().map(|unit| labels[unit[0]]).collect();
            random.shuffle(&mut dealt);
            for (unit, label) in block.iter().zip(dealt) {
                unit.iter().for_each(|&trial| labels[trial] = label);
            }
        }
        self.data.relabeled(labels)
    }

    /// The number of distinct labellings, a product of multinomial coefficients. It saturates.
    pub(crate) fn arrangements(&self) -> usize {
        let mut ways = 1.0;
        for block in &self.blocks {
            let mut seen = vec![0.0; self.data.class_names().len()];
            for (position, unit) in block.iter().enumerate() {
                let same = &mut seen[self.data.labels()[unit[0]]];
                *same += 1.0;
                ways *= (position + 1) as f64 / *same;
            }
        }
        ways.round() as usize
    }
}
