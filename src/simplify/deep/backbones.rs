//! Finds the literals that hold in all models, and those that are equivalent, and adds them as clauses. Keeps the
//! count: every solution meets them already.

use std::cmp::Reverse;

use super::budget::Budget;
use super::oracle::Oracle;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::formula::{Formula, Origin};

/// The conflicts for the first model, for a question about all candidates, and for one about a single one.
const FIRST_CONFLICTS: u64 = 20_000;
const BULK_CONFLICTS: u64 = 2000;
const CONFLICTS: u64 = 400;
/// A variable that is fixed spares all later passes and the engines its clauses, and so earns this pass more work.
const WORK_PER_BACKBONE: u64 = 2000;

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
///
/// The candidates are the literals of all models so far. From `least_bulk` on, they are first asked about together.
pub fn add_backbones(
    formula: &mut Formula,
    oracle: &mut Oracle,
    least_bulk: Option<usize>,
    budget: &Budget<'_>,
) -> Result<Vec<u64>> {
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
    if least_bulk.is_some_and(|least| first.len() >= least) {
        ask_in_bulk(formula, &first, oracle, &mut hashes, budget)?;
    }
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

/// Asks whether any candidate can be false (Janota, Lynce and Marques-Silva 2015), so that one proof serves all. A
/// second solver answers, which decides against the `first` model, so that each of its models rules out many. It stops
/// once a question is too hard and has fixed nothing. The `oracle` is told all that it finds.
fn ask_in_bulk(
    formula: &Formula,
    first: &[Literal],
    oracle: &mut Oracle,
    hashes: &mut [u64],
    budget: &Budget<'_>,
) -> Result<()> {
    let (mut contrary, mut candidates) = (oracle.contrary(formula, budget), first.to_vec());
    candidates.retain(|&literal| !oracle.is_proved(literal));
    let reserve = budget.left() / 4;
    while !candidates.is_empty() && budget.is_left()? && budget.left() > reserve {
        let flips = contrary.new_variable();
        contrary.add(candidates.iter().map(|&literal| !literal).chain([!flips]));
        budget.spend(candidates.len());
        let can_flip = contrary.solve(&[flips], BULK_CONFLICTS, budget);
        contrary.add([!flips]);
        if can_flip == Some(true) {
            oracle.adopt_model(&contrary);
            note_model(first, oracle, hashes, budget);
        }
        let mut fixed = 0;
        candidates.retain(|&literal| {
            let is_fixed = can_flip == Some(false) || contrary.is_proved(literal);
            if is_fixed {
                oracle.add([literal]);
                fixed += 1;
            }
            !is_fixed && hashes[literal.atom().index()] == 0
        });
        budget.grant(WORK_PER_BACKBONE * fixed);
        if can_flip.is_none() && fixed == 0 {
            break;
        }
    }
    Ok(())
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
