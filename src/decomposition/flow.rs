//! FlowCutter, within a bound on its work and on its memory.

use std::time::{Duration, Instant};

use goatd::elimination::{Order, decompose};
use goatd::flowcutter::{Budget, TimeoutBehavior};
use goatd::{Graph, TreeDecomposition};
use rustc_hash::FxHashSet;

/// FlowCutter keeps a matrix of n² bits, which is 8 MiB for this many vertices. The budget is fixed, since a memory
/// limit must not change the decomposition, and with it the samples and slices.
const MOST_VERTICES: u32 = 8192;

/// A larger graph than FlowCutter may take loses its chains and trees first. If that is not enough, it gets min-fill.
pub(crate) fn flow_cutter(graph: &Graph, iterations: u32) -> Result<TreeDecomposition, goatd::Error> {
    let _meter = goatd::meter::arm(Instant::now());
    if graph.num_vertices() <= MOST_VERTICES {
        return cut(graph, iterations);
    }
    let peeling = Peeling::new(graph);
    let core = &peeling.core;
    let of_core = match core.num_vertices() {
        0..=MOST_VERTICES => cut(core, iterations),
        _ => decompose(core, Order::MinFill, 0, Some(patience(core))),
    };
    peeling.extend(&of_core?, graph)
}

fn cut(graph: &Graph, iterations: u32) -> Result<TreeDecomposition, goatd::Error> {
    let budget =
        Budget::steps(1_000_000, iterations).with_timeout(patience(graph), None, TimeoutBehavior::StopOnly);
    goatd::flowcutter::decompose(graph, budget)
}

/// FlowCutter cannot be interrupted, and its greedy start alone takes seconds on a small but wide graph. The bound is
/// on goatd's work meter, so the result does not depend on the machine's speed.
fn patience(graph: &Graph) -> Duration {
    let size = u64::from(graph.num_vertices()) + 2 * graph.edges().len() as u64;
    Duration::from_millis(200 + size / 80)
}

/// A graph after the elimination of all vertices with at most two neighbours, which cannot raise a width above 2.
struct Peeling {
    /// In the order of elimination, the bag of each such vertex: itself, and then its neighbours at the time.
    bags: Vec<Vec<u32>>,
    core: Graph,
    /// The graph's number for each vertex of `core`.
    vertices: Vec<u32>,
}

impl Peeling {
    fn new(graph: &Graph) -> Self {
        let mut neighbours = vec![FxHashSet::default(); graph.num_vertices() as usize];
        let connect = |neighbours: &mut [FxHashSet<u32>], u: u32, v: u32| {
            neighbours[u as usize].insert(v);
            neighbours[v as usize].insert(u);
        };
        graph.edges().iter().for_each(|&(u, v)| connect(&mut neighbours, u, v));
        let (mut bags, mut is_peeled) = (Vec::new(), vec![false; neighbours.len()]);
        let mut pending = Vec::from_iter(0..graph.num_vertices());
        while let Some(vertex) = pending.pop() {
            if is_peeled[vertex as usize] || neighbours[vertex as usize].len() > 2 {
                continue;
            }
            is_peeled[vertex as usize] = true;
            let mut rest = Vec::from_iter(std::mem::take(&mut neighbours[vertex as usize]));
            rest.sort_unstable();
            rest.iter().for_each(|&other| _ = neighbours[other as usize].remove(&vertex));
            if let [u, v] = rest[..] {
                connect(&mut neighbours, u, v);
            }
            pending.extend(&rest);
            bags.push([&[vertex], &rest[..]].concat());
        }
        let vertices =
            Vec::from_iter((0..graph.num_vertices()).filter(|&vertex| !is_peeled[vertex as usize]));
        let number = |vertex: u32| vertices.partition_point(|&other| other < vertex) as u32;
        let edges = vertices.iter().flat_map(|&u| neighbours[u as usize].iter().map(move |&v| (u, v)));
        let edges = Vec::from_iter(edges.filter(|(u, v)| u < v).map(|(u, v)| (number(u), number(v))));
        Self { bags, core: Graph::new(vertices.len() as u32, edges), vertices }
    }

    /// A decomposition of the whole `graph`. Each peeled vertex hangs below a bag that holds its neighbours.
    fn extend(&self, of_core: &TreeDecomposition, graph: &Graph) -> Result<TreeDecomposition, goatd::Error> {
        let renumbered =
            |bag: &goatd::TdBag| bag.vertices().iter().map(|&v| self.vertices[v as usize]).collect();
        let mut bags: Vec<Vec<u32>> = of_core.bags().iter().map(renumbered).collect();
        let mut edges = Vec::from_iter(of_core.tree_edges());
        // For each vertex, the bags that hold it, in ascending order.
        let mut holders = vec![Vec::new(); graph.num_vertices() as usize];
        bags.iter()
            .enumerate()
            .for_each(|(node, bag)| bag.iter().for_each(|&v| holders[v as usize].push(node)));
        for bag in self.bags.iter().rev() {
            let lists = || bag[1..].iter().map(|&neighbour| &holders[neighbour as usize]);
            let mut candidates = lists().min_by_key(|list| list.len()).into_iter().flatten();
            let parent = candidates.find(|node| lists().all(|list| list.binary_search(node).is_ok()));
            edges.extend(parent.map(|&parent| (parent, bags.len())));
            bag.iter().for_each(|&vertex| holders[vertex as usize].push(bags.len()));
            bags.push(bag.clone());
        }
        TreeDecomposition::new(graph, bags, edges)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_decomposition_of_the_core_extends_without_growing(edges in vec((0..24u32, 0..24u32), 0..60)) {
            let graph = Graph::new(24, edges.into_iter().filter(|(u, v)| u != v));
            let peeling = Peeling::new(&graph);
            let of_core = decompose(&peeling.core, Order::MinFill, 0, None).unwrap();
            let whole = peeling.extend(&of_core, &graph).unwrap();
            prop_assert!(whole.validate(&graph).is_ok() && whole.treewidth() <= of_core.treewidth().max(2));
        }
    }

    #[test]
    fn large_graphs_keep_their_width() {
        // Each vertex is next to the `width` before it. goatd would refuse the first two, whose matrix has 2.8 GB.
        for (vertices, width) in [(150_000, 1), (150_000, 2), (MOST_VERTICES + 1, 3)] {
            let edges = (0..vertices).flat_map(|v| (v.saturating_sub(width)..v).map(move |u| (u, v)));
            assert_eq!(flow_cutter(&Graph::new(vertices, edges), 1).unwrap().treewidth(), width);
        }
    }
}
