//! All answer sets, one after the other, like the digits of an odometer: each node is a digit that runs
//! through the edges of its row. Different edges give different answer sets, and no edge is a dead end.

use std::ops::Range;

use super::assignment::{Assignment, Decoder, set_bit};
use super::trace::{Shape, Trace};
use crate::lists::Lists;

pub(crate) struct AnswerSets {
    trace: Trace,
    decoder: Decoder,
    starts: Lists<u32>,
    /// For each node, the row that its parent chose, and its own edge with those that are left after it.
    rows: Vec<u32>,
    edges: Vec<Range<u32>>,
    bits: Vec<u64>,
    has_started: bool,
}

impl AnswerSets {
    pub(super) fn new(trace: Trace, decoder: Decoder) -> Self {
        let (nodes, bits) = (trace.len(), vec![0; trace.frame.problem.network.variables.div_ceil(64)]);
        Self {
            starts: trace.row_starts(),
            rows: vec![0; nodes],
            edges: vec![0..0; nodes],
            bits,
            has_started: false,
            trace,
            decoder,
        }
    }

    fn follow(&mut self, node: usize) {
        let edge = self.trace.all_edges(node)[self.edges[node].start as usize];
        match self.trace.frame.shape(node) {
            Shape::Leaf(leaf) => leaf
                .owned_values(edge.left)
                .for_each(|(variable, value)| set_bit(&mut self.bits, variable, value)),
            Shape::Join([left, right]) => (self.rows[left], self.rows[right]) = (edge.left, edge.right),
        }
    }
}

impl Iterator for AnswerSets {
    type Item = Assignment;

    fn next(&mut self) -> Option<Assignment> {
        let mut turned = self.trace.len();
        if std::mem::replace(&mut self.has_started, true) || turned == 0 {
            turned = self.edges.iter().position(|edges| edges.len() > 1)?;
            self.edges[turned].start += 1;
            self.follow(turned);
        }
        for node in (0..turned).rev() {
            let starts = &self.starts[node][self.rows[node] as usize..];
            self.edges[node] = starts[0]..starts[1];
            self.follow(node);
        }
        Some(self.decoder.assignment(self.bits[..].into(), 1, 0))
    }
}
