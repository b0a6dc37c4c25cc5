//! Deals the constraints on the arcs of a digraph to its vertices.
//!
//! A vertex gets those that read only its own arcs, and those of the helpers that they lead to. How they are
//! dealt has no bearing on the count: a star's constraints are only ever used as some of the formula's, or
//! replaced with regard for each variable that anything else reads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::digraph::{Arc, Digraph, ROOT};
use super::local::{Condition, Local};
use super::occurrences::{Constraint, Occurrences};
use super::reading::{self, Reading};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// No vertex gets more constraints, nor one with more literals.
const MOST_CONSTRAINTS: usize = 4096;
const MOST_LITERALS: usize = 256;

/// A star in variables of its own, so that the vertices of a regular graph share the work on it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Shape {
    pub local: Local,
    pub truth: Literal,
    pub spokes: Vec<Spoke>,
    /// The variables, other than arcs, that matter beyond the star.
    pub ports: Vec<Atom>,
}

/// The arcs of one edge, as one of its ends sees them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spoke {
    pub inward: Option<Literal>,
    pub outward: Option<Literal>,
    pub is_from_root: bool,
}

impl Shape {
    pub fn inward(&self) -> impl Iterator<Item = Literal> {
        self.spokes.iter().filter_map(|spoke| spoke.inward)
    }

    pub fn outward(&self) -> impl Iterator<Item = Literal> {
        self.spokes.iter().filter_map(|spoke| spoke.outward)
    }
}

pub struct Stars {
    pub shapes: Vec<Shape>,
    /// For each vertex: its shape, its edges in the order of the spokes, its constraints, and the formula's
    /// variable for each of the shape's.
    pub shape_of: Vec<usize>,
    pub edges: Lists<u32>,
    pub constraints: Lists<u32>,
    pub variables: Lists<Atom>,
    /// The constraints on stars' variables that belong to no one vertex.
    pub shared: Vec<u32>,
    /// The vertex of each variable that is no arc.
    pub owners: FxHashMap<u32, usize>,
    /// Whether each constraint on an edge with two arcs belongs to one of its ends.
    pub covers_edges: bool,
}

struct Dealer<'a> {
    occurrences: &'a Occurrences<'a>,
    arcs: FxHashMap<u32, Arc>,
    truths: FxHashSet<u32>,
    owners: FxHashMap<u32, usize>,
    /// The vertices that a helper without an owner may get, where that is known.
    confined: FxHashMap<u32, [Option<usize>; 2]>,
    /// For each vertex, the number of its arcs. The root counts as having the most.
    degrees: Vec<usize>,
    /// The vertex that each constraint went to; `None` for a shared one.
    dealt: FxHashMap<u32, Option<usize>>,
    sizes: Vec<usize>,
}

