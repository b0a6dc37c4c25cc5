//! Drops rows that cannot be part of an optimal answer set.
//!
//! Take two rows that differ only in flags and on one cycle. If one has all the other's flags raised and no
//! further candidates for an unfounded set, it can be completed in every way that the other can, at the same
//! further cost. If it is also strictly cheaper, the other row is in no optimal answer set. Dropping that
//! row keeps the optimum and the number of optimal answer sets.

use smallvec::SmallVec;

use super::context::Context;
use super::family::Pool;
use super::interner::Interner;
use super::key::{Key, Place};
use super::meter::Abort;
use super::pairing;
use super::partition::Covers;
use super::table::Table;
use crate::kernel::{Kernel, ones};
use crate::tables::network::{Form, Kind};

/// A row's flags are compared with those of at most this many cheaper rows. A miss only keeps a useless row.
const RIVALS: usize = 512;

impl Context<'_> {
    /// Compares flags only, which is cheap enough for every table.
    #[inline]
    pub(super) fn drop_dominated<const W: usize>(
        &self,
        node: usize,
        table: &mut Table<'_, W>,
    ) -> Result<(), Abort> {
        if table.keys.len() >= self.tuning.dominance_rows {
            self.keep_undominated(node, table, None, RIVALS)?;
        }
        Ok(())
    }

    /// Compares the states of a cycle too, if the join of `pairs` that comes next is large enough to pay for
    /// that. Tells whether rows were dropped.
    #[inline]
    pub(super) fn thin_out<const W: usize>(
        &self,
        node: usize,
        table: &mut Table<'_, W>,
        pairs: u64,
    ) -> Result<bool, Abort> {
        let rivals =
            (pairs.saturating_mul(self.tuning.rivals_per_pair) / table.keys.len().max(1) as u64).min(1 << 12);
        if table.keys.len() < self.tuning.dominance_rows || rivals < 16 {
            return Ok(false);
        }
        // In a forest, more links leave fewer ways to go on.
        let cycles =
            self.schedule.scopes[node].iter().filter_map(|&vertex| self.network.kind(vertex).cycle());
        let mut undirected = cycles.filter(|&cycle| {
            matches!(self.network.cycles[cycle as usize], Form::Undirected { is_forest: false, .. })
        });
        match table.pools.iter().max_by_key(|pool| pool.1.len()).map(|pool| pool.0) {
            Some(cycle) => self.keep_undominated(node, table, Some(cycle), rivals as usize),
            // Partitions are compared far faster than families.
            None => undirected.next().map_or(Ok(false), |cycle| {
                self.keep_undominated(node, table, Some(cycle), 16 * rivals as usize)
            }),
        }
    }

    /// Compares each row with at `most` so many cheaper ones.
    fn keep_undominated<const W: usize>(
        &self,
        node: usize,
        table: &mut Table<'_, W>,
        cycle: Option<u32>,
        most: usize,
    ) -> Result<bool, Abort> {
        let Some(costs) = table.column.costs.single_words() else { return Ok(false) };
        let scope =
            self.schedule.scopes[node].iter().filter(|&&vertex| self.network.kind(vertex) == Kind::Flag);
        let flags = scope.fold(Key::<W>::ZERO, |flags, &vertex| flags | self.field(vertex));
        let free = cycle.map_or(flags, |cycle| flags | self.cycle_mask(cycle));
        if free.is_zero() {
            return Ok(false);
        }
        let keys = &table.keys;
        let mut lease = self.meter.lease();
        lease.resize(keys.len() * (24 + size_of::<Key<W>>() * if cycle.is_some() { 3 } else { 1 }))?;
        let groups = pairing::group_by(keys, !free, &mut Interner::with_capacity(keys.len().min(1 << 12)));
        let states = match cycle.map(|cycle| (&self.layout.cycles[cycle as usize], table.pool(cycle))) {
            None => States::Equal,
            Some((cycle, Some(pool))) => States::Families(cycle.place(), pool),
            Some((cycle, None)) => States::Partitions(Covers::new(cycle, keys)),
        };
        let mut rivals =
            Rivals { keys, flags, states, most, kernel: self.kernel, rows: Vec::new(), marks: Vec::new() };
        let (mut keep, mut rows, mut step) = (vec![true; keys.len()], Vec::new(), 0);
        for group in groups.iter().filter(|group| group.len() > 1) {
            rows.clear();
            rows.extend(group.iter().map(|&row| (costs[row as usize], row as usize)));
            rows.sort_unstable();
            rivals.clear();
            for level in rows.chunk_by(|a, b| a.0 == b.0) {
                for &(_, row) in level.iter().filter(|_| !rivals.rows.is_empty()) {
                    step += 16;
                    self.watch.tick(step)?;
                    keep[row] = !rivals.dominate(row);
                }
                level.iter().filter(|row| keep[row.1]).for_each(|row| rivals.push(row.1));
            }
        }
        let dropped = keep.contains(&false);
        if dropped {
            table.retain(&keep);
        }
        Ok(dropped)
    }
}

/// How the rows that are compared stand on one cycle.
enum States<'a> {
    Equal,
    Families(Place, &'a dyn Pool),
    Partitions(Covers<'a>),
}

/// The cheaper rows of one group.
struct Rivals<'a, const W: usize> {
    keys: &'a [Key<W>],
    flags: Key<W>,
    states: States<'a>,
    most: usize,
    kernel: Kernel,
    rows: Vec<usize>,
    /// For each rival, bits among which must be all those of a row that it dominates.
    marks: Vec<u64>,
}

impl<const W: usize> Rivals<'_, W> {
    fn marks(&self, row: usize) -> u64 {
        let flags = (self.keys[row] & self.flags).0.iter().fold(0, |all, word| all | word);
        if let States::Partitions(covers) = &self.states { flags | covers.pairs[row] } else { flags }
    }

    fn clear(&mut self) {
        self.rows.clear();
        self.marks.clear();
    }

    fn push(&mut self, row: usize) {
        self.marks.push(self.marks(row));
        self.rows.push(row);
    }

    fn dominate(&self, row: usize) -> bool {
        let (needed, first) = (self.marks(row), self.rows.len().saturating_sub(self.most));
        let mut chunks = self.marks[first..].rchunks(64).zip(self.rows[first..].rchunks(64));
        self.kernel.run(
            #[inline(always)]
            || {
                for (marks, rows) in &mut chunks {
                    let likely = marks
                        .iter()
                        .zip(0..64)
                        .fold(0, |all, (mark, at)| all | u64::from(needed & !mark == 0) << at);
                    if likely != 0 && self.any_dominates(ones(likely).map(|at| rows[at]), row) {
                        return true;
                    }
                }
                false
            },
        )
    }

    fn any_dominates(&self, rivals: impl Iterator<Item = usize>, row: usize) -> bool {
        let flags = self.keys[row] & self.flags;
        let mut rivals = rivals.filter(|&rival| (flags & !self.keys[rival]).is_zero());
        match self.states {
            States::Equal => rivals.next().is_some(),
            States::Partitions(ref covers) => rivals.any(|rival| covers.covers(rival, row)),
            States::Families(place, pool) => {
                let family = |row: usize| self.keys[row].from(place) as u32;
                pool.is_covered(family(row), &rivals.map(family).collect::<SmallVec<[_; 64]>>())
            }
        }
    }
}
