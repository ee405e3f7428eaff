//! The handle through which long work reports how far it is, and learns that it should stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// Progress is counted in whole ticks, so that threads can add to it without a lock.
const TICKS: f64 = (1u64 << 48) as f64;

#[derive(Debug, Default)]
struct Whole {
    cancelled: AtomicBool,
    ticks: AtomicU64,
}

/// Reports progress and carries cancellation. Clones share both, and any thread may use them.
#[derive(Clone, Debug)]
pub struct Progress {
    whole: Arc<Whole>,
    share: f64,
    reported: Arc<AtomicU64>,
}

impl Default for Progress {
    fn default() -> Self {
        Self { whole: Arc::default(), share: 1.0, reported: Arc::default() }
    }
}

impl Progress {
    /// A handle for a new piece of work.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the work to stop. It then fails with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        self.whole.cancelled.store(true, Relaxed);
    }

    /// How much of the whole work is done, from 0 to 1.
    pub fn fraction(&self) -> f64 {
        (self.whole.ticks.load(Relaxed) as f64 / TICKS).min(1.0)
    }

    /// Fails if the work was cancelled.
    pub(crate) fn check(&self) -> Result<()> {
        if self.whole.cancelled.load(Relaxed) { Err(Error::cancelled()) } else { Ok(()) }
    }

    /// Says that `done` of this part's `total` units are finished, and fails if the work was cancelled.
    pub(crate) fn report(&self, done: usize, total: usize) -> Result<()> {
        let ticks = ((done as f64 / total.max(1) as f64).min(1.0) * self.share * TICKS) as u64;
        let before = self.reported.fetch_max(ticks, Relaxed);
        self.whole.ticks.fetch_add(ticks.saturating_sub(before), Relaxed);
        self.check()
    }

    /// A handle for `fraction` of this work. Parts may run in parallel; report on them or on `self`, not both.
    pub(crate) fn part(&self, fraction: f64) -> Self {
        Self { whole: self.whole.clone(), share: self.share * fraction, reported: Arc::default() }
    }

    /// A handle for one of `count` equal parts.
    pub(crate) fn one_of(&self, count: usize) -> Self {
        self.part(1.0 / count.max(1) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_add_up_and_share_cancellation() {
        let whole = Progress::new();
        let (first, second) = (whole.part(0.25), whole.part(0.75));
        first.report(1, 1).unwrap();
        second.report(1, 3).unwrap();
        second.report(0, 3).unwrap();
        assert!((whole.fraction() - 0.5).abs() < 1e-9);
        whole.cancel();
        assert_eq!(second.check().unwrap_err().kind(), crate::ErrorKind::Cancelled);
    }
}
