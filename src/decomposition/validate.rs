//! The three conditions on a tree decomposition, checked without listing the graph's edges.

use rustc_hash::FxHashSet;

use super::graph::{Graph, Group};
use super::tree::Decomposition;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Violation {
    /// The vertex is in no bag.
    Vertex(u32),
    /// No bag holds both ends of this edge, which stems from `rule`.
    Edge { ends: [u32; 2], rule: usize },
    /// The vertex is in both `nodes`, but not in `gap`, which lies between them.
    Connectedness { vertex: u32, nodes: [usize; 2], gap: usize },
}

impl Decomposition {
    pub(super) fn validate(&self, graph: &Graph) -> Result<(), Violation> {
        let tops = self.tops();
        if let Some(vertex) = tops.iter().position(Option::is_none) {
            return Err(Violation::Vertex(vertex as u32));
        }
        let top = |vertex: u32| tops[vertex as usize].unwrap_or_default() as usize;
        // The nodes of a vertex are connected iff only one of them lacks it in its parent.
        for (node, gap) in self.edges() {
            if let Some(vertex) = self.forgotten(node).find(|&vertex| top(vertex) != node) {
                return Err(Violation::Connectedness { vertex, nodes: [node, top(vertex)], gap });
            }
        }
        // Two subtrees meet iff the one whose top comes first in post-order has its top in the other.
        for (rule, Group { core, rim }) in graph.groups().enumerate() {
            let Some(lowest) = core.iter().copied().min_by_key(|&vertex| top(vertex)) else { continue };
            let meets = |u: u32, others: &[u32]| match others.iter().find(|&&v| !self.holds(top(u), v)) {
                Some(&v) => Err(Violation::Edge { ends: [u.min(v), u.max(v)], rule }),
                None => Ok(()),
            };
            meets(lowest, core)?;
            let mut hold_the_core = FxHashSet::default();
            for &vertex in rim {
                if top(vertex) >= top(lowest) {
                    // `vertex` meets `lowest` at its top, where all of the core is.
                    meets(lowest, &[vertex])?;
                } else if core.len() == 1 || hold_the_core.insert(top(vertex)) {
                    meets(vertex, core)?;
                }
            }
        }
        Ok(())
    }
}
