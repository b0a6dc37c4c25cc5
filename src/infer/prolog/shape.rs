//! What the text of a program tells about its reading from the facts up, which earlier releases gave to all.

use rustc_hash::FxHashSet;

use super::database::{Clause, Database, Procedure};
use super::print;
use super::term::{Functor, Term, Terms, View};
use crate::error::Result;
use crate::lists::Lists;
use crate::read::problog::legend::Place;
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// A goal without connectives.
struct Goal {
    term: Term,
    is_negated: bool,
}

fn goals(terms: &Terms, body: Term) -> impl Iterator<Item = Goal> {
    let mut pending = smallvec::SmallVec::<[Goal; 4]>::from_iter([Goal { term: body, is_negated: false }]);
    std::iter::from_fn(move || {
        loop {
            let goal = pending.pop()?;
            match terms.view(goal.term) {
                View::Compound(Functor::AND | Functor::OR, parts) => {
                    pending.extend(parts.iter().rev().map(|&term| Goal { term, ..goal }))
                }
                View::Compound(Functor::NEGATION | Functor::NOT, &[term]) => {
                    pending.push(Goal { term, is_negated: true })
                }
                _ => return Some(goal),
            }
        }
    })
}

/// The program's clauses, with each head of an annotated one beside the body as it was written.
fn clauses(database: &Database) -> impl Iterator<Item = Clause> {
    let defined = database.predicates.iter().flat_map(|predicate| &predicate.clauses);
    let written = |clause: &Clause| match clause.outcome {
        Some(_) => Clause { body: database.annotation(&database.terms, clause.body).choice.body, ..*clause },
        None => *clause,
    };
    defined.filter(|clause| clause.place.is_some()).map(written)
}

/// The program's clauses, with each annotated one as its choice.
fn written(database: &Database) -> impl Iterator<Item = &Clause> {
    let defined = database.predicates.iter().flat_map(|predicate| &predicate.clauses);
    let choices = database.annotations.iter().map(|annotation| &annotation.choice);
    let written = defined.filter(|clause| clause.outcome.is_none()).chain(choices);
    written.filter(|clause| clause.place.is_some())
}

/// Whether a body calls a built-in predicate that clingo's reading lacks, and might take for a false atom.
pub fn calls_builtin(database: &Database) -> bool {
    let is_builtin = |goal: Goal| {
        let Some(functor) = database.terms.functor_of(goal.term) else { return true };
        let name = database.terms.name(functor);
        matches!(
            database.procedure(functor),
            Procedure::Builtin(_) | Procedure::Control(_) | Procedure::Imported(_)
        ) && name.starts_with(char::is_alphabetic)
            && !matches!(name, "true" | "fail" | "false" | "between" | "is")
    };
    written(database).any(|clause| goals(&database.terms, clause.body).any(is_builtin))
}

/// If the rules have nothing but ground atoms with constants, negation and `,`, both readings agree, and one from
/// the facts up takes a predicate without clauses as false. This makes it so, and gives a warning for each. Tables
/// of probabilities have such predicates where their zeros were dropped.
pub fn define_missing(database: &mut Database) -> Vec<String> {
    let terms = &database.terms;
    let is_plain = |atom: Term| {
        atom.is_ground() && terms.arguments(atom).iter().all(|&part| terms.arguments(part).is_empty())
    };
    let (mut missing, mut seen) = (Vec::new(), FxHashSet::default());
    for Clause { body, place, .. } in written(database) {
        let (mut literals, last) = terms.chain(*body, Functor::AND);
        literals.push(last);
        for atom in literals.into_iter().map(|literal| terms.negated(literal).unwrap_or(literal)) {
            match terms
                .functor_of(atom)
                .filter(|_| is_plain(atom))
                .map(|functor| (functor, database.procedure(functor)))
            {
                Some((Functor::TRUE, _) | (_, Procedure::Clauses(_))) => {}
                Some((functor, Procedure::Undefined))
                    if terms.name(functor).starts_with(char::is_alphabetic) =>
                {
                    missing.extend(seen.insert(functor).then_some((functor, *place)));
                }
                _ => return Vec::new(),
            }
        }
    }
    if missing.is_empty() || !clauses(database).all(|clause| is_plain(clause.head)) {
        return Vec::new();
    }
    missing.sort_by_key(|(_, place)| place.map(|place| (place.file, place.line)));
    let define = |(functor, place)| {
        database.clauses_mut(functor);
        let cause = format!(
            "warning: no clause defines {}, so it is false",
            print::signature(&database.terms, functor)
        );
        database.error(place, cause).to_string()
    };
    missing.into_iter().map(define).collect()
}

