//! A SAT solver on the clauses of a formula, which remembers its last models.

use std::cell::Cell;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, lbool};

use super::budget::Budget;
use super::encode::relax;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Formula;
use crate::watch::Watch;

/// The steps of a budget for a propagated literal, and for a conflict.
const PROPAGATION: u64 = 5;
const CONFLICT: u64 = 150;

/// Stops one call.
struct Patience {
    conflicts: Cell<u64>,
    decisions: Cell<usize>,
    watch: Watch,
}

impl Callbacks for Patience {
    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts.set(self.conflicts.get().saturating_sub(matches!(kind, ClauseKind::Learnt).into()));
    }

    fn stop(&self) -> bool {
        self.decisions.set(self.decisions.get() + 1);
        // The solver asks again before it gives up, so the answer must stay.
        if self.decisions.get().is_multiple_of(256) && self.watch.check().is_err() {
            self.conflicts.set(0);
        }
        self.conflicts.get() == 0
    }
}

pub struct Oracle {
    solver: Solver<Patience>,
    /// For each variable of the formula, its values in the last models, the latest in the lowest bit.
    words: Vec<u64>,
    models: u32,
    buffer: Vec<Lit>,
}

impl Oracle {
    /// Without clauses. It remembers the values of the first `variables`.
    pub fn blank(variables: usize, budget: &Budget<'_>) -> Self {
        let patience =
            Patience { conflicts: Cell::new(0), decisions: Cell::new(0), watch: budget.watch.clone() };
        // Following reasons to any depth is work that the solver does not count, and takes seconds along a counter.
        let solver = Solver::new(SolverOpts { ccmin_mode: 1, ..SolverOpts::default() }, patience);
        let mut oracle = Self { solver, words: vec![0; variables], models: 0, buffer: Vec::new() };
        oracle.reserve(variables as u32);
        oracle
    }

    pub fn new(formula: &Formula, budget: &Budget<'_>) -> Self {
        Self::blank(formula.variables(), budget).with_clauses(formula, budget)
    }

    /// Another solver, which gives each variable that it decides the opposite of its value in this one's last model.
    pub fn contrary(&self, formula: &Formula, budget: &Budget<'_>) -> Self {
        let mut contrary = Self { words: vec![0; self.words.len()], ..Self::blank(0, budget) };
        for word in &self.words {
            contrary.solver.new_var(lbool::new(word & 1 == 0), true);
        }
        contrary.with_clauses(formula, budget)
    }

    fn with_clauses(mut self, formula: &Formula, budget: &Budget<'_>) -> Self {
        let variables = relax(formula, &mut |clause| self.add(clause.iter().copied()));
        self.reserve(variables);
        budget.spend(4 * formula.clauses.total());
        self
    }

    /// Remembers the last model of an `other` solver on the same formula.
    pub fn adopt_model(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(word, other)| *word = *word << 1 | other & 1);
        self.models += 1;
    }

    pub fn reserve(&mut self, variables: u32) {
        if let Some(last) = variables.checked_sub(1) {
            self.solver.var_of_int(last);
        }
    }

    pub fn new_variable(&mut self) -> Literal {
        Atom(self.solver.new_var_default().idx()).positive()
    }

    fn translate(&mut self, literal: Literal) -> Lit {
        Lit::new(self.solver.var_of_int(literal.atom().0), literal.is_positive())
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Literal>) {
        self.buffer.clear();
        for literal in clause.into_iter().filter(|&literal| literal != Literal::FALSE) {
            if literal == Literal::TRUE {
                return;
            }
            let translated = self.translate(literal);
            self.buffer.push(translated);
        }
        self.solver.add_clause_reuse(&mut self.buffer);
    }

    /// Whether a model has all `assumptions`; `None` if so many `conflicts` do not tell.
    pub fn solve(&mut self, assumptions: &[Literal], conflicts: u64, budget: &Budget<'_>) -> Option<bool> {
        let assumptions: Vec<Lit> = assumptions.iter().map(|&literal| self.translate(literal)).collect();
        let work =
            |solver: &Solver<_>| PROPAGATION * solver.num_propagations() + CONFLICT * solver.num_conflicts();
        let before = work(&self.solver);
        self.solver.cb().conflicts.set(conflicts.min(budget.left() / (4 * CONFLICT) + 1));
        let result = self.solver.solve_limited(&assumptions);
        budget.spend(20 + (work(&self.solver) - before) as usize);
        if result == lbool::TRUE {
            let values = self.solver.get_model();
            self.words
                .iter_mut()
                .zip(values)
                .for_each(|(word, &v)| *word = *word << 1 | u64::from(v == lbool::TRUE));
            self.models += 1;
            budget.spend(values.len() / 4);
        }
        (result != lbool::UNDEF).then_some(result == lbool::TRUE)
    }

    /// Whether the literal is known to hold in all models.
    pub fn is_proved(&mut self, literal: Literal) -> bool {
        let translated = self.translate(literal);
        self.solver.value_lvl_0(translated) == lbool::TRUE
    }

    /// The number of all models so far.
    pub fn models(&self) -> u32 {
        self.models
    }

    /// In which of the last models a literal of the formula holds.
    #[inline]
    pub fn word(&self, literal: Literal) -> u64 {
        let word = self.words[literal.atom().index()];
        let known = u64::MAX.checked_shl(self.models).map_or(u64::MAX, |unknown| !unknown);
        known & if literal.is_positive() { word } else { !word }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use super::*;

    #[test]
    fn a_call_of_many_decisions_ends_with_its_run() {
        for is_cancelled in [false, true] {
            let watch = Watch::default().until(&Arc::new(AtomicBool::new(is_cancelled)));
            let budget = Budget::new(1 << 30, &watch);
            assert_eq!(
                Oracle::blank(5000, &budget).solve(&[], 100, &budget),
                (!is_cancelled).then_some(true)
            );
        }
    }
}
