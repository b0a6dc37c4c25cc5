//! Prolog's arithmetic: as the grounder's where all is integer, and else in exact fractions.

use std::cmp::Ordering;

use dashu_base::{Abs, BitTest, UnsignedAbs};
use dashu_ratio::RBig;

use super::lexer::{Fault, Kind, Parsed, Token};
use super::spelling;
use super::syntax::Tokens;
use crate::read;

/// The tokens of one expression. Evaluation recurses on them.
const LENGTH: usize = 500;
/// The bits of a computed fraction.
const BITS: usize = 100_000;

/// Functions that give an integer whatever they get.
const ROUNDINGS: &[&str] = &["round", "truncate", "integer", "floor", "ceiling", "sign"];
/// Functions that give a decimal whatever they get.
const DECIMAL_FUNCTIONS: &[&str] = &["/", "float", "exp", "log", "sqrt"];

pub fn is_function(name: &str, arity: usize) -> bool {
    match arity {
        1 => name == "abs" || ROUNDINGS.contains(&name) || DECIMAL_FUNCTIONS.contains(&name),
        2 => matches!(name, "min" | "max" | "mod" | "div"),
        _ => false,
    }
}

/// As in Prolog, `2.0` and `2` are equal in arithmetic but differ as terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Number {
    pub value: RBig,
    is_decimal: bool,
}

impl Number {
    fn integer(value: impl Into<RBig>) -> Self {
        Self { value: value.into(), is_decimal: false }
    }

    /// The number that a ground term stands for.
    fn of_term(term: &str) -> Result<Self, String> {
        let decimal = || spelling::decimal_value(term).map(|value| Self { value, is_decimal: true });
        let number = term.parse::<i32>().ok().map(Self::integer).or_else(decimal);
        number.ok_or_else(|| format!("`{}` is not a number", spelling::restore(term)))
    }

    pub fn term(&self) -> Result<String, String> {
        if self.is_decimal {
            return Ok(spelling::decimal(&self.value));
        }
        let integer = i32::try_from(self.value.numerator());
        integer.map(|integer| integer.to_string()).map_err(|_| format!("an integer is {}", super::OVERFLOW))
    }
}

#[derive(Clone, Debug)]
pub enum Expression {
    Number(Number),
    /// A variable or constant, by its index among the operands that the grounder fills in.
    Operand(usize),
    Call(String, Vec<Expression>),
}

struct Parser<'a, 'b> {
    rest: Tokens<'a>,
    last: &'a Token<'a>,
    operands: &'b mut Vec<Token<'a>>,
}

impl<'a> Parser<'a, '_> {
    fn unexpected(&self) -> Fault {
        match self.rest.first() {
            Some(token) => {
                Fault::at(token, format!("unexpected `{}` in a number or in arithmetic", token.text))
            }
            None => Fault::at(self.last, format!("a number is missing after `{}`", self.last.text)),
        }
    }

    fn take(&mut self, text: &str) -> bool {
        self.rest.first().is_some_and(|token| token.is(text)) && self.rest.split_off_first().is_some()
    }

    /// Takes operators that bind at least as tightly as `least`.
    fn expression(&mut self, least: u8) -> Parsed<Expression> {
        let mut left = self.primary()?;
        while let Some(operator) = self.rest.first() {
            let (level, right) = match operator.text {
                "+" | "-" => (1, 2),
                "*" | "/" | "//" | "mod" | "div" => (2, 3),
                "**" | "^" => (3, 3),
                _ => break,
            };
            if level < least {
                break;
            }
            self.rest = &self.rest[1..];
            left = Expression::Call(operator.text.into(), vec![left, self.expression(right)?]);
        }
        Ok(left)
    }

    fn closed(&mut self, inner: Expression) -> Parsed<Expression> {
        if self.take(")") { Ok(inner) } else { Err(self.unexpected()) }
    }

    fn primary(&mut self) -> Parsed<Expression> {
        if self.take("-") {
            return Ok(Expression::Call(
                "-".into(),
                vec![Expression::Number(Number::integer(0)), self.expression(3)?],
            ));
        }
        if self.take("(") {
            let inner = self.expression(0)?;
            return self.closed(inner);
        }
        let is_value = |token: &&Token<'_>| {
            matches!(token.kind, Kind::Integer | Kind::Decimal | Kind::Variable | Kind::Name)
        };
        let token = self.rest.first().filter(is_value).ok_or_else(|| self.unexpected())?;
        self.rest = &self.rest[1..];
        if matches!(token.kind, Kind::Integer | Kind::Decimal) {
            let value = read::number(token.text).map_err(|cause| Fault::at(token, cause))?;
            return Ok(Expression::Number(Number { value, is_decimal: token.kind == Kind::Decimal }));
        }
        if token.kind == Kind::Name && self.take("(") {
            if !is_function(token.text, 1) && !is_function(token.text, 2) {
                return Err(Fault::at(
                    token,
                    format!("`{}` is not a supported arithmetic function", token.text),
                ));
            }
            let mut arguments = vec![self.expression(0)?];
            while self.take(",") {
                arguments.push(self.expression(0)?);
            }
            if !is_function(token.text, arguments.len()) {
                return Err(Fault::at(
                    token,
                    format!("`{}` does not take {} arguments", token.text, arguments.len()),
                ));
            }
            return self.closed(Expression::Call(token.text.into(), arguments));
        }
        self.operands.push(*token);
        Ok(Expression::Operand(self.operands.len() - 1))
    }
}

