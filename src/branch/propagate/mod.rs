//! The trail, and all that follows from it: clauses, counters, loop sums and unfounded sets.
//!
//! Only the variables of the component at hand are ever set, since another component is counted on its own.

mod clauses;
mod counters;
mod learn;
mod loops;
mod minimize;
mod nogoods;
mod occurrences;
mod outside;

use self::clauses::Clauses;
use self::learn::Analysis;
pub use self::learn::Learning;
use self::loops::Sources;
pub use self::occurrences::Occurrences;
use super::constraints::Constraints;
use super::tuning::Tuning;
use crate::lists::index32;
use crate::program::{Atom, Literal};

/// The label of a variable that was dropped from the formula without a value.
pub const DROPPED: u32 = u32::MAX;

/// Propagation met a constraint that cannot hold. Its false literals are left for [`Propagator::learn`].
pub struct Conflict;

/// The false literals that forced one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reason {
    /// A decision, or a literal that holds in every solution.
    None,
    Binary(Literal),
    /// All but the first of a clause.
    Clause(u32),
    /// A range of [`Propagator::explanations`].
    Explained(u32, u32),
}

/// A state to go back to.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    pub trail: u32,
    explanations: u32,
    sources: u32,
    pub level: u32,
}

pub struct Propagator<'a> {
    constraints: &'a Constraints,
    occurrences: &'a Occurrences,
    /// For each literal: 1 if true, -1 if false, else 0.
    values: Vec<i8>,
    /// For each variable, the component that it is in.
    pub labels: Vec<u32>,
    /// The component at hand.
    pub label: u32,
    pub trail: Vec<Literal>,
    /// How much of the trail has been propagated.
    head: usize,
    /// The number of decisions on the trail.
    pub level: u32,
    causes: Vec<(u32, Reason)>,
    explanations: Vec<Literal>,
    conflict: Vec<Literal>,
    clauses: Clauses,
    /// For each counter, the least and the most that its sum can still be.
    sums: Vec<(i64, i64)>,
    /// The counters, then the loop sums, that wait until the clauses have settled.
    waiting: Vec<u32>,
    is_waiting: Vec<bool>,
    sources: Option<Sources>,
    pub learning: Learning,
    analysis: Analysis,
    /// Literals and clauses visited.
    pub work: u64,
}

impl<'a> Propagator<'a> {
    pub fn new(
        constraints: &'a Constraints,
        occurrences: &'a Occurrences,
        learning: Learning,
        tuning: &Tuning,
    ) -> Self {
        let variables = constraints.variables;
        Self {
            constraints,
            occurrences,
            values: vec![0; 2 * variables],
            labels: vec![0; variables],
            label: 0,
            trail: Vec::new(),
            head: 0,
            level: 0,
            causes: vec![(0, Reason::None); variables],
            explanations: Vec::new(),
            conflict: Vec::new(),
            clauses: Clauses::new(constraints, tuning.learnt_clauses),
            sums: constraints.counters.iter().map(|counter| (0, counter.total())).collect(),
            waiting: Vec::new(),
            is_waiting: vec![false; constraints.counters.len() + constraints.loop_sums],
            sources: (tuning.unfounded && !constraints.truths.is_empty()).then(|| Sources::new(constraints)),
            learning,
            analysis: Analysis::new(variables, tuning),
            work: 0,
        }
    }

    #[inline]
    pub fn is_true(&self, literal: Literal) -> bool {
        self.values[literal.index()] > 0
    }

    #[inline]
    pub fn is_false(&self, literal: Literal) -> bool {
        self.values[literal.index()] < 0
    }

    /// Whether a variable has no value and is in the component at hand.
    #[inline]
    pub fn is_open(&self, variable: Atom) -> bool {
        self.values[variable.positive().index()] == 0 && self.labels[variable.index()] == self.label
    }

    #[inline]
    pub fn is_member(&self, variable: Atom) -> bool {
        self.constraints.is_member(variable)
    }

    pub fn mark(&self) -> Mark {
        Mark {
            trail: self.trail.len() as u32,
            explanations: index32(self.explanations.len()),
            sources: self.sources.as_ref().map_or(0, Sources::mark),
            level: self.level,
        }
    }

