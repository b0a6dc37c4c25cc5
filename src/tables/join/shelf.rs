//! The finished tables of a run that has paused.
//!
//! Keeps the count: a table depends on its subtree alone, so it is the same whenever it was built.

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::key::Key;
use super::meter::Meter;
use super::table::{Charged, Pools, Table};
use crate::tables::column::Column;

#[derive(Default)]
pub struct Shelf {
    /// By the first node of their subtree, which is where a walk meets them.
    tables: Mutex<BTreeMap<usize, Entry>>,
    /// The joins that were set up and then postponed, each with whether it had swapped its operands.
    postponed: Mutex<BTreeMap<usize, bool>>,
    /// Arrays for short keys, all 0, for the next thread that needs one.
    pub(super) arrays: Mutex<Vec<Vec<u32>>>,
}

struct Entry {
    node: usize,
    /// A [`Stored`] of the run's key width.
    table: Box<dyn Any + Send>,
}

/// A [`Table`] that borrows nothing. Its `bytes` stay charged to the meter.
struct Stored<const W: usize> {
    keys: Vec<Key<W>>,
    column: Column,
    pools: Pools,
    charged: Charged,
    is_checked: bool,
    bytes: usize,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shelf {
    /// Stores the table of the last node of `subtree`.
    pub(super) fn put<const W: usize>(&self, subtree: RangeInclusive<usize>, table: Table<'_, W>) {
        let Table { keys, column, pools, charged, is_checked, lease } = table;
        let stored = Stored { keys, column, pools, charged, is_checked, bytes: lease.detach() };
        lock(&self.tables).insert(*subtree.start(), Entry { node: *subtree.end(), table: Box::new(stored) });
    }

    /// The first stored subtree that starts at `node` or later.
    pub(super) fn next(&self, node: usize) -> Option<RangeInclusive<usize>> {
        lock(&self.tables).range(node..).next().map(|(&first, entry)| first..=entry.node)
    }

    /// The table of the subtree that [`Self::next`] gave, and that starts at `first`.
    pub(super) fn take<'a, const W: usize>(&self, first: usize, meter: &'a Meter) -> Box<Table<'a, W>> {
        let entry = lock(&self.tables).remove(&first).expect("one walk alone visits a subtree");
        let stored = entry.table.downcast::<Stored<W>>().expect("a run has one key width");
        let Stored { keys, column, pools, charged, is_checked, bytes } = *stored;
        Box::new(Table { keys, column, pools, charged, is_checked, lease: meter.attach(bytes) })
    }

    pub(super) fn postpone(&self, node: usize, is_swapped: bool) {
        lock(&self.postponed).insert(node, is_swapped);
    }

    pub(super) fn postponed(&self) -> BTreeMap<usize, bool> {
        lock(&self.postponed).clone()
    }
}
