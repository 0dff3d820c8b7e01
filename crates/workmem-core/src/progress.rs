use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::dispatcher::Dispatcher;
use crate::{Error, Result};

type Callback<'a> = dyn Fn(&str, usize, usize) -> ControlFlow<()> + Send + Sync + 'a;

/// Watches long work, and can cancel it or [spread](crate::spread) it.
///
/// ```
/// use std::ops::ControlFlow;
/// use workmem_core::{Error, Progress};
///
/// let progress = Progress::new(|stage, done, total| {
///     println!("{stage}: {done} of {total}");
///     if done < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// });
/// let counter = progress.stage("trials", 10)?;
/// counter.advance(1)?;
/// assert_eq!(counter.advance(1), Err(Error::Cancelled));
/// # Ok::<(), Error>(())
/// ```
#[derive(Default)]
pub struct Progress<'a> {
    callback: Option<Box<Callback<'a>>>,
    dispatcher: Option<&'a dyn Dispatcher>,
}

impl<'a> Progress<'a> {
    /// Reports nothing and never cancels.
    pub fn none() -> Self {
        Self::default()
    }

    /// Calls `callback(stage, done, total)` from any thread. Within a stage the calls come one at
    /// a time and `done` rises from 0. A `Break` ends the work with [`Error::Cancelled`].
    pub fn new(
        callback: impl Fn(&str, usize, usize) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        Self { callback: Some(Box::new(callback)), dispatcher: None }
    }

    /// Lets `dispatcher` decide where permutations, bootstrap draws and trials' features are computed.
    #[must_use]
    pub fn with_dispatcher(self, dispatcher: &'a dyn Dispatcher) -> Self {
        Self { dispatcher: Some(dispatcher), ..self }
    }

    /// Sets `cancelled` when the callback asks to stop.
    pub(crate) fn noting(self, cancelled: &'a AtomicBool) -> Self {
        let Some(callback) = self.callback else { return self };
        let noting = Self::new(move |stage, done, total| {
            let flow = callback(stage, done, total);
            cancelled.fetch_or(flow.is_break(), Ordering::Relaxed);
            flow
        });
        Self { dispatcher: self.dispatcher, ..noting }
    }

    /// The dispatcher, if there is one.
    pub fn dispatcher(&self) -> Option<&'a dyn Dispatcher> {
        self.dispatcher
    }

    /// Announces a stage of `total` items. Methods call this; their users need not.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the callback asks to stop.
    pub fn stage<'s>(&'s self, name: &'s str, total: usize) -> Result<Counter<'s>> {
        let counter =
            Counter { callback: self.callback.as_deref(), name, total, done: Mutex::new(Some(0)) };
        counter.advance(0)?;
        Ok(counter)
    }
}

impl fmt::Debug for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").finish_non_exhaustive()
    }
}

/// Counts the finished items of one stage, from [`Progress::stage`].
pub struct Counter<'a> {
    callback: Option<&'a Callback<'a>>,
    name: &'a str,
    total: usize,
    /// `None` once cancelled, so that every thread stops.
    done: Mutex<Option<usize>>,
}

impl Counter<'_> {
    /// Reports `items` more as finished.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the callback has asked to stop, now or earlier.
    pub fn advance(&self, items: usize) -> Result<()> {
        let Some(callback) = self.callback else { return Ok(()) };
        let mut done = self.done.lock().unwrap_or_else(PoisonError::into_inner);
        *done = done
            .map(|count| count.saturating_add(items).min(self.total))
            .filter(|&count| callback(self.name, count, self.total).is_continue());
        done.map(drop).ok_or(Error::Cancelled)
    }

    /// Reports the items that were computed elsewhere as finished too.
    ///
    /// # Errors
    /// As [`advance`](Self::advance).
    pub fn finish(&self) -> Result<()> {
        let done = *self.done.lock().unwrap_or_else(PoisonError::into_inner);
        if done == Some(self.total) { Ok(()) } else { self.advance(self.total) }
    }
}

impl fmt::Debug for Counter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Counter").field("name", &self.name).finish_non_exhaustive()
    }
}
