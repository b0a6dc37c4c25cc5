//! Families of any cycle: head cycles, several body atoms, recursive weight rules.
//!
//! A candidate is a set U of the cycle's atoms, within the bag and among the forgotten ones, that no rule
//! seen so far refutes. Only its part in the bag and its losses in the open loop sums matter from here on,
//! so a family maps losses to a Boolean function of the bag's atoms.

use smallvec::SmallVec;

use super::functions::Operation::{And, AndNot, Or};
use super::functions::{FALSE, Function, Functions, TRUE};
use super::pool::{Builder, Charge, Dead, FamilyId, JoinLimits, Pool, Slot, Update, same_form};
use crate::tables::join::deal::mix;
use crate::tables::join::interner::{Interner, Item};
use crate::tables::join::key::Key;
use crate::tables::join::meter::Abort;
use crate::tables::wire::{Reader, put, put_words};

/// The steps within one join of two families after which the limits are checked, and the work that they count as.
const STEPS_PER_CHECK: usize = 1 << 14;
const WORK_PER_CHECK: u64 = 1 << 12;

/// The losses of a candidate in the open loop sums. The top bit of each field is clear between steps.
type Losses<const L: usize> = Key<L>;

/// Whether `larger` has at least the loss of `smaller` in every field. If not, some field borrows, and the
/// lowest one that does is left with its top bit set.
#[inline(always)]
fn covers<const L: usize>(larger: Losses<L>, smaller: Losses<L>, top_bits: Losses<L>) -> bool {
    (0..L).all(|word| larger.0[word].wrapping_sub(smaller.0[word]) & top_bits.0[word] == 0)
}

#[inline(always)]
fn add<const L: usize>(left: Losses<L>, right: Losses<L>) -> Losses<L> {
    Key(std::array::from_fn(|word| left.0[word] + right.0[word]))
}

#[derive(Clone, PartialEq)]
struct Family<const L: usize> {
    /// The losses of U = ∅.
    witness: Losses<L>,
    /// All candidates, the empty one included.
    entries: SmallVec<[(Losses<L>, Function); 4]>,
    /// The losses of the candidates that are not empty but have no atom in the bag.
    sealed: SmallVec<[Losses<L>; 2]>,
}

impl<const L: usize> Item for Family<L> {
    #[inline(always)]
    fn words(&self) -> impl Iterator<Item = u64> {
        let digest =
            |losses: &Losses<L>| losses.0.iter().fold(0, |all: u64, word| all.rotate_left(13) ^ word);
        let entries = self
            .entries
            .iter()
            .map(move |(losses, function)| digest(losses).rotate_left(32) ^ u64::from(*function));
        entries.chain(self.sealed.iter().map(digest)).chain([digest(&self.witness)])
    }
}

impl<const L: usize> Family<L> {
    fn spilled_bytes(&self) -> usize {
        usize::from(self.entries.spilled())
            * (16 + self.entries.capacity() * size_of::<(Losses<L>, Function)>())
            + usize::from(self.sealed.spilled()) * (16 + self.sealed.capacity() * size_of::<Losses<L>>())
    }
}

struct GeneralPool<F, const L: usize> {
    functions: F,
    families: Vec<Family<L>>,
    top_bits: Losses<L>,
    spilled_bytes: usize,
}

impl<F: Functions, const L: usize> Pool for GeneralPool<F, L> {
    fn len(&self) -> usize {
        self.families.len()
    }

