//! The edges of all nodes, and the ways to keep only some of them.

use std::borrow::Cow;
use std::sync::Arc;

use crate::dp::plan::{Node, Schedule};
use crate::dp::problem::Problem;
use crate::dp::values::{Edge, Leaf, Record, numbering};
use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::program::{Atom, Literal};
use crate::watch::Watch;

/// What all traces of one circuit share.
pub struct Frame {
    pub problem: Problem,
    pub schedule: Schedule,
}

pub enum Shape<'a> {
    Leaf(Leaf<'a>),
    Join([usize; 2]),
}

impl Frame {
    #[inline]
    pub fn shape(&self, node: usize) -> Shape<'_> {
        match self.schedule.nodes[node] {
            Node::Leaf(leaf) => Shape::Leaf(self.schedule.leaf(&self.problem.network, node, leaf as usize)),
            Node::Join { left } => Shape::Join([left as usize, node - 1]),
        }
    }

    /// The variables that stand for some atoms of the program.
    pub fn variables(&self, atoms: &[Atom]) -> Vec<Atom> {
        let literals = atoms.iter().map(|atom| self.problem.network.translate(atom.positive()));
        literals.filter(|literal| !literal.is_constant()).map(Literal::atom).collect()
    }
}

/// Without assumptions, every edge is part of some solution. A node's edges are sorted by their row.
#[derive(Clone)]
pub struct Trace {
    pub frame: Arc<Frame>,
    /// One for each node, or none if there is no solution.
    records: Arc<Vec<Record>>,
    /// The literals that leaves must not contradict, sorted.
    assumed: Vec<Literal>,
    bytes: u64,
}

impl Trace {
    /// Keeps the rows that the root reaches. Each of them must have an edge.
    pub fn trimmed(frame: Arc<Frame>, mut records: Vec<Record>, watch: &Watch) -> Result<Self> {
        if records.last().is_none_or(|root| root.edges.is_empty()) {
            return Ok(Self { frame, records: Arc::default(), assumed: Vec::new(), bytes: 0 });
        }
        // The rows in use of the nodes still to come, the next one on top.
        let mut pending = vec![vec![true]];
        for node in (0..records.len()).rev() {
            check(watch, node, records[node].edges.len())?;
            let is_used = pending.pop().expect("a parent comes before its children");
            let (places, mut edges) = (numbering(&is_used), std::mem::take(&mut records[node].edges));
            edges.retain(|edge| is_used[edge.out as usize]);
            edges.iter_mut().for_each(|edge| edge.out = places[edge.out as usize]);
            if let Shape::Join(children) = frame.shape(node) {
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
        let bytes = records.iter().map(|record| size_of_val(&record.edges[..]) as u64).sum();
        Ok(Self { frame, records: Arc::new(records), assumed: Vec::new(), bytes })
    }

    /// The number of nodes, or 0 if there is plainly no solution.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn rows(&self, node: usize) -> usize {
        self.records[node].rows as usize
    }

    /// Fails if a pass that holds `bytes` beside this trace is past the memory limit.
    pub fn afford(&self, bytes: usize, watch: &Watch) -> Result<()> {
        if watch.memory.is_some_and(|limit| self.bytes + bytes as u64 > limit / 8 * 7) {
            return Err(Error::MemoryLimit(format!(
                "this query keeps all tables, and they do not fit the memory limit: the decomposition has width {}. \
                 Try a higher limit, or a plain count, which needs less",
                self.frame.schedule.width
            )));
        }
        Ok(())
    }

    /// The edges of a node, assumptions aside.
    #[inline]
    pub fn all_edges(&self, node: usize) -> &[Edge] {
        &self.records[node].edges
    }

    pub fn edges(&self, node: usize) -> Cow<'_, [Edge]> {
        let edges = self.all_edges(node);
        let (false, Shape::Leaf(leaf)) = (self.assumed.is_empty(), self.frame.shape(node)) else {
            return edges.into();
        };
        let denies = |(variable, value): (u32, bool)| {
            self.assumed.binary_search(&Atom(variable).positive().signed(!value)).is_ok()
        };
        edges.iter().filter(|edge| !leaf.owned_values(edge.left).any(denies)).copied().collect()
    }

    pub fn assuming(&self, assumptions: &[Literal]) -> Self {
        let mut assumed: Vec<_> =
            assumptions.iter().map(|&literal| self.frame.problem.network.translate(literal)).collect();
        assumed.sort_unstable();
        let records =
            if assumed.last() == Some(&Literal::FALSE) { Arc::default() } else { self.records.clone() };
        Self { frame: self.frame.clone(), records, assumed, bytes: self.bytes }
    }

    /// The same solutions, with no edge that assumptions have cut off.
    pub fn without_dead_ends(&self, watch: &Watch) -> Result<Self> {
        if self.assumed.is_empty() { Ok(self.clone()) } else { Ok(self.optimal(watch)?.0) }
    }

    /// The optimal solutions and their cost. A solution is optimal exactly if each of its edges is a
    /// cheapest way to its row.
    pub fn optimal(&self, watch: &Watch) -> Result<(Self, Vec<i64>)> {
        let objective = &self.frame.problem.objective;
        let (mut records, mut stack, mut bytes) = (Vec::with_capacity(self.len()), Vec::new(), 0);
        for node in 0..self.len() {
            check(watch, node, self.all_edges(node).len())?;
            let (mut edges, rows) = (self.edges(node).into_owned(), self.rows(node));
            let costs = if let Shape::Leaf(leaf) = self.frame.shape(node) {
                objective.leaf(leaf, &mut edges, rows)
            } else {
                let [(right, right_alive), (left, left_alive)]: [(crate::dp::values::Costs, Vec<bool>); 2] =
                    [(); 2].map(|()| stack.pop().expect("children come first"));
                edges.retain(|edge| left_alive[edge.left as usize] && right_alive[edge.right as usize]);
                let mut costs = left.empty(rows);
                let kept = costs.keep_cheapest(&left, &right, &mut edges, rows, |_| {});
                edges.truncate(kept);
                costs
            };
            let mut is_alive = vec![false; rows];
            edges.iter().for_each(|edge| is_alive[edge.out as usize] = true);
            stack.push((costs, is_alive));
            bytes += edges.capacity() * size_of::<Edge>();
            self.afford(bytes, watch)?;
            records.push(Record { rows: rows as u32, edges });
        }
        let cost =
            stack.pop().filter(|root| root.1[0]).map_or(Vec::new(), |root| objective.levels(&root.0, 0));
        let mut trace = Self::trimmed(self.frame.clone(), records, watch)?;
        trace.bytes += self.bytes;
        Ok((trace, cost))
    }

    /// For each node, where the edges of each of its rows start, and where the last ones end.
    pub fn row_starts(&self) -> Lists<u32> {
        let mut starts = Lists::default();
        for Record { edges, .. } in self.records.iter() {
            let ends = edges.chunk_by(|a, b| a.out == b.out).scan(0, |end, row| {
                *end += row.len() as u32;
                Some(*end)
            });
            starts.push([0].into_iter().chain(ends));
        }
        starts
    }
}

/// Looks at the watch before each large node, and now and then among small ones.
pub fn check(watch: &Watch, node: usize, edges: usize) -> Result<()> {
    if edges > 1024 || node.is_multiple_of(64) { watch.check() } else { Ok(()) }
}
