//! What the made-up atoms of a translation stand for.

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::arithmetic::Expression;
use super::spelling::MADE_UP;
use crate::error::Error;

/// `CHOICE<n>(operands, variables)`: the body of an instance of the n-th annotated clause holds.
pub const CHOICE: &str = "_t'c";
/// `HEAD<i>` tells the rule for head i from the others of its clause. The first head has none.
pub const HEAD: &str = "_t'h";
/// `REQUEST<n>(atom)` or `REQUEST<n>(atom, value)`: an instance of the n-th query or piece of evidence.
pub const REQUEST: &str = "_t'r";
/// `NEED<n>(operands)`: the grounder needs a value of the n-th computation.
pub const NEED: &str = "_t'n";
/// `VALUE<n>(operands, value)`: a fact that gives it.
pub const VALUE: &str = "_t'v";
/// `TERM(term)`: a `#show` statement shows the term.
pub const TERM: &str = "_t't";
/// `WRAPPED(file, line)`: arithmetic on that line has overflowed.
pub const WRAPPED: &str = "_t'o";
/// A fact, whose absence from the output tells that a `#show` statement has escaped the translation.
pub const WITNESS: &str = "_t'w";

/// The kind and number of a made-up predicate.
pub fn numbered(predicate: &str) -> Option<(&str, usize)> {
    let (kind, number) = predicate.split_at_checked(MADE_UP.len() + 1)?;
    Some((kind, number.parse().ok()?))
}

/// A line of the user's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub file: usize,
    pub line: u32,
}

#[derive(Debug)]
pub struct Annotation {
    pub place: Place,
    /// One for each head.
    pub probabilities: Vec<Expression>,
    /// How many of an instance's arguments those need.
    pub operands: usize,
}

/// Arithmetic that the grounder cannot do.
#[derive(Debug)]
pub struct Computation {
    pub place: Place,
    pub expression: Expression,
    pub operands: usize,
}

/// A `query` or `evidence` clause.
#[derive(Debug)]
pub struct Request {
    pub place: Place,
    pub is_query: bool,
    pub is_negated: bool,
    pub has_body: bool,
    /// The atom as it was written, where the grounder would not give that back.
    pub spelling: Option<String>,
}

#[derive(Debug, Default)]
pub struct Legend {
    pub files: Vec<String>,
    pub annotations: Vec<Annotation>,
    pub computations: Vec<Computation>,
    pub requests: Vec<Request>,
    /// The predicates and arities of `#show` statements, if any hides the other atoms.
    pub shown: Option<Vec<(String, usize)>>,
}

impl Legend {
    pub fn error(&self, place: Place, cause: impl Into<String>) -> Error {
        Error::input(&self.files[place.file], Some(place.line.into()), cause)
    }
}

impl Annotation {
    /// The probability of each head of an instance and then that of none, or the cause why there are none.
    pub fn evaluate(&self, operands: &[&str]) -> Result<Vec<RBig>, String> {
        let mut values = Vec::with_capacity(self.probabilities.len() + 1);
        for expression in &self.probabilities {
            values.push(
                expression.evaluate(operands).map_err(|cause| format!("in a probability: {cause}"))?.value,
            );
        }
        let rest = rest_of(&mut values)?;
        values.push(rest);
        Ok(values)
    }
}

/// What the probabilities of a clause's heads leave of 1. A sum just above 1 is scaled down.
pub fn rest_of(values: &mut [RBig]) -> Result<RBig, String> {
    if let Some(rest) = small_rest(values) {
        return Ok(rest);
    }
    if let Some(value) = values.iter().find(|&value| *value < RBig::ZERO || *value > RBig::ONE) {
        return Err(format!("the probability {} is not between 0 and 1", value.to_f64().value()));
    }
    let sum = values.iter().fold(RBig::ZERO, |sum, value| sum + value);
    if sum <= RBig::ONE {
        return Ok(RBig::ONE - sum);
    }
    // Tables that were printed from floats miss 1 by their rounding.
    if sum > RBig::from_parts(1_000_001.into(), UBig::from(1_000_000u32)) {
        return Err(format!("the probabilities of the heads add up to {}, above 1", sum.to_f64().value()));
    }
    values.iter_mut().for_each(|value| *value /= &sum);
    Ok(RBig::ZERO)
}

/// The same in machine words, for valid decimals of up to 19 places. Adding fractions takes a gcd for each.
fn small_rest(values: &[RBig]) -> Option<RBig> {
    const UNIT: u64 = 10u64.pow(19);
    let rest = values.iter().try_fold(UNIT, |rest, value| {
        let (above, below) =
            (u64::try_from(value.numerator()).ok()?, u64::try_from(value.denominator()).ok()?);
        rest.checked_sub(above.checked_mul(UNIT / below).filter(|_| UNIT.is_multiple_of(below))?)
    })?;
    Some(RBig::from_parts(rest.into(), UNIT.into()))
}
