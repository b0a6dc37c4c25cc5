//! Projection, by the subset construction.
//!
//! An assignment of the projected variables of a subtree reaches a set of the node's rows, one for each way
//! to fill in the other variables. Those sets are the rows of the new trace. Each projected assignment
//! reaches exactly one, so it is counted once however many solutions share it.

use rustc_hash::FxHashMap;

use super::records::{Shape, Trace};
use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::tables::column::{Edge, Record};
use crate::tables::join::{Abort, Meter};
use crate::watch::Watch;

/// The sets of old rows that a node has come up with, and the edges into them.
#[derive(Default)]
struct Classes {
    sets: Lists<u32>,
    numbers: FxHashMap<Box<[u32]>, u32>,
    edges: Vec<Edge>,
}

impl Classes {
    /// Takes pairs of a key and a row, and makes one class of the rows that each key has `reached`. `ends` gives the
    /// two children of a key's edge.
    fn add_all(&mut self, reached: &mut Vec<(u32, u32)>, ends: impl Fn(u32) -> (u32, u32)) {
        reached.sort_unstable();
        reached.dedup();
        let mut rows = Vec::new();
        for group in reached.chunk_by(|a, b| a.0 == b.0) {
            rows.clear();
            rows.extend(group.iter().map(|pair| pair.1));
            let (left, right) = ends(group[0].0);
            self.add(left, right, &rows);
        }
        reached.clear();
    }

    fn add(&mut self, left: u32, right: u32, rows: &[u32]) {
        let out = self.numbers.get(rows).copied().unwrap_or_else(|| {
            self.numbers.insert(rows.into(), self.sets.len() as u32);
            self.sets.push(rows.iter().copied());
            self.sets.len() as u32 - 1
        });
        self.edges.push(Edge { left, right, out });
    }

    fn bytes(&self) -> usize {
        8 * self.sets.total() + 80 * self.sets.len() + size_of_val(&self.edges[..])
    }
}

/// Reaching a row costs about as much as this many pairs of a join: it is also sorted and hashed.
const WORK_PER_ROW: u64 = 3;

/// A projection under way. It can pause before each class of a join's left side.
#[derive(Default)]
pub struct Projection {
    /// Those of the nodes that are done, and their bytes.
    records: Vec<Record>,
    bytes: usize,
    /// The classes of the nodes whose parents are not done.
    stack: Vec<Lists<u32>>,
    /// Those of the next node, from so many classes of its left side.
    classes: Classes,
    left_done: usize,
}

impl Projection {
    /// Gives the records of the new trace, in which only the projected variables' values mean anything.
    pub fn resume(
        &mut self,
        trace: &Trace<'_>,
        is_projected: &[bool],
        meter: &Meter,
        watch: &Watch,
    ) -> Result<Vec<Record>, Abort> {
        let (mut reached, trace_bytes) = (Vec::new(), trace.bytes());
        for node in self.records.len()..trace.len() {
            watch.tick(node)?;
            match trace.shape(node) {
                // Every leaf tells all its projected variables apart, so joins match them as they match rows.
                Shape::Leaf(leaf) => {
                    let mask = leaf
                        .variables
                        .iter()
                        .rfold(0, |mask, &v| mask << 1 | u32::from(is_projected[v as usize]));
                    reached.extend(trace.edges(node).iter().map(|edge| (edge.left & mask, edge.out)));
                    self.classes.add_all(&mut reached, |assignment| (assignment, 0));
                }
                Shape::Join(children) => self.join(trace, node, children, trace_bytes, meter, watch)?,
            }
            let Classes { sets, edges, .. } = std::mem::take(&mut self.classes);
            self.bytes += size_of_val(&edges[..]);
            self.records.push(Record { rows: sets.len() as u32, edges });
            self.stack.push(sets);
        }
        Ok(std::mem::take(&mut self.records))
    }

    fn join(
        &mut self,
        trace: &Trace<'_>,
        node: usize,
        children: [usize; 2],
        trace_bytes: usize,
        meter: &Meter,
        watch: &Watch,
    ) -> Result<(), Abort> {
        let [.., left, right] = &self.stack[..] else { unreachable!("children come first") };
        let holders = right.transpose(trace.rows(children[1]));
        let edges = trace.edges(node).iter().map(|edge| (edge.left as usize, (edge.right, edge.out)));
        let from = Lists::group(trace.rows(children[0]), edges);
        let held = trace_bytes + self.bytes + 8 * (left.total() + right.total());
        let (mut reached, mut unchecked) = (Vec::new(), 0);
        for class in self.left_done..left.len() {
            if !meter.affords(0) {
                self.left_done = class;
                return Err(Abort::Paused);
            }
            for &(row, out) in left[class].iter().flat_map(|&row| &from[row as usize]) {
                reached.extend(holders[row as usize].iter().map(|&other| (other, out)));
                unchecked += holders[row as usize].len();
                if unchecked > 4096 {
                    unchecked = 0;
                    watch.check()?;
                    let bytes = held + self.classes.bytes() + size_of_val(&reached[..]);
                    afford(trace, bytes, &self.classes, watch)?;
                }
            }
            meter.spend(WORK_PER_ROW * reached.len() as u64)?;
            self.classes.add_all(&mut reached, |other| (class as u32, other));
        }
        self.stack.truncate(self.stack.len() - 2);
        self.left_done = 0;
        Ok(())
    }
}

fn afford(trace: &Trace<'_>, bytes: usize, classes: &Classes, watch: &Watch) -> Result<()> {
    if watch.memory.is_some_and(|limit| bytes as u64 > limit / 8 * 7)
        || classes.sets.total().max(classes.edges.len()) > 1 << 31
    {
        return Err(Error::MemoryLimit(format!(
            "the projection does not fit the memory limit: its tables hold sets of rows, and the decomposition has width {}. \
             Try a higher limit, or the search algorithm if the projections are few",
            trace.schedule.width
        )));
    }
    Ok(())
}
