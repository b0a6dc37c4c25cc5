//! The join of two tables, fused with the checks and the forgetting that follow it.
//!
//! On entry each table has the factors of its own subtree, and no factor is in both. So rows that agree on
//! their shared variables combine by adding states and multiplying values. This file sets a join up;
//! [`Worker`]s do the work.

use super::classes::Pairing;
use super::context::Context;
use super::early::Checks;
use super::key::Key;
use super::liveness::Liveness;
use super::meter::Abort;
use super::operands::{Join, Rows};
use super::pairing::Groups;
use super::scratch::Scratch;
use super::table::{Pools, Table, charge};
use super::transition::Transition;
use super::worker::{Shard, Worker};
use crate::tables::column::Column;

/// What a pair of a sharded join is charged for each family. The true work depends on the number of threads,
/// each of which has a memo of its own, and must not sway the plan.
const FAMILY_WORK: u64 = 3;

fn pair_up<const W: usize>(
    context: &Context<'_>,
    left: &Table<'_, W>,
    right: &Table<'_, W>,
    transition: &Transition<'_, W>,
) -> (Option<Groups<W>>, u64) {
    let groups = Groups::new(
        context,
        &left.keys,
        &right.keys,
        transition.variables,
        transition.singles & transition.required,
    );
    let pairs = groups
        .as_ref()
        .map_or(left.keys.len() as u64 * right.keys.len() as u64, |groups| groups.pairs(context));
    (groups, pairs)
}

/// The table of a child.
pub(super) struct Operand<'a, const W: usize> {
    pub node: usize,
    pub table: Box<Table<'a, W>>,
}