    fn bytes(&self) -> usize {
        self.functions.bytes() + size_of_val(&self.families[..]) + self.spilled_bytes
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn join<'a>(
        &'a self,
        right: &'a dyn Pool,
        update: &'a Update,
        limits: JoinLimits<'a>,
    ) -> Box<dyn Builder + 'a> {
        let right = same_form::<Self>(right);
        let mut builder =
            GeneralBuilder::new(update, self.functions.for_parent(), self.len().max(right.len()));
        builder.top_bits = self.top_bits | right.top_bits;
        (builder.sides, builder.limits) = (Some([self, right]), Some(limits));
        Box::new(builder)
    }

    fn is_covered(&self, family: FamilyId, rivals: &[FamilyId]) -> bool {
        let covered = &self.families[family as usize];
        let covers = |larger, smaller| covers(larger, smaller, self.top_bits);
        rivals.iter().map(|&rival| &self.families[rival as usize]).any(|rival| {
            rival.witness == covered.witness
                && rival
                    .sealed
                    .iter()
                    .all(|&losses| covered.sealed.iter().any(|&larger| covers(larger, losses)))
                && rival.entries.iter().all(|&(losses, function)| {
                    let larger = covered.entries.iter().filter(|entry| covers(entry.0, losses));
                    self.functions.implies(function, larger.map(|entry| entry.1))
                })
        })
    }

    /// Which of the members is a candidate on its own.
    fn digest(&self, family: FamilyId, slots: &[Slot]) -> u64 {
        let entries = &self.families[family as usize].entries;
        let is_candidate =
            |&slot: &Slot| entries.iter().any(|entry| self.functions.stored_holds_alone(entry.1, slot));
        slots.iter().map(is_candidate).map(u64::from).fold(0, mix)
    }

    fn write(&self, families: &[FamilyId], out: &mut Vec<u8>) {
        let families = || families.iter().map(|&family| &self.families[family as usize]);
        let mut functions: Vec<Function> =
            families().flat_map(|family| &family.entries).map(|entry| entry.1).collect();
        functions.sort_unstable();
        functions.dedup();
        put(out, &functions.len());
        self.functions.write(&functions, out);
        put_words(out, &self.top_bits.0);
        for Family { witness, entries, sealed } in families() {
            put(out, &(entries.len(), sealed.len()));
            for (losses, function) in entries {
                put_words(out, &losses.0);
                put(out, &functions.partition_point(|other| other < function));
            }
            sealed.iter().chain([witness]).for_each(|losses| put_words(out, &losses.0));
        }
    }
}

pub struct GeneralBuilder<'a, F, const L: usize> {
    update: &'a Update,
    sides: Option<[&'a GeneralPool<F, L>; 2]>,
    copies: [Vec<Function>; 2],
    functions: F,
    pool: Interner<Family<L>>,
    top_bits: Losses<L>,
    /// The family in the making, with drafts for functions.
    entries: Vec<(Losses<L>, Function)>,
    sealed: Vec<Losses<L>>,
    spilled_bytes: usize,
    work: u64,
    limits: Option<JoinLimits<'a>>,
    /// The steps of this family since the last check.
    steps: usize,
    /// The work of `functions` at which the limits are checked again.
    next_check: u64,
    abort: Option<Abort>,
}

impl<'a, F: Functions, const L: usize> GeneralBuilder<'a, F, L> {
    fn new(update: &'a Update, functions: F, expected: usize) -> Self {
        let top_bits =
            update.sums.iter().fold(Key::ZERO, |all, sum| all | Key::with(sum.place, 1 << (sum.bits - 1)));
        let (copies, entries, sealed) = Default::default();
        let pool = Interner::with_capacity(expected);
        Self {
            update,
            sides: None,
            copies,
            functions,
            pool,
            top_bits,
            entries,
            sealed,
            spilled_bytes: 0,
            work: 0,
            limits: None,
            steps: 0,
            next_check: STEPS_PER_CHECK as u64,
            abort: None,
        }
    }

    pub fn for_leaf(update: &'a Update, functions: F) -> Self {
        Self::new(update, functions, 2)
    }

    /// Caps the losses and clears forgotten sums. `None` if some rule can no longer be met.
    #[inline(always)]
    fn settled(&self, mut losses: Losses<L>) -> Option<Losses<L>> {
        for sum in &self.update.sums {
            let loss = losses.from(sum.place) & u64::MAX >> (64 - sum.bits);
            if loss < sum.least {
                return None;
            }
            losses =
                losses ^ Key::with(sum.place, loss ^ if sum.is_forgotten { 0 } else { sum.done.min(loss) });
        }
        Some(losses)
    }

    /// Keeps the entries in descending order of their losses, one for each.
    #[inline(always)]
    fn add_entry(&mut self, losses: Losses<L>, function: Function) {
        match self.entries.binary_search_by(|entry| losses.0.cmp(&entry.0.0)) {
            _ if function == FALSE => {}
            Ok(index) => self.entries[index].1 = self.functions.apply(Or, self.entries[index].1, function),
            Err(index) => self.entries.insert(index, (losses, function)),
        }
    }

