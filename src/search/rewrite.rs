//! The program as clasp gets it: with the same answer sets, and without the shapes that clasp gets wrong.
//!
//! Every added atom is defined by one rule and occurs only positively where its body stood. So each answer
//! set extends in exactly one way, also through positive cycles.

use dashu_base::Gcd;

use super::aspif::Aspif;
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

pub struct Rewritten {
    pub text: Aspif,
    /// Whether a head has several atoms, of which one must hold.
    pub disjunctive: bool,
    atoms: u32,
}

impl Rewritten {
    pub fn new(program: &Program, watch: &Watch) -> Result<Self> {
        let mut this = Self { text: Aspif::new(), disjunctive: false, atoms: program.atom_count() as u32 };
        let mut head = Vec::new();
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
            let defined;
            let body = if rule.sum.is_some() {
                // clasp loses answer sets if a weight body depends on an atom of its own choice head.
                defined = [this.define_sum(rule.weighted().collect(), rule.bound())?];
                &defined
            } else {
                rule.body
            };
            this.disjunctive |= rule.kind == Head::Disjunction && head.len() > 1;
            this.text.rule(Rule { kind: rule.kind, head: &head, body, sum: None });
        }
        Ok(this)
    }

    /// Rules out the answer sets in which the true ones of `terms` weigh more than `most`.
    pub fn limit(&mut self, terms: Vec<(Literal, u64)>, most: u64) -> Result<()> {
        let exceeded = self.define_sum(terms, most + 1)?;
        self.text.rule(Rule { kind: Head::Disjunction, head: &[], body: &[exceeded], sum: None });
        Ok(())
    }

    /// A new atom that holds if the true ones of `terms` weigh at least `bound`.
    fn define_sum(&mut self, mut terms: Vec<(Literal, u64)>, bound: u64) -> Result<Literal> {
        let head = [Atom(self.atoms)];
        self.atoms += 1;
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
            self.text.rule(Rule { kind: Head::Disjunction, head: &head, body: &body, sum });
        }
        Ok(head[0].positive())
    }
}
