//! Which partitions can be completed in every way that another can.

use super::batch::Partitions;
use super::blocks::{Blocks, with_blocks};
use crate::tables::join::key::Key;
use crate::tables::join::layout::Cycle;

/// The partitions of a table, of a cycle that may hold any number of links.
pub struct Covers<'a> {
    cycle: &'a Cycle,
    partitions: Partitions,
    /// For each row, a bit for each pair of lanes in one block. Pairs may share a bit.
    pub pairs: Vec<u64>,
}

impl<'a> Covers<'a> {
    pub fn new<const W: usize>(cycle: &'a Cycle, keys: &[Key<W>]) -> Self {
        let mut partitions = Partitions::default();
        partitions.load(cycle, keys.iter().copied());
        let pairs =
            (0..keys.len()).map(|row| with_blocks!(cycle, pairs(&partitions, cycle.members, row))).collect();
        Self { cycle, partitions, pairs }
    }

    /// Whether `rival` joins all that `row` does, and each of its blocks in need holds one of `row`'s.
    pub fn covers(&self, rival: usize, row: usize) -> bool {
        with_blocks!(self.cycle, covers(self, rival, row))
    }
}

fn pairs<const N: usize, const B: u64>(partitions: &Partitions, members: usize, row: usize) -> u64 {
    let (blocks, mut lower, mut pairs) = (partitions.get::<N, B>(row), [0u64; 64], 0);
    lower[0] = 1;
    for lane in 1..=members as u64 {
        let mates = &mut lower[blocks.label(lane) as usize % 64];
        pairs |= mates.rotate_left((lane * (lane - 1) / 2) as u32);
        *mates |= 1 << lane;
    }
    pairs
}

fn covers<const N: usize, const B: u64>(table: &Covers<'_>, rival: usize, row: usize) -> bool {
    let [rival, blocks]: [Blocks<N, B>; 2] = [rival, row].map(|row| table.partitions.get(row));
    let (mut is_coarser, mut needs) = (true, 0);
    for lane in 1..=table.cycle.members as u64 {
        is_coarser &= rival.label(lane) == rival.label(blocks.label(lane));
        needs |= (blocks.needs >> lane & 1) << rival.label(lane);
    }
    is_coarser && (table.cycle.needs().is_none() || rival.needs & !needs == 0)
}
