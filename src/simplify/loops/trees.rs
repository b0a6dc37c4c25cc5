//! Takes the directions off paths, tours and trees.
//!
//! Rows that know which way each piece of a path runs are many times those that only know its ends. But if
//! each true vertex has one arc in, the arcs are a tree, and its edges tell the directions: away from the
//! root. So where arcs come in opposite pairs, and no constraint at a vertex minds which of its edges leads
//! to the parent, one variable does for both arcs of an edge.
//!
//! # Why it keeps the count
//!
//! The pass pairs each solution with exactly one of the new formula, in five steps.
//!
//! 1. **The arcs are a tree.** [`Digraph`] has all rules of the cycle, each switched by one literal, so a true
//!    vertex is founded just if a path of true arcs leads to it from the root. [`Degrees`] proves from the
//!    constraints at each vertex that arcs join only true vertices, and that each has at most one arc in (or at
//!    most one out and a place to stop, which comes to the same). A founded vertex then has exactly one.
//! 2. **A tree has one orientation.** Forgetting the directions gives an undirected tree through the root and
//!    the true vertices, and directing its edges away from the root gives the arcs back. Each arc that this
//!    takes must exist: an edge with a single arc is accepted only if it leaves the root or ends in a leaf.
//! 3. **No vertex minds its parent.** [`Stars`] deals each constraint on an edge with two arcs to one of its
//!    ends. Variables that anything else reads are *ports*, and the others *helpers*. [`Incidence`] lists all
//!    solutions of a star, and accepts it only if no two differ in helpers alone, and if for each value of the
//!    ports and each degree it has either none or one for every choice of edges and of the parent among them.
//!    So ports and degree tell whether the star is met, and its helpers follow. The star is replaced by a
//!    constraint on ports and degree, and its helpers are fixed.
//! 4. **The new formula allows only trees.** Its loop rules ask that each true vertex is connected to the root.
//!    A connected graph is a tree if it has one edge for each true vertex, which a counter asks, or if the root
//!    has one edge and no vertex more than two, which needs no counter.
//! 5. **No query can tell.** One arc's variable now stands for the edge, and its opposite is fixed as off. Both
//!    must be hidden or have the same cost and weight, and a projection keeps the pass from running.
//!
//! For example, `{ go(X,Y) : edge(X,Y) } = 1 :- vertex(Y), Y != 1.` with reachability from 1 counts the
//! spanning trees. The star of `Y` allows one arc in and any arcs out, and so becomes "degree 1 or more".
//!
//! If step 1 holds but 2, 3 or 5 fails, the arcs stay. Along a path the pass then adds the degrees that step 1
//! has proved, which every solution has already.
//!
//! A graph that is undirected from the start needs step 3 alone, with all choices of edges and no parent. Its edges
//! keep their meaning. However "no edge or two" is spelled, it becomes one sum over the edges and the vertex's truth.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::degrees::{Degrees, entries, exits};
use super::digraph::{Digraph, ROOT};
use super::incidence::{Incidence, Use};
use super::local::Condition;
use super::occurrences::{self, Occurrences};
use super::reading::{self, Reading};
use super::stars::Stars;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::simplify::Origin;
use crate::simplify::formula::{Counter, Formula, LoopRule};
use crate::watch::Watch;

/// A digraph whose arcs join only true vertices. They are a tree in every solution, or have no direction.
struct Tree<'a> {
    graph: &'a Digraph,
    is_directed: bool,
    stars: Stars,
    degrees: Degrees,
}

/// For each vertex but the root, an index into the incidences.
type Incidences = (Vec<usize>, Vec<Incidence>);

