//! The partitions of a batch of pairs, each step as one loop over all of them.

use smallvec::SmallVec;

use super::blocks::{Blocks, with_blocks};
use crate::kernel::{Kernel, ones};
use crate::tables::join::key::{Key, Place};
use crate::tables::join::layout::{Cycle, Field};

/// The lane of the member in a slot.
pub fn lane(slot: Place) -> u64 {
    u64::from(slot) + 1
}

/// What a node does to the partitions of one cycle. Sets of lanes are bits.
#[derive(Clone, Copy)]
pub struct Update<'a> {
    pub number: u32,
    pub cycle: &'a Cycle,
    pub is_forest: bool,
    pub forgotten: u64,
    /// Whether the subtree has all links to the root, and all terminals, of a cycle in which only those matter.
    pub has_roots: bool,
    pub has_terminals: bool,
    pub kernel: Kernel,
}

/// The partitions of some rows, as their keys hold them.
#[derive(Default)]
pub struct Partitions {
    labels: Vec<u64>,
    needs: Vec<u64>,
}

#[inline(always)]
fn read<const W: usize>(key: &Key<W>, Field { place, bits }: Field) -> u64 {
    key.from(place) & u64::MAX >> (64 - bits)
}

impl Partitions {
    #[inline(always)]
    pub fn load<const W: usize>(
        &mut self,
        cycle: &Cycle,
        keys: impl ExactSizeIterator<Item = Key<W>> + Clone,
    ) {
        let words = cycle.words;
        self.labels.clear();
        if let (1, &[only]) = (words, cycle.labels()) {
            self.labels.extend(keys.clone().map(|key| read(&key, only)));
        } else {
            self.labels.resize(keys.len() * words, 0);
            for (labels, key) in self.labels.chunks_mut(words).zip(keys.clone()) {
                labels.iter_mut().zip(cycle.labels()).for_each(|(word, &field)| *word = read(&key, field));
            }
        }
        self.needs.clear();
        match cycle.needs() {
            Some(field) => self.needs.extend(keys.map(|key| read(&key, field))),
            None => self.needs.resize(keys.len(), u64::MAX),
        }
    }

    /// Writes into fields that are 0.
    #[inline(always)]
    pub fn store<const W: usize>(&self, cycle: &Cycle, keys: &mut [Key<W>]) {
        let words = cycle.words;
        for (word, field) in cycle.labels().iter().enumerate() {
            for (key, labels) in keys.iter_mut().zip(self.labels.chunks(words)) {
                key.put(field.place, labels[word]);
            }
        }
        if let Some(field) = cycle.needs() {
            // The root's block needs nothing.
            keys.iter_mut().zip(&self.needs).for_each(|(key, needs)| key.put(field.place, needs & !1));
        }
    }

    pub fn get<const N: usize, const B: u64>(&self, row: usize) -> Blocks<N, B> {
        Blocks { labels: Blocks::<N, B>::toggled(self.labels.as_chunks().0[row]), needs: self.needs[row] }
    }

    /// Whether any has a member in the root's block.
    pub fn has_rooted_member(&self, cycle: &Cycle) -> bool {
        fn any<const N: usize, const B: u64>(all: &Partitions) -> bool {
            (0..all.needs.len()).any(|row| all.get::<N, B>(row).lowest_member(0) != 0)
        }
        with_blocks!(cycle, any(self))
    }

    /// [`Blocks::drop_root`] for each.
    pub fn drop_root(&mut self, cycle: &Cycle) {
        fn each<const N: usize, const B: u64>(all: &mut Partitions) {
            let rows = all.needs.len();
            all.each::<N, B, _>(&mut vec![0; rows], &vec![(); rows], |blocks, ()| {
                blocks.drop_root();
                false
            });
        }
        with_blocks!(cycle, each(self));
    }

    /// Applies `step` to each partition with its input, and notes in `failed` where it gives true.
    #[inline(always)]
    fn each<const N: usize, const B: u64, T: Copy>(
        &mut self,
        failed: &mut [u64],
        inputs: &[T],
        step: impl Fn(&mut Blocks<N, B>, T) -> bool,
    ) {
        let len = inputs.len();
        let (labels, needs, failed) =
            (&mut self.labels.as_chunks_mut::<N>().0[..len], &mut self.needs[..len], &mut failed[..len]);
        for row in 0..len {
            let mut blocks = Blocks { labels: Blocks::<N, B>::toggled(labels[row]), needs: needs[row] };
            failed[row] |= u64::from(step(&mut blocks, inputs[row]));
            (labels[row], needs[row]) = (Blocks::<N, B>::toggled(blocks.labels), blocks.needs);
        }
    }
}

