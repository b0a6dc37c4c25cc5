//! A join that is set up: all that its workers read.

use super::context::Context;
use super::early::Checks;
use super::key::{Key, Place};
use super::liveness::Liveness;
use super::pairing::Groups;
use super::table::{Pools, Table};
use super::transition::Transition;
use crate::tables::column::{Column, Edge};

#[derive(Clone, Copy)]
pub struct Rows<'j, const W: usize> {
    pub keys: &'j [Key<W>],
    pub column: &'j Column,
}

pub struct Join<'j, 'a, const W: usize> {
    pub context: &'j Context<'a>,
    pub transition: &'j Transition<'a, W>,
    pub checks: Checks<W>,
    /// The tests for dead members, one for each of the transition's families.
    pub liveness: Vec<Liveness<W>>,
    /// The tests for dead members, one for each of the transition's partitions.
    pub dead_ends: Vec<Liveness<W>>,
    /// The larger table, and the smaller.
    pub left: &'j Table<'a, W>,
    pub right: Rows<'j, W>,
    pub right_pools: &'j Pools,
    pub groups: Option<&'j Groups<W>>,
    pub pairs: u64,
}

impl<const W: usize> Join<'_, '_, W> {
    pub fn is_sharded(&self) -> bool {
        self.pairs >= self.context.tuning.shard_pairs
    }

    /// The fields at `place` of the two rows that an edge joins.
    #[inline(always)]
    pub fn fields(&self, edge: Edge, place: Place) -> (u64, u64) {
        (self.left.keys[edge.left as usize].from(place), self.right.keys[edge.right as usize].from(place))
    }
}