/// The first clause with arithmetic on variables in an argument or beside `=`, as in `b(X+1)`.
pub fn first_computed_argument(database: &Database) -> Option<Place> {
    let terms = &database.terms;
    let computes = |term: Term| {
        let is_arithmetic =
            |part| matches!(terms.parts(part), Some(("+" | "-" | "*" | "/" | "//" | "**" | "^" | "mod", _)));
        terms.open_parts(term).any(is_arithmetic)
    };
    let in_goal = |goal: Goal| match terms.parts(goal.term) {
        Some(("is" | "<" | ">" | "=<" | ">=" | "=:=" | "=\\=", _)) => false,
        _ => computes(goal.term),
    };
    let open = clauses(database).filter(|clause| clause.variables > 0);
    let found = open.filter(|clause| computes(clause.head) || goals(terms, clause.body).any(in_goal));
    found.filter_map(|clause| clause.place).min_by_key(|place| (place.file, place.line))
}

/// Whether bodies give values to all variables of their heads, so that the program may have one grounding for
/// all queries.
pub fn is_range_restricted(database: &Database) -> bool {
    let terms = &database.terms;
    let binds = |goal: &Goal| {
        let is_test = matches!(
            terms.parts(goal.term),
            Some(("<" | ">" | "=<" | ">=" | "=:=" | "=\\=" | "\\=" | "\\==", _))
        );
        !goal.is_negated && !is_test
    };
    let bound_by = |goal: Goal| match terms.parts(goal.term) {
        Some(("is", &[result, _]) | ("between", &[_, _, result])) => terms.variables(result),
        _ => terms.variables(goal.term),
    };
    let is_restricted = |clause: Clause| {
        let bound: FxHashSet<usize> = goals(terms, clause.body).filter(binds).flat_map(bound_by).collect();
        terms.variables(clause.head).all(|variable| bound.contains(&variable))
    };
    let requests = FxHashSet::from_iter(database.requests.iter().map(|request| request.clause.head));
    let mut open =
        clauses(database).filter(|clause| !clause.head.is_ground() && !requests.contains(&clause.head));
    !database.is_beyond_clingo && open.all(is_restricted)
}

/// The predicates with a clause that negates one which depends on them.
pub fn unstratified(database: &Database, watch: &Watch) -> Result<Vec<Functor>> {
    let terms = &database.terms;
    let number = |term| match database.procedure(terms.functor_of(term)?) {
        Procedure::Clauses(predicate) => Some(predicate),
        _ => None,
    };
    if !written(database).any(|clause| goals(terms, clause.body).any(|goal| goal.is_negated)) {
        return Ok(Vec::new());
    }
    let mut arcs = FxHashSet::default();
    for (step, clause) in clauses(database).enumerate() {
        watch.tick(step)?;
        let arc = |goal: Goal| Some((number(clause.head)? as usize, number(goal.term)?, goal.is_negated));
        arcs.extend(goals(terms, clause.body).filter_map(arc));
    }
    let graph = Lists::group(database.predicates.len(), arcs.iter().map(|&(head, goal, _)| (head, goal)));
    let components = strong_components(&graph, watch)?;
    let on_cycles = arcs
        .iter()
        .filter(|&&(head, goal, is_negated)| is_negated && components[head] == components[goal as usize]);
    let mut heads = Vec::from_iter(on_cycles.map(|&(head, ..)| head));
    heads.sort_unstable();
    heads.dedup();
    Ok(heads.into_iter().map(|head| database.predicates[head].functor).collect())
}
