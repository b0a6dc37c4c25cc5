//! Takes the atoms that have a single rule off their cycle.
//!
//! With `go(u,v) :- at(u).  at(v) :- go(u,v).` the arc only relays a derivation. Such an atom is unfounded if
//! its rule does not fire, which clauses can say, or if its body atom is. So its readers can read that atom.
//!
//! Keeps the count: adding the atom to an unfounded set that holds its body atom leaves the set unfounded,
//! so only the sets that hold both or neither need a look.

use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::formula::{Formula, LoopRule};
use crate::watch::Watch;

/// An atom with more rules is left as it is, so that the pass stays linear.
const MOST_RULES: usize = 64;

/// For each atom, the one that stands for it in bodies: itself, or none if it is never unfounded.
struct Relays(Vec<Option<Atom>>);

impl Relays {
    fn find(&mut self, start: Atom) -> Option<Atom> {
        let mut end = Some(start);
        while let Some(atom) = end.filter(|&atom| self.0[atom.index()] != end) {
            end = self.0[atom.index()];
        }
        let mut next = Some(start);
        while let Some(atom) = next.filter(|_| next != end) {
            next = std::mem::replace(&mut self.0[atom.index()], end);
        }
        end
    }

    /// False if the rule then needs one of its own heads, and so derives nothing.
    fn update(&mut self, rule: &mut LoopRule) -> bool {
        rule.body.retain_mut(|atom| self.find(*atom).map(|end| *atom = end).is_some());
        rule.body.sort_unstable();
        rule.body.dedup();
        !matches!(rule.heads[..], [(head, _)] if rule.body.contains(&head))
    }
}

/// Takes a rewritten formula in which each `when` implies that the body atoms are true, and keeps that.
/// Tells whether anything changed.
pub fn unfold(formula: &mut Formula, watch: &Watch) -> Result<bool> {
    let mut rules = std::mem::take(&mut formula.loop_rules);
    let is_plain = plain_atoms(formula, &rules);
    let heads = rules.iter().zip(0u32..).map(|(rule, index)| (rule.heads[0].0.index(), index));
    let deriving = Lists::group(is_plain.len(), heads);
    let mut relays = Relays((0..is_plain.len() as u32).map(|atom| Some(Atom(atom))).collect());
    let (mut is_live, mut changed) = (vec![true; rules.len()], false);
    let mut pending: Vec<usize> = (0..is_plain.len()).rev().filter(|&atom| is_plain[atom]).collect();
    for step in 0.. {
        let Some(atom) = pending.pop() else { break };
        watch.tick(step)?;
        let atom_rules = &deriving[atom];
        if !is_plain[atom] || !formula.is_cyclic[atom] || atom_rules.len() > MOST_RULES {
            continue;
        }
        let atom_rules = || atom_rules.iter().map(|&rule| rule as usize);
        atom_rules().for_each(|rule| is_live[rule] = is_live[rule] && relays.update(&mut rules[rule]));
        for source in atom_rules().filter(|&source| rules[source].body.is_empty()) {
            for rule in atom_rules().filter(|&rule| !rules[rule].body.is_empty()) {
                is_live[rule] &= !rules[source].when.iter().all(|l| rules[rule].when.contains(l));
            }
        }
        let is_true = formula.resolve(Atom(atom as u32).positive());
        let mut proper = atom_rules().filter(|&rule| is_live[rule] && !is_guard(&rules[rule], is_true));
        let only = proper.next().map(|rule| &rules[rule]);
        if proper.next().is_some() || only.is_some_and(|rule| rule.body.len() > 1) {
            continue;
        }
        // The two rules of an undirected edge are best left as a pair.
        if let Some(rule @ LoopRule { body, .. }) = only
            && let Some(back) = body.first().map(|&tail| &deriving[tail.index()])
            && back.iter().take(MOST_RULES).any(|&back| are_opposite(formula, rule, &rules[back as usize]))
        {
            continue;
        }
        for &needed in only.map_or(&[Literal::FALSE][..], |rule| &rule.when) {
            let clause = [!is_true, needed].into_iter().filter(|&literal| literal != Literal::FALSE);
            formula.add_clause(formula.support_of(Atom(atom as u32)), clause);
        }
        relays.0[atom] = only.and_then(|rule| rule.body.first().copied());
        // A rule that led back to the body atom is now of no use to it.
        pending.extend(relays.0[atom].map(Atom::index));
        atom_rules().for_each(|rule| is_live[rule] = false);
        (formula.is_cyclic[atom], changed) = (false, true);
    }
    let mut marks = is_live.into_iter();
    rules.retain_mut(|rule| marks.next() == Some(true) && relays.update(rule));
    formula.loop_rules = rules;
    Ok(changed)
}

/// Whether the rule only says that a false atom is in no unfounded set.
pub fn is_guard(rule: &LoopRule, is_true: Literal) -> bool {
    rule.body.is_empty() && rule.when[..] == [!is_true]
}

/// Whether each rule derives the body atom of the other, under the same condition.
fn are_opposite(formula: &Formula, rule: &LoopRule, back: &LoopRule) -> bool {
    let truths = [rule, back].map(|direction| formula.resolve(direction.heads[0].0.positive()));
    let [there, back_again] =
        [rule, back].map(|direction| direction.when.iter().filter(|l| !truths.contains(l)));
    back.body[..] == [rule.heads[0].0] && there.clone().next().is_some() && there.eq(back_again)
}

/// The cyclic atoms that are in no loop sum, and in no rule with several heads.
fn plain_atoms(formula: &Formula, rules: &[LoopRule]) -> Vec<bool> {
    let mut is_plain = formula.is_cyclic.clone();
    for rule in rules.iter().filter(|rule| rule.heads.len() > 1) {
        let atoms = rule.heads.iter().map(|head| &head.0).chain(&rule.body);
        atoms.for_each(|atom| is_plain[atom.index()] = false);
    }
    let members = formula.loop_sums.iter().flat_map(|sum| &sum.terms).filter_map(|term| term.member);
    members.for_each(|(atom, _)| is_plain[atom.index()] = false);
    is_plain
}
