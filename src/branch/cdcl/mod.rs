//! Whether the component at hand has a solution, by conflict-driven clause learning as in MiniSat (Eén and Sörensson
//! 2003): the most active variable next, saved phases, jumps back and restarts.
//!
//! A call works on top of the caller's trail and never jumps back into it. It keeps up no residual formula and asks no
//! cache, so a decision costs only its propagation. The caller keeps the learnt clauses.

mod heap;

pub use self::heap::Heap;
use super::propagate::{Conflict, Mark, Propagator};
use super::tuning::Tuning;
use crate::program::{Atom, Literal};

/// As `Tuning::activity_growth`, for the activities by which the caller chooses. Its decisions last far longer.
const CALLER_GROWTH: f32 = 1.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// The trail is the caller's again, and the model is a solution of the component.
    Satisfiable,
    /// The propagator holds a conflict on the caller's levels. The trail may have grown on the last of them.
    Refuted,
    Paused,
}

pub struct Cdcl<'a> {
    tuning: &'a Tuning,
    heap: Heap,
    /// For each variable, its value in the last solution that gave it one. A call looks near that solution first.
    model: Vec<bool>,
    /// For each variable, its last value in this call.
    phases: Vec<bool>,
    /// The caller's state, and that before each decision of this call.
    base: Mark,
    marks: Vec<Mark>,
    /// The length of the trail once all variables of the call have a value.
    full: usize,
    /// Whether the trail was cut since learnt clauses were last tried.
    has_jumped: bool,
    /// Those of this call.
    pub conflicts: u64,
    restarts: u64,
    next_restart: u64,
}

/// 1, 1, 2, 1, 1, 2, 4, … from `index` 1 (Luby, Sinclair and Zuckerman 1993).
pub fn luby(mut index: u64) -> u64 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}

impl<'a> Cdcl<'a> {
    /// Until a variable has had a value, it is tried with `phase`.
    pub fn new(variables: usize, phase: bool, tuning: &'a Tuning) -> Self {
        Self {
            tuning,
            heap: Heap::new(variables),
            model: vec![phase; variables],
            phases: vec![phase; variables],
            base: Mark::default(),
            marks: Vec::new(),
            full: 0,
            has_jumped: false,
            conflicts: 0,
            restarts: 0,
            next_restart: 0,
        }
    }

    /// The literal of a variable that holds in the model.
    #[inline]
    pub fn literal(&self, variable: Atom) -> Literal {
        variable.positive().signed(self.model[variable.index()])
    }

    /// Begins a call on a propagated trail. The `size` variables of the component at hand are among the `candidates`.
    pub fn begin(&mut self, candidates: &[u32], size: usize, propagator: &mut Propagator<'_>) {
        let mut visited = 0;
        let open =
            candidates.iter().copied().inspect(|_| visited += 1).filter(|&v| propagator.is_open(Atom(v)));
        let open = open.take(size).filter(|&variable| !propagator.is_member(Atom(variable)));
        self.heap.refill(open.inspect(|&v| self.phases[v as usize] = self.model[v as usize]));
        propagator.work += 2 * size as u64 + visited / 2;
        self.marks.clear();
        (self.base, self.full, self.has_jumped) = (propagator.mark(), propagator.trail.len() + size, true);
        (self.conflicts, self.restarts, self.next_restart) = (0, 1, self.tuning.restart_conflicts);
    }

    /// Goes on until the propagator's work reaches `end`. Learnt clauses keep within `bytes`.
    pub fn resume(&mut self, propagator: &mut Propagator<'_>, end: u64, bytes: usize) -> Verdict {
        loop {
            if self.propagate(propagator).is_err() {
                if propagator.conflict_level() <= self.base.level {
                    self.jump(self.base.level, propagator);
                    return Verdict::Refuted;
                }
                self.learn(propagator, bytes);
            } else if let Some(variable) = self.next_variable(propagator) {
                self.marks.push(propagator.mark());
                propagator.decide(variable.positive().signed(self.phases[variable.index()]));
            } else {
                assert_eq!(
                    propagator.trail.len(),
                    self.full,
                    "propagation settles the members of a solution"
                );
                for literal in &propagator.trail[self.base.trail as usize..] {
                    self.model[literal.atom().index()] = literal.is_positive();
                }
                propagator.backtrack(self.base);
                return Verdict::Satisfiable;
            }
            if propagator.work >= end {
                return Verdict::Paused;
            }
        }
    }

    fn propagate(&mut self, propagator: &mut Propagator<'_>) -> Result<(), Conflict> {
        if std::mem::take(&mut self.has_jumped) {
            propagator.assert_learnt()?;
        }
        propagator.propagate()
    }

    fn next_variable(&mut self, propagator: &mut Propagator<'_>) -> Option<Atom> {
        while propagator.trail.len() < self.full {
            let variable = Atom(self.heap.pop()?);
            propagator.work += 3;
            if propagator.is_open(variable) {
                return Some(variable);
            }
        }
        None
    }

    fn learn(&mut self, propagator: &mut Propagator<'_>, bytes: usize) {
        self.conflicts += 1;
        propagator.forget_clauses(bytes, self.conflicts);
        let mut level = propagator.learn();
        self.heap.bump(propagator.involved(), self.tuning.activity_growth);
        propagator.decay(CALLER_GROWTH);
        if self.conflicts >= self.next_restart {
            self.restarts += 1;
            let wait = self.tuning.restart_conflicts.saturating_mul(luby(self.restarts));
            (self.next_restart, level) = (self.conflicts.saturating_add(wait), 0);
        }
        self.jump(level, propagator);
    }

    /// Undoes this call's decisions after `level`.
    fn jump(&mut self, level: u32, propagator: &mut Propagator<'_>) {
        let kept = level.saturating_sub(self.base.level) as usize;
        let Some(&mark) = self.marks.get(kept) else { return };
        for literal in &propagator.trail[mark.trail as usize..] {
            if !propagator.is_member(literal.atom()) {
                self.phases[literal.atom().index()] = literal.is_positive();
                self.heap.insert(literal.atom().0);
            }
        }
        propagator.backtrack(mark);
        self.marks.truncate(kept);
        self.has_jumped = true;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restarts_follow_lubys_sequence() {
        assert_eq!(Vec::from_iter((1..=15).map(luby)), [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
    }
}
