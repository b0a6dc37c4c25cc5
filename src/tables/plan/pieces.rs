//! A tree cut into small subtrees, its *pieces*, and the *top* that joins them. Nearly all work is in the top, which
//! is often a small part of the tree, so many other tops can be tried in the time that one whole tree would take.

use super::estimate::{Entry, Model, Size};
use super::schedule::{Node, Schedule};
use super::tree::Tree;
use crate::error::Result;
use crate::lists::Lists;
use crate::tables::column::numbering;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

pub struct Pieces<'a> {
    schedule: &'a Schedule,
    /// For each piece, the node of the schedule that is its root.
    roots: Vec<u32>,
    pub scopes: Lists<Entry>,
    pub sizes: Vec<Size>,
}

impl<'a> Pieces<'a> {
    /// The leaves and the largest subtrees whose tables all have fewer than 2^`bits` rows, and the top over those.
    pub fn cut(
        (network, model): (&Network, &Model),
        schedule: &'a Schedule,
        bits: f32,
        watch: &Watch,
    ) -> Result<(Self, Tree)> {
        let count = schedule.nodes.len();
        let (mut is_small, mut is_root) = (vec![true; count], vec![false; count]);
        for (index, node) in schedule.nodes.iter().enumerate() {
            let Node::Join { left } = *node else { continue };
            let children = [left as usize, index - 1];
            is_small[index] =
                schedule.sizes[index].rows < bits && children.iter().all(|&child| is_small[child]);
            children.iter().for_each(|&child| is_root[child] = is_small[child] && !is_small[index]);
        }
        is_root[count - 1] = is_small[count - 1];

        let mut pieces = Self { schedule, roots: Vec::new(), scopes: Lists::default(), sizes: Vec::new() };
        let leaves = is_root.iter().filter(|&&is| is).count() as u32;
        let (mut top, mut numbers) = (Tree { leaves, joins: Vec::new() }, vec![0; count]);
        schedule.walk(network, model, watch, |index, scope, size, _| {
            if is_root[index] {
                numbers[index] = pieces.roots.len() as u32;
                pieces.roots.push(index as u32);
                pieces.scopes.push(scope.iter().copied());
                pieces.sizes.push(size);
            } else if let (Node::Join { left }, false) = (schedule.nodes[index], is_small[index]) {
                top.joins.push([numbers[left as usize], numbers[index - 1]]);
                numbers[index] = top.root();
            }
        })?;
        Ok((pieces, top))
    }

    /// The number of vertices that lie between pieces, and the scopes with those numbered densely.
    pub fn graph(&self) -> (usize, Lists<Vertex>) {
        let mut is_between = vec![false; self.schedule.forgotten_at.len()];
        self.scopes.iter().flatten().for_each(|entry| is_between[entry.vertex as usize] = true);
        let (numbers, mut scopes) = (numbering(&is_between), Lists::default());
        for scope in self.scopes.iter() {
            scopes.push(scope.iter().map(|entry| numbers[entry.vertex as usize]));
        }
        (is_between.iter().filter(|&&is| is).count(), scopes)
    }

    /// The whole tree that has this `top`.
    pub fn under(&self, top: &Tree) -> Tree {
        let nodes = &self.schedule.nodes;
        let mut tree = Tree { leaves: nodes.len().div_ceil(2) as u32, joins: Vec::new() };
        let mut numbers = vec![0; nodes.len()];
        for index in
            self.roots.iter().flat_map(|&root| self.schedule.first_below(root as usize)..=root as usize)
        {
            numbers[index] = match nodes[index] {
                Node::Leaf(leaf) => leaf,
                Node::Join { left } => {
                    tree.joins.push([numbers[left as usize], numbers[index - 1]]);
                    tree.root()
                }
            };
        }
        let first_join = tree.leaves + tree.joins.len() as u32;
        let number = |node: u32| match node.checked_sub(top.leaves) {
            Some(join) => first_join + join,
            None => numbers[self.roots[node as usize] as usize],
        };
        tree.joins.extend(top.joins.iter().map(|children| children.map(number)));
        tree
    }
}
