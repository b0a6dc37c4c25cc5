//! Which rows of a join meet, and in what order.

use std::ops::Range;

use super::interner::Interner;
use super::key::{Key, Place};
use crate::kernel::Kernel;
use crate::lists::Lists;

/// With fewer pairs than this, trying them all is faster than building an index.
const UNINDEXED: usize = 192;

/// The rows with equal bits under `mask`, in the order in which `groups` numbers those bits.
pub fn group_by<const W: usize>(keys: &[Key<W>], mask: Key<W>, groups: &mut Interner<Key<W>>) -> Lists<u32> {
    let of_row: Vec<u32> = keys.iter().map(|&key| groups.intern(key & mask)).collect();
    Lists::group(groups.items.len(), of_row.iter().zip(0..).map(|(&group, row)| (group as usize, row)))
}

/// The rows of the right table, grouped by the bits that a left row dictates.
pub struct Groups<const W: usize> {
    pub keys: Vec<Key<W>>,
    pub rows: Vec<u32>,
    starts: Vec<u32>,
    /// For each left row, its group. The last group is empty.
    of_left: Vec<u32>,
}

impl<const W: usize> Groups<W> {
    /// Rows meet if they agree on `equal` and differ on `opposite`. `None` if it is best to try all pairs.
    #[inline]
    pub fn new(left: &[Key<W>], right: &[Key<W>], equal: Key<W>, opposite: Key<W>) -> Option<Self> {
        let mask = equal | opposite;
        if mask.is_zero() || right.len() <= 6 || left.len() * right.len() <= UNINDEXED {
            return None;
        }
        // A sparse index makes a miss or a hit one probe.
        let mut groups = Interner::with_capacity((4 * right.len()).min(1 << 12));
        let (rows, ends) = group_by(right, mask, &mut groups).into_parts();
        let empty = ends.len() as u32;
        Some(Self {
            keys: rows.iter().map(|&row| right[row as usize]).collect(),
            rows,
            starts: [0].into_iter().chain(ends).chain([right.len() as u32]).collect(),
            of_left: left
                .iter()
                .map(|&key| groups.find(&((key ^ opposite) & mask)).unwrap_or(empty))
                .collect(),
        })
    }

    /// Where the partners of a left row lie in `keys` and `rows`.
    #[inline]
    pub fn partners(&self, left_row: usize) -> Range<usize> {
        let group = self.of_left[left_row] as usize;
        self.starts[group] as usize..self.starts[group + 1] as usize
    }

    pub fn pairs(&self) -> u64 {
        (0..self.of_left.len()).map(|row| self.partners(row).len() as u64).sum()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.keys[..]) + 4 * (self.rows.len() + self.starts.len() + self.of_left.len())
    }
}

/// The row at a position of an order. An empty order is the rows' own.
#[inline(always)]
pub fn row_at(order: &[u32], position: usize) -> usize {
    order.get(position).map_or(position, |&row| row as usize)
}

/// Splits the left rows by bits that pass into the result unchanged. Different shards then give different
/// keys, so each needs only a small index of its own, and threads can take them independently. Gives an
/// order of the rows, and where in it each shard ends.
pub fn shards<const W: usize>(left: &[Key<W>], places: &[Place], kernel: Kernel) -> (Vec<u32>, Vec<u32>) {
    const BLOCK: usize = 2048;
    let mut of_row = vec![0u16; if places.is_empty() { 0 } else { left.len() }];
    let is_sorted = kernel.run(
        #[inline(always)]
        || {
            for (shards, keys) in of_row.chunks_mut(BLOCK).zip(left.chunks(BLOCK)) {
                for &place in places {
                    for (shard, key) in shards.iter_mut().zip(keys) {
                        *shard = *shard << 1 | (key.from(place) & 1) as u16;
                    }
                }
            }
            of_row.iter().zip(of_row.iter().skip(1)).fold(true, |sorted, (a, b)| sorted & (a <= b))
        },
    );
    if places.is_empty() {
        (Vec::new(), vec![left.len() as u32])
    } else if is_sorted {
        (
            Vec::new(),
            (0..1 << places.len())
                .map(|shard| of_row.partition_point(|&row_shard| row_shard <= shard) as u32)
                .collect(),
        )
    } else {
        Lists::group(1 << places.len(), of_row.iter().zip(0..).map(|(&shard, row)| (usize::from(shard), row)))
            .into_parts()
    }
}
