//! Nice tree decompositions (section 2.2): leaves and the root have empty bags, and every other node
//! introduces one vertex, removes one, or joins two children with its own bag.

use crate::decomposition::Decomposition;
use crate::error::Result;
use crate::program::Atom;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Vertex {
    Atom(Atom),
    /// An index into the program's rules.
    Rule(usize),
}

/// The paper's type(t).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NodeType {
    Leaf,
    Introduce(Vertex),
    Remove(Vertex),
    Join,
}

impl NodeType {
    pub fn child_count(self) -> usize {
        match self {
            Self::Leaf => 0,
            Self::Introduce(_) | Self::Remove(_) => 1,
            Self::Join => 2,
        }
    }
}

/// Calls `visit` for each node, in post-order, of a nice decomposition that is no wider than `tree`. The
/// types alone fix it: a node's children are the latest nodes that have no parent yet.
///
/// Branches are joined on just the vertices they bring along, and the rest of the bag is introduced above
/// the joins. A decomposition that is already nice stays as it is.
pub(super) fn post_order(
    tree: &Decomposition,
    atom_count: usize,
    mut visit: impl FnMut(NodeType) -> Result<()>,
) -> Result<()> {
    let vertex = |vertex: u32| {
        (vertex as usize).checked_sub(atom_count).map_or(Vertex::Atom(Atom(vertex)), Vertex::Rule)
    };
    let children = tree.children();
    let shared =
        |child: usize, parent: usize| Vec::from_iter(filter(tree.bag(child), tree.bag(parent), true));
    let enter = |node: usize| {
        let mut waiting = children[node].to_vec();
        // Small branches first, so that they are joined while the bag is small.
        waiting.sort_by_cached_key(|&child| shared(child, node).len());
        Branching { node, waiting: waiting.into_iter(), joined: None }
    };
    let mut path = vec![enter(tree.root())];
    while let Some(Branching { node, waiting, joined }) = path.last_mut() {
        if let Some(child) = waiting.next() {
            if let Some(joined) = joined {
                let new = Vec::from_iter(filter(&shared(child, *node), joined, false));
                new.iter().try_for_each(|&v| visit(NodeType::Introduce(vertex(v))))?;
                joined.extend(new);
                joined.sort();
            }
            path.push(enter(child));
            continue;
        }
        let bag = tree.bag(*node);
        if joined.is_none() {
            visit(NodeType::Leaf)?;
        }
        for v in filter(bag, joined.as_deref().unwrap_or_default(), false) {
            visit(NodeType::Introduce(vertex(v)))?;
        }
        path.pop();
        let above = path.last().map_or(&[][..], |parent| tree.bag(parent.node));
        filter(bag, above, false).try_for_each(|v| visit(NodeType::Remove(vertex(v))))?;
        match path.last_mut().map(|parent| &mut parent.joined) {
            Some(Some(joined)) => {
                filter(joined, bag, false).try_for_each(|v| visit(NodeType::Introduce(vertex(v))))?;
                visit(NodeType::Join)?;
            }
            Some(first) => *first = Some(filter(bag, above, true).collect()),
            None => {}
        }
    }
    Ok(())
}

/// A node of the given tree on the way from the root to the current one.
struct Branching {
    node: usize,
    waiting: std::vec::IntoIter<usize>,
    /// The bag on top of the children that are done, if there is one.
    joined: Option<Vec<u32>>,
}

/// The vertices of `bag` that are, or are not, inside the sorted `other`.
fn filter(bag: &[u32], other: &[u32], inside: bool) -> impl Iterator<Item = u32> {
    bag.iter().copied().filter(move |vertex| other.binary_search(vertex).is_ok() == inside)
}