/// The scratch space of a join.
#[derive(Default)]
pub struct Batch {
    /// The results replace the left ones.
    pub left: Partitions,
    pub right: Partitions,
    /// For each pair, the lanes that no link still to come can touch.
    pub dead: Vec<u64>,
    /// For each pair, 1 if it has no completion.
    pub failed: Vec<u64>,
}

impl Update<'_> {
    pub fn join(&self, batch: &mut Batch) {
        batch.failed.clear();
        batch.failed.resize(batch.left.needs.len(), 0);
        with_blocks!(self.cycle, join(self, batch));
    }

    /// The fields of a leaf's row with these links and terminals. `None` if it has no completion.
    pub fn leaf<const W: usize>(&self, links: &[[u64; 2]], terminals: u64) -> Option<Key<W>> {
        let (labels, needs) = with_blocks!(self.cycle, leaf(self, links, terminals))?;
        let mut key = self.cycle.needs().map_or(Key::ZERO, |field| Key::with(field.place, needs & !1));
        self.cycle.labels().iter().zip(labels).for_each(|(field, word)| key.put(field.place, word));
        Some(key)
    }
}

fn leaf<const N: usize, const B: u64>(
    update: &Update<'_>,
    links: &[[u64; 2]],
    terminals: u64,
) -> Option<(SmallVec<[u64; 2]>, u64)> {
    let needs = if update.cycle.needs().is_some() { terminals } else { u64::MAX };
    let mut blocks = Blocks::<N, B> { labels: Blocks::<N, B>::SINGLETONS, needs };
    let fails = links.iter().any(|&[first, second]| blocks.link(first, second) && update.is_forest)
        || lanes(update.forgotten).any(|lane| blocks.remove(lane, lane));
    (!fails).then(|| (SmallVec::from_slice(&Blocks::<N, B>::toggled(blocks.labels)), blocks.needs))
}

#[inline(always)]
fn lanes(set: u64) -> impl Iterator<Item = u64> {
    ones(set).map(|lane| lane as u64)
}

fn join<const N: usize, const B: u64>(update: &Update<'_>, batch: &mut Batch) {
    let Batch { left, right, dead, failed } = batch;
    update.kernel.run(
        #[inline(always)]
        || {
            let all = |words: &[u64]| words.iter().fold(0, |all, word| all | word);
            for lane in lanes(if update.cycle.needs().is_some() { all(&right.needs) } else { 0 }) {
                left.each::<N, B, _>(
                    failed,
                    &right.needs,
                    #[inline(always)]
                    |blocks, needs| {
                        blocks.require(lane, needs >> (lane % 64) & 1);
                        false
                    },
                );
            }
            let labels = right.labels.as_chunks::<N>().0;
            let linked = labels.iter().fold(Key::ZERO, |all, &words| all | Key(words)).0;
            let linked = Blocks::<N, B> { labels: linked, needs: 0 };
            let is_forest = update.is_forest;
            // The links from each lane to its label are a forest with the blocks of the right side.
            for lane in (1..=update.cycle.members as u64).filter(|&lane| linked.label(lane) != 0) {
                left.each::<N, B, _>(
                    failed,
                    labels,
                    #[inline(always)]
                    |blocks, labels| {
                        blocks.link(lane, Blocks::<N, B> { labels, needs: 0 }.label(lane) ^ lane) & is_forest
                    },
                );
            }
            // Whether a dead member is founded is up to the rest of its block, so it may as well be.
            for lane in lanes(all(dead)) {
                left.each::<N, B, _>(
                    failed,
                    dead,
                    #[inline(always)]
                    |blocks, dead| {
                        let (mut without, is_dead) = (*blocks, dead >> (lane % 64) & 1 == 1);
                        let is_lost = without.remove(lane, 0);
                        blocks.take_if(is_dead, without);
                        is_lost & is_dead
                    },
                );
            }
            for lane in lanes(update.forgotten) {
                left.each::<N, B, _>(
                    failed,
                    &right.needs,
                    #[inline(always)]
                    |blocks, _| blocks.remove(lane, lane),
                );
            }
            if update.has_roots {
                left.each::<N, B, _>(
                    failed,
                    &right.needs,
                    #[inline(always)]
                    |blocks, _| blocks.settle_root(),
                );
            }
            if update.has_terminals {
                left.each::<N, B, _>(
                    failed,
                    &right.needs,
                    #[inline(always)]
                    |blocks, _| {
                        blocks.settle_terminals();
                        false
                    },
                );
            }
        },
    );
}
