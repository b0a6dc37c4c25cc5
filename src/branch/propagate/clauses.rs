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

/// Before its literals, a clause has its length, the time of its last use, and its *glue*: the fewest decision levels
/// that it has been seen to span. That of a given clause is 0.
const HEADER: usize = 3;
const USED: usize = 1;
const GLUE: usize = 2;
/// A learnt clause of so little glue is among the last to be forgotten.
pub const CORE_GLUE: u32 = 2;
/// So much more glue weighs as much as lying unused while a whole store of clauses is learnt.
const GLUE_PER_LIFETIME: usize = 26;

pub struct Clauses {
    arena: Vec<Literal>,
    /// Where the learnt clauses start.
    given: usize,
    /// For each literal, the clauses to visit when it turns false.
    watchers: Vec<Vec<Watcher>>,
    learnt: Vec<u32>,
    most_learnt: usize,
    time: usize,
}

impl Clauses {
    pub fn new(constraints: &Constraints, most_learnt: usize) -> Self {
        let watchers = vec![Vec::new(); 2 * constraints.variables];
        let mut store =
            Self { arena: Vec::new(), given: 0, watchers, learnt: Vec::new(), most_learnt, time: 0 };
        for clause in constraints.clauses.iter() {
            store.push(clause, 0);
        }
        store.given = store.arena.len();
        store
    }

    #[inline]
    pub fn literals(&self, clause: u32) -> &[Literal] {
        let start = clause as usize + HEADER;
        &self.arena[start..start + self.arena[clause as usize].index()]
    }

    fn push(&mut self, literals: &[Literal], glue: u32) -> u32 {
        let clause = index32(self.arena.len());
        self.arena.extend([literals.len(), self.time, glue as usize].map(Literal::from_index));
        self.arena.extend(literals);
        self.watchers[literals[0].index()].push(Watcher { clause, blocker: literals[1] });
        self.watchers[literals[1].index()].push(Watcher { clause, blocker: literals[0] });
        clause
    }

    pub fn add_learnt(&mut self, literals: &[Literal], glue: u32) -> u32 {
        // The header holds 32 bits of the time. When it wraps, the wrong clauses are forgotten once, which is harmless.
        self.time = (self.time + 1) % (1 << 32);
        let clause = self.push(literals, glue);
        self.learnt.push(clause);
        clause
    }

    pub fn note_use(&mut self, clause: u32) {
        self.arena[clause as usize + USED] = Literal::from_index(self.time);
    }

    pub fn glue(&self, clause: u32) -> u32 {
        self.arena[clause as usize + GLUE].index() as u32
    }

    pub fn lower_glue(&mut self, clause: u32, glue: u32) {
        self.arena[clause as usize + GLUE] = Literal::from_index(glue.min(self.glue(clause)) as usize);
    }

    fn learnt_bytes(&self) -> usize {
        8 * (self.arena.len() - self.given) + 48 * self.learnt.len()
    }
}

