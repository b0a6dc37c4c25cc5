//! The functions of `is` and of the comparisons, as ProbLog has them from Python: `/` always gives a decimal,
//! `//` and `mod` round down, and `round` goes to the even neighbour.

use dashu_base::{BitTest, DivRemEuclid, Sign, UnsignedAbs};
use dashu_int::IBig;
use dashu_ratio::RBig;
use smallvec::SmallVec;

use super::bindings::Bindings;
use super::limits::{INTEGER_BITS, TERM_STEPS};
use super::number::Number;
use super::term::{Functor, Term, Terms, View};

/// The value of an expression, or the cause why it has none.
pub fn evaluate(terms: &Terms, bindings: &Bindings, expression: Term) -> Result<Number, String> {
    enum Step {
        Evaluate(Term),
        Apply(Functor),
    }
    let mut steps = SmallVec::<[Step; 8]>::from_iter([Step::Evaluate(expression)]);
    let mut values = SmallVec::<[Number; 4]>::new();
    for _ in 0..TERM_STEPS {
        match steps.pop() {
            None => return Ok(values.pop().expect("an expression leaves its value")),
            Some(Step::Evaluate(term)) => match terms.view(bindings.walk(term)) {
                View::Number(number) => values.push(number.clone()),
                View::Variable(_) => return Err("a variable has no value yet".into()),
                View::String(text) => return Err(format!("`\"{text}\"` is not a number")),
                View::Compound(Functor::CONS, _) => return Err("a list is not a number".into()),
                View::Compound(functor, arguments) if arguments.len() > 2 => {
                    return Err(unknown(terms.name(functor), arguments.len()));
                }
                View::Compound(functor, arguments) => {
                    steps.push(Step::Apply(functor));
                    steps.extend(arguments.iter().rev().copied().map(Step::Evaluate));
                }
            },
            Some(Step::Apply(functor)) => {
                let first = values.len() - terms.arity(functor);
                let value = apply(terms.name(functor), &values[first..])?;
                values.truncate(first);
                values.push(value);
            }
        }
    }
    Err(format!("an expression has more parts than the limit of {TERM_STEPS}"))
}

fn unknown(name: &str, arity: usize) -> String {
    match arity {
        0 => format!("`{name}` is not a number"),
        _ => format!("{name}/{arity} is not an arithmetic function"),
    }
}

fn too_long() -> String {
    format!("an integer is longer than the limit of {INTEGER_BITS} bits")
}

fn apply(name: &str, operands: &[Number]) -> Result<Number, String> {
    let divides = matches!(name, "/" | "//" | "div" | "mod" | "rem");
    let value = match operands {
        [] => constant(name)?,
        [only] => unary(name, only)?,
        [_, divisor] if divides && divisor.double() == 0.0 && divisor.exact().is_zero() => {
            return Err("division by zero".into());
        }
        [left, right] if name == "min" => {
            Some(if right.compare(left).is_lt() { right } else { left }.clone())
        }
        [left, right] if name == "max" => {
            Some(if right.compare(left).is_gt() { right } else { left }.clone())
        }
        [Number::Integer(left), Number::Integer(right)] => match on_integers(name, left, right)? {
            Some(value) if value.bit_len() > INTEGER_BITS => return Err(too_long()),
            Some(value) => Some(Number::Integer(value)),
            None => on_decimals(name, &operands[0], &operands[1])?,
        },
        [left, right, ..] => on_decimals(name, left, right)?,
    };
    value.ok_or_else(|| format!("`{name}` has no finite value here"))
}

fn constant(name: &str) -> Result<Option<Number>, String> {
    Ok(match name {
        "pi" => Number::from_double(std::f64::consts::PI),
        "e" => Number::from_double(std::f64::consts::E),
        "epsilon" => Number::from_double(f64::EPSILON),
        // It serves as a bound. Its fraction is only too large to be a double, or a probability.
        "inf" => Some(Number::Decimal { double: f64::INFINITY, exact: (IBig::ONE << 2048).into() }),
        _ => return Err(unknown(name, 0)),
    })
}

