//! What rows are worth, kept apart from which rows there are.
//!
//! A node hands its [`Edge`]s to a [`Column`], which sums products along them in the (least cost, count)
//! semiring, with weights beside the counts if there are any, or keeps them for later passes.

mod costs;
mod counts;
mod edge;
mod weights;

use self::costs::Costs;
pub(super) use self::counts::Counts;
pub(super) use self::edge::{Edge, Leaf, Record, numbering};
use self::weights::WeightColumn;
use super::wire::Reader;
use crate::kernel::Kernel;
use crate::question::Question;
use crate::values::{Amount, Float, Objective, Weighing};

/// What a run computes.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub objective: &'a Objective,
    /// Weigh the solutions besides counting them.
    pub weights: Option<&'a Weighing>,
    /// Keep the edges instead of counting.
    pub record: bool,
}

impl<'a> Goal<'a> {
    /// For the count and the weight.
    pub fn sum(question: &'a Question) -> Self {
        Self { objective: &question.objective, weights: question.weights.as_ref(), record: false }
    }
}

enum Payload {
    Counts(Counts),
    /// The edges of a join that is under way, then the records of the subtree, children first.
    Records {
        pending: Vec<Edge>,
        below: Vec<Record>,
        bytes_below: usize,
    },
}

/// The values of one table.
pub struct Column {
    pub costs: Costs,
    payload: Payload,
    /// The weight of each row, if the run has weights. A run that keeps records has none.
    weights: Option<Box<dyn WeightColumn>>,
}

impl Column {
    pub fn leaf(goal: Goal<'_>, leaf: Leaf<'_>, edges: &mut Vec<Edge>, rows: usize) -> Self {
        let costs = Costs::of_leaf(goal.objective, leaf, edges, rows);
        let payload = if goal.record {
            let below = vec![Record { rows: rows as u32, edges: edges.clone() }];
            Payload::Records {
                pending: Vec::new(),
                below,
                bytes_below: size_of::<Record>() + size_of_val(&edges[..]),
            }
        } else {
            Payload::Counts(Counts::of_edges(edges, rows))
        };
        let weights = goal.weights.map(|weighing| weights::of_leaf(weighing, leaf, edges, rows));
        Self { costs, payload, weights }
    }

    /// One row, which changes no product.
    pub fn one(goal: Goal<'_>) -> Self {
        Self::leaf(goal, Leaf { variables: &[], owned: 0 }, &mut vec![Edge::default()], 1)
    }

    /// An empty column for a join that will see at most `pairs` edges, and perhaps `rows` rows.
    #[inline]
    pub fn for_join(left: &Self, right: &Self, pairs: u64, rows: usize) -> Self {
        let payload = match (&left.payload, &right.payload) {
            (Payload::Counts(left), Payload::Counts(right)) => {
                Payload::Counts(Counts::for_products(left, right, pairs, rows))
            }
            _ => Payload::Records { pending: Vec::new(), below: Vec::new(), bytes_below: 0 },
        };
        Self {
            costs: left.costs.empty(rows),
            payload,
            weights: left.weights.as_ref().map(|weights| weights.empty(rows)),
        }
    }

    /// Grows to `rows` rows and takes in `edges`, which it may overwrite.
    pub fn add(&mut self, left: &Self, right: &Self, edges: &mut [Edge], rows: usize, kernel: Kernel) {
        match (&mut self.payload, &left.payload, &right.payload) {
            (Payload::Counts(counts), Payload::Counts(left_counts), Payload::Counts(right_counts)) => {
                counts.grow(rows);
                self.weights.iter_mut().for_each(|weights| weights.grow(rows));
                let kept = self.costs.keep_cheapest(&left.costs, &right.costs, edges, rows, |row| {
                    counts.clear(row);
                    self.weights.iter_mut().for_each(|weights| weights.clear(row));
                });
                counts.add_products(left_counts, right_counts, &edges[..kept], kernel);
                if let (Some(weights), Some(left), Some(right)) =
                    (&mut self.weights, &left.weights, &right.weights)
                {
                    weights.add_products(&**left, &**right, &edges[..kept]);
                }
            }
            (Payload::Records { pending, .. }, ..) => {
                let kept = self.costs.keep_cheapest(&left.costs, &right.costs, edges, rows, |_| {});
                pending.extend_from_slice(&edges[..kept]);
            }
            _ => unreachable!("all columns of a run have one goal"),
        }
    }

