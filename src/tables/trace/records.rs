//! The edges of all nodes of one run.

use crate::error::Result;
use crate::lists::Lists;
use crate::tables::column::{Edge, Leaf, Record, numbering};
use crate::tables::network::Network;
use crate::tables::plan::{Node, Schedule};
use crate::watch::Watch;

pub enum Shape<'a> {
    Leaf(Leaf<'a>),
    Join([usize; 2]),
}

/// Every edge is part of some solution. A node's edges are sorted by their row.
pub struct Trace<'a> {
    pub network: &'a Network,
    pub schedule: &'a Schedule,
    /// The rows and edges of each node.
    pub records: Vec<Record>,
}

impl<'a> Trace<'a> {
    /// Keeps the rows that the root reaches. Each of them must have an edge.
    pub fn trimmed(
        network: &'a Network,
        schedule: &'a Schedule,
        mut records: Vec<Record>,
        watch: &Watch,
    ) -> Result<Self> {
        let trace = Self { network, schedule, records: Vec::new() };
        // The rows in use of the nodes still to come, the next one on top.
        let mut pending = vec![vec![true]];
        for node in (0..records.len()).rev() {
            watch.tick(if records[node].edges.len() > 1024 { 0 } else { node })?;
            let is_used = pending.pop().expect("a parent comes before its children");
            let (places, mut edges) = (numbering(&is_used), std::mem::take(&mut records[node].edges));
            edges.retain(|edge| is_used[edge.out as usize]);
            edges.iter_mut().for_each(|edge| edge.out = places[edge.out as usize]);
            if let Shape::Join(children) = trace.shape(node) {
                let [mut left, mut right] = children.map(|child| vec![false; records[child].rows as usize]);
                edges
                    .iter()
                    .for_each(|edge| (left[edge.left as usize], right[edge.right as usize]) = (true, true));
                let (left_places, right_places) = (numbering(&left), numbering(&right));
                for edge in &mut edges {
                    (edge.left, edge.right) =
                        (left_places[edge.left as usize], right_places[edge.right as usize]);
                }
                pending.extend([left, right]);
            }
            let rows = is_used.iter().filter(|&&is_used| is_used).count();
            if !edges.is_sorted_by_key(|edge| edge.out) {
                edges =
                    Lists::group(rows, edges.iter().map(|&edge| (edge.out as usize, edge))).into_parts().0;
            }
            edges.shrink_to_fit();
            records[node] = Record { rows: rows as u32, edges };
        }
        Ok(Self { records, ..trace })
    }

    #[inline]
    pub fn shape(&self, node: usize) -> Shape<'a> {
        match self.schedule.nodes[node] {
            Node::Leaf(leaf) => Shape::Leaf(self.schedule.leaf(self.network, node, leaf as usize)),
            Node::Join { left } => Shape::Join([left as usize, node - 1]),
        }
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn rows(&self, node: usize) -> usize {
        self.records[node].rows as usize
    }

    pub fn edges(&self, node: usize) -> &[Edge] {
        &self.records[node].edges
    }

    pub fn bytes(&self) -> usize {
        self.records.iter().map(|record| size_of_val(&record.edges[..])).sum()
    }
}
