//! How far each variable is from the centre of a tree decomposition. Branching there first splits the formula in
//! halves, and leaves the cache no more states than a bag has.

use std::time::{Duration, Instant};

use goatd::elimination::{Order, decompose};
use goatd::{Graph, TreeDecomposition};

use crate::branch::problem::Problem;
use crate::decomposition::flow_cutter;
use crate::error::Result;
use crate::watch::Watch;

/// A constraint on more variables is a vertex of its own, and not a clique.
const MOST_FOR_CLIQUE: usize = 12;
/// FlowCutter cannot be interrupted, and on more edges one of its iterations takes a good part of a second.
const MOST_FOR_FLOW: usize = 40_000;
/// What a greedy order, and an iteration of FlowCutter, take for each edge.
const GREEDY_WORK: u64 = 100;
const FLOW_WORK: u64 = 2000;

pub struct Centre {
    /// For each variable, how many steps with new variables lead from the centre to it.
    depths: Vec<u32>,
    pub width: usize,
    pub work: u64,
}

/// Later `rounds` try other heuristics, within about `effort`.
pub fn find(problem: &Problem, round: u32, effort: u64, seed: u64, watch: &Watch) -> Result<Centre> {
    let (graph, variables) = (graph(problem), problem.constraints.variables);
    let edges = graph.edges().len() as u64;
    watch.check()?;
    // The meter makes goatd's budgets count work instead of time.
    let _meter = goatd::meter::arm(Instant::now());
    let greedy =
        |order| decompose(&graph, order, seed + u64::from(round), Some(Duration::from_millis(100 << round)));
    let iterations = (effort / (FLOW_WORK * (edges + 1))).min((MOST_FOR_FLOW as u64 / (edges + 500)).max(1));
    let (decomposition, work) = match round {
        0 => (greedy(Order::MinDegree), GREEDY_WORK),
        _ if round == 1 || iterations == 0 || edges > MOST_FOR_FLOW as u64 => {
            (greedy(Order::MinFill), 3 * GREEDY_WORK)
        }
        _ => (flow_cutter(&graph, iterations as u32), FLOW_WORK * iterations),
    };
    // If goatd refuses the graph, any order still gives the right count.
    let (mut depths, width) = decomposition.map_or_else(|_| (Vec::new(), variables), |found| depths(&found));
    depths.resize(variables, 0);
    Ok(Centre { depths, width, work: work * edges })
}

/// For each variable, a number that is 1 at the centre and falls with each step away from it.
pub fn centrality(problem: &Problem, seed: u64, watch: &Watch) -> Result<Vec<f32>> {
    Ok(find(problem, 1, 0, seed, watch)?.depths.into_iter().map(|depth| 1.0 / (1.0 + depth as f32)).collect())
}

impl Centre {
    /// The narrower the decomposition is for its size, the more it is worth following.
    pub fn bonuses(&self) -> Vec<f32> {
        let (variables, deepest) =
            (self.depths.len() as f32, self.depths.iter().copied().max().unwrap_or(0).max(1));
        let weight = (100.0 * libm::expf(variables / self.width.max(1) as f32) / variables).min(1e6);
        self.depths.iter().map(|&depth| weight * (deepest - depth) as f32 / deepest as f32).collect()
    }
}

fn graph(problem: &Problem) -> Graph {
    let graph = &problem.structure.graph;
    let (mut vertices, mut edges) = (graph.first_clause, Vec::new());
    edges.extend(problem.constraints.binaries.iter().map(|[a, b]| (a.atom().0, b.atom().0)));
    for scope in graph.neighbours.iter().skip(graph.first_clause as usize) {
        if scope.len() > MOST_FOR_CLIQUE {
            edges.extend(scope.iter().map(|&variable| (variable, vertices)));
            vertices += 1;
        } else {
            edges.extend(
                scope.iter().enumerate().flat_map(|(index, &a)| scope[..index].iter().map(move |&b| (a, b))),
            );
        }
    }
    Graph::new(vertices, edges)
}

/// The depth of each vertex, and the width.
fn depths(decomposition: &TreeDecomposition) -> (Vec<u32>, usize) {
    let (bags, adjacency) = (decomposition.bags(), decomposition.adjacency());
    // The bags of the tree of `root`, each with the place of its parent.
    let walk = |root: usize| {
        let (mut order, mut next) = (vec![(root, 0)], 0);
        while let Some(&(bag, parent)) = order.get(next) {
            let above = order[parent].0;
            order.extend(adjacency[bag].iter().filter(|&&other| other != above).map(|&other| (other, next)));
            next += 1;
        }
        order
    };
    let (mut is_reached, mut depths) =
        (vec![false; bags.len()], vec![u32::MAX; decomposition.num_vertices() as usize]);
    let mut is_counted = vec![false; depths.len()];
    for root in 0..bags.len() {
        if is_reached[root] {
            continue;
        }
        let order = walk(root);
        let new = |&(bag, _): &(usize, usize)| {
            bags[bag]
                .vertices()
                .iter()
                .filter(|&&v| !std::mem::replace(&mut is_counted[v as usize], true))
                .count()
        };
        let mut below: Vec<usize> = order.iter().map(new).collect();
        (1..order.len()).rev().for_each(|place| below[order[place].1] += below[place]);
        let centre = (0..order.len()).rfind(|&place| 2 * below[place] >= below[0]).unwrap_or(0);
        let mut levels = Vec::with_capacity(order.len());
        for (bag, parent) in walk(order[centre].0) {
            let (level, mut has_new) = (levels.get(parent).copied().unwrap_or(0), false);
            for &vertex in bags[bag].vertices() {
                has_new |= depths[vertex as usize] == u32::MAX;
                depths[vertex as usize] = depths[vertex as usize].min(level);
            }
            levels.push(level + u32::from(has_new));
            is_reached[bag] = true;
        }
    }
    depths.iter_mut().filter(|depth| **depth == u32::MAX).for_each(|depth| *depth = 0);
    (depths, bags.iter().map(|bag| bag.vertices().len().saturating_sub(1)).max().unwrap_or(0))
}

/// For each variable, its place in a breadth-first walk from the first rule that needs no atom of a cycle.
pub fn distances_from_frontier(problem: &Problem) -> Vec<u32> {
    let neighbours = &problem.structure.graph.neighbours;
    let constraints = &problem.constraints;
    let (mut places, mut queue, mut next) = (vec![u32::MAX; neighbours.len()], Vec::new(), 0);
    let is_start = |terms: &&[crate::simplify::formula::LoopTerm]| {
        terms.iter().all(|term| term.member.is_none_or(|member| !member.1))
    };
    let starts =
        constraints.derivations.iter().filter(is_start).flatten().filter_map(|term| Some(term.member?.0.0));
    for start in starts {
        if places[start as usize] == u32::MAX {
            places[start as usize] = queue.len() as u32;
            queue.push(start);
        }
        while let Some(&node) = queue.get(next) {
            for &other in &neighbours[node as usize] {
                if places[other as usize] == u32::MAX {
                    places[other as usize] = queue.len() as u32;
                    queue.push(other);
                }
            }
            next += 1;
        }
    }
    places
}
