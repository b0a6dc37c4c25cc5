//! Finds the literals that hold in all models, and those that are equivalent, and adds them as clauses. Keeps the
//! count: every solution meets them already.

use std::cmp::Reverse;

use super::budget::Budget;
use super::oracle::Oracle;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::formula::{Formula, Origin};

/// The conflicts for the first model, and for each later question.
const FIRST_CONFLICTS: u64 = 20_000;
const CONFLICTS: u64 = 400;

/// The variables of clauses and counters, those of most clauses first.
fn variables(formula: &Formula) -> Vec<Atom> {
    let mut uses = vec![0u32; formula.variables()];
    let counted = formula.counters.iter().flat_map(|counter| counter.terms.iter().map(|term| &term.0));
    formula.clauses.iter().flatten().chain(counted).for_each(|literal| uses[literal.atom().index()] += 1);
    let mut variables: Vec<Atom> = (0..uses.len() as u32).map(Atom).filter(|v| uses[v.index()] > 0).collect();
    variables.sort_by_key(|variable| Reverse(uses[variable.index()]));
    variables
}

/// Takes a rewritten formula. Gives each variable a hash of the models in which it differs from the first.
pub fn add_backbones(formula: &mut Formula, oracle: &mut Oracle, budget: &Budget<'_>) -> Result<Vec<u64>> {
    let mut hashes = vec![0u64; formula.variables()];
    match oracle.solve(&[], FIRST_CONFLICTS, budget) {
        Some(true) => {}
        Some(false) => {
            formula.add_clause(Origin::Rule(0), []);
            return Ok(hashes);
        }
        None => return Ok(hashes),
    }
    let all = variables(formula);
    let first: Vec<Literal> =
        all.iter().map(|v| v.positive().signed(oracle.word(v.positive()) & 1 == 1)).collect();
    for &literal in &first {
        if hashes[literal.atom().index()] != 0 {
            continue;
        }
        let is_open = !oracle.is_proved(literal);
        if is_open && !budget.is_left()? {
            continue;
        }
        match if is_open { oracle.solve(&[!literal], CONFLICTS, budget) } else { Some(false) } {
            Some(false) => {
                oracle.add([literal]);
                formula.add_clause(formula.origins[literal.atom().index()], [literal]);
            }
            Some(true) => note_model(&first, oracle, &mut hashes, budget),
            None => {}
        }
    }
    Ok(hashes)
}

fn note_model(first: &[Literal], oracle: &Oracle, hashes: &mut [u64], budget: &Budget<'_>) {
    let mark = u64::from(oracle.models()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) | 1;
    let changed = first.iter().filter(|&&literal| oracle.word(literal) & 1 == 0);
    changed.for_each(|literal| {
        hashes[literal.atom().index()] = hashes[literal.atom().index()].wrapping_add(mark)
    });
    budget.spend(first.len() / 8);
}

/// Only variables that have changed in the same models can be equivalent; `hashes` tells those.
pub fn add_equivalences(
    formula: &mut Formula,
    oracle: &mut Oracle,
    hashes: &[u64],
    budget: &Budget<'_>,
) -> Result<()> {
    let changed = variables(formula).into_iter().filter(|variable| hashes[variable.index()] != 0);
    let mut literals: Vec<Literal> =
        changed.map(|v| v.positive().signed(oracle.word(v.positive()) & 1 == 1)).collect();
    let hash = |literal: &Literal| hashes[literal.atom().index()];
    literals.sort_by_key(hash);
    let mut classes: Vec<Vec<Literal>> =
        literals.chunk_by(|a, b| hash(a) == hash(b)).map(<[_]>::to_vec).collect();
    while let Some(mut class) = classes.pop() {
        let Some(leader) = class.pop() else { continue };
        let mut others = Vec::new();
        for member in class {
            if !budget.is_left()? {
                return Ok(());
            }
            budget.spend(2);
            let mut implies = |a: Literal, b: Literal| {
                oracle.word(a) == oracle.word(b) && oracle.solve(&[a, !b], CONFLICTS, budget) == Some(false)
            };
            if implies(leader, member) && implies(member, leader) {
                for clause in [[!leader, member], [leader, !member]] {
                    oracle.add(clause);
                    formula.add_clause(formula.origins[member.atom().index()], clause);
                }
            } else {
                others.push(member);
            }
        }
        classes.push(others);
    }
    Ok(())
}
