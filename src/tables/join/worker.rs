//! The part of a join's result that one thread builds.
//!
//! Pairs of rows go through the stages in batches: each stage is a short loop with few branches.

use std::ops::Range;

use super::family::Memo;
use super::interner::{ABSENT, Interner};
use super::key::{Key, Pattern};
use super::layout::FAMILY_BITS;
use super::meter::{Abort, Lease};
use super::operands::Join;
use super::pairing::row_at;
use super::scratch::{BATCH, CHUNK, Scratch};
use super::table::{Pools, pool_of};
use super::transition::{CounterUpdate, Transition};
use crate::kernel::advanced;
use crate::tables::column::{Column, Edge};

/// Row numbers are 32 bits wide. A larger table counts as past the memory limit, and so is cut into slices.
pub const MOST_ROWS: usize = 1 << 31;

/// Some left rows, by their positions in the join's order, whose results no other shard has.
#[derive(Clone)]
pub struct Shard {
    pub positions: Range<usize>,
    pub pairs: u64,
}

pub struct Worker<'j, 'a, const W: usize> {
    join: &'j Join<'j, 'a, W>,
    rows: Interner<Key<W>>,
    /// Whether keys are small enough to index [`Scratch::array`], instead of being hashed.
    is_array: bool,
    /// The pairs that were given a row by hashing.
    hits: usize,
    families: Vec<Memo<'j>>,
    column: Column,
    lease: Lease<'a>,
    /// The families' work that the meter knows of.
    reported: u64,
}

impl<'j, 'a, const W: usize> Worker<'j, 'a, W> {
    pub fn run(
        join: &'j Join<'j, 'a, W>,
        shards: &[Shard],
        order: &[u32],
        scratch: &mut Scratch<W>,
    ) -> Result<Self, Abort> {
        let Join { context, transition, left, right, pairs, .. } = *join;
        // Only a trial has a limit on work, and it runs on one thread.
        let limits = super::family::JoinLimits { watch: context.watch, work: context.meter.work_left() };
        let memo = |(transition, liveness): (&'j super::family::Update, &super::liveness::Liveness<W>)| {
            let [left, right] = [&left.pools, join.right_pools]
                .map(|pools| pool_of(pools, transition.cycle).expect("both sides have the cycle"));
            Memo::new(transition, left, right, if liveness.varies() { 0 } else { pairs }, limits)
        };
        let is_array = W == 1 && transition.merges && transition.kept.0[0] >> context.array_bits == 0;
        if is_array && scratch.array.len() <= transition.kept.0[0] as usize {
            scratch.array = vec![0; (transition.kept.0[0] as usize + 1).next_power_of_two()];
        }
        let left_rows: usize = shards.iter().map(|shard| shard.positions.len()).sum();
        let expected = pairs.min(left_rows as u64 * 2) as usize;
        let mut worker = Self {
            join,
            rows: Interner::unindexed(expected),
            is_array,
            hits: 0,
            families: transition.families.iter().zip(&join.liveness).map(memo).collect(),
            column: Column::for_join(&left.column, right.column, pairs, expected),
            lease: context.meter.lease(),
            reported: 0,
        };
        for shard in shards {
            let first_row = worker.rows.items.len();
            if transition.merges && !is_array {
                worker.rows.restart(shard.pairs.min(2 * shard.positions.len() as u64).min(1 << 18) as usize);
            }
            worker.pair_up(shard.positions.clone(), order, scratch)?;
            if is_array {
                worker.rows.items[first_row..].iter().for_each(|key| scratch.array[key.0[0] as usize] = 0);
            }
        }
        worker.report()?;
        Ok(worker)
    }

    /// Fills batches with the pairs that agree.
    fn pair_up(
        &mut self,
        positions: Range<usize>,
        order: &[u32],
        scratch: &mut Scratch<W>,
    ) -> Result<(), Abort> {
        let Join { context, transition, left: left_table, right, groups, .. } = *self.join;
        let is_selective = !(transition.singles | transition.required).is_zero();
        let (mut len, mut tried) = (0, 0);
        for left in positions.map(|position| row_at(order, position)) {
            let key = left_table.keys[left];
            // The partner has the same variables, none of the same singles, and what is still required.
            let missing = transition.required & !key;
            let partner = Pattern {
                mask: transition.variables | transition.singles & key | missing,
                value: transition.variables & key | missing,
            };
            let (all, range) = groups.map_or((right.keys, 0..right.keys.len()), |groups| {
                (&groups.keys[..], groups.partners(left))
            });
            let (mut position, end) = (range.start, range.end);
            while position < end {
                let chunk = &all[position..end.min(position + CHUNK)];
                let (keys, edges) =
                    (&mut scratch.keys[len..len + CHUNK], &mut scratch.edges[len..len + CHUNK]);
                let mut found = 0;
                let mut write = |found: usize, index: usize| {
                    keys[found % CHUNK] = key | chunk[index];
                    edges[found % CHUNK] =
                        Edge { left: left as u32, right: position.wrapping_add(index) as u32, out: 0 };
                };
                if let (true, Ok(chunk)) = (is_selective, <&[Key<W>; CHUNK]>::try_from(chunk)) {
                    let mut matches = context.kernel.run(
                        #[inline(always)]
                        || {
                            (0..CHUNK).fold(0u32, |matches, index| {
                                matches | u32::from(partner.matches(chunk[index])) << index
                            })
                        },
                    );
                    while matches != 0 {
                        write(found, matches.trailing_zeros() as usize);
                        (found, matches) = (found + 1, matches & (matches - 1));
                    }
                } else {
                    for (index, &other) in chunk.iter().enumerate() {
                        write(found, index);
                        found = advanced(found, partner.matches(other));
                    }
                }
                (len, tried, position) = (len + found, tried + chunk.len(), position + CHUNK);
                if len >= BATCH || tried >= 256 * BATCH {
                    self.finish_batch(len, scratch)?;
                    self.account()?;
                    (len, tried) = (0, 0);
                }
            }
        }
        self.finish_batch(len, scratch)?;
        Ok(())
    }

