//! Cuts a large join into shards that fit the cache, and deals them to threads.

use std::ops::Range;

use smallvec::SmallVec;

use super::key::{Key, Place};
use super::meter::Abort;
use super::operands::Join;
use super::pairing::{self, Groups};
use super::scratch::Scratch;
use super::worker::{Shard, Worker};
use crate::tables::network::Vertex;

impl<'j, 'a, const W: usize> Join<'j, 'a, W> {
    /// Bits of the left keys that reach the result unchanged. Those that stay longest come first, so that
    /// the next joins find their rows in order already.
    fn shard_places(&self, node: usize, scope: &[Vertex]) -> SmallVec<[Place; 16]> {
        let (context, transition) = (self.context, self.transition);
        let right = self.right.keys.iter().fold(Key::ZERO, |all, &key| all | key);
        let changed = self
            .checks
            .raises
            .iter()
            .fold(transition.computed | right & !transition.variables, |all, raise| all | raise.1);
        let mut vertices: Vec<Vertex> = (scope.iter().copied())
            .filter(|&vertex| {
                context.network.kind(vertex).cycle().is_none()
                    && (context.field::<W>(vertex) & changed).is_zero()
            })
            .filter(|&vertex| context.schedule.forgotten_at[vertex as usize] != node as u32)
            .collect();
        vertices.sort_by_key(|&vertex| std::cmp::Reverse(context.schedule.forgotten_at[vertex as usize]));
        let wanted = (self.pairs / context.tuning.shard_pairs.max(1)).max(1).ilog2() as usize + 4;
        vertices.iter().take(wanted.min(14)).map(|&vertex| context.layout.places[vertex as usize]).collect()
    }

    /// A large join. The rows come out in the same order for any number of threads.
    pub fn in_shards(
        &'j self,
        node: usize,
        scope: &[Vertex],
        scratch: &mut Scratch<W>,
    ) -> Result<Worker<'j, 'a, W>, Abort> {
        let rows = self.left.keys.len();
        let mut lease = self.context.meter.lease();
        lease.resize(6 * rows + self.groups.map_or(0, Groups::bytes))?;
        let places = if self.transition.merges { self.shard_places(node, scope) } else { SmallVec::new() };
        let (order, ends) = pairing::shards(self.context, &self.left.keys, &places);
        let (workers, overlap) = self.deal(&order, &ends, self.context.threads());
        if let [only] = &workers[..] {
            return Worker::run(self, only, &order, scratch);
        }
        let run = |shards: Vec<Shard>| {
            self.context.with_scratch(|scratch| Worker::run(self, &shards, &order, scratch))
        };
        let workers: Vec<_> =
            self.context.in_parallel(true, workers, run).into_iter().collect::<Result<_, _>>()?;
        let mut workers = workers.into_iter();
        let mut whole = workers.next().expect("a join has a worker");
        whole.absorb(workers, overlap)?;
        Ok(whole)
    }

    /// Deals runs of shards to workers of about equal work. Also tells whether a worker starts within a shard,
    /// so that it may repeat keys of the worker before.
    fn deal(&self, order: &[u32], ends: &[u32], threads: usize) -> (Vec<Vec<Shard>>, bool) {
        let shard = |positions: Range<usize>| {
            let pairs = match self.groups {
                Some(groups) => positions
                    .clone()
                    .map(|position| groups.partners(pairing::row_at(order, position)).len())
                    .sum(),
                None => positions.len() * self.right.keys.len(),
            };
            Shard { positions, pairs: pairs as u64 }
        };
        let ranges = [0].iter().chain(ends).zip(ends).map(|(&start, &end)| start as usize..end as usize);
        let mut ranges: Vec<Range<usize>> = ranges.filter(|rows| !rows.is_empty()).collect();
        let (rows, splits) = (self.left.keys.len(), threads > 1 && ranges.len() == 1);
        if splits {
            let piece = rows.div_ceil(32 * threads);
            ranges = (0..rows).step_by(piece).map(|start| start..rows.min(start + piece)).collect();
        }
        let is_worth_threads = self.groups.is_some() && self.context.threads_for(rows) > 1;
        let shards = self.context.in_parallel(is_worth_threads, ranges, shard);
        let share = self.pairs.div_ceil(threads as u64).max(1);
        let (mut workers, mut before) = (vec![Vec::<Shard>::new(); threads], 0);
        for shard in shards {
            let worker = &mut workers[(((before + shard.pairs / 2) / share) as usize).min(threads - 1)];
            before += shard.pairs;
            match worker.last_mut().filter(|_| splits) {
                Some(last) => {
                    *last = Shard {
                        positions: last.positions.start..shard.positions.end,
                        pairs: last.pairs + shard.pairs,
                    }
                }
                None => worker.push(shard),
            }
        }
        workers.retain(|worker| !worker.is_empty());
        (workers, splits && self.transition.merges)
    }
}
