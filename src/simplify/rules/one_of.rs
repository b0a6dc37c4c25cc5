//! Sets of guessed atoms of which every answer set has at most one, or exactly one.
//!
//! The rules only propose sets. Propagation proves them, however the program spells its choice.

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Rule};
use crate::simplify::formula::Term;
use crate::simplify::probe::Prober;
use crate::watch::Watch;

/// A chain of copies is followed so far.
const MOST_COPIES: usize = 4;

/// Disjoint sorted sets, each with whether one of its atoms must hold. `reads` has how many cells of tables read
/// each atom. Each set has a guess that `least` of them read, and no atom that `is_taken`.
pub fn one_of(
    rules: &Rules,
    by_head: &Lists<u32>,
    reads: &[u32],
    least: u32,
    mut is_taken: Vec<bool>,
    watch: &Watch,
) -> Result<Vec<(Vec<Atom>, bool)>> {
    let program = &rules.program;
    let atoms = || (0..reads.len() as u32).map(Atom);
    let rules_of = |atom: Atom| by_head[atom.index()].iter().map(|&rule| program.rule(rule as usize));
    // The first of a chain of partial sums is a copy of its digit, and a grounder makes copies of its own.
    let copied = |&atom: &Atom| match rules_of(atom).next().filter(is_normal)?.body {
        [only] if only.is_positive() && rules_of(atom).len() == 1 => Some(only.atom()),
        _ => None,
    };
    let original =
        |atom: Atom| std::iter::successors(Some(atom), copied).take(MOST_COPIES).last().unwrap_or(atom);
    // An atom that follows from others has its place in a table of those.
    let is_derived =
        |rule: Rule<'_>| is_normal(&rule) && rule.body.iter().all(|literal| literal.is_positive());
    let may_join: Vec<bool> = atoms()
        .map(|atom| {
            reads[atom.index()] > 0 && !is_taken[atom.index()] && !rules_of(original(atom)).all(is_derived)
        })
        .collect();
    let seeds: Vec<Atom> =
        atoms().filter(|atom| may_join[atom.index()] && reads[atom.index()] >= least).collect();
    if seeds.is_empty() {
        return Ok(Vec::new());
    }
    let mut is_wanted = vec![false; reads.len()];
    seeds.iter().flat_map(|&seed| [seed, original(seed)]).for_each(|atom| is_wanted[atom.index()] = true);
    // The tables themselves are most of the program, and tell little of a guess.
    let is_cell = |rule: usize| {
        let rule = program.rule(rule);
        rule.body.len() > 1
            && is_derived(rule)
            && reads[rule.head[0].index()] > 0
            && !may_join[rule.head[0].index()]
    };
    let prober = &mut Prober::of_rules(rules, is_cell, watch)?;
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    let heads = program.rules().filter(|rule| rule.head.len() > 1).map(|rule| Some(rule.head.to_vec()));
    for (step, listed) in heads.chain(program.rules().map(|rule| listed(&rule))).enumerate() {
        watch.tick(step)?;
        let is_new = |set: &Vec<Atom>| {
            set.iter().any(|atom| is_wanted[atom.index()])
                && !set.iter().any(|atom| is_taken[atom.index()])
                && seen.insert(set.clone())
        };
        let Some(set) = listed.filter(is_new).filter(|set| prober.at_most_one(&terms(set))) else { continue };
        let is_total = prober.refutes(set.iter().map(|atom| atom.negative()));
        found.push((set, is_total));
        // Sets of which one must hold go first.
        if is_total {
            found[found.len() - 1].0.iter().for_each(|atom| is_taken[atom.index()] = true);
        }
    }
    found.retain(|(set, is_total)| {
        let is_free = !is_total && !set.iter().any(|atom| is_taken[atom.index()]);
        set.iter().for_each(|atom| is_taken[atom.index()] |= is_free);
        *is_total || is_free
    });
    for seed in seeds {
        watch.tick(seed.index())?;
        let is_open = |atom: Atom| {
            may_join.get(atom.index()) == Some(&true)
                && !is_taken[atom.index()]
                && !is_taken[original(atom).index()]
        };
        let set = if is_open(seed) { clique(seed, is_open, prober) } else { continue };
        if set.len() > 1 {
            set.iter().for_each(|atom| is_taken[atom.index()] = true);
            let is_total = prober.refutes(set.iter().map(|atom| atom.negative()));
            found.push((set, is_total));
        }
    }
    Ok(found)
}

fn terms(atoms: &[Atom]) -> Vec<Term> {
    atoms.iter().map(|atom| smallvec![atom.positive()]).collect()
}

/// The atoms that a body counts, or of which a constraint asks for one.
fn listed(rule: &Rule<'_>) -> Option<Vec<Atom>> {
    let is_positive = rule.sum.is_some();
    let has_sign = |literal: &Literal| literal.is_positive() == is_positive;
    if rule.body.len() < 2 || !(is_positive || rule.head.is_empty()) || !rule.body.iter().all(has_sign) {
        return None;
    }
    let mut atoms: Vec<Atom> = rule.body.iter().map(|literal| literal.atom()).collect();
    atoms.sort_unstable();
    atoms.is_sorted_by(|a, b| a < b).then_some(atoms)
}

/// `seed` and some atoms that exclude it and each other. A grounder numbers the values of a variable closely, so
/// the lowest rivals go first.
fn clique(seed: Atom, is_open: impl Fn(Atom) -> bool, prober: &mut Prober<'_>) -> Vec<Atom> {
    let mut rivals_of = |atom: Atom| {
        let implied = prober.consequences([atom.positive()]).unwrap_or_default();
        let absent = implied.into_iter().filter(|literal| !literal.is_positive()).map(Literal::atom);
        let mut rivals: Vec<Atom> = absent.filter(|&rival| is_open(rival)).collect();
        rivals.sort_unstable();
        rivals
    };
    let (mut rivals, mut set) = (rivals_of(seed), vec![seed]);
    while let Some(&next) = rivals.first() {
        set.push(next);
        let further = if rivals.len() > 1 { rivals_of(next) } else { Vec::new() };
        rivals.retain(|rival| further.binary_search(rival).is_ok());
    }
    set.sort_unstable();
    set
}