    /// Takes in another part of the same join, whose rows come after the `rows` that are here.
    pub fn append(&mut self, part: Self, rows: usize) {
        self.costs.append(&part.costs);
        if let (Some(weights), Some(part)) = (&mut self.weights, part.weights) {
            weights.append(part);
        }
        match (&mut self.payload, part.payload) {
            (Payload::Counts(counts), Payload::Counts(part)) => counts.append(&part),
            (Payload::Records { pending, .. }, Payload::Records { pending: part, .. }) => {
                pending.extend(part.iter().map(|edge| Edge { out: edge.out + rows as u32, ..*edge }));
            }
            _ => unreachable!("all columns of a run have one goal"),
        }
    }

    /// Takes in another part of the same join, whose row `i` is row `places[i]` of the `rows` here.
    pub fn merge(&mut self, part: Self, places: &[u32], rows: usize) {
        match (&mut self.payload, part.payload) {
            (Payload::Counts(counts), Payload::Counts(part_counts)) => {
                counts.grow(rows);
                self.weights.iter_mut().for_each(|weights| weights.grow(rows));
                self.costs.merge(&part.costs, places, rows, |row, part_row, replaces| {
                    if replaces {
                        counts.clear(row);
                        self.weights.iter_mut().for_each(|weights| weights.clear(row));
                    }
                    counts.add_row(row, &part_counts, part_row);
                    if let (Some(weights), Some(part)) = (&mut self.weights, &part.weights) {
                        weights.add_row(row, &**part, part_row);
                    }
                });
            }
            (Payload::Records { pending, .. }, Payload::Records { pending: part_edges, .. }) => {
                self.costs.merge(&part.costs, places, rows, |_, _, _| {});
                pending
                    .extend(part_edges.iter().map(|edge| Edge { out: places[edge.out as usize], ..*edge }));
            }
            _ => unreachable!("all columns of a run have one goal"),
        }
    }

    /// Writes some rows of a finished column of counts.
    pub fn write(&self, rows: &[u32], out: &mut Vec<u8>) {
        self.costs.write(rows, out);
        self.counts().expect("records stay in memory").write(rows, out);
        self.weights.iter().for_each(|weights| weights.write(rows, out));
    }

    pub fn read(goal: Goal<'_>, input: &mut Reader<'_>, rows: usize) -> Self {
        let costs = Costs::read(goal.objective, input, rows);
        let payload = Payload::Counts(Counts::read(input, rows));
        Self { costs, payload, weights: goal.weights.map(|weighing| weights::read(weighing, input, rows)) }
    }

    /// As [`Self::merge`], for the last of so many `parts` that were read. [`Self::finish_sums`] ends that.
    pub fn gather(&mut self, part: Self, places: &[u32], rows: usize, parts: u64) {
        if let (Payload::Counts(counts), Some(part)) = (&mut self.payload, part.counts()) {
            counts.make_room(part, parts);
        }
        self.merge(part, places, rows);
    }

    /// As [`Self::gather`], for a part whose rows are all new, and come after the `rows` that are here.
    pub fn gather_new(&mut self, mut part: Self, rows: usize) {
        if let (Payload::Counts(counts), Payload::Counts(part)) = (&mut self.payload, &mut part.payload) {
            counts.make_room(part, 0);
            part.make_room(counts, 0);
            part.widen(counts.stride());
        }
        self.append(part, rows);
    }

