//! A thread pool that starts only when some work is worth splitting.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::watch::Watch;

pub struct Threads {
    count: usize,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Threads {
    pub fn new(count: usize) -> Self {
        Self { count: count.max(1), pool: OnceLock::new() }
    }

    fn pool(&self) -> Option<&ThreadPool> {
        self.pool
            .get_or_init(|| ThreadPoolBuilder::new().num_threads(self.count).stack_size(8 << 20).build().ok())
            .as_ref()
    }

    /// Into how many parts work should be split now.
    pub fn available(&self, watch: &Watch) -> usize {
        (self.count - usize::from(watch.gauge.rival.load(Relaxed))).max(1)
    }

    /// Runs two pieces of work, side by side if there is a thread to spare.
    pub fn both<T: Send>(
        &self,
        watch: &Watch,
        first: impl FnOnce() -> T + Send,
        second: impl FnOnce() -> T + Send,
    ) -> (T, T) {
        if self.available(watch) > 1 {
            self.install(|| rayon::join(first, second))
        } else {
            (first(), second())
        }
    }

    pub fn are_several(&self) -> bool {
        self.count > 1
    }

    /// Like [`Self::both`], but `second` also starts if a rival gives its thread back while `first` runs.
    pub fn fork<T: Send>(
        &self,
        watch: &Watch,
        first: impl FnOnce() -> T + Send,
        second: impl FnOnce() -> T + Send,
    ) -> (T, T) {
        let is_done = AtomicBool::new(false);
        let first = || {
            let result = first();
            is_done.store(true, Relaxed);
            result
        };
        let second = || {
            // The wait is bounded, so that it cannot hold up a piece of `first` for good.
            let is_taken = |_: &u32| self.available(watch) == 1 && !is_done.load(Relaxed);
            (0..60_000).take_while(is_taken).for_each(|_| std::thread::sleep(Duration::from_millis(1)));
            second()
        };
        self.install(|| rayon::join(first, second))
    }

    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
