//! The grounder's integers wrap at 32 bits without a word. So each statement with arithmetic gets guards:
//!
//! ```text
//! big(X*Y) :- a(X), b(Y).     #show overflow(file,line) : a(X); b(Y); R = X*Y; R/X != Y.
//! ```
//!
//! A guard has the literals that the grounder can match before it needs the result, so it also sees an overflow
//! that makes its rule fail. It is shown only if some instance overflows, and derives no atom.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::legend::{Place, WRAPPED};
use super::lexer::{Kind, Lexer, NESTING, Token};
use super::spelling::MADE_UP_VARIABLE;
use super::survey::variables;
use super::syntax::{Atom, Tokens, outside, split};

/// The guards of some statements in clingo's language.
pub fn guards(text: &str, place: Place) -> String {
    let mut writer = Writer { place, text: String::new() };
    if !text.contains(['+', '*']) && text.matches('-').count() == text.matches(":-").count() {
        return writer.text;
    }
    let tokens = Vec::from_iter(Lexer::new(text).map_while(Result::ok));
    let mut statements = tokens.split(|token| token.is(".")).peekable();
    while let Some(statement) = statements.next() {
        let (head, body) = match (statement, split(statement, ":-").as_slice()) {
            ([first, body @ ..], _) if first.is(":~") => match statements.next() {
                Some([_, weight @ .., _]) => (weight, body),
                _ => continue,
            },
            ([first, ..], _)
                if first.kind == Kind::Script || first.is_any(&["#defined", "#include", "#program", "["]) =>
            {
                continue;
            }
            (_, &[head, body]) => (head, body),
            _ => (statement, &[][..]),
        };
        let mut context = Context::default();
        writer.conjunction(literals(body), &mut context);
        writer.elements(head, &context);
    }
    writer.text
}

/// The literals of a body. A condition runs on to the next semicolon.
fn literals(body: Tokens<'_>) -> Vec<Tokens<'_>> {
    let mut all = Vec::new();
    for part in split(body, ";") {
        let colon = outside(part).find(|(_, token)| token.is(":")).map_or(part.len(), |(index, _)| index);
        all.extend(split(&part[..colon], ","));
        let last = all.last_mut().expect("a split has a part");
        *last = &part[colon - last.len()..];
    }
    all.retain(|literal| !literal.is_empty());
    all
}

/// Literals that are safe together, and the variables that they bind.
#[derive(Clone, Default)]
struct Context<'a> {
    text: String,
    bound: FxHashSet<&'a str>,
}

impl<'a> Context<'a> {
    fn binds(&self, tokens: Tokens<'_>) -> bool {
        variables(tokens).all(|variable| self.bound.contains(variable.text))
    }

    fn add(&mut self, literal: Tokens<'a>, binding: Tokens<'a>) {
        literal
            .iter()
            .for_each(|token| self.text.extend([if token.is_spaced { " " } else { "" }, token.text]));
        self.text.push_str("; ");
        self.bound.extend(variables(binding).map(|variable| variable.text));
    }

    /// Whether the grounder can evaluate the literal after these.
    fn admits(&self, literal: Tokens<'_>) -> bool {
        let is_pattern = |side: Tokens<'_>| {
            !side.iter().any(|token| precedence(token).is_some() || token.is_any(&["|", "@"]))
        };
        match split(literal, "=")[..] {
            _ if self.binds(literal) => true,
            _ if literal[0].is("not") => false,
            [left, right] => self.binds(right) && is_pattern(left) || self.binds(left) && is_pattern(right),
            _ => Atom::parse(literal).is_some_and(|atom| {
                atom.tuples().iter().flatten().all(|argument| is_pattern(argument) || self.binds(argument))
                    && !atom.arguments.iter().any(|token| token.is(";"))
            }),
        }
    }
}

fn has_elements(literal: Tokens<'_>) -> bool {
    outside(literal).any(|(_, token)| token.is_any(&[":", "{"]))
}

fn computes(literal: Tokens<'_>) -> bool {
    literal.iter().any(|token| token.is_any(&["+", "-", "*", "**"]))
}

