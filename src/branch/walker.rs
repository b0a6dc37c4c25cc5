//! The engine's propagation for those who walk the search tree in their own way, as the estimators do.
//!
//! A [`Walker`] assumes literals and takes them back, and can complete its assignment to a solution by a plain
//! conflict-driven search. What it learns holds in every solution, so it only ever cuts off branches that count 0.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cdcl::{Heap, luby};
use super::constraints::Constraints;
pub use super::propagate::Mark;
use super::propagate::{Conflict, Learning, Occurrences, Propagator};
use super::tuning::Tuning;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Counter;
use crate::simplify::{Formula, Origin};
use crate::watch::Watch;

const LEARNT_BYTES: usize = 16 << 20;

/// A formula, prepared once for any number of walkers.
pub struct Indexed {
    constraints: Constraints,
    occurrences: Occurrences,
}

/// The weights of the true literals sum to a value in `lower..=upper`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sum {
    pub terms: SmallVec<[(Literal, i64); 2]>,
    pub lower: i64,
    pub upper: i64,
}

/// Constraints beside the formula's.
pub trait Side {
    /// Adds clauses that follow from them, in which all literals but the first are false and that one is not true.
    /// It must add one if the walker has set all their variables and breaks one. Gives its work.
    fn imply(&mut self, walker: &Walker<'_>, clauses: &mut Lists<Literal>) -> u64;
}

impl Side for () {
    fn imply(&mut self, _: &Walker<'_>, _: &mut Lists<Literal>) -> u64 {
        0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completion {
    /// The trail is a solution.
    Found,
    Impossible,
    /// The work ran out.
    Unknown,
}

impl Indexed {
    /// Only the solutions with all of `units` count.
    pub fn new(formula: &Formula, units: &[Literal], watch: &Watch) -> Result<Self> {
        let mut constraints = Constraints::new(formula, watch)?;
        constraints.units.extend(units);
        Ok(Self::of(constraints))
    }

    fn of(constraints: Constraints) -> Self {
        Self { occurrences: Occurrences::new(&constraints), constraints }
    }

    /// Those of the formula, and then helpers that they decide.
    pub fn variables(&self) -> usize {
        self.constraints.variables
    }

    /// Whether a variable has a value in every solution. The others tell that an atom on a cycle is founded.
    pub fn is_plain(&self, variable: Atom) -> bool {
        !self.constraints.is_member(variable)
    }
}

pub struct Walker<'a> {
    constraints: &'a Constraints,
    propagator: Propagator<'a>,
    /// For each variable, the value that it had last in a search.
    phases: Vec<bool>,
    conflicts: u64,
    heap: Heap,
    tuning: Tuning,
}

impl<'a> Walker<'a> {
    /// `None` if propagation shows that there is no solution.
    pub fn new(indexed: &'a Indexed) -> Option<Self> {
        let Indexed { constraints, occurrences } = indexed;
        let tuning = Tuning::default();
        let mut propagator = Propagator::new(constraints, occurrences, Learning::Active, &tuning);
        propagator.start(&[]).and_then(|()| propagator.propagate()).ok()?;
        propagator.work += 4 * constraints.variables as u64 + constraints.clauses.total() as u64;
        let phases = vec![false; constraints.first_member];
        Some(Self {
            constraints,
            propagator,
            phases,
            conflicts: 0,
            heap: Heap::new(constraints.first_member),
            tuning,
        })
    }

    #[inline]
    pub fn is_true(&self, literal: Literal) -> bool {
        self.propagator.is_true(literal)
    }

    #[inline]
    pub fn is_open(&self, variable: Atom) -> bool {
        self.propagator.is_open(variable)
    }

    #[inline]
    pub fn trail(&self) -> &[Literal] {
        &self.propagator.trail
    }

    pub fn work(&self) -> u64 {
        self.propagator.work
    }

    pub fn mark(&self) -> Mark {
        self.propagator.mark()
    }

    pub fn undo(&mut self, mark: Mark) {
        self.propagator.backtrack(mark);
    }

    /// Sets the literals and all that follows. If that fails, the caller must undo it.
    pub fn assume(&mut self, literals: &[Literal]) -> bool {
        for &literal in literals {
            if self.is_open(literal.atom()) {
                self.propagator.decide(literal);
            } else if !self.is_true(literal) {
                return false;
            }
        }
        self.propagator.propagate().is_ok()
    }

    /// What the clauses and counters still ask of the open variables. Every solution meets those that are over plain
    /// variables alone. They are not all that it must meet.
    pub fn sums(&self) -> Vec<Sum> {
        let Constraints { binaries, clauses, counters, .. } = self.constraints;
        let clause = |literals: &[Literal]| self.residue(literals.iter().map(|&l| (l, 1)), 1, i64::MAX);
        let counter = |(index, counter): (usize, &Counter)| {
            let [lower, upper] = self.propagator.bounds(index);
            self.residue(counter.terms.iter().copied(), lower.value, upper.value)
        };
        let clauses = binaries.iter().map(|binary| &binary[..]).chain(clauses.iter()).filter_map(clause);
        clauses.chain(counters.iter().enumerate().filter_map(counter)).collect()
    }

    /// `None` if the sum is met whatever comes.
    fn residue(&self, terms: impl Iterator<Item = (Literal, i64)>, lower: i64, upper: i64) -> Option<Sum> {
        let (mut sum, mut total) = (Sum { terms: SmallVec::new(), lower, upper }, 0);
        for (literal, weight) in terms {
            if self.is_open(literal.atom()) {
                sum.terms.push((literal, weight));
                total += weight;
            } else if self.is_true(literal) {
                (sum.lower, sum.upper) = (sum.lower - weight, sum.upper - weight);
            }
        }
        (sum.lower, sum.upper) = (sum.lower.max(0), sum.upper.min(total));
        (sum.lower > 0 || sum.upper < total).then_some(sum)
    }