/// Where directions must stay, still adds what [`Degrees`] finds. Tells whether anything changed.
pub fn undirect(
    formula: &mut Formula,
    graphs: &[Digraph],
    readings: &[Reading],
    watch: &Watch,
) -> Result<bool> {
    if !graphs.iter().any(Digraph::has_degrees) {
        return Ok(false);
    }
    let occurrences = Occurrences::new(formula);
    let (mut is_removed, mut trees) = (vec![false; occurrences.variables.len()], Vec::new());
    let mut is_taken = is_removed.clone();
    for graph in graphs.iter().filter(|graph| graph.has_degrees()) {
        let Some(stars) = Stars::new(graph, &occurrences, readings, watch)? else { continue };
        let Some(degrees) = Degrees::new(graph, &stars, &occurrences, watch)? else { continue };
        // Trees that share a constraint could each rely on what the other replaces.
        let constraints = || stars.constraints.iter().flatten().map(|&constraint| constraint as usize);
        let is_directed = graph.may_be_tree();
        if is_directed && !degrees.is_tree() || constraints().any(|constraint| is_taken[constraint]) {
            continue;
        }
        constraints().for_each(|constraint| is_taken[constraint] = true);
        let tree = Tree { graph, is_directed, stars, degrees };
        let incidences = tree.incidences(readings, watch)?;
        let replaced =
            tree.stars.constraints.iter().skip(ROOT + 1).flatten().filter(|_| incidences.is_some());
        replaced.for_each(|&constraint| is_removed[constraint as usize] = true);
        trees.extend((is_directed || incidences.is_some()).then_some((tree, incidences)));
    }
    occurrences::remove(formula, &is_removed);
    for (tree, incidences) in &trees {
        match incidences {
            Some(incidences) => tree.write_undirected(formula, incidences),
            None => tree.write_degrees(formula, watch)?,
        }
    }
    Ok(!trees.is_empty())
}

fn add_counter(formula: &mut Formula, origin: Origin, terms: Vec<(Literal, i64)>, lower: i64, upper: i64) {
    formula.counters.push(Counter { origin, terms, lower, upper, thresholds: Vec::new() });
}