struct Writer {
    place: Place,
    text: String,
}

impl Writer {
    /// Adds the literals to the context, each after its guard. Those without arithmetic go first, as they may
    /// rule out the instances that would overflow.
    fn conjunction<'a>(&mut self, literals: Vec<Tokens<'a>>, context: &mut Context<'a>) {
        let (nested, mut left): (Vec<_>, Vec<_>) =
            literals.into_iter().partition(|literal| has_elements(literal));
        let mut assignments = nested.iter().filter_map(|&literal| match literal {
            [variable, equals, ..] | [.., equals, variable]
                if equals.is("=") && variable.kind == Kind::Variable =>
            {
                Some((literal, std::slice::from_ref(variable)))
            }
            _ => None,
        });
        loop {
            let count = left.len();
            left.retain(|literal| {
                let is_next = !computes(literal) && context.admits(literal);
                is_next.then(|| context.add(literal, literal)).is_none()
            });
            if left.len() < count {
                continue;
            }
            if let Some(index) = left.iter().position(|literal| context.admits(literal)) {
                let literal = left.remove(index);
                self.guard(literal, context);
                context.add(literal, literal);
            } else if let Some(index) = left.iter().position(|literal| is_solved(literal, context)) {
                let literal = left.remove(index);
                context.add(literal, literal);
            } else if let Some((aggregate, variable)) = assignments.next() {
                // An aggregate is safe only if no variable in it has been left out.
                let outer = FxHashSet::from_iter(
                    left.iter().flat_map(|literal| variables(literal)).map(|token| token.text),
                );
                let is_left =
                    |token: &Token<'_>| outer.contains(token.text) && !context.bound.contains(token.text);
                if !variables(aggregate).any(|token| token.text != variable[0].text && is_left(token)) {
                    context.add(aggregate, variable);
                }
            } else {
                break;
            }
        }
        nested.iter().for_each(|literal| self.elements(literal, context));
    }

    /// Guards a head, an aggregate or a conditional literal: terms, each maybe with a condition.
    fn elements<'a>(&mut self, tokens: Tokens<'a>, context: &Context<'a>) {
        if !computes(tokens) {
            return;
        }
        let mut depth = 0usize;
        let separates = |token: &Token<'_>| {
            depth = (depth + usize::from(token.is("("))).saturating_sub(usize::from(token.is(")")));
            depth == 0 && token.is_any(&["{", "}", ";"])
        };
        for element in Vec::from_iter(tokens.split(separates)) {
            let mut local = context.clone();
            let parts = split(element, ":");
            for condition in &parts[1..] {
                let plain = split(condition, ",").into_iter().filter(|literal| !literal.is_empty());
                self.conjunction(plain.collect(), &mut local);
            }
            self.guard(parts[0], &local);
        }
    }

    fn guard(&mut self, tokens: Tokens<'_>, context: &Context<'_>) {
        let mut terms = Terms {
            rest: tokens,
            context,
            steps: String::new(),
            results: 0,
            flags: Vec::new(),
            powers: Vec::new(),
        };
        terms.scan(0);
        let Place { file, line } = self.place;
        let flags = (!terms.flags.is_empty()).then(|| format!("0 != {}", terms.flags.join("?")));
        for test in flags.into_iter().chain(terms.powers) {
            _ = write!(self.text, " #show {WRAPPED}({file},{line}) : {}{}{test}.", context.text, terms.steps);
        }
    }
}

/// Whether the grounder solves an atom such as `p(X+1)` for its variables.
fn is_solved(literal: Tokens<'_>, context: &Context<'_>) -> bool {
    let is_linear = |argument: &Tokens<'_>| match argument {
        [_] => true,
        [variable, sign, number] | [number, sign, variable]
            if variable.kind == Kind::Variable && number.kind == Kind::Integer =>
        {
            sign.is_any(&["+", "-"])
        }
        _ => context.binds(argument),
    };
    Atom::parse(literal)
        .is_some_and(|atom| matches!(&atom.tuples()[..], [tuple] if tuple.iter().all(is_linear)))
}

