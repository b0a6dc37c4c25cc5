//! Drops rows that cannot be part of an optimal answer set.
//!
//! Of two rows that differ only in flags, the one with more flags raised can be completed in every way that
//! the other can, at the same further cost. If it is also strictly cheaper, the other row is in no optimal
//! answer set. That keeps the optimum and the number of optimal answer sets.

use super::Run;
use super::interner::Interner;
use super::key::Key;
use super::meter::Stop;
use crate::dp::network::Kind;
use crate::dp::values::Column;
use crate::lists::Lists;

/// A row is compared with at most this many cheaper ones. A miss only keeps a useless row.
const RIVALS: usize = 512;

impl Run<'_> {
    pub(super) fn drop_dominated<const W: usize>(
        &self,
        node: usize,
        keys: &mut Vec<Key<W>>,
        column: &mut Column,
    ) -> Result<(), Stop> {
        let Some(costs) =
            column.costs.single_words().filter(|costs| costs.len() >= self.tuning.dominance_rows)
        else {
            return Ok(());
        };
        let scope =
            self.schedule.scopes[node].iter().filter(|&&vertex| self.network.kind(vertex) == Kind::Flag);
        let flags = scope.fold(Key::<W>::ZERO, |flags, &vertex| flags | self.field(vertex));
        if flags.is_zero() {
            return Ok(());
        }
        let mut lease = self.meter.lease();
        lease.resize(keys.len() * (24 + size_of::<Key<W>>()))?;
        let mut groups = Interner::with_capacity(keys.len().min(1 << 12));
        let of_row: Vec<u32> = keys.iter().map(|&key| groups.intern(key & !flags)).collect();
        let groups = Lists::group(
            groups.items.len(),
            of_row.iter().zip(0u32..).map(|(&group, row)| (group as usize, row)),
        );
        let mut keep = vec![true; keys.len()];
        let (mut rows, mut rivals) = (Vec::new(), Vec::<Key<W>>::new());
        for (index, group) in groups.iter().enumerate().filter(|(_, group)| group.len() > 1) {
            self.watch.tick(if group.len() > 64 { 0 } else { index })?;
            rows.clear();
            rows.extend(group.iter().map(|&row| (costs[row as usize], row as usize)));
            rows.sort_unstable();
            rivals.clear();
            for level in rows.chunk_by(|a, b| a.0 == b.0) {
                for &(_, row) in level {
                    keep[row] =
                        !rivals.iter().rev().take(RIVALS).any(|&rival| (keys[row] & !rival).is_zero());
                }
                rivals.extend(level.iter().filter(|row| keep[row.1]).map(|row| keys[row.1]));
            }
        }
        column.retain(&keep);
        let mut marks = keep.iter();
        keys.retain(|_| marks.next() == Some(&true));
        Ok(())
    }
}