    /// `None` if the candidate fares no worse than U = ∅ in any rule: it is unfounded if M is a model at all.
    #[inline(always)]
    fn add_sealed(&mut self, losses: Losses<L>, witness: Losses<L>) -> Option<()> {
        let top_bits = self.top_bits;
        if covers(losses, witness, top_bits) {
            return None;
        }
        if !self.sealed.iter().any(|&known| covers(known, losses, top_bits)) {
            self.sealed.retain(|&known| !covers(losses, known, top_bits));
            self.sealed.push(losses);
        }
        Some(())
    }

    #[inline(always)]
    fn start(&mut self) {
        self.functions.drop_drafts();
        self.entries.clear();
        self.sealed.clear();
        self.steps = 0;
    }

    /// `None` once a limit is reached.
    #[inline(always)]
    fn advance(&mut self, steps: usize) -> Option<()> {
        self.steps += steps;
        // One operation on decision diagrams may take any number of steps.
        let is_due = self.steps >= STEPS_PER_CHECK || self.functions.work() >= self.next_check;
        if is_due { self.check_limits() } else { Some(()) }
    }

    #[cold]
    fn check_limits(&mut self) -> Option<()> {
        if self.steps >= STEPS_PER_CHECK {
            self.work += WORK_PER_CHECK * (std::mem::take(&mut self.steps) / STEPS_PER_CHECK) as u64;
        }
        self.next_check = self.functions.work() + STEPS_PER_CHECK as u64;
        let Some(limits) = self.limits else { return Some(()) };
        if let Err(error) = limits.watch.check() {
            self.abort = Some(error.into());
        } else if self.work() > limits.work {
            self.abort = Some(Abort::Work);
        }
        self.abort.is_none().then_some(())
    }

    /// Forgets the members that the update forgets, and gives the family its one normal form.
    #[inline(always)]
    fn settle(&mut self, witness: Losses<L>) -> Option<FamilyId> {
        for &slot in &self.update.forgotten {
            for index in 0..self.entries.len() {
                let (losses, function) = self.entries[index];
                if self.functions.holds_alone(function, slot) {
                    self.add_sealed(losses, witness)?;
                }
                self.entries[index].1 = self.functions.exists(function, slot);
                self.advance(0)?;
            }
        }
        // Of two candidates with the same atoms in the bag, the one with more loss meets every rule that the
        // other meets. Descending order puts it first.
        let mut entries = SmallVec::new();
        for index in 0..self.entries.len() {
            self.advance(index)?;
            let (losses, mut function) = self.entries[index];
            for earlier in &self.entries[..index] {
                if covers(earlier.0, losses, self.top_bits) {
                    function = self.functions.apply(AndNot, function, earlier.1);
                }
            }
            if function != FALSE {
                entries.push((losses, self.functions.store(function)));
            }
        }
        self.sealed.sort_unstable_by_key(|losses| losses.0);
        Some(self.intern(Family { witness, entries, sealed: SmallVec::from_slice(&self.sealed) }))
    }

    #[inline(always)]
    fn intern(&mut self, family: Family<L>) -> FamilyId {
        let (known, bytes) = (self.pool.items.len(), family.spilled_bytes());
        self.work += 2 + 2 * family.entries.len() as u64;
        let id = self.pool.intern(family);
        self.spilled_bytes += if id as usize == known { bytes } else { 0 };
        id
    }

    #[inline(always)]
    fn join_families(&mut self, left: FamilyId, right: FamilyId) -> Option<FamilyId> {
        let [left_pool, right_pool] = self.sides.filter(|_| self.abort.is_none())?;
        let (left, right) = (&left_pool.families[left as usize], &right_pool.families[right as usize]);
        self.start();
        let witness = self.settled(add(left.witness, right.witness))?;
        // A sealed candidate of one side goes with a sealed or the empty one of the other.
        for (index, &losses) in left.sealed.iter().chain([&left.witness]).enumerate() {
            for &other in right.sealed.iter().chain((index < left.sealed.len()).then_some(&right.witness)) {
                self.advance(1 + self.sealed.len())?;
                if let Some(losses) = self.settled(add(losses, other)) {
                    self.add_sealed(losses, witness)?;
                }
            }
        }
        let mut drafts: SmallVec<[Function; 8]> = SmallVec::new();
        for entry in &right.entries {
            drafts.push(self.functions.import(&right_pool.functions, &mut self.copies[1], entry.1));
        }
        for &(losses, function) in &left.entries {
            let function = self.functions.import(&left_pool.functions, &mut self.copies[0], function);
            for (other, &draft) in right.entries.iter().zip(&drafts) {
                // An entry that is inserted moves those behind it.
                self.advance(1 + self.entries.len() / 32)?;
                if let Some(losses) = self.settled(add(losses, other.0)) {
                    let both = self.functions.apply(And, function, draft);
                    self.add_entry(losses, both);
                }
            }
        }
        self.settle(witness)
    }
}

