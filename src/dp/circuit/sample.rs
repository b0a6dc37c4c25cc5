//! Exact samples: from the root down, each edge is drawn in proportion to the weight that it carries.
//!
//! A draw is a uniform real number, held against the running shares of a row's edges. Its first 64 bits and
//! rounded shares nearly always decide. If they are too close to tell, exact sums and more bits do.

use std::sync::Arc;

use dashu_int::IBig;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::assignment::{Assignment, Decoder};
use super::passes;
use super::trace::{Shape, Trace, check};
use super::weights::Weighing;
use crate::dp::values::{Edge, Float, Scalar};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Weight};
use crate::watch::Watch;

/// Samples are drawn this many at a time, one for each bit of a word.
const BATCH: usize = 64;
/// Far more than a rounded share can be off, in parts of 2^-64.
const MARGIN: u64 = 1 << 20;

pub(crate) struct Samples {
    trace: Trace,
    decoder: Decoder,
    starts: Lists<u32>,
    /// For each edge, its share of its row together with the edges before it, in parts of 2^-64. Empty if
    /// there is nothing to draw.
    shares: Lists<u64>,
    weights: Vec<(Atom, Weight)>,
    exact: Option<(Weighing<IBig>, Vec<Vec<IBig>>)>,
    margin: u64,
    random: Pcg64,
    batch: Arc<[u64]>,
    next: usize,
}

/// The weight that each of `edges` carries.
fn carried<'a, T: Scalar>(
    trace: &Trace,
    node: usize,
    weighing: &Weighing<T>,
    sums: &'a [Vec<T>],
) -> impl Fn(&Edge) -> T + 'a {
    let (leaf, children) = match trace.frame.shape(node) {
        Shape::Leaf(leaf) => (weighing.leaf(leaf), None),
        Shape::Join(children) => (Vec::new(), Some(children)),
    };
    move |edge| match children {
        None => leaf[edge.left as usize].clone(),
        Some([left, right]) => sums[left][edge.left as usize].times(&sums[right][edge.right as usize]),
    }
}

impl Samples {
    pub(super) fn new(
        trace: Trace,
        decoder: Decoder,
        weights: &[(Atom, Weight)],
        seed: u64,
        watch: &Watch,
    ) -> Result<Self> {
        let weighing = Weighing::rounded(&trace.frame.problem.network, weights);
        let sums = passes::upwards(&trace, |leaf| weighing.leaf(leaf), true, watch)?;
        let (mut shares, bytes) =
            (Lists::default(), sums.iter().map(|sums| size_of_val(&sums[..])).sum::<usize>());
        let has_weight = sums.last().is_some_and(|root| !root[0].times(&weighing.constant).is_zero());
        for node in (0..trace.len()).filter(|_| has_weight) {
            let (edges, carried) = (trace.all_edges(node), carried(&trace, node, &weighing, &sums));
            check(watch, node, edges.len())?;
            trace.afford(bytes + 8 * (shares.total() + edges.len()), watch)?;
            let (mut row, mut sum) = (u32::MAX, Float::default());
            shares.push(edges.iter().map(|edge| {
                if std::mem::replace(&mut row, edge.out) != edge.out {
                    sum = Float::default();
                }
                sum.add(carried(edge));
                (sum.share_of(&sums[node][row as usize]) * 2f64.powi(64)) as u64
            }));
        }
        let (starts, random) = (trace.row_starts(), Pcg64::seed_from_u64(seed));
        Ok(Self {
            trace,
            decoder,
            starts,
            shares,
            weights: weights.to_vec(),
            exact: None,
            margin: MARGIN,
            random,
            batch: Arc::default(),
            next: BATCH,
        })
    }

    /// Sends most draws down the exact path.
    #[cfg(test)]
    pub fn distrusting(self) -> Self {
        Self { margin: 1 << 62, ..self }
    }

    fn draw_batch(&mut self) {
        let trace = self.trace.clone();
        let mut bits = vec![0u64; trace.frame.problem.network.variables];
        let mut pending = vec![[0u32; BATCH]];
        for node in (0..trace.len()).rev() {
            let mut chosen = pending.pop().expect("a parent comes before its children");
            let edges = trace.all_edges(node);
            // With one edge for each row there is nothing to draw.
            if edges.len() > trace.rows(node) {
                self.draw_edges(node, &mut chosen);
            }
            let left = chosen.map(|edge| edges[edge as usize].left);
            match trace.frame.shape(node) {
                Shape::Join(_) => pending.extend([left, chosen.map(|edge| edges[edge as usize].right)]),
                Shape::Leaf(leaf) => {
                    for (bit, &variable) in
                        leaf.variables.iter().enumerate().filter(|(bit, _)| leaf.owned >> bit & 1 == 1)
                    {
                        bits[variable as usize] = left
                            .iter()
                            .rfold(0, |word, assignment| word << 1 | u64::from(assignment >> bit & 1));
                    }
                }
            }
        }
        (self.batch, self.next) = (bits.into(), 0);
    }

    /// Replaces each row by one of its edges.
    fn draw_edges(&mut self, node: usize, rows: &mut [u32; BATCH]) {
        let (starts, shares) = (&self.starts[node], &self.shares[node]);
        let mut unclear = Vec::new();
        for (sample, row) in rows.iter_mut().enumerate() {
            let (start, end) = (starts[*row as usize] as usize, starts[*row as usize + 1] as usize);
            let (draw, borders) = (self.random.next_u64(), &shares[start..end - 1]);
            let (low, high) = (draw.saturating_sub(self.margin), draw.saturating_add(self.margin));
            let passed = borders.partition_point(|&border| border < low);
            if borders.get(passed).is_some_and(|&border| border <= high) {
                unclear.push((sample, start..end, draw));
            }
            *row = (start + passed) as u32;
        }
        for (sample, edges, draw) in unclear {
            rows[sample] = (edges.start + self.draw_exactly(node, edges, draw)) as u32;
        }
    }

    fn draw_exactly(&mut self, node: usize, edges: std::ops::Range<usize>, first_bits: u64) -> usize {
        let trace = &self.trace;
        let (weighing, sums) = self.exact.get_or_insert_with(|| {
            let weighing = Weighing::exact(&trace.frame.problem.network, &self.weights);
            let sums = passes::upwards(trace, |leaf| weighing.leaf(leaf), true, &Watch::default());
            (weighing, sums.expect("a run without limits does not fail"))
        });
        let (edges, carried) = (&trace.all_edges(node)[edges], carried(trace, node, weighing, sums));
        let total = &sums[node][edges[0].out as usize];
        let (mut draw, mut bits, mut border) = (IBig::from(first_bits), 64, IBig::ZERO);
        for (index, edge) in edges.iter().enumerate() {
            border += carried(edge);
            // The draw lies in [draw, draw + 1) / 2^bits. It gets more bits until the border is outside.
            while &draw * total < &border << bits {
                if (&draw + IBig::ONE) * total <= &border << bits {
                    return index;
                }
                (draw, bits) = ((draw << 64) + IBig::from(self.random.next_u64()), bits + 64);
            }
        }
        unreachable!("the last border is the total, which every draw is below")
    }
}

impl Iterator for Samples {
    type Item = Assignment;

    fn next(&mut self) -> Option<Assignment> {
        if self.shares.len() == 0 {
            return None;
        }
        if self.next == BATCH {
            self.draw_batch();
        }
        self.next += 1;
        Some(self.decoder.assignment(self.batch.clone(), BATCH, self.next - 1))
    }
}
