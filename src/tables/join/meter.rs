//! Accounts for a run's work and memory.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::Error;

/// Why a run ended early.
#[derive(Debug)]
pub enum Abort {
    /// It used up the work that it was allowed.
    Work,
    /// Its next step would pass the meter's budget. It can go on once that is higher.
    Paused,
    Memory,
    /// A table has no row, so there is no solution.
    Empty,
    Error(Error),
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub struct Meter {
    /// Counted in pairs of rows, so that it is the same on every machine.
    work: AtomicU64,
    /// Past this the run is given up, even within a join.
    work_limit: u64,
    /// No join starts that would pass this.
    pub budget: u64,
    bytes: AtomicUsize,
    pub byte_limit: usize,
}

impl Meter {
    pub fn new(work_limit: u64, byte_limit: usize) -> Self {
        Self { work: AtomicU64::new(0), work_limit, budget: u64::MAX, bytes: AtomicUsize::new(0), byte_limit }
    }

    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    pub fn work_left(&self) -> u64 {
        self.work_limit.saturating_sub(self.work())
    }

    pub fn spend(&self, work: u64) -> Result<(), Abort> {
        if self.work.fetch_add(work, Relaxed).saturating_add(work) > self.work_limit {
            Err(Abort::Work)
        } else {
            Ok(())
        }
    }

    /// Whether a step of so much `work` would stay within the budget.
    pub fn affords(&self, work: u64) -> bool {
        self.work().saturating_add(work) <= self.budget
    }

    pub fn lease(&self) -> Lease<'_> {
        self.attach(0)
    }

    /// The lease for the `bytes` that [`Lease::detach`] gave.
    pub(super) fn attach(&self, bytes: usize) -> Lease<'_> {
        Lease { meter: self, bytes }
    }
}

/// Memory that counts against the limit until this is dropped.
pub struct Lease<'a> {
    meter: &'a Meter,
    bytes: usize,
}

impl Lease<'_> {
    /// Leaves the bytes charged, and tells how many they are.
    pub(super) fn detach(mut self) -> usize {
        std::mem::take(&mut self.bytes)
    }

    pub fn resize(&mut self, bytes: usize) -> Result<(), Abort> {
        // Small tables are not worth a write that all threads share. Few of them are alive at once.
        let bytes = if bytes < self.meter.byte_limit.min(1 << 24) >> 10 { 0 } else { bytes };
        if bytes == self.bytes {
            return Ok(());
        }
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.bytes, bytes));
        let total = self.meter.bytes.fetch_add(change, Relaxed).wrapping_add(change);
        if total > self.meter.byte_limit { Err(Abort::Memory) } else { Ok(()) }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.meter.bytes.fetch_sub(self.bytes, Relaxed);
        }
    }
}