impl Expression {
    /// Takes tokens that are not empty, and appends their variables and constants to `operands`.
    pub fn parse<'a>(tokens: Tokens<'a>, operands: &mut Vec<Token<'a>>) -> Parsed<Self> {
        if tokens.len() > LENGTH {
            return Err(Fault::at(
                &tokens[0],
                format!("an expression is longer than the limit of {LENGTH} tokens"),
            ));
        }
        let mut parser = Parser { rest: tokens, last: &tokens[tokens.len() - 1], operands };
        let expression = parser.expression(0)?;
        if parser.rest.is_empty() { Ok(expression) } else { Err(parser.unexpected()) }
    }

    /// Whether the value can be a decimal, if just the operands of `is_decimal` can.
    pub fn can_be_decimal(&self, is_decimal: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Number(number) => number.is_decimal,
            Self::Operand(index) => is_decimal(*index),
            Self::Call(name, _) if ROUNDINGS.contains(&&name[..]) => false,
            Self::Call(name, arguments) => {
                DECIMAL_FUNCTIONS.contains(&&name[..])
                    || is_power(name) && !matches!(&arguments[1], Self::Number(_))
                    || arguments.iter().any(|argument| argument.can_be_decimal(is_decimal))
            }
        }
    }

    /// The same in the grounder's arithmetic on integers, if it has all that is needed.
    pub fn for_grounder(&self, operands: &[String]) -> Option<String> {
        let (name, arguments) = match self {
            Self::Number(number) => return number.term().ok().filter(|_| !number.is_decimal),
            Self::Operand(index) => return Some(operands[*index].clone()),
            Self::Call(name, arguments) => (&name[..], arguments),
        };
        let texts: Vec<String> =
            arguments.iter().map(|each| each.for_grounder(operands)).collect::<Option<_>>()?;
        // The grounder rounds towards 0, and ProbLog down.
        let modulo = |a, b| format!("(({a}\\{b}+{b})\\{b})");
        let text = match (name, &texts[..]) {
            ("+" | "-" | "*", [a, b]) => format!("({a}{name}{b})"),
            ("**" | "^", [a, b]) if matches!(arguments[1], Self::Number(_)) => format!("({a}**{b})"),
            ("mod", [a, b]) => modulo(a, b),
            ("//" | "div", [a, b]) => format!("(({a}-{})/{b})", modulo(a, b)),
            ("abs", [a]) => format!("(|{a}|)"),
            ("min", [a, b]) => format!("(({a}+{b}-|{a}-{b}|)/2)"),
            ("max", [a, b]) => format!("(({a}+{b}+|{a}-{b}|)/2)"),
            _ => return None,
        };
        // Repeated arguments grow exponentially with the depth.
        (text.len() <= 20 * LENGTH).then_some(text)
    }

    /// The value for these ground operands, or the cause why there is none. A relation gives 1 or 0.
    pub fn evaluate(&self, operands: &[&str]) -> Result<Number, String> {
        let (name, arguments) = match self {
            Self::Number(number) => return Ok(number.clone()),
            Self::Operand(index) => return Number::of_term(operands.get(*index).unwrap_or(&"")),
            Self::Call(name, arguments) => (&name[..], arguments),
        };
        let numbers: Vec<Number> =
            arguments.iter().map(|each| each.evaluate(operands)).collect::<Result<_, _>>()?;
        let (a, b) = (&numbers[0].value, &numbers[numbers.len() - 1].value);
        if let Some(holds) = compare(name, a.cmp(b)) {
            return Ok(Number::integer(u8::from(holds)));
        }
        let value = apply(name, a, b)?;
        if bits(&value) > BITS {
            return Err(too_long());
        }
        let is_decimal = !ROUNDINGS.contains(&name)
            && (DECIMAL_FUNCTIONS.contains(&name)
                || !value.is_int()
                || numbers.iter().any(|each| each.is_decimal));
        Ok(Number { value, is_decimal })
    }
}

