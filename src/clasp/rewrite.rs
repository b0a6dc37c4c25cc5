//! The program as clasp gets it: with the same answer sets, and without the shapes that clasp gets wrong.
//!
//! An added atom stands for a body and takes its place positively, or is equivalent to an atom of the program.
//! So each answer set extends in exactly one way, also through positive cycles.

use dashu_base::Gcd;
use rustc_hash::FxHashSet;

use super::aspif::Aspif;
use super::components::components;
use crate::error::{Error, Result};
use crate::program::{Atom, Head, Literal, Program, Rule};
use crate::watch::Watch;

/// The greatest sum of weights that clasp can handle.
pub const MOST: u64 = i32::MAX as u64;

pub fn overflow() -> Error {
    Error::Clingo(format!(
        "clasp cannot search this program: a sum of weights passes {MOST}; use the algorithm dp"
    ))
}

/// Up to this many parts of a head are shifted directly, with quadratic size.
const FEW: usize = 4;

pub struct Rewritten {
    pub text: Aspif,
    atoms: u32,
    /// If there is a head cycle: an atom that is true, which only search finds out.
    veil: Option<Literal>,
}

impl Rewritten {
    pub fn new(program: &Program, watch: &Watch) -> Result<Self> {
        let mut this = Self { text: Aspif::new(), atoms: program.atom_count() as u32, veil: None };
        let is_disjunction = |rule: Rule<'_>| rule.kind == Head::Disjunction && rule.head.len() > 1;
        let has_disjunction = program.rules().any(is_disjunction);
        let is_sum_rule = |rule: &Rule<'_>| rule.sum.is_some() && !rule.head.is_empty();
        let needs_components = has_disjunction || program.rules().any(|rule| is_sum_rule(&rule));
        let component = if needs_components { components(program, watch)? } else { Vec::new() };
        let is_recursive = |rule: Rule<'_>| {
            let heads: FxHashSet<u32> = rule.head.iter().map(|atom| component[atom.index()]).collect();
            rule.body
                .iter()
                .any(|literal| literal.is_positive() && heads.contains(&component[literal.atom().index()]))
        };
        // Each known fault with weight bodies needs a disjunction, or such a body on a positive cycle.
        let is_plain = !has_disjunction && !program.rules().filter(is_sum_rule).any(is_recursive);
        let mut head: Vec<Atom> = Vec::new();
        for (step, rule) in program.rules().enumerate() {
            watch.tick(step)?;
            // Each run holds a copy of the text.
            if watch.memory.is_some_and(|memory| 2 * this.text.len() as u64 > memory) {
                return Err(Error::MemoryLimit("the program for clasp does not fit the memory limit".into()));
            }
            head.clear();
            head.extend(rule.head);
            head.sort_unstable();
            head.dedup();
            if is_plain && rule.sum.is_some() && rule.kind == Head::Disjunction {
                this.add_sum(&head, rule.weighted().collect(), rule.bound())?;
                continue;
            }
            let defined;
            let body = if rule.sum.is_some() {
                // clasp loses answer sets if a weight body depends on an atom of its own choice head.
                defined = [this.define_sum(rule.weighted().collect(), rule.bound())?];
                &defined
            } else {
                rule.body
            };
            if is_disjunction(rule) {
                head.sort_by_key(|atom| component[atom.index()]);
                let parts: Vec<&[Atom]> =
                    head.chunk_by(|a, b| component[a.index()] == component[b.index()]).collect();
                this.shift(&parts, body);
            } else {
                this.text.rule(Rule { kind: rule.kind, head: &head, body, sum: None });
            }
        }
        Ok(this)
    }

    fn new_atom(&mut self) -> Atom {
        self.atoms += 1;
        Atom(self.atoms - 1)
    }

    fn add(&mut self, head: &[Atom], body: &[Literal]) {
        self.text.rule(Rule { kind: Head::Disjunction, head, body, sum: None });
    }

    /// A new atom that holds if all of `body` does.
    fn define(&mut self, body: &[Literal]) -> Literal {
        let atom = self.new_atom();
        self.add(&[atom], body);
        atom.positive()
    }

    /// Derives each part of a head if the body holds and no atom of another part does. Keeps the answer
    /// sets, since no positive cycle runs through two parts.
    fn shift(&mut self, parts: &[&[Atom]], body: &[Literal]) {
        let none_of = |parts: &[&[Atom]]| {
            parts.iter().copied().flatten().map(|atom| atom.negative()).collect::<Vec<_>>()
        };
        if parts.len() <= FEW {
            for (index, part) in parts.iter().enumerate() {
                self.disjunction(
                    part,
                    &[body, &none_of(&parts[..index]), &none_of(&parts[index + 1..])].concat(),
                );
            }
        } else {
            let (left, right) = parts.split_at(parts.len() / 2);
            for (half, other) in [(left, right), (right, left)] {
                let applies = self.define(&[body, &none_of(other)].concat());
                self.shift(half, &[applies]);
            }
        }
    }

    /// clasp goes wrong when it simplifies a disjunction. So that is over copies of the atoms, which it
    /// cannot see through: copy and atom derive each other, but only given the veil.
    fn disjunction(&mut self, head: &[Atom], body: &[Literal]) {
        if head.len() == 1 {
            return self.add(head, body);
        }
        let veil = self.veil.unwrap_or_else(|| self.new_veil());
        self.veil = Some(veil);
        let copies: Vec<_> = head.iter().map(|atom| self.define(&[atom.positive(), veil]).atom()).collect();
        for (&atom, copy) in head.iter().zip(&copies) {
            self.add(&[atom], &[copy.positive(), veil]);
        }
        let applies = self.define(body);
        self.add(&copies, &[applies, veil]);
    }

    /// Of the four ways to choose two atoms, one is left, yet no single constraint fixes an atom.
    fn new_veil(&mut self) -> Literal {
        let atoms = [self.new_atom(), self.new_atom()];
        self.text.rule(Rule { kind: Head::Choice, head: &atoms, body: &[], sum: None });
        let [veil, other] = atoms.map(Atom::positive);
        for body in [[!veil, other], [!veil, !other], [veil, other]] {
            self.add(&[], &body);
        }
        veil
    }

    /// Rules out the answer sets in which the true ones of `terms` weigh more than `most`.
    pub fn limit(&mut self, terms: Vec<(Literal, u64)>, most: u64) -> Result<()> {
        let exceeded = self.define_sum(terms, most + 1)?;
        self.add(&[], &[exceeded]);
        Ok(())
    }

    /// A new atom that holds if the true ones of `terms` weigh at least `bound`.
    fn define_sum(&mut self, terms: Vec<(Literal, u64)>, bound: u64) -> Result<Literal> {
        let atom = self.new_atom();
        self.add_sum(&[atom], terms, bound)?;
        Ok(atom.positive())
    }

    /// A rule or constraint that applies if the true ones of `terms` weigh at least `bound`.
    fn add_sum(&mut self, head: &[Atom], mut terms: Vec<(Literal, u64)>, bound: u64) -> Result<()> {
        terms.sort_unstable();
        terms.dedup_by(|term, kept| {
            let same = term.0 == kept.0;
            kept.1 += if same { term.1 } else { 0 };
            same
        });
        // Weight beyond the bound adds nothing, and neither does a common factor.
        terms.iter_mut().for_each(|term| term.1 = term.1.min(bound));
        terms.retain(|term| term.1 > 0);
        let factor = terms.iter().map(|term| term.1).reduce(Gcd::gcd).unwrap_or(1);
        let (bound, total) = (bound.div_ceil(factor), terms.iter().map(|term| term.1 / factor).sum::<u64>());
        if bound <= total {
            if total > MOST {
                return Err(overflow());
            }
            let (body, weights): (Vec<_>, Vec<_>) =
                terms.iter().map(|term| (term.0, (term.1 / factor) as u32)).unzip();
            let sum = (bound > 0).then_some((&weights[..], bound as i64));
            self.text.rule(Rule { kind: Head::Disjunction, head, body: &body, sum });
        }
        Ok(())
    }
}
