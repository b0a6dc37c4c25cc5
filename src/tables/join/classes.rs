//! Spares most pairs of a join of two large tables of partitions.
//!
//! The *class* of a left row is what its partition says of the members that the two tables share. Right rows that
//! differ only in links which the class has anyway give the same result with every left row of the class. So the right
//! table is *merged* for each class first: it gets the class's links one by one, and equal rows are added up. Each link
//! leaves a few times fewer rows, and classes that begin with the same links share those steps.
//!
//! Plans do not count on this. How much it saves depends on which partitions occur, and on meshes that is little.
//!
//! Keeps the count: products distribute over sums, and a link that is made twice changes no partition. Whether the
//! links of two rows close a cycle shows in the class alone, so a forest is checked here and not again.

use super::context::Context;
use super::interner::Interner;
use super::key::Key;
use super::meter::{Abort, Lease};
use super::pairing::Groups;
use super::partition::{Batch, Links, Update, lane, links};
use super::scratch::BATCH;
use super::table::Table;
use super::worker::MOST_ROWS;
use crate::lists::index32;
use crate::tables::column::{Column, Edge};
use crate::tables::network::{Kind, Vertex};

/// So many left rows tell how far their classes shrink the right table.
const SAMPLE: usize = 6;
/// Merging for a class takes about so many times the rows that it leaves.
const MERGING_WORK: f64 = 5.0;

/// A join of partitions, as it would be made pair by pair.
#[derive(Clone, Copy)]
pub struct Pairing<'j, 'a, const W: usize> {
    pub update: &'j Update<'a>,
    pub left: &'j Table<'a, W>,
    pub right: &'j Table<'a, W>,
    pub right_scope: &'j [Vertex],
    /// Rows pair up by their bits under `paired`.
    pub groups: Option<&'j Groups<W>>,
    pub paired: Key<W>,
    pub pairs: u64,
}

/// The right table, once for each class.
pub struct Merged<'a, const W: usize> {
    pub column: Column,
    pub groups: Groups<W>,
    pub work: u64,
    _lease: Lease<'a>,
}

/// Some right rows, after they have got a link.
struct Level<const W: usize> {
    keys: Vec<Key<W>>,
    column: Column,
}

struct Merger<'j, 'a, const W: usize> {
    context: &'j Context<'a>,
    join: Pairing<'j, 'a, W>,
    /// One update that only links, and one that leaves the shared members.
    linking: Update<'a>,
    restricting: Update<'a>,
    /// Whether a right row has a member in the root's block. If not, a class need not tell which block that is.
    heeds_root: bool,
    one: Column,
    batch: Batch,
    /// The partners of a class, and then a level for each of its links.
    levels: Vec<Level<W>>,
    links: Links,
    bits: Option<Key<W>>,
    work: u64,
}

impl<'a> Context<'a> {
    /// `None` if merging does not pay, or does not fit the limits.
    pub(super) fn merge_by_classes<const W: usize>(
        &self,
        join: Pairing<'_, 'a, W>,
    ) -> Result<Option<Merged<'a, W>>, Abort> {
        let (tuning, rows, pairs) = (&self.tuning.classes, join.left.keys.len(), join.pairs);
        if self.goal.record || pairs < tuning.least_pairs.max(tuning.least_partners * rows as u64).max(1) {
            return Ok(None);
        }
        let mut merger = Merger::new(self, join);
        let sample = Vec::from_iter((0..SAMPLE).map(|index| (2 * index + 1) * rows / (2 * SAMPLE)));
        let keys = Vec::from_iter(sample.iter().map(|&row| merger.join.left.keys[row]));
        let mut left = 0;
        for (class, &row) in merger.classes(&keys).into_iter().zip(&sample) {
            left += merger.merge(&merger.links_of(class), row).keys.len();
        }
        let whole: usize = sample.iter().map(|&row| merger.partners(row).len()).sum();
        let merged_pairs = pairs as f64 * left as f64 / whole.max(1) as f64;
        let pays = |classes: usize| {
            let work = merged_pairs * (1.0 + MERGING_WORK * classes as f64 / rows as f64);
            work * tuning.least_gain <= pairs as f64
                && work <= self.node_limit as f64
                && self.meter.affords(work as u64)
        };
        let (mut numbers, mut classes, mut of_left) = (Interner::with_capacity(0), Vec::new(), Vec::new());
        for keys in merger.join.left.keys.chunks(BATCH) {
            self.watch.check()?;
            if !pays(classes.len()) {
                return Ok(None);
            }
            for class in merger.classes(keys) {
                let number = numbers.intern(class);
                if number as usize == classes.len() {
                    classes.push((class, of_left.len()));
                }
                of_left.push(number);
            }
        }
        merger.work += rows as u64;
        merger.merge_all(&classes, of_left)
    }
}

