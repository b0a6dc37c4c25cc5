//! The weights of atoms, carried over to the variables that stand for them.

use dashu_base::{Gcd, Sign};
use dashu_int::{IBig, UBig};
use serde::{Deserialize, Serialize};

use super::real::{Float, Signed};
use super::scalar::{Real, Scalar};
use crate::program::{Literal, Weight};

#[derive(Clone, Serialize, Deserialize)]
pub struct Weights<T> {
    /// For each literal of the formula.
    pub literals: Vec<T>,
    /// The weight of the atoms that simplification fixed.
    pub constant: T,
    denominator: UBig,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Rounded,
    Exact,
}

/// Weights in the cheapest numbers that serve.
#[derive(Clone, Serialize, Deserialize)]
pub enum Weighing {
    Rounded(Weights<Float>),
    Signed(Weights<Signed>),
    Exact(Weights<IBig>),
}

/// A sum over a formula's variables, in the numbers of its [`Weighing`]. Parts of a whole are added in this
/// form, since only the whole shows how much has cancelled.
#[derive(Clone, Debug)]
pub enum Amount {
    Rounded(Float),
    Signed(Signed),
    Exact(IBig),
}

macro_rules! amounts {
    ($($variant:ident $number:ty),*) => {
        $(impl From<$number> for Amount {
            fn from(number: $number) -> Self {
                Self::$variant(number)
            }
        })*

        impl Amount {
            pub fn add(&mut self, other: Self) {
                match (self, other) {
                    $((Self::$variant(amount), Self::$variant(other)) => Scalar::add(amount, other),)*
                    _ => unreachable!("amounts of one weighing have one kind of number"),
                }
            }
        }

        impl Weighing {
            /// What an amount, or else 0, comes to for the program. `None` if it needs exact numbers.
            pub fn real(&self, amount: Option<&Amount>) -> Option<Real> {
                match (self, amount) {
                    $((Self::$variant(weights), Some(Amount::$variant(sum))) => weights.real(sum),
                    (Self::$variant(weights), None) => weights.real(&Default::default()),)*
                    _ => unreachable!("amounts of one weighing have one kind of number"),
                }
            }
        }
    };
}

amounts!(Rounded Float, Signed Signed, Exact IBig);

/// Evaluates an expression on the [`Weights`] of a [`Weighing`], whichever numbers they are.
macro_rules! with_weights {
    ($weighing:expr, |$weights:ident| $body:expr) => {
        match $weighing {
            $crate::values::Weighing::Rounded($weights) => $body,
            $crate::values::Weighing::Signed($weights) => $body,
            $crate::values::Weighing::Exact($weights) => $body,
        }
    };
}
pub(crate) use with_weights;

impl Weighing {
    /// `given` has for each weighted atom the literal or constant that stands for it.
    pub fn new(variables: usize, given: &[(Literal, &Weight)], precision: Precision) -> Self {
        if precision == Precision::Exact {
            Self::Exact(Weights::exact(variables, given))
        } else if Self::is_signed(given) {
            Self::Signed(Weights::new(variables, given, |w| [&w.when_true, &w.when_false].map(Signed::new)))
        } else {
            Self::Rounded(Weights::rounded(variables, given))
        }
    }

    pub fn is_signed(given: &[(Literal, &Weight)]) -> bool {
        given.iter().flat_map(|(_, w)| [&w.when_true, &w.when_false]).any(|w| w.sign() == Sign::Negative)
    }
}

impl Weights<IBig> {
    /// Scales the two weights of each atom to integers.
    pub fn exact(variables: usize, given: &[(Literal, &Weight)]) -> Self {
        let mut denominators = Vec::with_capacity(given.len());
        let mut weights = Self::new(variables, given, |Weight { when_true, when_false }| {
            let (one, other) = (when_true.denominator(), when_false.denominator());
            let common = one * other / one.gcd(other);
            let scaled =
                [when_true, when_false].map(|weight| weight.numerator() * (&common / weight.denominator()));
            denominators.push(IBig::from(common));
            scaled
        });
        weights.denominator = <IBig as Scalar>::product(denominators).into_parts().1;
        weights
    }
}

impl Weights<Float> {
    /// The magnitudes of the weights.
    pub fn rounded(variables: usize, given: &[(Literal, &Weight)]) -> Self {
        Self::new(variables, given, |weight| [&weight.when_true, &weight.when_false].map(Float::new))
    }
}

impl<T: Scalar> Weights<T> {
    fn new(
        variables: usize,
        given: &[(Literal, &Weight)],
        mut convert: impl FnMut(&Weight) -> [T; 2],
    ) -> Self {
        let (mut literals, mut constants) = (vec![T::one(); 2 * variables], Vec::new());
        for &(literal, weight) in given {
            for (literal, weight) in [literal, !literal].into_iter().zip(convert(weight)) {
                match literal {
                    Literal::TRUE => constants.push(weight),
                    Literal::FALSE => {}
                    open => literals[open.index()] = literals[open.index()].times(&weight),
                }
            }
        }
        Self { literals, constant: T::product(constants), denominator: UBig::ONE }
    }

    /// What a sum over the formula's variables comes to for the program. `None` if it needs exact numbers.
    pub fn real(&self, sum: &T) -> Option<Real> {
        sum.times(&self.constant).over(self.denominator.clone())
    }
}
