//! A program on its way through the passes, with the place in the input of all that it holds.

use crate::lists::Lists;
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::simplify::formula::{Origin, Term};
use crate::simplify::top::Top;

/// Heads and conjunctions are sorted and free of repeats. Weights and bounds are positive.
#[derive(Clone, Default)]
pub struct Rules {
    pub program: Program,
    /// For each rule, the one of the input that it came from.
    pub sources: Vec<u32>,
    /// Helpers are the last atoms. Each has the rule of the input that it came from or, if it may lie on a
    /// positive cycle, the atom that it is named after.
    helpers: Vec<Origin>,
    pub top: Top,
}

pub fn is_normal(rule: &Rule<'_>) -> bool {
    rule.kind == Head::Disjunction && rule.head.len() == 1
}

impl Rules {
    pub fn with_atoms(atoms: usize) -> Self {
        Self { program: Program::with_atoms(atoms), ..Self::default() }
    }

    /// No rules, over the atoms and helpers of `self`.
    pub fn blank(&self) -> Self {
        Self { helpers: self.helpers.clone(), ..Self::with_atoms(self.program.atom_count()) }
    }

    /// The helpers that may lie on a cycle, each with the atom that it is named after.
    pub fn namesakes(&self) -> Vec<(Atom, Atom)> {
        let first = (self.program.atom_count() - self.helpers.len()) as u32;
        let named = |(helper, origin): (u32, &Origin)| match *origin {
            Origin::Atom(namesake) => Some((Atom(helper), namesake)),
            _ => None,
        };
        (first..).zip(&self.helpers).filter_map(named).collect()
    }

    pub fn origin(&self, atom: Atom, of_atom: fn(Atom) -> Origin) -> Origin {
        let helper = (atom.index() + self.helpers.len()).checked_sub(self.program.atom_count());
        match helper.map_or(Origin::Atom(atom), |helper| self.helpers[helper]) {
            Origin::Atom(atom) => of_atom(atom),
            other => other,
        }
    }

    /// For each atom, the rules that have it in their head.
    pub fn by_head(&self) -> Lists<u32> {
        let rules = self.program.rules().zip(0u32..);
        let pairs = rules.flat_map(|(rule, index)| rule.head.iter().map(move |atom| (atom.index(), index)));
        Lists::group(self.program.atom_count(), pairs)
    }

    pub fn new_helper(&mut self, source: u32) -> Atom {
        self.helpers.push(Origin::Rule(source));
        self.program.new_atom()
    }

    /// A helper that may lie on a cycle. Reports call it by the name of `namesake`, which lies on one.
    pub fn new_cyclic_helper(&mut self, namesake: Atom) -> Atom {
        self.helpers.push(self.origin(namesake, Origin::Atom));
        self.program.new_atom()
    }

    /// A normal rule.
    pub fn derive(&mut self, source: u32, head: Atom, body: impl IntoIterator<Item = Literal>) {
        self.add_conjunction(source, Head::Disjunction, &[head], body);
    }

    /// A constraint.
    pub fn forbid(&mut self, source: u32, body: impl IntoIterator<Item = Literal>) {
        self.add_conjunction(source, Head::Disjunction, &[], body);
    }

    pub fn add(&mut self, source: u32, rule: Rule<'_>) {
        self.program.add_rule(rule);
        self.sources.push(source);
    }

    pub fn add_conjunction(
        &mut self,
        source: u32,
        kind: Head,
        head: &[Atom],
        body: impl IntoIterator<Item = Literal>,
    ) {
        let mut body: Term = body.into_iter().collect();
        body.sort_unstable();
        body.dedup();
        self.add(source, Rule { kind, head, body: &body, sum: None });
    }

    /// A new helper that holds just if the weights of the true literals reach `bound`.
    pub fn add_sum(&mut self, source: u32, body: &[Literal], weights: &[u32], bound: i64) -> Atom {
        let helper = self.new_helper(source);
        self.add(
            source,
            Rule { kind: Head::Disjunction, head: &[helper], body, sum: Some((weights, bound)) },
        );
        helper
    }

    /// Puts `added`, which began as [`Self::blank`], in the place of the rules that are replaced.
    pub fn replace(&mut self, is_replaced: &[bool], added: &Self) {
        if added.sources.is_empty() && !is_replaced.contains(&true) {
            return;
        }
        let mut new = Self { top: std::mem::take(&mut self.top), ..added.blank() };
        let old = self.program.rules().zip(&self.sources).zip(is_replaced).filter(|pair| !pair.1);
        for (rule, &source) in old.map(|pair| pair.0).chain(added.program.rules().zip(&added.sources)) {
            new.add(source, rule);
        }
        *self = new;
    }

    pub fn is_well_formed(&self) -> bool {
        self.program.rules().all(|rule| {
            let body = match rule.sum {
                None => rule.body.is_sorted_by(|a, b| a < b),
                Some((weights, bound)) => bound > 0 && !weights.is_empty() && !weights.contains(&0),
            };
            body && rule.head.is_sorted_by(|a, b| a < b)
        })
    }
}
