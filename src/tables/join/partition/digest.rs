//! What a partition says of some of its members alone, by which its row is dealt to a shard.

use super::batch::{Partitions, lane};
use super::blocks::{Blocks, with_blocks};
use crate::tables::join::key::{Key, Place};
use crate::tables::join::layout::Cycle;

/// For each key, a hash of which of the members in `slots` share a block.
pub fn digests<const W: usize>(cycle: &Cycle, keys: &[Key<W>], slots: &[Place]) -> Vec<u64> {
    let mut partitions = Partitions::default();
    partitions.load(cycle, keys.iter().copied());
    with_blocks!(cycle, of_rows(&partitions, keys.len(), slots))
}

fn of_rows<const N: usize, const B: u64>(partitions: &Partitions, rows: usize, slots: &[Place]) -> Vec<u64> {
    let of_row = |row| {
        // A label may be the lane of another member, so each block is named after its first slot instead.
        let (blocks, mut names): (Blocks<N, B>, _) = (partitions.get(row), [0u8; 64]);
        slots.iter().zip(1..=64u8).fold(0, |digest: u64, (&slot, position)| {
            let name = &mut names[blocks.label(lane(slot)) as usize % 64];
            *name = if *name == 0 { position } else { *name };
            digest.wrapping_mul(67).wrapping_add((*name).into())
        })
    };
    (0..rows).map(of_row).collect()
}
