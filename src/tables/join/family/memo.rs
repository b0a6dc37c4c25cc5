//! Joins each pair of families once.

use super::pool::{Builder, Dead, FamilyId, JoinLimits, Pool, Update};

/// Remembers the joins of families, for tables in which many rows share few of them.
pub struct Memo<'a> {
    pub builder: Box<dyn Builder + 'a>,
    /// For each pair: 0 if it has not been joined, 1 if it gave `None`, else 2 more than its number.
    known: Vec<u32>,
    stride: usize,
}

impl<'a> Memo<'a> {
    /// `pairs` is 0 if what is dead differs from row to row, so that nothing can be remembered.
    pub fn new(
        update: &'a Update,
        left: &'a dyn Pool,
        right: &'a dyn Pool,
        pairs: u64,
        limits: JoinLimits<'a>,
    ) -> Self {
        let size = left.len() as u64 * right.len() as u64;
        let pays = size <= 1 << 24
            && size < if left.is_linear() { pairs } else { pairs.saturating_mul(32) }
            && size != pairs;
        let known = if pays { vec![0; size as usize] } else { Vec::new() };
        Self { builder: left.join(right, update, limits), known, stride: right.len() }
    }

    #[inline]
    pub fn join(&mut self, left: FamilyId, right: FamilyId, dead: Dead) -> Option<FamilyId> {
        let Some(known) = self.known.get_mut(left as usize * self.stride + right as usize) else {
            return self.builder.join(left, right, dead);
        };
        if *known == 0 {
            *known = self.builder.join(left, right, dead).map_or(1, |id| id + 2);
        }
        known.checked_sub(2)
    }

    pub fn bytes(&self) -> usize {
        self.builder.bytes() + size_of_val(&self.known[..])
    }
}