    /// Ends a column of sums that is no join's.
    pub fn finish_sums(&mut self) {
        if let Payload::Counts(counts) = &mut self.payload {
            counts.finish();
        }
    }

    /// Keeps the marked rows of a finished column.
    pub fn retain(&mut self, keep: &[bool]) {
        self.costs.retain(keep);
        self.weights.iter_mut().for_each(|weights| weights.retain(keep));
        match &mut self.payload {
            Payload::Counts(counts) => counts.retain(keep),
            Payload::Records { below, .. } => {
                let (record, places) =
                    (below.last_mut().expect("a finished column has its record"), numbering(keep));
                record.edges.retain(|edge| keep[edge.out as usize]);
                record.edges.iter_mut().for_each(|edge| edge.out = places[edge.out as usize]);
                record.rows = keep.iter().filter(|&&keep| keep).count() as u32;
            }
        }
    }

    /// Ends a join. `swapped` says that `left` is the second child.
    #[inline]
    pub fn finish(&mut self, left: Self, right: Self, swapped: bool, rows: usize) {
        match &mut self.payload {
            Payload::Counts(counts) => counts.finish(),
            Payload::Records { pending, below, bytes_below } => {
                self.costs.retain_cheapest(&left.costs, &right.costs, pending);
                *bytes_below = left.bytes_below()
                    + right.bytes_below()
                    + size_of::<Record>()
                    + size_of_val(&pending[..]);
                let (first, second) = if swapped { (right, left) } else { (left, right) };
                *below = first.into_records();
                below.extend(second.into_records());
                if swapped {
                    pending.iter_mut().for_each(|edge| std::mem::swap(&mut edge.left, &mut edge.right));
                }
                pending.shrink_to_fit();
                below.push(Record { rows: rows as u32, edges: std::mem::take(pending) });
            }
        }
    }

    pub fn counts(&self) -> Option<&Counts> {
        if let Payload::Counts(counts) = &self.payload { Some(counts) } else { None }
    }

    /// The counts, if there are no costs or weights beside them.
    #[inline]
    pub fn plain_counts(&self) -> Option<&Counts> {
        self.counts().filter(|_| self.weights.is_none() && self.costs.is_absent())
    }

    /// Another column of [`Self::plain_counts`].
    pub fn with_counts(&self, counts: Counts) -> Self {
        Self { costs: self.costs.empty(0), payload: Payload::Counts(counts), weights: None }
    }

    /// A column in place of one of [`Self::plain_counts`], whose joins keep their edges.
    pub fn recording(&self) -> Self {
        let payload = Payload::Records { pending: Vec::new(), below: Vec::new(), bytes_below: 0 };
        Self { costs: self.costs.empty(0), payload, weights: None }
    }

    /// The weights, if they are rounded and not negative. The counts are given up, so that they stay short.
    pub fn weights_alone(&mut self) -> Option<&mut [Float]> {
        let weights = weights::rounded(self.weights.as_deref_mut()?)?;
        self.payload = Payload::Counts(Counts::of_limbs(vec![1; weights.len()], 1, 1));
        Some(weights)
    }

    pub fn weight(&self, row: usize) -> Option<Amount> {
        self.weights.as_ref().map(|weights| weights.get(row))
    }

    /// The records of this node's subtree, children first.
    pub fn into_records(self) -> Vec<Record> {
        if let Payload::Records { below, .. } = self.payload { below } else { Vec::new() }
    }

    fn bytes_below(&self) -> usize {
        if let Payload::Records { bytes_below, .. } = self.payload { bytes_below } else { 0 }
    }

    pub fn bytes(&self) -> usize {
        self.costs.bytes()
            + self.weights.as_ref().map_or(0, |weights| weights.bytes())
            + match &self.payload {
                Payload::Counts(counts) => counts.bytes(),
                Payload::Records { pending, bytes_below, .. } => size_of_val(&pending[..]) + bytes_below,
            }
    }
}
