//! A tree laid out for running: children before parents, each node with its scope and its estimates.

use std::ops::Range;

use super::estimate::{Entry, Model, Size, power};
use super::tree::{MOST_VERTICES, Tree, merge};
use crate::error::Result;
use crate::lists::Lists;
use crate::tables::column::Leaf;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub enum Node {
    Leaf(u32),
    /// The second child is the node just before.
    Join {
        left: u32,
    },
}

pub struct Schedule {
    /// Each subtree is a range that ends with its root.
    pub nodes: Vec<Node>,
    /// For each node, the sorted vertices that occur both inside and outside its subtree.
    pub scopes: Lists<Vertex>,
    pub forgotten_at: Vec<u32>,
    /// The size of the largest bag, less one. A lower bound if `is_cut`.
    pub width: usize,
    /// Whether some scopes were too large to list. Such a schedule cannot be run.
    pub is_cut: bool,
    pub sizes: Vec<Size>,
    /// The estimated pairs of each node, in bits.
    pub pairs: Vec<f32>,
    first_leaf: Vec<u32>,
    /// For each leaf of the network, its node.
    leaf_nodes: Vec<u32>,
    starts: Vec<u32>,
    /// The estimated work of all nodes before each.
    work_before: Vec<f64>,
}

/// The tree's nodes in post-order. The larger child comes first, which keeps few tables waiting.
pub(super) fn post_order(tree: &Tree) -> (Vec<Node>, Vec<u32>) {
    let count = tree.root() as usize + 1;
    let mut downwards = Vec::with_capacity(count);
    downwards.push(tree.root());
    for index in 0..count {
        downwards.extend(tree.children(downwards[index]).into_iter().flatten());
    }
    let mut sizes = vec![1u32; count];
    for &node in downwards.iter().rev() {
        sizes[node as usize] += tree.children(node).map_or(0, |[a, b]| sizes[a as usize] + sizes[b as usize]);
    }
    let (mut nodes, mut starts) = (vec![Node::Leaf(0); count], vec![0; count]);
    let mut positions = vec![count as u32 - 1; count];
    for &node in &downwards {
        let position = positions[node as usize];
        starts[position as usize] = position + 1 - sizes[node as usize];
        nodes[position as usize] = tree.children(node).map_or(Node::Leaf(node), |[a, b]| {
            let [first, second] = if sizes[a as usize] >= sizes[b as usize] { [a, b] } else { [b, a] };
            positions[second as usize] = position - 1;
            positions[first as usize] = position - 1 - sizes[second as usize];
            Node::Join { left: positions[first as usize] }
        });
    }
    (nodes, starts)
}

impl Schedule {
    pub fn new(network: &Network, model: &Model, tree: &Tree, watch: &Watch) -> Result<Self> {
        let (nodes, starts) = post_order(tree);
        let (vertices, mut leaf_nodes) = (network.kinds.len(), vec![0; tree.leaves as usize]);
        let (mut first_leaf, mut last_leaf) = (vec![u32::MAX; vertices], vec![0; vertices]);
        for (index, node) in (0..).zip(&nodes) {
            let Node::Leaf(leaf) = *node else { continue };
            leaf_nodes[leaf as usize] = index;
            for &vertex in &network.scopes[leaf as usize] {
                first_leaf[vertex as usize] = first_leaf[vertex as usize].min(index);
                last_leaf[vertex as usize] = index;
            }
        }
        let (mut scopes, mut forgotten_at) = (Lists::default(), vec![0; vertices]);
        let (mut scope, mut largest, mut cuts) = (Vec::new(), 1, 0);
        for (index, node) in nodes.iter().enumerate() {
            // Wide scopes fill memory quickly.
            watch.tick(if scope.len() > 64 { 16 * index } else { index })?;
            scope.clear();
            let mut bag = 0;
            let mut place = |vertex: Vertex| {
                bag += 1;
                if first_leaf[vertex as usize] < starts[index] || last_leaf[vertex as usize] > index as u32 {
                    scope.push(vertex);
                } else {
                    forgotten_at[vertex as usize] = index as u32;
                }
            };
            match *node {
                Node::Leaf(leaf) => network.scopes[leaf as usize].iter().copied().for_each(place),
                Node::Join { left } => {
                    merge(&scopes[left as usize], &scopes[index - 1], |vertex, _| place(vertex))
                }
            }
            // A few of the widest scopes are enough to say where the width comes from.
            if scope.len() > MOST_VERTICES || (cuts > 0 || scopes.total() > 1 << 26) && scope.len() > 64 {
                cuts += 1;
                scope.truncate(if cuts < 256 { MOST_VERTICES } else { 64 });
            }
            largest = bag.max(largest);
            scopes.push(scope.iter().copied());
        }
        let (width, is_cut) = (largest - 1, cuts > 0);
        let mut schedule = Self {
            nodes,
            scopes,
            forgotten_at,
            width,
            is_cut,
            sizes: Vec::new(),
            pairs: Vec::new(),
            first_leaf,
            leaf_nodes,
            starts,
            work_before: Vec::new(),
        };
        debug_assert!(is_cut || schedule.is_decomposition(network));
        schedule.estimate(network, model, watch)?;
        Ok(schedule)
    }

