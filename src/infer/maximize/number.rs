//! The numbers of a search: rounded or exact, and never negative.

use dashu_base::BitTest;
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::values::{Float, Real, Scalar};

pub trait Number: Scalar {
    fn of(value: &RBig) -> Self;
    /// Whether `self` is greater, by more than rounding can explain. So a search passes over ties.
    fn exceeds(&self, other: &Self) -> bool;

    fn to_ratio(&self) -> RBig {
        self.clone().over(UBig::ONE).expect("nothing is negative, so nothing cancels").to_ratio()
    }
}

pub fn real_of(value: RBig) -> Real {
    let (numerator, denominator) = value.into_parts();
    Real { numerator, denominator, exponent: 0 }
}

impl Number for Float {
    fn of(value: &RBig) -> Self {
        Self::new(value)
    }

    fn exceeds(&self, other: &Self) -> bool {
        // Far above the errors of rounding, and far below the 20 digits that are printed.
        static TIE: std::sync::LazyLock<Float> =
            std::sync::LazyLock::new(|| Float::new(&(RBig::ONE + RBig::ONE / RBig::from(1u128 << 105))));
        self.is_above(&other.times(&TIE))
    }
}

#[derive(Clone, Default)]
pub struct Fraction(RBig);

impl Number for Fraction {
    fn of(value: &RBig) -> Self {
        Self(value.clone())
    }

    fn exceeds(&self, other: &Self) -> bool {
        self.0 > other.0
    }
}

impl Scalar for Fraction {
    const GROWS: bool = true;

    fn one() -> Self {
        Self(RBig::ONE)
    }

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0)
    }

    fn add(&mut self, other: Self) {
        self.0 += other.0;
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + (self.0.numerator().bit_len() + self.0.denominator().bit_len()) / 8
    }

    fn over(self, denominator: UBig) -> Option<Real> {
        Some(real_of(self.0 / RBig::from(denominator)))
    }
}
