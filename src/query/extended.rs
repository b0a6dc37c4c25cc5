//! A program with atoms for its names, and the settings that go with it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::names::{Name, Names, Shown};
use super::original::Original;
use super::preference::Preference;
use crate::decomposition::{Decomposition, GraphKind};
use crate::error::Result;
use crate::options::{Algorithm, Options};
use crate::portfolio::{Engine, Settings};
use crate::program::{self, Atom, Head, Literal, Rule};
use crate::read;
use crate::threads::Threads;
use crate::watch::Watch;

/// A program with the fresh atoms that stand for some of its names. Clones are cheap.
#[derive(Clone, Debug)]
pub(crate) struct Extended {
    pub original: Arc<Original>,
    pub ground: Arc<program::Program>,
    /// Set if only the minimal answer sets count. They are those of `ground` as it is, so no constraint may be added.
    pub preference: Option<Arc<Preference>>,
    defined: Arc<FxHashMap<Name, Atom>>,
    /// One fact stands for all names that are always shown.
    fact: Option<Atom>,
}

impl Extended {
    pub fn new(original: &Arc<Original>) -> Self {
        Self {
            original: original.clone(),
            ground: original.ground().clone(),
            preference: None,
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

    pub fn settings(&self, options: &Options, threads: &Threads, watch: &Watch) -> Result<Settings> {
        // Rules are numbered after the atoms, so fresh atoms move them up.
        let atoms = self.original.ground().atom_count() as u32;
        let fresh = self.ground.atom_count() as u32 - atoms;
        let order = self.decomposition(options, watch)?.map(|(_, decomposition)| {
            let vertices = decomposition.forget_order().into_iter();
            vertices.map(|vertex| if vertex < atoms { vertex } else { vertex + fresh }).collect()
        });
        let engine = match options.algorithm {
            Algorithm::Branch => Some(Engine::Branch),
            Algorithm::Auto if options.decomposition.is_none() => None,
            _ => Some(Engine::Tables),
        };
        Ok(Settings {
            optimize: !options.ignore_minimize,
            engine,
            seed: options.seed.unwrap_or(0),
            threads: threads.clone(),
            order,
            posts_count: false,
            tuning: options.tuning.clone(),
        })
    }
}
