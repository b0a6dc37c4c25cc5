//! Grounds what a program and its caller ask for.

use rustc_hash::{FxHashMap, FxHashSet};

use super::database::{Database, Procedure, Request};
use super::emit::{Emitter, Instance};
use super::engine::{Engine, Nested};
use super::limits::NAME_BYTES;
use super::names::{Names, Question};
use super::refusal::{Reason, Refusal};
use super::tables::TableId;
use super::term::{Arguments, Functor, Term, Terms};
use super::{print, shape};
use crate::error::{Error, Result};
use crate::infer::choices::ChoiceProgram;
use crate::infer::model::Named;
use crate::program::Literal;
use crate::read::problog::legend::Place;
use crate::watch::Watch;

/// What a caller wants beside the program's queries and evidence.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    /// Literals and signatures.
    pub texts: &'a [&'a str],
    /// All atoms of all predicates, as samples show them.
    pub everything: bool,
}

pub struct Grounding {
    pub ground: ChoiceProgram,
    pub queries: Vec<Named>,
    pub evidence: Vec<(Literal, Place)>,
    pub names: Names,
    pub warnings: Vec<String>,
    /// Whether a query or the evidence reads a cycle through negation, which ProbLog refuses.
    pub has_negative_cycle: bool,
}

/// One atom of a `query` or `evidence` clause, which may have variables.
struct Stated<'a> {
    request: &'a Request,
    /// `None` if no clause defines its predicate.
    table: Option<TableId>,
    atom: Term,
    is_positive: bool,
}

pub fn ground(
    database: &Database,
    wanted: Wanted<'_>,
    nested: Nested<'_>,
    watch: &Watch,
) -> Result<Grounding, Refusal> {
    // A cycle through negation can rule out or multiply worlds though no query reads it. Where the program has a
    // grounding from the facts up, those cycles count. ProbLog ignores them, and so do we if they have none.
    let unstratified =
        if database.is_beyond_clingo { Vec::new() } else { shape::unstratified(database, watch)? };
    if !unstratified.is_empty() && shape::is_range_restricted(database) {
        match ground_with(database, wanted, &unstratified, nested, watch) {
            Err(Refusal { error: Error::Input { .. }, .. }) => {}
            result => return result,
        }
    }
    ground_with(database, wanted, &[], nested, watch)
}

/// `roots` are predicates that are grounded whole, asked or not.
fn ground_with(
    database: &Database,
    wanted: Wanted<'_>,
    roots: &[Functor],
    nested: Nested<'_>,
    watch: &Watch,
) -> Result<Grounding, Refusal> {
    let (mut engine, mut warnings) = (Engine::new(database, nested, watch), Vec::new());
    let mut stated = Vec::new();
    for request in &database.requests {
        solve_request(&mut engine, request, &mut stated, &mut warnings)?;
    }
    let (has_negative_cycle, mut questions) = (engine.met_negative_cycle, Vec::new());
    for text in wanted.texts {
        let question = Question::parse(text, &mut engine.terms)?;
        question.check_defined(text, database, &engine.terms)?;
        questions.push(engine.solve(question.goal, None)?);
    }
    let mut whole = |functor| {
        let goal = most_general(&mut engine.terms, functor);
        engine.solve(goal, None)
    };
    let everything = database.users_predicates().filter(|_| wanted.everything).map(&mut whole);
    let everything = everything.collect::<Result<Vec<_>, _>>()?;
    let roots = roots.iter().copied().map(whole).collect::<Result<Vec<_>, _>>()?;

    let Engine { mut terms, tables, .. } = engine;
    let mut emitter = Emitter::new(database, &mut terms, &tables, watch);
    let instances_of = |stated: &Stated<'_>| match stated.table {
        Some(table) => emitter.instances(table),
        None => Vec::from_iter(
            stated.atom.is_ground().then_some(Instance { term: stated.atom, literal: Literal::FALSE }),
        ),
    };
    let instances = Vec::from_iter(stated.iter().map(instances_of));
    let [answers, shown, _] = [&questions, &everything, &roots]
        .map(|all| Vec::from_iter(all.iter().map(|&table| emitter.instances(table))));
    let emitted = emitter.finish()?;

    let text = |term| {
        print::text(&terms, term, NAME_BYTES).map_err(|_| {
            let cause = format!(
                "the atom `{}` is longer than the limit of {NAME_BYTES} bytes",
                print::brief(&terms, term)
            );
            Refusal { error: database.error(None, cause), reason: Reason::Final }
        })
    };
    let named = |instances: &[Instance]| -> Result<Vec<Named>, Refusal> {
        instances.iter().map(|&Instance { term, literal }| Ok(Named { text: text(term)?, literal })).collect()
    };
    let (mut queries, mut evidence, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
    let mut by_goal = FxHashMap::default();
    for (Stated { request, atom, is_positive, table }, instances) in stated.iter().zip(&instances) {
        watch.check()?;
        let instances = named(instances)?;
        for Named { text, literal } in &instances {
            let literal = literal.signed(*is_positive);
            let text = request.spelling.as_ref().filter(|_| atom.is_ground()).unwrap_or(text);
            let text = if *is_positive { text.clone() } else { format!("\\+{text}") };
            if !request.is_query {
                evidence.push((literal, request.clause.place.unwrap_or_default()));
            } else if seen.insert(text.clone()) {
                queries.push(Named { text, literal });
            }
        }
        if let Some(table) = *table {
            if !atom.is_ground() && !tables[table].depends_on_call {
                by_goal.extend(instances.iter().map(|named| (named.text.clone(), vec![named.clone()])));
            }
            by_goal.insert(text(tables[table].call)?, instances);
        }
    }
    for (&table, instances) in questions.iter().zip(&answers) {
        by_goal.insert(text(tables[table].call)?, named(instances)?);
    }
    let shown = if wanted.everything { Some(named(&shown.concat())?) } else { None };
    let names = Names { terms, atoms: emitted.atoms, by_goal, shown };
    Ok(Grounding { ground: emitted.program, queries, evidence, names, warnings, has_negative_cycle })
}

