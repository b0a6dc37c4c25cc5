//! Gives the switch of an arc one name.
//!
//! Programs copy it, as in `link(X,Y) :- use(X,Y).`, or negate it, as in `next(X,Y) :- not rival(X,Y).`, and put
//! constraints on either name. Merging all equivalent literals would go too far: the two arcs out of a corner would
//! become one variable. Here a class of names has one arc, or the two opposite arcs of an edge.
//!
//! Keeps the count: the names have the same value in every solution. One that a query reads keeps its two
//! implications, and any other is read by nothing and gets a fixed value.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::digraph::Digraph;
use super::reading::{self, Reading};
use crate::program::{Atom, Literal};
use crate::simplify::Formula;

/// Takes a rewritten formula without a projection, and tells whether it changed.
pub fn unify(formula: &mut Formula, graphs: &[Digraph], readings: &[Reading]) -> bool {
    let names = names(formula, graphs, readings);
    if names.is_empty() {
        return false;
    }
    let mut values: Vec<Literal> =
        (0..formula.variables() as u32).map(|variable| Atom(variable).positive()).collect();
    names.iter().for_each(|&(alias, name)| values[alias.index()] = name);
    formula.rename_constraints(|literal| crate::simplify::formula::resolve(&values, literal));
    for (alias, name) in names {
        if reading::of(readings, alias.index()) == Reading::Hidden {
            formula.values[alias.index()] = Literal::FALSE;
        } else {
            let origin = formula.origins[alias.index()];
            formula.add_clause(origin, [alias.negative(), name]);
            formula.add_clause(origin, [alias.positive(), !name]);
        }
    }
    true
}

/// Each alias with the literal that stands for it, which is no alias.
fn names(formula: &Formula, graphs: &[Digraph], readings: &[Reading]) -> Vec<(Atom, Literal)> {
    let edges = || graphs.iter().filter(|graph| graph.is_whole).flat_map(|graph| &graph.edges);
    if edges().next().is_none() {
        return Vec::new();
    }
    let binary = || formula.clauses.iter().filter_map(|clause| <[Literal; 2]>::try_from(clause).ok());
    let halves: FxHashSet<[Literal; 2]> = binary().filter(|clause| clause[0].is_positive()).collect();
    // For each variable, the literals that are equivalent to it.
    let mut equals = FxHashMap::<Atom, Vec<Literal>>::default();
    for [a, b] in binary().filter(|&[a, b]| !a.is_positive() && halves.contains(&[!a, !b])) {
        equals.entry(a.atom()).or_default().push(b);
        equals.entry(b.atom()).or_default().push(a.signed(!b.is_positive()));
    }
    let is_cyclic = |variable: Atom| formula.is_cyclic.get(variable.index()) == Some(&true);
    // For each variable that has been reached, the literal of an arc's variable that it equals.
    let (mut arcs, mut opposites, mut queue) = (FxHashMap::default(), FxHashSet::default(), VecDeque::new());
    for edge in edges() {
        let switches = [Some(edge.arc), edge.opposite].map(|arc| arc.map(|arc| arc.literal));
        for variable in switches.iter().flatten().map(|switch| switch.atom()).filter(|&v| !is_cyclic(v)) {
            queue.extend(arcs.insert(variable, variable.positive()).is_none().then_some(variable));
        }
        if let [Some(a), Some(b)] = switches {
            opposites.extend([[a, b], [!a, !b], [b, a], [!b, !a]]);
        }
    }
    // Whatever holds unless a vertex takes its only arc is another way in or out, and no name of that arc.
    let mut detours = FxHashSet::default();
    for graph in graphs.iter().filter(|graph| graph.is_whole) {
        let mut degrees = vec![[0u32; 2]; graph.truths.len()];
        for arc in graph.arcs() {
            degrees[arc.tail][0] += 1;
            degrees[arc.head][1] += 1;
        }
        let lone = graph.arcs().filter(|arc| degrees[arc.tail][0] == 1 || degrees[arc.head][1] == 1);
        detours.extend(lone.map(|arc| !arc.literal));
    }
    // The opposite arc that an arc has been found to equal.
    let (mut twins, mut reached) = (FxHashMap::<Atom, Literal>::default(), Vec::new());
    let mut has_twin = FxHashSet::default();
    while let Some(variable) = queue.pop_front() {
        reached.push(variable);
        let own = arcs[&variable];
        for &other in equals.get(&variable).into_iter().flatten().filter(|other| !is_cyclic(other.atom())) {
            let Some(known) = arcs.get(&other.atom()).map(|arc| arc.signed(other.is_positive())) else {
                let name = own.signed(other.is_positive());
                if !detours.contains(&name) {
                    arcs.insert(other.atom(), name);
                    queue.push_back(other.atom());
                }
                continue;
            };
            let ends = [own.atom(), known.atom()];
            if ends[0] != ends[1]
                && opposites.contains(&[own, known])
                && !ends.iter().any(|end| has_twin.contains(end))
            {
                has_twin.extend(ends);
                twins.insert(known.atom(), own.signed(known.is_positive()));
            }
        }
    }
    let follow = |map: &FxHashMap<Atom, Literal>, literal: Literal| {
        map.get(&literal.atom()).map_or(literal, |other| other.signed(literal.is_positive()))
    };
    // A name that a query reads is the best to keep.
    let mut kept = FxHashMap::default();
    for &variable in
        reached.iter().filter(|variable| reading::of(readings, variable.index()) != Reading::Hidden)
    {
        let arc = follow(&twins, arcs[&variable]);
        kept.entry(arc.atom()).or_insert(variable.positive().signed(arc.is_positive()));
    }
    let named =
        reached.into_iter().map(|variable| (variable, follow(&kept, follow(&twins, arcs[&variable]))));
    named.filter(|(variable, name)| *variable != name.atom()).collect()
}
