//! Costs. All levels of a minimize statement are packed into as few words as they need, highest priority
//! first, so that adding and comparing the words is adding and comparing lexicographically.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::{Edge, Leaf, retain_rows};
use crate::dp::network::Network;
use crate::lists::Lists;
use crate::program::{Atom, Level, Literal};

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Field {
    word: usize,
    /// The level's cost is `offset + word / unit % range`.
    unit: u64,
    range: u64,
    offset: i64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Objective {
    words: usize,
    fields: Vec<Field>,
    /// For each literal, what it adds to which word. Empty without levels.
    charges: Lists<(u32, u64)>,
}

/// Above every sum of costs, so that it marks a row that has no edge yet.
const UNREACHED: u64 = u64::MAX;

impl Objective {
    pub fn new(levels: &[Level], network: &Network) -> Self {
        if levels.is_empty() {
            return Self::default();
        }
        let (mut fields, mut charges) = (Vec::new(), Vec::new());
        let (mut word, mut unit) = (0, 1u64);
        for level in levels.iter().rev() {
            // A negative cost of a literal is a positive one of its negation, less a constant.
            let (mut offset, mut terms) = (0, Vec::new());
            for &(literal, weight) in &level.terms {
                let (literal, weight) = (network.translate(literal), i64::from(weight));
                if literal.is_constant() {
                    offset += if literal == Literal::TRUE { weight } else { 0 };
                } else {
                    offset += weight.min(0);
                    terms.push((literal.signed(weight >= 0), weight.unsigned_abs()));
                }
            }
            let range = 1 + terms.iter().map(|term| term.1).sum::<u64>();
            if unit.checked_mul(range).is_none_or(|next| next > 1 << 63) {
                (word, unit) = (word + 1, 1);
            }
            charges.extend(terms.into_iter().map(|(literal, weight)| (literal.index(), word, weight * unit)));
            fields.push(Field { word, unit, range, offset });
            unit *= range;
        }
        fields.reverse();
        fields.iter_mut().for_each(|field| field.word = word - field.word);
        let charges = charges.iter().map(|&(literal, own, weight)| (literal, ((word - own) as u32, weight)));
        Self { words: word + 1, fields, charges: Lists::group(2 * network.variables, charges) }
    }

    pub fn is_empty(&self) -> bool {
        self.words == 0
    }

    /// The cost of each level, for a row of the root.
    pub fn levels(&self, costs: &Costs, row: usize) -> Vec<i64> {
        self.fields
            .iter()
            .map(|field| field.offset + (costs.row(row)[field.word] / field.unit % field.range) as i64)
            .collect()
    }

    /// What a literal of the network costs, if all costs fit one word.
    pub fn price(&self, literal: Literal) -> u64 {
        self.charges[literal.index()].iter().map(|charge| charge.1).sum()
    }

    /// The least cost of each row of a leaf. Keeps only the edges that have it.
    pub fn leaf(&self, leaf: Leaf<'_>, edges: &mut Vec<Edge>, rows: usize) -> Costs {
        let mut costs = Costs { words: self.words, values: Vec::new() };
        if !self.is_empty() {
            let cost = |edge: &Edge| {
                let mut cost: Words = smallvec![0; self.words];
                for (variable, value) in leaf.owned_values(edge.left) {
                    let charges = &self.charges[Atom(variable).positive().signed(value).index()];
                    charges.iter().for_each(|&(word, weight)| cost[word as usize] += weight);
                }
                cost
            };
            costs.keep_cheapest_by(cost, edges, rows, |_| {});
        }
        costs
    }
}

type Words = SmallVec<[u64; 4]>;

/// The least cost of each row of a table.
pub struct Costs {
    words: usize,
    values: Vec<u64>,
}

impl Costs {
    pub fn empty(&self) -> Self {
        Self { words: self.words, values: Vec::new() }
    }

    /// The costs, if each is one word.
    pub fn single_words(&self) -> Option<&[u64]> {
        (self.words == 1).then_some(&self.values)
    }

    fn row(&self, row: usize) -> &[u64] {
        &self.values[row * self.words..][..self.words]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }

    /// Grows to `rows` rows, lowers their costs along `edges`, and keeps the edges that have their row's
    /// cost. Calls `beaten` for a row whose earlier edges no longer count.
    pub fn keep_cheapest(
        &mut self,
        left: &Self,
        right: &Self,
        edges: &mut Vec<Edge>,
        rows: usize,
        mut beaten: impl FnMut(usize),
    ) {
        if self.words > 1 {
            let cost = |edge: &Edge| {
                left.row(edge.left as usize)
                    .iter()
                    .zip(right.row(edge.right as usize))
                    .map(|(a, b)| a + b)
                    .collect()
            };
            self.keep_cheapest_by(cost, edges, rows, beaten);
        } else if self.words == 1 {
            let known = self.values.len();
            self.values.resize(rows, UNREACHED);
            let cost = |edge: &Edge| left.values[edge.left as usize] + right.values[edge.right as usize];
            for edge in edges.iter() {
                let (row, cost) = (edge.out as usize, cost(edge));
                if row < known && cost < self.values[row] {
                    beaten(row);
                }
                self.values[row] = cost.min(self.values[row]);
            }
            let mut kept = 0;
            for index in 0..edges.len() {
                let edge = edges[index];
                edges[kept] = edge;
                kept += usize::from(cost(&edge) == self.values[edge.out as usize]);
            }
            edges.truncate(kept);
        }
    }

    fn keep_cheapest_by(
        &mut self,
        cost: impl Fn(&Edge) -> Words,
        edges: &mut Vec<Edge>,
        rows: usize,
        mut beaten: impl FnMut(usize),
    ) {
        self.values.resize(rows * self.words, UNREACHED);
        for edge in edges.iter() {
            if self.lower(edge.out as usize, &cost(edge)).is_lt() {
                beaten(edge.out as usize);
            }
        }
        edges.retain(|edge| cost(edge)[..] == *self.row(edge.out as usize));
    }

    /// Compares `cost` with that of the row, which takes the lower one.
    fn lower(&mut self, row: usize, cost: &[u64]) -> std::cmp::Ordering {
        let order = cost.cmp(self.row(row));
        if order.is_lt() {
            self.values[row * self.words..][..self.words].copy_from_slice(cost);
        }
        order
    }

    /// Calls `counts(row, part_row, replaces)` for each row of `part` that is as cheap as its place here.
    pub fn absorb(
        &mut self,
        part: &Self,
        places: &[u32],
        rows: usize,
        mut counts: impl FnMut(usize, usize, bool),
    ) {
        self.values.resize(rows * self.words, UNREACHED);
        for (part_row, &row) in places.iter().enumerate() {
            let order = self.lower(row as usize, part.row(part_row));
            if order.is_le() {
                counts(row as usize, part_row, order.is_lt());
            }
        }
    }

    pub fn retain(&mut self, keep: &[bool]) {
        retain_rows(&mut self.values, self.words, keep);
    }
}
