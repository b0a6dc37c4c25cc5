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
    /// Those that stay charged to the meter.
    bytes: usize,
    /// A [`Stored`] of the run's key width.
    table: Box<dyn Any + Send>,
}

/// A [`Table`] that borrows nothing.
struct Stored<const W: usize> {
    keys: Vec<Key<W>>,
    column: Column,
    pools: Pools,
    charged: Charged,
    is_checked: bool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shelf {
    /// Stores the table of the last node of `subtree`.
    pub(super) fn put<const W: usize>(&self, subtree: RangeInclusive<usize>, table: Table<'_, W>) {
        let Table { keys, column, pools, charged, is_checked, lease } = table;
        let table = Box::new(Stored { keys, column, pools, charged, is_checked });
        lock(&self.tables)
            .insert(*subtree.start(), Entry { node: *subtree.end(), bytes: lease.detach(), table });
    }

    /// The first stored subtree that starts at `node` or later.
    pub(super) fn next(&self, node: usize) -> Option<RangeInclusive<usize>> {
        lock(&self.tables).range(node..).next().map(|(&first, entry)| first..=entry.node)
    }

    /// The table of the subtree that [`Self::next`] gave, and that starts at `first`.
    pub(super) fn take<'a, const W: usize>(&self, first: usize, meter: &'a Meter) -> Box<Table<'a, W>> {
        let entry = lock(&self.tables).remove(&first).expect("one walk alone visits a subtree");
        let stored = entry.table.downcast::<Stored<W>>().expect("a run has one key width");
        let Stored { keys, column, pools, charged, is_checked } = *stored;
        Box::new(Table { keys, column, pools, charged, is_checked, lease: meter.attach(entry.bytes) })
    }

    /// Frees all that a walk has left, so that the next starts anew.
    pub(super) fn clear(&self, meter: &Meter) {
        std::mem::take(&mut *lock(&self.tables))
            .into_values()
            .for_each(|entry| drop(meter.attach(entry.bytes)));
        lock(&self.postponed).clear();
    }

    pub(super) fn postpone(&self, node: usize, is_swapped: bool) {
        lock(&self.postponed).insert(node, is_swapped);
    }

    pub(super) fn postponed(&self) -> BTreeMap<usize, bool> {
        lock(&self.postponed).clone()
    }
}
