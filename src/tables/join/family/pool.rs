//! What every form of family offers to the tables.

use std::any::Any;

use smallvec::SmallVec;

use crate::kernel::Kernel;
use crate::tables::join::key::Place;
use crate::tables::join::meter::Abort;
use crate::tables::wire::Reader;
use crate::watch::Watch;

/// The number of a family in its pool.
pub type FamilyId = u32;
/// A member's position within its cycle's family.
pub type Slot = u16;

/// What a leaf's factor does to a family.
#[derive(Clone, PartialEq)]
pub struct Charge {
    /// The unfounded sets that it concerns: those with each of these atoms inside (`true`) or outside.
    pub members: SmallVec<[(Slot, bool); 4]>,
    /// What they lose in the leaf's loop sum. Without that they are refuted.
    pub loss: Option<u64>,
}

/// How a node leaves a loop sum.
#[derive(Clone, Copy)]
pub struct SumUpdate {
    /// Where its loss lies among the losses of a candidate, and in how many bits: one more than `done` takes.
    pub place: Place,
    pub bits: u32,
    /// The loss at which the rule is met.
    pub done: u64,
    /// The least loss from which the factors still to come can meet it.
    pub least: u64,
    pub is_forgotten: bool,
}

/// What a node does to the families of one cycle.
pub struct Update {
    pub cycle: u32,
    pub place: Place,
    /// The members on both sides of a join, or all of a leaf.
    pub shared: SmallVec<[Slot; 16]>,
    pub forgotten: SmallVec<[Slot; 8]>,
    /// The loop sums on both sides of a join, or all of a leaf.
    pub sums: SmallVec<[SumUpdate; 2]>,
    pub kernel: Kernel,
}

/// What the rest of a row says of the members of a linear cycle, one bit for each slot.
#[derive(Clone, Copy, Default)]
pub struct Dead {
    /// No rule that is still to come can derive the member.
    pub closed: u32,
    /// No rule that is still to come can derive anything from it.
    pub unread: u32,
}

/// What can stop the join of two very large families, which may alone take minutes.
#[derive(Clone, Copy)]
pub struct JoinLimits<'a> {
    pub watch: &'a Watch,
    /// The most work of the builder.
    pub work: u64,
}

/// The families of one table.
pub trait Pool: Any + Send + Sync {
    fn len(&self) -> usize;
    fn bytes(&self) -> usize;
    /// Whether these are the bit matrices of a linear cycle, which join quickly and heed what is [`Dead`].
    fn is_linear(&self) -> bool;
    fn join<'a>(
        &'a self,
        right: &'a dyn Pool,
        update: &'a Update,
        limits: JoinLimits<'a>,
    ) -> Box<dyn Builder + 'a>;
    /// Whether one of `rivals` has no candidate that `family` lacks. May miss that it has.
    fn is_covered(&self, family: FamilyId, rivals: &[FamilyId]) -> bool;
    /// A hash of what a family says of the members in `slots`, which is the same in whichever pool it lies.
    fn digest(&self, family: FamilyId, slots: &[Slot]) -> u64;
    /// Writes some families for [`Builder::read`].
    fn write(&self, families: &[FamilyId], out: &mut Vec<u8>);
}

/// All families of a cycle have one form.
pub fn same_form<P: Pool>(pool: &dyn Pool) -> &P {
    (pool as &dyn Any).downcast_ref().expect("the layout fixes the form for the whole cycle")
}

/// Makes the pool of a new table. An answer of `None` says that the row holds an unfounded set for good.
pub trait Builder: Send {
    fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId>;
    fn join(&mut self, left: FamilyId, right: FamilyId, dead: Dead) -> Option<FamilyId>;
    /// Why a join was cut off. Its `None`, and any later one, then means nothing, and the table must be given up.
    fn take_abort(&mut self) -> Option<Abort> {
        None
    }
    /// Takes in the families of another builder of the same node, and gives their new numbers.
    fn adopt(&mut self, other: &dyn Pool) -> Vec<FamilyId>;
    /// Takes in the `wanted` ones of the families that [`Pool::write`] wrote. Gives their numbers, and 0 for the rest.
    fn read(&mut self, input: &mut Reader<'_>, wanted: &[bool]) -> Vec<FamilyId>;
    /// A measure of the work so far, in pairs of rows.
    fn work(&self) -> u64;
    fn bytes(&self) -> usize;
    fn finish(self: Box<Self>) -> Box<dyn Pool>;
}
