//! Groups factors into leaves: one whose vertices another has too costs no table of its own.

use super::{MOST_LEAF_VARIABLES, Network, Vertex};
use crate::error::Result;
use crate::lists::Lists;
use crate::watch::Watch;

/// How many of a vertex's latest leaves are tried. A miss only costs one more small table.
const TRIES: usize = 24;

/// The factors and the vertices of each leaf.
pub fn group(network: &Network, watch: &Watch) -> Result<(Lists<u32>, Lists<Vertex>)> {
    let mut of_factors = Lists::default();
    for factor in 0..network.effects.len() {
        watch.tick(factor)?;
        of_factors.push(network.vertices(factor));
    }
    let largest = of_factors.iter().map(<[_]>::len).max().unwrap_or(0);
    let by_size = Lists::group(
        largest + 1,
        of_factors.iter().zip(0u32..).map(|(of_factors, factor)| (of_factors.len(), factor)),
    );
    let mut scopes = Lists::default();
    let mut leaf_of = vec![0; of_factors.len()];
    // For each vertex a linked list of its leaves: (length, latest link), with links (leaf, earlier link).
    let mut lists = vec![(0u32, u32::MAX); network.kinds.len()];
    let mut links: Vec<(u32, u32)> = Vec::with_capacity(of_factors.total());
    for (step, &factor) in by_size.iter().rev().flatten().enumerate() {
        watch.tick(step)?;
        let vertices = &of_factors[factor as usize];
        let latest = vertices.iter().map(|&vertex| lists[vertex as usize]).min().map(|list| list.1 as usize);
        let found =
            std::iter::successors(latest.and_then(|link| links.get(link)), |link| links.get(link.1 as usize))
                .take(TRIES)
                .map(|link| link.0)
                .find(|&leaf| vertices.iter().all(|vertex| scopes[leaf as usize].contains(vertex)));
        leaf_of[factor as usize] = found.unwrap_or_else(|| {
            let leaf = scopes.len() as u32;
            debug_assert!(vertices.is_sorted_by(|a, b| a < b));
            let variables = vertices.partition_point(|&vertex| network.is_variable(vertex));
            assert!(variables <= MOST_LEAF_VARIABLES, "simplification gives a long condition a helper");
            scopes.push(vertices.iter().copied());
            for &vertex in vertices {
                let (length, latest) = lists[vertex as usize];
                lists[vertex as usize] = (length + 1, links.len() as u32);
                links.push((leaf, latest));
            }
            leaf
        });
    }
    (0..).zip(&lists).filter(|(_, list)| list.0 == 0).for_each(|(vertex, _)| scopes.push([vertex]));
    if scopes.len() == 0 {
        scopes.push([]);
    }
    Ok((
        Lists::group(scopes.len(), leaf_of.iter().zip(0..).map(|(&leaf, factor)| (leaf as usize, factor))),
        scopes,
    ))
}
