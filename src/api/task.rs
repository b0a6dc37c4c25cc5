//! A query in the algorithms' terms: names become literals, options become atoms and settings.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_base::Sign;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::flags::Query;
use super::names::{Name, Names, Shown};
use super::options::{Options, Projection};
use super::program::Program;
use super::weights::Weights;
use crate::decomposition::{Decomposition, GraphKind};
use crate::dp;
use crate::error::{Error, Result};
use crate::program::{self, Atom, Head, Literal, Rule, Weight};
use crate::read;
use crate::watch::Watch;

/// A program with the fresh atoms that stand for some of its names. Clones are cheap.
#[derive(Clone, Debug)]
pub(super) struct Extended {
    pub original: Program,
    pub ground: Arc<program::Program>,
    defined: Arc<FxHashMap<Name, Atom>>,
    /// One fact stands for all names that are always shown.
    fact: Option<Atom>,
}

impl Extended {
    pub fn new(original: &Program) -> Self {
        Self {
            original: original.clone(),
            ground: original.ground().clone(),
            defined: Arc::default(),
            fact: None,
        }
    }

    /// A literal that holds in just the answer sets that show `name`.
    pub fn literal(&mut self, names: &Names, name: Name) -> Literal {
        let atom = match (names.shown(name), self.fact, self.defined.get(&name)) {
            (Shown::If(literal), ..) => return literal,
            (Shown::Always, Some(atom), _) | (Shown::IfAny, _, Some(&atom)) => atom,
            (Shown::Always, None, _) => {
                let atom = self.define([&[][..]]);
                *self.fact.insert(atom)
            }
            (Shown::IfAny, _, None) => {
                let atom = self.define(names.conditions(name));
                Arc::make_mut(&mut self.defined).insert(name, atom);
                atom
            }
        };
        atom.positive()
    }

    /// Keeps the count: no rule uses the new atom, so each answer set extends to it in one way.
    fn define<'a>(&mut self, bodies: impl IntoIterator<Item = &'a [Literal]>) -> Atom {
        let ground = Arc::make_mut(&mut self.ground);
        let atom = ground.new_atom();
        for body in bodies {
            ground.add_rule(Rule { kind: Head::Disjunction, head: &[atom], body, sum: None });
        }
        atom
    }

    /// The decomposition given in `options`, checked against the program as it was read.
    pub fn decomposition(
        &self,
        options: &Options,
        watch: &Watch,
    ) -> Result<Option<(GraphKind, Decomposition)>> {
        let Some(input) = &options.decomposition else { return Ok(None) };
        Decomposition::from_td(&input.name(), &read::text(&input.0, watch)?, self.original.ground()).map(Some)
    }

    pub fn settings(&self, options: &Options, watch: &Watch) -> Result<dp::Settings> {
        // Rules are numbered after the atoms, so fresh atoms move them up.
        let atoms = self.original.ground().atom_count() as u32;
        let fresh = self.ground.atom_count() as u32 - atoms;
        let order = self.decomposition(options, watch)?.map(|(_, decomposition)| {
            let vertices = decomposition.forget_order().into_iter();
            vertices.map(|vertex| if vertex < atoms { vertex } else { vertex + fresh }).collect()
        });
        Ok(dp::Settings {
            optimize: !options.ignore_minimize,
            seed: options.seed.unwrap_or(0),
            threads: options.thread_count(),
            order,
            ..dp::Settings::default()
        })
    }
}

/// The atoms that a query projects onto.
struct Onto {
    atoms: Vec<bool>,
    /// Whether these are the literals of all names.
    is_shown: bool,
}

impl Onto {
    /// Whether the projection tells if `name` is shown. If it does, the name's literal joins it, which
    /// splits no class of answer sets and so keeps the count.
    fn admit(&mut self, names: &Names, name: Name, program: &mut Extended) -> Option<Literal> {
        (self.is_shown || names.atoms(name).all(|atom| self.atoms[atom.index()])).then(|| {
            let literal = program.literal(names, name);
            self.atoms.resize(program.ground.atom_count(), false);
            self.atoms[literal.atom().index()] = true;
            literal
        })
    }
}

pub(super) struct Task {
    pub program: Extended,
    pub optimize: bool,
    pub assumptions: Vec<Literal>,
    pub projection: Option<Vec<Atom>>,
    pub weights: Option<Vec<(Atom, Weight)>>,
    pub exact: bool,
    /// The names whose marginals are wanted.
    pub asked: Vec<(Name, Literal)>,
}

impl Task {
    /// The task of a single query. Its assumptions become constraints, which simplify the program.
    pub fn once(program: &Program, query: Query, options: &Options, watch: &Watch) -> Result<Self> {
        options.check(query)?;
        let mut task = Self::new(Extended::new(program), query, options, watch)?;
        for literal in std::mem::take(&mut task.assumptions) {
            let constraint = Rule { kind: Head::Disjunction, head: &[], body: &[!literal], sum: None };
            Arc::make_mut(&mut task.program.ground).add_rule(constraint);
        }
        Ok(task)
    }

