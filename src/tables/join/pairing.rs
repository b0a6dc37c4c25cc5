//! Which rows of a join meet, and in what order.

use std::ops::Range;

use super::context::Context;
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
    pub fn new(
        context: &Context<'_>,
        left: &[Key<W>],
        right: &[Key<W>],
        equal: Key<W>,
        opposite: Key<W>,
    ) -> Option<Self> {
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
            of_left: context.number_keys(left, |keys, numbers| {
                for (&key, number) in keys.iter().zip(numbers) {
                    *number = groups.find(&((key ^ opposite) & mask)).unwrap_or(empty);
                }
            }),
        })
    }

    /// For a right table whose `keys` lie group by group.
    pub fn in_order(keys: Vec<Key<W>>, starts: Vec<u32>, of_left: Vec<u32>) -> Self {
        Self { rows: (0..keys.len() as u32).collect(), keys, starts, of_left }
    }

    /// Where the partners of a left row lie in `keys` and `rows`.
    #[inline]
    pub fn partners(&self, left_row: usize) -> Range<usize> {
        let group = self.of_left[left_row] as usize;
        self.starts[group] as usize..self.starts[group + 1] as usize
    }

    pub fn pairs(&self, context: &Context<'_>) -> u64 {
        let of_rows = |rows: Range<usize>| rows.map(|row| self.partners(row).len() as u64).sum::<u64>();
        context.by_ranges(self.of_left.len(), of_rows).into_iter().sum()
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
pub fn shards<const W: usize>(
    context: &Context<'_>,
    left: &[Key<W>],
    places: &[Place],
) -> (Vec<u32>, Vec<u32>) {
    if places.is_empty() {
        return (Vec::new(), vec![left.len() as u32]);
    }
    let count = 1usize << places.len();
    // Each thread takes a range of the rows: its first row, and the shard of each.
    let ranges = context.by_ranges(left.len(), |rows| {
        let (of_row, is_sorted) = shards_of_rows(&left[rows.clone()], places, context.kernel);
        (rows.start as u32, of_row, is_sorted)
    });
    let ascends =
        ranges.iter().flat_map(|(_, of_row, _)| [of_row.first(), of_row.last()]).flatten().is_sorted();
    if ranges.iter().all(|(_, _, is_sorted)| *is_sorted) && ascends {
        let within = |shard: usize, of_row: &[u16]| {
            of_row.partition_point(|&other| usize::from(other) <= shard) as u32
        };
        let end = |shard| ranges.iter().map(|(_, of_row, _)| within(shard, of_row)).sum();
        return (Vec::new(), (0..count).map(end).collect());
    }
    let mut sorted = context.in_parallel(ranges.len() > 1, ranges, |(first, of_row, _)| {
        Lists::group(count, (0..of_row.len()).map(|row| (usize::from(of_row[row]), first + row as u32)))
    });
    if sorted.len() == 1 {
        return sorted.remove(0).into_parts();
    }
    let (mut order, mut ends) = (Vec::with_capacity(left.len()), Vec::with_capacity(count));
    for shard in 0..count {
        sorted.iter().for_each(|lists| order.extend_from_slice(&lists[shard]));
        ends.push(order.len() as u32);
    }
    (order, ends)
}

/// Also tells whether they ascend.
fn shards_of_rows<const W: usize>(keys: &[Key<W>], places: &[Place], kernel: Kernel) -> (Vec<u16>, bool) {
    const BLOCK: usize = 2048;
    let mut of_row = vec![0u16; keys.len()];
    let is_sorted = kernel.run(
        #[inline(always)]
        || {
            for (shards, keys) in of_row.chunks_mut(BLOCK).zip(keys.chunks(BLOCK)) {
                for &place in places {
                    for (shard, key) in shards.iter_mut().zip(keys) {
                        *shard = *shard << 1 | (key.from(place) & 1) as u16;
                    }
                }
            }
            of_row.iter().zip(of_row.iter().skip(1)).fold(true, |sorted, (a, b)| sorted & (a <= b))
        },
    );
    (of_row, is_sorted)
}