impl<'j, 'a, const W: usize> Merger<'j, 'a, W> {
    fn new(context: &'j Context<'a>, join: Pairing<'j, 'a, W>) -> Self {
        let linking = Update { forgotten: 0, has_roots: false, has_terminals: false, ..*join.update };
        let is_member =
            |vertex: &&Vertex| context.network.kind(**vertex) == Kind::Member { cycle: linking.number };
        let shared = join
            .right_scope
            .iter()
            .filter(is_member)
            .map(|&member| lane(context.layout.places[member as usize]));
        let members = u64::MAX >> (63 - linking.cycle.members) & !1;
        let restricting =
            Update { forgotten: shared.fold(members, |rest, lane| rest & !(1 << lane)), ..linking };
        let mut batch = Batch::default();
        batch.left.load(linking.cycle, join.right.keys.iter().copied());
        let heeds_root = batch.left.has_rooted_member(linking.cycle);
        let (one, levels, links) = (Column::one(context.goal), Vec::new(), Links::new());
        Self {
            context,
            join,
            linking,
            restricting,
            heeds_root,
            one,
            batch,
            levels,
            links,
            bits: None,
            work: 0,
        }
    }

    /// The class of each left key: its paired bits, and its partition of the shared members.
    fn classes(&mut self, keys: &[Key<W>]) -> Vec<Key<W>> {
        let (cycle, batch, mut classes) = (self.linking.cycle, &mut self.batch, vec![Key::ZERO; keys.len()]);
        batch.left.load(cycle, keys.iter().copied());
        batch.right.load(cycle, classes.iter().copied());
        self.restricting.join(batch);
        if !self.heeds_root {
            batch.left.drop_root(cycle);
        }
        batch.left.store(cycle, &mut classes);
        let needs = cycle.needs().map_or(Key::ZERO, |field| Key::mask(field.place, field.bits));
        classes
            .iter_mut()
            .zip(keys)
            .for_each(|(class, &key)| *class = *class & !needs | key & self.join.paired);
        classes
    }

    fn links_of(&self, class: Key<W>) -> Links {
        links(self.linking.cycle, class)
    }

    fn partners(&self, left_row: usize) -> Vec<u32> {
        match self.join.groups {
            Some(groups) => groups.rows[groups.partners(left_row)].to_vec(),
            None => (0..self.join.right.keys.len() as u32).collect(),
        }
    }

    /// The partners of a left row, merged by the `links` of its class.
    fn merge(&mut self, links: &Links, left_row: usize) -> &Level<W> {
        let (Pairing { left, right, paired, .. }, kernel) = (self.join, self.context.kernel);
        let bits = left.keys[left_row] & paired;
        if self.bits.replace(bits) != Some(bits) {
            let rows = self.partners(left_row);
            let mut edges =
                Vec::from_iter(rows.iter().zip(0..).map(|(&right, out)| Edge { left: 0, right, out }));
            let mut column = Column::for_join(&self.one, &right.column, 1, rows.len());
            column.add(&self.one, &right.column, &mut edges, rows.len(), kernel);
            column.finish_sums();
            self.work += rows.len() as u64;
            self.levels =
                vec![Level { keys: rows.iter().map(|&row| right.keys[row as usize]).collect(), column }];
            self.links.clear();
        }
        let common = self.links.iter().zip(links).take_while(|(old, new)| old == new).count();
        self.levels.truncate(1 + common);
        for &link in &links[common..] {
            let level = self.linked(link);
            self.levels.push(level);
        }
        self.links.clone_from(links);
        &self.levels[links.len()]
    }

