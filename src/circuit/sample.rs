//! Exact samples: from the root down, each product is drawn in proportion to the weight that it carries.
//!
//! A draw is a uniform real number, held against the running shares of a sum's products. Its first 64 bits and
//! rounded shares nearly always decide. If they are too close to tell, exact sums and more bits do.

use std::sync::Arc;

use dashu_int::IBig;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::gates::{Batch, Circuit};
use crate::error::Result;
use crate::values::{Float, Scalar, Weights};
use crate::watch::Watch;

/// Far more than a rounded share can be off, in parts of 2^-64.
const MARGIN: u64 = 1 << 20;

type ExactWeights = Box<dyn Fn() -> Weights<IBig> + Send>;

/// Independent samples without end, 64 at a time; none if the total weight is 0.
pub struct Samples {
    circuit: Arc<Circuit>,
    has_weight: bool,
    /// For each product, its share of its sum together with the products before it, in parts of 2^-64.
    shares: Vec<u64>,
    exact_weights: ExactWeights,
    /// The exact value of each gate, once a draw has needed it.
    exact: Option<Vec<IBig>>,
    margin: u64,
    random: Pcg64,
}

impl Samples {
    pub fn new(
        circuit: Arc<Circuit>,
        weights: &Weights<Float>,
        exact_weights: ExactWeights,
        seed: u64,
        watch: &Watch,
    ) -> Result<Self> {
        let values = circuit.values(|literal| weights.literals[literal.index()], watch)?;
        circuit.afford(size_of_val(&values[..]) + 8 * circuit.all_products().len(), watch)?;
        let mut shares = Vec::with_capacity(circuit.all_products().len());
        for sum in circuit.sums() {
            watch.tick(sum)?;
            let mut before = Float::default();
            shares.extend(circuit.products(sum).iter().map(|[a, b]| {
                before.add_product(&values[a.index()], &values[b.index()]);
                (before.share_of(&values[sum]) * 2f64.powi(64)) as u64
            }));
        }
        let has_weight = !values[circuit.root().index()].times(&weights.constant).is_zero();
        let random = Pcg64::seed_from_u64(seed);
        Ok(Self { circuit, has_weight, shares, exact_weights, exact: None, margin: MARGIN, random })
    }

    /// Sends most draws down the exact path.
    #[cfg(test)]
    pub fn distrusting(self) -> Self {
        Self { margin: 1 << 62, ..self }
    }

    /// The position of a product within its sum.
    #[inline]
    fn draw(&mut self, sum: usize) -> usize {
        let span = self.circuit.span(sum);
        let (draw, borders) = (self.random.next_u64(), &self.shares[span.start..span.end - 1]);
        let (low, high) = (draw.saturating_sub(self.margin), draw.saturating_add(self.margin));
        let passed = borders.partition_point(|&border| border < low);
        if borders.get(passed).is_some_and(|&border| border <= high) {
            self.draw_exactly(sum, draw)
        } else {
            passed
        }
    }

    #[cold]
    fn draw_exactly(&mut self, sum: usize, first_bits: u64) -> usize {
        let values = self.exact.get_or_insert_with(|| {
            let weights = (self.exact_weights)();
            let values =
                self.circuit.values(|literal| weights.literals[literal.index()].clone(), &Watch::default());
            values.expect("a run without limits does not fail")
        });
        let total = &values[sum];
        let (mut draw, mut bits, mut border) = (IBig::from(first_bits), 64, IBig::ZERO);
        for (index, [a, b]) in self.circuit.products(sum).iter().enumerate() {
            border += &values[a.index()] * &values[b.index()];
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
    type Item = Batch;

    fn next(&mut self) -> Option<Batch> {
        let circuit = self.has_weight.then(|| self.circuit.clone())?;
        let words = circuit.descend(u64::MAX, |sum, mut lanes, dealt| {
            let (products, mut first_ones) = (circuit.products(sum), [0u64; 4]);
            while lanes != 0 {
                let (lane, position) = (lanes & lanes.wrapping_neg(), self.draw(sum));
                match first_ones.get_mut(position) {
                    Some(drawn) => *drawn |= lane,
                    None => dealt.push((products[position], lane)),
                }
                lanes ^= lane;
            }
            dealt.extend(products.iter().copied().zip(first_ones).filter(|pair| pair.1 != 0));
        });
        Some(Batch { words, len: 64 })
    }
}
