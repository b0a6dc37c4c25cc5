//! Rules, and their parts within a bag.
//!
//! The paper has disjunctive, choice and weight rules. Ground programs combine either head with either body,
//! so here a rule has a kind of head and a body with a bound, which for a conjunction is its length.

use super::set::Set;
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Head, Program};
use crate::watch::Watch;

/// All that one rule says about one atom. The weights of repeated literals are added up.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Occurrence {
    pub atom: Atom,
    pub in_head: bool,
    pub in_body: bool,
    /// The weights of `a` and of `not a` in the body.
    positive: u64,
    negative: u64,
}

impl Occurrence {
    pub fn total_weight(&self) -> u64 {
        self.positive + self.negative
    }

    /// wght(r, {a} ∩ [(B⁻ ∖ M) ∪ (B⁺ ∩ C)]): the reduct reads negative literals in M.
    pub fn weight(&self, m: &Set, c: &Set) -> u64 {
        let positive = if self.positive > 0 && c.contains(self.atom) { self.positive } else { 0 };
        positive + if self.negative > 0 && !m.contains(self.atom) { self.negative } else { 0 }
    }

    /// Whether a ∈ H ∩ (M ∖ C).
    pub fn is_dropped(&self, m: &Set, c: &Set) -> bool {
        self.in_head && m.contains(self.atom) && !c.contains(self.atom)
    }
}

/// How much of a rule lies in some set of atoms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Share {
    pub weight: u64,
    pub head_atoms: usize,
}

impl Share {
    pub fn of(occurrences: &[Occurrence]) -> Self {
        Self {
            weight: occurrences.iter().map(Occurrence::total_weight).sum(),
            head_atoms: occurrences.iter().filter(|occurrence| occurrence.in_head).count(),
        }
    }
}

impl std::ops::Add for Share {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { weight: self.weight + other.weight, head_atoms: self.head_atoms + other.head_atoms }
    }
}

pub(super) struct Rules<'a> {
    pub program: &'a Program,
    /// For each rule, sorted by atom.
    pub occurrences: Lists<Occurrence>,
    /// For each rule, all of it.
    pub whole: Vec<Share>,
}

impl<'a> Rules<'a> {
    pub fn new(program: &'a Program, watch: &Watch) -> Result<Self> {
        let (mut occurrences, mut list) = (Lists::default(), Vec::new());
        for (index, rule) in program.rules().enumerate() {
            watch.tick(index)?;
            list.extend(rule.head.iter().map(|&atom| Occurrence {
                atom,
                in_head: true,
                ..Default::default()
            }));
            list.extend(rule.weighted().map(|(literal, weight)| {
                let (positive, negative) = if literal.is_positive() { (weight, 0) } else { (0, weight) };
                Occurrence { atom: literal.atom(), in_head: false, in_body: true, positive, negative }
            }));
            list.sort_unstable_by_key(|occurrence| occurrence.atom);
            occurrences.push(list.chunk_by(|a, b| a.atom == b.atom).map(|same| Occurrence {
                atom: same[0].atom,
                in_head: same.iter().any(|occurrence| occurrence.in_head),
                in_body: same.iter().any(|occurrence| occurrence.in_body),
                positive: same.iter().map(|occurrence| occurrence.positive).sum(),
                negative: same.iter().map(|occurrence| occurrence.negative).sum(),
            }));
            list.clear();
        }
        let whole = occurrences.iter().map(Share::of).collect();
        Ok(Self { program, occurrences, whole })
    }

    /// Roughly what these and the indices into them take.
    pub fn bytes(&self) -> u64 {
        (48 * self.occurrences.total() + 48 * self.occurrences.len() + 16 * self.program.atom_count()) as u64
    }

    /// The rule without the atoms that are not among `atoms`. It keeps its bound.
    pub fn restrict(&self, index: usize, atoms: &[Atom]) -> BagRule {
        let (rule, all) = (self.program.rule(index), &self.occurrences[index]);
        let find = |atom| all.binary_search_by_key(atom, |occurrence| occurrence.atom).ok();
        let occurrences = atoms.iter().filter_map(find).map(|place| all[place]).collect();
        BagRule { index, kind: rule.kind, bound: rule.bound(), occurrences }
    }
}

/// A rule restricted to the atoms of a bag.
#[derive(Clone, Debug)]
pub(super) struct BagRule {
    pub index: usize,
    pub kind: Head,
    pub bound: u64,
    pub occurrences: Vec<Occurrence>,
}

impl BagRule {
    pub fn occurrence(&self, atom: Atom) -> Option<&Occurrence> {
        self.occurrences.iter().find(|occurrence| occurrence.atom == atom)
    }

    /// The weight of the body literals that hold for C in the reduct under M.
    pub fn body_weight(&self, m: &Set, c: &Set) -> u64 {
        self.occurrences.iter().map(|occurrence| occurrence.weight(m, c)).sum()
    }

    /// Whether C satisfies the head in the reduct under M, where a choice demands its atoms that are in M.
    pub fn head_holds(&self, m: &Set, c: &Set) -> bool {
        let mut occurrences = self.occurrences.iter();
        match self.kind {
            Head::Disjunction => {
                occurrences.any(|occurrence| occurrence.in_head && c.contains(occurrence.atom))
            }
            Head::Choice => !occurrences.any(|occurrence| occurrence.is_dropped(m, c)),
        }
    }
}
