//! The weights of atoms, carried over to the variables that stand for them.

use dashu_int::{IBig, UBig};

use crate::dp::network::Network;
use crate::dp::values::{Float, Leaf, Real, Scalar};
use crate::program::{Atom, Literal, Weight};

pub struct Weighing<T> {
    /// For each literal of the network.
    literals: Vec<T>,
    /// The weight of the atoms that simplification fixed.
    pub constant: T,
    denominator: UBig,
}

/// Multiplies in pairs, so that long products do not take quadratic time.
fn product<T: Scalar>(mut factors: Vec<T>) -> T {
    while factors.len() > 1 {
        factors = factors
            .chunks(2)
            .map(|pair| pair.get(1).map_or_else(|| pair[0].clone(), |b| pair[0].times(b)))
            .collect();
    }
    factors.pop().unwrap_or(T::ONE)
}

impl Weighing<IBig> {
    /// Scales the two weights of each atom to integers.
    pub fn exact(network: &Network, weights: &[(Atom, Weight)]) -> Self {
        let mut denominators = Vec::with_capacity(weights.len());
        let mut weighing = Self::new(network, weights, |Weight { when_true, when_false }| {
            let (own, other) = (when_true.denominator(), when_false.denominator());
            let common = own * other / dashu_base::Gcd::gcd(own, other);
            let scaled =
                [when_true, when_false].map(|weight| weight.numerator() * (&common / weight.denominator()));
            denominators.push(IBig::from(common));
            scaled
        });
        weighing.denominator = product(denominators).into_parts().1;
        weighing
    }
}

impl Weighing<Float> {
    pub fn rounded(network: &Network, weights: &[(Atom, Weight)]) -> Self {
        Self::new(network, weights, |weight| [&weight.when_true, &weight.when_false].map(Float::new))
    }
}

impl<T: Scalar> Weighing<T> {
    fn new(
        network: &Network,
        weights: &[(Atom, Weight)],
        mut convert: impl FnMut(&Weight) -> [T; 2],
    ) -> Self {
        let (mut literals, mut constants) = (vec![T::ONE; 2 * network.variables], Vec::new());
        for (atom, weight) in weights {
            for (literal, weight) in [atom.positive(), atom.negative()].into_iter().zip(convert(weight)) {
                match network.translate(literal) {
                    Literal::TRUE => constants.push(weight),
                    Literal::FALSE => {}
                    open => literals[open.index()] = literals[open.index()].times(&weight),
                }
            }
        }
        Self { literals, constant: product(constants), denominator: UBig::ONE }
    }

    /// The weight of each assignment of a leaf.
    pub fn leaf(&self, leaf: Leaf<'_>) -> Vec<T> {
        let weight =
            |(variable, value): (u32, bool)| &self.literals[Atom(variable).positive().signed(value).index()];
        let of = |assignment| {
            leaf.owned_values(assignment).fold(T::ONE, |all, literal| all.times(weight(literal)))
        };
        (0..1 << leaf.variables.len()).map(of).collect()
    }

    /// What a sum over the circuit's variables comes to for the program.
    pub fn real(&self, sum: &T) -> Real {
        sum.times(&self.constant).over(self.denominator.clone())
    }
}
