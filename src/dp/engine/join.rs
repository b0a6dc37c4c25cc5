//! The join of two tables, fused with the checks and the forgetting that follow it.
//!
//! On entry each table has the factors of its own subtree, and no factor is in both. So rows that agree on
//! their shared variables combine by adding states and multiplying values.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Run;
use super::early::Checks;
use super::family::{self, Memo, Pool};
use super::interner::Interner;
use super::key::{Key, Pattern, Place};
use super::layout::FAMILY_BITS;
use super::meter::{Lease, Stop};
use super::pairing::{self, Groups};
use super::step::Step;
use super::table::{Table, charge};
use crate::dp::network::Vertex;
use crate::dp::values::{Column, Edge};

/// Edges are handed to the column in batches of about this many.
const BATCH: usize = 1024;
/// Row numbers are 32 bits wide.
const MOST_ROWS: usize = 1 << 31;

struct Join<'j, 'a, const W: usize> {
    run: &'j Run<'a>,
    step: &'j Step<'a, W>,
    checks: Checks<W>,
    left: &'j Table<'a, W>,
    right: &'j Table<'a, W>,
    groups: Option<Groups<W>>,
    pairs: u64,
    /// The left rows, shard by shard. Empty for their own order.
    order: Vec<u32>,
}

/// The part of a join's result that one thread builds.
struct Lane<'j, 'a, const W: usize> {
    rows: Interner<Key<W>>,
    families: Vec<Memo<'j>>,
    column: Column,
    lease: Lease<'a>,
    /// The families' work that the meter knows of.
    reported: u64,
}

impl<'a> Run<'a> {
    /// Gives the table and the pairs that it took. `None` if that would be more than one node is allowed.
    pub(super) fn join<const W: usize>(
        &self,
        node: usize,
        mut children: [Table<'a, W>; 2],
        mut scopes: [&[Vertex]; 2],
        edges: &mut Vec<Edge>,
    ) -> Result<Option<(Table<'a, W>, u64)>, Stop> {
        let mut charged = std::mem::take(&mut children[0].charged);
        children[1].charged.iter().for_each(|&(vertex, weight)| charge(&mut charged, vertex, weight));
        let swapped = children[0].keys.len() < children[1].keys.len();
        let (left, right) = (&children[usize::from(swapped)], &children[usize::from(!swapped)]);
        if swapped {
            scopes.reverse();
        }
        let shared = scopes[1].iter().copied().filter(|vertex| scopes[0].binary_search(vertex).is_ok());
        let mut step = self.step::<W>(node, shared, &mut charged);
        for &(cycle, _) in left.pools.iter().filter(|pool| right.pool(pool.0).is_some()) {
            step.family(cycle, self.layout.cycles[cycle as usize].place);
            step.merges = true;
        }
        let groups = Groups::new(&left.keys, &right.keys, step.variables, step.singles & step.required);
        let pairs = groups.as_ref().map_or(left.keys.len() as u64 * right.keys.len() as u64, Groups::pairs);
        if pairs > self.node_limit {
            return Ok(None);
        }
        self.meter.spend(pairs + left.keys.len() as u64)?;
        let is_checked = pairs >= self.tuning.early_pairs;
        let sides = [(scopes[0], left.is_checked), (scopes[1], right.is_checked)];
        let checks = if is_checked { self.checks(node, sides) } else { Checks::default() };
        step.merges |= !checks.raises.is_empty();
        let mut join = Join { run: self, step: &step, checks, left, right, groups, pairs, order: Vec::new() };
        let (mut keys, mut column, mut pools, lease) = if pairs < self.tuning.shard_pairs {
            join.lane(&[(0..left.keys.len(), pairs)], edges)?.finish(&step)
        } else {
            join.in_shards(node, scopes[0])?
        };
        self.drop_dominated(node, &mut keys, &mut column)?;
        let [first, second] = children;
        let is_carried = |pool: &(u32, Pool)| step.families.iter().all(|family| family.cycle != pool.0);
        pools.extend(first.pools.into_iter().chain(second.pools).filter(is_carried));
        column.finish([first.column, second.column], swapped, keys.len());
        drop((first.lease, second.lease));
        Ok(Some((Table { keys, column, pools, charged, is_checked, lease }.accounted()?, pairs)))
    }
}

type Parts<'a, const W: usize> = (Vec<Key<W>>, Column, Vec<(u32, Pool)>, Lease<'a>);

impl<'j, 'a, const W: usize> Join<'j, 'a, W> {
    fn left_row(&self, position: usize) -> usize {
        self.order.get(position).map_or(position, |&row| row as usize)
    }

    fn pairs_of(&self, position: usize) -> u64 {
        self.groups
            .as_ref()
            .map_or(self.right.keys.len(), |groups| groups.partners(self.left_row(position)).len())
            as u64
    }

