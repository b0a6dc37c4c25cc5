//! A thread pool that starts only when some work is worth splitting.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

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

    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.pool() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