    /// Shows `visit` each node with its scope, its size, and the pairs and the work of its join.
    pub fn walk(
        &self,
        network: &Network,
        model: &Model,
        watch: &Watch,
        mut visit: impl FnMut(usize, &[Entry], Size, (f32, f64)),
    ) -> Result<()> {
        // The scopes that wait for their parent lie end to end.
        let (mut entries, mut waiting) = (Vec::new(), Vec::<(usize, Size)>::new());
        let (mut scope, mut scratch) = (Vec::new(), model.scratch());
        for (index, node) in self.nodes.iter().enumerate() {
            watch.tick(if scope.len() > 64 { 16 * index } else { index })?;
            let (mut start, mut sides) = (entries.len(), [Size::default(); 2]);
            let (pairs, size) = if let Node::Leaf(leaf) = *node {
                let size = model.leaf(network, leaf as usize, &mut scope);
                (size.variables as f32, size)
            } else {
                let (middle, right) = waiting.pop().expect("children come first");
                let (first, left) = waiting.pop().expect("children come first");
                (start, sides) = (first, [left, right]);
                model.join(
                    (&entries[first..middle], left),
                    (&entries[middle..], right),
                    &mut scope,
                    &mut scratch,
                )
            };
            scope.truncate(self.scopes[index].len());
            let size = model.with_rows(&scope, size, &mut scratch);
            visit(index, &scope, size, (pairs, model.work(sides[0], sides[1], pairs, size)));
            entries.truncate(start);
            entries.extend_from_slice(&scope);
            waiting.push((start, size));
        }
        Ok(())
    }

    pub fn estimate(&mut self, network: &Network, model: &Model, watch: &Watch) -> Result<()> {
        let nodes = self.nodes.len();
        let (mut sizes, mut all_pairs) = (Vec::with_capacity(nodes), Vec::with_capacity(nodes));
        let mut work_before = Vec::with_capacity(nodes + 1);
        work_before.push(0.0);
        self.walk(network, model, watch, |node, _, size, (pairs, work)| {
            sizes.push(size);
            all_pairs.push(pairs);
            work_before.push(work_before[node] + work);
        })?;
        (self.sizes, self.pairs, self.work_before) = (sizes, all_pairs, work_before);
        Ok(())
    }

    /// Whether the bags form a tree decomposition with sorted scopes: each leaf is there once, and each
    /// vertex is passed up from all its leaves to the one node that forgets it. For assertions.
    fn is_decomposition(&self, network: &Network) -> bool {
        let (mut placed, mut forgotten) = (vec![0u32; network.scopes.len()], vec![0u32; network.kinds.len()]);
        for (index, node) in self.nodes.iter().enumerate() {
            let (scope, bag) = (&self.scopes[index], self.bag(network, index));
            if !scope.is_sorted_by(|a, b| a < b)
                || scope.iter().any(|vertex| bag.binary_search(vertex).is_err())
            {
                return false;
            }
            for &vertex in bag.iter().filter(|vertex| scope.binary_search(vertex).is_err()) {
                forgotten[vertex as usize] +=
                    if self.forgotten_at[vertex as usize] == index as u32 { 1 } else { 2 };
            }
            if let Node::Leaf(leaf) = *node {
                placed[leaf as usize] += 1;
            }
        }
        placed.iter().chain(&forgotten).all(|&times| times == 1)
    }

    pub fn first_below(&self, node: usize) -> usize {
        self.starts[node] as usize
    }

    pub fn is_below(&self, leaf: u32, node: usize) -> bool {
        (self.starts[node]..=node as u32).contains(&self.leaf_nodes[leaf as usize])
    }

    pub fn work(&self) -> f64 {
        self.work_before[self.nodes.len()]
    }

    pub fn total_pairs(&self) -> f64 {
        self.pairs.iter().map(|&bits| power(bits)).sum()
    }

    pub fn work_of(&self, nodes: Range<usize>) -> f64 {
        self.work_before[nodes.end] - self.work_before[nodes.start]
    }

    /// All vertices that a node sees, sorted.
    pub fn bag(&self, network: &Network, node: usize) -> Vec<Vertex> {
        match self.nodes[node] {
            Node::Leaf(leaf) => network.scopes[leaf as usize].to_vec(),
            Node::Join { left } => {
                let mut bag = Vec::new();
                merge(&self.scopes[left as usize], &self.scopes[node - 1], |vertex, _| bag.push(vertex));
                bag
            }
        }
    }

    pub fn leaf<'a>(&self, network: &'a Network, node: usize, leaf: usize) -> Leaf<'a> {
        let variables = network.leaf_variables(leaf);
        let owned = variables
            .iter()
            .rfold(0, |owned, &v| owned << 1 | u32::from(self.first_leaf[v as usize] == node as u32));
        Leaf { variables, owned }
    }

    /// The highest join below `root` whose children are both worth a thread, with its first child.
    pub fn fork_below(&self, root: usize, least_work: f64) -> Option<(usize, usize)> {
        let least = least_work.max(self.work() / 128.0);
        let work = |node: usize| self.work_of(self.first_below(node)..node + 1);
        let mut node = root;
        while let (Node::Join { left }, true) = (self.nodes[node], work(node) >= 2.0 * least) {
            let (left, right) = (left as usize, node - 1);
            if work(left).min(work(right)) >= least {
                return Some((node, left));
            }
            node = if work(left) >= work(right) { left } else { right };
        }
        None
    }
}