impl Propagator<'_> {
    /// The hottest loop of the search. It borrows each list once, so that none is looked up again after every write.
    #[inline]
    pub(super) fn propagate_clauses(&mut self, literal: Literal) -> Result<(), Conflict> {
        let Self { values, labels, label, level, causes, trail, clauses, learning, .. } = self;
        let (values, arena, labels) = (&mut values[..], &mut clauses.arena[..], &labels[..]);
        let mut set = |values: &mut [i8], literal: Literal, reason: Reason| {
            if labels[literal.atom().index()] == *label {
                (values[literal.index()], values[(!literal).index()]) = (1, -1);
                causes[literal.atom().index()] = (*level, reason);
                trail.push(literal);
            }
        };
        let (implied, falsified) = (&self.occurrences.implied[literal.index()], !literal);
        for &other in implied {
            match values[other.index()] {
                0 => set(values, other, Reason::Binary(falsified)),
                -1 => return Err(self.fail(Some(other), Reason::Binary(falsified))),
                _ => {}
            }
        }
        let visits = clauses.watchers[falsified.index()].len();
        self.work += 4 + (implied.len() / 4 + visits) as u64;
        if visits == 0 {
            return Ok(());
        }
        let mut list = std::mem::take(&mut clauses.watchers[falsified.index()]);
        let (watchers, mut kept, mut next, mut failed) = (&mut list[..], 0, 0, None);
        while let Some(&(mut watcher)) = watchers.get(next) {
            next += 1;
            if values[watcher.blocker.index()] <= 0 {
                let start = watcher.clause as usize + HEADER;
                let end = start + arena[watcher.clause as usize].index();
                let [first, second, rest @ ..] = &mut arena[start..end] else {
                    unreachable!("a clause has two watches")
                };
                watcher.blocker = Literal::from_index(first.index() ^ second.index() ^ falsified.index());
                let value = values[watcher.blocker.index()];
                if value <= 0 {
                    (*first, *second) = (watcher.blocker, falsified);
                    let mut place = rest.len();
                    while place > 0 && values[rest[place - 1].index()] < 0 {
                        place -= 1;
                    }
                    if place > 0 {
                        std::mem::swap(&mut rest[place - 1], second);
                        clauses.watchers[second.index()].push(watcher);
                        continue;
                    }
                    if value < 0 {
                        (failed, next) = (Some(watcher), next - 1);
                        break;
                    }
                    if *learning == Learning::Active || (watcher.clause as usize) < clauses.given {
                        set(values, watcher.blocker, Reason::Clause(watcher.clause));
                    }
                }
            }
            watchers[kept] = watcher;
            kept += 1;
        }
        watchers.copy_within(next.., kept);
        list.truncate(visits - (next - kept));
        clauses.watchers[falsified.index()] = list;
        failed.map_or(Ok(()), |watcher| Err(self.fail(Some(watcher.blocker), Reason::Clause(watcher.clause))))
    }

    /// Sets how many learnt clauses are kept at first.
    pub fn keep_learnt(&mut self, clauses: usize) {
        self.clauses.most_learnt = clauses;
    }

    /// Forgets the less useful half of the learnt clauses once they are too many or take over `bytes`. The limit on
    /// their number grows if the proof at hand has outlasted it, with so many `conflicts`.
    pub fn forget_clauses(&mut self, bytes: usize, conflicts: u64) {
        let store = &mut self.clauses;
        let is_large = store.learnt_bytes() > bytes.min(1 << 32) && store.learnt.len() > self.trail.len();
        if store.learnt.len() <= store.most_learnt && !is_large {
            return;
        }
        store.most_learnt +=
            if is_large || conflicts < store.most_learnt as u64 { 0 } else { store.most_learnt / 16 + 1 };
        let mut learnt = std::mem::take(&mut store.learnt);
        let age_per_glue = learnt.len().div_ceil(GLUE_PER_LIFETIME);
        learnt.sort_by_cached_key(|&clause| {
            let age = store.time.saturating_sub(store.arena[clause as usize + USED].index());
            let glue = store.glue(clause);
            (glue > CORE_GLUE, glue as usize * age_per_glue + age)
        });
        let given = store.given as u32;
        let old = store.arena.split_off(store.given);
        store.watchers.iter_mut().for_each(|watchers| watchers.retain(|watcher| watcher.clause < given));
        let mut moved = Vec::new();
        for (rank, &entry) in learnt.iter().enumerate() {
            let (header, rest) = old[(entry - given) as usize..].split_at(HEADER);
            let literals = &rest[..header[0].index()];
            let variable = literals[0].atom().index();
            let is_reason =
                self.values[literals[0].index()] > 0 && self.causes[variable].1 == Reason::Clause(entry);
            if is_reason || rank < learnt.len() / 2 {
                let clause = store.push(literals, header[GLUE].index() as u32);
                store.arena[clause as usize + USED] = header[USED];
                store.learnt.push(clause);
                moved.extend(is_reason.then_some((variable, clause)));
            }
        }
        // Reasons cannot be forgotten, so the limit must leave room beside them.
        store.most_learnt = store.most_learnt.max(store.learnt.len() + store.learnt.len() / 2);
        moved.into_iter().for_each(|(variable, clause)| self.causes[variable].1 = Reason::Clause(clause));
        self.analysis.forget_asserting();
    }
}
