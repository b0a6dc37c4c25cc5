//! The work that the deep passes may still do. It is counted, never timed, so the result is the same everywhere.

use std::cell::Cell;

use crate::error::Result;
use crate::watch::Watch;

/// In steps of about the time that the tables take for a pair of rows.
pub struct Budget<'a> {
    spent: Cell<u64>,
    total: Cell<u64>,
    /// Where the pass at hand must stop.
    limit: Cell<u64>,
    pub watch: &'a Watch,
}

impl<'a> Budget<'a> {
    pub fn new(total: u64, watch: &'a Watch) -> Self {
        Self { spent: Cell::new(0), total: Cell::new(total), limit: Cell::new(total), watch }
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Gives the next pass one in so many `parts` of what is left.
    pub fn share(&self, parts: u64) -> &Self {
        self.limit.set(self.spent() + self.total.get().saturating_sub(self.spent()) / parts);
        self
    }

    /// Gives the pass at hand more `steps`, at no later pass's expense.
    pub fn grant(&self, steps: u64) {
        [&self.total, &self.limit].into_iter().for_each(|bound| bound.set(bound.get().saturating_add(steps)));
    }

    #[inline]
    pub fn spend(&self, steps: usize) {
        self.spent.set(self.spent() + steps as u64);
    }

    pub fn left(&self) -> u64 {
        self.limit.get().saturating_sub(self.spent())
    }

    pub fn is_left(&self) -> Result<bool> {
        self.watch.check().map(|()| self.left() > 0)
    }
}
