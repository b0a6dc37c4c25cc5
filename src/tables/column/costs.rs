//! The least cost of each row, as a column of packed costs.

use std::cmp::Ordering;

use super::edge::{Edge, Leaf, retain_rows};
use crate::kernel::advanced;
use crate::program::Atom;
use crate::tables::wire::{Reader, put_rows};
use crate::values::{Cost, Objective};

/// Above every sum of costs, so that it marks a row that has no edge yet.
const UNREACHED: u64 = u64::MAX;

/// Moves the edges that pass to the front, and tells how many they are.
#[inline(always)]
fn compact(edges: &mut [Edge], passes: impl Fn(&Edge) -> bool) -> usize {
    let mut kept = 0;
    for index in 0..edges.len() {
        let edge = edges[index];
        edges[kept] = edge;
        kept = advanced(kept, passes(&edge));
    }
    kept
}

/// The least cost of each row of a table.
pub struct Costs {
    words: usize,
    values: Vec<u64>,
}

impl Costs {
    /// The least cost of each row of a leaf. Keeps only the edges that have it.
    pub fn of_leaf(objective: &Objective, leaf: Leaf<'_>, edges: &mut Vec<Edge>, rows: usize) -> Self {
        let mut costs = Self { words: objective.words(), values: Vec::new() };
        let charges = |edge: &Edge| {
            leaf.owned_values(edge.left)
                .flat_map(|(variable, value)| objective.charges(Atom(variable).positive().signed(value)))
        };
        let kept = match objective.words() {
            0 => edges.len(),
            1 => {
                costs.keep_least_words(|edge| charges(edge).map(|charge| charge.1).sum(), edges, rows, |_| {})
            }
            _ => {
                let cost = |edge: &Edge| {
                    let mut cost = objective.zero();
                    charges(edge).for_each(|&(word, weight)| cost[word as usize] += weight);
                    cost
                };
                costs.keep_least(cost, edges, rows, |_| {})
            }
        };
        edges.truncate(kept);
        costs
    }

    /// Keeps the edges of a finished join that have the final cost of their row.
    pub fn retain_cheapest(&self, left: &Self, right: &Self, edges: &mut Vec<Edge>) {
        if self.words > 0 {
            edges.retain(|edge| {
                let sides = left.row(edge.left as usize).iter().zip(right.row(edge.right as usize));
                sides.map(|(a, b)| a + b).eq(self.row(edge.out as usize).iter().copied())
            });
        }
    }

    #[inline]
    pub fn empty(&self, capacity: usize) -> Self {
        Self { words: self.words, values: Vec::with_capacity(self.words * capacity) }
    }

    /// Whether nothing is minimized.
    pub fn is_absent(&self) -> bool {
        self.words == 0
    }

    /// The costs, if each is one word.
    pub fn single_words(&self) -> Option<&[u64]> {
        (self.words == 1).then_some(&self.values)
    }

    pub fn row(&self, row: usize) -> &[u64] {
        &self.values[row * self.words..][..self.words]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// Grows to `rows` rows, and lowers their costs along `edges`. Moves the edges that have their row's cost
    /// to the front and counts them. Calls `beaten` for a row whose earlier edges no longer count.
    #[inline]
    pub fn keep_cheapest(
        &mut self,
        left: &Self,
        right: &Self,
        edges: &mut [Edge],
        rows: usize,
        beaten: impl FnMut(usize),
    ) -> usize {
        match self.words {
            0 => edges.len(),
            1 => self.keep_least_words(
                |edge| left.values[edge.left as usize] + right.values[edge.right as usize],
                edges,
                rows,
                beaten,
            ),
            _ => {
                let cost = |edge: &Edge| {
                    left.row(edge.left as usize)
                        .iter()
                        .zip(right.row(edge.right as usize))
                        .map(|(a, b)| a + b)
                        .collect()
                };
                self.keep_least(cost, edges, rows, beaten)
            }
        }
    }

    /// [`Self::keep_least`] for costs of one word.
    #[inline(always)]
    fn keep_least_words(
        &mut self,
        cost: impl Fn(&Edge) -> u64,
        edges: &mut [Edge],
        rows: usize,
        mut beaten: impl FnMut(usize),
    ) -> usize {
        let known = self.values.len();
        self.values.resize(rows, UNREACHED);
        for edge in edges.iter() {
            let (row, cost) = (edge.out as usize, cost(edge));
            if (row < known) & (cost < self.values[row]) {
                beaten(row);
            }
            self.values[row] = cost.min(self.values[row]);
        }
        compact(edges, |edge| cost(edge) == self.values[edge.out as usize])
    }

    fn keep_least(
        &mut self,
        cost: impl Fn(&Edge) -> Cost,
        edges: &mut [Edge],
        rows: usize,
        mut beaten: impl FnMut(usize),
    ) -> usize {
        self.values.resize(rows * self.words, UNREACHED);
        for edge in edges.iter() {
            if self.lower(edge.out as usize, &cost(edge)).is_lt() {
                beaten(edge.out as usize);
            }
        }
        compact(edges, |edge| cost(edge)[..] == *self.row(edge.out as usize))
    }

    pub fn append(&mut self, part: &Self) {
        self.values.extend_from_slice(&part.values);
    }

    /// Compares `cost` with that of the row, which takes the lower one.
    fn lower(&mut self, row: usize, cost: &[u64]) -> Ordering {
        let order = cost.cmp(self.row(row));
        if order.is_lt() {
            self.values[row * self.words..][..self.words].copy_from_slice(cost);
        }
        order
    }

    /// Calls `counts(row, part_row, replaces)` for each row of `part` that is as cheap as its place here.
    pub fn merge(
        &mut self,
        part: &Self,
        places: &[u32],
        rows: usize,
        mut counts: impl FnMut(usize, usize, bool),
    ) {
        self.values.resize(rows * self.words, UNREACHED);
        for (part_row, &row) in places.iter().enumerate() {
            let order =
                if self.words == 0 { Ordering::Equal } else { self.lower(row as usize, part.row(part_row)) };
            if order.is_le() {
                counts(row as usize, part_row, order.is_lt());
            }
        }
    }

    pub fn write(&self, rows: &[u32], out: &mut Vec<u8>) {
        put_rows(out, &self.values, self.words, self.words, rows);
    }

    pub fn read(objective: &Objective, input: &mut Reader<'_>, rows: usize) -> Self {
        Self { words: objective.words(), values: input.words(objective.words() * rows).collect() }
    }

    pub fn retain(&mut self, keep: &[bool]) {
        retain_rows(&mut self.values, self.words, keep);
    }
}