/// How tightly a binary operator of clingo's binds.
fn precedence(token: &Token<'_>) -> Option<u8> {
    Some(match token.text {
        ".." => 1,
        "^" => 2,
        "?" => 3,
        "&" => 4,
        "+" | "-" => 5,
        "*" | "/" | "\\" => 6,
        "**" => 7,
        _ => return None,
    })
}

/// Takes the arithmetic in some tokens apart into single operations.
struct Terms<'a, 'b> {
    rest: Tokens<'a>,
    context: &'b Context<'b>,
    /// An equation that names the result of each operation.
    steps: String,
    results: usize,
    /// Terms that are 0 unless their operation overflows.
    flags: Vec<String>,
    /// Conditions that hold only if a power overflows.
    powers: Vec<String>,
}

impl Terms<'_, '_> {
    fn take(&mut self, text: &str) -> bool {
        self.rest.first().is_some_and(|token| token.is(text)) && self.rest.split_off_first().is_some()
    }

    /// Takes all up to a closing bracket, and that too.
    fn scan(&mut self, depth: usize) {
        while !self.rest.is_empty() && !self.take(")") {
            self.term(0, depth);
        }
    }

    /// Takes at least one token. `None` stands for what is not one number, or has an unbound variable.
    fn term(&mut self, least: u8, depth: usize) -> Option<String> {
        let (first, rest) = self.rest.split_first()?;
        self.rest = rest;
        let mut left = match first.kind {
            _ if depth > 4 * NESTING => return None,
            Kind::Name if first.is("not") => return None,
            Kind::Name if self.take("(") => {
                self.scan(depth + 1);
                None
            }
            Kind::Variable if !self.context.bound.contains(first.text) => None,
            Kind::Name | Kind::Integer | Kind::Variable => Some(first.text.to_owned()),
            Kind::String | Kind::Anonymous => None,
            _ if first.is_any(&["-", "~"]) => {
                self.term(8, depth + 1).map(|inner| format!("({}{inner})", first.text))
            }
            _ if first.is("|") => {
                self.term(0, depth + 1).filter(|_| self.take("|")).map(|inner| format!("(|{inner}|)"))
            }
            _ if first.is("(") && self.take(")") => None,
            _ if first.is("(") => {
                let inner = self.term(0, depth + 1);
                let is_single = self.rest.first().is_some_and(|token| token.is(")"));
                self.scan(depth + 1);
                inner.filter(|_| is_single)
            }
            _ => return None,
        };
        while let Some((operator, level)) =
            self.rest.first().and_then(|token| Some((token.text, precedence(token)?)))
        {
            if level < least {
                break;
            }
            self.rest = &self.rest[1..];
            let right = self.term(level + u8::from(operator != "**"), depth + 1);
            left =
                left.zip(right).filter(|_| operator != "..").map(|(a, b)| self.operation(&a, operator, &b));
        }
        left
    }

    /// The variable for the result.
    fn operation(&mut self, a: &str, operator: &str, b: &str) -> String {
        const SIGN: &str = "(-2147483647-1)";
        self.results += 1;
        let r = format!("{MADE_UP_VARIABLE}o{}", self.results);
        _ = write!(self.steps, "{r} = {a} {operator} {b}; ");
        match operator {
            "+" => self.flags.push(format!("(({a}^{r})&({b}^{r})&{SIGN})")),
            "-" => self.flags.push(format!("(({a}^{b})&({a}^{r})&{SIGN})")),
            "*" => {
                let is_zero = format!("(1/(1+|{a}|))");
                self.flags.push(format!("(({r}/({a}+{is_zero})-{b})*(1-{is_zero}))"));
            }
            // The first power that overflows fails this test.
            "**" => self.powers.push(format!(
                "{r}k = 2..32; {r}k <= {b}; |{a}| > 1; ({a}**{r}k)/({a}+1/(1+|{a}|)) != {a}**({r}k-1)"
            )),
            _ => {}
        }
        r
    }
}
