//! Floats for weighted counting, which neither overflow nor underflow.

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use super::scalar::{Real, Scalar};

/// `mantissa * 2^exponent`, never negative; the mantissa is 0 or has its top bit set.
///
/// Each operation is off by less than 2^-124 of its result, and without subtraction these errors only add
/// up: after 2^40 operations, 25 decimal digits are still right.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(C, packed(8))]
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

    /// Takes a normal number above 0.
    pub fn of_f64(value: f64) -> Self {
        let bits = value.to_bits();
        Self { mantissa: u128::from(bits << 11 | 1 << 63) << 64, exponent: (bits >> 52) as i64 - 1023 - 127 }
    }

    pub fn is_above(&self, other: &Self) -> bool {
        let key = |float: &Self| (!float.is_zero()).then_some((float.exponent, float.mantissa));
        key(self) > key(other)
    }

    /// The logarithm of `self / other`, for numbers that are not 0.
    pub fn log2_over(&self, other: &Self) -> f64 {
        (self.exponent - other.exponent) as f64 + libm::log2(self.mantissa as f64 / other.mantissa as f64)
    }

    /// `self / whole` to within 2^-50, for a part of a whole that is not 0.
    pub fn share_of(&self, whole: &Self) -> f64 {
        let top = |float: &Self| (float.mantissa >> 65) as i64 as f64;
        let distance = (self.exponent - whole.exponent).clamp(-200, 1);
        top(self) / top(whole) * f64::from_bits(((1023 + distance) as u64) << 52)
    }
}

impl Scalar for Float {
    fn one() -> Self {
        Self { mantissa: 1 << 127, exponent: -127 }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.mantissa >> 127 == 0
    }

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

    fn over(self, denominator: UBig) -> Option<Real> {
        Some(Real { numerator: self.mantissa.into(), denominator, exponent: self.exponent })
    }
}

/// The positive and the negative terms of a sum, apart. Both keep their digits, so one subtraction at the
/// end shows how many have cancelled.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Signed {
    plus: Float,
    minus: Float,
}

impl Signed {
    /// With more leading bits cancelled, 20 decimal digits are no longer certain.
    const MOST_CANCELLED: usize = 16;

    pub fn new(value: &RBig) -> Self {
        let (magnitude, zero) = (Float::new(value), Float::default());
        let (plus, minus) =
            if value.sign() == Sign::Negative { (zero, magnitude) } else { (magnitude, zero) };
        Self { plus, minus }
    }
}

impl Scalar for Signed {
    fn one() -> Self {
        Self { plus: Float::one(), minus: Float::default() }
    }

    fn is_zero(&self) -> bool {
        self.plus.is_zero() && self.minus.is_zero()
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let mut product = Self { plus: self.plus.times(&other.plus), minus: self.plus.times(&other.minus) };
        product.plus.add_product(&self.minus, &other.minus);
        product.minus.add_product(&self.minus, &other.plus);
        product
    }

    #[inline]
    fn add(&mut self, other: Self) {
        self.plus.add(other.plus);
        self.minus.add(other.minus);
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }

    fn over(self, denominator: UBig) -> Option<Real> {
        let parts = [self.plus, self.minus];
        let Some(exponent) = parts.iter().filter(|part| !part.is_zero()).map(|part| part.exponent).max()
        else {
            return self.plus.over(denominator);
        };
        let [plus, minus] =
            parts.map(|part| IBig::from(part.mantissa) >> (exponent - part.exponent).clamp(0, 128) as usize);
        let numerator = plus - minus;
        let is_certain = (&numerator).unsigned_abs().bit_len() + Self::MOST_CANCELLED >= 128;
        is_certain.then_some(Real { numerator, denominator, exponent })
    }
}
