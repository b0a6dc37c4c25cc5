//! Families of a linear cycle, in which a rule has one head and at most one body atom on the cycle.
//!
//! Such a rule says "if the head is unfounded, so is the body atom", and a set of implications is known by
//! its transitive closure. So the family is a bit matrix: row `a` holds the sources that `a` can be derived
//! from. An atom that needs nothing more holds only the last bit.

use super::pool::{Builder, Charge, Dead, FamilyId, JoinLimits, Pool, Slot, Update, same_form};
use crate::tables::join::deal::mix;
use crate::tables::join::interner::{Interner, Item};
use crate::tables::wire::Reader;

pub struct ReachBuilder<'a, M> {
    update: &'a Update,
    sides: [&'a [M]; 2],
    forgotten: u32,
    pool: Interner<M>,
    joins: u64,
}

macro_rules! matrix {
    ($name:ident, $row:ty, $size:literal) => {
        #[derive(Clone, Copy)]
        #[repr(align(32))]
        pub struct $name([$row; $size]);

        impl PartialEq for $name {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                (0..$size).fold(0, |differs, slot| differs | self.0[slot] ^ other.0[slot]) == 0
            }
        }

        impl Item for $name {
            #[inline(always)]
            fn words(&self) -> impl Iterator<Item = u64> {
                bytemuck::cast::<_, [u64; $size * $size / 64]>(self.0).into_iter()
            }
        }

        impl $name {
            pub const MEMBERS: usize = $size - 1;
            const FOUNDED: $row = 1 << Self::MEMBERS;

            pub fn builder<'a>(
                update: &'a Update,
                left: &'a [Self],
                right: &'a [Self],
            ) -> ReachBuilder<'a, Self> {
                assert!(
                    update.shared.iter().all(|&slot| usize::from(slot) < Self::MEMBERS),
                    "members fit the matrix"
                );
                let forgotten = update.forgotten.iter().fold(0, |all, slot| all | 1 << slot);
                let pool = Interner::with_capacity(left.len().max(right.len()).max(2));
                ReachBuilder { update, sides: [left, right], forgotten, pool, joins: 0 }
            }

            #[inline(always)]
            fn all_if(condition: bool) -> $row {
                <$row>::from(condition).wrapping_neg()
            }

            /// Closes the relation over paths through `pivots`, then drops what can no longer matter.
            #[inline(always)]
            fn settle(mut self, pivots: &[Slot], forgotten: $row, dead: Dead) -> Option<Self> {
                for &pivot in pivots {
                    let (bit, sources) = (1 << (pivot % $size), self.0[usize::from(pivot % $size)]);
                    for row in &mut self.0 {
                        *row |= sources & Self::all_if(*row & bit != 0);
                    }
                }
                // A closed atom is founded only through its present sources, which its dependants have too.
                let closed = dead.closed as $row | forgotten;
                let spent = closed & dead.unread as $row;
                let mut unfounded = 0;
                for (slot, row) in self.0.iter_mut().enumerate() {
                    let bit: $row = 1 << slot;
                    let sources = *row & !closed & !bit;
                    unfounded |= Self::all_if(closed & bit != 0) & Self::all_if(sources == 0);
                    // Its sources must be founded in their own right, so an atom that no rule will read again
                    // needs nothing more.
                    let is_done = Self::all_if(sources & Self::FOUNDED != 0) | Self::all_if(spent & bit != 0);
                    *row =
                        (sources & !is_done | Self::FOUNDED & is_done) & Self::all_if(forgotten & bit == 0);
                }
                (unfounded == 0).then_some(self)
            }
        }

        impl Pool for Vec<$name> {
            fn len(&self) -> usize {
                self.len()
            }

            fn bytes(&self) -> usize {
                size_of_val(&self[..])
            }

            fn is_linear(&self) -> bool {
                true
            }

            fn join<'a>(
                &'a self,
                right: &'a dyn Pool,
                update: &'a Update,
                _: JoinLimits<'a>,
            ) -> Box<dyn Builder + 'a> {
                Box::new($name::builder(update, self, same_form::<Self>(right)))
            }

            fn is_covered(&self, family: FamilyId, rivals: &[FamilyId]) -> bool {
                let matrix = &self[family as usize].0;
                rivals.iter().any(|&rival| {
                    let rival = &self[rival as usize].0;
                    let lacks = |slot: usize| {
                        matrix[slot] & !rival[slot] & $name::all_if(rival[slot] != $name::FOUNDED)
                    };
                    (0..$size).fold(0, |any, slot| any | lacks(slot)) == 0
                })
            }

            fn digest(&self, family: FamilyId, slots: &[Slot]) -> u64 {
                let among = slots.iter().fold($name::FOUNDED, |all, slot| all | 1 << slot);
                let rows = slots.iter().map(|&slot| self[family as usize].0[usize::from(slot)] & among);
                rows.map(u64::from).fold(0, mix)
            }

            fn write(&self, families: &[FamilyId], out: &mut Vec<u8>) {
                for &family in families {
                    out.extend_from_slice(self[family as usize].0.map(<$row>::to_le_bytes).as_flattened());
                }
            }
        }

        impl Builder for ReachBuilder<'_, $name> {
            fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId> {
                let mut matrix = $name([0; $size]);
                for Charge { members, .. } in charges {
                    let source = members.get(1).map_or($name::FOUNDED, |&(body, _)| 1 << body);
                    matrix.0[usize::from(members[0].0)] |= source;
                }
                Some(self.pool.intern(matrix.settle(
                    &self.update.shared,
                    self.forgotten as $row,
                    Dead::default(),
                )?))
            }

            fn join(&mut self, left: FamilyId, right: FamilyId, dead: Dead) -> Option<FamilyId> {
                self.joins += 1;
                self.update.kernel.run(
                    #[inline(always)]
                    || {
                        let (mut both, right) =
                            (self.sides[0][left as usize], &self.sides[1][right as usize]);
                        (0..$size).for_each(|slot| both.0[slot] |= right.0[slot]);
                        // Each side is closed, so a path changes sides only at shared atoms.
                        Some(self.pool.intern(both.settle(
                            &self.update.shared,
                            self.forgotten as $row,
                            dead,
                        )?))
                    },
                )
            }

            fn adopt(&mut self, other: &dyn Pool) -> Vec<FamilyId> {
                same_form::<Vec<$name>>(other).iter().map(|&family| self.pool.intern(family)).collect()
            }

            fn read(&mut self, input: &mut Reader<'_>, wanted: &[bool]) -> Vec<FamilyId> {
                let family = |&is_wanted: &bool| {
                    let rows = input.bytes($size * size_of::<$row>()).as_chunks().0;
                    let matrix = $name(std::array::from_fn(|slot| <$row>::from_le_bytes(rows[slot])));
                    if is_wanted { self.pool.intern(matrix) } else { 0 }
                };
                wanted.iter().map(family).collect()
            }

            fn work(&self) -> u64 {
                2 * self.joins
            }

            fn bytes(&self) -> usize {
                self.pool.bytes()
            }

            fn finish(self: Box<Self>) -> Box<dyn Pool> {
                Box::new(self.pool.items)
            }
        }
    };
}

matrix!(Narrow, u16, 16);
matrix!(Wide, u32, 32);
