//! The way back from a solution of the formula to the atoms of the program.
//!
//! Removed variables get their values first, last removed first. Each atom then takes that of its literal,
//! and the rules that relevance dropped derive the rest.

use std::mem::take;

use serde::{Deserialize, Serialize};

use super::top::Top;
use crate::lists::Lists;
use crate::program::{Atom, Literal};

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reconstruction {
    /// For each atom, the literal or constant that stands for it.
    literals: Vec<Literal>,
    /// The variables of a compact formula. Removed ones are numbered from here on.
    variables: usize,
    /// A literal of each removed variable, and where its `reasons` end.
    removed: Vec<(Literal, u32)>,
    /// The literal is true just if one of these clauses is false.
    reasons: Lists<Literal>,
    keeps_reasons: bool,
    top: Top,
    /// The helpers that lie on cycles, in order, each with the atom of the program that it is named after.
    namesakes: Vec<(Atom, Atom)>,
}

impl Reconstruction {
    pub(super) fn new(atoms: usize, namesakes: Vec<(Atom, Atom)>, top: Top, shows: bool) -> Self {
        let literals = (0..atoms as u32).map(|atom| Atom(atom).positive()).collect();
        Self { literals, variables: usize::MAX, keeps_reasons: shows, top, namesakes, ..Self::default() }
    }

    /// One that knows only kept atoms, each by its [`Self::stand_in`]. All others share one removed variable.
    pub fn of_stand_ins(stand_ins: &[Option<Literal>], variables: usize) -> Self {
        let lost = Atom::new(variables).positive();
        let literals = stand_ins.iter().map(|stand_in| stand_in.unwrap_or(lost)).collect();
        Self { literals, variables, removed: vec![(lost, 0)], ..Self::default() }
    }

    /// The literal or constant that stands for `atom`, unless its variable was removed.
    pub fn stand_in(&self, atom: Atom) -> Option<Literal> {
        let stand_in = self.literals[atom.index()];
        (stand_in.is_constant() || stand_in.atom().index() < self.variables).then_some(stand_in)
    }

    /// Notes that the variable of `literal` has left the formula. `clauses` are those that held `literal`.
    pub(super) fn remove<'a>(&mut self, literal: Literal, clauses: impl Iterator<Item = &'a [Literal]>) {
        if self.keeps_reasons {
            clauses.for_each(|clause| {
                self.reasons.push(clause.iter().copied().filter(|&other| other != literal))
            });
        }
        self.removed.push((literal, self.reasons.len() as u32));
    }

    pub(super) fn removed(&self) -> impl ExactSizeIterator<Item = Atom> {
        self.removed.iter().map(|step| step.0.atom())
    }

    pub(super) fn rename(&mut self, variables: usize, rename: impl Fn(Literal) -> Literal) {
        self.variables = variables;
        let removed = self.removed.iter_mut().map(|step| &mut step.0);
        self.literals.iter_mut().chain(removed).for_each(|literal| *literal = rename(*literal));
        take(&mut self.reasons)
            .iter()
            .for_each(|clause| self.reasons.push(clause.iter().map(|&l| rename(l))));
    }

    /// The literal or constant that stands for a literal of a kept or cyclic atom.
    #[inline]
    pub fn literal(&self, literal: Literal) -> Literal {
        let stand_in = self.literals[literal.atom().index()].signed(literal.is_positive());
        assert!(
            stand_in.is_constant() || stand_in.atom().index() < self.variables,
            "a removed atom was not kept"
        );
        stand_in
    }

    /// The atom of the program under whose name a cyclic atom or helper is reported.
    pub fn namesake(&self, atom: Atom) -> Atom {
        self.namesakes
            .binary_search_by_key(&atom, |pair| pair.0)
            .map_or(atom, |place| self.namesakes[place].1)
    }

    /// The variable that stands for any atom, if one does.
    pub fn variable(&self, atom: Atom) -> Option<Atom> {
        let stand_in = self.literals[atom.index()];
        (!stand_in.is_constant() && stand_in.atom().index() < self.variables).then(|| stand_in.atom())
    }

    /// The atoms from which the dropped rules derive shown ones.
    pub(super) fn top_inputs(&self) -> impl Iterator<Item = Atom> {
        self.top.inputs()
    }

    /// Each removed literal with its reasons, in the order of removal.
    fn steps(&self) -> impl DoubleEndedIterator<Item = (Literal, impl Iterator<Item = &[Literal]>)> {
        self.removed.iter().enumerate().map(|(step, &(literal, end))| {
            let start = step.checked_sub(1).map_or(0, |earlier| self.removed[earlier].1);
            (literal, (start..end).map(|reason| &self.reasons[reason as usize]))
        })
    }

    /// Marks the variables that [`Self::words`] reads for the shown atoms.
    pub fn mark_sources(&self, shown: &[Atom], marks: &mut [bool]) {
        let mut is_read = vec![false; self.variables + self.removed.len()];
        let read = |is_read: &mut [bool], literal: Literal| {
            if !literal.is_constant() {
                is_read[literal.atom().index()] = true;
            }
        };
        let atoms = shown.iter().copied().chain(self.top.inputs());
        atoms.for_each(|atom| read(&mut is_read, self.literals[atom.index()]));
        for (literal, reasons) in self.steps() {
            if is_read[literal.atom().index()] {
                reasons.flatten().for_each(|&other| read(&mut is_read, other));
            }
        }
        marks.iter_mut().zip(is_read).for_each(|(mark, is_read)| *mark |= is_read);
    }

    /// From a word for each variable, with one solution in each bit, to such a word for each atom. Those of
    /// kept and shown atoms are right.
    pub fn words(&self, variables: &[u64]) -> Vec<u64> {
        let sign = |literal: Literal| if literal.is_positive() { 0 } else { u64::MAX };
        let word = |words: &[u64], literal: Literal| {
            sign(literal) ^ if literal.is_constant() { u64::MAX } else { words[literal.atom().index()] }
        };
        let mut all = variables.to_vec();
        all.resize(self.variables + self.removed.len(), 0);
        for (literal, reasons) in self.steps().rev() {
            let is_false = |clause: &[Literal]| !clause.iter().fold(0, |any, &l| any | word(&all, l));
            let is_needed = reasons.fold(0, |any, clause| any | is_false(clause));
            all[literal.atom().index()] = is_needed ^ sign(literal);
        }
        let mut atoms: Vec<u64> = self.literals.iter().map(|&literal| word(&all, literal)).collect();
        self.top.derive(&mut atoms);
        atoms
    }
}
