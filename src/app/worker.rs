//! Work off the window's thread. Every job has its own channel, so a result can only reach whoever still waits for it.

use std::sync::{Arc, LazyLock, mpsc};
use std::time::{Duration, Instant};

use crate::error::contain_panic;
use crate::{Error, Progress, Result};

/// An outdated job is left this long to finish, so that a continuous drag still shows results.
const GRACE: Duration = Duration::from_millis(120);

/// Plots have threads of their own, or a long cleaning would keep them from following a pan.
static PLOT_THREADS: LazyLock<Option<rayon::ThreadPool>> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().build().ok());

/// A job in flight. Dropping it cancels it.
pub(super) struct Task<T> {
    pub progress: Progress,
    pub started: Instant,
    result: mpsc::Receiver<Result<T>>,
}

impl<T: Send + 'static> Task<T> {
    pub fn spawn(ctx: &egui::Context, job: impl FnOnce(&Progress) -> Result<T> + Send + 'static) -> Self {
        let (progress, (sender, result)) = (Progress::new(), mpsc::channel());
        let (own, ctx) = (progress.clone(), ctx.clone());
        // If no thread can start, the sender is dropped, and `poll` reports that.
        drop(std::thread::Builder::new().name("worker".into()).spawn(move || {
            if sender.send(contain_panic(|| job(&own))).is_ok() {
                ctx.request_repaint();
            }
        }));
        Self { progress, started: Instant::now(), result }
    }

    /// The result, once.
    pub fn poll(&self) -> Option<Result<T>> {
        match self.result.try_recv() {
            Ok(result) => Some(result),
            Err(mpsc::TryRecvError::Empty) => None,
            Err(mpsc::TryRecvError::Disconnected) => Some(Err(Error::internal("a worker thread could not run"))),
        }
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

/// A value that follows a key: whenever another key is wanted, it is computed again.
pub(super) struct Slot<K, T> {
    done: Option<(K, Result<T>)>,
    running: Option<(K, Task<T>)>,
    is_current: bool,
}

impl<K, T> Default for Slot<K, T> {
    fn default() -> Self {
        Self { done: None, running: None, is_current: false }
    }
}

impl<K: PartialEq, T: Send + 'static> Slot<K, T> {
    /// Call this every frame. `prepare` makes the job, and runs only when one is needed.
    /// Returns whether the value for `key` has just arrived.
    pub fn want<J>(&mut self, ctx: &egui::Context, key: K, prepare: impl FnOnce(&K) -> J) -> bool
    where
        J: FnOnce(&Progress) -> Result<T> + Send + 'static,
    {
        let finished = self.running.as_ref().and_then(|(_, task)| task.poll());
        let arrived = finished.is_some();
        if let Some(result) = finished {
            self.done = self.running.take().map(|(key, _)| (key, result));
        }
        self.is_current = self.done.as_ref().is_some_and(|(done, _)| *done == key);
        match &self.running {
            _ if self.is_current => self.running = None,
            Some((running, _)) if *running == key => {}
            Some((_, task)) if task.started.elapsed() < GRACE => ctx.request_repaint_after(GRACE),
            _ => {
                let task = Task::spawn(ctx, prepare(&key));
                self.running = Some((key, task));
            }
        }
        arrived && self.is_current
    }

    /// As [`Self::want`], on the threads that are kept for plots.
    pub fn want_plot<J>(&mut self, ctx: &egui::Context, key: K, prepare: impl FnOnce(&K) -> J)
    where
        J: FnOnce(&Progress) -> Result<T> + Send + 'static,
    {
        self.want(ctx, key, |key| {
            let job = prepare(key);
            move |progress: &Progress| match &*PLOT_THREADS {
                Some(threads) => threads.install(|| job(progress)),
                None => job(progress),
            }
        });
    }

    /// The last result, which may be for an earlier key.
    pub fn latest(&self) -> Option<&Result<T>> {
        self.done.as_ref().map(|(_, result)| result)
    }

    pub fn latest_key(&self) -> Option<&K> {
        self.done.as_ref().map(|(key, _)| key)
    }

    pub fn value(&self) -> Option<&T> {
        self.latest()?.as_ref().ok()
    }

    /// The result for the key that was last wanted.
    pub fn current(&self) -> Option<&Result<T>> {
        self.latest().filter(|_| self.is_current)
    }

    pub fn task(&self) -> Option<&Task<T>> {
        self.running.as_ref().map(|(_, task)| task)
    }

    pub fn is_busy(&self) -> bool {
        self.running.is_some()
    }

    /// The job ends as cancelled, and that stands as its key's result.
    pub fn cancel(&self) {
        self.running.iter().for_each(|(_, task)| task.progress.cancel());
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}

/// A shared value that equals only its own clones, which makes it a cheap key.
pub(super) struct Same<T>(pub Arc<T>);

impl<T> Same<T> {
    pub fn of(shared: &Arc<T>) -> Self {
        Self(shared.clone())
    }
}

impl<T> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settle(slot: &mut Slot<u32, u32>, key: u32, job: fn(&Progress) -> Result<u32>) {
        while !slot.want(&egui::Context::default(), key, |_| job) {
            std::thread::yield_now();
        }
    }

    #[test]
    fn a_stale_result_never_replaces_a_newer_one() {
        let (mut slot, (release, held), (report, reported)) = (Slot::default(), mpsc::channel::<()>(), mpsc::channel());
        slot.want(&egui::Context::default(), 1, |_| {
            move |progress: &Progress| {
                held.recv().unwrap();
                report.send(progress.check().is_err()).unwrap();
                Ok(1)
            }
        });
        settle(&mut slot, 2, |_| Ok(2));
        release.send(()).unwrap();
        assert!(reported.recv().unwrap(), "the older job is told to stop");
        slot.want(&egui::Context::default(), 2, |_| |_: &Progress| Ok(0));
        assert_eq!(slot.current(), Some(&Ok(2)));
    }

    #[test]
    fn a_panic_becomes_a_message() {
        let mut slot = Slot::default();
        settle(&mut slot, 1, |_| panic!("on purpose"));
        assert!(slot.current().unwrap().as_ref().unwrap_err().cause().contains("on purpose"));
    }
}
