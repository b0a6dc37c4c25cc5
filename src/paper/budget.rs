//! Keeps the tables within the limits of a [`Watch`]. Their size is estimated from what they hold.

use std::cell::Cell;
use std::collections::BTreeSet;

use super::bag::Bag;
use crate::error::{Error, Result};
use crate::watch::Watch;

pub(super) struct Budget<'a> {
    watch: &'a Watch,
    width: usize,
    steps: Cell<usize>,
    /// The bytes of all tables that are alive.
    held: Cell<u64>,
    /// At most what a set and a rule-state of the current bag take on the heap.
    heap: Cell<usize>,
}

impl<'a> Budget<'a> {
    pub fn new(watch: &'a Watch, width: usize) -> Self {
        Self { watch, width, steps: Cell::new(0), held: Cell::new(0), heap: Cell::new(0) }
    }

    pub fn enter(&self, bag: &Bag) -> Result<()> {
        let (atoms, rules) = (bag.atoms.atoms().len(), bag.rules.len());
        let allocation = |bytes: usize| if bytes == 0 { 0 } else { bytes + 16 };
        self.heap.set(allocation(if atoms > 6 { 8 * atoms } else { 0 }) + allocation(16 * rules));
        self.tick()
    }

    /// Counts a step, which takes longer the larger the bag is.
    pub fn tick(&self) -> Result<()> {
        self.steps.set(self.steps.get() + 1 + self.heap.get() / 16);
        if self.steps.get() < 1024 {
            return Ok(());
        }
        self.steps.set(0);
        self.watch.check()
    }

    /// The bytes of `len` items in a B-tree, whose nodes have room for 11 and may be half empty.
    pub fn bytes<T>(&self, len: usize) -> u64 {
        if len == 0 { 0 } else { ((2 * len).max(12) * size_of::<T>() + len * self.heap.get()) as u64 }
    }

    /// The bytes of one more item in a large B-tree.
    pub fn item_bytes<T>(&self) -> u64 {
        (2 * size_of::<T>() + self.heap.get()) as u64
    }

    /// Collects a family of counterwitnesses. A single one can outgrow the limits.
    pub fn collect<T: Ord>(&self, items: impl IntoIterator<Item = T>) -> Result<BTreeSet<T>> {
        let mut family = BTreeSet::new();
        for item in items {
            self.tick()?;
            family.insert(item);
            self.admit(self.bytes::<T>(family.len()))?;
        }
        Ok(family)
    }

    pub fn hold(&self, bytes: u64) -> Result<()> {
        self.admit(bytes)?;
        self.held.set(self.held.get() + bytes);
        Ok(())
    }

    pub fn release(&self, bytes: u64) {
        self.held.set(self.held.get() - bytes);
    }

    fn admit(&self, bytes: u64) -> Result<()> {
        if self.watch.memory.is_none_or(|limit| self.held.get() + bytes <= limit) {
            return Ok(());
        }
        Err(Error::MemoryLimit(format!(
            "the tables of the paper's algorithm outgrow the memory limit on a decomposition of width {}; \
             try `--algorithm dp`, whose tables are far smaller, or a higher limit",
            self.width
        )))
    }
}