pub(super) enum Joined<'a, const W: usize> {
    /// No `table` if the `pairs` are more than one node is allowed.
    Visited { table: Option<Box<Table<'a, W>>>, pairs: u64 },
    /// For want of budget or memory. The operands are whole.
    Postponed { operands: [Operand<'a, W>; 2], cause: Abort },
}

impl<'a> Context<'a> {
    /// A join that was postponed has thinned its operands out already, and `was_swapped` repeats its choice of
    /// sides. So no pause changes a table.
    pub(super) fn join<const W: usize>(
        &self,
        node: usize,
        [first, second]: [Operand<'a, W>; 2],
        was_swapped: Option<bool>,
        scratch: &mut Scratch<W>,
    ) -> Result<Joined<'a, W>, Abort> {
        let swapped = was_swapped.unwrap_or(first.table.keys.len() < second.table.keys.len());
        let [mut left, mut right] = if swapped { [second, first] } else { [first, second] };
        let scopes = [left.node, right.node].map(|child| &self.schedule.scopes[child]);
        let mut charged = left.table.charged.clone();
        right.table.charged.iter().for_each(|&(vertex, weight)| charge(&mut charged, vertex, weight));
        let shared = scopes[1].iter().copied().filter(|vertex| scopes[0].binary_search(vertex).is_ok());
        let mut transition = self.transition::<W>(node, shared, &mut charged);
        for &(cycle, _) in left.table.pools.iter().filter(|pool| right.table.pool(pool.0).is_some()) {
            transition.family(self, cycle);
            transition.merges = true;
        }
        let (mut groups, mut pairs) = pair_up(self, &left.table, &right.table, &transition);
        if was_swapped.is_none()
            && self.thin_out(left.node, &mut left.table, pairs)?
                | self.thin_out(right.node, &mut right.table, pairs)?
        {
            (groups, pairs) = pair_up(self, &left.table, &right.table, &transition);
        }
        while let Some(thinning) = self.thinning
            && thinning.thin(node, [&mut left.table, &mut right.table], pairs, self.meter)?
        {
            (groups, pairs) = pair_up(self, &left.table, &right.table, &transition);
        }
        let pairing = |update| Pairing {
            update,
            left: &left.table,
            right: &right.table,
            right_scope: scopes[1],
            groups: groups.as_ref(),
            paired: transition.variables | transition.singles & transition.required,
            pairs,
        };
        let merged = transition
            .partitions
            .first()
            .map_or(Ok(None), |update| self.merge_by_classes(pairing(update)))?;
        let merging_work = merged.as_ref().map_or(0, |merged| merged.work);
        let groups = merged.as_ref().map(|merged| &merged.groups).or(groups.as_ref());
        if let Some(merged) = &merged {
            (pairs, transition.partitions[0].is_forest) = (merged.groups.pairs(self), false);
        }
        if pairs > self.node_limit {
            return Ok(Joined::Visited { table: None, pairs });
        }
        let rows = self.pay(merging_work + pairs + left.table.keys.len() as u64, scratch).and_then(|()| {
            let mut right_rows = Rows { keys: &right.table.keys, column: &right.table.column };
            if let Some(merged) = &merged {
                right_rows = Rows { keys: &merged.groups.keys, column: &merged.column };
            }
            self.rows(node, [&left, &right], transition, (right_rows, groups), pairs, scratch)
        });
        let (keys, mut column, pools) = match rows {
            Ok(rows) => rows,
            Err(cause @ (Abort::Paused | Abort::Memory)) => {
                self.shelf.postpone(node, swapped);
                return Ok(Joined::Postponed { operands: [left, right], cause });
            }
            Err(other) => return Err(other),
        };
        if pairs >= self.tuning.shard_pairs {
            let (left, right, rows) = (left.table.keys.len(), right.table.keys.len(), keys.len());
            tracing::debug!(node, left, right, pairs, rows, "join");
        }
        // The left table's box is used again, with the families that this node leaves as they are.
        let (mut table, Table { column: right_column, pools: right_pools, .. }) = (left.table, *right.table);
        table.pools.extend(right_pools);
        table.pools.retain(|pool| !pools.changed.contains(&pool.0));
        table.pools.extend(pools.kept);
        std::mem::swap(&mut table.column, &mut column);
        table.column.finish(column, right_column, swapped, keys.len());
        (table.keys, table.charged, table.is_checked) = (keys, charged, self.checks_early(pairs));
        self.drop_dominated(node, &mut table)?;
        table.account()?;
        Ok(Joined::Visited { table: Some(table), pairs })
    }

    fn checks_early(&self, pairs: u64) -> bool {
        pairs >= self.tuning.early_pairs
    }

    /// Small joins are reported together, since all threads share the meter.
    pub(super) fn pay<const W: usize>(&self, work: u64, scratch: &mut Scratch<W>) -> Result<(), Abort> {
        let unreported = scratch.unreported + work;
        if !self.meter.affords(unreported) {
            return Err(Abort::Paused);
        }
        scratch.unreported = unreported;
        if unreported > 4096 { self.meter.spend(std::mem::take(&mut scratch.unreported)) } else { Ok(()) }
    }

    /// The keys, values and families of the result.
    fn rows<const W: usize>(
        &self,
        node: usize,
        [left, right]: [&Operand<'a, W>; 2],
        mut transition: Transition<'a, W>,
        (right_rows, groups): (Rows<'_, W>, Option<&Groups<W>>),
        pairs: u64,
        scratch: &mut Scratch<W>,
    ) -> Result<(Vec<Key<W>>, Column, NewPools), Abort> {
        let (left_node, right_node, left, right) = (left.node, right.node, &*left.table, &*right.table);
        let is_checked = self.checks_early(pairs);
        let scopes = [left_node, right_node].map(|child| &self.schedule.scopes[child]);
        let sides = [(scopes[0], left.is_checked), (scopes[1], right.is_checked)];
        let checks = if is_checked { self.checks(node, sides) } else { Checks::default() };
        transition.merges |= !checks.raises.is_empty();
        let liveness = |family: &super::family::Update| match left.pool(family.cycle) {
            Some(pool) if is_checked && pool.is_linear() => self.liveness(node, family.cycle, None),
            _ => Liveness::default(),
        };
        let liveness = transition.families.iter().map(liveness).collect();
        let changes = left.is_checked.then_some(right_node);
        let dead_ends = |partition: &super::partition::Update<'_>| match partition.cycle.needs() {
            None if is_checked => self.liveness(node, partition.number, changes),
            _ => Liveness::default(),
        };
        let dead_ends = transition.partitions.iter().map(dead_ends).collect();
        let join = Join {
            context: self,
            transition: &transition,
            checks,
            liveness,
            dead_ends,
            left,
            right: right_rows,
            right_pools: &right.pools,
            groups,
            pairs,
        };
        let worker = if join.is_sharded() {
            self.meter.spend(pairs.saturating_mul(FAMILY_WORK * transition.families.len() as u64))?;
            join.in_shards(node, scopes[0], scratch)?
        } else {
            Worker::run(&join, &[Shard { positions: 0..left.keys.len(), pairs }], &[], scratch)?
        };
        let (keys, column, kept) = worker.finish();
        let changed = transition.families.iter().map(|family| family.cycle).collect();
        Ok((keys, column, NewPools { changed, kept }))
    }
}

/// The cycles whose families a join has `changed`, and the pools of those that stay in scope.
struct NewPools {
    changed: Vec<u32>,
    kept: Pools,
}
