//! From tokens to terms, a clause at a time. Only brackets recurse, so a body or a list may have any length.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::number::Number;
use super::operators::{self, Infix};
use super::term::{Arguments, Functor, Term, Terms};
use crate::read::problog::lexer::{Fault, Kind, Lexer, NESTING, Parsed, Token};

/// The predicates in whose arguments `;` is "or". In any other, it makes a pool of clingo's.
const META_PREDICATES: &[&str] =
    &["findall", "all", "all_or_none", "forall", "call", "once", "subquery", "possible", "aggregate"];

/// A clause or directive as one term, with its variables numbered from 0.
pub struct Sentence {
    pub term: Term,
    pub variables: usize,
    pub line: u32,
    /// The first argument as it was written, if the clause is a query that has quotes or decimals.
    pub spelling: Option<String>,
}

/// An operator that waits for its right operand.
struct Waiting<'a> {
    name: &'a str,
    left: Option<Term>,
    priority: u16,
    /// The highest priority of that operand.
    room: u16,
}

/// What ends an expression, beside closing brackets and the full stop.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Clause,
    Argument { allows_or: bool },
    Item,
}

pub struct Parser<'a, 't> {
    lexer: Lexer<'a>,
    terms: &'t mut Terms,
    /// Those of the sentence, with its full stop.
    tokens: Vec<Token<'a>>,
    next: usize,
    variables: FxHashMap<&'a str, Term>,
    variable_count: usize,
    /// Tables repeat their numbers, which are slow to convert.
    numbers: FxHashMap<&'a str, Term>,
    /// Whether the text has had a list, or anything else that clingo's reading refuses.
    pub is_beyond_clingo: bool,
    /// Whether the last fault is a construct of clingo's.
    pub met_pool: bool,
    /// Whether the text had bytes that are not UTF-8. Only comments may.
    pub is_damaged: bool,
}

impl<'a, 't> Parser<'a, 't> {
    pub fn new(text: &'a str, terms: &'t mut Terms) -> Self {
        Self {
            lexer: Lexer::prolog(text),
            terms,
            tokens: Vec::new(),
            next: 0,
            variables: FxHashMap::default(),
            variable_count: 0,
            numbers: FxHashMap::default(),
            is_beyond_clingo: false,
            met_pool: false,
            is_damaged: false,
        }
    }

    pub fn terms(&self) -> &Terms {
        self.terms
    }

    /// The next sentence. It may have `most_tokens`, which the memory limit sets.
    pub fn sentence(&mut self, most_tokens: usize) -> Parsed<Option<Sentence>> {
        self.tokens.clear();
        while self.tokens.last().is_none_or(|last| !last.is(".")) {
            match (self.lexer.next().transpose()?, self.tokens.last()) {
                (None, None) => return Ok(None),
                (None, Some(last)) => return Err(Fault::at(last, "the last clause has no full stop")),
                (Some(token), _) if self.tokens.len() >= most_tokens => {
                    return Err(Fault::at(&token, "this clause is too long for the memory limit"));
                }
                (Some(token), _) if self.is_damaged && token.text.contains('\u{fffd}') => {
                    return Err(Fault::at(&token, "the text is not UTF-8; save it as UTF-8"));
                }
                (Some(token), _) => self.tokens.push(token),
            }
        }
        (self.next, self.variable_count) = (0, 0);
        self.variables.clear();
        let term = self.expression(Context::Clause, 0)?;
        if !self.peek().is(".") {
            return Err(self.unexpected());
        }
        let (line, spelling) = (self.tokens[0].line, self.spelling());
        Ok(Some(Sentence { term, variables: self.variable_count, line, spelling }))
    }

    fn spelling(&self) -> Option<String> {
        let [first, _, atom @ .., close, _] = &self.tokens[..] else { return None };
        let is_respelled = |token: &Token<'_>| matches!(token.kind, Kind::Quoted | Kind::Decimal);
        let is_plain = |token: &Token<'_>| !token.is_any(&[":-", "<-", "not", "\\+"]);
        (first.is("query") && close.is(")") && atom.iter().any(is_respelled) && atom.iter().all(is_plain))
            .then(|| atom.iter().map(|token| token.text).collect())
    }