pub fn most_general(terms: &mut Terms, functor: Functor) -> Term {
    terms.compound(functor, &Arguments::from_iter((0..terms.arity(functor)).map(Term::variable)))
}

fn solve_request<'a>(
    engine: &mut Engine<'a>,
    request: &'a Request,
    stated: &mut Vec<Stated<'a>>,
    warnings: &mut Vec<String>,
) -> Result<(), Refusal> {
    let (database, clause) = (engine.database, &request.clause);
    let fault = |cause: String| Err(database.error(clause.place, cause).into());
    let mut heads = vec![(clause.head, true)];
    if clause.body != Term::TRUE {
        let table = engine.solve(clause.head, clause.place)?;
        let answers = engine.tables[table].answers.iter().map(|&answer| &engine.tables[answer]);
        heads = answers.map(|answer| (answer.term, answer.is_certain)).collect();
        heads.sort_by(|left, right| engine.terms.compare(left.0, right.0));
    }
    for (head, is_certain) in heads {
        let terms = &engine.terms;
        let (literal, value) =
            (terms.arguments(head)[0], terms.arguments(head).get(1).copied().unwrap_or(Term::TRUE));
        let atom = terms.negated(literal).unwrap_or(literal);
        let Some(functor) = terms.functor_of(atom) else {
            return fault(format!("`{}` is not an atom", print::brief(terms, atom)));
        };
        let holds = match terms.parts(value) {
            Some(("true", [])) => true,
            Some(("false", [])) => false,
            Some(("none", [])) => continue,
            _ => {
                return fault(format!("evidence is `true` or `false`, not `{}`", print::brief(terms, value)));
            }
        };
        let mut warn = |cause: String| {
            let warning = database.error(clause.place, format!("warning: {cause}")).to_string();
            warnings.extend(Some(warning).filter(|warning| warnings.last() != Some(warning)));
        };
        if !request.is_query && !is_certain {
            warn("the body of this evidence is uncertain; as in ProbLog, the evidence counts wherever it can hold".into());
        }
        let table = match database.procedure(functor) {
            Procedure::Undefined | Procedure::InLibrary(_) if database.missing_library.is_none() => {
                warn(format!("no clause defines {}, so it is false", print::signature(terms, functor)));
                None
            }
            _ => Some(engine.solve(atom, clause.place)?),
        };
        stated.push(Stated { request, table, atom, is_positive: holds == (atom == literal) });
    }
    Ok(())
}