    /// Bits of the left keys that reach the result unchanged. Those that stay longest come first, so that
    /// the next joins find their rows in order already.
    fn shard_places(&self, node: usize, scope: &[Vertex]) -> SmallVec<[Place; 16]> {
        let (run, step) = (self.run, self.step);
        let right = self.right.keys.iter().fold(Key::ZERO, |all, &key| all | key);
        let changed = self
            .checks
            .raises
            .iter()
            .fold(step.computed | right & !step.variables, |all, raise| all | raise.1);
        let mut vertices: Vec<Vertex> = (scope.iter().copied())
            .filter(|&vertex| {
                run.network.kind(vertex).cycle().is_none() && (run.field::<W>(vertex) & changed).is_zero()
            })
            .filter(|&vertex| run.schedule.forgotten_at[vertex as usize] != node as u32)
            .collect();
        vertices.sort_by_key(|&vertex| std::cmp::Reverse(run.schedule.forgotten_at[vertex as usize]));
        let wanted = (self.pairs / run.tuning.shard_pairs.max(1)).max(1).ilog2() as usize + 3;
        vertices.iter().take(wanted.min(14)).map(|&vertex| run.layout.places[vertex as usize]).collect()
    }

    /// A large join. The rows come out in the same order for any number of threads.
    fn in_shards(&mut self, node: usize, scope: &[Vertex]) -> Result<Parts<'a, W>, Stop> {
        let rows = self.left.keys.len();
        let mut lease = self.run.meter.lease();
        lease.resize(6 * rows + self.groups.as_ref().map_or(0, Groups::bytes))?;
        let places = if self.step.merges { self.shard_places(node, scope) } else { SmallVec::new() };
        let mut ends = vec![rows as u32];
        if !places.is_empty() {
            (self.order, ends) = pairing::shards(&self.left.keys, &places).into_parts();
        }
        let threads = if self.pairs >= 2 * self.run.tuning.shard_pairs { self.run.threads() } else { 1 };
        let (lanes, overlap) = self.lanes(&ends, threads);
        let mut lanes = match &lanes[..] {
            [only] => vec![self.lane(only, &mut Vec::new())?],
            _ => self.run.in_pool(|| {
                lanes.par_iter().map(|shards| self.lane(shards, &mut Vec::new())).collect::<Result<_, _>>()
            })?,
        }
        .into_iter();
        let mut whole = lanes.next().expect("a join has a lane");
        for lane in lanes {
            self.run.watch.check()?;
            whole.absorb(lane, self.step, overlap)?;
        }
        Ok(whole.finish(self.step))
    }

    /// Deals runs of shards, each with its pairs, to lanes of about equal work. Also tells whether a lane
    /// starts within a shard, so that it may repeat keys of the lane before.
    fn lanes(&self, ends: &[u32], threads: usize) -> (Vec<Vec<(Range<usize>, u64)>>, bool) {
        let pairs = |rows: Range<usize>| rows.map(|position| self.pairs_of(position)).sum::<u64>();
        let ranges = [0].iter().chain(ends).zip(ends).map(|(&start, &end)| start as usize..end as usize);
        let mut shards: Vec<_> =
            ranges.filter(|rows| !rows.is_empty()).map(|rows| (rows.clone(), pairs(rows))).collect();
        let share = self.pairs.div_ceil(threads as u64).max(1);
        let splits = threads > 1 && shards.len() == 1;
        if splits {
            let (mut start, mut sum) = (0, 0);
            shards.clear();
            for position in 0..self.left.keys.len() {
                sum += self.pairs_of(position);
                if sum >= share || position + 1 == self.left.keys.len() {
                    shards.push((start..position + 1, std::mem::take(&mut sum)));
                    start = position + 1;
                }
            }
            return (shards.into_iter().map(|shard| vec![shard]).collect(), self.step.merges);
        }
        let mut lanes = vec![Vec::new(); threads];
        let mut before = 0;
        for (rows, pairs) in shards {
            lanes[(((before + pairs / 2) / share) as usize).min(threads - 1)].push((rows, pairs));
            before += pairs;
        }
        (lanes, false)
    }

    fn lane(&self, shards: &[(Range<usize>, u64)], edges: &mut Vec<Edge>) -> Result<Lane<'j, 'a, W>, Stop> {
        let step = self.step;
        let memo = |step: &'j family::Step| {
            let [left, right] = [self.left, self.right]
                .map(|table| table.pool(step.cycle).expect("both sides have the cycle"));
            Memo::new(step, left, right, self.pairs)
        };
        let mut lane = Lane {
            rows: Interner::unindexed(self.pairs.min(self.left.keys.len() as u64 * 2).min(1 << 14) as usize),
            families: step.families.iter().map(memo).collect(),
            column: Column::for_join(&self.left.column, &self.right.column, self.pairs),
            lease: self.run.meter.lease(),
            reported: 0,
        };
        let opposite = step.singles & step.required;
        let mut tried = 0;
        for (positions, pairs) in shards {
            if step.merges {
                lane.rows.restart((*pairs).min(2 * positions.len() as u64).min(1 << 18) as usize);
            }
            for left in positions.clone().map(|position| self.left_row(position)) {
                let key = self.left.keys[left];
                // The partner has the same variables, none of the same singles, and what is still required.
                let missing = step.required & !key;
                let mask = step.variables | step.singles & key | missing | opposite;
                let partner = Pattern { mask, value: step.variables & key | missing };
                let (keys, rows) = match &self.groups {
                    Some(groups) => {
                        (&groups.keys[groups.partners(left)], &groups.rows[groups.partners(left)])
                    }
                    None => (&self.right.keys[..], &[][..]),
                };
                for (index, &other) in keys.iter().enumerate() {
                    if !partner.matches(other) {
                        continue;
                    }
                    let Some(key) = self.combine(key, other, &mut lane.families) else { continue };
                    let out = if step.merges { lane.rows.intern(key) } else { lane.rows.push(key) };
                    edges.push(Edge {
                        left: left as u32,
                        right: rows.get(index).map_or(index as u32, |&row| row),
                        out,
                    });
                    if edges.len() == BATCH {
                        self.flush(&mut lane, edges)?;
                    }
                }
                tried += keys.len();
                if tried >= 64 * BATCH {
                    tried = 0;
                    self.flush(&mut lane, edges)?;
                }
            }
        }
        lane.column.add(&self.left.column, &self.right.column, edges, lane.rows.items.len());
        lane.report(self.run)?;
        Ok(lane)
    }

    #[inline(always)]
    fn combine(&self, left: Key<W>, right: Key<W>, families: &mut [Memo<'_>]) -> Option<Key<W>> {
        let step = self.step;
        let mut key = self.checks.apply((left | right) & !step.computed)?;
        for step in &step.counters {
            let running =
                step.counter.unpack(left.from(step.place)).join(step.counter.unpack(right.from(step.place)));
            key.put(step.place, step.counter.pack(running, step.rest)?);
        }
        for (step, memo) in step.families.iter().zip(families) {
            key.put(
                step.place,
                memo.join(left.from(step.place) as u32, right.from(step.place) as u32)?.into(),
            );
        }
        Some(key & step.kept)
    }

    #[inline(never)]
    fn flush(&self, lane: &mut Lane<'j, 'a, W>, edges: &mut Vec<Edge>) -> Result<(), Stop> {
        self.run.watch.check()?;
        lane.column.add(&self.left.column, &self.right.column, edges, lane.rows.items.len());
        lane.report(self.run)?;
        lane.account()
    }
}

