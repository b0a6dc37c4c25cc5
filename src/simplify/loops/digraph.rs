//! A linear cycle as a directed graph: atoms are vertices, and rules are arcs that one literal switches on.

use super::groups::connected_cycles;
use super::unfold::is_guard;
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::simplify::Formula;

/// The vertex that the rules without a body atom start from.
pub const ROOT: usize = 0;

#[derive(Clone, Copy)]
pub struct Arc {
    pub tail: usize,
    pub head: usize,
    /// What the rule asks for, besides that its tail is true.
    pub literal: Literal,
    /// An index into the loop rules.
    pub rule: usize,
}

/// An arc, and the opposite one if there is one.
#[derive(Clone, Copy)]
pub struct Edge {
    pub arc: Arc,
    pub opposite: Option<Arc>,
}

pub struct Digraph {
    /// The atom of each vertex but the root, and the literal that says whether each vertex is true.
    atoms: Vec<Atom>,
    pub truths: Vec<Literal>,
    pub edges: Vec<Edge>,
    /// Whether the arcs are all the rules of the cycle.
    pub is_whole: bool,
}

impl Digraph {
    pub fn atom(&self, vertex: usize) -> Atom {
        self.atoms[vertex - 1]
    }

    pub fn arcs(&self) -> impl Iterator<Item = Arc> + Clone {
        self.edges.iter().flat_map(|edge| [Some(edge.arc), edge.opposite]).flatten()
    }

    /// Whether the arcs are the whole cycle, and no two opposite ones hold together by their very literal.
    pub fn may_be_tree(&self) -> bool {
        let mut edges = self.edges.iter();
        self.is_whole
            && edges.all(|edge| edge.opposite.is_none_or(|opposite| opposite.literal != edge.arc.literal))
    }

    /// Whether the arcs are the whole cycle, and all but those from the root are the two directions of an edge.
    pub fn is_undirected(&self) -> bool {
        let mut edges = self.edges.iter();
        self.is_whole
            && edges.all(|edge| {
                edge.opposite.map_or(edge.arc.tail == ROOT, |back| back.literal == edge.arc.literal)
            })
    }

    /// Whether the degrees of its vertices could tell anything new: the directions, or which vertices are true.
    pub fn has_degrees(&self) -> bool {
        self.may_be_tree() || self.is_undirected() && self.truths.iter().any(|truth| !truth.is_constant())
    }

    /// One for each cycle whose founded atoms are a least fixed point: it has no disjunction and no sum.
    pub fn all(formula: &Formula) -> Vec<Self> {
        let (cycles, count) = connected_cycles(formula);
        let empty =
            || Self { atoms: Vec::new(), truths: vec![Literal::TRUE], edges: Vec::new(), is_whole: true };
        let mut graphs: Vec<Self> = (0..count).map(|_| empty()).collect();
        let mut vertices = vec![0; cycles.len()];
        for atom in (0..cycles.len()).filter(|&atom| formula.is_cyclic[atom]) {
            let graph = &mut graphs[cycles[atom] as usize];
            vertices[atom] = graph.truths.len();
            graph.atoms.push(Atom(atom as u32));
            graph.truths.push(formula.resolve(Atom(atom as u32).positive()));
        }
        let mut is_horn = vec![true; count];
        let members = formula.loop_sums.iter().flat_map(|sum| &sum.terms).filter_map(|term| term.member);
        members.for_each(|(atom, _)| is_horn[cycles[atom.index()] as usize] = false);
        let cycle_of = |rule: usize| cycles[formula.loop_rules[rule].heads[0].0.index()] as usize;
        let rules = Lists::group(count, (0..formula.loop_rules.len()).map(|rule| (cycle_of(rule), rule)));
        for ((graph, rules), is_horn) in graphs.iter_mut().zip(rules.iter()).zip(&mut is_horn) {
            let mut arcs = Vec::new();
            for &index in rules {
                let rule = &formula.loop_rules[index];
                *is_horn &= rule.heads.len() == 1;
                let head = vertices[rule.heads[0].0.index()];
                let tail = rule.body.first().map_or(ROOT, |atom| vertices[atom.index()]);
                let mut literals = rule.when.iter().filter(|&&literal| literal != graph.truths[tail]);
                match (literals.next(), literals.next()) {
                    _ if is_guard(rule, graph.truths[head]) => {}
                    (Some(&literal), None) if rule.body.len() <= 1 => {
                        arcs.push(Arc { tail, head, literal, rule: index })
                    }
                    _ => graph.is_whole = false,
                }
            }
            graph.edges = paired(arcs);
        }
        graphs.into_iter().zip(is_horn).filter_map(|(graph, is_horn)| is_horn.then_some(graph)).collect()
    }
}

fn paired(mut arcs: Vec<Arc>) -> Vec<Edge> {
    let ends = |arc: &Arc| (arc.tail.min(arc.head), arc.tail.max(arc.head));
    arcs.sort_by_key(|arc| (ends(arc), arc.tail));
    let mut edges = Vec::new();
    for parallel in arcs.chunk_by(|a, b| ends(a) == ends(b)) {
        let (up, down) = parallel.split_at(parallel.partition_point(|arc| arc.tail < arc.head));
        let (more, fewer) = if up.len() >= down.len() { (up, down) } else { (down, up) };
        edges
            .extend(more.iter().enumerate().map(|(at, &arc)| Edge { arc, opposite: fewer.get(at).copied() }));
    }
    edges
}
