//! Unit propagation with two watched literals, and the store of long clauses, given and learnt.

use super::{Conflict, Learning, Propagator, Reason};
use crate::branch::constraints::Constraints;
use crate::lists::index32;
use crate::program::Literal;

#[derive(Clone, Copy)]
struct Watcher {
    clause: u32,
    /// If this literal is true, the clause need not be read.
    blocker: Literal,
}

struct Learnt {
    clause: u32,
    /// The number of decision levels in it when it was learnt.
    glue: u32,
}

/// Before its literals, a clause has its length and the time of its last use.
const HEADER: usize = 2;

pub struct Clauses {
    arena: Vec<Literal>,
    /// Where the learnt clauses start.
    given: usize,
    /// For each literal, the clauses to visit when it turns false.
    watchers: Vec<Vec<Watcher>>,
    learnt: Vec<Learnt>,
    most_learnt: usize,
    time: usize,
}

impl Clauses {
    pub fn new(constraints: &Constraints, most_learnt: usize) -> Self {
        let watchers = vec![Vec::new(); 2 * constraints.variables];
        let mut store =
            Self { arena: Vec::new(), given: 0, watchers, learnt: Vec::new(), most_learnt, time: 0 };
        for clause in constraints.clauses.iter() {
            store.push(clause);
        }
        store.given = store.arena.len();
        store
    }

    #[inline]
    pub fn literals(&self, clause: u32) -> &[Literal] {
        let start = clause as usize + HEADER;
        &self.arena[start..start + self.arena[clause as usize].index()]
    }

    fn push(&mut self, literals: &[Literal]) -> u32 {
        let clause = index32(self.arena.len());
        self.arena.extend([literals.len(), self.time].map(Literal::from_index));
        self.arena.extend(literals);
        self.watchers[literals[0].index()].push(Watcher { clause, blocker: literals[1] });
        self.watchers[literals[1].index()].push(Watcher { clause, blocker: literals[0] });
        clause
    }

    pub fn add_learnt(&mut self, literals: &[Literal], glue: u32) -> u32 {
        // The header holds 32 bits of the time. When it wraps, the wrong clauses are forgotten once, which is harmless.
        self.time = (self.time + 1) % (1 << 32);
        let clause = self.push(literals);
        self.learnt.push(Learnt { clause, glue });
        clause
    }

    pub fn note_use(&mut self, clause: u32) {
        self.arena[clause as usize + 1] = Literal::from_index(self.time);
    }

    fn learnt_bytes(&self) -> usize {
        8 * (self.arena.len() - self.given) + 48 * self.learnt.len()
    }
}

impl Propagator<'_> {
    #[inline]
    pub(super) fn propagate_clauses(&mut self, literal: Literal) -> Result<(), Conflict> {
        let (implied, falsified) = (&self.occurrences.implied[literal.index()], !literal);
        for &other in implied {
            self.imply(other, Reason::Binary(falsified))?;
        }
        let visits = self.clauses.watchers[falsified.index()].len();
        self.work += 4 + (implied.len() / 4 + visits) as u64;
        if visits == 0 {
            return Ok(());
        }
        let mut watchers = std::mem::take(&mut self.clauses.watchers[falsified.index()]);
        let (mut kept, mut next, mut result) = (0, 0, Ok(()));
        while next < watchers.len() && result.is_ok() {
            let mut watcher = watchers[next];
            next += 1;
            if !self.is_true(watcher.blocker) {
                let (start, arena) = (watcher.clause as usize + HEADER, &mut self.clauses.arena);
                let end = start + arena[watcher.clause as usize].index();
                let (watched, rest) = arena[start..end].split_at_mut(2);
                watcher.blocker = if watched[0] == falsified { watched[1] } else { watched[0] };
                if self.values[watcher.blocker.index()] <= 0 {
                    (watched[0], watched[1]) = (watcher.blocker, falsified);
                    if let Some(other) = rest.iter_mut().rfind(|other| self.values[other.index()] >= 0) {
                        std::mem::swap(other, &mut watched[1]);
                        self.clauses.watchers[watched[1].index()].push(watcher);
                        continue;
                    }
                    let may_set =
                        self.learning == Learning::Active || (watcher.clause as usize) < self.clauses.given;
                    if may_set || self.is_false(watcher.blocker) {
                        result = self.imply(watcher.blocker, Reason::Clause(watcher.clause));
                    }
                }
            }
            watchers[kept] = watcher;
            kept += 1;
        }
        watchers.drain(kept..next);
        self.clauses.watchers[falsified.index()] = watchers;
        result
    }

    /// Forgets the less useful half of the learnt clauses once they are too many or take over `bytes`.
    pub fn forget_clauses(&mut self, bytes: usize) {
        let store = &mut self.clauses;
        let is_large = store.learnt_bytes() > bytes.min(1 << 32) && store.learnt.len() > self.trail.len();
        if store.learnt.len() <= store.most_learnt && !is_large {
            return;
        }
        store.most_learnt += if is_large { 0 } else { store.most_learnt / 16 + 1 };
        let mut learnt = std::mem::take(&mut store.learnt);
        let recent = store.time.saturating_sub(learnt.len() / 2);
        learnt.sort_by_cached_key(|entry| {
            let is_idle = store.arena[entry.clause as usize + 1].index() < recent;
            (entry.glue > 2 && is_idle, entry.glue, !entry.clause)
        });
        let given = store.given as u32;
        let old = store.arena.split_off(store.given);
        store.watchers.iter_mut().for_each(|watchers| watchers.retain(|watcher| watcher.clause < given));
        let mut moved = Vec::new();
        for (rank, entry) in learnt.iter().enumerate() {
            let (header, rest) = old[(entry.clause - given) as usize..].split_at(HEADER);
            let literals = &rest[..header[0].index()];
            let variable = literals[0].atom().index();
            let is_reason = self.values[literals[0].index()] > 0
                && self.causes[variable].1 == Reason::Clause(entry.clause);
            if is_reason || rank < learnt.len() / 2 {
                let clause = store.push(literals);
                store.arena[clause as usize + 1] = header[1];
                store.learnt.push(Learnt { clause, glue: entry.glue });
                moved.extend(is_reason.then_some((variable, clause)));
            }
        }
        moved.into_iter().for_each(|(variable, clause)| self.causes[variable].1 = Reason::Clause(clause));
        self.analysis.forget_asserting();
    }
}
