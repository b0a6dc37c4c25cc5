//! From sentences to the clauses, annotations and requests of a database.

use rustc_hash::FxHashSet;

use super::bindings::Bindings;
use super::database::{Annotation, Clause, Database, Procedure, Request};
use super::parse::Sentence;
use super::refusal::{Reason, Refusal};
use super::term::{Arguments, Functor, HIDDEN, Term, Terms, View};
use super::{operators, print};
use crate::infer::choices::Origin;
use crate::read::problog::legend::Place;
use crate::watch::Watch;

/// The roles of the hidden predicates that derive and inhibit the atoms of one with a negated head.
const CAUSE: &str = "+";
const INHIBITION: &str = "-";

pub struct Written {
    pub sentence: Sentence,
    /// `None` in a library.
    pub place: Option<Place>,
}

struct Head {
    atom: Term,
    functor: Functor,
    is_negated: bool,
    probability: Option<Term>,
}

/// A clause with its heads taken apart.
struct Parts {
    heads: Vec<Head>,
    body: Term,
    written: Written,
}

pub fn add_all(database: &mut Database, written: Vec<Written>, watch: &Watch) -> Result<(), Refusal> {
    let (mut all, mut inhibited) = (Vec::with_capacity(written.len()), FxHashSet::default());
    for (step, written) in written.into_iter().enumerate() {
        watch.tick(step)?;
        let term = written.sentence.term;
        let [head, body] = database.terms.pair(term, Functor::RULE).unwrap_or([term, Term::TRUE]);
        let heads = heads(database, head)
            .map_err(|(reason, cause)| Refusal { error: database.error(written.place, cause), reason })?;
        for &Head { atom, functor, .. } in heads.iter().filter(|head| head.is_negated) {
            if inhibited.insert(functor) {
                add_inhibition(database, atom, functor, written.place);
            }
        }
        all.push(Parts { heads, body, written });
    }
    let mut origin = None;
    for (step, mut parts) in all.into_iter().enumerate() {
        watch.tick(step)?;
        aggregate(database, &mut parts);
        for head in parts.heads.iter_mut().filter(|head| inhibited.contains(&head.functor)) {
            head.functor =
                database.terms.hidden(if head.is_negated { INHIBITION } else { CAUSE }, head.functor);
            head.atom = database.terms.renamed(head.atom, head.functor);
        }
        let Parts { heads, body, written: Written { sentence, place } } = parts;
        let variables = sentence.variables as u32;
        let clause = Clause { head: heads[0].atom, body, variables, outcome: None, place };
        match database.terms.parts(clause.head) {
            _ if heads[0].probability.is_some() => {
                origin = place.map(|place| next_origin(origin, place));
                add_annotated(database, clause, &heads, origin)?;
            }
            Some(("query", [_])) => add_request(database, clause, true, sentence.spelling),
            Some(("evidence", [_] | [_, _])) => add_request(database, clause, false, None),
            _ => database.clauses_mut(heads[0].functor).push(clause),
        }
    }
    Ok(())
}

fn next_origin(last: Option<Origin>, place: Place) -> Origin {
    let (file, line) = (place.file as u32, place.line);
    let before = last.filter(|last| (last.file, last.line) == (file, line));
    Origin { file, line, rank: before.map_or(0, |last| last.rank + 1) }
}

fn heads(database: &mut Database, term: Term) -> Result<Vec<Head>, (Reason, String)> {
    let terms = &database.terms;
    let (mut alternatives, last) = terms.chain(term, Functor::OR);
    alternatives.push(last);
    let mut heads = Vec::with_capacity(alternatives.len());
    for &alternative in &alternatives {
        let (probability, literal) = match terms.view(alternative) {
            View::Compound(Functor::ANNOTATED, &[probability, literal]) => (Some(probability), literal),
            View::Compound(Functor::COLON, &[number, atom]) if is_numeric(terms, number) => {
                let [number, atom] = [number, atom].map(|term| print::brief(terms, term));
                return Err((
                    Reason::Final,
                    format!("a probability has two colons; write `{number}::{atom}`"),
                ));
            }
            // cplint's spelling.
            View::Compound(Functor::COLON, &[literal, probability])
                if is_numeric(terms, probability) || probability.is_variable() =>
            {
                database.is_beyond_clingo = true;
                (Some(probability), literal)
            }
            _ => (None, alternative),
        };
        let atom = terms.negated(literal).unwrap_or(literal);
        let Some(functor) = terms.functor_of(atom).filter(|&functor| can_be_defined(terms, functor)) else {
            let (is_clingos, hint) = match terms.functor_of(atom) {
                Some(Functor::COLON) => (probability.is_none(), "; scopes are not supported"),
                functor => (matches!(functor, Some(Functor::MINUS | Functor::NOT)), ""),
            };
            let cause = format!("`{}` cannot be a head{hint}", print::brief(terms, literal));
            return Err((if is_clingos { Reason::Clingo } else { Reason::Fault }, cause));
        };
        if probability.is_none() && alternatives.len() > 1 {
            let cause = "each head of this clause needs one probability, as in `0.3::a; 0.5::b.`";
            return Err((Reason::Clingo, cause.to_owned()));
        }
        heads.push(Head { atom, functor, is_negated: atom != literal, probability });
    }
    Ok(heads)
}

