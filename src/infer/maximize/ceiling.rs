//! An upper bound on the weight that any one value of a block's open inputs leaves (Huang, Chavira and Darwiche,
//! *Solving MAP Exactly by Searching on Compiled Arithmetic Circuits*, AAAI 2006).
//!
//! Where the products of a sum disagree on an input, no value of the inputs leaves both, so the greater stands
//! for their sum. The bound is the weight itself once all inputs are set.

use super::block::{Block, Factors};
use super::number::Number;
use crate::circuit::Gate;
use crate::error::Result;
use crate::lists::Lists;
use crate::watch::Watch;

/// The products of each sum, in groups of which any two disagree on an input.
pub struct Ceiling {
    groups: Lists<[Gate; 2]>,
    /// For each sum, its number of groups.
    sizes: Vec<u32>,
}

/// For each gate, the literals of inputs that all its solutions have. Input i is bit 2i, and its negation the next.
struct Implied {
    words: usize,
    bits: Vec<u64>,
}

impl Implied {
    fn word(&self, product: &[Gate; 2], word: usize) -> u64 {
        product.iter().fold(0, |all, gate| all | self.bits[gate.index() * self.words + word])
    }

    /// A word and a bit that some of `products` have, while the others have its negation.
    fn disagreement(&self, products: &[[Gate; 2]]) -> Option<(usize, u64)> {
        (0..self.words).find_map(|word| {
            let (mut decided, mut seen) = (0x5555_5555_5555_5555, 0);
            for bits in products.iter().map(|product| self.word(product, word)) {
                (decided, seen) = (decided & (bits | bits >> 1), seen | bits);
            }
            let disputed = decided & seen & seen >> 1;
            (disputed != 0).then(|| (word, 1 << disputed.trailing_zeros()))
        })
    }
}

impl Ceiling {
    pub fn new(Block { circuit, inputs, .. }: &Block, watch: &Watch) -> Result<Self> {
        let words = inputs.len().div_ceil(32);
        circuit.afford(circuit.bytes() + 8 * words * circuit.len(), watch)?;
        let mut implied = Implied { words, bits: vec![0; words * circuit.len()] };
        for (index, &input) in inputs.iter().enumerate().filter(|(_, input)| !input.is_constant()) {
            for (literal, bit) in [(input, 2 * index), (!input, 2 * index + 1)] {
                implied.bits[Gate::of(literal).index() * words + bit / 64] |= 1 << (bit % 64);
            }
        }
        let mut ceiling = Self { groups: Lists::default(), sizes: Vec::new() };
        for sum in circuit.sums() {
            watch.tick(sum)?;
            let (products, before) = (circuit.products(sum), ceiling.groups.len());
            for word in 0..words {
                let common = products.iter().fold(!0, |all, product| all & implied.word(product, word));
                implied.bits[sum * words + word] = common;
            }
            let mut pending = vec![products.to_vec()];
            while let Some(group) = pending.pop() {
                let Some((word, bit)) = implied.disagreement(&group) else {
                    ceiling.groups.push(group);
                    continue;
                };
                let (with, without) =
                    group.iter().partition(|product| implied.word(product, word) & bit != 0);
                pending.extend([with, without]);
            }
            ceiling.sizes.push((ceiling.groups.len() - before) as u32);
        }
        Ok(ceiling)
    }

    pub fn value<T: Number>(&self, block: &Block, factors: Factors<T>, watch: &Watch) -> Result<T> {
        block.circuit.afford(block.circuit.len() * size_of::<T>(), watch)?;
        let mut values = Vec::with_capacity(block.circuit.len());
        values.extend([T::default(), T::one()].into_iter().chain(factors.literals));
        let mut groups = self.groups.iter();
        for &size in &self.sizes {
            watch.tick(values.len())?;
            let mut most = T::default();
            for group in groups.by_ref().take(size as usize) {
                let mut sum = T::default();
                group.iter().for_each(|[a, b]| sum.add_product(&values[a.index()], &values[b.index()]));
                if !sum.is_zero() && sum.exceeds(&most) {
                    most = sum;
                }
            }
            values.push(most);
        }
        Ok(values[block.circuit.root().index()].times(&factors.constant))
    }
}
