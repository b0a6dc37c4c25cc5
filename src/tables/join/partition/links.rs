//! A partition as a list of links.

use smallvec::SmallVec;

use super::batch::Partitions;
use super::blocks::{Blocks, with_blocks};
use crate::tables::join::key::Key;
use crate::tables::join::layout::Cycle;

/// Pairs of lanes.
pub type Links = SmallVec<[[u8; 2]; 12]>;

/// From each lane to the label of its block, by ascending lanes. They close no cycle.
pub fn links<const W: usize>(cycle: &Cycle, key: Key<W>) -> Links {
    let mut partitions = Partitions::default();
    partitions.load(cycle, std::iter::once(key));
    with_blocks!(cycle, of_first(&partitions, cycle.members))
}

fn of_first<const N: usize, const B: u64>(partitions: &Partitions, members: usize) -> Links {
    let blocks: Blocks<N, B> = partitions.get(0);
    (1..=members as u8)
        .map(|lane| [lane, blocks.label(lane.into()) as u8])
        .filter(|[lane, label]| lane != label)
        .collect()
}
