//! Sets of atoms of which the constraints allow at most one, or ask for exactly one.

use rustc_hash::FxHashSet;

use super::store::is_normal;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::simplify::patterns::{self, Index, Rows};
use crate::watch::Watch;

#[derive(Default)]
pub struct OneOf {
    /// Sorted sets, each with whether one of its atoms must hold. Those of one choice rule come first.
    pub sets: Vec<(Vec<Atom>, bool)>,
    /// The atoms whose one rule these sets may rest on.
    pub is_premise: Vec<bool>,
}

/// The atoms of `literals`, sorted, if they are distinct and all have this sign.
fn atoms(literals: &[Literal], is_positive: bool) -> Option<Vec<Atom>> {
    let signed = literals.iter().map(|l| (l.is_positive() == is_positive).then(|| l.atom()));
    let mut atoms = signed.collect::<Option<Vec<Atom>>>()?;
    atoms.sort_unstable();
    (atoms.len() > 1 && atoms.is_sorted_by(|a, b| a < b)).then_some(atoms)
}

/// What follows from the constraints through the helper atoms that a grounder writes for `1 { … } 1`.
#[derive(Default)]
struct Forced {
    queue: Vec<Literal>,
    at_most: Vec<Vec<Atom>>,
    at_least: FxHashSet<Vec<Atom>>,
}

impl Forced {
    fn body(&mut self, rule: &Rule<'_>, holds: bool) {
        let is_count = |bound| rule.bound() == bound && rule.weighted().all(|term| term.1 == 1);
        match (rule.sum, holds, rule.body) {
            (None, true, body) => self.queue.extend(body),
            (None, false, &[only]) => self.queue.push(!only),
            (None, false, body) => self.at_least.extend(atoms(body, false)),
            (Some(_), true, body) => self.at_least.extend(atoms(body, true)),
            (Some(_), false, body) => self.at_most.extend(is_count(2).then(|| atoms(body, true)).flatten()),
        }
    }
}

pub fn one_of(program: &Program, by_head: &Lists<u32>, watch: &Watch) -> Result<OneOf> {
    let (mut forced, mut is_seen) = (Forced::default(), vec![false; program.atom_count()]);
    let mut is_premise = vec![false; program.atom_count()];
    let constraints = program.rules().enumerate().filter(|pair| pair.1.head.is_empty());
    constraints.clone().for_each(|(_, rule)| forced.body(&rule, false));
    while let Some(literal) = forced.queue.pop() {
        if std::mem::replace(&mut is_seen[literal.atom().index()], true) {
            continue;
        }
        let rules = by_head[literal.atom().index()].iter().map(|&rule| program.rule(rule as usize));
        if !literal.is_positive() {
            rules.filter(is_normal).for_each(|rule| forced.body(&rule, false));
        } else if rules.len() == 1 {
            is_premise[literal.atom().index()] = true;
            rules.for_each(|rule| forced.body(&rule, true));
        } else if rules.clone().all(|rule| rule.body.len() == 1) {
            forced.at_least.extend(atoms(&rules.map(|rule| rule.body[0]).collect::<Vec<_>>(), true));
        }
    }
    let pairs = constraints.filter(|(_, rule)| {
        rule.sum.is_none() && rule.body.len() == 2 && rule.body.iter().all(|literal| literal.is_positive())
    });
    // Pairs that a clause lists together are tried first: cliques may run across them.
    let rows = Rows::busy(program.atom_count(), 1, pairs.map(|(i, rule)| (i, 0, rule.body.iter().copied())));
    let mut index = Index::new(rows, 2, |_, _| true, watch)?;
    let mut listed: Vec<&Vec<Atom>> = forced.at_least.iter().collect();
    listed.sort_unstable();
    let excludes = |a: Atom, b: Atom| index.find(0, &[a.positive(), b.positive()]).is_some();
    listed.retain(|set| (0..set.len()).all(|last| set[..last].iter().all(|&a| excludes(a, set[last]))));
    forced.at_most.extend(listed.into_iter().cloned());
    let cliques = patterns::tuples(&mut index, 3, watch)?;
    forced.at_most.extend(cliques.iter().filter_map(|clique| atoms(&clique.literals, true)));

    let choices: FxHashSet<&[Atom]> =
        program.rules().filter(|rule| rule.kind == Head::Choice).map(|rule| rule.head).collect();
    let mut sets: Vec<_> =
        forced.at_most.into_iter().map(|set| (forced.at_least.contains(&set), set)).collect();
    sets.sort_by_cached_key(|(is_required, set)| (!choices.contains(&set[..]), !is_required));
    Ok(OneOf { sets: sets.into_iter().map(|(is_required, set)| (set, is_required)).collect(), is_premise })
}