impl<'a, const W: usize> Lane<'_, 'a, W> {
    fn report(&mut self, run: &Run<'_>) -> Result<(), Stop> {
        let work: u64 = self.families.iter().map(|memo| memo.builder.work()).sum();
        let new = work - std::mem::replace(&mut self.reported, work);
        if new > 0 { run.meter.spend(new) } else { Ok(()) }
    }

    fn account(&mut self) -> Result<(), Stop> {
        if self.rows.items.len() > MOST_ROWS {
            return Err(Stop::Memory);
        }
        self.lease.resize(
            self.rows.bytes() + self.column.bytes() + self.families.iter().map(Memo::bytes).sum::<usize>(),
        )
    }

    /// Takes in the next lane. Unless the lanes `overlap`, all its keys are new.
    fn absorb(&mut self, lane: Self, step: &Step<'_, W>, overlap: bool) -> Result<(), Stop> {
        self.account()?;
        let mut copy = self.lease.sibling();
        copy.resize(lane.rows.bytes() + lane.column.bytes())?;
        let (mut keys, column, pools, _lease) = lane.finish(step);
        for (cycle, pool) in pools {
            let index =
                step.families.iter().position(|family| family.cycle == cycle).expect("a family of this step");
            let (numbers, place) = (self.families[index].builder.adopt(&pool), step.families[index].place);
            let others = !Key::mask(place, FAMILY_BITS);
            keys.iter_mut().for_each(|key| {
                *key = *key & others | Key::with(place, numbers[key.from(place) as u32 as usize].into())
            });
        }
        let places: Vec<u32> = keys
            .into_iter()
            .map(|key| if overlap { self.rows.intern(key) } else { self.rows.push(key) })
            .collect();
        self.column.absorb(column, &places, self.rows.items.len());
        Ok(())
    }

    fn finish(self, step: &Step<'_, W>) -> Parts<'a, W> {
        let pools = step.families.iter().zip(self.families).filter(|(family, _)| step.keeps(family.place));
        let pools = pools.map(|(family, memo)| (family.cycle, memo.builder.finish())).collect();
        (self.rows.items, self.column, pools, self.lease)
    }
}
