//! Elimination orders: from goatd's decompositions, or from one that the user gave.

use std::time::{Duration, Instant};

use goatd::elimination::{Order, decompose};
use goatd::flowcutter::Budget;
use goatd::{Graph, TreeDecomposition};

use crate::dp::Origin;
use crate::dp::network::{Network, Vertex};
use crate::program::Program;

#[derive(Clone, Copy, Debug)]
pub enum Heuristic {
    MinDegree,
    MinFill,
    Dissection,
    FlowCutter { iterations: u32 },
}

/// `None` if goatd refuses the graph. The same seed gives the same order.
pub fn order(network: &Network, heuristic: Heuristic, seed: u64) -> Option<Vec<Vertex>> {
    let edges = network.scopes.iter().flat_map(|scope| {
        scope
            .iter()
            .enumerate()
            .flat_map(move |(index, &vertex)| scope[..index].iter().map(move |&other| (other, vertex)))
    });
    let graph = Graph::new(network.kinds.len() as u32, edges);
    // The meter makes goatd's budgets count work instead of time.
    let _meter = goatd::meter::arm(Instant::now());
    let budget = Some(Duration::from_millis(150));
    let decomposition = match heuristic {
        Heuristic::MinDegree => decompose(&graph, Order::MinDegree, seed, budget),
        Heuristic::MinFill => decompose(&graph, Order::MinFill, seed, budget),
        Heuristic::Dissection => decompose(&graph, Order::NestedDissection, seed, budget),
        Heuristic::FlowCutter { iterations } => {
            goatd::flowcutter::decompose(&graph, Budget::steps(1_000_000, iterations))
        }
    };
    Some(forget_order(&decomposition.ok()?))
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
pub fn given_order(program: &Program, network: &Network, given: &[u32]) -> Vec<Vertex> {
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
    for (literal, &rank) in
        network.literals.iter().zip(&ranks).filter(|(l, rank)| !l.is_constant() && **rank != u32::MAX)
    {
        let key = &mut keys[literal.atom().index()];
        *key = (rank, 1).max(*key);
    }
    let mut order: Vec<Vertex> = (0..keys.len() as u32).collect();
    order.sort_by_key(|&vertex| keys[vertex as usize]);
    order
}
