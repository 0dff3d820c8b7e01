//! Which items each rank computes next.

use std::ops::Range;
use std::time::Duration;

/// Long enough that threads and ranks seldom wait for each other, short enough to lose.
const BLOCK_TIME: Duration = Duration::from_secs(2);
/// A few quick items, such as excluded trials, say little about the next thousand.
const MAX_GROWTH: usize = 16;

/// The items of a stage that are still to be computed.
pub(super) struct Schedule {
    /// From last to first.
    gaps: Vec<Range<usize>>,
}

impl Schedule {
    /// `done` is in order, without overlaps.
    pub(super) fn new(count: usize, done: impl Iterator<Item = Range<usize>>) -> Self {
        let (mut gaps, mut next) = (Vec::new(), 0);
        for items in done.chain(std::iter::once(count..count)) {
            gaps.extend((next < items.start).then_some(next..items.start));
            next = items.end;
        }
        gaps.reverse();
        Self { gaps }
    }

    /// A range for each rank, of at most the size it wishes. The last items are shared in
    /// proportion to the wishes, so that the ranks finish together.
    pub(super) fn deal(&mut self, wishes: &[usize]) -> Option<Vec<Range<usize>>> {
        let mut left: usize = self.gaps.iter().map(Range::len).sum();
        let mut wished: usize = wishes.iter().sum();
        let deal = |&wish: &usize| {
            let size = (left.min(wished) as u128 * wish as u128).div_ceil(wished as u128) as usize;
            let Some(gap) = self.gaps.last_mut() else { return 0..0 };
            let items = gap.start..gap.end.min(gap.start + size);
            gap.start = items.end;
            self.gaps.pop_if(|gap| gap.start == gap.end);
            (left, wished) = (left - items.len(), wished - wish);
            items
        };
        let shares: Vec<_> = wishes.iter().map(deal).collect();
        shares.iter().any(|items| !items.is_empty()).then_some(shares)
    }
}

/// The size of a block that follows `items` done in `time`: as many for each thread, at least one.
pub(super) fn next_size(items: usize, time: Duration, threads: usize) -> usize {
    let fitting = (items as f64 * BLOCK_TIME.div_duration_f64(time)) as usize;
    (fitting.min(items.saturating_mul(MAX_GROWTH)) / threads).max(1) * threads
}

/// Keeps the next round of a stage that may stop early to about half of what is `done`, so that little
/// is computed in vain. Each rank still fills its threads.
pub(super) fn limit(wishes: &mut [usize], done: usize, threads: &[usize]) {
    const EARLIEST_STOP: usize = 50;
    let round = EARLIEST_STOP.saturating_sub(done).max(done / 2);
    let per_thread = round.div_ceil(threads.iter().sum());
    wishes.iter_mut().zip(threads).for_each(|(wish, own)| *wish = (*wish).min(per_thread * own));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_missing_item_is_dealt_once() {
        for wishes in [&[1][..], &[4, 1, 9], &[100; 40]] {
            let mut schedule = Schedule::new(30, [2..5, 5..6, 20..29].into_iter());
            let dealt: Vec<_> =
                std::iter::from_fn(|| schedule.deal(wishes)).flatten().flatten().collect();
            assert_eq!(dealt, (0..2).chain(6..20).chain(29..30).collect::<Vec<_>>());
        }
    }

    #[test]
    fn faster_ranks_get_more_of_the_last_items() {
        let mut schedule = Schedule::new(40, std::iter::empty());
        assert_eq!(schedule.deal(&[300, 100]), Some(vec![0..30, 30..40]));
    }

    #[test]
    fn blocks_approach_their_time_and_fill_the_threads() {
        let size = |items, seconds| next_size(items, Duration::from_secs_f64(seconds), 4);
        assert_eq!([size(4, 0.0), size(64, 0.9), size(4, 60.0), size(0, 0.0)], [64, 140, 4, 4]);
    }
}
