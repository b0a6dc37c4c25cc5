//! States what holds at each end of an arc, and drops the clauses that then say nothing more.
//!
//! `on(Y) :- on(X), step(X,Y).` is a clause on two vertices. With `:- step(X,Y), not on(X).` it says no more
//! than that a step makes each of its ends true. Those are two clauses on one vertex each, from which the degrees
//! of a vertex can be read. Likewise "`X` has an arc out or `Y` has one in" says nothing if `Y` must be reached.
//!
//! Keeps the count: the new clauses hold in every solution, and each clause that goes holds all the literals of one
//! that stays. An arc with a true tail makes its head true by the clause of its rule. If an arc makes its head true
//! and excludes the other arcs into it, the head is founded through this arc, so its tail is true. And a true vertex
//! is founded through some arc.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::digraph::{Digraph, ROOT};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::Literal;
use crate::simplify::formula::{Formula, Term};
use crate::simplify::probe::Prober;
use crate::watch::Watch;

/// A clause is compared with at most so many others for each of its literals.
const MOST_COMPARISONS: usize = 32;

/// Takes a rewritten formula, and tells whether it changed.
pub fn state(formula: &mut Formula, graphs: &[Digraph], watch: &Watch) -> Result<bool> {
    let graphs: Vec<&Digraph> = graphs.iter().filter(|graph| graph.has_degrees()).collect();
    if graphs.is_empty() {
        return Ok(false);
    }
    let (mut prober, mut is_arc) = (Prober::of_formula(formula, watch), vec![false; formula.variables()]);
    // The clauses to state in any case, and those to state only if they take the place of others.
    let (mut ends, mut entries) = (Vec::new(), Vec::new());
    for graph in graphs {
        watch.check()?;
        let into = Lists::group(graph.truths.len(), graph.arcs().map(|arc| (arc.head, arc.literal)));
        if !joins_true_vertices(graph, &into, &mut prober) {
            continue;
        }
        for arc in graph.arcs() {
            is_arc[arc.literal.atom().index()] = true;
            ends.extend(
                [arc.tail, arc.head].into_iter().filter_map(|end| clause([!arc.literal, graph.truths[end]])),
            );
        }
        let vertices = into.iter().zip(&graph.truths).skip(ROOT + 1);
        entries.extend(vertices.filter_map(|(arcs, &truth)| clause(arcs.iter().copied().chain([!truth]))));
    }
    if !is_arc.contains(&true) {
        return Ok(false);
    }
    let present: FxHashSet<&[Literal]> = formula.clauses.iter().collect();
    let implied =
        ends.iter().chain(&entries).map(|clause| &clause[..]).filter(|clause| !present.contains(clause));
    let mut by_first = FxHashMap::<Literal, Vec<&[Literal]>>::default();
    for clause in implied.chain(formula.clauses.iter()).filter(|clause| !clause.is_empty()) {
        by_first.entry(clause[0]).or_default().push(clause);
    }
    let (mut stated, mut is_dropped): (Vec<&[Literal]>, _) =
        (ends.iter().map(|end| &end[..]).collect(), Vec::new());
    for (step, clause) in formula.clauses.iter().enumerate() {
        watch.tick(step)?;
        let has_arc = clause.len() > 2 && clause.iter().any(|literal| is_arc[literal.atom().index()]);
        let others = clause.iter().filter(|_| has_arc).filter_map(|literal| by_first.get(literal));
        let shorter = others.flat_map(|others| others.iter().take(MOST_COMPARISONS)).find(|other| {
            other.len() < clause.len() && other.iter().all(|literal| clause.binary_search(literal).is_ok())
        });
        stated.extend(shorter);
        is_dropped.push(shorter.is_some());
    }
    let mut stated: Vec<Term> =
        stated.into_iter().filter(|clause| !present.contains(clause)).map(Term::from).collect();
    stated.sort_unstable();
    stated.dedup();
    formula.retain_clauses(|clause| !is_dropped[clause]);
    for clause in &stated {
        formula.add_clause(formula.origins[clause[0].atom().index()], clause.iter().copied());
    }
    Ok(!stated.is_empty() || is_dropped.contains(&true))
}

/// The sorted clause of these literals and constants, unless it is empty or always holds.
fn clause(literals: impl IntoIterator<Item = Literal>) -> Option<Term> {
    let mut clause: Term = literals.into_iter().filter(|&literal| literal != Literal::FALSE).collect();
    clause.sort_unstable();
    clause.dedup();
    (*clause.last()? != Literal::TRUE && clause.is_sorted_by(|a, b| a.atom() < b.atom())).then_some(clause)
}

/// `into` has the literals of the arcs into each vertex.
fn joins_true_vertices(graph: &Digraph, into: &Lists<Literal>, prober: &mut Prober<'_>) -> bool {
    let mut has_one_entry = vec![None; graph.truths.len()];
    graph.arcs().all(|arc| {
        let [tail, head] = [arc.tail, arc.head].map(|end| graph.truths[end]);
        let has_true_tail = prober.implies(&[arc.literal], tail);
        // With the tail known, the rule's own clause gives the head.
        prober.implies(&[arc.literal, if has_true_tail { tail } else { Literal::TRUE }], head)
            && (has_true_tail
                || *has_one_entry[arc.head].get_or_insert_with(|| {
                    prober.at_most_one(&Vec::from_iter(into[arc.head].iter().map(|&entry| smallvec![entry])))
                }))
    })
}
