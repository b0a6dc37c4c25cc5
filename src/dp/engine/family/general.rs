//! Families of any cycle: head cycles, several body atoms, recursive weight rules.
//!
//! A candidate is a set U of the cycle's atoms, within the bag and among the forgotten ones, that no rule
//! seen so far refutes. Only its part in the bag and its losses in the open loop sums matter from here on,
//! so a family maps losses to a Boolean function of the bag's atoms.

use smallvec::{SmallVec, smallvec};

use super::bdd::Operation::{And, AndNot, Exists, Or};
use super::bdd::{Diagram, FALSE, Function, Node, TRUE};
use super::{Builder, Charge, FamilyId, Step};
use crate::dp::engine::interner::{Interner, Item};

/// The loss in each slot of a loop sum.
type Losses = SmallVec<[u64; 2]>;

#[derive(Clone, PartialEq)]
struct Family {
    /// The losses of U = ∅.
    witness: Losses,
    /// All candidates, the empty one included.
    entries: SmallVec<[(Losses, Function); 1]>,
    /// The losses of the candidates that are not empty but have no atom in the bag.
    sealed: Vec<Losses>,
}

impl Item for Family {
    fn words(&self) -> impl Iterator<Item = u64> {
        let entries = self
            .entries
            .iter()
            .flat_map(|(losses, function)| losses.iter().copied().chain([u64::from(*function)]));
        entries.chain(self.sealed.iter().flatten().copied()).chain(self.witness.iter().copied())
    }
}

impl Family {
    /// Roughly, as most losses need no allocation of their own.
    fn spilled_bytes(&self) -> usize {
        let losses =
            size_of::<Losses>() + if self.witness.spilled() { 16 + 8 * self.witness.len() } else { 0 };
        (self.entries.len() + self.sealed.len()) * (losses + 8)
    }
}

fn covers(larger: &Losses, smaller: &Losses) -> bool {
    larger.iter().zip(smaller).all(|(larger, smaller)| larger >= smaller)
}

fn add(left: &Losses, right: &Losses) -> Losses {
    left.iter().zip(right).map(|(left, right)| left + right).collect()
}

pub struct Pool {
    nodes: Vec<Node>,
    families: Vec<Family>,
    spilled_bytes: usize,
}

impl Pool {
    pub fn len(&self) -> usize {
        self.families.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.families[..]) + self.spilled_bytes
    }
}

pub struct GeneralBuilder<'a> {
    step: &'a Step,
    sum_slots: usize,
    /// The pools of a join, each with the copies of its nodes in `diagram`.
    sides: SmallVec<[(&'a Pool, Vec<Function>); 2]>,
    diagram: Diagram,
    pool: Interner<Family>,
    spilled_bytes: usize,
}

impl<'a> GeneralBuilder<'a> {
    pub fn for_leaf(step: &'a Step, sum_slots: usize) -> Self {
        let (diagram, pool) = (Diagram::new(0), Interner::with_capacity(2));
        Self { step, sum_slots, sides: SmallVec::new(), diagram, pool, spilled_bytes: 0 }
    }

    pub fn for_join(step: &'a Step, left: &'a Pool, right: &'a Pool) -> Self {
        let sides = [left, right].map(|pool| (pool, vec![FALSE; pool.nodes.len()])).into();
        let diagram = Diagram::new(left.nodes.len().max(right.nodes.len()).min(1 << 16));
        let pool = Interner::with_capacity(left.len().max(right.len()));
        Self { step, sum_slots: 0, sides, diagram, pool, spilled_bytes: 0 }
    }

    fn import(&mut self, side: usize, function: Function) -> Function {
        let (pool, copies) = &mut self.sides[side];
        self.diagram.import(&pool.nodes, copies, function)
    }

    /// Caps the losses and clears forgotten sums. False if some rule can no longer be met.
    fn settle_losses(&self, losses: &mut Losses) -> bool {
        self.step.sums.iter().all(|sum| {
            let loss = &mut losses[usize::from(sum.slot)];
            let can_be_met = *loss >= sum.least;
            *loss = if sum.is_forgotten { 0 } else { sum.done.min(*loss) };
            can_be_met
        })
    }

    /// Forgets what the step forgets, and gives the family its one normal form.
    fn settle(&mut self, mut family: Family) -> Option<FamilyId> {
        if !self.settle_losses(&mut family.witness) {
            return None;
        }
        let Family { witness, entries, sealed } = &mut family;
        entries.retain(|(losses, function)| *function != FALSE && self.settle_losses(losses));
        sealed.retain_mut(|losses| self.settle_losses(losses));
        self.unite_equal_losses(entries);
        for &slot in &self.step.forgotten {
            for (losses, function) in entries.iter_mut() {
                if self.diagram.holds_alone(*function, slot) {
                    // It fares no worse than U = ∅ in any rule, so it is unfounded if M is a model at all.
                    if covers(losses, witness) {
                        return None;
                    }
                    sealed.push(losses.clone());
                }
                *function = self.diagram.apply(Exists, *function, slot.into());
            }
        }
        if sealed.iter().any(|losses| covers(losses, witness)) {
            return None;
        }
        // Of two candidates with the same atoms in the bag, the one with more loss meets every rule that the
        // other meets. Descending order puts it first.
        sealed.sort_unstable_by(|a, b| b.cmp(a));
        for index in (1..sealed.len()).rev() {
            if sealed[..index].iter().any(|earlier| covers(earlier, &sealed[index])) {
                sealed.remove(index);
            }
        }
        for later in 1..entries.len() {
            for earlier in 0..later {
                if covers(&entries[earlier].0, &entries[later].0) {
                    entries[later].1 = self.diagram.apply(AndNot, entries[later].1, entries[earlier].1);
                }
            }
        }
        entries.retain(|entry| entry.1 != FALSE);
        Some(self.intern(family))
    }

    /// Leaves one entry for each vector of losses, in descending order.
    fn unite_equal_losses(&mut self, entries: &mut SmallVec<[(Losses, Function); 1]>) {
        entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        entries.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 = self.diagram.apply(Or, kept.1, next.1);
            }
            next.0 == kept.0
        });
    }

    fn intern(&mut self, family: Family) -> FamilyId {
        let (known, bytes) = (self.pool.items.len(), family.spilled_bytes());
        self.diagram.steps += 4 * family.entries.len() as u64;
        let id = self.pool.intern(family);
        self.spilled_bytes += if id as usize == known { bytes } else { 0 };
        id
    }
}

