//! Makes one undirected edge of two opposite arcs that are chosen freely (McDiarmid 1980).
//!
//! A row then holds a partition of the cyclic atoms in its bag, where it held a preorder.
//!
//! Keeps the count. Fix all other variables, and found what can be founded without the two arcs. At most one
//! of them then leads from a founded atom to another that is not, and only that one matters. It is on for
//! as many of the four choices as the edge is, whose second variable is left free.

use super::digraph::{Arc, Digraph};
use super::occurrences::{self, Constraint, Occurrences};
use super::reading::{self, Reading};
use crate::program::Literal;
use crate::simplify::formula::{Formula, Term};

/// Gives both arcs of each free edge one variable, and tells whether there was such an edge.
pub fn merge_arcs(formula: &mut Formula, graphs: &[Digraph], readings: &[Reading]) -> bool {
    let pairs = graphs.iter().flat_map(|graph| {
        graph.edges.iter().filter_map(move |edge| Some((graph, edge.arc, edge.opposite?))).filter(
            |(_, a, b)| {
                a.literal.atom() != b.literal.atom() && reading::are_alike(readings, a.literal, b.literal)
            },
        )
    });
    if pairs.clone().next().is_none() {
        return false;
    }
    let occurrences = Occurrences::new(formula);
    let mut is_removed = vec![false; occurrences.variables.len()];
    let mut merged = Vec::new();
    for (graph, arc, opposite) in pairs {
        if is_free(&occurrences, graph, arc) && is_free(&occurrences, graph, opposite) {
            let clauses = &occurrences.constraints[opposite.literal.atom().index()];
            clauses.iter().for_each(|&clause| is_removed[clause as usize] = true);
            merged.push((graph, opposite, arc.literal));
        }
    }
    occurrences::remove(formula, &is_removed);
    for &(graph, opposite, literal) in &merged {
        let when = &mut formula.loop_rules[opposite.rule].when;
        when.iter_mut().filter(|read| **read == opposite.literal).for_each(|read| *read = literal);
        if let Some(clause) = implication(graph, Arc { literal, ..opposite }) {
            formula.add_clause(formula.origins[literal.atom().index()], clause);
        }
    }
    !merged.is_empty()
}

/// The sorted clause by which an arc from a true tail makes its head true, unless that always is.
fn implication(graph: &Digraph, arc: Arc) -> Option<Term> {
    let literals = [!arc.literal, !graph.truths[arc.tail], graph.truths[arc.head]];
    let mut clause: Term = literals.into_iter().filter(|&literal| literal != Literal::FALSE).collect();
    clause.sort_unstable();
    (!clause.contains(&Literal::TRUE)).then_some(clause)
}

/// Whether nothing but the arc's own rule reads its literal.
fn is_free(occurrences: &Occurrences<'_>, graph: &Digraph, arc: Arc) -> bool {
    let (variable, tail) = (arc.literal.atom().index(), graph.truths[arc.tail]);
    let is_guarded = tail == Literal::TRUE || occurrences.formula.loop_rules[arc.rule].when.contains(&tail);
    let is_alone = match (&occurrences.constraints[variable], implication(graph, arc)) {
        (&[only], Some(implied)) => {
            matches!(occurrences.get(only), Constraint::Clause(clause) if *clause == *implied)
        }
        (others, implied) => others.is_empty() && implied.is_none(),
    };
    is_guarded && is_alone && occurrences.in_loops[variable] == 1
}
