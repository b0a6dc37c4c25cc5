//! Join trees, and how an elimination order gives one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::MOST_VERTICES;
use crate::dp::network::{Network, Vertex};
use crate::error::Result;
use crate::watch::Watch;

/// Nodes below `leaves` are the network's leaves, and node `leaves + i` has the children `joins[i]`. The
/// last node is the root.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tree {
    pub leaves: u32,
    pub joins: Vec<[u32; 2]>,
}

/// Calls `each` on the union of two sorted lists, with whether the item is in both.
#[inline]
pub fn merge(left: &[u32], right: &[u32], mut each: impl FnMut(u32, bool)) {
    let (mut i, mut j) = (0, 0);
    while i < left.len() && j < right.len() {
        let (a, b) = (left[i], right[j]);
        each(a.min(b), a == b);
        i += usize::from(a <= b);
        j += usize::from(b <= a);
    }
    left[i..].iter().chain(&right[j..]).for_each(|&item| each(item, false));
}

/// A subtree that waits in a bucket. Ordered so that small ones are joined first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    width: u32,
    leaves: u32,
    node: u32,
    /// The ranks of its vertices that are not eliminated yet, ascending.
    ranks: SmallVec<[u32; 6]>,
}

impl Tree {
    pub fn root(&self) -> u32 {
        self.leaves + self.joins.len() as u32 - 1
    }

    pub fn children(&self, node: u32) -> Option<[u32; 2]> {
        Some(self.joins[node.checked_sub(self.leaves)? as usize])
    }

    /// Bucket elimination: for each vertex of `order` in turn, joins the subtrees that hold it.
    pub fn eliminating(network: &Network, order: &[Vertex], watch: &Watch) -> Result<Self> {
        let leaves = network.scopes.len() as u32;
        let mut tree = Self { leaves, joins: Vec::with_capacity(leaves as usize) };
        let mut rank_of = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&vertex, rank)| rank_of[vertex as usize] = rank);
        let first = |scope: &[Vertex]| {
            scope.iter().map(|&v| rank_of[v as usize] as usize).min().unwrap_or(order.len())
        };
        let firsts: Vec<usize> = network.scopes.iter().map(first).collect();
        let buckets = crate::lists::Lists::group(order.len() + 1, firsts.iter().copied().zip(0..leaves));
        // The subtrees that earlier buckets passed on, the next one due on top.
        let mut passed: BinaryHeap<Reverse<(u32, Part)>> = BinaryHeap::new();
        let mut bucket = BinaryHeap::new();
        for (rank, own) in (0..).zip(buckets.iter()) {
            watch.tick(rank as usize)?;
            for &node in own {
                let mut ranks: SmallVec<_> =
                    network.scopes[node as usize].iter().map(|&v| rank_of[v as usize]).collect();
                ranks.sort_unstable();
                bucket.push(Reverse(Part { width: ranks.len() as u32, leaves: 1, node, ranks }));
            }
            while passed.peek().is_some_and(|next| next.0.0 == rank) {
                bucket.extend(passed.pop().map(|next| Reverse(next.0.1)));
            }
            while let Some(Reverse(mut part)) = bucket.pop() {
                if let Some(Reverse(other)) = bucket.pop() {
                    bucket.push(Reverse(tree.join(&part, &other)));
                } else if !part.ranks.is_empty() {
                    part.ranks.remove(0);
                    part.width -= 1;
                    passed.push(Reverse((part.ranks.first().map_or(order.len() as u32, |&next| next), part)));
                }
            }
        }
        Ok(tree)
    }

    fn join(&mut self, left: &Part, right: &Part) -> Part {
        let mut ranks = SmallVec::new();
        merge(&left.ranks, &right.ranks, |rank, _| ranks.push(rank));
        // Such a tree will not be run, and must not take long to build.
        ranks.truncate(MOST_VERTICES + 1);
        self.joins.push([left.node, right.node]);
        Part { width: ranks.len() as u32, leaves: left.leaves + right.leaves, node: self.root(), ranks }
    }
}
