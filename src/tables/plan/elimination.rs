//! Elimination orders: from goatd's decompositions, or from one that the user gave.

use std::time::{Duration, Instant};

use goatd::TreeDecomposition;
use goatd::elimination::{Order, decompose};

use super::core::Core;
use crate::decomposition::flow_cutter;
use crate::program::{Atom, Program};
use crate::simplify::{Origin, Reconstruction};
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

/// Min-fill takes too long on a larger core.
const MOST_FOR_FILL: usize = 30_000;
/// FlowCutter cannot be interrupted, and on more edges one of its iterations takes a good part of a second.
const MOST_FOR_FLOW: usize = 20_000;
/// What a greedy order, and an iteration of FlowCutter, take for each edge, in pairs of rows.
const GREEDY_WORK: f64 = 250.0;
const FLOW_WORK: f64 = 2500.0;

#[derive(Clone, Copy)]
pub enum Heuristic {
    MinFill,
    RelativeFill,
    Dissection,
    /// The least fill plus so many times the degree, with ties drawn at random.
    FillAndDegree(i8),
    FlowCutter {
        iterations: u32,
    },
}

impl Core {
    /// An order of all vertices. The same seed gives the same order.
    pub fn order(&self, heuristic: Heuristic, seed: u64) -> Vec<Vertex> {
        // The meter makes goatd's budgets count work instead of time.
        let _meter = goatd::meter::arm(Instant::now());
        let weights = &vec![1; self.vertices.len()][..];
        let greedy = |order| decompose(&self.graph, order, seed, Some(Duration::from_millis(150)));
        let decomposition = (!self.vertices.is_empty()).then(|| match heuristic {
            _ if self.vertices.len() > MOST_FOR_FILL => {
                decompose(&self.graph, Order::MinDegree, seed, Some(self.patience()))
            }
            Heuristic::MinFill => greedy(Order::MinFill),
            Heuristic::RelativeFill => greedy(Order::RelativeFill),
            Heuristic::FillAndDegree(degree_coefficient) => {
                greedy(Order::FillDegreeSampled { weights, degree_coefficient })
            }
            Heuristic::Dissection => greedy(Order::NestedDissection),
            Heuristic::FlowCutter { iterations } => flow_cutter(&self.graph, iterations),
        });
        // If goatd refuses the graph, any order still gives the right count.
        let order = decomposition
            .and_then(Result::ok)
            .map_or_else(|| (0..self.vertices.len() as u32).collect(), |found| forget_order(&found));
        self.peeled
            .iter()
            .copied()
            .chain(order.into_iter().map(|vertex| self.vertices[vertex as usize]))
            .collect()
    }

    /// Enough for a narrow graph of this size.
    fn patience(&self) -> Duration {
        Duration::from_micros(150_000 + self.vertices.len() as u64)
    }

    /// What one greedy order takes, in pairs of rows.
    pub fn greedy_work(&self) -> f64 {
        GREEDY_WORK * self.size()
    }

    /// In edges, as a measure of what an order takes.
    fn size(&self) -> f64 {
        (self.graph.edges().len() + self.peeled.len() / 2 + 1) as f64
    }

    /// As many different orders as a round's effort pays for.
    pub fn orders(
        &self,
        round: u64,
        effort: f64,
        seed: u64,
        watch: &Watch,
    ) -> crate::error::Result<Vec<Vec<Vertex>>> {
        let edges = self.graph.edges().len();
        let affordable = |work: f64| (effort / 2.0 / (work * self.size())) as u32;
        let greedy = [Heuristic::MinFill, Heuristic::RelativeFill, Heuristic::MinFill, Heuristic::Dissection];
        let mut heuristics: Vec<_> = greedy
            .into_iter()
            .cycle()
            .skip(round as usize)
            .take(affordable(GREEDY_WORK).clamp(1, 8) as usize)
            .collect();
        if affordable(FLOW_WORK) > 0 && edges <= MOST_FOR_FLOW {
            heuristics.push(Heuristic::FlowCutter {
                iterations: affordable(FLOW_WORK).min((MOST_FOR_FLOW / (edges + 500)).max(1) as u32),
            });
        }
        let order = |(heuristic, index): (Heuristic, u64)| {
            watch.check().map(|()| self.order(heuristic, seed.wrapping_mul(16).wrapping_add(index)))
        };
        heuristics.into_iter().zip(0..).map(order).collect()
    }
}

/// Vertices in the order in which they leave the bags on the way to the largest one.
fn forget_order(decomposition: &TreeDecomposition) -> Vec<Vertex> {
    let bags = decomposition.bags();
    let largest = (0..bags.len()).max_by_key(|&bag| bags[bag].vertices().len());
    let (mut is_reached, mut is_listed) =
        (vec![false; bags.len()], vec![false; decomposition.num_vertices() as usize]);
    let (mut order, mut stack) = (Vec::with_capacity(is_listed.len()), Vec::new());
    for root in largest.into_iter().chain(0..bags.len()) {
        stack.push(root);
        while let Some(bag) = stack.pop() {
            if !std::mem::replace(&mut is_reached[bag], true) {
                order.extend(
                    bags[bag]
                        .vertices()
                        .iter()
                        .filter(|&&v| !std::mem::replace(&mut is_listed[v as usize], true)),
                );
                stack.extend(&decomposition.adjacency()[bag]);
            }
        }
    }
    order.reverse();
    order
}

/// Carries an order of the program's atoms and rules over to the network's vertices.
pub fn given_order(
    program: &Program,
    atoms: &Reconstruction,
    network: &Network,
    given: &[u32],
) -> Vec<Vertex> {
    let mut ranks = vec![u32::MAX; program.atom_count() + program.rule_count()];
    (0..).zip(given).for_each(|(rank, &vertex)| ranks[vertex as usize] = rank);
    let rank = |origin: &Origin| match *origin {
        Origin::Atom(atom) | Origin::Support(atom) | Origin::Unfounded { atom, .. } => {
            (ranks[atom.index()], 1)
        }
        // In the primal graph a rule lies in the bag that loses the first of its atoms.
        Origin::Rule(rule) => match ranks[program.atom_count() + rule as usize] {
            u32::MAX => {
                (program.rule(rule as usize).atoms().map(|atom| ranks[atom.index()]).min().unwrap_or(0), 0)
            }
            rank => (rank, 0),
        },
    };
    let mut keys: Vec<(u32, u8)> = network.origins.iter().map(rank).collect();
    // A variable stays for as long as any of the atoms that it stands for.
    let ranked = (0..program.atom_count() as u32).zip(&ranks).filter(|pair| *pair.1 != u32::MAX);
    for (variable, &rank) in ranked.filter_map(|(atom, rank)| Some((atoms.variable(Atom(atom))?, rank))) {
        let key = &mut keys[variable.index()];
        *key = (rank, 1).max(*key);
    }
    let mut order: Vec<Vertex> = (0..keys.len() as u32).collect();
    order.sort_by_key(|&vertex| keys[vertex as usize]);
    order
}
