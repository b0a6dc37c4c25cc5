//! A rooted tree decomposition in flat storage. Nothing here recurses, so any depth works.

use super::graph::{Graph, GraphKind};
use crate::error::{Error, Result};
use crate::lists::Lists;

/// Nodes are numbered in post-order, so the root is last. There is at least one, and bags are sorted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Decomposition {
    kind: GraphKind,
    atom_count: usize,
    rule_count: usize,
    vertex_count: usize,
    bags: Lists<u32>,
    /// The parent of each node but the root.
    parents: Vec<u32>,
}

impl Decomposition {
    /// The same for the program of `graph`, to which atoms and rules, such as assumptions, may have been added.
    pub(super) fn fitted_to(&self, graph: &Graph) -> Result<Self> {
        // With no rules, the two graphs are the same.
        let fits = (self.kind == graph.kind || self.rule_count == 0)
            && self.atom_count <= graph.atom_count
            && self.rule_count <= graph.rule_count();
        let grown = (self.atom_count, self.rule_count) != (graph.atom_count, graph.rule_count());
        fits.then(|| if grown { self.extended_to(graph) } else { self.clone() })
            .filter(|decomposition| decomposition.validate(graph).is_ok())
            .ok_or_else(|| {
                Error::Usage(format!(
                    "the given decomposition is not one of the program's {} graph",
                    graph.kind
                ))
            })
    }

    /// Roots the tree of `edges` at its last bag, and tells which of `bags` each node is. Children keep
    /// their order, so a tree that is already in post-order keeps its numbers.
    pub(super) fn rooted(graph: &Graph, bags: &[&[u32]], edges: &[(u32, u32)]) -> (Self, Vec<u32>) {
        let mut arcs: Vec<_> = edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect();
        arcs.sort_unstable();
        let neighbours = Lists::group(bags.len(), arcs.iter().map(|&(u, v)| (u as usize, v)));
        let root = bags.len() as u32 - 1;
        // A pre-order that takes the last child first is a post-order backwards.
        let (mut order, mut stack) = (Vec::new(), vec![(root, root)]);
        while let Some((bag, parent)) = stack.pop() {
            order.push((bag, parent));
            stack.extend(neighbours[bag as usize].iter().filter(|&&v| v != parent).map(|&v| (v, bag)));
        }
        order.reverse();
        let (mut node_of, mut sorted) = (vec![0; bags.len()], Lists::default());
        for (node, &(bag, _)) in (0..).zip(&order) {
            node_of[bag as usize] = node;
            debug_assert!(bags[bag as usize].is_sorted());
            sorted.push(bags[bag as usize].iter().copied());
        }
        let parents = order[..order.len() - 1].iter().map(|&(_, parent)| node_of[parent as usize]).collect();
        let Graph { kind, atom_count, vertex_count, .. } = *graph;
        let rule_count = graph.rule_count();
        let tree = Self { kind, atom_count, rule_count, vertex_count, bags: sorted, parents };
        (tree, order.iter().map(|pair| pair.0).collect())
    }

    pub fn vertex_count(&self) -> usize {
        self.vertex_count
    }

    pub fn node_count(&self) -> usize {
        self.bags.len()
    }

    /// Roughly what the tree and a walk over it take.
    pub fn bytes(&self) -> u64 {
        (8 * self.bags.total() + 100 * self.node_count()) as u64
    }

    pub fn root(&self) -> usize {
        self.parents.len()
    }

    pub fn bag(&self, node: usize) -> &[u32] {
        &self.bags[node]
    }

    pub(super) fn holds(&self, node: usize, vertex: u32) -> bool {
        self.bags[node].binary_search(&vertex).is_ok()
    }

    /// Each node but the root, with its parent.
    pub(super) fn edges(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> + Clone {
        self.parents.iter().enumerate().map(|(node, &parent)| (node, parent as usize))
    }

    pub fn children(&self) -> Lists<usize> {
        Lists::group(self.node_count(), self.edges().map(|(node, parent)| (parent, node)))
    }

    pub(super) fn largest_bag(&self) -> usize {
        self.bags.iter().map(<[u32]>::len).max().unwrap_or(0)
    }

    pub fn width(&self) -> usize {
        self.largest_bag().saturating_sub(1)
    }

    /// The vertices of the node's bag that its parent's lacks.
    pub(super) fn forgotten(&self, node: usize) -> impl Iterator<Item = u32> {
        let parent = self.parents.get(node);
        let stays = move |vertex| parent.is_some_and(|&parent| self.holds(parent as usize, vertex));
        self.bags[node].iter().copied().filter(move |&vertex| !stays(vertex))
    }

    /// Every vertex once. Eliminating them in this order makes no bag larger than the largest here.
    pub fn forget_order(&self) -> Vec<u32> {
        (0..self.node_count()).flat_map(|node| self.forgotten(node)).collect()
    }

    /// For each vertex the highest node that holds it.
    pub(super) fn tops(&self) -> Vec<Option<u32>> {
        let mut tops = vec![None; self.vertex_count];
        for (node, bag) in (0..).zip(self.bags.iter()) {
            bag.iter().for_each(|&vertex| tops[vertex as usize] = Some(node));
        }
        tops
    }

    /// Each added rule gets a leaf below a bag with one of its atoms. Its other atoms, and added atoms, go
    /// into every bag; an assumption has neither.
    fn extended_to(&self, graph: &Graph) -> Self {
        let (old_atoms, atoms) = (self.atom_count as u32, graph.atom_count as u32);
        let renumber = |&vertex: &u32| if vertex < old_atoms { vertex } else { vertex - old_atoms + atoms };
        let (tops, mut everywhere) = (self.tops(), Vec::from_iter(old_atoms..atoms));
        let mut bags: Vec<Vec<u32>> = Vec::new();
        let added = graph.rule_count() - self.rule_count;
        let mut edges = Vec::from_iter(self.edges().map(|(u, v)| ((u + added) as u32, (v + added) as u32)));
        for group in graph.groups().skip(self.rule_count) {
            let bag = [group.core, group.rim].concat();
            let mut old = bag.iter().copied().filter(|&vertex| vertex < old_atoms);
            let anchor = old.next().and_then(|atom| tops[atom as usize]).unwrap_or(self.root() as u32);
            everywhere.extend(old);
            edges.push((bags.len() as u32, anchor + added as u32));
            bags.push(bag);
        }
        bags.extend(self.bags.iter().map(|bag| bag.iter().map(renumber).collect()));
        for bag in &mut bags {
            bag.extend(&everywhere);
            bag.sort_unstable();
            bag.dedup();
        }
        Self::rooted(graph, &Vec::from_iter(bags.iter().map(Vec::as_slice)), &edges).0
    }
}
