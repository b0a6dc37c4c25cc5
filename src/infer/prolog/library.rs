//! The predicates that a program need not define: the built-in ones, and the libraries in `library/`.
//!
//! Each has a hidden functor, by which the libraries call it. A program that defines `append/3` or `length/2` its
//! own way therefore changes nothing in them.

use super::builtins::BUILTINS;
use super::clauses::{self, Written};
use super::control::{CONTROLS, Control};
use super::database::{Database, Procedure};
use super::parse::Parser;
use super::term::{Arguments, Functor, Term, Terms, View};
use crate::watch::Watch;

const LIBRARIES: [(&str, &str); 6] = [
    ("core", include_str!("library/core.pl")),
    ("lists", include_str!("library/lists.pl")),
    ("apply", include_str!("library/apply.pl")),
    ("aggregate", include_str!("library/aggregate.pl")),
    ("cut", include_str!("library/cut.pl")),
    ("string", include_str!("library/string.pl")),
];

/// Native predicates that only the libraries call, or that a library exports.
const INTERNAL: &[&str] =
    &["holds", "fails", "candidates", "probabilities", "member", "joined", "characters"];

/// A database with all libraries, of which only the core is imported.
pub fn database() -> Database {
    let mut database = Database::default();
    let builtins =
        BUILTINS.iter().map(|(name, arities, builtin)| (name, arities, Procedure::Builtin(*builtin)));
    let controls =
        CONTROLS.iter().map(|(name, arities, control)| (name, arities, Procedure::Control(*control)));
    for (name, arities, procedure) in builtins.chain(controls) {
        for arity in arities.clone() {
            let functor = database.terms.functor(name, arity);
            let hidden = database.terms.hidden("", functor);
            database.define(hidden, procedure);
            if !INTERNAL.contains(name) {
                database.define(functor, procedure);
            }
        }
    }
    let mut written = Vec::new();
    for (name, text) in LIBRARIES {
        let mut parser = Parser::new(text, &mut database.terms);
        let sentences =
            Vec::from_iter(std::iter::from_fn(|| parser.sentence(usize::MAX).expect("a library parses")));
        let mut sentences = sentences.into_iter();
        let terms = &database.terms;
        let module = terms.arguments(sentences.next().expect("a library declares its exports").term)[0];
        for export in terms.chain(terms.arguments(module)[1], Functor::CONS).0 {
            let terms = &mut database.terms;
            let &[predicate, arity] = terms.arguments(export) else {
                unreachable!("an export is name/arity")
            };
            let arity = terms.as_number(arity).expect("an arity is a number").double() as usize;
            let functor = terms.with_arity(terms.functor_of(predicate).expect("a name is an atom"), arity);
            database.define(functor, Procedure::InLibrary(name));
        }
        for mut sentence in sentences {
            sentence.term = hidden(&mut database.terms, sentence.term);
            written.push(Written { sentence, place: None });
        }
    }
    clauses::add_all(&mut database, written, &Watch::default()).expect("the libraries are valid");
    import(&mut database, "core");
    database
}

/// Lets the program call a library's predicates. An import is often a habit, so an unknown library is an error
/// only once something is missing.
pub fn import(database: &mut Database, name: &str) {
    if !LIBRARIES.iter().any(|library| library.0 == name) {
        database.missing_library = Some(name.to_owned());
    }
    for functor in database.terms.functors() {
        if matches!(database.procedure(functor), Procedure::InLibrary(library) if library == name) {
            let hidden = database.terms.hidden("", functor);
            database.define(functor, Procedure::Imported(hidden));
        }
    }
}

/// A library's clause or goal with hidden functors for its predicates. It recurses, on the libraries' text alone.
fn hidden(terms: &mut Terms, term: Term) -> Term {
    let View::Compound(functor, arguments) = terms.view(term) else { return term };
    let mut arguments = Arguments::from_slice(arguments);
    let collects = |(name, _, control): &(&str, _, Control)| {
        *name == terms.name(functor) && matches!(control, Control::Collect(_))
    };
    let (goals, is_syntax) = match functor {
        Functor::RULE | Functor::AND | Functor::OR | Functor::IF => (0..2, true),
        Functor::NEGATION => (0..1, true),
        Functor::ANNOTATED => (1..2, true),
        Functor::TRUE => return term,
        _ if CONTROLS.iter().any(collects) => (1..2, false),
        _ => (0..0, false),
    };
    for goal in &mut arguments[goals] {
        *goal = hidden(terms, *goal);
    }
    let functor = if is_syntax { functor } else { terms.hidden("", functor) };
    terms.compound(functor, &arguments)
}