impl Dealer<'_> {
    /// The vertices, at most two, that all the known variables of a constraint belong to.
    fn takers(&self, constraint: u32) -> [Option<usize>; 2] {
        let variables = &self.occurrences.variables[constraint as usize];
        if variables.len() > MOST_LITERALS {
            return [None; 2];
        }
        let ends = variables.iter().filter_map(|variable| match self.arcs.get(variable) {
            Some(arc) => Some([Some(arc.tail), Some(arc.head)]),
            None => match self.owners.get(variable) {
                Some(&owner) => Some([Some(owner), None]),
                None => self.confined.get(variable).copied().filter(|&ends| ends != [None; 2]),
            },
        });
        ends.reduce(|all, pair| all.map(|vertex| vertex.filter(|_| pair.contains(&vertex))))
            .unwrap_or_default()
    }

    /// Notes that a helper of a constraint on one edge can only belong to an end of that edge.
    fn confine_helpers(&mut self, constraint: u32) {
        let variables = &self.occurrences.variables[constraint as usize];
        let Some(arc) = variables.iter().find_map(|variable| self.arcs.get(variable)) else { return };
        let ends = [Some(arc.tail), Some(arc.head)];
        for variable in variables.iter().filter(|variable| !self.arcs.contains_key(variable)) {
            let confined = self.confined.entry(*variable).or_insert(ends);
            *confined = confined.map(|end| end.filter(|_| ends.contains(&end)));
        }
    }

    /// Takes a clause between an arc from the root and a port back from its vertex. Both keep their meaning, so the
    /// clause can stay as it is. In the star it would tell that arc from the others.
    fn release_root_clauses(&mut self, graph: &Digraph) {
        for arc in graph.arcs().filter(|arc| arc.tail == ROOT) {
            for &constraint in &self.occurrences.constraints[arc.literal.atom().index()] {
                let Constraint::Clause(&[a, b]) = self.occurrences.get(constraint) else { continue };
                let other = if a.atom() == arc.literal.atom() { b } else { a }.atom();
                let mut readers = self.occurrences.constraints[other.index()].iter();
                if !self.arcs.contains_key(&other.0)
                    && !self.truths.contains(&other.0)
                    && readers.any(|reader| self.dealt.get(reader) != Some(&Some(arc.head)))
                {
                    self.dealt.insert(constraint, None);
                }
            }
        }
    }

    /// Deals the constraints, and those that their helpers lead to. One level is dealt before its helpers are,
    /// so that a constraint between two stars goes to neither.
    fn spread(&mut self, mut level: Vec<u32>, watch: &Watch) -> Result<()> {
        while !level.is_empty() {
            let mut taken = Vec::new();
            for (step, constraint) in level.drain(..).enumerate() {
                watch.tick(step + 1)?;
                if !self.dealt.contains_key(&constraint) {
                    // With few edges, a constraint on one of them can be one on all that lead in or out.
                    let ends = self.takers(constraint).into_iter().flatten();
                    let taker = ends.min_by_key(|&end| self.degrees[end]);
                    let taker = taker.filter(|&vertex| self.sizes[vertex] < MOST_CONSTRAINTS);
                    self.dealt.insert(constraint, taker);
                    taken.extend(
                        taker.inspect(|&vertex| self.sizes[vertex] += 1).map(|vertex| (constraint, vertex)),
                    );
                }
            }
            for (constraint, vertex) in taken {
                for &variable in &self.occurrences.variables[constraint as usize] {
                    if !self.arcs.contains_key(&variable) && !self.owners.contains_key(&variable) {
                        self.owners.insert(variable, vertex);
                        level.extend(&self.occurrences.constraints[variable as usize]);
                    }
                }
            }
        }
        Ok(())
    }
}

impl Stars {
    /// The star of each vertex. `None` unless each arc, or each undirected edge, has a variable of its own.
    pub fn new(
        graph: &Digraph,
        occurrences: &Occurrences<'_>,
        readings: &[Reading],
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let vertices = graph.truths.len();
        let arcs: FxHashMap<u32, Arc> = graph.arcs().map(|arc| (arc.literal.atom().0, arc)).collect();
        let open = graph.truths.iter().enumerate().filter(|(_, truth)| !truth.is_constant());
        let owners: FxHashMap<u32, usize> =
            open.clone().map(|(vertex, truth)| (truth.atom().0, vertex)).collect();
        let is_directed = graph.may_be_tree();
        let switches = if is_directed { graph.arcs().count() } else { graph.edges.len() };
        // The literal of an undirected edge keeps its meaning, so other cycles may read it.
        let is_shared =
            |arc: &u32| owners.contains_key(arc) || is_directed && occurrences.in_loops[*arc as usize] > 1;
        if arcs.len() < switches || owners.len() < open.count() || arcs.keys().any(is_shared) {
            return Ok(None);
        }
        let mut degrees = vec![0; vertices];
        graph.arcs().flat_map(|arc| [arc.tail, arc.head]).for_each(|end| degrees[end] += 1);
        degrees[ROOT] = usize::MAX;
        let truths = owners.keys().copied().collect();
        let mut dealer = Dealer {
            occurrences,
            arcs,
            truths,
            owners,
            confined: FxHashMap::default(),
            degrees,
            dealt: FxHashMap::default(),
            sizes: vec![0; vertices],
        };
        let on = |arc: Arc| occurrences.constraints[arc.literal.atom().index()].iter().copied();
        // A constraint on a single edge could go to either end, and waits to see who has its helpers.
        let (later, first): (Vec<u32>, _) =
            graph.arcs().flat_map(on).partition(|&constraint| !dealer.takers(constraint).contains(&None));
        later.iter().for_each(|&constraint| dealer.confine_helpers(constraint));
        dealer.spread(first, watch)?;
        for constraint in later {
            dealer.spread(vec![constraint], watch)?;
        }
        dealer.release_root_clauses(graph);
        let covers_edges = graph.edges.iter().all(|edge| {
            let is_at_end = |constraint| {
                dealer.dealt[&constraint]
                    .is_some_and(|taker| taker == edge.arc.tail || taker == edge.arc.head)
            };
            edge.opposite.is_none_or(|opposite| on(edge.arc).chain(on(opposite)).all(is_at_end))
        });
        let mut dealt: Vec<(u32, Option<usize>)> =
            dealer.dealt.iter().map(|(&constraint, &to)| (constraint, to)).collect();
        dealt.sort_unstable();
        let ends =
            graph.edges.iter().zip(0..).flat_map(|(edge, at)| [(edge.arc.tail, at), (edge.arc.head, at)]);
        let mut stars = Self {
            shapes: Vec::new(),
            shape_of: Vec::new(),
            edges: Lists::group(vertices, ends),
            constraints: Lists::group(
                vertices,
                dealt.iter().filter_map(|&(constraint, to)| Some((to?, constraint))),
            ),
            variables: Lists::default(),
            shared: dealt.iter().filter(|deal| deal.1.is_none()).map(|deal| deal.0).collect(),
            owners: FxHashMap::default(),
            covers_edges,
        };
        let mut numbers = FxHashMap::default();
        for vertex in 0..vertices {
            watch.tick(vertex)?;
            let shape = stars.shape(graph, &dealer, readings, vertex);
            let number = *numbers.entry(shape).or_insert_with_key(|shape: &Shape| {
                stars.shapes.push(shape.clone());
                stars.shapes.len() - 1
            });
            stars.shape_of.push(number);
        }
        Ok(Some(Self { owners: dealer.owners, ..stars }))
    }

