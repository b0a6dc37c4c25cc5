//! What the translation of one clause must know of all the others.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::arithmetic::Expression;
use super::lexer::{Kind, Token};
use super::syntax::{Atom, Clause, Goal, Statement, Tokens};
use super::{Operators, spelling};
use crate::error::Result;
use crate::watch::Watch;

/// Classical negation, name and arity.
pub type Signature<'a> = (bool, Cow<'a, str>, usize);

pub fn signature<'a>(atom: &Atom<'a>) -> Signature<'a> {
    (atom.has_minus, spelling::name(atom.name), atom.arity())
}

/// Whether a head states a query or evidence.
pub fn is_request(atom: &Atom<'_>) -> bool {
    !atom.has_minus
        && (atom.name.is("query") && atom.arity() == 1
            || atom.name.is("evidence") && matches!(atom.arity(), 1 | 2))
}

#[derive(Default)]
pub struct Survey<'a> {
    pub operators: Operators,
    /// Names and arities that occur in a head. Function terms in a choice or disjunction count too.
    defined: FxHashSet<(Cow<'a, str>, usize)>,
    /// The predicates that have a negated head.
    pub inhibited: FxHashSet<Signature<'a>>,
    /// The arguments that may hold a decimal, by name and position. More than need be do no harm.
    decimal_arguments: FxHashSet<(Cow<'a, str>, usize)>,
    decimal_constants: FxHashSet<&'a str>,
}

impl<'a> Survey<'a> {
    /// `constants` are the names that are set to decimals from outside.
    pub fn new(
        statements: &[&Statement<'a>],
        constants: Vec<&'a str>,
        operators: Operators,
        watch: &Watch,
    ) -> Result<Self> {
        let mut survey =
            Self { operators, decimal_constants: constants.into_iter().collect(), ..Self::default() };
        for (step, statement) in statements.iter().enumerate() {
            watch.tick(step)?;
            survey.note_heads(statement);
        }
        loop {
            let known = survey.decimal_arguments.len() + survey.decimal_constants.len();
            for (step, statement) in statements.iter().enumerate() {
                watch.tick(step)?;
                survey.spread_decimals(statement);
            }
            if known == survey.decimal_arguments.len() + survey.decimal_constants.len() {
                return Ok(survey);
            }
        }
    }

    fn note_heads(&mut self, statement: &Statement<'a>) {
        let atoms: Vec<Atom<'a>> = match statement {
            Statement::Directive(tokens) if tokens[0].is_any(&["#external", "#defined"]) => {
                Atom::all_in(tokens).take(1).collect()
            }
            Statement::Directive(_) => Vec::new(),
            Statement::Clause(clause) => {
                let literals = clause.head.literals();
                self.inhibited
                    .extend(literals.iter().filter(|head| head.is_negated).map(|head| signature(&head.atom)));
                if literals.is_empty() {
                    clause.head.parts().into_iter().flat_map(Atom::all_in).collect()
                } else {
                    literals.iter().map(|head| head.atom).collect()
                }
            }
        };
        for atom in atoms {
            self.defined.extend(atom.tuples().iter().map(|tuple| (spelling::name(atom.name), tuple.len())));
        }
    }

    pub fn defines(&self, atom: &Atom<'a>) -> bool {
        self.defined.contains(&(spelling::name(atom.name), atom.arity()))
    }

    fn spread_decimals(&mut self, statement: &Statement<'a>) {
        let (heads, variables) = match statement {
            Statement::Directive([first, name, value @ ..]) if first.is("#const") => {
                if self.has_decimal(value, &FxHashSet::default()) {
                    self.decimal_constants.insert(name.text);
                }
                return;
            }
            Statement::Directive(tokens) if tokens[0].is("#external") => {
                (vec![*tokens], self.decimals_in_atoms(tokens))
            }
            Statement::Directive(_) => return,
            Statement::Clause(clause) => (clause.head.parts(), self.decimal_variables(clause)),
        };
        for head in heads {
            if !self.has_decimal(head, &variables) {
                continue;
            }
            for atom in Atom::all_in(head) {
                for (position, argument) in
                    atom.tuples().into_iter().flat_map(|tuple| tuple.into_iter().enumerate())
                {
                    if self.has_decimal(argument, &variables) {
                        self.decimal_arguments.insert((spelling::name(atom.name), position));
                    }
                }
            }
        }
    }

    /// Whether a token may stand for a decimal, if just these `variables` may.
    pub fn is_decimal(&self, token: &Token<'_>, variables: &FxHashSet<&str>) -> bool {
        match token.kind {
            Kind::Decimal => true,
            Kind::Variable => variables.contains(token.text),
            Kind::Name => self.decimal_constants.contains(token.text),
            _ => false,
        }
    }

    pub fn has_decimal(&self, tokens: Tokens<'_>, variables: &FxHashSet<&str>) -> bool {
        tokens.iter().any(|token| self.is_decimal(token, variables))
    }

    /// The variables that an atom among `tokens` may bind to a decimal.
    pub fn decimals_in_atoms(&self, tokens: Tokens<'a>) -> FxHashSet<&'a str> {
        let mut found = FxHashSet::default();
        for atom in Atom::all_in(tokens).take_while(|_| !self.decimal_arguments.is_empty()) {
            for (position, argument) in
                atom.tuples().into_iter().flat_map(|tuple| tuple.into_iter().enumerate())
            {
                if self.decimal_arguments.contains(&(spelling::name(atom.name), position)) {
                    found.extend(variables(argument).map(|token| token.text));
                }
            }
        }
        found
    }

    /// The variables of a clause that may stand for a decimal.
    pub fn decimal_variables(&self, clause: &Clause<'a>) -> FxHashSet<&'a str> {
        let mut found = self.decimals_in_atoms(clause.tokens);
        loop {
            let known = found.len();
            for goal in &clause.body {
                goal.each_leaf(&mut |leaf| {
                    let Goal::Relation(left, relation, right) = *leaf else { return };
                    let is_decimal = match relation.text {
                        "is" | "=:=" => self.computes_decimal(right, &found),
                        "=" | "==" => self.has_decimal(left, &found) || self.has_decimal(right, &found),
                        _ => false,
                    };
                    if is_decimal {
                        let both = if relation.is("is") { &[][..] } else { right };
                        found.extend(variables(left).chain(variables(both)).map(|token| token.text));
                    }
                });
            }
            if known == found.len() {
                return found;
            }
        }
    }

    fn computes_decimal(&self, tokens: Tokens<'a>, variables: &FxHashSet<&str>) -> bool {
        let mut operands = Vec::new();
        Expression::parse(tokens, &mut operands).is_ok_and(|expression| {
            expression.can_be_decimal(&|index| self.is_decimal(&operands[index], variables))
        })
    }
}

pub fn variables(tokens: Tokens<'_>) -> impl Iterator<Item = &Token<'_>> {
    tokens.iter().filter(|token| token.kind == Kind::Variable)
}
