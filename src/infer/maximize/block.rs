//! A part of a model as a circuit, to be weighed under many values of the variables of a search.

use std::sync::Arc;

use dashu_int::UBig;
use dashu_ratio::RBig;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::number::Number;
use crate::circuit::Circuit;
use crate::error::Result;
use crate::infer::choices::Chance;
use crate::infer::encode::Encoding;
use crate::infer::session::Session;
use crate::program::Literal;
use crate::values::{Real, Scalar};
use crate::watch::Watch;

/// All literals are the circuit's, or constants.
pub struct Block {
    pub circuit: Arc<Circuit>,
    /// What stands for each variable of the search, and for each further literal that was asked for.
    pub inputs: Vec<Literal>,
    pub outputs: Vec<Literal>,
    factors: Vec<(Literal, RBig)>,
}

/// What each literal of a circuit brings to a solution, and what every solution gets.
#[derive(Clone)]
pub struct Factors<T> {
    pub literals: Vec<T>,
    pub constant: T,
}

impl<T: Scalar> Factors<T> {
    fn neutral(circuit: &Circuit) -> Self {
        Self { literals: vec![T::one(); 2 * circuit.variables()], constant: T::one() }
    }

    fn multiply(&mut self, literal: Literal, factor: &T) {
        match literal {
            Literal::FALSE => {}
            Literal::TRUE => self.constant = self.constant.times(factor),
            open => self.literals[open.index()] = self.literals[open.index()].times(factor),
        }
    }

    pub fn of(&self, literal: Literal) -> T {
        self.literals[literal.index()].clone()
    }
}

impl Block {
    /// Fails if `encoding` has no answer set.
    pub fn new(
        session: &mut Session<'_>,
        encoding: &Encoding,
        inputs: &[Literal],
        outputs: &[Literal],
    ) -> Result<Self> {
        let selection = session.select(encoding, &[inputs, outputs].concat())?;
        let translate = |&literal: &Literal| {
            if literal.is_constant() { literal } else { selection.atoms.literal(literal) }
        };
        let factors = encoding.factors.iter().filter_map(|(literal, chance)| match chance {
            Chance::Fixed(chance) => Some((translate(literal), chance.clone())),
            Chance::Parameter(_) => None,
        });
        Ok(Self {
            circuit: selection.circuit(session.watch)?,
            inputs: inputs.iter().map(translate).collect(),
            outputs: outputs.iter().map(translate).collect(),
            factors: factors.collect(),
        })
    }

    pub fn factors<T: Number>(&self) -> Factors<T> {
        let mut factors = Factors::neutral(&self.circuit);
        self.factors.iter().for_each(|(literal, chance)| factors.multiply(*literal, &T::of(chance)));
        factors
    }

    /// `factors`, but 0 for the solutions that disagree with the `values` of the inputs.
    pub fn given<T: Scalar>(&self, factors: &Factors<T>, values: &[Option<bool>]) -> Factors<T> {
        let mut factors = factors.clone();
        for (input, value) in self.inputs.iter().zip(values) {
            value.inspect(|&value| factors.multiply(input.signed(!value), &T::default()));
        }
        factors
    }

    /// For a block without weights, a number that tells which values of the open inputs and of the outputs are
    /// left: the polynomial of those solutions at a random point. Two different ones of degree d agree with a
    /// chance below (d / 2^61)^2.
    pub fn fingerprint(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<u128>> {
        if !self.factors.is_empty() {
            return Ok(None);
        }
        let (mut factors, mut random) = (Factors::neutral(&self.circuit), Pcg64Mcg::seed_from_u64(0));
        let values_then_open = values.iter().chain(std::iter::repeat(&None));
        for (&literal, value) in self.inputs.iter().chain(&self.outputs).zip(values_then_open) {
            for side in [literal, !literal] {
                let point = Residues([(); 2].map(|()| random.next_u64() % PRIME));
                if value.is_none() {
                    factors.multiply(side, &point);
                }
            }
        }
        let factors = self.given(&factors, values);
        let Residues([high, low]) =
            self.circuit.total(|literal| factors.of(literal), watch)?.times(&factors.constant);
        Ok(Some(u128::from(high) << 64 | u128::from(low)))
    }
}

const PRIME: u64 = (1 << 61) - 1;

/// Two numbers modulo [`PRIME`].
#[derive(Clone, Default)]
struct Residues([u64; 2]);

fn reduced(below_twice: u64) -> u64 {
    below_twice.min(below_twice.wrapping_sub(PRIME))
}

impl Scalar for Residues {
    fn one() -> Self {
        Self([1; 2])
    }

    fn is_zero(&self) -> bool {
        self.0 == [0; 2]
    }

    fn times(&self, other: &Self) -> Self {
        let products = [0, 1].map(|index| u128::from(self.0[index]) * u128::from(other.0[index]));
        Self(products.map(|product| reduced((product as u64 & PRIME) + (product >> 61) as u64)))
    }

    fn add(&mut self, other: Self) {
        self.0 = [0, 1].map(|index| reduced(self.0[index] + other.0[index]));
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn over(self, _: UBig) -> Option<Real> {
        None
    }
}
