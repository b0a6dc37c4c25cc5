//! Families: the candidates for an unfounded set that a row still has to refute, one family for each cycle.
//!
//! A family is a Boolean function of which of the bag's cyclic atoms are in the set. Equal families are
//! stored once in their table's [`Pool`], and a row holds a number.

mod bdd;
mod general;
mod reach;

use smallvec::SmallVec;

use super::key::Place;
use super::layout::Cycle;

/// The number of a family in its pool.
pub type FamilyId = u32;
/// A member's or loop sum's position within its cycle's family.
pub type Slot = u16;

/// What a leaf's factor does to a family.
#[derive(Clone, PartialEq)]
pub struct Charge {
    /// The unfounded sets that it concerns: those with each of these atoms inside (`true`) or outside.
    pub members: SmallVec<[(Slot, bool); 4]>,
    /// The loop sum that they lose weight in. Without one they are refuted.
    pub loss: Option<(Slot, u64)>,
}

/// How a node leaves a loop sum.
#[derive(Clone, Copy)]
pub struct SumStep {
    pub slot: Slot,
    /// The loss at which the rule is met.
    pub done: u64,
    /// The least loss from which the factors still to come can meet it.
    pub least: u64,
    pub is_forgotten: bool,
}

/// What a node does to the families of one cycle.
pub struct Step {
    pub cycle: u32,
    pub place: Place,
    /// The members on both sides of a join, or all of a leaf.
    pub shared: SmallVec<[Slot; 16]>,
    pub forgotten: SmallVec<[Slot; 8]>,
    /// The loop sums on both sides of a join, or all of a leaf.
    pub sums: SmallVec<[SumStep; 2]>,
}

pub enum Pool {
    Narrow(Vec<reach::Narrow>),
    Wide(Vec<reach::Wide>),
    General(general::Pool),
}

impl Pool {
    pub fn len(&self) -> usize {
        match self {
            Self::Narrow(families) => families.len(),
            Self::Wide(families) => families.len(),
            Self::General(pool) => pool.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Narrow(families) => size_of_val(&families[..]),
            Self::Wide(families) => size_of_val(&families[..]),
            Self::General(pool) => pool.bytes(),
        }
    }
}

/// Makes the pool of a new table. An answer of `None` says that the row holds an unfounded set for good.
pub trait Builder: Send {
    fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId>;
    fn join(&mut self, left: FamilyId, right: FamilyId) -> Option<FamilyId>;
    /// Takes in the families of another builder of the same node, and gives their new numbers.
    fn adopt(&mut self, other: &Pool) -> Vec<FamilyId>;
    /// A measure of the work so far, in pairs of rows.
    fn work(&self) -> u64;
    fn bytes(&self) -> usize;
    fn finish(self: Box<Self>) -> Pool;
}

pub fn leaf_builder<'a>(step: &'a Step, cycle: &Cycle, is_linear: bool) -> Box<dyn Builder + 'a> {
    if is_linear && cycle.members <= reach::Narrow::MEMBERS {
        Box::new(reach::Narrow::builder(step, &[], &[]))
    } else if is_linear && cycle.members <= reach::Wide::MEMBERS {
        Box::new(reach::Wide::builder(step, &[], &[]))
    } else {
        Box::new(general::GeneralBuilder::for_leaf(step, cycle.sums))
    }
}

pub fn join_builder<'a>(step: &'a Step, left: &'a Pool, right: &'a Pool) -> Box<dyn Builder + 'a> {
    match (left, right) {
        (Pool::Narrow(left), Pool::Narrow(right)) => Box::new(reach::Narrow::builder(step, left, right)),
        (Pool::Wide(left), Pool::Wide(right)) => Box::new(reach::Wide::builder(step, left, right)),
        (Pool::General(left), Pool::General(right)) => {
            Box::new(general::GeneralBuilder::for_join(step, left, right))
        }
        _ => unreachable!("all families of a cycle have one form"),
    }
}

/// Remembers the joins of families, for tables in which many rows share few of them.
pub struct Memo<'a> {
    pub builder: Box<dyn Builder + 'a>,
    /// For each pair: 0 if it has not been joined, 1 if it gave `None`, else 2 more than its number.
    known: Vec<u32>,
    stride: usize,
}

impl<'a> Memo<'a> {
    pub fn new(step: &'a Step, left: &'a Pool, right: &'a Pool, pairs: u64) -> Self {
        let size = left.len() as u64 * right.len() as u64;
        let is_costly = matches!(left, Pool::General(_));
        let pays = size <= 1 << 24 && size < if is_costly { 64 * pairs } else { pairs };
        let known = if pays { vec![0; size as usize] } else { Vec::new() };
        Self { builder: join_builder(step, left, right), known, stride: right.len() }
    }

    #[inline]
    pub fn join(&mut self, left: FamilyId, right: FamilyId) -> Option<FamilyId> {
        let Some(known) = self.known.get_mut(left as usize * self.stride + right as usize) else {
            return self.builder.join(left, right);
        };
        if *known == 0 {
            *known = self.builder.join(left, right).map_or(1, |id| id + 2);
        }
        known.checked_sub(2)
    }

    pub fn bytes(&self) -> usize {
        self.builder.bytes() + size_of_val(&self.known[..])
    }
}
