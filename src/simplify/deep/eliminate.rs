//! Resolves variables away.
//!
//! Keeps the count: the resolvents on a variable have just the models that it extends, and if the other variables
//! decide it, each is extended in one way. Under projection a hidden variable may have two, and a projected one
//! must be decided by projected ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::budget::Budget;
use super::clauses::Clauses;
use super::oracle::Oracle;
use super::support::Padoa;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::definition::decides;
use crate::simplify::formula::{Formula, Term};
use crate::simplify::needs::Roles;

/// A variable with more pairs of clauses stays.
const MOST_PAIRS: usize = 4000;
/// A longer resolvent would widen the graph, unless one of the clauses is as long.
const LONGEST: usize = 12;
const CONFLICTS: u64 = 200;

/// Takes a rewritten formula, and an oracle of it or of an earlier one. A step may add `growth` clauses.
pub fn eliminate(
    formula: &mut Formula,
    roles: Roles,
    oracle: &mut Oracle,
    growth: usize,
    budget: &Budget<'_>,
) -> Result<()> {
    let padoa = formula.projection.is_some().then(|| Padoa::new(formula, budget));
    let mut clauses = Clauses::take(formula, budget);
    clauses.subsume(budget);
    let variables = (0..roles.is_open.len() as u32).map(Atom);
    let mut pass = Elimination { clauses, roles, oracle, padoa, growth, budget };
    let mut is_free = vec![false; pass.roles.is_open.len()];
    let mut queue = BinaryHeap::new();
    loop {
        if queue.is_empty() {
            let is_due = |v: &Atom| {
                pass.clauses.is_touched[v.index()] && pass.roles.is_removable(*v) && !is_free[v.index()]
            };
            queue.extend(
                variables.clone().filter(is_due).map(|variable| Reverse((pass.pairs(variable), variable))),
            );
            budget.spend(is_free.len() / 8);
        }
        let Some(Reverse((pairs, variable))) = queue.pop() else { break };
        if !budget.is_left()? {
            break;
        }
        if pass.pairs(variable) > pairs {
            queue.push(Reverse((pass.pairs(variable), variable)));
            continue;
        }
        pass.clauses.is_touched[variable.index()] = false;
        let Some(resolvents) = pass.resolvents(variable) else { continue };
        // With fewer variables around it, it will not be decided either.
        is_free[variable.index()] = !pass.may_go(variable);
        if !is_free[variable.index()] {
            pass.replace(formula, variable, resolvents);
        }
    }
    pass.clauses.give_back(formula);
    Ok(())
}

struct Elimination<'a> {
    clauses: Clauses,
    roles: Roles,
    oracle: &'a mut Oracle,
    padoa: Option<Padoa>,
    growth: usize,
    budget: &'a Budget<'a>,
}

impl Elimination<'_> {
    fn pairs(&self, variable: Atom) -> usize {
        self.clauses.of(variable.positive()).len() * self.clauses.of(variable.negative()).len()
    }

    /// The clauses of a gate that makes `output` a conjunction, if there are such.
    fn gate(&self, output: Literal) -> Option<Vec<u32>> {
        let other = |clause: &[Literal]| if clause[0] == !output { clause[1] } else { clause[0] };
        let binaries =
            self.clauses.of(!output).iter().filter(|&&clause| self.clauses.literals(clause).len() == 2);
        let mut implied: Vec<_> =
            binaries.map(|&clause| (other(self.clauses.literals(clause)), clause)).collect();
        implied.sort_unstable();
        self.clauses.of(output).iter().find_map(|&long| {
            let binary = |&input: &Literal| match implied.binary_search_by_key(&!input, |pair| pair.0) {
                _ if input == output => Some(long),
                found => found.ok().map(|index| implied[index].1),
            };
            self.clauses.literals(long).iter().map(binary).collect()
        })
    }

    /// `None` if they are too many or too long. Those of two clauses outside a gate follow from the others.
    fn resolvents(&self, variable: Atom) -> Option<Vec<(Term, u32)>> {
        let sides = [variable.positive(), variable.negative()];
        let [positive, negative] = sides.map(|literal| self.clauses.of(literal));
        self.budget.spend(4 + positive.len() + negative.len());
        if self.pairs(variable) > MOST_PAIRS {
            return None;
        }
        let gate = sides.into_iter().find_map(|output| self.gate(output));
        let lengths = positive.iter().chain(negative).map(|&clause| self.clauses.literals(clause).len());
        let longest = lengths.fold(LONGEST, usize::max);
        let mut resolvents = Vec::new();
        for &a in positive {
            for &b in negative {
                if gate.as_ref().is_some_and(|gate| !gate.contains(&a) && !gate.contains(&b)) {
                    continue;
                }
                let both = self.clauses.literals(a).iter().chain(self.clauses.literals(b));
                let mut resolvent: Term =
                    both.copied().filter(|literal| literal.atom() != variable).collect();
                self.budget.spend(2 + resolvent.len() / 2);
                resolvent.sort_unstable();
                resolvent.dedup();
                if resolvent.windows(2).any(|pair| pair[0] == !pair[1]) {
                    continue;
                }
                if resolvent.len() > longest
                    || resolvents.len() >= positive.len() + negative.len() + self.growth
                {
                    return None;
                }
                resolvents.push((resolvent, a));
            }
        }
        Some(resolvents)
    }

    fn may_go(&mut self, variable: Atom) -> bool {
        let Self { clauses, roles, oracle, budget, .. } = self;
        if roles.is_hidden[variable.index()] {
            return true;
        }
        let occurrences = clauses.with(variable.positive()).chain(clauses.with(variable.negative()));
        let others = |clause: &'_ [Literal]| -> Term {
            clause.iter().copied().filter(|l| l.atom() != variable).collect()
        };
        // The models in which the variable could be flipped.
        let word = |clause| others(clause).iter().fold(0, |any, &literal| any | oracle.word(literal));
        if occurrences.clone().next().is_none()
            || occurrences.clone().fold(u64::MAX, |all, clause| all & word(clause)) != 0
        {
            return false;
        }
        budget.spend(20 + 4 * occurrences.clone().count());
        if decides(
            occurrences.clone().filter(|clause| clause.iter().all(|l| !roles.is_hidden[l.atom().index()])),
            variable,
        ) {
            return true;
        }
        if let Some(padoa) = &mut self.padoa {
            let is_input =
                |v: &Atom| *v != variable && roles.is_open[v.index()] && !roles.is_hidden[v.index()];
            return padoa.decide(
                (0..roles.is_open.len() as u32).map(Atom).filter(is_input),
                variable,
                budget,
            );
        }
        let flips = oracle.new_variable();
        occurrences.for_each(|clause| oracle.add(others(clause).into_iter().chain([!flips])));
        let can_flip = oracle.solve(&[flips], CONFLICTS, budget);
        oracle.add([!flips]);
        can_flip == Some(false)
    }

    fn replace(&mut self, formula: &mut Formula, variable: Atom, resolvents: Vec<(Term, u32)>) {
        formula.atoms.remove(variable.positive(), self.clauses.with(variable.positive()));
        self.roles.is_open[variable.index()] = false;
        for literal in [variable.positive(), variable.negative()] {
            while let Some(&clause) = self.clauses.of(literal).first() {
                self.clauses.remove(clause, self.budget);
            }
        }
        for (resolvent, parent) in resolvents {
            self.clauses.add(resolvent, self.clauses.all[parent as usize].origin);
        }
        self.clauses.subsume(self.budget);
    }
}
