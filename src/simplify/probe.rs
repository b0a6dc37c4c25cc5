//! Proves small facts about all solutions by unit propagation: that a literal holds, that some literals imply
//! another, or that at most one of some literals holds.
//!
//! Such a fact does not depend on its spelling. `1 { p(X) } 1.`, `:- p(X), p(Y), X < Y.` and
//! `p(X) :- not q(X).  q(X) :- p(Y), X != Y.` all make `p(2)` false once `p(1)` is assumed. A proof that fails,
//! or runs out of steps, says nothing.

use std::borrow::Cow;

use super::completion;
use super::formula::{Formula, Term};
use super::propagate::{self, Values};
use super::rules::Rules;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// All proofs together may read each literal of the formula so often, and this many more.
const STEPS_PER_LITERAL: usize = 16;
const LEAST_STEPS: usize = 200_000;
/// A proof is a chain of at most so many implications. The grounder's helpers for `1 { … } 1 :- a.` take five,
/// and a ladder of "at least k" takes one for each value.
const LONGEST_PROOF: usize = 24;

pub struct Prober<'a> {
    formula: Cow<'a, Formula>,
    /// Between proofs, those that every solution has.
    values: Values,
    /// For each literal, the constraints that may force something once it holds.
    readers: Lists<u32>,
    is_queued: Vec<bool>,
    steps: usize,
    watch: &'a Watch,
}

impl<'a> Prober<'a> {
    /// For the answer sets of `rules`, and of any program that has other rules in the place of those left out.
    pub fn of_rules(rules: &Rules, is_left_out: impl Fn(usize) -> bool, watch: &'a Watch) -> Result<Self> {
        let mut formula = completion::relax(rules, is_left_out, watch)?;
        propagate::propagate(&mut formula, watch)?;
        Ok(Self::new(Cow::Owned(formula), watch))
    }

    /// Takes a rewritten formula.
    pub fn of_formula(formula: &'a Formula, watch: &'a Watch) -> Self {
        Self::new(Cow::Borrowed(formula), watch)
    }

    fn new(formula: Cow<'a, Formula>, watch: &'a Watch) -> Self {
        let mut triggers = Lists::default();
        let index = |literal: Literal| (!literal.is_constant()).then_some(literal.index() as u32);
        for clause in formula.clauses.iter() {
            triggers.push(clause.iter().filter_map(|&literal| index(!literal)));
        }
        for support in &formula.supports {
            triggers.push(support.terms.iter().flatten().filter_map(|&literal| index(!literal)));
        }
        for counter in &formula.counters {
            let literals = counter.terms.iter().map(|t| t.0).chain(counter.thresholds.iter().map(|t| t.1));
            triggers.push(literals.flat_map(|literal| [literal, !literal]).filter_map(index));
        }
        Self {
            values: Values::new(formula.values.clone()),
            readers: triggers.transpose(2 * formula.variables()),
            is_queued: vec![false; triggers.len()],
            steps: STEPS_PER_LITERAL * triggers.total() + LEAST_STEPS,
            formula,
            watch,
        }
    }

    /// Whether the literal holds with no assumption at all.
    pub fn is_fixed(&self, literal: Literal) -> bool {
        self.values.get(literal) == Literal::TRUE
    }

    /// Whether no solution has all of `literals`.
    pub fn refutes(&mut self, literals: impl IntoIterator<Item = Literal>) -> bool {
        self.assume(literals, |_| false, |values| values.conflict)
    }

    pub fn implies(&mut self, premise: &[Literal], conclusion: Literal) -> bool {
        self.refutes(premise.iter().copied().chain([!conclusion]))
    }

    /// What follows from `literals`, the nearest first. `None` if they cannot all hold.
    pub fn consequences(&mut self, literals: impl IntoIterator<Item = Literal>) -> Option<Vec<Literal>> {
        self.assume(literals, |_| false, |values| (!values.conflict).then(|| values.trail(0).collect()))
    }

    /// Whether no solution has two of these conjunctions.
    pub fn at_most_one(&mut self, terms: &[Term]) -> bool {
        if terms.len() < 2 || self.is_counted(terms) {
            return true;
        }
        terms.iter().enumerate().all(|(place, term)| {
            let earlier = &terms[..place];
            self.steps = self.steps.saturating_sub(earlier.len());
            let may_hold = |values: &Values, other: &Term| {
                !values.conflict && other.iter().all(|&literal| values.get(literal) != Literal::FALSE)
            };
            let open: Vec<&Term> = self.assume(
                term.iter().copied(),
                |values| !earlier.iter().any(|other| may_hold(values, other)),
                |values| earlier.iter().filter(|other| may_hold(values, other)).collect(),
            );
            open.into_iter().all(|other| self.refutes(term.iter().chain(other).copied()))
        })
    }

    /// Whether one counter has room for just one of these literals, which spares a proof for each.
    fn is_counted(&mut self, terms: &[Term]) -> bool {
        let single = |term: &Term| if let [literal] = term[..] { Some(literal) } else { None };
        let Some(mut literals) = terms.iter().map(single).collect::<Option<Vec<Literal>>>() else {
            return false;
        };
        literals.sort_unstable();
        if !literals.is_sorted_by(|a, b| a < b) || literals.iter().any(|literal| literal.is_constant()) {
            return false;
        }
        let first_counter = self.formula.clauses.len() + self.formula.supports.len();
        let readers = self.readers[literals[0].index()].iter().rev();
        readers.map_while(|&reader| (reader as usize).checked_sub(first_counter)).any(|counter| {
            let counter = &self.formula.counters[counter];
            let Some(steps) = self.steps.checked_sub(counter.terms.len()) else { return false };
            self.steps = steps;
            let [_, upper] = self.values.bounds(counter);
            let heavy = counter.terms.iter().filter(|term| 2 * term.1 > upper).map(|term| term.0);
            let mut heavy: Vec<Literal> = heavy.collect();
            heavy.sort_unstable();
            literals.iter().all(|literal| heavy.binary_search(literal).is_ok())
        })
    }

    /// Propagates `literals` wave by wave until it `suffices`, has the values `read`, and undoes it.
    fn assume<T>(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        suffices: impl Fn(&Values) -> bool,
        read: impl FnOnce(&Values) -> T,
    ) -> T {
        literals.into_iter().for_each(|literal| self.values.set(literal));
        let (mut done, mut wave) = (0, Vec::new());
        for _ in 0..LONGEST_PROOF {
            let is_settled = self.values.conflict || done == self.values.fixed.len();
            if is_settled || self.steps == 0 || suffices(&self.values) {
                break;
            }
            for &reader in self.values.trail(done).flat_map(|literal| &self.readers[literal.index()]) {
                if !std::mem::replace(&mut self.is_queued[reader as usize], true) {
                    wave.push(reader as usize);
                }
            }
            done = self.values.fixed.len();
            let mut work = 1;
            for constraint in wave.drain(..) {
                self.is_queued[constraint] = false;
                work += self.values.visit(&self.formula, constraint);
            }
            let left = self.steps.saturating_sub(work);
            // Whoever called finds the watch's error at its own next look.
            let is_stopped = left >> 14 != self.steps >> 14 && self.watch.check().is_err();
            self.steps = if is_stopped { 0 } else { left };
        }
        let result = read(&self.values);
        for variable in std::mem::take(&mut self.values.fixed) {
            self.values.values[variable] = Atom(variable as u32).positive();
        }
        self.values.conflict = false;
        result
    }
}