    /// Takes the first `len` pairs through checks, counters and families, and into their rows.
    #[inline(never)]
    fn finish_batch(&mut self, len: usize, scratch: &mut Scratch<W>) -> Result<(), Abort> {
        let Join { context, left, right, groups, .. } = *self.join;
        if let Some(groups) = groups {
            scratch.edges[..len].iter_mut().for_each(|edge| edge.right = groups.rows[edge.right as usize]);
        }
        let len = self.check_early(len, scratch);
        let len = self.add_counters(len, scratch);
        let len = self.join_families(len, scratch)?;
        let len = self.join_partitions(len, scratch);
        self.find_rows(len, scratch);
        let (edges, rows) = (&mut scratch.edges[..len], self.rows.items.len());
        self.column.add(&left.column, right.column, edges, rows, context.kernel);
        Ok(())
    }

    /// Each stage leaves the pairs that pass it at the front of the batch, and tells how many they are. This
    /// one also clears the fields that the next three fill in.
    #[inline(always)]
    fn check_early(&self, mut len: usize, scratch: &mut Scratch<W>) -> usize {
        let Join { context, transition, ref checks, .. } = *self.join;
        for patterns in checks.rejects.chunks(2) {
            let (first, last) = (patterns[0], patterns[patterns.len() - 1]);
            len = scratch.filter(len, |key, _| !(first.matches(*key) | last.matches(*key)));
        }
        if !checks.raises.is_empty() || !transition.computed.is_zero() {
            context.kernel.run(
                #[inline(always)]
                || checks.raise(&mut scratch.keys[..len], transition.computed),
            );
        }
        len
    }

    #[inline(always)]
    fn add_counters(&self, mut len: usize, scratch: &mut Scratch<W>) -> usize {
        let join = self.join;
        for &CounterUpdate { place, counter, rest } in &join.transition.counters {
            if let Some(bounds) = counter.bounds(rest) {
                len = scratch.filter(len, |key, edge| {
                    let (left, right) = join.fields(edge, place);
                    let (field, is_viable) = bounds.add(left, right);
                    key.put(place, field);
                    is_viable
                });
                continue;
            }
            len = scratch.filter(len, |key, edge| {
                let (left, right) = join.fields(edge, place);
                let running = counter.unpack(left).join(counter.unpack(right));
                counter.pack(running, rest).map(|field| key.put(place, field)).is_some()
            });
        }
        len
    }

    #[inline(always)]
    fn join_families(&mut self, mut len: usize, scratch: &mut Scratch<W>) -> Result<usize, Abort> {
        let join = self.join;
        let families = join.transition.families.iter().zip(&mut self.families).zip(&join.liveness);
        for ((update, memo), liveness) in families {
            len = scratch.filter(len, |key, edge| {
                let (left, right) = join.fields(edge, update.place);
                memo.join(left as u32, right as u32, liveness.of(*key))
                    .map(|family| key.put(update.place, family.into()))
                    .is_some()
            });
            memo.builder.take_abort().map_or(Ok(()), Err)?;
        }
        Ok(len)
    }

    #[inline(always)]
    fn join_partitions(&self, mut len: usize, scratch: &mut Scratch<W>) -> usize {
        let Join { context, transition, left, right, ref dead_ends, .. } = *self.join;
        for (update, liveness) in transition.partitions.iter().zip(dead_ends) {
            let Scratch { keys, edges, partitions: batch, .. } = scratch;
            let (keys, edges) = (&mut keys[..len], &mut edges[..len]);
            batch.left.load(update.cycle, edges.iter().map(|edge| left.keys[edge.left as usize]));
            batch.right.load(update.cycle, edges.iter().map(|edge| right.keys[edge.right as usize]));
            context.kernel.run(
                #[inline(always)]
                || liveness.dead_lanes(keys, &mut batch.dead),
            );
            update.join(batch);
            batch.left.store(update.cycle, keys);
            len = 0;
            for (index, &failed) in batch.failed.iter().enumerate() {
                (keys[len], edges[len]) = (keys[index], edges[index]);
                len = advanced(len, failed == 0);
            }
        }
        len
    }

