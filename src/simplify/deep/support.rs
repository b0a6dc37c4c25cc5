//! Which variables the projected ones decide, by Padoa's method: two copies of the clauses that agree on some
//! variables cannot differ in one that those decide.

use super::budget::Budget;
use super::encode::relax;
use super::oracle::Oracle;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::formula::Formula;
use crate::simplify::needs::Roles;

const CONFLICTS: u64 = 300;

/// A SAT solver on two copies of a formula.
pub struct Padoa {
    oracle: Oracle,
    /// For each variable, a literal that makes the copies agree on it.
    agreements: Vec<Literal>,
}

fn copy(literal: Literal, side: u32) -> Literal {
    if literal.is_constant() {
        literal
    } else {
        Atom::new(2 * literal.atom().index() + side as usize).positive().signed(literal.is_positive())
    }
}

impl Padoa {
    pub fn new(formula: &Formula, budget: &Budget<'_>) -> Self {
        let mut oracle = Oracle::blank(2 * formula.variables(), budget);
        let variables = relax(formula, &mut |clause| {
            (0..2).for_each(|side| oracle.add(clause.iter().map(|&literal| copy(literal, side))));
        });
        oracle.reserve(2 * variables);
        budget.spend(8 * formula.clauses.total());
        Self { oracle, agreements: vec![Literal::TRUE; formula.variables()] }
    }

    fn agreement(&mut self, variable: Atom) -> Literal {
        if self.agreements[variable.index()].is_constant() {
            let agree = self.oracle.new_variable();
            for literal in [variable.positive(), variable.negative()] {
                self.oracle.add([!agree, copy(literal, 0), !copy(literal, 1)]);
            }
            self.agreements[variable.index()] = agree;
        }
        self.agreements[variable.index()]
    }

    fn differ(&mut self, variable: Atom, mut assumptions: Vec<Literal>, budget: &Budget<'_>) -> Option<bool> {
        assumptions.extend([copy(variable.positive(), 0), copy(variable.negative(), 1)]);
        self.oracle.solve(&assumptions, CONFLICTS, budget)
    }

    /// True only if `inputs` decide `variable` in all solutions.
    pub fn decide(
        &mut self,
        inputs: impl Iterator<Item = Atom>,
        variable: Atom,
        budget: &Budget<'_>,
    ) -> bool {
        let agreements = inputs.map(|input| self.agreement(input)).collect();
        self.differ(variable, agreements, budget) == Some(false)
    }
}

/// Projects onto the hidden variables that the projection decides, too. Keeps the count: two solutions that differ
/// in such a variable differed in the projection already. If none stays hidden, no engine has to project.
pub fn extend_projection(formula: &mut Formula, roles: &Roles, budget: &Budget<'_>) -> Result<()> {
    let mut padoa = Padoa::new(formula, budget);
    let open = (0..roles.is_open.len() as u32).map(Atom).filter(|variable| roles.is_open[variable.index()]);
    let (hidden, projected): (Vec<Atom>, Vec<Atom>) =
        open.partition(|variable| roles.is_hidden[variable.index()]);
    let tie = |padoa: &mut Padoa, variable| {
        let agree = padoa.agreement(variable);
        padoa.oracle.add([agree]);
    };
    projected.into_iter().for_each(|variable| tie(&mut padoa, variable));
    let mut is_free = vec![false; roles.is_open.len()];
    for &variable in &hidden {
        if is_free[variable.index()] || !budget.is_left()? {
            continue;
        }
        match padoa.differ(variable, Vec::new(), budget) {
            Some(false) => {
                tie(&mut padoa, variable);
                formula.projection.iter_mut().for_each(|projection| projection.push(variable));
            }
            Some(true) => {
                let word = |other: &Atom, side| padoa.oracle.word(copy(other.positive(), side));
                hidden.iter().for_each(|other| is_free[other.index()] |= word(other, 0) != word(other, 1));
            }
            None => {}
        }
    }
    Ok(())
}