impl Builder for GeneralBuilder<'_> {
    fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId> {
        let mut witness: Losses = smallvec![0; self.sum_slots];
        let mut entries: SmallVec<[_; 1]> = smallvec![(witness.clone(), TRUE)];
        for Charge { members, loss } in charges {
            let concerned = self.diagram.cube(members);
            for index in 0..entries.len() {
                let function = entries[index].1;
                entries[index].1 = self.diagram.apply(AndNot, function, concerned);
                if let Some((slot, weight)) = *loss {
                    let mut losses = entries[index].0.clone();
                    losses[usize::from(slot)] += weight;
                    entries.push((losses, self.diagram.apply(And, function, concerned)));
                }
            }
            entries.retain(|entry| entry.1 != FALSE);
            if members.iter().all(|&(_, inside)| !inside) {
                // A rule that refutes U = ∅ shows that M is no model.
                let (slot, weight) = (*loss)?;
                witness[usize::from(slot)] += weight;
            }
        }
        self.settle(Family { witness, entries, sealed: Vec::new() })
    }

    fn join(&mut self, left: FamilyId, right: FamilyId) -> Option<FamilyId> {
        let (left, right) =
            (&self.sides[0].0.families[left as usize], &self.sides[1].0.families[right as usize]);
        let mut family =
            Family { witness: add(&left.witness, &right.witness), entries: smallvec![], sealed: vec![] };
        for (left_losses, left_function) in &left.entries {
            let left_function = self.import(0, *left_function);
            for (right_losses, right_function) in &right.entries {
                let right_function = self.import(1, *right_function);
                let both = self.diagram.apply(And, left_function, right_function);
                family.entries.extend((both != FALSE).then(|| (add(left_losses, right_losses), both)));
            }
        }
        // A sealed candidate of one side goes with a sealed or the empty one of the other.
        for losses in &left.sealed {
            family.sealed.extend(right.sealed.iter().chain([&right.witness]).map(|other| add(losses, other)));
        }
        family.sealed.extend(right.sealed.iter().map(|losses| add(losses, &left.witness)));
        self.settle(family)
    }

    fn adopt(&mut self, other: &super::Pool) -> Vec<FamilyId> {
        let super::Pool::General(other) = other else {
            unreachable!("all families of a cycle have one form")
        };
        let mut copies = vec![FALSE; other.nodes.len()];
        let adopt = |mut family: Family| {
            for (_, function) in &mut family.entries {
                *function = self.diagram.import(&other.nodes, &mut copies, *function);
            }
            self.intern(family)
        };
        other.families.iter().cloned().map(adopt).collect()
    }

    fn work(&self) -> u64 {
        self.diagram.steps
    }

    fn bytes(&self) -> usize {
        let copies: usize = self.sides.iter().map(|side| size_of_val(&side.1[..])).sum();
        self.diagram.bytes() + self.pool.bytes() + self.spilled_bytes + copies
    }

    fn finish(self: Box<Self>) -> super::Pool {
        let Self { diagram, pool, spilled_bytes, .. } = *self;
        super::Pool::General(Pool { nodes: diagram.into_nodes(), families: pool.items, spilled_bytes })
    }
}
