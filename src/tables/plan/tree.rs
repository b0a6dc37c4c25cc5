//! Join trees, and how an elimination order gives one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::error::Result;
use crate::lists::Lists;
use crate::tables::network::Vertex;
use crate::watch::Watch;

/// No table is built on more vertices than this.
pub const MOST_VERTICES: usize = 1000;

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

/// A subtree that waits in a bucket.
#[derive(Default)]
struct Part {
    node: u32,
    leaves: u32,
    /// The ranks of its vertices that are not eliminated yet, ascending.
    ranks: SmallVec<[u32; 6]>,
    /// The next part of the same bucket.
    next: Option<u32>,
}

impl Tree {
    pub fn root(&self) -> u32 {
        self.leaves + self.joins.len() as u32 - 1
    }

    pub fn children(&self, node: u32) -> Option<[u32; 2]> {
        Some(self.joins[node.checked_sub(self.leaves)? as usize])
    }

    /// Bucket elimination: for each vertex of `order` in turn, joins the subtrees that hold it. The leaves have
    /// these `scopes`.
    pub fn eliminating(scopes: &Lists<Vertex>, order: &[Vertex], watch: &Watch) -> Result<Self> {
        let leaves = scopes.len() as u32;
        let mut tree = Self { leaves, joins: Vec::with_capacity(leaves as usize) };
        let mut rank_of = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&vertex, rank)| rank_of[vertex as usize] = rank);
        let first = |scope: &[Vertex]| {
            scope.iter().map(|&v| rank_of[v as usize] as usize).min().unwrap_or(order.len())
        };
        let firsts: Vec<usize> = scopes.iter().map(first).collect();
        let leaves_by_rank = Lists::group(order.len() + 1, firsts.iter().copied().zip(0..leaves));
        // For each bucket, the first of the parts that earlier buckets passed on to it.
        let mut passed: Vec<Option<u32>> = vec![None; order.len() + 1];
        let (mut parts, mut vacant) = (Vec::<Part>::new(), Vec::new());
        // Small parts are joined first.
        let mut bucket = BinaryHeap::new();
        let entry = |part: &Part, index: u32| {
            Reverse((u64::from(part.ranks.len() as u32) << 32 | u64::from(part.leaves), index))
        };
        let mut merged = Vec::new();
        for (rank, leaves) in leaves_by_rank.iter().enumerate() {
            watch.tick(rank)?;
            for &node in leaves {
                let index = vacant.pop().unwrap_or_else(|| {
                    parts.push(Part::default());
                    parts.len() as u32 - 1
                });
                let part = &mut parts[index as usize];
                (part.node, part.leaves) = (node, 1);
                part.ranks.clear();
                part.ranks.extend(scopes[node as usize].iter().map(|&v| rank_of[v as usize]));
                part.ranks.sort_unstable();
                bucket.push(entry(part, index));
            }
            let waiting = std::iter::successors(passed[rank], |&index| parts[index as usize].next);
            waiting.for_each(|index| bucket.push(entry(&parts[index as usize], index)));
            while let Some(Reverse((_, index))) = bucket.pop() {
                if let Some(Reverse((_, other))) = bucket.pop() {
                    let (left, right) = (&parts[index as usize], &parts[other as usize]);
                    merged.clear();
                    merge(&left.ranks, &right.ranks, |rank, _| merged.push(rank));
                    // Such a tree will not be run, and must not take long to build.
                    merged.truncate(MOST_VERTICES + 1);
                    tree.joins.push([left.node, right.node]);
                    let (leaves, part) = (left.leaves + right.leaves, &mut parts[index as usize]);
                    (part.node, part.leaves) = (tree.root(), leaves);
                    part.ranks.clear();
                    part.ranks.extend_from_slice(&merged);
                    bucket.push(entry(part, index));
                    vacant.push(other);
                } else if rank < order.len() {
                    let part = &mut parts[index as usize];
                    part.ranks.remove(0);
                    part.next =
                        passed[part.ranks.first().map_or(order.len(), |&next| next as usize)].replace(index);
                }
            }
        }
        Ok(tree)
    }
}
