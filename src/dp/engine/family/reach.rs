//! Families of a linear cycle, in which a rule has one head and at most one body atom on the cycle.
//!
//! Such a rule says "if the head is unfounded, so is the body atom", and a set of implications is known by
//! its transitive closure. So the family is a bit matrix: row `a` holds the atoms that `a` can be derived
//! from. An atom that has a derivation from outside the cycle holds only the last bit.

use super::{Builder, Charge, FamilyId, Pool, Slot, Step};
use crate::dp::engine::interner::{Interner, Item};

pub struct ReachBuilder<'a, M> {
    step: &'a Step,
    sides: [&'a [M]; 2],
    forgotten: u32,
    pool: Interner<M>,
}

macro_rules! matrix {
    ($name:ident, $row:ty, $size:literal) => {
        #[derive(Clone, Copy, PartialEq)]
        #[repr(align(32))]
        pub struct $name([$row; $size]);

        impl Item for $name {
            #[inline]
            fn words(&self) -> impl Iterator<Item = u64> {
                let pack = |rows: &[$row]| rows.iter().rfold(0, |word, &row| word << $size | u64::from(row));
                self.0.chunks_exact(64 / $size).map(pack)
            }
        }

        impl $name {
            pub const MEMBERS: usize = $size - 1;
            const FOUNDED: $row = 1 << Self::MEMBERS;

            pub fn builder<'a>(
                step: &'a Step,
                left: &'a [Self],
                right: &'a [Self],
            ) -> ReachBuilder<'a, Self> {
                let forgotten = step.forgotten.iter().fold(0, |all, slot| all | 1 << slot);
                let pool = Interner::with_capacity(left.len().max(right.len()).max(2));
                ReachBuilder { step, sides: [left, right], forgotten, pool }
            }

            /// Closes the relation over paths through `pivots`, then forgets.
            #[inline(always)]
            fn close(mut self, pivots: &[Slot], forgotten: $row) -> Option<Self> {
                let all_if = |condition: bool| <$row>::from(condition).wrapping_neg();
                for &pivot in pivots {
                    let (bit, sources) = (1 << (pivot % $size), self.0[usize::from(pivot % $size)]);
                    self.0 = self.0.map(|row| row | sources & all_if(row & bit != 0));
                }
                let mut unfounded = 0;
                for (slot, row) in self.0.iter_mut().enumerate() {
                    let own: $row = 1 << slot;
                    let is_forgotten = all_if(forgotten & own != 0);
                    let sources = *row & !forgotten & !own;
                    // All that it could be derived from goes with it, so no later rule can help.
                    unfounded |= is_forgotten & all_if(sources == 0);
                    *row = sources & (Self::FOUNDED | all_if(sources & Self::FOUNDED == 0)) & !is_forgotten;
                }
                (unfounded == 0).then_some(self)
            }
        }

        impl Builder for ReachBuilder<'_, $name> {
            fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId> {
                let mut matrix = $name([0; $size]);
                for Charge { members, .. } in charges {
                    let source = members.get(1).map_or($name::FOUNDED, |&(body, _)| 1 << body);
                    matrix.0[usize::from(members[0].0)] |= source;
                }
                Some(self.pool.intern(matrix.close(&self.step.shared, self.forgotten as $row)?))
            }

            fn join(&mut self, left: FamilyId, right: FamilyId) -> Option<FamilyId> {
                let (left, right) = (&self.sides[0][left as usize], &self.sides[1][right as usize]);
                let both = $name(std::array::from_fn(|slot| left.0[slot] | right.0[slot]));
                // Each side is closed, so a path changes sides only at shared atoms.
                Some(self.pool.intern(both.close(&self.step.shared, self.forgotten as $row)?))
            }

            fn adopt(&mut self, other: &Pool) -> Vec<FamilyId> {
                let Pool::$name(other) = other else { unreachable!("all families of a cycle have one form") };
                other.iter().map(|&family| self.pool.intern(family)).collect()
            }

            fn work(&self) -> u64 {
                0
            }

            fn bytes(&self) -> usize {
                self.pool.bytes()
            }

            fn finish(self: Box<Self>) -> Pool {
                Pool::$name(self.pool.items)
            }
        }
    };
}

matrix!(Narrow, u16, 16);
matrix!(Wide, u32, 32);
