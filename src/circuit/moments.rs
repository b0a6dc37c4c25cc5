//! The mean and the deviation of a sum, in one pass of the expectation semiring. They need no histogram.

use dashu_int::UBig;

use super::gates::Circuit;
use crate::error::Result;
use crate::program::Literal;
use crate::values::{Float, Real, Scalar};
use crate::watch::Watch;

/// Holds the variance and not the mean square, from which it could only be had by a subtraction that loses digits.
#[derive(Clone, Copy, Default)]
struct Moments {
    weight: Float,
    mean: f64,
    variance: f64,
}

impl Scalar for Moments {
    fn one() -> Self {
        Self { weight: Float::one(), ..Self::default() }
    }

    fn is_zero(&self) -> bool {
        self.weight.is_zero()
    }

    /// The factors of a product are independent.
    fn times(&self, other: &Self) -> Self {
        let weight = self.weight.times(&other.weight);
        Self { weight, mean: self.mean + other.mean, variance: self.variance + other.variance }
    }

    /// The law of total variance.
    fn add(&mut self, other: Self) {
        if self.is_zero() {
            *self = other;
        } else if !other.is_zero() {
            let mut weight = self.weight;
            weight.add(other.weight);
            let (own, added) = (self.weight.share_of(&weight), other.weight.share_of(&weight));
            let distance = other.mean - self.mean;
            let mean = if own < added { other.mean - own * distance } else { self.mean + added * distance };
            let variance = own * self.variance + added * other.variance + own * added * distance * distance;
            *self = Self { weight, mean, variance };
        }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn over(self, denominator: UBig) -> Option<Real> {
        self.weight.over(denominator)
    }
}

impl Circuit {
    /// The mean and the standard deviation of the sum of `costs`, by the literal's index. `None` without any weight.
    pub fn moments(
        &self,
        costs: &[i64],
        weight: impl Fn(Literal) -> Float,
        watch: &Watch,
    ) -> Result<Option<(f64, f64)>> {
        let value = |literal: Literal| Moments {
            weight: weight(literal),
            mean: costs[literal.index()] as f64,
            variance: 0.0,
        };
        let total = self.total(value, watch)?;
        Ok((!total.is_zero()).then(|| (total.mean, total.variance.sqrt())))
    }
}