    /// Looks at names only if an option or the query needs them.
    pub fn new(mut program: Extended, query: Query, options: &Options, watch: &Watch) -> Result<Self> {
        watch.check()?;
        let original = program.original.clone();
        let mut assumptions = Vec::new();
        for text in &options.assumptions {
            let names = original.names(watch)?;
            let (name, is_positive) = match names.literal(text, original.is_cnf()) {
                Ok(found) => found,
                Err(atom) => return Err(Error::Usage(names.unknown_atom(atom, watch)?)),
            };
            let literal = program.literal(names, name);
            assumptions.push(if is_positive { literal } else { !literal });
        }
        let mut onto = onto(&mut program, options.projection, watch)?;
        let weights = match query {
            Query::Solve | Query::Explain => None,
            _ => weights(&mut program, onto.as_mut(), options, watch)?,
        };
        let mut asked = Vec::new();
        if query == Query::Marginals {
            let names = original.names(watch)?;
            asked.extend(
                names.all().filter_map(|name| Some((name, admit(&mut program, onto.as_mut(), names, name)?))),
            );
        }
        let projection = onto
            .map(|onto| (0..).map(Atom).zip(onto.atoms).filter(|pair| pair.1).map(|pair| pair.0).collect());
        let optimize = !options.ignore_minimize;
        Ok(Self { program, optimize, assumptions, projection, weights, exact: options.exact, asked })
    }

    pub fn ground(&self) -> &Arc<program::Program> {
        &self.program.ground
    }

    /// Whether weights must be computed exactly: terms of both signs can cancel all leading digits.
    pub fn needs_fractions(&self) -> bool {
        let is_negative = |weight: &RBig| weight.sign() == Sign::Negative;
        let mut weights = self.weights.iter().flatten();
        self.exact
            || weights.any(|(_, weight)| is_negative(&weight.when_true) || is_negative(&weight.when_false))
    }

    /// The atoms that the query looks at, with those that decide `names`.
    pub fn visible(&self, names: Option<&Names>) -> Vec<Atom> {
        let mut atoms = self.projection.clone().unwrap_or_default();
        atoms.extend(self.weights.iter().flatten().map(|pair| pair.0));
        atoms.extend(self.asked.iter().map(|pair| pair.1.atom()));
        atoms.extend(names.into_iter().flat_map(|names| names.all().flat_map(|name| names.atoms(name))));
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    /// Builds the tables for a task of [`Self::once`], and selects its answer sets.
    pub fn select(
        &self,
        names: Option<&Names>,
        options: &Options,
        watch: &Watch,
    ) -> Result<(dp::Selection, dp::Stats)> {
        let settings = dp::Settings { settled: true, ..self.program.settings(options, watch)? };
        let (circuit, stats) = dp::Circuit::new(self.ground(), &self.visible(names), &settings, watch)?;
        Ok((circuit.select(&[], self.projection.as_deref(), watch)?, stats))
    }
}

/// The literal of `name`, unless the projection hides it.
fn admit(program: &mut Extended, onto: Option<&mut Onto>, names: &Names, name: Name) -> Option<Literal> {
    match onto {
        Some(onto) => onto.admit(names, name, program),
        None => Some(program.literal(names, name)),
    }
}

fn onto(program: &mut Extended, asked: Option<Projection>, watch: &Watch) -> Result<Option<Onto>> {
    let original = program.original.clone();
    let stated = original.ground().projection.as_deref();
    let is_shown = match (asked, stated) {
        // A CNF shows every variable, and its `c p show` lines apply unasked.
        (Some(Projection::Show), _) | (Some(Projection::Auto), None) if original.is_cnf() => return Ok(None),
        (None, Some(_)) if original.is_cnf() => false,
        (None, _) => return Ok(None),
        (Some(Projection::Show), _) | (Some(Projection::Auto), None) => true,
        (Some(Projection::Project | Projection::Auto), _) => false,
    };
    let mut onto = Onto { atoms: vec![false; program.ground.atom_count()], is_shown };
    if is_shown {
        let names = original.names(watch)?;
        for name in names.all().filter(|&name| names.shown(name) != Shown::Always) {
            onto.admit(names, name, program);
        }
    } else {
        stated.into_iter().flatten().for_each(|atom| onto.atoms[atom.index()] = true);
    }
    Ok(Some(onto))
}

/// The weights of `options` and, for the variables that those leave out, of a CNF's own lines.
fn weights(
    program: &mut Extended,
    mut onto: Option<&mut Onto>,
    options: &Options,
    watch: &Watch,
) -> Result<Option<Vec<(Atom, Weight)>>> {
    let original = program.original.clone();
    let stated = original.ground().cnf.as_ref().and_then(|cnf| cnf.weights.as_ref());
    if stated.is_none() && !options.has_weights() {
        return Ok(None);
    }
    let neutral = Weight { when_true: RBig::ONE, when_false: RBig::ONE };
    let mut all = BTreeMap::new();
    if options.has_weights() {
        let (given, names) = (Weights::read(options, watch)?, original.names(watch)?);
        for (name, entry) in given.resolve(names, watch)? {
            let Some(literal) = admit(program, onto.as_deref_mut(), names, name) else {
                let cause = format!("`{}` has a weight but is not projected onto", names.text(name));
                return Err(given.fault(entry, cause));
            };
            let Weight { when_true, when_false } = &entry.weight;
            let (yes, no) =
                if literal.is_positive() { (when_true, when_false) } else { (when_false, when_true) };
            // Names that share an atom each bring their factor.
            let product = all.entry(literal.atom()).or_insert_with(|| neutral.clone());
            product.when_true *= yes;
            product.when_false *= no;
        }
    }
    for (atom, weight) in stated.into_iter().flatten().filter(|pair| pair.1 != neutral) {
        if onto.as_ref().is_some_and(|onto| !onto.atoms[atom.index()]) {
            let cause = format!("variable {} has a weight but is in no `c p show` line", atom.0 + 1);
            return Err(Error::input(original.name(), None, cause));
        }
        all.entry(*atom).or_insert_with(|| weight.clone());
    }
    Ok(Some(all.into_iter().collect()))
}
