use workmem_core::Random;

use crate::Dataset;
use crate::timeline::moved_among;

/// Labels move between the units of a block.
#[derive(Debug, Clone)]
pub(super) struct Block {
    /// Single trials, or whole groups.
    pub(super) units: Vec<Vec<usize>>,
    /// Each unit's commonest class.
    pub(super) labels: Vec<usize>,
    pub(super) moves: Moves,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Moves {
    Freely,
    /// The labels keep their order, and wrap round.
    Together,
    /// Runs of one class stay whole, and change their order.
    InRuns,
}

impl Block {
    pub(super) fn of_units(data: &Dataset, units: Vec<Vec<usize>>) -> Self {
        let commonest = |unit: &Vec<usize>| {
            let mut labels: Vec<_> = unit.iter().map(|&trial| data.labels()[trial]).collect();
            labels.sort_unstable();
            labels.chunk_by(usize::eq).max_by_key(|same| same.len()).map_or(0, |same| same[0])
        };
        Self { labels: units.iter().map(commonest).collect(), units, moves: Moves::Freely }
    }

    pub(super) fn of_trials(data: &Dataset, trials: &[usize]) -> Self {
        Self::of_units(data, trials.iter().map(|&trial| vec![trial]).collect())
    }

    /// Rearranges this block's share of the true `labels`.
    pub(super) fn deal(&self, labels: &mut [usize], random: &mut Random) {
        let mut dealt = self.labels.clone();
        match self.moves {
            Moves::Freely => random.shuffle(&mut dealt),
            Moves::Together => dealt.rotate_left(random.below(self.labels.len())),
            Moves::InRuns => {
                let mut runs: Vec<_> = self.runs().collect();
                random.shuffle(&mut runs);
                dealt = runs.concat();
            }
        }
        for ((unit, &old), new) in self.units.iter().zip(&self.labels).zip(dealt) {
            // A group's odd trials stay odd.
            for &trial in unit {
                if labels[trial] == old {
                    labels[trial] = new;
                } else if labels[trial] == new {
                    labels[trial] = old;
                }
            }
        }
    }

    /// The number of distinct labellings. For runs of unequal length it is the least.
    pub(super) fn arrangements(&self, classes: usize) -> f64 {
        let (labels, count) = (&self.labels, self.labels.len());
        let dealt = match self.moves {
            Moves::Freely => labels.clone(),
            Moves::InRuns => self.runs().map(|run| run[0]).collect(),
            Moves::Together => {
                let repeats = |&period: &usize| {
                    count.is_multiple_of(period) && labels[period..] == labels[..count - period]
                };
                return (1..count).find(repeats).unwrap_or(count) as f64;
            }
        };
        let (mut seen, mut ways) = (vec![0.0; classes], 1.0);
        for (position, label) in dealt.into_iter().enumerate() {
            seen[label] += 1.0;
            ways *= (position + 1) as f64 / seen[label];
        }
        ways
    }

    /// About how many labels a deal changes.
    pub(super) fn moved(&self) -> f64 {
        let size = self.units.iter().map(Vec::len).sum::<usize>() as f64 / self.units.len() as f64;
        size * moved_among(self.labels.iter().copied())
    }

    fn runs(&self) -> impl Iterator<Item = &[usize]> {
        self.labels.chunk_by(usize::eq)
    }
}
