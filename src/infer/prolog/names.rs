//! How a caller's text finds the literals of a grounding.

use std::fmt;

use rustc_hash::FxHashMap;

use super::database::{Database, Procedure};
use super::limits::{NAME_BYTES, OPEN_PARTS};
use super::requests::most_general;
use super::term::{Term, Terms};
use super::{parse, print};
use crate::error::{Error, Result};
use crate::infer::model::Named;
use crate::program::{Atom, Literal};

/// A ground literal or a signature.
pub struct Question {
    /// For a signature, its most general call.
    pub goal: Term,
    is_positive: bool,
    is_signature: bool,
}

impl Question {
    pub fn parse(text: &str, terms: &mut Terms) -> Result<Self> {
        let question = parse::term(text, terms).filter(|term| term.is_ground()).and_then(|literal| {
            if let Some(("/", &[name, arity])) = terms.parts(literal) {
                let arity = usize::try_from(terms.as_number(arity)?.as_integer()?).ok()?;
                let name =
                    terms.functor_of(name).filter(|&name| terms.arity(name) == 0 && arity <= OPEN_PARTS)?;
                let functor = terms.with_arity(name, arity);
                return Some(Self {
                    goal: most_general(terms, functor),
                    is_positive: true,
                    is_signature: true,
                });
            }
            let goal = terms.negated(literal).unwrap_or(literal);
            terms.functor_of(goal).map(|_| Self { goal, is_positive: goal == literal, is_signature: false })
        });
        question.ok_or_else(|| no_literal(text))
    }

    /// A question on a predicate that nothing defines is a typo.
    pub fn check_defined(&self, text: &str, database: &Database, terms: &Terms) -> Result<()> {
        let functor = terms.functor_of(self.goal).expect("a question is a goal");
        if matches!(database.procedure(functor), Procedure::Clauses(_) | Procedure::Imported(_)) {
            return Ok(());
        }
        if self.is_signature {
            return Err(no_atom(text));
        }
        let (name, atom) = (terms.name(functor), print::brief(terms, self.goal));
        let others = database.users_predicates().filter(|&other| terms.arity(other) == terms.arity(functor));
        let others =
            others.map(|other| terms.name(other)).filter(|other| other.len() <= 200 && name.len() <= 200);
        let near =
            others.map(|other| (strsim::osa_distance(name, other), other)).min().filter(|near| near.0 <= 2);
        let hint = near.map(|(_, other)| format!("; did you mean `{}`?", atom.replacen(name, other, 1)));
        Err(Error::Usage(format!("unknown atom `{atom}`{}", hint.unwrap_or_default())))
    }
}

fn no_literal(text: &str) -> Error {
    Error::Usage(format!("`{}` is not a ground atom such as `p(1,a)`", text.trim()))
}

fn no_atom(signature: &str) -> Error {
    Error::Usage(format!("no atom has the signature `{signature}`"))
}

/// A term as results spell it.
pub fn normal_form(text: &str) -> Option<String> {
    let mut terms = Terms::default();
    let term = parse::term(text, &mut terms)?;
    print::text(&terms, term, NAME_BYTES).ok()
}

pub struct Names {
    pub(super) terms: Terms,
    /// Only the atoms that a query, the evidence or a question reads have all their rules.
    pub(super) atoms: Vec<(Term, Atom)>,
    /// The answers of each goal that was asked, by its text.
    pub(super) by_goal: FxHashMap<String, Vec<Named>>,
    /// All atoms, if they were wanted.
    pub shown: Option<Vec<Named>>,
}

impl Names {
    /// `None` if it has not been grounded.
    pub fn literal(&self, text: &str) -> Result<Option<Named>> {
        if Question::parse(text, &mut Terms::default())?.is_signature {
            return Err(no_literal(text));
        }
        Ok(self.literals(text)?.and_then(|mut found| found.pop()))
    }

    /// One literal, or all atoms of a signature in the standard order. `None` if it has not been grounded.
    pub fn literals(&self, text: &str) -> Result<Option<Vec<Named>>> {
        let mut terms = Terms::default();
        let Question { goal, is_positive, .. } = Question::parse(text, &mut terms)?;
        let spelled = |term| print::text(&terms, term, NAME_BYTES).unwrap_or_default();
        let Some(found) = self.by_goal.get(&spelled(goal)) else { return Ok(None) };
        if found.is_empty() {
            return Err(no_atom(text));
        }
        let signed = |named: &Named| match is_positive {
            true => named.clone(),
            false => Named { text: format!("\\+{}", named.text), literal: !named.literal },
        };
        Ok(Some(found.iter().map(signed).collect()))
    }

    /// The program's atoms for which `is_wanted` holds, by predicate and then in the standard order.
    pub fn atoms_where(&self, is_wanted: impl Fn(Literal) -> bool) -> Vec<Named> {
        let mut atoms = Vec::from_iter(self.atoms.iter().filter(|(_, atom)| is_wanted(atom.positive())));
        let predicate = |term| self.terms.functor_of(term).map(|functor| functor.0);
        atoms.sort_by(|left, right| {
            predicate(left.0).cmp(&predicate(right.0)).then_with(|| self.terms.compare(left.0, right.0))
        });
        let named = |&(term, atom): &(Term, Atom)| Named {
            text: print::text(&self.terms, term, NAME_BYTES).unwrap_or_else(|start| start + "..."),
            literal: atom.positive(),
        };
        atoms.into_iter().map(named).collect()
    }
}

impl fmt::Debug for Names {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Names({} atoms)", self.atoms.len())
    }
}
