//! The table of one node.

use smallvec::SmallVec;

use super::family::Pool;
use super::interner::Interner;
use super::key::Key;
use super::meter::{Abort, Lease};
use crate::tables::column::Column;
use crate::tables::network::Vertex;

/// For each open counter and loop sum, the weight of its factors in the subtree.
pub type Charged = SmallVec<[(Vertex, u64); 2]>;

/// The families of each cycle in the scope.
pub type Pools = Vec<(u32, Box<dyn Pool>)>;

/// One row for each state that the subtree's factors can leave on the node's scope.
///
/// Keeps the count: later nodes see a row only through its key, so all that shares a key extends alike.
pub struct Table<'a, const W: usize> {
    pub keys: Vec<Key<W>>,
    pub column: Column,
    pub pools: Pools,
    pub charged: Charged,
    /// Whether every repeatable factor within the scope has been applied.
    pub is_checked: bool,
    pub lease: Lease<'a>,
}

pub fn pool_of(pools: &Pools, cycle: u32) -> Option<&dyn Pool> {
    pools.iter().find(|pool| pool.0 == cycle).map(|pool| &*pool.1)
}

impl<const W: usize> Table<'_, W> {
    pub fn pool(&self, cycle: u32) -> Option<&dyn Pool> {
        pool_of(&self.pools, cycle)
    }

    /// Keeps the marked rows.
    pub fn retain(&mut self, keep: &[bool]) {
        self.column.retain(keep);
        let mut marks = keep.iter();
        self.keys.retain(|_| marks.next() == Some(&true));
    }

    /// Whether the keys are distinct, and use only the bits of `scope`. For assertions.
    pub fn is_valid(&self, scope: Key<W>) -> bool {
        let mut seen = Interner::with_capacity(self.keys.len());
        self.keys.iter().zip(0..).all(|(&key, row)| (key & !scope).is_zero() && seen.intern(key) == row)
    }

    pub fn bytes(&self) -> usize {
        let pools: usize = self.pools.iter().map(|pool| pool.1.bytes()).sum();
        size_of_val(&self.keys[..]) + self.column.bytes() + pools
    }

    /// Charges the table's memory to its lease.
    pub fn account(&mut self) -> Result<(), Abort> {
        self.lease.resize(self.bytes())
    }
}

pub fn charge(charged: &mut Charged, vertex: Vertex, weight: u64) {
    match charged.iter_mut().find(|entry| entry.0 == vertex) {
        Some(entry) => entry.1 += weight,
        None => charged.push((vertex, weight)),
    }
}
