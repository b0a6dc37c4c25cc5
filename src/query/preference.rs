//! The literals of which a minimal answer set holds as few as can be: from signatures, or from `#heuristic` statements.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::extended::Extended;
use super::names::{self, Names, Shown};
use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::options::{DomRec, Options};
use crate::program::{Atom, Head, Heuristic, Literal, Program};
use crate::simplify::components::strong_components;
use crate::watch::Watch;

/// An answer set is minimal if no other holds a strict subset of the `literals` that it holds.
#[derive(Debug)]
pub struct Preference {
    /// Ascending. An atom that is to be maximal has its negation here.
    pub literals: Vec<Literal>,
    /// Whether answer sets that agree on the literals count as one, as under clingo's domRec, and there may be several.
    pub is_projection: bool,
}

impl Preference {
    pub fn new(
        program: &mut Extended,
        options: &Options,
        warnings: &mut Vec<String>,
        watch: &Watch,
    ) -> Result<Option<Arc<Self>>> {
        if !options.is_minimal() {
            return Ok(None);
        }
        let original = program.original.clone();
        let (names, mut literals) = (original.names(watch)?, Vec::new());
        for (target, is_minimal) in &options.minimal {
            let found =
                named(names, target, watch)?.into_iter().filter(|&name| names.shown(name) != Shown::Always);
            literals.extend(found.map(|name| program.literal(names, name).signed(*is_minimal)));
        }
        if let Some(mode) = options.dom_rec {
            literals.extend(of_heuristics(program, names, mode)?);
            if literals.is_empty() {
                let cause = "no #heuristic statement gives an atom a level above 0, so all answer sets count";
                warnings.push(format!("warning: domRec is ignored, as in clingo: {cause}"));
                return Ok(None);
            }
        }
        literals.sort_unstable();
        literals.dedup();
        let mut preference = Self { literals, is_projection: false };
        preference.is_projection =
            options.dom_rec.is_some() && !preference.freedom(&program.ground, watch)?.guessed.is_empty();
        Ok(Some(Arc::new(preference)))
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> + Clone {
        self.literals.iter().map(|literal| literal.atom())
    }

    /// An answer set is stable for the rules of any set of atoms, given all other atoms. And rules without a choice, a
    /// disjunction or a negation on a cycle have one stable model for given inputs.
    pub fn freedom(&self, program: &Program, watch: &Watch) -> Result<Freedom> {
        let (atoms, mut is_given) = (program.atom_count(), vec![false; program.atom_count()]);
        self.atoms().for_each(|atom| is_given[atom.index()] = true);
        let mut arcs = Vec::new();
        for (node, rule) in (atoms..).zip(program.rules()) {
            watch.tick(node)?;
            arcs.extend(rule.body.iter().map(|literal| (literal.atom().index(), node as u32)));
            arcs.extend(rule.head.iter().filter(|head| !is_given[head.index()]).map(|head| (node, head.0)));
        }
        let readers = Lists::group(atoms + program.rule_count(), arcs.into_iter());
        let (components, mut guessed) = (strong_components(&readers, watch)?, Vec::new());
        for (node, rule) in (atoms..).zip(program.rules()) {
            let is_on_cycle = |literal: &Literal| components[literal.atom().index()] == components[node];
            let negates_itself =
                rule.body.iter().any(|literal| !literal.is_positive() && is_on_cycle(literal));
            if rule.kind == Head::Choice || readers[node].len() > 1 || negates_itself {
                guessed.extend(readers[node].iter().map(|&head| Atom(head)));
            }
        }
        let (mut is_decided, mut open) =
            (vec![true; readers.len()], Vec::from_iter(guessed.iter().map(|atom| atom.0)));
        while let Some(node) = open.pop() {
            if std::mem::take(&mut is_decided[node as usize]) {
                open.extend(&readers[node as usize]);
            }
        }
        is_decided.truncate(atoms);
        Ok(Freedom { guessed, is_decided })
    }
}

/// How answer sets that agree on the literals of a [`Preference`] may differ.
pub struct Freedom {
    /// They are equal if they also agree on these.
    pub guessed: Vec<Atom>,
    /// For each atom, whether they are sure to agree on it.
    pub is_decided: Vec<bool>,
}

/// The names of a signature, or the one name of an atom.
fn named(names: &Names, target: &str, watch: &Watch) -> Result<Vec<names::Name>> {
    let parts =
        target.split_once('/').map(|(predicate, arity)| (predicate.trim(), arity.trim().parse::<usize>()));
    let Some((predicate, Ok(arity))) = parts.filter(|parts| names::is_predicate(parts.0)) else {
        return match names.find(target) {
            Some(name) => Ok(vec![name]),
            None if names::is_predicate(target) => Err(Error::Usage(names.unknown_signature(target, watch)?)),
            None => Err(Error::Usage(names.unknown_atom(target, watch)?)),
        };
    };
    let found = names.all().filter(|&name| names::signature(names.text(name)) == Some((predicate, arity)));
    let found = Vec::from_iter(found);
    if found.is_empty() { Err(Error::Usage(names.unknown_signature(target, watch)?)) } else { Ok(found) }
}

/// clasp decides the atoms of a level above 0 first, each by its sign, and then forbids all that is no better. An atom
/// without a sign has no better value.
fn of_heuristics(program: &mut Extended, names: &Names, mode: DomRec) -> Result<Vec<Literal>> {
    // For each atom its level and its sign. The last statement of the highest priority sets each.
    let mut modes = BTreeMap::<Atom, [Option<i32>; 2]>::new();
    let mut statements = program.ground.heuristics.clone();
    statements.sort_by_key(|statement| statement.priority);
    for Heuristic { atom, level, sign, is_conditional, .. } in statements {
        if is_conditional {
            let cause =
                "domRec needs #heuristic statements whose conditions are decided by grounding; use --minimal";
            return Err(Error::input(program.original.name(), None, cause));
        }
        let known = modes.entry(atom).or_default();
        *known = [level.or(known[0]), sign.or(known[1])];
    }
    if let DomRec::Shown(holds) = mode {
        for name in names.all().filter(|&name| names.shown(name) != Shown::Always) {
            let literal = program.literal(names, name).signed(holds);
            let [level, sign] = modes.entry(literal.atom()).or_default();
            (*level, *sign) = (level.or(Some(1)), sign.or(Some(if literal.is_positive() { 1 } else { -1 })));
        }
    }
    let mut literals = Vec::new();
    for (atom, [_, sign]) in modes.into_iter().filter(|(_, [level, _])| *level > Some(0)) {
        literals.extend((sign.unwrap_or(0) <= 0).then_some(atom.positive()));
        literals.extend((sign.unwrap_or(0) >= 0).then_some(atom.negative()));
    }
    Ok(literals)
}
