//! Unit propagation. Keeps the count: a value is fixed only if every solution has it.

use std::collections::VecDeque;

use super::formula::Origin;
use super::formula::{Counter, Formula, Support, resolve};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// Longer constraints wait until the short ones have settled, so that they are seldom read again.
const LONG: usize = 32;

pub fn propagate(formula: &mut Formula, watch: &Watch) -> Result<()> {
    let mut values = Values::new(std::mem::take(&mut formula.values));
    let total = formula.clauses.len() + formula.supports.len() + formula.counters.len();
    for index in 0..total {
        watch.tick(index)?;
        values.visit(formula, index);
    }
    if !values.fixed.is_empty() {
        let (occurrences, is_long) = occurrences(formula, &values);
        let mut queues = [VecDeque::new(), VecDeque::new()];
        let mut is_queued = vec![false; total];
        for step in 0.. {
            for variable in values.fixed.drain(..) {
                for &index in &occurrences[variable] {
                    if !std::mem::replace(&mut is_queued[index as usize], true) {
                        queues[usize::from(is_long[index as usize])].push_back(index as usize);
                    }
                }
            }
            let Some(index) = queues.iter_mut().find_map(VecDeque::pop_front) else { break };
            watch.tick(if is_long[index] { 0 } else { step })?;
            is_queued[index] = false;
            values.visit(formula, index);
        }
    }
    formula.values = values.values;
    if values.conflict {
        formula.add_clause(Origin::Rule(0), []);
    }
    Ok(())
}

/// The constraints that read each variable, and whether each constraint is long.
fn occurrences(formula: &Formula, values: &Values) -> (Lists<u32>, Vec<bool>) {
    let mut variables = Lists::default();
    let variable = |&literal: &Literal| {
        // The last step to a constant was taken by the variable that propagation reports.
        let mut variable = literal.atom();
        loop {
            let value = values.values[variable.index()];
            if value.is_constant() || value.atom() == variable {
                return variable.0;
            }
            variable = value.atom();
        }
    };
    // A pass may have written constants into its clauses.
    let open = |literal: &&Literal| !literal.is_constant();
    formula.clauses.iter().for_each(|clause| variables.push(clause.iter().filter(open).map(variable)));
    formula
        .supports
        .iter()
        .for_each(|support| variables.push(support.terms.iter().flatten().filter(open).map(variable)));
    for counter in &formula.counters {
        let literals =
            counter.terms.iter().map(|term| &term.0).chain(counter.thresholds.iter().map(|t| &t.1));
        variables.push(literals.filter(open).map(variable));
    }
    (variables.transpose(values.values.len()), variables.iter().map(|list| list.len() > LONG).collect())
}

pub struct Values {
    /// As [`Formula::values`].
    pub values: Vec<Literal>,
    /// The variables that have been set, in order.
    pub fixed: Vec<usize>,
    pub conflict: bool,
}

impl Values {
    pub fn new(values: Vec<Literal>) -> Self {
        Self { values, fixed: Vec::new(), conflict: false }
    }

    /// The literals that have been made true, but for the first so many.
    pub fn trail(&self, skipped: usize) -> impl Iterator<Item = Literal> {
        let literal = |&variable: &usize| {
            Atom(variable as u32).positive().signed(self.values[variable] == Literal::TRUE)
        };
        self.fixed[skipped..].iter().map(literal)
    }

    /// Sets what one constraint forces, and gives its length. Clauses are numbered first, then supports, then
    /// counters.
    #[inline]
    pub fn visit(&mut self, formula: &Formula, index: usize) -> usize {
        let Some(index) = index.checked_sub(formula.clauses.len()) else {
            self.clause(&formula.clauses[index]);
            return formula.clauses[index].len();
        };
        if let Some(support) = formula.supports.get(index) {
            self.support(support);
            return support.terms.len();
        }
        let counter = &formula.counters[index - formula.supports.len()];
        self.counter(counter);
        counter.terms.len() + counter.thresholds.len()
    }

    /// The least and the greatest sum that a counter and its fixed thresholds allow.
    pub fn bounds(&self, counter: &Counter) -> [i64; 2] {
        let (mut lower, mut upper) = (counter.lower, counter.upper);
        for &(bound, literal) in &counter.thresholds {
            match self.get(literal) {
                Literal::TRUE => lower = lower.max(bound),
                Literal::FALSE => upper = upper.min(bound - 1),
                _ => {}
            }
        }
        [lower, upper]
    }

    pub fn get(&self, literal: Literal) -> Literal {
        resolve(&self.values, literal)
    }

    pub fn set(&mut self, literal: Literal) {
        match self.get(literal) {
            Literal::TRUE => {}
            Literal::FALSE => self.conflict = true,
            open => {
                self.values[open.atom().index()] = Literal::TRUE.signed(open.is_positive());
                self.fixed.push(open.atom().index());
            }
        }
    }

    fn clause(&mut self, clause: &[Literal]) {
        let mut possible = clause.iter().filter(|&&literal| self.get(literal) != Literal::FALSE);
        match (possible.next(), possible.next()) {
            (None, _) => self.conflict = true,
            (Some(&only), None) => self.set(only),
            _ => {}
        }
    }

    fn support(&mut self, support: &Support) {
        let mut possible =
            support.terms.iter().filter(|term| term.iter().all(|&l| self.get(l) != Literal::FALSE));
        match (possible.next(), possible.next()) {
            (None, _) => self.conflict = true,
            (Some(only), None) => only.iter().for_each(|&literal| self.set(literal)),
            _ => {}
        }
    }

    fn counter(&mut self, counter: &Counter) {
        let weight =
            |value| -> i64 { counter.terms.iter().filter(|t| self.get(t.0) == value).map(|t| t.1).sum() };
        let (least, most) = (weight(Literal::TRUE), counter.total() - weight(Literal::FALSE));
        let [lower, upper] = self.bounds(counter);
        let (lower, upper) = (lower.max(least), upper.min(most));
        self.conflict |= lower > upper;
        for &(literal, weight) in &counter.terms {
            if self.get(literal).is_constant() {
                continue;
            }
            if least + weight > upper {
                self.set(!literal);
            } else if most - weight < lower {
                self.set(literal);
            }
        }
        for &(bound, literal) in &counter.thresholds {
            if bound <= lower || bound > upper {
                self.set(literal.signed(bound <= lower));
            }
        }
    }
}