    /// Starts on an empty trail, with the unit clauses and a `cube` of further ones.
    pub fn start(&mut self, cube: &[Literal]) -> Result<(), Conflict> {
        (0..self.is_waiting.len() as u32).for_each(|index| self.wake(index));
        if let Some(sources) = &mut self.sources {
            sources.doubt_all(self.constraints);
        }
        self.constraints.units.iter().chain(cube).try_for_each(|&unit| self.imply(unit, Reason::None))
    }

    pub fn decide(&mut self, literal: Literal) {
        debug_assert!(self.is_open(literal.atom()) && !self.constraints.is_member(literal.atom()));
        self.level += 1;
        self.set(literal, Reason::None);
    }

    #[inline]
    fn set(&mut self, literal: Literal, reason: Reason) {
        self.values[literal.index()] = 1;
        self.values[(!literal).index()] = -1;
        self.causes[literal.atom().index()] = (self.level, reason);
        self.trail.push(literal);
    }

    #[inline]
    fn imply(&mut self, literal: Literal, reason: Reason) -> Result<(), Conflict> {
        match self.values[literal.index()] {
            0 if self.labels[literal.atom().index()] == self.label => self.set(literal, reason),
            -1 => return Err(self.fail(Some(literal), reason)),
            _ => {}
        }
        Ok(())
    }

    #[cold]
    fn fail(&mut self, literal: Option<Literal>, reason: Reason) -> Conflict {
        let mut conflict = std::mem::take(&mut self.conflict);
        conflict.clear();
        conflict.extend(literal.iter().chain(self.antecedents(&reason)));
        debug_assert!(conflict.iter().all(|&literal| self.is_false(literal)));
        self.conflict = conflict;
        Conflict
    }

    #[inline]
    fn antecedents<'r>(&'r self, reason: &'r Reason) -> &'r [Literal] {
        match reason {
            Reason::None => &[],
            Reason::Binary(other) => std::slice::from_ref(other),
            Reason::Clause(clause) => &self.clauses.literals(*clause)[1..],
            Reason::Explained(start, end) => &self.explanations[*start as usize..*end as usize],
        }
    }

    /// The reason that consists of the explanations from `start` on.
    fn explained_since(&self, start: usize) -> Reason {
        Reason::Explained(start as u32, index32(self.explanations.len()))
    }

    #[inline]
    fn wake(&mut self, index: u32) {
        if !std::mem::replace(&mut self.is_waiting[index as usize], true) {
            self.waiting.push(index);
        }
    }

    /// Cheap consequences first, so that long constraints are seldom read again.
    pub fn propagate(&mut self) -> Result<(), Conflict> {
        let counters = self.constraints.counters.len();
        loop {
            while let Some(&literal) = self.trail.get(self.head) {
                self.head += 1;
                self.note_in_counters(literal);
                self.note_in_loops(literal);
                self.propagate_clauses(literal)?;
            }
            if let Some(index) = self.waiting.pop().map(|index| index as usize) {
                self.is_waiting[index] = false;
                match index.checked_sub(counters) {
                    None => self.propagate_counter(index)?,
                    Some(sum) => self.propagate_loop_sum(sum)?,
                }
            } else {
                self.falsify_unfounded()?;
                if self.head == self.trail.len() {
                    return Ok(());
                }
            }
        }
    }

    /// Takes a mark that was made while nothing was left to propagate, or on an empty trail.
    pub fn backtrack(&mut self, mark: Mark) {
        for position in mark.trail as usize..self.trail.len() {
            let literal = self.trail[position];
            self.values[literal.index()] = 0;
            self.values[(!literal).index()] = 0;
            if position < self.head {
                self.forget_in_counters(literal);
            }
        }
        self.trail.truncate(mark.trail as usize);
        self.explanations.truncate(mark.explanations as usize);
        (self.head, self.level) = (self.trail.len(), mark.level);
        self.waiting.drain(..).for_each(|index| self.is_waiting[index as usize] = false);
        if let Some(sources) = &mut self.sources {
            sources.backtrack(mark.sources);
        }
    }
}