    /// The last level with one more link.
    fn linked(&mut self, link: [u8; 2]) -> Level<W> {
        let (level, cycle, batch) =
            (&self.levels[self.levels.len() - 1], self.linking.cycle, &mut self.batch);
        let link = self.linking.leaf::<W>(&[link.map(u64::from)], 0).expect("one link closes no cycle");
        let (others, count) = (!self.context.cycle_mask::<W>(self.linking.number), level.keys.len());
        let (mut rows, mut keys, mut edges) = (Interner::with_capacity(count / 2), Vec::new(), Vec::new());
        let mut column = Column::for_join(&self.one, &level.column, count as u64, count / 2);
        for (chunk, first) in level.keys.chunks(BATCH).zip((0..).step_by(BATCH)) {
            batch.left.load(cycle, chunk.iter().copied());
            batch.right.load(cycle, std::iter::repeat_n(link, chunk.len()));
            self.linking.join(batch);
            keys.clear();
            keys.extend(chunk.iter().map(|&key| key & others));
            batch.left.store(cycle, &mut keys);
            let passed = keys.iter().zip(first..).zip(&batch.failed).filter(|(_, failed)| **failed == 0);
            edges.clear();
            edges.extend(passed.map(|((&key, right), _)| Edge { left: 0, right, out: rows.intern(key) }));
            column.add(&self.one, &level.column, &mut edges, rows.items.len(), self.context.kernel);
        }
        column.finish_sums();
        self.work += 16 + count as u64;
        Level { keys: rows.items, column }
    }

    /// Takes each class with one of its left rows, and for each left row the number of its class.
    fn merge_all(
        mut self,
        classes: &[(Key<W>, usize)],
        mut of_left: Vec<u32>,
    ) -> Result<Option<Merged<'a, W>>, Abort> {
        let (context, right) = (self.context, self.join.right);
        let entry = |(number, &(class, _)): (usize, &(Key<W>, usize))| {
            ((class & self.join.paired).0, self.links_of(class), number)
        };
        let mut order = Vec::from_iter(classes.iter().enumerate().map(entry));
        order.sort_unstable();
        let (one, mut lease) = (Column::one(context.goal), context.meter.lease());
        let mut column = Column::for_join(&one, &right.column, right.keys.len() as u64, 0);
        let (mut keys, mut starts, mut places, mut edges) =
            (Vec::new(), vec![0], vec![0; classes.len()], Vec::new());
        for ((_, links, number), place) in order.iter().zip(0..) {
            context.watch.tick(64 * place as usize)?;
            let level = self.merge(links, classes[*number].1);
            edges.clear();
            edges.extend((0..level.keys.len() as u32).map(|right| Edge {
                left: 0,
                right,
                out: keys.len() as u32 + right,
            }));
            keys.extend_from_slice(&level.keys);
            column.add(&one, &level.column, &mut edges, keys.len(), context.kernel);
            // The levels are a few times the right table, and each row will have its number in the groups.
            let bytes = size_of_val(&keys[..]) + 4 * keys.len() + column.bytes() + 3 * right.bytes();
            if keys.len() > MOST_ROWS || lease.resize(bytes + size_of_val(&order[..])).is_err() {
                return Ok(None);
            }
            places[*number] = place;
            starts.push(index32(keys.len()));
        }
        column.finish_sums();
        of_left.iter_mut().for_each(|class| *class = places[*class as usize]);
        let work = self.work + keys.len() as u64;
        Ok(Some(Merged { column, groups: Groups::in_order(keys, starts, of_left), work, _lease: lease }))
    }
}