    /// The star of a vertex in local variables. Notes in `self.variables` which of the formula's those are.
    fn shape(&mut self, graph: &Digraph, dealer: &Dealer<'_>, readings: &[Reading], vertex: usize) -> Shape {
        let (mut variables, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut localize = |literal: Literal| {
            if literal.is_constant() {
                return literal;
            }
            let number = *numbers.entry(literal.atom()).or_insert_with(|| {
                variables.push(literal.atom());
                variables.len() as u32 - 1
            });
            Atom(number).positive().signed(literal.is_positive())
        };
        let truth = localize(graph.truths[vertex]);
        let spoke = |&edge: &u32| {
            let edge = graph.edges[edge as usize];
            let arcs = || [Some(edge.arc), edge.opposite].into_iter().flatten();
            Spoke {
                inward: arcs().find(|arc| arc.head == vertex).map(|arc| localize(arc.literal)),
                outward: arcs().find(|arc| arc.tail == vertex).map(|arc| localize(arc.literal)),
                is_from_root: edge.arc.tail == ROOT,
            }
        };
        let spokes = self.edges[vertex].iter().map(spoke).collect();
        let condition = |&constraint: &u32| match dealer.occurrences.get(constraint) {
            Constraint::Clause(clause) => Condition::clause(clause.iter().map(|&literal| localize(literal))),
            Constraint::Support(support) => Condition::AnyOf(
                support.terms.iter().map(|term| term.iter().map(|&l| localize(l)).collect()).collect(),
            ),
            Constraint::Counter(counter) => Condition::Sum {
                terms: counter.terms.iter().map(|&(literal, weight)| (localize(literal), weight)).collect(),
                lower: counter.lower,
                upper: counter.upper,
                thresholds: counter
                    .thresholds
                    .iter()
                    .map(|&(bound, literal)| (bound, localize(literal)))
                    .collect(),
            },
        };
        let conditions = self.constraints[vertex].iter().map(condition).collect();
        let is_port = |variable: Atom| {
            let mut constraints = dealer.occurrences.constraints[variable.index()].iter();
            !dealer.arcs.contains_key(&variable.0)
                && (dealer.truths.contains(&variable.0)
                    || dealer.occurrences.in_loops[variable.index()] > 0
                    || reading::of(readings, variable.index()) != Reading::Hidden
                    || constraints.any(|constraint| dealer.dealt.get(constraint) != Some(&Some(vertex))))
        };
        let ports = (0..)
            .zip(&variables)
            .filter(|&(_, &variable)| is_port(variable))
            .map(|(at, _)| Atom(at))
            .collect();
        let local = Local { variables: variables.len(), conditions };
        self.variables.push(variables);
        Shape { local, truth, spokes, ports }
    }

    pub fn shape_of(&self, vertex: usize) -> &Shape {
        &self.shapes[self.shape_of[vertex]]
    }

    /// The formula's literal for one of the vertex's shape.
    pub fn global(&self, vertex: usize, literal: Literal) -> Literal {
        if literal.is_constant() {
            return literal;
        }
        self.variables[vertex][literal.atom().index()].positive().signed(literal.is_positive())
    }
}
