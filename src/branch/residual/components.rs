//! Splits what is left of a component. Keeps the count: parts that share no variable multiply.
//!
//! Every new part touches something that was just removed. So one search starts at each such place, searches that
//! meet are merged, and when only one goes on it has the rest, which is never walked.

use std::ops::Range;

use super::graph::Node;
use super::{Mark, Residual, Summary};
use crate::lists::index32;

/// A component that was walked whole, with its place in a list of variables.
pub struct Piece {
    pub summary: Summary,
    pub variables: Range<u32>,
}

#[derive(Clone, Copy)]
struct Group {
    parent: u32,
    /// How many nodes of the group have yet to be expanded.
    waiting: u32,
}

pub struct Splitter {
    /// For each node, `base` plus the search that reached it, or less if none has.
    reached: Vec<u32>,
    base: u32,
    groups: Vec<Group>,
    queue: Vec<Node>,
    finished: Vec<(u32, Node)>,
}

impl Splitter {
    pub fn new(nodes: usize) -> Self {
        Self { reached: vec![0; nodes], base: 1, groups: Vec::new(), queue: Vec::new(), finished: Vec::new() }
    }

    /// Adds all components but perhaps one to `pieces`, and their variables to `variables`. Gives the work.
    pub fn split(
        &mut self,
        residual: &Residual<'_>,
        since: Mark,
        pieces: &mut Vec<Piece>,
        variables: &mut Vec<u32>,
    ) -> u64 {
        let neighbours = &residual.structure.graph.neighbours;
        self.reset();
        let mut work = 0;
        if since.removed == 0 {
            (0..neighbours.len() as Node)
                .filter(|&node| residual.is_live(node))
                .for_each(|node| self.seed(node));
        }
        for &removed in &residual.removed[since.removed as usize..] {
            work += neighbours[removed as usize].len();
            for &node in &neighbours[removed as usize] {
                if residual.is_live(node) {
                    self.seed(node);
                }
            }
        }
        let (mut running, mut next, mut has_finished) = (self.groups.len(), 0, false);
        while running > 1 {
            let node = self.queue[next];
            let group = self.group_of(node);
            next += 1;
            work += 4 + neighbours[node as usize].len();
            for &other in &neighbours[node as usize] {
                if !residual.is_live(other) || self.reached[other as usize] == self.base + group {
                    continue;
                }
                if self.reached[other as usize] < self.base {
                    self.reached[other as usize] = self.base + group;
                    self.groups[group as usize].waiting += 1;
                    self.queue.push(other);
                } else if let met = self.group_of(other)
                    && met != group
                {
                    self.groups[met as usize].parent = group;
                    self.groups[group as usize].waiting += self.groups[met as usize].waiting;
                    running -= 1;
                }
            }
            self.groups[group as usize].waiting -= 1;
            if self.groups[group as usize].waiting == 0 {
                (running, has_finished) = (running - 1, true);
            }
        }
        if has_finished {
            self.collect(residual, next, pieces, variables);
        }
        work as u64 / 2
    }

    fn reset(&mut self) {
        self.base += self.groups.len() as u32;
        if self.base as usize + self.reached.len() >= u32::MAX as usize {
            self.reached.fill(0);
            self.base = 1;
        }
        self.groups.clear();
        self.queue.clear();
    }

    #[inline]
    fn seed(&mut self, node: Node) {
        if self.reached[node as usize] < self.base {
            let group = self.groups.len() as u32;
            self.reached[node as usize] = self.base + group;
            self.groups.push(Group { parent: group, waiting: 1 });
            self.queue.push(node);
        }
    }

    #[inline]
    fn group_of(&mut self, node: Node) -> u32 {
        let mut group = self.reached[node as usize] - self.base;
        loop {
            let parent = self.groups[group as usize].parent;
            if parent == group {
                return group;
            }
            self.groups[group as usize].parent = self.groups[parent as usize].parent;
            group = parent;
        }
    }

    /// The nodes of the searches that came to an end are all among the `expanded`.
    fn collect(
        &mut self,
        residual: &Residual<'_>,
        expanded: usize,
        pieces: &mut Vec<Piece>,
        variables: &mut Vec<u32>,
    ) {
        self.finished.clear();
        for index in 0..expanded {
            let node = self.queue[index];
            let group = self.group_of(node);
            if self.groups[group as usize].waiting == 0 {
                self.finished.push((group, node));
            }
        }
        self.finished.sort_unstable_by_key(|entry| entry.0);
        for nodes in self.finished.chunk_by(|a, b| a.0 == b.0) {
            let (nodes, start) = (nodes.iter().map(|entry| entry.1), variables.len() as u32);
            let key = nodes.clone().fold(0u128, |sum, node| sum.wrapping_add(residual.summand(node)));
            variables.extend(nodes.filter(|&node| node < residual.structure.graph.first_clause));
            let variables = start..index32(variables.len());
            debug_assert!(!variables.is_empty(), "a live constraint has an open variable");
            pieces.push(Piece { summary: Summary { key, size: variables.len() as u32 }, variables });
        }
    }
}
