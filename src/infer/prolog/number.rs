//! Integers of any size, and decimals.
//!
//! A decimal has two values. The program sees the double that ProbLog would compute, so comparisons come out
//! as they do there. A probability takes the exact fraction, so `P is 1/3` weighs one third.

use std::cmp::Ordering;

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::read;

/// A computed fraction of more bits gives way to its double, as a long recursion would double them each step.
const EXACT_BITS: usize = 10_000;
/// How far rounding may take a double from its fraction before the fraction follows it.
const DRIFT: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Integer(IBig),
    Decimal { double: f64, exact: RBig },
}

/// What a program can tell of a number.
#[derive(PartialEq, Eq, Hash)]
pub enum Key<'a> {
    Integer(&'a IBig),
    Double(u64),
}

impl Number {
    /// Takes a token of the lexer's.
    pub fn parse(text: &str, is_decimal: bool) -> Result<Self, String> {
        if is_decimal {
            let exact = short_decimal(text).map_or_else(|| read::number(text), Ok)?;
            return Ok(Self::Decimal { double: text.parse().unwrap_or(f64::INFINITY), exact });
        }
        if let Ok(small) = text.parse::<u64>() {
            return Ok(Self::Integer(small.into()));
        }
        let value = match text.as_bytes() {
            [b'0', b'\'', ..] => text.chars().next_back().map(|character| u32::from(character).into()),
            [b'0', b'x' | b'o' | b'b', ..] => {
                IBig::from_str_with_radix_prefix(text).ok().map(|(value, _)| value)
            }
            _ => Some(read::number(text)?.into_parts().0),
        };
        value.map(Self::Integer).ok_or_else(|| format!("`{text}` is not a number"))
    }

    /// A result that has no exact value but the simplest fraction that rounds to it.
    pub fn from_double(double: f64) -> Option<Self> {
        Some(Self::Decimal { double, exact: RBig::simplest_from_f64(double)? })
    }

    /// The result of one operation on doubles and on fractions.
    pub fn decimal(double: f64, exact: RBig) -> Option<Self> {
        let near = exact.to_f64().value();
        let agrees = near == double || (near - double).abs() <= DRIFT * double.abs().max(1.0);
        let number = Self::Decimal { double, exact };
        if agrees && number.bits() <= EXACT_BITS { Some(number) } else { Self::from_double(double) }
    }

    pub fn key(&self) -> Key<'_> {
        match self {
            Self::Integer(value) => Key::Integer(value),
            // Adding 0 drops the sign of a zero.
            Self::Decimal { double, .. } => Key::Double((double + 0.0).to_bits()),
        }
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Integer(_))
    }

    pub fn as_integer(&self) -> Option<&IBig> {
        if let Self::Integer(value) = self { Some(value) } else { None }
    }

    pub fn double(&self) -> f64 {
        match self {
            Self::Integer(value) => value.to_f64().value(),
            Self::Decimal { double, .. } => *double,
        }
    }

    pub fn exact(&self) -> RBig {
        match self {
            Self::Integer(value) => value.clone().into(),
            Self::Decimal { exact, .. } => exact.clone(),
        }
    }

    pub fn bits(&self) -> usize {
        match self {
            Self::Integer(value) => value.bit_len(),
            Self::Decimal { exact, .. } => exact.numerator().bit_len() + exact.denominator().bit_len(),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(-value),
            Self::Decimal { double, exact } => Self::Decimal { double: -double, exact: -exact },
        }
    }

    /// By value, so `2` equals `2.0`.
    pub fn compare(&self, other: &Self) -> Ordering {
        if let (Self::Integer(left), Self::Integer(right)) = (self, other) {
            return left.cmp(right);
        }
        let order = self.double().partial_cmp(&other.double()).expect("no operation gives NaN");
        // An integer may have more digits than its double.
        let with_double = |integer: &IBig, double: f64| match RBig::try_from(double) {
            Ok(fraction) => RBig::from(integer.clone()).cmp(&fraction),
            Err(_) => 0f64.total_cmp(&double),
        };
        order.then_with(|| match (self, other) {
            (Self::Integer(left), _) => with_double(left, other.double()),
            (_, Self::Integer(right)) => with_double(right, self.double()).reverse(),
            _ => Ordering::Equal,
        })
    }

    /// As ProbLog rounds what `is` gives: to 15 places, so that `0.1+0.2` is `0.3`. Small numbers keep 15
    /// digits instead, where ProbLog would lose them.
    pub fn rounded(self) -> Self {
        let Self::Decimal { double, exact } = self else { return self };
        let text = if double.abs() < 1e-5 { format!("{double:.14e}") } else { format!("{double:.15}") };
        Self::Decimal { double: text.parse().unwrap_or(double), exact }
    }
}

/// The value of digits with a point, if they fit a word. Tables of probabilities hold little else.
fn short_decimal(text: &str) -> Option<RBig> {
    let (whole, fraction) = text.split_once('.').filter(|_| text.len() < 20)?;
    let mut digits = whole.chars().chain(fraction.chars());
    let value = digits.try_fold(0u64, |value, digit| Some(10 * value + u64::from(digit.to_digit(10)?)))?;
    Some(RBig::from_parts(value.into(), UBig::from(10u64.pow(fraction.len() as u32))))
}