fn is_numeric(terms: &Terms, term: Term) -> bool {
    terms.as_number(term).is_some() || matches!(terms.parts(term), Some(("/" | "*" | "+" | "-", [_, _])))
}

/// A program may define a built-in predicate anew, but no operator.
fn can_be_defined(terms: &Terms, functor: Functor) -> bool {
    let name = terms.name(functor);
    match terms.arity(functor) {
        0 => !matches!(functor, Functor::TRUE | Functor::CUT | Functor::NIL),
        1 => operators::prefix(name).is_none(),
        2 => {
            let is_word = name.starts_with(char::is_alphabetic) && name != "is";
            functor != Functor::CONS && (is_word || operators::infix(name).is_none())
        }
        _ => true,
    }
}

/// An atom of a predicate with a negated head holds if something causes it and nothing inhibits it.
fn add_inhibition(database: &mut Database, example: Term, functor: Functor, place: Option<Place>) {
    let terms = &mut database.terms;
    let variables = Arguments::from_iter((0..terms.arguments(example).len()).map(Term::variable));
    let roles = [CAUSE, INHIBITION].map(|role| terms.hidden(role, functor));
    let [head, cause, inhibition] =
        [functor, roles[0], roles[1]].map(|functor| terms.compound(functor, &variables));
    let uninhibited = terms.compound(Functor::NEGATION, &[inhibition]);
    let body = terms.compound(Functor::AND, &[cause, uninhibited]);
    let clause = Clause { head, body, variables: variables.len() as u32, outcome: None, place };
    database.clauses_mut(functor).push(clause);
    database.clauses_mut(roles[0]);
}

/// Makes `total(K,R) :- aggregate(sum, V, [K], Body, ([K],R))` of `total(K,sum<V>) :- Body`.
fn aggregate(database: &mut Database, parts: &mut Parts) {
    let ([head], terms) = (&mut parts.heads[..], &mut database.terms) else { return };
    let mut arguments = Arguments::from_slice(terms.arguments(head.atom));
    let found = arguments
        .iter()
        .enumerate()
        .find_map(|(index, &term)| Some((index, terms.pair(term, Functor::AGGREGATED)?)));
    let Some((position, [function, value])) = found else { return };
    let result = Term::variable(parts.written.sentence.variables);
    parts.written.sentence.variables += 1;
    arguments[position] = result;
    head.atom = terms.compound(head.functor, &arguments);
    arguments.remove(position);
    let group = terms.list(&arguments, Term::NIL);
    let pair = terms.compound(Functor::AND, &[group, result]);
    parts.body = terms.named(&format!("{HIDDEN}aggregate"), &[function, value, group, parts.body, pair]);
}

fn add_annotated(
    database: &mut Database,
    clause: Clause,
    heads: &[Head],
    origin: Option<Origin>,
) -> Result<(), Refusal> {
    let number = database.terms.integer(database.annotations.len());
    let arguments =
        Arguments::from_iter([number].into_iter().chain((0..clause.variables as usize).map(Term::variable)));
    let functor = database.terms.functor("\0choice", arguments.len());
    let choice = database.terms.compound(functor, &arguments);
    database.define(functor, Procedure::Choice);
    for (outcome, head) in (0..).zip(heads) {
        let clause = Clause { head: head.atom, body: choice, outcome: Some(outcome), ..clause };
        database.clauses_mut(head.functor).push(clause);
    }
    let mut annotation = Annotation {
        choice: Clause { head: choice, ..clause },
        heads: heads.iter().map(|head| head.atom).collect(),
        probabilities: heads.iter().filter_map(|head| head.probability).collect(),
        chances: None,
        origin,
    };
    if annotation.probabilities.iter().all(|probability| probability.is_ground()) {
        let chances = annotation.evaluate(&database.terms, &Bindings::default());
        annotation.chances = Some(chances.map_err(|cause| database.error(clause.place, cause))?.into());
    }
    database.annotations.push(annotation);
    Ok(())
}

fn add_request(database: &mut Database, mut clause: Clause, is_query: bool, spelling: Option<String>) {
    if clause.body != Term::TRUE {
        let name = format!("{HIDDEN}request{}", database.requests.len());
        let functor = database.terms.functor(&name, database.terms.arguments(clause.head).len());
        clause.head = database.terms.renamed(clause.head, functor);
        database.clauses_mut(functor).push(clause);
    }
    database.requests.push(Request { clause, is_query, spelling });
}
