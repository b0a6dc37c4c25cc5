//! Numbers for weighted counting: exact integers, and floats that neither overflow nor underflow.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// `numerator * 2^exponent / denominator`, not reduced.
#[derive(Clone, Debug)]
pub(crate) struct Real {
    pub numerator: IBig,
    pub denominator: UBig,
    pub exponent: i64,
}

/// The default is 0.
pub trait Scalar: Clone + Default {
    const ONE: Self;

    fn times(&self, other: &Self) -> Self;
    fn add(&mut self, other: Self);
    fn bytes(&self) -> usize;
    fn over(self, denominator: UBig) -> Real;
}

impl Scalar for IBig {
    const ONE: Self = Self::ONE;

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn add(&mut self, other: Self) {
        *self += other;
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.bit_len() / 8
    }

    fn over(self, denominator: UBig) -> Real {
        Real { numerator: self, denominator, exponent: 0 }
    }
}

/// `mantissa * 2^exponent`, never negative; the mantissa is 0 or has its top bit set.
///
/// Each operation is off by less than 2^-124 of its result, and without subtraction these errors only add
/// up: after 2^40 operations, 25 decimal digits are still right.
#[derive(Clone, Copy, Debug, Default)]
pub struct Float {
    mantissa: u128,
    exponent: i64,
}

impl Float {
    /// The magnitude of `value`.
    pub fn new(value: &RBig) -> Self {
        let (numerator, denominator) = (value.numerator().unsigned_abs(), value.denominator());
        if numerator.is_zero() {
            return Self::default();
        }
        let shift = 130 + denominator.bit_len();
        let quotient = (numerator << shift) / denominator;
        let excess = quotient.bit_len() - 128;
        let mantissa = u128::try_from(quotient >> excess).expect("128 bits are left");
        Self { mantissa, exponent: excess as i64 - shift as i64 }
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa == 0
    }

    /// `self / whole` to within 2^-50, for a part of a whole that is not 0.
    pub fn share_of(&self, whole: &Self) -> f64 {
        let top = |float: &Self| (float.mantissa >> 65) as i64 as f64;
        let distance = (self.exponent - whole.exponent).clamp(-200, 1);
        top(self) / top(whole) * f64::from_bits(((1023 + distance) as u64) << 52)
    }
}

impl Scalar for Float {
    const ONE: Self = Self { mantissa: 1 << 127, exponent: -127 };

    #[inline]
    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::default();
        }
        let halves = |float: &Self| (float.mantissa >> 64, u128::from(float.mantissa as u64));
        let ((a, b), (c, d)) = (halves(self), halves(other));
        let top = a * c + ((a * d) >> 64) + ((b * c) >> 64);
        let shift = u32::from(top >> 127 == 0);
        Self { mantissa: top << shift, exponent: self.exponent + other.exponent + 128 - i64::from(shift) }
    }

    #[inline]
    fn add(&mut self, mut other: Self) {
        if self.is_zero() || (!other.is_zero() && other.exponent > self.exponent) {
            std::mem::swap(self, &mut other);
        }
        let distance = self.exponent - other.exponent;
        if !other.is_zero() && distance < 128 {
            let (sum, carry) = self.mantissa.overflowing_add(other.mantissa >> distance);
            self.mantissa = if carry { sum >> 1 | 1 << 127 } else { sum };
            self.exponent += i64::from(carry);
        }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn over(self, denominator: UBig) -> Real {
        Real { numerator: self.mantissa.into(), denominator, exponent: self.exponent }
    }
}
