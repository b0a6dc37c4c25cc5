//! A program as the engine reads it: for each functor, what a call of it does.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::arithmetic::evaluate;
use super::bindings::Bindings;
use super::builtins::Builtin;
use super::control::Control;
use super::term::{Functor, HIDDEN, Term, Terms};
use crate::error::Error;
use crate::infer::choices::Origin;
use crate::read::problog::legend::{self, Place};

#[derive(Clone, Copy)]
pub struct Clause {
    pub head: Term,
    pub body: Term,
    pub variables: u32,
    /// For a head of an annotated clause, its position there. The body is then that clause's choice.
    pub outcome: Option<u32>,
    /// `None` in a library.
    pub place: Option<Place>,
}

pub struct Predicate {
    pub functor: Functor,
    pub clauses: Vec<Clause>,
}

/// An annotated clause `p1::h1; p2::h2 :- B.` with the variables `V` is resolved as
///
/// ```text
/// choice(n,V) :- B.    h1 :- choice(n,V).    h2 :- choice(n,V).
/// ```
///
/// So its body is solved once for all heads, and each answer of the choice is an instance with a coin.
pub struct Annotation {
    pub choice: Clause,
    pub heads: Vec<Term>,
    pub probabilities: Vec<Term>,
    /// The chances of all instances, if no probability has a variable.
    pub chances: Option<Arc<[RBig]>>,
    pub origin: Option<Origin>,
}

impl Annotation {
    /// The chance of each head and then that of none, or the cause why there are none.
    pub fn evaluate(&self, terms: &Terms, bindings: &Bindings) -> Result<Vec<RBig>, String> {
        let mut chances = Vec::with_capacity(self.probabilities.len() + 1);
        for &probability in &self.probabilities {
            if terms.parts(probability).is_some_and(|(name, _)| name == "t") {
                return Err("`t(…)::` marks a probability to be learnt; `treeasp learn` fits it".into());
            }
            let value = evaluate(terms, bindings, probability);
            chances.push(value.map_err(|cause| format!("in a probability: {cause}"))?.exact());
        }
        let rest = legend::rest_of(&mut chances)?;
        chances.push(rest);
        Ok(chances)
    }
}

/// A `query` or `evidence` clause.
pub struct Request {
    /// Its arguments are the atom, and for evidence maybe a truth value. With a body, it can be called.
    pub clause: Clause,
    pub is_query: bool,
    pub spelling: Option<String>,
}

#[derive(Clone, Copy, Default)]
pub enum Procedure {
    #[default]
    Undefined,
    /// An index into the predicates.
    Clauses(u32),
    /// The first argument is an index into the annotations.
    Choice,
    Builtin(Builtin),
    Control(Control),
    /// A predicate of a library, by its hidden functor.
    Imported(Functor),
    /// The same, but the program has not asked for the library.
    InLibrary(&'static str),
}

#[derive(Default)]
pub struct Database {
    /// Each grounding adds to a copy.
    pub terms: Terms,
    pub files: Vec<String>,
    procedures: Vec<Procedure>,
    pub predicates: Vec<Predicate>,
    pub annotations: Vec<Annotation>,
    pub requests: Vec<Request>,
    /// After `:- unknown(fail).` a predicate without clauses is false, and no error.
    pub unknown_fails: bool,
    /// A library that the program imports, and that we do not have.
    pub missing_library: Option<String>,
    /// Whether the text has lists, directives or anything else that clingo's reading refuses.
    pub is_beyond_clingo: bool,
}

impl Database {
    pub fn procedure(&self, functor: Functor) -> Procedure {
        self.procedures.get(functor.0 as usize).copied().unwrap_or_default()
    }

    pub fn define(&mut self, functor: Functor, procedure: Procedure) {
        let index = functor.0 as usize;
        self.procedures.resize(self.procedures.len().max(index + 1), Procedure::Undefined);
        self.procedures[index] = procedure;
    }

    /// The predicate's clauses so far. It takes the place of a built-in or imported one.
    pub fn clauses_mut(&mut self, functor: Functor) -> &mut Vec<Clause> {
        let index = match self.procedure(functor) {
            Procedure::Clauses(index) => index as usize,
            _ => {
                self.define(functor, Procedure::Clauses(self.predicates.len() as u32));
                self.predicates.push(Predicate { functor, clauses: Vec::new() });
                self.predicates.len() - 1
            }
        };
        &mut self.predicates[index].clauses
    }

    /// Whether the program defines it under this name.
    pub fn is_users(&self, functor: Functor) -> bool {
        matches!(self.procedure(functor), Procedure::Clauses(_))
            && !self.terms.name(functor).starts_with(HIDDEN)
    }

    pub fn users_predicates(&self) -> impl Iterator<Item = Functor> {
        self.predicates.iter().map(|predicate| predicate.functor).filter(|&functor| self.is_users(functor))
    }

    /// The annotated clause of a choice.
    pub fn annotation(&self, terms: &Terms, choice: Term) -> &Annotation {
        let index = terms.as_number(terms.arguments(choice)[0]).and_then(|number| number.as_integer());
        &self.annotations
            [index.and_then(|index| usize::try_from(index).ok()).expect("only clauses make choices")]
    }

    pub fn error(&self, place: Option<Place>, cause: impl Into<String>) -> Error {
        let file = self.files.get(place.map_or(0, |place| place.file)).map_or("", String::as_str);
        Error::input(file, place.map(|place| place.line.into()), cause)
    }
}
