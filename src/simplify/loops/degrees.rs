//! What the constraints on a digraph say of the number of arcs into and out of each vertex.
//!
//! Suppose that no vertex has two arcs out, and that arcs join only true vertices. As those are founded, they
//! are one walk from the root. If it must also come to a stop, it is a simple path: each true vertex has one
//! arc in, and one out unless it is the stop. Saying so keeps the count, and spares the tables the rows in
//! which a path ends early or runs into another.

use super::digraph::{Digraph, ROOT};
use super::local::Condition;
use super::occurrences::{Constraint, Occurrences};
use super::stars::{Shape, Stars};
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// Only this many constraints are tried as the one that makes the walk stop.
const MOST_ENDINGS: usize = 16;

/// What the constraints of one shape imply.
#[derive(Clone, Copy)]
pub struct Limits {
    pub one_in: bool,
    pub one_out: bool,
}

pub struct Degrees {
    /// The limits on the degrees of each shape.
    pub limits: Vec<Limits>,
    /// If the true vertices are a simple path: for each vertex the literals of its shape, one of which holds
    /// if the path stops there.
    pub stops: Option<Vec<Vec<Literal>>>,
}

impl Degrees {
    /// Proves what it can of each shape's degrees. `None` unless arcs join only true vertices.
    pub fn new(
        graph: &Digraph,
        stars: &Stars,
        occurrences: &Occurrences<'_>,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let mut limits = Vec::new();
        for shape in &stars.shapes {
            watch.check()?;
            let some_arc = Condition::clause(shape.inward().chain(shape.outward()));
            if !shape.local.refutes(&[Condition::clause([!shape.truth]), some_arc]) {
                return Ok(None);
            }
            let one_in = shape.local.refutes(&[Condition::count(shape.inward(), 2, i64::MAX)]);
            let one_out = shape.local.refutes(&[Condition::count(shape.outward(), 2, i64::MAX)]);
            limits.push(Limits { one_in, one_out });
        }
        let is_walk = limits.iter().all(|limits| limits.one_out);
        Ok(Some(Self { limits, stops: is_walk.then(|| stops(graph, stars, occurrences)).flatten() }))
    }

    /// Whether each true vertex has one arc in, so that the arcs are a tree.
    pub fn is_tree(&self) -> bool {
        self.stops.is_some() || self.limits.iter().all(|limits| limits.one_in)
    }
}

/// The literals of which exactly one holds in a tree.
pub fn entries(shape: &Shape) -> impl Iterator<Item = Literal> {
    shape.inward().chain([!shape.truth])
}

/// The literals of which at least one holds on a path.
pub fn exits(shape: &Shape, stops: &[Literal]) -> impl Iterator<Item = Literal> {
    shape.outward().chain(stops.iter().copied()).chain([!shape.truth])
}

/// Finds a clause each of whose literals says that a certain vertex is true and has no arc out.
fn stops(graph: &Digraph, stars: &Stars, occurrences: &Occurrences<'_>) -> Option<Vec<Vec<Literal>>> {
    let vertices = graph.truths.len();
    let is_sink = |&vertex: &usize| {
        graph.truths[vertex] == Literal::TRUE && stars.shape_of(vertex).outward().next().is_none()
    };
    let stop = |literal: Literal| {
        let vertex = *stars.owners.get(&literal.atom().0)?;
        let variable = stars.variables[vertex].iter().position(|&global| global == literal.atom())?;
        let (shape, local) =
            (stars.shape_of(vertex), Atom(variable as u32).positive().signed(literal.is_positive()));
        let goes_on = Condition::clause(exits(shape, &[]));
        shape.local.refutes(&[Condition::clause([local]), goes_on]).then_some((vertex, local))
    };
    let clause = |&constraint: &u32| match occurrences.get(constraint) {
        Constraint::Clause(clause) => Some(clause.to_vec()),
        Constraint::Counter(counter) if counter.lower > 0 => {
            Some(counter.terms.iter().map(|t| t.0).collect())
        }
        _ => None,
    };
    let found = (ROOT + 1..vertices).find(is_sink).map(|sink| vec![(sink, Literal::TRUE)]).or_else(|| {
        let mut clauses = stars.shared.iter().filter_map(clause).take(MOST_ENDINGS);
        clauses.find_map(|clause| clause.into_iter().map(stop).collect())
    })?;
    let mut stops = vec![Vec::new(); vertices];
    found.into_iter().for_each(|(vertex, literal)| stops[vertex].push(literal));
    Some(stops)
}
