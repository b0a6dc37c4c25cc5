//! Reads "every cut between the terminals is crossed" as "the terminals are connected".
//!
//! Under saturation every unfounded set holds one atom, the hub, and is otherwise a guess that refutes the
//! claim. Where the guess must hold both ends of each link or neither, it is a union of components. One that
//! holds a terminal, but not the root or not all terminals, exists just if they are not connected.

use rustc_hash::FxHashMap;

use super::graph::{Graph, Link, MOST_SWITCHES};
use super::symmetry::Rules;
use crate::program::{Atom, Literal};
use crate::simplify::formula::{LoopRule, LoopSum, Term};

/// So many of the longest clauses are tried as the one over the terminals.
const MOST_TRIES: usize = 2;

/// If `when` holds, an unfounded set holds one of `inside` or lacks one of `outside`.
#[derive(Default)]
pub struct Clause {
    when: Term,
    inside: Vec<Atom>,
    outside: Vec<Atom>,
}

impl Clause {
    pub fn of_rule(rule: &LoopRule) -> Option<Self> {
        let heads = rule.heads.iter().map(|&(head, is_true)| (is_true == Literal::TRUE).then_some(head));
        Some(Self {
            when: rule.when.clone(),
            inside: rule.body.to_vec(),
            outside: heads.collect::<Option<_>>()?,
        })
    }

    /// `None` unless each term meets the sum on its own, and the condition fits a link.
    pub fn of_sum(sum: &LoopSum) -> Option<Self> {
        let mut clause = Self::default();
        for term in &sum.terms {
            match (term.weight > sum.slack).then_some((term.member, term.when))? {
                (None, when) => clause.when.push(!when),
                (Some((atom, true)), Literal::TRUE) => clause.inside.push(atom),
                (Some((atom, false)), Literal::TRUE) => clause.outside.push(atom),
                _ => return None,
            }
        }
        clause.when.sort_unstable();
        (clause.when.len() <= MOST_SWITCHES).then_some(clause)
    }

    /// Each atom with whether it is among those inside.
    fn literals(&self) -> impl Iterator<Item = (Atom, bool)> {
        self.inside.iter().map(|&atom| (atom, true)).chain(self.outside.iter().map(|&atom| (atom, false)))
    }

    /// The head and the body atom of a rule `head :- body`.
    fn saturation(&self) -> Option<(Atom, Atom)> {
        if let ([], &[head], &[body]) = (&*self.when, &*self.outside, &*self.inside) {
            Some((head, body))
        } else {
            None
        }
    }
}

/// The graph whose terminals must be connected, if that is just what all the `clauses` of a cycle say.
pub fn connectivity(members: &[Atom], mut clauses: Vec<Clause>) -> Option<Graph> {
    for atoms in clauses.iter_mut().flat_map(|clause| [&mut clause.inside, &mut clause.outside]) {
        atoms.sort_unstable();
        atoms.dedup();
    }
    let mut saturating: Vec<_> =
        clauses.iter().filter_map(Clause::saturation).filter(|rule| rule.0 != rule.1).collect();
    saturating.sort_unstable();
    saturating.dedup();
    let mut saturated: FxHashMap<Atom, usize> = FxHashMap::default();
    saturating.iter().for_each(|rule| *saturated.entry(rule.1).or_default() += 1);
    let hub = *members.iter().find(|member| saturated.get(member) == Some(&(members.len() - 1)))?;
    clauses.retain(|clause| !clause.inside.contains(&hub));
    clauses.iter_mut().for_each(|clause| clause.outside.retain(|&atom| atom != hub));
    let members: Vec<Atom> = members.iter().copied().filter(|&member| member != hub).collect();
    let mut certain: Vec<&Clause> = clauses.iter().filter(|clause| clause.when.is_empty()).collect();
    certain.sort_by_key(|clause| std::cmp::Reverse(clause.inside.len() + clause.outside.len()));
    certain.iter().take(MOST_TRIES).find_map(|terminals| graph(&members, &aligned(&clauses, terminals)))
}

/// With the hub in the set, any other atom may be in it or not, so either can be called "inside". Names the
/// sides so that `terminals` asks for one inside, and links have one end on each side, as far as that goes.
fn aligned(clauses: &[Clause], terminals: &Clause) -> Vec<Clause> {
    let mut links: FxHashMap<Atom, Vec<(Atom, bool)>> = FxHashMap::default();
    for clause in clauses {
        let mut ends = clause.literals();
        if let (Some(a), Some(b), None) = (ends.next(), ends.next(), ends.next()) {
            links.entry(a.0).or_default().push((b.0, a.1 == b.1));
            links.entry(b.0).or_default().push((a.0, a.1 == b.1));
        }
    }
    let mut flips: FxHashMap<Atom, bool> =
        terminals.literals().map(|(atom, inside)| (atom, !inside)).collect();
    for (start, _) in terminals.literals().chain(clauses.iter().flat_map(Clause::literals)) {
        let mut pending = vec![(start, *flips.entry(start).or_default())];
        while let Some((atom, is_flipped)) = pending.pop() {
            for (other, differs) in links.remove(&atom).unwrap_or_default() {
                pending.push((other, *flips.entry(other).or_insert(is_flipped ^ differs)));
            }
        }
    }
    let side = |clause: &Clause, side: bool| {
        let atoms = clause.literals().filter(|(atom, inside)| inside ^ flips[atom] == side);
        let mut atoms: Vec<Atom> = atoms.map(|literal| literal.0).collect();
        atoms.sort_unstable();
        atoms
    };
    let aligned = |clause: &Clause| Clause {
        when: clause.when.clone(),
        inside: side(clause, true),
        outside: side(clause, false),
    };
    clauses.iter().map(aligned).collect()
}

fn graph(members: &[Atom], clauses: &[Clause]) -> Option<Graph> {
    let (mut rules, mut some_inside, mut some_outside) = (Rules::default(), None, None);
    for Clause { when, inside, outside } in clauses {
        match (&outside[..], &inside[..]) {
            (&[member], [] | [_]) if inside != outside => {
                rules.arcs.push(Link { member, other: inside.first().copied(), when: when.clone() })
            }
            ([], [_, ..]) if when.is_empty() && some_inside.is_none() => some_inside = Some(inside),
            ([_, ..], []) if when.is_empty() && some_outside.is_none() => some_outside = Some(outside),
            _ => return None,
        }
    }
    let terminals = some_inside?;
    if let Some(others) = some_outside {
        // The complement of such a union is one too, so any terminal can be the one that it lacks.
        (others == terminals && rules.arcs.iter().all(|arc| arc.other.is_some())).then_some(())?;
        rules.arcs.push(Link { member: terminals[0], other: None, when: Term::new() });
    }
    let (members, terminals) = (members.into(), terminals.clone());
    Some(Graph {
        members,
        links: rules.paired(&FxHashMap::default())?,
        terminals: Some(terminals),
        is_forest: false,
    })
}