impl Tree<'_> {
    fn vertices(&self) -> std::ops::Range<usize> {
        ROOT + 1..self.graph.truths.len()
    }

    fn stops(&self, vertex: usize) -> Option<&[Literal]> {
        self.degrees.stops.as_ref().filter(|_| self.is_directed).map(|stops| &stops[vertex][..])
    }

    /// What each vertex asks of its edges. `None` if directions matter to a constraint or to the query.
    fn incidences(&self, readings: &[Reading], watch: &Watch) -> Result<Option<Incidences>> {
        // An arc without an opposite must be one that no tree can run against.
        let is_symmetric = self.graph.edges.iter().all(|edge| match edge.opposite {
            Some(opposite) => reading::are_alike(readings, edge.arc.literal, opposite.literal),
            None => edge.arc.tail == ROOT || self.stars.shape_of(edge.arc.head).outward().next().is_none(),
        });
        if self.is_directed && !(is_symmetric && self.stars.covers_edges) {
            return Ok(None);
        }
        let (mut numbers, mut indices, mut incidences) = (FxHashMap::default(), Vec::new(), Vec::new());
        for vertex in self.vertices() {
            let index =
                *numbers.entry((self.stars.shape_of[vertex], self.stops(vertex))).or_insert(incidences.len());
            if index == incidences.len() {
                watch.check()?;
                let kind =
                    if self.is_directed { Use::Tree { stops: self.stops(vertex) } } else { Use::Undirected };
                let incidence = Incidence::new(self.stars.shape_of(vertex), kind);
                let Some(incidence) = incidence else { return Ok(None) };
                incidences.push(incidence);
            }
            indices.push(index);
        }
        Ok(Some((indices, incidences)))
    }

    fn write_undirected(&self, formula: &mut Formula, (indices, incidences): &Incidences) {
        let graph = self.graph;
        for (vertex, &index) in self.vertices().zip(indices) {
            self.write_vertex(formula, vertex, &incidences[index]);
        }
        for edge in &graph.edges {
            let arc = edge.arc;
            let rule = |head: usize, tail: usize| LoopRule {
                when: smallvec![arc.literal],
                heads: smallvec![(graph.atom(head), Literal::TRUE)],
                body: (tail != ROOT).then(|| graph.atom(tail)).into_iter().collect(),
            };
            formula.loop_rules[arc.rule] = rule(arc.head, arc.tail);
            if let Some(opposite) = edge.opposite {
                formula.loop_rules[opposite.rule] = rule(arc.tail, arc.head);
                let off = Literal::FALSE.signed(opposite.literal.is_positive());
                if self.is_directed {
                    formula.values[opposite.literal.atom().index()] = off;
                }
            } else if arc.tail != ROOT {
                formula.loop_rules.push(rule(arc.tail, arc.head));
            }
        }
        // A connected graph is a tree if it is a path, or has an edge for each true vertex and no more.
        let is_path = self.degrees.limits[self.stars.shape_of[ROOT]].one_out
            && incidences.iter().all(|incidence| incidence.most_edges() <= 2);
        if self.is_directed && !is_path {
            let edges = graph.edges.iter().map(|edge| edge.arc.literal);
            let terms =
                edges.chain(graph.truths.iter().map(|&truth| !truth)).map(|literal| (literal, 1)).collect();
            let size = self.vertices().len() as i64;
            add_counter(formula, formula.support_of(graph.atom(ROOT + 1)), terms, size, size);
        }
    }

    fn write_vertex(&self, formula: &mut Formula, vertex: usize, incidence: &Incidence) {
        let (shape, origin) = (self.stars.shape_of(vertex), formula.support_of(self.graph.atom(vertex)));
        let global = |literal: Literal| self.stars.global(vertex, literal);
        let edges =
            || self.stars.edges[vertex].iter().map(|&edge| self.graph.edges[edge as usize].arc.literal);
        incidence.units.iter().for_each(|&unit| formula.add_clause(origin, [global(unit)]));
        let ports: Vec<Atom> = incidence.ports.iter().map(|port| global(port.positive()).atom()).collect();
        let mut sorted = ports.clone();
        sorted.sort_unstable();
        formula.add_relation(origin, &sorted, |holds| {
            incidence.degrees
                [ports.iter().rfold(0, |set, port| set << 1 | usize::from(holds(port.positive())))]
                != 0
        });
        if let Some(sum) = &incidence.sum {
            let ports = sum.terms.iter().map(|&(port, weight)| (global(port), weight));
            add_counter(
                formula,
                origin,
                edges().map(|edge| (edge, 1)).chain(ports).collect(),
                sum.lower,
                sum.upper,
            );
        }
        if incidence.needs_clauses {
            edges().for_each(|edge| formula.add_clause(origin, [!edge, self.graph.truths[vertex]]));
        }
        // Nothing reads the helpers any more. They had one value in each solution, and keep one.
        let mut is_helper = vec![true; shape.local.variables];
        let arcs = shape.inward().chain(shape.outward()).map(Literal::atom);
        arcs.chain(shape.ports.iter().copied()).for_each(|variable| is_helper[variable.index()] = false);
        for (variable, _) in self.stars.variables[vertex].iter().zip(is_helper).filter(|marked| marked.1) {
            formula.values[variable.index()] = Literal::FALSE;
        }
    }

    /// Adds those degrees of a path that a vertex's own constraints do not imply.
    fn write_degrees(&self, formula: &mut Formula, watch: &Watch) -> Result<()> {
        let mut is_implied = FxHashMap::default();
        for vertex in self.vertices() {
            watch.tick(vertex)?;
            let Some(stops) = self.stops(vertex) else { break };
            let (shape, origin) = (self.stars.shape_of(vertex), formula.support_of(self.graph.atom(vertex)));
            let global = |literal: Literal| self.stars.global(vertex, literal);
            if !self.degrees.limits[self.stars.shape_of[vertex]].one_in {
                add_counter(formula, origin, entries(shape).map(|entry| (global(entry), 1)).collect(), 1, 1);
            }
            let goes_on = is_implied
                .entry((self.stars.shape_of[vertex], stops))
                .or_insert_with(|| shape.local.refutes(&[Condition::count(exits(shape, stops), 0, 0)]));
            if !*goes_on {
                formula.add_clause(origin, exits(shape, stops).map(global));
            }
        }
        Ok(())
    }
}
