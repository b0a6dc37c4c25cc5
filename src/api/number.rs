//! The numbers that queries return.

use std::f64::consts::LOG10_2;
use std::fmt;

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// A whole number of any size, 0 or more. It prints in decimal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Natural(pub(super) UBig);

impl Natural {
    /// The value, if it fits.
    pub fn to_u128(&self) -> Option<u128> {
        u128::try_from(&self.0).ok()
    }

    /// The digits in base 256, the least first, as big integer crates take them.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        self.0.to_le_bytes().into()
    }

    /// The logarithm to base 10; minus infinity for 0.
    pub fn log10(&self) -> f64 {
        Real::ratio(self.0.clone().into(), UBig::ONE, true).log10()
    }
}

impl From<u64> for Natural {
    fn from(value: u64) -> Self {
        Self(value.into())
    }
}

impl PartialEq<u64> for Natural {
    fn eq(&self, other: &u64) -> bool {
        self.to_u128() == Some(u128::from(*other))
    }
}

impl fmt::Display for Natural {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A weight or probability, of any size. It prints as a decimal of 20 significant digits (`0.375`,
/// `1.5e-400`), or under [`Options::exact`](crate::Options::exact) as a fraction in lowest terms (`3/8`).
#[derive(Clone, Debug)]
pub struct Real {
    // The value is numerator * 2^exponent / denominator.
    numerator: IBig,
    denominator: UBig,
    exponent: i64,
    exact: bool,
}

const DIGITS: usize = 20;

impl Real {
    pub(super) fn new(value: crate::values::Real, exact: bool) -> Self {
        Self { numerator: value.numerator, denominator: value.denominator, exponent: value.exponent, exact }
    }

    pub(super) fn ratio(numerator: IBig, denominator: UBig, exact: bool) -> Self {
        Self { numerator, denominator, exponent: 0, exact }
    }

    /// `None` if `whole` is 0.
    pub(super) fn share_of(&self, whole: &Self) -> Option<Self> {
        (!whole.numerator.is_zero()).then(|| Self {
            numerator: &self.numerator * &whole.denominator * whole.numerator.sign(),
            denominator: &self.denominator * (&whole.numerator).unsigned_abs(),
            exponent: self.exponent - whole.exponent,
            exact: self.exact,
        })
    }

    /// Whether the value is below 0, as it can be with negative weights.
    pub fn is_negative(&self) -> bool {
        self.numerator.sign() == Sign::Negative
    }

    /// The nearest `f64`, which is 0 or infinite for values past its range.
    pub fn to_f64(&self) -> f64 {
        let (mantissa, exponent) = self.binary();
        // Two factors, since a power of 2 alone may leave the range where the product does not.
        let exponent = exponent.clamp(-2000, 2000) as i32;
        let magnitude = mantissa * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
        if self.is_negative() { -magnitude } else { magnitude }
    }

    /// The logarithm to base 10 of the magnitude; minus infinity for 0.
    pub fn log10(&self) -> f64 {
        let (mantissa, exponent) = self.binary();
        if exponent.abs() < 900 {
            self.to_f64().abs().log10()
        } else {
            mantissa.log10() + exponent as f64 * LOG10_2
        }
    }

    /// Numerator and denominator of the magnitude in lowest terms, if the value was asked for exactly.
    pub fn to_fraction(&self) -> Option<(Natural, Natural)> {
        self.exact.then(|| {
            let (numerator, denominator) = self.scaled(0);
            let (numerator, denominator) = RBig::from_parts(numerator.into(), denominator).into_parts();
            (Natural(numerator.unsigned_abs()), Natural(denominator))
        })
    }

    #[doc(hidden)]
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The value to 20 significant digits, even if it is exact.
    pub fn to_decimal(&self) -> String {
        Self { exact: false, ..self.clone() }.to_string()
    }

    /// Numerator and denominator of the magnitude times `2^shift`.
    fn scaled(&self, shift: i64) -> (UBig, UBig) {
        let shift = self.exponent + shift;
        let numerator = (&self.numerator).unsigned_abs();
        (numerator << shift.max(0) as usize, &self.denominator << (-shift).max(0) as usize)
    }

    /// The magnitude as `mantissa * 2^exponent`, with a mantissa near 1 or of 0.
    fn binary(&self) -> (f64, i64) {
        let bits = (&self.numerator).unsigned_abs().bit_len();
        if bits == 0 {
            return (0.0, 0);
        }
        let exponent = bits as i64 - self.denominator.bit_len() as i64 + self.exponent;
        let (numerator, denominator) = self.scaled(120 - exponent);
        ((numerator / denominator).to_f64().value() / 2f64.powi(120), exponent)
    }

    /// The leading digits of a magnitude that is not 0, and the power of 10 that the first one has.
    fn digits(&self) -> (String, i64) {
        // Scale to some 28 digits. The power of 10 is cut to 256 bits, so its size costs nothing.
        let scale = DIGITS as i64 + 8 - self.log10() as i64;
        let (power, shift) = power_of_ten(scale.unsigned_abs());
        let mut value = self.clone();
        if scale >= 0 {
            value.numerator *= power;
        } else {
            value.denominator *= power;
        }
        let (numerator, denominator) = value.scaled(shift * scale.signum());
        let long = numerator / denominator;
        let spare = long.to_string().len() - DIGITS;
        let unit = UBig::from(10u8).pow(spare);
        let digits = ((long + &unit / 2u8) / unit).to_string();
        (digits.trim_end_matches('0').to_owned(), (digits.len() + spare) as i64 - 1 - scale)
    }
}

/// `10^exponent` as `mantissa * 2^shift`, good to some 190 bits.
fn power_of_ten(exponent: u64) -> (UBig, i64) {
    (0..u64::BITS).rev().fold((UBig::ONE, 0), |(mantissa, shift), bit| {
        let mantissa = mantissa.sqr() * if exponent >> bit & 1 == 1 { 10u8 } else { 1 };
        let cut = mantissa.bit_len().saturating_sub(256);
        (mantissa >> cut, 2 * shift + cut as i64)
    })
}

impl fmt::Display for Real {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let magnitude = match self.to_fraction() {
            Some((numerator, denominator)) if denominator == 1 => numerator.to_string(),
            Some((numerator, denominator)) => format!("{numerator}/{denominator}"),
            None if self.numerator.is_zero() => "0".to_owned(),
            None => {
                let (digits, power) = self.digits();
                let with_point = |whole: usize| match digits.split_at_checked(whole) {
                    Some((before, after)) if !after.is_empty() => format!("{before}.{after}"),
                    _ => format!("{digits:0<whole$}"),
                };
                match power {
                    -6..0 => format!("0.{}{digits}", "0".repeat((-power - 1) as usize)),
                    0..20 => with_point(power as usize + 1),
                    _ => format!("{}e{power}", with_point(1)),
                }
            }
        };
        formatter.pad_integral(!self.is_negative(), "", &magnitude)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn real(numerator: i128, denominator: u128, exponent: i64) -> Real {
        Real { exponent, ..Real::ratio(numerator.into(), denominator.into(), false) }
    }

    #[test]
    fn prints_twenty_digits_at_any_size() {
        for (value, text) in [
            (real(0, 7, 99), "0"),
            (real(3, 1, -3), "0.375"),
            (real(-2, 3, 0), "-0.66666666666666666667"),
            (real(1200, 1, 0), "1200"),
            (real(25, 2, 0), "12.5"),
            (real(1, 1_000_000, 0), "0.000001"),
            (real(1, 10_000_000, 0), "1e-7"),
            (real(10i128.pow(25) - 1, 10u128.pow(25), 0), "1"),
            (real(1, 1, 100), "1.2676506002282294015e30"),
            // By Python's decimal module.
            (real(1, 1, -10_000), "5.0123727492064520093e-3011"),
            (real(1, 1, 1_000_000_000_000), "9.5762442314927432848e301029995663"),
        ] {
            assert_eq!(value.to_string(), text);
        }
    }

    #[test]
    fn converts() {
        assert_eq!(real(-1, 3, 0).to_f64(), -1.0 / 3.0);
        assert_eq!(real(1, 1, -1074).to_f64(), f64::from_bits(1));
        assert_eq!((real(1, 1, -5000).to_f64(), real(1, 1, 5000).to_f64()), (0.0, f64::INFINITY));
        assert_eq!((Natural::from(1000).log10(), Natural::from(0).log10()), (3.0, f64::NEG_INFINITY));
        assert_eq!(Real { exact: true, ..real(-6, 9, -2) }.to_string(), "-1/6");
        assert_eq!(real(1, 2, 3).share_of(&real(-16, 1, 0)).unwrap().to_f64(), -0.25);
        assert!(real(1, 2, 3).share_of(&real(0, 1, 0)).is_none());
    }
}
