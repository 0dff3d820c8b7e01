//! A stage that ends once its items so far have settled the matter.

use std::cell::RefCell;
use std::ops::Range;

use super::{Block, Stage, in_order, joined, parted};
use crate::{Error, Progress, Result, work};

/// Items computed before the first look at them. Each later batch adds half of what is done.
const FIRST_BATCH: usize = 50;

impl Stage {
    /// As [`map`](Self::map), but only up to the item that `is_last` accepts. That sees each item's
    /// index and values once and in order, so the result does not depend on how the work is spread.
    ///
    /// ```
    /// use workmem_core::{Error, Progress, spread::Stage};
    ///
    /// let silent = Progress::none();
    /// let stage = Stage::new("squares", 1000, &silent, |_| ());
    /// let square = |index: usize| Ok::<_, Error>(vec![(index * index) as f64]);
    /// assert_eq!(stage.map_until(&silent, square, |_, values| values[0] > 99.0)?.len(), 11);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`map`](Self::map). Some items past the last are computed too, so let `task` fail only for
    /// causes that all items share.
    pub fn map_until<E: From<Error> + Send>(
        &self,
        progress: &Progress<'_>,
        task: impl Fn(usize) -> Result<Vec<f64>, E> + Send + Sync,
        is_last: impl FnMut(usize, &[f64]) -> bool,
    ) -> Result<Vec<Vec<f64>>, E> {
        let counter = progress.stage(&self.name, self.count)?;
        let compute = |items: Range<usize>| {
            let item = |(): &mut (), offset| {
                let values = task(items.start + offset)?;
                counter.advance(1)?;
                Ok::<_, E>(values)
            };
            work::try_map(items.len(), || (), item)
        };
        let mut seen = Seen { items: Vec::new(), ended: false, is_last };
        if let Some(dispatcher) = progress.dispatcher() {
            let shared = RefCell::new(&mut seen);
            let enough = |blocks: &[Block]| shared.borrow_mut().read(self, blocks).unwrap_or(false);
            let block = |items| self.block(items, |items| compute(items).map(joined));
            let blocks = in_order(dispatcher.run_until(self, &block, &enough)?);
            while !seen.read(self, &blocks)? {
                // A failed block is computed again here, for its error.
                let Some(failed) = seen.next_in(&blocks) else { break };
                seen.extend(compute(failed.items())?);
            }
            if !seen.ended {
                self.check_coverage(&blocks)?;
            }
        }
        while !seen.ended && seen.items.len() < self.count {
            let done = seen.items.len();
            let batch = if done == 0 { FIRST_BATCH } else { done / 2 };
            seen.extend(compute(done..self.count.min(done + batch))?);
        }
        counter.finish()?;
        Ok(seen.items)
    }
}

/// The items from the first on.
struct Seen<F> {
    items: Vec<Vec<f64>>,
    ended: bool,
    is_last: F,
}

impl<F: FnMut(usize, &[f64]) -> bool> Seen<F> {
    fn extend(&mut self, items: impl IntoIterator<Item = Vec<f64>>) {
        for values in items {
            if !self.ended {
                self.ended = (self.is_last)(self.items.len(), &values);
                self.items.push(values);
            }
        }
    }

    fn next_in<'a>(&self, blocks: &'a [Block]) -> Option<&'a Block> {
        let follows = |items: Range<usize>| items.start == self.items.len() && !items.is_empty();
        blocks.iter().find(|block| follows(block.items())).filter(|_| !self.ended)
    }

    /// Takes in the blocks that follow on, and tells whether the last item was among them.
    fn read(&mut self, stage: &Stage, blocks: &[Block]) -> Result<bool> {
        while let Some(block) = self.next_in(blocks) {
            let Some(values) = block.values(stage)? else { break };
            self.extend(parted(values));
        }
        Ok(self.ended)
    }
}