    /// Looks for a solution that agrees with the trail and meets `side`, for at most `work`. The caller must undo
    /// what it leaves on the trail. A walker learns from a `side`, so that may only ever get stricter.
    pub fn complete(&mut self, side: &mut dyn Side, work: u64, watch: &Watch) -> Result<Completion> {
        let (base, end) = (self.propagator.level, self.work().saturating_add(work));
        let (mut marks, mut next_check) = (Vec::new(), self.work() + 50_000);
        let (mut restarts, mut last_restart) = (1, self.conflicts);
        let mut state = self.propagator.assert_learnt();
        self.heap.refill(
            (0..self.phases.len() as u32).filter(|&variable| self.propagator.is_open(Atom(variable))),
        );
        self.propagator.work += self.phases.len() as u64 / 8;
        loop {
            if self.work() >= next_check {
                watch.check()?;
                next_check = self.work() + 50_000;
            }
            if state.and_then(|()| self.settle(side)).is_ok() {
                if let Some(variable) = self.most_active() {
                    marks.push(self.mark());
                    self.propagator.decide(variable.positive().signed(self.phases[variable.index()]));
                    state = Ok(());
                    continue;
                }
                let Some(unfounded) = self.unfounded_set(watch)? else {
                    self.save_phases(0);
                    return Ok(Completion::Found);
                };
                self.propagator.refute(&unfounded);
            }
            let conflict_level = self.propagator.conflict_level();
            if conflict_level == 0 {
                return Ok(Completion::Impossible);
            }
            self.conflicts += 1;
            self.propagator.forget_clauses(LEARNT_BYTES, self.conflicts);
            let mut level = self.propagator.learn().max(base);
            self.heap.bump(self.propagator.involved(), self.tuning.activity_growth);
            if conflict_level <= base {
                return Ok(Completion::Impossible);
            }
            if self.work() >= end {
                return Ok(Completion::Unknown);
            }
            if self.conflicts - last_restart >= self.tuning.restart_conflicts * luby(restarts) {
                (level, restarts, last_restart) = (base, restarts + 1, self.conflicts);
            }
            self.backjump(marks[(level - base) as usize]);
            marks.truncate((level - base) as usize);
            state = self.propagator.assert_learnt();
        }
    }

    /// Propagates the formula and `side` in turn.
    fn settle(&mut self, side: &mut dyn Side) -> Result<(), Conflict> {
        loop {
            self.propagator.propagate()?;
            let mut clauses = Lists::default();
            let work = side.imply(self, &mut clauses);
            self.propagator.work += work;
            if clauses.len() == 0 {
                return Ok(());
            }
            clauses.iter().try_for_each(|clause| self.propagator.imply_by(clause))?;
        }
    }

    fn save_phases(&mut self, from: usize) {
        for literal in &self.propagator.trail[from..] {
            if let Some(phase) = self.phases.get_mut(literal.atom().index()) {
                *phase = literal.is_positive();
            }
        }
    }

    fn backjump(&mut self, mark: Mark) {
        self.save_phases(mark.trail as usize);
        for position in mark.trail as usize..self.trail().len() {
            let variable = self.trail()[position].atom();
            if !self.constraints.is_member(variable) {
                self.heap.insert(variable.0);
            }
        }
        self.undo(mark);
    }

    fn most_active(&mut self) -> Option<Atom> {
        loop {
            let variable = Atom(self.heap.pop()?);
            self.propagator.work += 3;
            if self.is_open(variable) {
                return Some(variable);
            }
        }
    }

    /// Once all plain variables have a value: a set of true atoms that escapes every derivation, if there is one.
    fn unfounded_set(&mut self, watch: &Watch) -> Result<Option<Vec<Atom>>> {
        let owed = Vec::from_iter(self.constraints.members().filter(|&member| self.is_open(member)));
        if owed.is_empty() {
            return Ok(None);
        }
        // A variable for each owed atom, false if it is in the set. Larger sets come first.
        let names: FxHashMap<Atom, Atom> = owed.iter().copied().zip((0..).map(Atom)).collect();
        let mut escapes = Constraints::with_variables(owed.len());
        escapes.add_clause(&Vec::from_iter((0..owed.len()).map(|name| Atom::new(name).negative())));
        for (derivation, &slack) in self.constraints.derivations.iter().zip(&self.constraints.slacks) {
            let (mut lower, mut terms) = (slack as i64 + 1, Vec::new());
            for term in derivation.iter().filter(|term| self.is_true(term.when)) {
                match term.member.map(|(member, inside)| (names.get(&member), inside)) {
                    Some((Some(name), inside)) => {
                        terms.push((name.positive().signed(!inside), term.weight as i64));
                    }
                    Some((None, true)) => {}
                    Some((None, false)) | None => lower = lower.saturating_sub(term.weight as i64),
                }
            }
            if lower > 0 {
                terms.iter_mut().for_each(|term| term.1 = term.1.min(lower));
                let (origin, thresholds) = (Origin::Rule(0), Vec::new());
                escapes.add_counter(Counter { origin, terms, lower, upper: i64::MAX, thresholds });
            }
        }
        self.propagator.work += 200 + self.constraints.derivations.total() as u64;
        let escapes = Indexed::of(escapes);
        let Some(mut inner) = Walker::new(&escapes) else { return Ok(None) };
        let has_set = inner.complete(&mut (), u64::MAX, watch)? == Completion::Found;
        self.propagator.work += inner.work();
        let inside = owed.iter().zip(0..).filter(|&(_, name)| inner.is_true(Atom(name).negative()));
        Ok(has_set.then(|| inside.map(|(&member, _)| member).collect()))
    }
}
