//! Which constraints read which variables.

use crate::lists::Lists;
use crate::program::Literal;
use crate::simplify::formula::{Counter, Formula, Support};

#[derive(Clone, Copy)]
pub enum Constraint<'a> {
    Clause(&'a [Literal]),
    Support(&'a Support),
    Counter(&'a Counter),
}

/// Numbers the constraints of a rewritten formula: clauses, then supports, then counters.
pub struct Occurrences<'a> {
    pub formula: &'a Formula,
    /// The variables of each constraint, and the constraints of each variable.
    pub variables: Lists<u32>,
    pub constraints: Lists<u32>,
    /// For each variable, how often loop rules and sums read it.
    pub in_loops: Vec<u32>,
}

impl<'a> Occurrences<'a> {
    pub fn new(formula: &'a Formula) -> Self {
        let (mut variables, variable) = (Lists::default(), |literal: &Literal| literal.atom().0);
        formula.clauses.iter().for_each(|clause| variables.push(clause.iter().map(variable)));
        formula
            .supports
            .iter()
            .for_each(|support| variables.push(support.terms.iter().flatten().map(variable)));
        for Counter { terms, thresholds, .. } in &formula.counters {
            variables
                .push(terms.iter().map(|term| &term.0).chain(thresholds.iter().map(|t| &t.1)).map(variable));
        }
        let mut in_loops = vec![0; formula.variables()];
        let rules = formula.loop_rules.iter();
        let in_rules = rules.flat_map(|rule| rule.when.iter().chain(rule.heads.iter().map(|head| &head.1)));
        let in_sums = formula.loop_sums.iter().flat_map(|sum| &sum.terms).map(|term| &term.when);
        in_rules.chain(in_sums).filter(|l| !l.is_constant()).for_each(|l| in_loops[l.atom().index()] += 1);
        Self { formula, constraints: variables.transpose(formula.variables()), variables, in_loops }
    }

    pub fn get(&self, index: u32) -> Constraint<'a> {
        let (index, Formula { clauses, supports, counters, .. }) = (index as usize, self.formula);
        match index.checked_sub(clauses.len()) {
            None => Constraint::Clause(&clauses[index]),
            Some(index) if index < supports.len() => Constraint::Support(&supports[index]),
            Some(index) => Constraint::Counter(&counters[index - supports.len()]),
        }
    }
}

/// Removes the marked constraints, numbered as in [`Occurrences`].
pub fn remove(formula: &mut Formula, is_removed: &[bool]) {
    let mut marks = is_removed.iter();
    let mut stays = || marks.next() != Some(&true);
    let (clauses, origins) =
        (std::mem::take(&mut formula.clauses), std::mem::take(&mut formula.clause_origins));
    for (clause, origin) in clauses.iter().zip(origins).filter(|_| stays()) {
        formula.add_clause(origin, clause.iter().copied());
    }
    formula.supports.retain(|_| stays());
    formula.counters.retain(|_| stays());
}
