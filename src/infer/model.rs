//! A ground program with its choices, queries and evidence, whichever grounder made it.

use std::sync::Arc;

use super::choices::ChoiceProgram;
use super::prolog::{self, Grounding};
use super::translated::{self, Symbols};
use crate::error::{Error, Result};
use crate::program::{Literal, Program};
use crate::query::names::Names;
use crate::read::problog::legend::{Legend, Place};
use crate::watch::Watch;

/// A literal or constant, as the user would spell it.
#[derive(Clone, Debug)]
pub struct Named {
    pub text: String,
    pub literal: Literal,
}

#[derive(Debug, Default)]
pub struct Model {
    pub ground: ChoiceProgram,
    pub queries: Vec<Named>,
    /// With the clause that states each.
    pub evidence: Vec<(Literal, Place)>,
    pub legend: Legend,
    /// The names of the inputs.
    pub name: String,
    pub(super) vocabulary: Vocabulary,
}

/// The names of the atoms.
#[derive(Debug)]
pub(super) enum Vocabulary {
    /// All atoms that can hold.
    Clingo(Symbols),
    /// Those that were asked for.
    Prolog(Box<prolog::Names>),
}

impl Default for Vocabulary {
    fn default() -> Self {
        Self::Clingo(Symbols::default())
    }
}

impl Model {
    /// Takes what clingo has made of a translation, or a program that came ground.
    pub fn new(
        grounding: &Program,
        names: Arc<Names>,
        legend: Legend,
        name: String,
        watch: &Watch,
    ) -> Result<Self> {
        translated::model(grounding, names, legend, name, watch)
    }

    pub fn of_prolog(grounding: Grounding, files: Vec<String>, name: String) -> Self {
        let Grounding { ground, queries, evidence, names, .. } = grounding;
        let legend = Legend { files, ..Legend::default() };
        Self { ground, queries, evidence, legend, name, vocabulary: Vocabulary::Prolog(Box::new(names)) }
    }

    /// The user's atoms for which `is_wanted` holds.
    pub fn atoms_where(&self, is_wanted: impl Fn(Literal) -> bool) -> Vec<Named> {
        match &self.vocabulary {
            Vocabulary::Clingo(symbols) => symbols.atoms_where(is_wanted),
            Vocabulary::Prolog(names) => names.atoms_where(is_wanted),
        }
    }

    /// What a sample shows: as clingo would, or the queries if not all atoms are grounded.
    pub fn shown(&self) -> Vec<Named> {
        match &self.vocabulary {
            Vocabulary::Clingo(symbols) => symbols.shown(&self.legend),
            Vocabulary::Prolog(names) => {
                let all = names.shown.as_ref().unwrap_or(&self.queries).iter();
                all.filter(|named| named.literal != Literal::FALSE).cloned().collect()
            }
        }
    }

    /// Whether the grounding can tell of a literal or signature, be it only that the text is none.
    pub fn covers(&self, text: &str) -> bool {
        !matches!(&self.vocabulary, Vocabulary::Prolog(names) if matches!(names.literals(text), Ok(None)))
    }

    /// The literal that a caller spells as an atom, maybe after `not` or `\+`.
    pub fn literal(&self, text: &str, watch: &Watch) -> Result<Named> {
        match &self.vocabulary {
            Vocabulary::Clingo(symbols) => symbols.literal(text, watch),
            Vocabulary::Prolog(names) => names.literal(text)?.ok_or_else(|| unknown(text)),
        }
    }

    /// One literal, or all atoms of a signature `name/arity`, with numbers in ascending order.
    pub fn literals(&self, text: &str, watch: &Watch) -> Result<Vec<Named>> {
        match &self.vocabulary {
            Vocabulary::Clingo(symbols) => symbols.literals(text, watch),
            Vocabulary::Prolog(names) => names.literals(text)?.ok_or_else(|| unknown(text)),
        }
    }
}

fn unknown(text: &str) -> Error {
    Error::Usage(format!("unknown atom `{}`", text.trim()))
}
