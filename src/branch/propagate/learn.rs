//! Clause learning, by the first unique implication point. A learnt clause holds in every solution.
//!
//! The search goes back one decision at a time, so that it keeps the counts that it has. A learnt clause is
//! then unit on several levels in a row, where its watches miss that; so the latest ones are tried at each node.

use std::collections::VecDeque;

use super::{Conflict, Propagator, Reason};
use crate::program::{Atom, Literal};

/// How many of the latest clauses are tried.
const MOST_ASSERTING: usize = 48;
const LONGEST_PASSIVE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Learning {
    Off,
    /// Short clauses are kept, and end a branch that breaks them, but set no literal.
    Passive,
    Active,
}

pub struct Analysis {
    is_seen: Vec<bool>,
    learnt: Vec<Literal>,
    units: Vec<Literal>,
    asserting: VecDeque<u32>,
    /// For each variable, how many conflicts it had a part in, the recent ones counting most.
    activities: Vec<f32>,
    increment: f32,
}

impl Analysis {
    pub fn new(variables: usize) -> Self {
        Self {
            is_seen: vec![false; variables],
            learnt: Vec::new(),
            units: Vec::new(),
            asserting: VecDeque::new(),
            activities: vec![0.0; variables],
            increment: 1.0,
        }
    }

    pub fn forget_asserting(&mut self) {
        self.asserting.clear();
    }
}

impl Propagator<'_> {
    pub(super) fn level_of(&self, literal: Literal) -> u32 {
        self.causes[literal.atom().index()].0
    }

    /// The first so many decisions are enough for the last conflict.
    pub fn conflict_level(&self) -> u32 {
        self.conflict.iter().map(|&literal| self.level_of(literal)).max().unwrap_or(0)
    }

    /// A variable's part in recent conflicts, where one in the latest counts 1.
    #[inline]
    pub fn activity(&self, variable: Atom) -> f32 {
        self.analysis.activities[variable.index()] / self.analysis.increment
    }

    /// Makes all activity so far count less by a `factor`.
    pub fn decay(&mut self, factor: f32) {
        let Analysis { activities, increment, .. } = &mut self.analysis;
        *increment *= factor;
        if *increment > 1e25 {
            activities
                .iter_mut()
                .for_each(|activity| *activity = if *activity > 1e5 { *activity / *increment } else { 0.0 });
            *increment = 1.0;
        }
    }

    /// Learns from the last conflict, whose level is not 0. Once the decision of that level is undone,
    /// [`Self::assert_learnt`] sets a literal. Gives the latest level that this literal rests on.
    pub fn learn(&mut self) -> u32 {
        let mut is_seen = std::mem::take(&mut self.analysis.is_seen);
        let mut learnt = std::mem::take(&mut self.analysis.learnt);
        self.resolve(&mut learnt, &mut is_seen);
        let implied = |literal: &Literal| {
            let reason = &self.causes[literal.atom().index()].1;
            let is_known = |&other: &Literal| is_seen[other.atom().index()] || self.level_of(other) == 0;
            *reason != Reason::None && self.antecedents(reason).iter().all(is_known)
        };
        let mut clause: Vec<Literal> = learnt[1..].iter().copied().filter(|l| !implied(l)).collect();
        learnt.iter().for_each(|literal| is_seen[literal.atom().index()] = false);
        let glue = self.sort_by_level(&mut clause) + 1;
        let level = clause.first().map_or(0, |&literal| self.level_of(literal));
        clause.insert(0, learnt[0]);
        self.work += 8 * learnt.len() as u64;
        if self.learning == Learning::Passive {
            if clause.len() <= LONGEST_PASSIVE {
                // With a literal that is always false, a unit has two to watch.
                clause.extend((clause.len() == 1).then_some(!self.constraints.always));
                self.clauses.add_learnt(&clause, glue);
            }
        } else if clause.len() == 1 {
            self.analysis.units.push(clause[0]);
        } else {
            self.analysis.asserting.push_front(self.clauses.add_learnt(&clause, glue));
            self.analysis.asserting.truncate(MOST_ASSERTING);
        }
        (self.analysis.is_seen, self.analysis.learnt) = (is_seen, learnt);
        level
    }

    /// Latest first. Gives the number of levels.
    fn sort_by_level(&self, clause: &mut [Literal]) -> u32 {
        clause.sort_unstable_by_key(|&literal| (!self.level_of(literal), literal));
        clause.chunk_by(|&a, &b| self.level_of(a) == self.level_of(b)).count() as u32
    }

    /// Learns the conflict as it is, for one that was costly to find.
    pub(super) fn keep_conflict(&mut self) {
        let mut clause = std::mem::take(&mut self.conflict);
        let glue = self.sort_by_level(&mut clause);
        clause.dedup();
        if clause.len() > 1 {
            self.clauses.add_learnt(&clause, glue);
        }
        self.conflict = clause;
    }

    /// Resolves the conflict until one literal of its level is left, which comes first. The others stay seen.
    fn resolve(&mut self, learnt: &mut Vec<Literal>, is_seen: &mut [bool]) {
        let (level, mut position, mut unresolved) = (self.conflict_level(), self.trail.len(), 0);
        let mut activities = std::mem::take(&mut self.analysis.activities);
        let mut reason = None;
        learnt.clear();
        learnt.push(Literal::FALSE);
        loop {
            let literals = reason.as_ref().map_or(&self.conflict[..], |reason| self.antecedents(reason));
            for &literal in literals {
                let (variable, its_level) = (literal.atom().index(), self.level_of(literal));
                if its_level > 0 && !std::mem::replace(&mut is_seen[variable], true) {
                    activities[variable] += self.analysis.increment;
                    if its_level == level { unresolved += 1 } else { learnt.push(literal) }
                }
            }
            self.work += 2 + literals.len() as u64;
            let is_next =
                |literal: &Literal| is_seen[literal.atom().index()] && self.level_of(*literal) == level;
            position = self.trail[..position].iter().rposition(is_next).expect("a literal is unresolved");
            let literal = self.trail[position];
            is_seen[literal.atom().index()] = false;
            unresolved -= 1;
            if unresolved == 0 {
                learnt[0] = !literal;
                break;
            }
            reason = Some(self.causes[literal.atom().index()].1);
            if let Some(Reason::Clause(clause)) = reason {
                self.clauses.note_use(clause);
            }
        }
        self.analysis.activities = activities;
    }

    /// Sets what the latest learnt clauses imply.
    pub fn assert_learnt(&mut self) -> Result<(), Conflict> {
        self.work += (self.analysis.units.len() / 4 + self.analysis.asserting.len()) as u64;
        for index in 0..self.analysis.units.len() {
            let (unit, before) = (self.analysis.units[index], self.trail.len());
            self.imply(unit, Reason::None)?;
            if self.trail.len() > before {
                self.causes[unit.atom().index()].0 = 0;
            }
        }
        let mut index = 0;
        while let Some(&clause) = self.analysis.asserting.get(index) {
            let literals = self.clauses.literals(clause);
            if literals[1..].iter().all(|&literal| self.is_false(literal)) {
                self.imply(literals[0], Reason::Clause(clause))?;
                index += 1;
            } else {
                self.analysis.asserting.remove(index);
            }
        }
        Ok(())
    }
}
