//! Orders that follow the plain graph of atoms and rules.
//!
//! The network splits an atom into its variable, its support and its membership in an unfounded set. Their
//! states largely follow from each other, which estimates miss. In these orders they stay together.

use rustc_hash::FxHashMap;

use super::core::Core;
use crate::error::Result;
use crate::lists::Lists;
use crate::simplify::Origin;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

/// `None` if each vertex is an atom or a rule of its own.
pub fn orders(network: &Network, effort: f64, seed: u64, watch: &Watch) -> Result<Option<Vec<Vec<Vertex>>>> {
    let mut numbers = FxHashMap::default();
    let group = |origin: &Origin| {
        let next = numbers.len() as u32;
        *match *origin {
            Origin::Atom(atom) | Origin::Support(atom) | Origin::Unfounded { atom, .. } => {
                numbers.entry(Ok(atom))
            }
            Origin::Rule(rule) => numbers.entry(Err(rule)),
        }
        .or_insert(next)
    };
    let groups: Vec<u32> = network.origins.iter().map(group).collect();
    if numbers.len() == groups.len() {
        return Ok(None);
    }
    let (mut cliques, mut clique) = (Lists::default(), Vec::new());
    for scope in network.scopes.iter() {
        clique.extend(scope.iter().map(|&vertex| groups[vertex as usize]));
        clique.sort_unstable();
        clique.dedup();
        cliques.push(clique.drain(..));
    }
    let vertices =
        Lists::group(numbers.len(), groups.iter().zip(0..).map(|(&group, vertex)| (group as usize, vertex)));
    let orders = Core::new(numbers.len(), &cliques, 2, watch)?.orders(0, effort, seed, watch)?;
    let spelled =
        |order: Vec<u32>| order.into_iter().flat_map(|group| &vertices[group as usize]).copied().collect();
    Ok(Some(orders.into_iter().map(spelled).collect()))
}
