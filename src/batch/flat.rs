//! A circuit over parameters, with its constant parts folded and its equal parts shared.

use std::hash::BuildHasher;

use dashu_int::UBig;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Serialize};

use crate::circuit::{Circuit, Gate};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::Literal;
use crate::values::{Float, Scalar};
use crate::watch::Watch;

/// Gates are the parameters, then the constants, then the sums, each after its factors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flat {
    pub parameters: u32,
    /// Each is `mantissa * 2^exponent`, with a mantissa from 1 to below 2, or of 0.
    pub constants: Vec<(f64, i64)>,
    pub products: Vec<[u32; 2]>,
    /// Where the products of each sum end.
    pub ends: Vec<u32>,
    pub root: u32,
}

/// What a literal brings where it holds.
#[derive(Clone, Copy)]
pub enum Factor {
    Constant(Float),
    /// A parameter by its number or, while a circuit is built, any gate.
    Gate(u32),
}

impl Flat {
    /// The weight of a solution of `circuit` is the product of the `factors` of its literals, and of those of
    /// [`Literal::TRUE`].
    pub fn new(
        circuit: &Circuit,
        parameters: u32,
        factors: &[(Literal, Factor)],
        watch: &Watch,
    ) -> Result<Self> {
        circuit.afford(2 * circuit.bytes() + circuit.len() * (size_of::<Factor>() + 16), watch)?;
        let mut builder = Builder { parameters, ..Builder::default() };
        let one = Factor::Constant(Float::one());
        let (mut values, mut everywhere) = (vec![one; circuit.sums().start], one);
        values[Gate::ZERO.index()] = Factor::Constant(Float::default());
        for &(literal, factor) in factors.iter().filter(|(literal, _)| *literal != Literal::FALSE) {
            let value = if literal == Literal::TRUE {
                &mut everywhere
            } else {
                &mut values[Gate::of(literal).index()]
            };
            *value = builder.sum([[*value, factor]]);
        }
        for sum in circuit.sums() {
            watch.tick(sum)?;
            let value =
                builder.sum(circuit.products(sum).iter().map(|pair| pair.map(|gate| values[gate.index()])));
            values.push(value);
        }
        let root = builder.sum([[values[circuit.root().index()], everywhere]]);
        Ok(builder.finish(root))
    }

    pub fn first_sum(&self) -> usize {
        self.parameters as usize + self.constants.len()
    }

    /// The number of gates.
    pub fn len(&self) -> usize {
        self.first_sum() + self.ends.len()
    }

    /// Whether a circuit from stored bytes is one.
    pub fn is_valid(&self) -> bool {
        let is_number = |&(mantissa, exponent): &(f64, i64)| {
            (mantissa == 0.0 || (1.0..2.0).contains(&mantissa)) && exponent.unsigned_abs() < 1 << 48
        };
        let mut start = 0;
        let mut is_sum = |(sum, &end): (usize, &u32)| {
            let products = self.products.get(std::mem::replace(&mut start, end) as usize..end as usize);
            products.is_some_and(|pairs| pairs.iter().flatten().all(|&factor| (factor as usize) < sum))
        };
        (self.root as usize) < self.len()
            && self.constants.iter().all(is_number)
            && (self.first_sum()..).zip(&self.ends).all(&mut is_sum)
    }
}

/// Marks the number of a constant, until it is known how many there are.
const CONSTANT: u32 = 1 << 31;

#[derive(Default)]
struct Builder {
    parameters: u32,
    constants: FxHashMap<(u64, i64), u32>,
    sums: Lists<[u32; 2]>,
    known: HashTable<u32>,
    products: Vec<[u32; 2]>,
}

impl Builder {
    fn gate(&mut self, factor: Factor) -> u32 {
        match factor {
            Factor::Gate(gate) => gate,
            Factor::Constant(value) => {
                let ((mantissa, exponent), next) = (rounded(value), self.constants.len() as u32);
                CONSTANT | *self.constants.entry((mantissa.to_bits(), exponent)).or_insert(next)
            }
        }
    }

    fn sum(&mut self, terms: impl IntoIterator<Item = [Factor; 2]>) -> Factor {
        let (mut products, mut constant) = (std::mem::take(&mut self.products), Float::default());
        products.clear();
        for term in terms {
            match term {
                [Factor::Constant(a), Factor::Constant(b)] => constant.add_product(&a, &b),
                _ => {
                    let [a, b] = term.map(|factor| self.gate(factor));
                    products.push([a.min(b), a.max(b)]);
                }
            }
        }
        let one = self.gate(Factor::Constant(Float::one()));
        if !products.is_empty() && !constant.is_zero() {
            products.push([self.gate(Factor::Constant(constant)), one]);
        }
        products.sort_unstable();
        let value = match products[..] {
            [] => Factor::Constant(constant),
            [[only, other]] if other == one => Factor::Gate(only),
            _ => Factor::Gate(self.parameters + self.intern(&products)),
        };
        self.products = products;
        value
    }

    fn intern(&mut self, products: &[[u32; 2]]) -> u32 {
        let (sums, hash) = (&mut self.sums, FxBuildHasher.hash_one(products));
        if let Some(&sum) = self.known.find(hash, |&sum| sums[sum as usize] == *products) {
            return sum;
        }
        sums.push(products.iter().copied());
        let sum = sums.len() as u32 - 1;
        assert!(
            self.parameters as usize + sums.len() <= CONSTANT as usize,
            "gates leave the constants' bit free"
        );
        self.known.insert_unique(hash, sum, |&sum| FxBuildHasher.hash_one(&sums[sum as usize]));
        sum
    }

    fn finish(mut self, root: Factor) -> Flat {
        let root = self.gate(root);
        let mut constants = vec![(0.0, 0); self.constants.len()];
        for ((mantissa, exponent), number) in self.constants {
            constants[number as usize] = (f64::from_bits(mantissa), exponent);
        }
        let number = |gate: u32| match gate {
            _ if gate < self.parameters => gate,
            _ if gate >= CONSTANT => self.parameters + (gate - CONSTANT),
            _ => gate + constants.len() as u32,
        };
        let (mut products, ends) = self.sums.into_parts();
        products.iter_mut().for_each(|product| *product = product.map(number));
        Flat { parameters: self.parameters, root: number(root), constants, products, ends }
    }
}

fn rounded(value: Float) -> (f64, i64) {
    let Some(real) = value.over(UBig::ONE).filter(|_| !value.is_zero()) else { return (0.0, 0) };
    let (half, exponent) = libm::frexp(real.numerator.to_f64().value());
    (2.0 * half, real.exponent + i64::from(exponent) - 1)
}