    /// Forgets what the node forgets, and gives each pair the row of its key.
    #[inline(always)]
    fn find_rows(&mut self, len: usize, scratch: &mut Scratch<W>) {
        let Transition { kept, merges, .. } = *self.join.transition;
        let pairs = scratch.keys[..len].iter().map(|&key| key & kept).zip(&mut scratch.edges[..len]);
        if self.is_array {
            let rows = &mut self.rows.items;
            let mut count = rows.len();
            rows.resize(count + len, Key::ZERO);
            for (key, edge) in pairs {
                let slot = &mut scratch.array[key.0[0] as usize];
                let is_new = *slot == 0;
                rows[count] = key;
                count = advanced(count, is_new);
                *slot = std::hint::select_unpredictable(is_new, count as u32, *slot);
                edge.out = *slot - 1;
            }
            rows.truncate(count);
        } else if merges && !self.rows.is_cached() {
            let mut numbers = [0; BATCH + CHUNK];
            scratch.keys[..len].iter_mut().for_each(|key| *key = *key & kept);
            self.rows.intern_all(&scratch.keys[..len], &mut numbers[..len]);
            scratch.edges[..len].iter_mut().zip(numbers).for_each(|(edge, number)| edge.out = number);
        } else if merges && self.rows.is_peekable(self.hits) {
            let (mut misses, mut count) = ([0u16; BATCH + CHUNK], 0);
            for (index, (key, edge)) in pairs.enumerate() {
                let (number, is_found) = self.rows.peek(&key);
                (edge.out, misses[count]) = (number, index as u16);
                count = advanced(count, !is_found);
            }
            for index in misses[..count].iter().map(|&index| usize::from(index)) {
                scratch.edges[index].out = self.rows.intern(scratch.keys[index] & kept);
            }
            self.hits += len;
        } else if merges {
            self.hits += len;
            pairs.for_each(|(key, edge)| edge.out = self.rows.intern(key));
        } else {
            pairs.for_each(|(key, edge)| edge.out = self.rows.push(key));
        }
    }

    fn report(&mut self) -> Result<(), Abort> {
        let work: u64 = self.families.iter().map(|memo| memo.builder.work()).sum();
        let new = work - std::mem::replace(&mut self.reported, work);
        if new > 0 && !self.join.is_sharded() { self.join.context.meter.spend(new) } else { Ok(()) }
    }

    fn bytes(&self) -> usize {
        self.rows.bytes() + self.column.bytes() + self.families.iter().map(Memo::bytes).sum::<usize>()
    }

    fn account(&mut self) -> Result<(), Abort> {
        self.join.context.watch.check()?;
        self.report()?;
        if self.rows.items.len() > MOST_ROWS { Err(Abort::Memory) } else { self.lease.resize(self.bytes()) }
    }

    /// Takes in the workers that follow this one. Unless they `overlap`, all their keys are new.
    pub fn absorb(
        &mut self,
        mut workers: impl ExactSizeIterator<Item = Self>,
        overlap: bool,
    ) -> Result<(), Abort> {
        let transition = self.join.transition;
        if overlap && self.is_array {
            self.rows.index_all();
        }
        while let Some(worker) = workers.next() {
            self.join.context.watch.check()?;
            // The worker is there twice while it is copied.
            self.lease.resize(self.bytes() + 2 * worker.bytes())?;
            let (mut keys, column, pools) = worker.finish();
            if self.rows.items.len() + keys.len() > MOST_ROWS {
                return Err(Abort::Memory);
            }
            for (cycle, pool) in pools {
                let index = transition
                    .families
                    .iter()
                    .position(|family| family.cycle == cycle)
                    .expect("a family of this transition");
                let (numbers, place) =
                    (self.families[index].builder.adopt(&*pool), transition.families[index].place);
                let others = !Key::mask(place, FAMILY_BITS);
                for key in &mut keys {
                    *key = *key & others | Key::with(place, numbers[key.from(place) as u32 as usize].into());
                }
            }
            if overlap {
                // All threads look the keys up. Those that are new are distinct, so only a later worker needs them indexed.
                let known = &self.rows;
                let mut places =
                    self.join.context.number_keys(&keys, |keys, places| known.find_all(keys, places));
                for (place, &key) in places.iter_mut().zip(&keys).filter(|(place, _)| **place == ABSENT) {
                    *place = if workers.len() == 0 { self.rows.push(key) } else { self.rows.intern(key) };
                }
                self.column.merge(column, &places, self.rows.items.len());
            } else {
                self.column.append(column, self.rows.items.len());
                self.rows.items.extend(keys);
            }
        }
        Ok(())
    }

    pub fn finish(self) -> (Vec<Key<W>>, Column, Pools) {
        let transition = self.join.transition;
        let pools = transition
            .families
            .iter()
            .zip(self.families)
            .filter(|(family, _)| transition.keeps(family.place));
        (
            self.rows.items,
            self.column,
            pools.map(|(family, memo)| (family.cycle, memo.builder.finish())).collect(),
        )
    }
}