fn is_power(name: &str) -> bool {
    matches!(name, "**" | "^")
}

fn bits(value: &RBig) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

fn too_long() -> String {
    format!("a computed number is longer than the limit of {BITS} bits")
}

fn compare(relation: &str, order: Ordering) -> Option<bool> {
    Some(match relation {
        "<" => order.is_lt(),
        ">" => order.is_gt(),
        "<=" => order.is_le(),
        ">=" => order.is_ge(),
        "=" => order.is_eq(),
        "!=" => order.is_ne(),
        _ => return None,
    })
}

/// A function of one argument gets it as both `a` and `b`.
fn apply(name: &str, a: &RBig, b: &RBig) -> Result<RBig, String> {
    let quotient =
        |a: &RBig, b: &RBig| if b.is_zero() { Err("division by zero".to_owned()) } else { Ok(a / b) };
    let float = |value: &RBig| value.to_f64().value();
    let rounded = |value: f64| {
        RBig::simplest_from_f64(value).ok_or_else(|| format!("`{name}` has no finite value here"))
    };
    Ok(match name {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => quotient(a, b)?,
        "//" | "div" => quotient(a, b)?.floor().into(),
        "mod" => a - b * RBig::from(quotient(a, b)?.floor()),
        "min" => a.min(b).clone(),
        "max" => a.max(b).clone(),
        "abs" => a.clone().abs(),
        "sign" => a.numerator().signum().into(),
        "float" => a.clone(),
        "floor" => a.floor().into(),
        "ceiling" => a.ceil().into(),
        "truncate" | "integer" => a.trunc().into(),
        // To the even neighbour, as ProbLog does.
        "round" => rounded(float(a).round_ties_even())?,
        "exp" => rounded(libm::exp(float(a)))?,
        "log" => rounded(libm::log(float(a)))?,
        "sqrt" => rounded(float(a).sqrt())?,
        _ if !b.is_int() => rounded(libm::pow(float(a), float(b)))?,
        _ => {
            debug_assert!(is_power(name));
            let exponent = usize::try_from(b.numerator().unsigned_abs()).ok();
            let exponent = exponent
                .filter(|exponent| exponent.saturating_mul(bits(a)) <= 2 * BITS)
                .ok_or_else(too_long)?;
            let power = RBig::from_parts(a.numerator().pow(exponent), a.denominator().pow(exponent));
            if *b < RBig::ZERO { quotient(&RBig::ONE, &power)? } else { power }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::super::lexer::Lexer;
    use super::*;

    fn value(text: &str) -> Result<String, String> {
        let tokens: Vec<_> = Lexer::new(text).map(Result::unwrap).collect();
        let expression = Expression::parse(&tokens, &mut Vec::new()).map_err(|fault| fault.cause)?;
        Ok(spelling::restore(&expression.evaluate(&["-7"])?.term()?).into_owned())
    }

    #[test]
    fn follows_problog() {
        for (text, expected) in [
            ("1-2-3*2**2", "-13"),
            ("4/2", "2.0"),
            ("X // 2", "-4"),
            ("X mod 3", "2"),
            ("2** -2", "0.25"),
            ("0.1+0.2", "0.3"),
            ("max(X,abs(-3))+round(2.5)", "5"),
            ("sqrt(0.25)", "0.5"),
        ] {
            assert_eq!(value(text).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn says_why_there_is_no_value() {
        for (text, cause) in [
            ("1/(2-2)", "division by zero"),
            ("9**9**9", "limit"),
            ("log(0)", "no finite value"),
            ("2**31", "32 bits"),
            ("t(0.5)", "`t` is not a supported"),
            ("0,5", "unexpected `,`"),
            ("1+", "missing after `+`"),
        ] {
            assert!(value(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
