//! Clause learning, by the first unique implication point. A learnt clause holds in every solution.
//!
//! The search goes back one decision at a time, so that it keeps the counts that it has. A learnt clause is
//! then unit on several levels in a row, where its watches miss that; so the latest ones are tried at each node.

use std::collections::VecDeque;
use std::mem::take;

use super::clauses::CORE_GLUE;
use super::minimize::Seen;
use super::{Conflict, Propagator, Reason};
use crate::branch::tuning::Tuning;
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
    seen: Vec<Seen>,
    learnt: Vec<Literal>,
    /// The variables that the last conflict rests on, and those that were looked at to shorten its clause.
    involved: Vec<u32>,
    visited: Vec<u32>,
    /// For each level, the last measurement of glue that met it.
    level_stamps: Vec<u64>,
    stamp: u64,
    minimization_depth: u32,
    glue_updates: bool,
    units: Vec<Literal>,
    asserting: VecDeque<u32>,
    /// For each variable, how many conflicts it had a part in, the recent ones counting most.
    activities: Vec<f32>,
    increment: f32,
}

impl Analysis {
    pub fn new(variables: usize, tuning: &Tuning) -> Self {
        Self {
            seen: vec![Seen::No; variables],
            involved: Vec::new(),
            visited: Vec::new(),
            level_stamps: vec![0; variables + 1],
            stamp: 0,
            minimization_depth: tuning.minimization_depth,
            glue_updates: tuning.glue_updates,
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
    #[inline]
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

    /// The variables that the last learnt clause was derived from.
    pub fn involved(&self) -> &[u32] {
        &self.analysis.involved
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
        let Analysis { seen, learnt, visited, .. } = &mut self.analysis;
        let (mut seen, mut clause, mut visited) = (take(seen), take(learnt), take(visited));
        self.resolve(&mut clause, &mut seen);
        self.work += 8 * clause.len() as u64;
        self.minimize(&mut clause, self.analysis.minimization_depth, &mut seen, &mut visited);
        self.work += 2 * visited.len() as u64;
        visited.drain(..).for_each(|variable| seen[variable as usize] = Seen::No);
        let glue = self.sort_by_level(&mut clause[1..]) + 1;
        let level = clause.get(1).map_or(0, |&literal| self.level_of(literal));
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
        (self.analysis.seen, self.analysis.learnt, self.analysis.visited) = (seen, clause, visited);
        level
    }

    /// Latest first. Gives the number of levels.
    fn sort_by_level(&self, clause: &mut [Literal]) -> u32 {
        clause.sort_unstable_by_key(|&literal| (!self.level_of(literal), literal));
        clause.chunk_by(|&a, &b| self.level_of(a) == self.level_of(b)).count() as u32
    }

    /// Learns the conflict as it is, for one that was costly to find.
    pub(super) fn keep_conflict(&mut self) {
        let mut clause = take(&mut self.conflict);
        let glue = self.sort_by_level(&mut clause);
        clause.dedup();
        if clause.len() > 1 {
            self.clauses.add_learnt(&clause, glue);
        }
        self.conflict = clause;
    }

    /// Resolves the conflict until one literal of its level is left, which comes first. The others stay seen.
    fn resolve(&mut self, learnt: &mut Vec<Literal>, seen: &mut [Seen]) {
        let (level, mut position, mut unresolved) = (self.conflict_level(), self.trail.len(), 0);
        let mut activities = take(&mut self.analysis.activities);
        let (mut involved, mut reason) = (take(&mut self.analysis.involved), None);
        involved.clear();
        learnt.clear();
        learnt.push(Literal::FALSE);
        loop {
            let literals = reason.as_ref().map_or(&self.conflict[..], |reason| self.antecedents(reason));
            for &literal in literals {
                let (variable, its_level) = (literal.atom().index(), self.level_of(literal));
                if its_level > 0 && std::mem::replace(&mut seen[variable], Seen::InClause) == Seen::No {
                    involved.push(variable as u32);
                    activities[variable] += self.analysis.increment;
                    if its_level == level { unresolved += 1 } else { learnt.push(literal) }
                }
            }
            self.work += 2 + literals.len() as u64;
            let is_next = |literal: &Literal| {
                seen[literal.atom().index()] != Seen::No && self.level_of(*literal) == level
            };
            position = self.trail[..position].iter().rposition(is_next).expect("a literal is unresolved");
            let literal = self.trail[position];
            seen[literal.atom().index()] = Seen::No;
            unresolved -= 1;
            if unresolved == 0 {
                learnt[0] = !literal;
                break;
            }
            reason = Some(self.causes[literal.atom().index()].1);
            if let Some(Reason::Clause(clause)) = reason {
                self.note_use(clause);
            }
        }
        (self.analysis.activities, self.analysis.involved) = (activities, involved);
    }

    fn note_use(&mut self, clause: u32) {
        self.clauses.note_use(clause);
        if self.analysis.glue_updates && self.clauses.glue(clause) > CORE_GLUE {
            let Analysis { level_stamps, stamp, .. } = &mut self.analysis;
            *stamp += 1;
            let levels = self.clauses.literals(clause).iter().map(|l| self.causes[l.atom().index()].0);
            let new = levels
                .filter(|&level| std::mem::replace(&mut level_stamps[level as usize], *stamp) != *stamp);
            let glue = new.count() as u32;
            self.clauses.lower_glue(clause, glue);
        }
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