    /// Nothing takes the full stop, so there is always a token.
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn take(&mut self, text: &str) -> bool {
        let is_next = self.peek().is(text);
        self.next += usize::from(is_next);
        is_next
    }

    fn unexpected(&self) -> Fault {
        let token = self.peek();
        let starts_line = self.next > 0 && self.tokens[self.next - 1].line < token.line;
        let hint = if starts_line || token.is_any(&["::", ":-"]) { "; is a full stop missing?" } else { "" };
        let text: String = token.text.chars().take(40).filter(|character| !character.is_control()).collect();
        Fault::at(&token, format!("syntax error, unexpected `{text}`{hint}"))
    }

    fn close(&mut self, opening: &Token<'_>, closing: &str) -> Parsed<()> {
        match self.take(closing) {
            true => Ok(()),
            false if self.peek().is(".") => {
                Err(Fault::at(opening, format!("`{}` is not closed", opening.text)))
            }
            false => Err(self.unexpected()),
        }
    }

    fn expression(&mut self, context: Context, depth: usize) -> Parsed<Term> {
        if depth > NESTING {
            return Err(Fault::at(&self.peek(), format!("brackets nest deeper than the limit of {NESTING}")));
        }
        let mut waiting = SmallVec::<[Waiting<'a>; 4]>::new();
        loop {
            while let Some(priority) = self.prefix() {
                waiting.push(Waiting { name: self.peek().text, left: None, priority, room: priority });
                self.next += 1;
            }
            let mut term = self.primary(depth)?;
            let next = self.infix(context)?;
            let left_room = next.map_or(u16::MAX, |(_, operator)| operator.left);
            while let Some(last) = waiting.last().filter(|last| last.priority <= left_room) {
                term = self.apply(last, term);
                waiting.pop();
            }
            let Some((name, Infix { priority, right, .. })) = next else { return Ok(term) };
            if waiting.last().is_some_and(|last| priority > last.room) {
                return Err(self.unexpected());
            }
            self.next += 1;
            waiting.push(Waiting { name, left: Some(term), priority, room: right });
        }
    }

    /// The priority of the next token, if it is a prefix operator here.
    fn prefix(&self) -> Option<u16> {
        let token = self.peek();
        let priority = operators::prefix(token.text)?;
        let after = self.tokens[self.next + 1];
        let is_call = priority < 900 && after.is("(") && !after.is_spaced;
        (!is_call && !after.is_any(&[",", ")", "]", "|", "."])).then_some(priority)
    }

    fn infix(&mut self, context: Context) -> Parsed<Option<(&'a str, Infix)>> {
        let token = self.peek();
        let name = match (token.text, context) {
            (")" | ".", _) | (",", Context::Argument { .. } | Context::Item) | ("|", Context::Item) => {
                return Ok(None);
            }
            (";", Context::Argument { allows_or: false }) => {
                self.met_pool = true;
                return Err(Fault::at(&token, "`;` in an argument needs brackets around it"));
            }
            ("|", _) => ";",
            (name, _) => name,
        };
        self.is_beyond_clingo |= matches!(name, "->" | "=.." | "<-");
        Ok(operators::infix(name).map(|operator| (if name == "<-" { ":-" } else { name }, operator)))
    }

    fn apply(&mut self, operator: &Waiting<'_>, right: Term) -> Term {
        match (operator.left, self.terms.as_number(right)) {
            (None, Some(number)) if operator.name == "-" => self.terms.literal(number.negated()),
            (None, _) => self.terms.named(operator.name, &[right]),
            (Some(left), _) => self.terms.named(operator.name, &[left, right]),
        }
    }

    fn primary(&mut self, depth: usize) -> Parsed<Term> {
        let token = self.peek();
        if token.is(".") {
            return Err(self.unexpected());
        }
        self.next += 1;
        let inner = || &token.text[1..token.text.len() - 1];
        match token.kind {
            Kind::Name => self.compound(token.text, depth),
            Kind::Quoted => self.compound(&inner().replace("''", "\\'"), depth),
            Kind::String => Ok(self.terms.string(inner())),
            Kind::Anonymous => Ok(self.fresh()),
            Kind::Variable => Ok(self.variable(token.text)),
            Kind::Integer | Kind::Decimal => self.number(&token),
            _ if token.is("(") => {
                let term = self.expression(Context::Clause, depth + 1)?;
                self.close(&token, ")").map(|()| term)
            }
            _ if token.is("[") => self.list(&token, depth),
            _ if token.is("!") => self.compound(token.text, depth),
            _ if self.is_symbol(&token) => self.compound(token.text, depth),
            _ => {
                self.next -= 1;
                Err(self.unexpected())
            }
        }
    }

    /// Whether an operator stands as a name, as in `compare(<,1,2)` or `-(1,2)`.
    fn is_symbol(&self, token: &Token<'_>) -> bool {
        let (is_operator, after) =
            (operators::infix(token.text).is_some() || operators::prefix(token.text).is_some(), self.peek());
        is_operator
            && !token.is(",")
            && (after.is_any(&[",", ")", "]", "|"]) || after.is("(") && !after.is_spaced)
    }

    fn fresh(&mut self) -> Term {
        self.variable_count += 1;
        Term::variable(self.variable_count - 1)
    }

    fn variable(&mut self, name: &'a str) -> Term {
        if let Some(&known) = self.variables.get(name) {
            return known;
        }
        let variable = self.fresh();
        self.variables.insert(name, variable);
        variable
    }

    fn number(&mut self, token: &Token<'a>) -> Parsed<Term> {
        if let Some(&known) = self.numbers.get(token.text) {
            return Ok(known);
        }
        let number = Number::parse(token.text, token.kind == Kind::Decimal);
        let term = self.terms.literal(number.map_err(|cause| Fault::at(token, cause))?);
        self.numbers.insert(token.text, term);
        Ok(term)
    }

    fn compound(&mut self, name: &str, depth: usize) -> Parsed<Term> {
        let (opening, mut arguments) = (self.peek(), Arguments::new());
        if self.take("(") {
            let context = Context::Argument { allows_or: META_PREDICATES.contains(&name) };
            while arguments.is_empty() || self.take(",") {
                arguments.push(self.aggregated().map_or_else(|| self.expression(context, depth + 1), Ok)?);
            }
            self.close(&opening, ")")?;
        }
        Ok(self.terms.named(name, &arguments))
    }

    /// Takes an argument such as `sum<X>`.
    fn aggregated(&mut self) -> Option<Term> {
        let [name, opening, variable, closing, ..] = self.tokens[self.next..] else { return None };
        if !(opening.is("<") && closing.is(">") && name.kind == Kind::Name && variable.kind == Kind::Variable)
        {
            return None;
        }
        (self.next, self.is_beyond_clingo) = (self.next + 4, true);
        let parts = [self.terms.named(name.text, &[]), self.variable(variable.text)];
        Some(self.terms.compound(Functor::AGGREGATED, &parts))
    }

    fn list(&mut self, opening: &Token<'_>, depth: usize) -> Parsed<Term> {
        self.is_beyond_clingo = true;
        if self.take("]") {
            return Ok(Term::NIL);
        }
        let mut items = Vec::new();
        while items.is_empty() || self.take(",") {
            items.push(self.expression(Context::Item, depth + 1)?);
        }
        let tail = if self.take("|") { self.expression(Context::Item, depth + 1)? } else { Term::NIL };
        self.close(opening, "]")?;
        Ok(self.terms.list(&items, tail))
    }
}

/// The one term in a caller's text.
pub fn term(text: &str, terms: &mut Terms) -> Option<Term> {
    let text = format!("{text}\n.");
    let mut parser = Parser::new(&text, terms);
    let term = parser.sentence(usize::MAX).ok()??.term;
    (parser.lexer.next().is_none() && !text.contains(super::term::HIDDEN)).then_some(term)
}
