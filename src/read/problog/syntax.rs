//! From tokens to statements.
//!
//! Only what ProbLog adds is parsed. Terms, aggregates and directives stay runs of tokens, which the
//! grounder checks.

use super::lexer::{Fault, Kind, NESTING, Parsed, Token};
use super::{NEEDS_PROBLOG, Operators};

pub type Tokens<'a> = &'a [Token<'a>];

#[derive(Debug)]
pub enum Statement<'a> {
    /// A directive or weak constraint, with its full stop and what follows that in square brackets.
    Directive(Tokens<'a>),
    Clause(Clause<'a>),
}

#[derive(Debug)]
pub struct Clause<'a> {
    /// Without the full stop.
    pub tokens: Tokens<'a>,
    pub head: Head<'a>,
    pub body: Vec<Goal<'a>>,
    /// A `;` outside brackets that clingo reads as "and", and Prolog as "or".
    pub semicolon: Option<&'a Token<'a>>,
}

#[derive(Debug)]
pub enum Head<'a> {
    One(Literal<'a>),
    /// Each head with its probability.
    Annotated(Vec<(Tokens<'a>, Literal<'a>)>),
    /// Any other head of clingo's, or none.
    Other(Tokens<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Literal<'a> {
    pub atom: Atom<'a>,
    pub is_negated: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Atom<'a> {
    pub tokens: Tokens<'a>,
    /// Whether it is classically negated.
    pub has_minus: bool,
    pub name: &'a Token<'a>,
    /// What stands between the brackets.
    pub arguments: Tokens<'a>,
}

#[derive(Debug)]
pub enum Goal<'a> {
    Atom(Atom<'a>),
    /// With the `not` or `\+` that was written.
    Not(&'a Token<'a>, Box<Goal<'a>>),
    Relation(Tokens<'a>, &'a Token<'a>, Tokens<'a>),
    /// What stands in brackets: alternatives, each a conjunction.
    Group(Vec<Vec<Goal<'a>>>),
    /// An aggregate, a conditional literal, or anything else of clingo's.
    Other(Tokens<'a>),
}

pub const ORDERS: &[&str] = &["<", ">", "<=", ">=", "=<"];
const EQUATIONS: &[&str] = &["=", "==", "!=", "<>", "\\=", "\\==", "=:=", "=\\=", "@<", "@>", "@=<", "@>="];

/// The tokens outside all brackets, with their indices. The outermost brackets are among them.
pub fn outside(tokens: Tokens<'_>) -> impl Iterator<Item = (usize, &Token<'_>)> {
    let mut depth = 0usize;
    tokens.iter().enumerate().filter(move |(_, token)| {
        depth -= usize::from(token.closes());
        let is_outside = depth == 0;
        depth += usize::from(token.opens());
        is_outside
    })
}

fn find(tokens: Tokens<'_>, text: &str) -> Option<usize> {
    outside(tokens).find(|(_, token)| token.is(text)).map(|found| found.0)
}

/// The parts between the separators that stand outside brackets.
pub fn split<'a>(tokens: Tokens<'a>, separator: &str) -> Vec<Tokens<'a>> {
    let ends = outside(tokens).filter(|(_, token)| token.is(separator)).map(|found| found.0);
    let mut start = 0;
    ends.chain([tokens.len()]).map(|end| &tokens[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// The content of the round brackets at the start, and what follows them.
fn bracketed(tokens: Tokens<'_>) -> Option<(Tokens<'_>, Tokens<'_>)> {
    tokens.first().filter(|first| first.is("("))?;
    let (end, _) = outside(tokens).nth(1)?;
    Some((&tokens[1..end], &tokens[end + 1..]))
}

/// The content of round brackets that span all of `tokens`.
fn unwrapped(tokens: Tokens<'_>) -> Option<Tokens<'_>> {
    bracketed(tokens).filter(|parts| parts.1.is_empty()).map(|parts| parts.0)
}

impl<'a> Atom<'a> {
    fn at_start(tokens: Tokens<'a>) -> Option<Self> {
        let has_minus = tokens.first()?.is("-");
        let (name, after) = tokens[usize::from(has_minus)..].split_first()?;
        let (arguments, rest) = bracketed(after).unwrap_or((&[], after));
        let tokens = &tokens[..tokens.len() - rest.len()];
        (name.is_name() && !name.is("not")).then_some(Self { tokens, has_minus, name, arguments })
    }

    pub fn parse(tokens: Tokens<'a>) -> Option<Self> {
        Self::at_start(tokens).filter(|atom| atom.tokens.len() == tokens.len())
    }

    /// All that looks like an atom in `tokens`, at any depth. Function terms do too.
    pub fn all_in(tokens: Tokens<'a>) -> impl Iterator<Item = Self> {
        (0..tokens.len())
            .filter(|&start| tokens[start].is_name())
            .filter_map(|start| Self::at_start(&tokens[start..]))
    }

    /// The lists of arguments: more than one for a pool.
    pub fn tuples(&self) -> Vec<Vec<Tokens<'a>>> {
        let tuple = |tokens: Tokens<'a>| if tokens.is_empty() { Vec::new() } else { split(tokens, ",") };
        split(self.arguments, ";").into_iter().map(tuple).collect()
    }

    pub fn arity(&self) -> usize {
        self.tuples()[0].len()
    }
}

impl<'a> Literal<'a> {
    /// An atom, maybe after one of `negations`.
    pub fn parse(tokens: Tokens<'a>, negations: &[&str]) -> Option<Self> {
        let is_negated = tokens.first()?.is_any(negations);
        let rest = &tokens[usize::from(is_negated)..];
        let atom = Atom::parse(unwrapped(rest).filter(|_| is_negated).unwrap_or(rest))?;
        Some(Self { atom, is_negated })
    }
}

impl<'a> Head<'a> {
    fn parse(tokens: Tokens<'a>) -> Parsed<Self> {
        if find(tokens, "::").is_none() {
            return Ok(Literal::parse(tokens, &["\\+"]).map_or(Self::Other(tokens), Self::One));
        }
        let annotated = |part: Tokens<'a>| {
            let fault = |cause| Fault::at(part.first().unwrap_or(&tokens[0]), cause);
            let [probability @ [_, ..], head] = split(part, "::")[..] else {
                return Err(fault("each head of this clause needs one probability, as in `0.3::a; 0.5::b.`"));
            };
            let head = Literal::parse(head, &["\\+", "not"]);
            Ok((
                probability,
                head.ok_or_else(|| fault("expected one atom after `::`; is a full stop missing?"))?,
            ))
        };
        split(tokens, ";").into_iter().map(annotated).collect::<Parsed<_>>().map(Self::Annotated)
    }

    /// The heads that are single atoms.
    pub fn literals(&self) -> Vec<Literal<'a>> {
        match self {
            Self::One(literal) => vec![*literal],
            Self::Annotated(heads) => heads.iter().map(|head| head.1).collect(),
            Self::Other(_) => Vec::new(),
        }
    }

    /// All tokens but the probabilities.
    pub fn parts(&self) -> Vec<Tokens<'a>> {
        match self {
            Self::Other(tokens) => vec![tokens],
            _ => self.literals().iter().map(|literal| literal.atom.tokens).collect(),
        }
    }
}

impl<'a> Goal<'a> {
    /// `near` places the fault if `tokens` is empty.
    fn parse(tokens: Tokens<'a>, near: &Token<'_>, depth: usize) -> Parsed<Self> {
        let Some(first) = tokens.first() else {
            return Err(Fault::at(near, "syntax error, a literal is missing in the body"));
        };
        if depth > NESTING {
            return Err(Fault::at(first, format!("goals nest deeper than the limit of {NESTING}")));
        }
        if outside(tokens).any(|(_, token)| token.is_any(&[":", "{"])) {
            return Ok(Self::Other(tokens));
        }
        if first.is_any(&["not", "\\+"]) {
            return Ok(Self::Not(first, Box::new(Self::parse(&tokens[1..], first, depth + 1)?)));
        }
        if let Some(inner) = unwrapped(tokens) {
            return Self::group(inner, first, depth + 1);
        }
        let is_relation = |&(index, token): &(usize, &Token<'_>)| {
            (1..tokens.len() - 1).contains(&index)
                && (token.is_any(ORDERS) || token.is_any(EQUATIONS) || token.is("is") && token.is_spaced)
        };
        Ok(match outside(tokens).filter(is_relation).collect::<Vec<_>>()[..] {
            [(index, relation)] => Self::Relation(&tokens[..index], relation, &tokens[index + 1..]),
            _ => Atom::parse(tokens).map_or(Self::Other(tokens), Self::Atom),
        })
    }

    fn group(tokens: Tokens<'a>, near: &Token<'_>, depth: usize) -> Parsed<Self> {
        let conjunction =
            |part| split(part, ",").into_iter().map(|goal| Self::parse(goal, near, depth)).collect();
        split(tokens, ";").into_iter().map(conjunction).collect::<Parsed<_>>().map(Self::Group)
    }

    /// Calls `visit` on every goal in this one that has no goals inside.
    pub fn each_leaf(&self, visit: &mut impl FnMut(&Self)) {
        match self {
            Self::Not(_, goal) => goal.each_leaf(visit),
            Self::Group(alternatives) => alternatives.iter().flatten().for_each(|goal| goal.each_leaf(visit)),
            leaf => visit(leaf),
        }
    }
}

impl<'a> Clause<'a> {
    fn parse(tokens: Tokens<'a>, operators: Operators) -> Parsed<Self> {
        let (head, body) =
            find(tokens, ":-").map_or((tokens, &[][..]), |neck| (&tokens[..neck], &tokens[neck + 1..]));
        if let Some(stray) = body.iter().find(|token| token.is_any(&["::", ":-"])) {
            let cause = format!("`{}` cannot stand in a body; is a full stop missing before it?", stray.text);
            return Err(Fault::at(stray, cause));
        }
        if operators == Operators::Prolog && find(body, ";").is_some() {
            let body = vec![Goal::group(body, &body[0], 0)?];
            return Ok(Self { tokens, head: Head::parse(head)?, body, semicolon: None });
        }
        let mut goals = Vec::new();
        for part in split(body, ";").into_iter().filter(|_| !body.is_empty()) {
            // The condition of a literal runs on to the next semicolon.
            let colon = find(part, ":").unwrap_or(part.len());
            let mut literals = split(&part[..colon], ",");
            let last = literals.last_mut().expect("a split has a part");
            *last = &part[colon - last.len()..];
            for literal in literals {
                goals.push(Goal::parse(literal, part.first().unwrap_or(&body[0]), 0)?);
            }
        }
        let is_prolog = !goals.iter().any(|goal| matches!(goal, Goal::Other(_)));
        let semicolon = find(body, ";").filter(|_| is_prolog).map(|index| &body[index]);
        Ok(Self { tokens, head: Head::parse(head)?, body: goals, semicolon })
    }
}

/// What only an evaluation from the query down can give.
fn refuse_prolog(tokens: Tokens<'_>) -> Parsed<()> {
    for token in tokens {
        let cause = match token.text {
            "[" => format!("lists work {NEEDS_PROBLOG}"),
            "->" | "=.." => format!("`{}` works {NEEDS_PROBLOG}", token.text),
            "!" => "the cut is not supported; make the clauses exclude each other with `\\+`".to_owned(),
            _ => continue,
        };
        return Err(Fault::at(token, cause));
    }
    Ok(())
}

/// Takes the first statement off `rest`, which is not empty.
pub fn statement<'a>(rest: &mut Tokens<'a>, operators: Operators) -> Parsed<Statement<'a>> {
    let tokens = *rest;
    let Some(stop) = tokens.iter().position(|token| token.is(".")) else {
        return Err(Fault::at(&tokens[tokens.len() - 1], "the last clause has no full stop"));
    };
    let first = &tokens[0];
    let starts_clause = first.is_any(&["#true", "#false", "#count", "#sum", "#min", "#max", "#inf", "#sup"]);
    *rest = &tokens[stop + 1..];
    if first.is(":~") || matches!(first.kind, Kind::Directive | Kind::Script) && !starts_clause {
        if rest.first().is_some_and(|next| next.is("[")) {
            *rest = &rest[outside(rest).nth(1).map_or(0, |close| close.0 + 1)..];
        }
        return Ok(Statement::Directive(&tokens[..tokens.len() - rest.len()]));
    }
    if stop == 0 {
        return Err(Fault::at(first, "syntax error, unexpected `.`"));
    }
    refuse_prolog(&tokens[..stop])?;
    Clause::parse(&tokens[..stop], operators).map(Statement::Clause)
}