fn unary(name: &str, operand: &Number) -> Result<Option<Number>, String> {
    let double = operand.double();
    let whole = |round: fn(f64) -> f64| match operand {
        Number::Integer(_) => Some(operand.clone()),
        _ => RBig::try_from(round(double)).ok().map(|value| Number::Integer(value.into_parts().0)),
    };
    let function: fn(f64) -> f64 = match (name, operand) {
        ("-", _) => return Ok(Some(operand.negated())),
        ("abs", _) if double < 0.0 => return Ok(Some(operand.negated())),
        ("+" | "abs", _) => return Ok(Some(operand.clone())),
        ("\\", Number::Integer(value)) => return Ok(Some(Number::Integer(!value))),
        ("sign", _) => {
            return Ok(Some(Number::Integer((i8::from(double > 0.0) - i8::from(double < 0.0)).into())));
        }
        ("float", _) => return Ok(Number::decimal(double, operand.exact())),
        ("floor", _) => return Ok(whole(f64::floor)),
        ("ceiling", _) => return Ok(whole(f64::ceil)),
        ("round", _) => return Ok(whole(f64::round_ties_even)),
        ("truncate" | "integer" | "float_integer_part", _) => return Ok(whole(f64::trunc)),
        ("float_fractional_part", _) => {
            return whole(f64::trunc).map(|whole| apply("-", &[operand.clone(), whole])).transpose();
        }
        ("sqrt", _) => f64::sqrt,
        ("exp", _) => libm::exp,
        ("log", _) => libm::log,
        ("log10", _) => libm::log10,
        ("sin", _) => libm::sin,
        ("cos", _) => libm::cos,
        ("tan", _) => libm::tan,
        ("asin", _) => libm::asin,
        ("acos", _) => libm::acos,
        ("atan", _) => libm::atan,
        ("sinh", _) => libm::sinh,
        ("cosh", _) => libm::cosh,
        ("tanh", _) => libm::tanh,
        ("asinh", _) => libm::asinh,
        ("acosh", _) => libm::acosh,
        ("atanh", _) => libm::atanh,
        ("gamma", _) => libm::tgamma,
        ("lgamma", _) => libm::lgamma,
        ("erf", _) => libm::erf,
        ("erfc", _) => libm::erfc,
        _ => return Err(unknown(name, 1)),
    };
    Ok(Number::from_double(function(double)))
}

/// `None` if the result is a decimal.
fn on_integers(name: &str, left: &IBig, right: &IBig) -> Result<Option<IBig>, String> {
    let floored = || {
        let (quotient, remainder) = left.div_rem_euclid(right);
        if right.sign() == Sign::Negative && !remainder.is_zero() {
            (quotient - IBig::ONE, right + remainder)
        } else {
            (quotient, remainder.into())
        }
    };
    let count = |bits_each: usize| {
        let count = usize::try_from(right).ok();
        count.filter(|count| count.saturating_mul(bits_each) <= INTEGER_BITS).ok_or_else(too_long)
    };
    Ok(Some(match name {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "//" | "div" => floored().0,
        "mod" | "rem" => floored().1,
        "/\\" => left & right,
        "\\/" => left | right,
        "xor" | "><" => left ^ right,
        "<<" | ">>" if right.sign() == Sign::Negative => return Err("a shift is negative".into()),
        "<<" => left << count(1)?,
        ">>" => left >> usize::try_from(right).unwrap_or(usize::MAX).min(INTEGER_BITS),
        "**" | "^" if right.sign() == Sign::Positive => left.pow(count(left.bit_len().saturating_sub(1))?),
        _ => return Ok(None),
    }))
}

fn on_decimals(name: &str, left: &Number, right: &Number) -> Result<Option<Number>, String> {
    let (x, y, p, q) = (left.double(), right.double(), left.exact(), right.exact());
    let remainder = || if x % y != 0.0 && (x < 0.0) != (y < 0.0) { x % y + y } else { x % y };
    Ok(match name {
        "+" => Number::decimal(x + y, p + q),
        "-" => Number::decimal(x - y, p - q),
        "*" => Number::decimal(x * y, p * q),
        "/" | "//" | "div" | "mod" | "rem" if q.is_zero() => Number::from_double(x / y),
        // Integers may be too long for doubles, and their quotient not.
        "/" if left.is_integer() && right.is_integer() || y == 0.0 => {
            let quotient = p / q;
            Number::decimal(quotient.to_f64().value(), quotient)
        }
        "/" => Number::decimal(x / y, p / q),
        "//" | "div" => Number::from_double(((x - remainder()) / y).round()),
        "mod" | "rem" => Number::decimal(remainder(), &p - &q * RBig::from((&p / &q).floor())),
        "**" | "^" | "exp" => {
            let exponent = usize::try_from(q.numerator().unsigned_abs()).ok().filter(|_| q.is_int());
            match exponent.filter(|exponent| exponent.saturating_mul(left.bits()) <= INTEGER_BITS / 10) {
                Some(_) if p.is_zero() && y < 0.0 => return Err("division by zero".into()),
                Some(exponent) => {
                    let power = RBig::from_parts(p.numerator().pow(exponent), p.denominator().pow(exponent));
                    Number::decimal(libm::pow(x, y), if y < 0.0 { RBig::ONE / power } else { power })
                }
                None => Number::from_double(libm::pow(x, y)),
            }
        }
        "atan" | "atan2" => Number::from_double(libm::atan2(x, y)),
        "/\\" | "\\/" | "xor" | "><" | "<<" | ">>" => return Err(format!("`{name}` takes integers")),
        _ => return Err(unknown(name, 2)),
    })
}
