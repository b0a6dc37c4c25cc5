//! Strongly connected components, by Pearce's variant of Tarjan's algorithm, without recursion.

use crate::error::Result;
use crate::lists::{Lists, index32};
use crate::watch::Watch;

/// For each node, a number that it shares with exactly the nodes of its component, below `successors.len()`.
/// A component has a higher number than those that it reaches.
pub fn strong_components(successors: &Lists<u32>, watch: &Watch) -> Result<Vec<u32>> {
    // Visits and components each take up to one number for a node.
    let nodes = index32(2 * successors.len()) / 2;
    // 0 for a new node, then the lowest visit number that it reaches, then its component, counted down
    // from above all visit numbers.
    let mut low = vec![0u32; nodes as usize];
    let (mut visits, mut component) = (0, 2 * nodes);
    let mut path: Vec<(u32, u32, u32)> = Vec::new();
    let mut waiting: Vec<u32> = Vec::new();
    for start in 0..nodes {
        if low[start as usize] == 0 {
            visits += 1;
            low[start as usize] = visits;
            path.push((start, visits, 0));
        }
        while let Some((node, visit, edge)) = path.last_mut() {
            let (node, visit) = (*node as usize, *visit);
            if let Some(&next) = successors[node].get(*edge as usize) {
                if low[next as usize] == 0 {
                    visits += 1;
                    watch.tick(visits as usize)?;
                    low[next as usize] = visits;
                    path.push((next, visits, 0));
                } else {
                    low[node] = low[node].min(low[next as usize]);
                    *edge += 1;
                }
                continue;
            }
            path.pop();
            if low[node] < visit {
                waiting.push(node as u32);
                continue;
            }
            while let Some(member) = waiting.pop_if(|member| low[*member as usize] >= visit) {
                low[member as usize] = component;
            }
            low[node] = component;
            component -= 1;
        }
    }
    low.iter_mut().for_each(|component| *component = 2 * nodes - *component);
    Ok(low)
}