impl<F: Functions, const L: usize> Builder for GeneralBuilder<'_, F, L> {
    fn leaf(&mut self, charges: &[Charge]) -> Option<FamilyId> {
        self.start();
        // A leaf has at most one loop sum.
        let (mut witness, mut candidates) = (0, SmallVec::<[(u64, Function); 4]>::from_slice(&[(0, TRUE)]));
        for Charge { members, loss } in charges {
            let concerned = members.iter().fold(TRUE, |cube, &(slot, inside)| {
                let literal = self.functions.literal(slot, inside);
                self.functions.apply(And, cube, literal)
            });
            for index in 0..candidates.len() {
                let (lost, function) = candidates[index];
                candidates[index].1 = self.functions.apply(AndNot, function, concerned);
                candidates
                    .extend(loss.map(|loss| (lost + loss, self.functions.apply(And, function, concerned))));
            }
            candidates.retain(|candidate| candidate.1 != FALSE);
            if members.iter().all(|&(_, inside)| !inside) {
                // A rule that refutes U = ∅ shows that M is no model.
                witness += (*loss)?;
            }
        }
        let losses = |lost: u64| {
            self.update.sums.first().map_or(Key::ZERO, |sum| Key::with(sum.place, lost.min(sum.done)))
        };
        let candidates: SmallVec<[_; 4]> =
            candidates.iter().filter_map(|c| Some((self.settled(losses(c.0))?, c.1))).collect();
        let witness = self.settled(losses(witness))?;
        candidates.into_iter().for_each(|(losses, function)| self.add_entry(losses, function));
        self.settle(witness)
    }

    fn join(&mut self, left: FamilyId, right: FamilyId, _: Dead) -> Option<FamilyId> {
        self.update.kernel.run(
            #[inline(always)]
            || self.join_families(left, right),
        )
    }

    fn take_abort(&mut self) -> Option<Abort> {
        self.abort.take()
    }

    fn adopt(&mut self, other: &dyn Pool) -> Vec<FamilyId> {
        let (other, mut copies) = (same_form::<GeneralPool<F, L>>(other), Vec::new());
        let adopt = |mut family: Family<L>| {
            self.start();
            for (_, function) in &mut family.entries {
                let draft = self.functions.import(&other.functions, &mut copies, *function);
                *function = self.functions.store(draft);
            }
            self.intern(family)
        };
        other.families.iter().cloned().map(adopt).collect()
    }

    fn read(&mut self, input: &mut Reader<'_>, wanted: &[bool]) -> Vec<FamilyId> {
        let count = input.value();
        let functions = self.functions.read(input, count);
        self.top_bits |= Key(input.array(L));
        let family = |&is_wanted: &bool| {
            let (entries, sealed): (usize, usize) = input.value();
            let entries =
                (0..entries).map(|_| (Key(input.array(L)), functions[input.value::<usize>()])).collect();
            let sealed = (0..sealed).map(|_| Key(input.array(L))).collect();
            let family = Family { entries, sealed, witness: Key(input.array(L)) };
            if is_wanted { self.intern(family) } else { 0 }
        };
        wanted.iter().map(family).collect()
    }

    fn work(&self) -> u64 {
        self.work + self.functions.work()
    }

    fn bytes(&self) -> usize {
        let copies: usize = self.copies.iter().map(|copies| size_of_val(&copies[..])).sum();
        self.functions.bytes() + self.pool.bytes() + self.spilled_bytes + copies
    }

    fn finish(self: Box<Self>) -> Box<dyn Pool> {
        let Self { update, mut functions, pool, top_bits, spilled_bytes, .. } = *self;
        functions.freeze();
        let forgotten = update.sums.iter().filter(|sum| sum.is_forgotten);
        let top_bits = forgotten.fold(top_bits, |all, sum| all & !Key::mask(sum.place, sum.bits));
        Box::new(GeneralPool { functions, families: pool.items, top_bits, spilled_bytes })
    }
}
