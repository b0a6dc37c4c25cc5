//! Which rows of a join meet, and in what order.

use std::ops::Range;

use super::interner::Interner;
use super::key::{Key, Place};
use crate::lists::Lists;

/// With fewer pairs than this, trying them all is faster than building an index.
const UNINDEXED: usize = 192;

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
    pub fn new(left: &[Key<W>], right: &[Key<W>], equal: Key<W>, opposite: Key<W>) -> Option<Self> {
        let mask = equal | opposite;
        if mask.is_zero() || right.len() <= 4 || left.len() * right.len() <= UNINDEXED {
            return None;
        }
        let mut groups = Interner::with_capacity(right.len().min(1 << 12));
        let of_right: Vec<u32> = right.iter().map(|&key| groups.intern(key & mask)).collect();
        let count = groups.items.len();
        let lists =
            Lists::group(count + 1, of_right.iter().zip(0u32..).map(|(&group, row)| (group as usize, row)));
        let (rows, ends) = lists.into_parts();
        Some(Self {
            keys: rows.iter().map(|&row| right[row as usize]).collect(),
            rows,
            starts: [0].into_iter().chain(ends).collect(),
            of_left: left
                .iter()
                .map(|&key| groups.find(&((key ^ opposite) & mask)).unwrap_or(count as u32))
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

/// Splits the left rows by bits that pass into the result unchanged. Different shards then give different
/// keys, so each needs only a small index of its own, and threads can take them independently.
pub fn shards<const W: usize>(left: &[Key<W>], places: &[Place]) -> Lists<u32> {
    let shard =
        |key: &Key<W>| places.iter().fold(0, |shard, &place| shard << 1 | (key.from(place) & 1) as u16);
    let of_row: Vec<u16> = left.iter().map(shard).collect();
    Lists::group(1 << places.len(), of_row.iter().zip(0..).map(|(&shard, row)| (usize::from(shard), row)))
}
