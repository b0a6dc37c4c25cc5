//! Clauses that can be changed in place, with the occurrences of each literal.

use std::mem::take;

use super::budget::Budget;
use crate::lists::index32;
use crate::program::Literal;
use crate::simplify::formula::{Formula, Origin, Term};

pub struct Clause {
    /// Sorted.
    pub literals: Term,
    pub origin: Origin,
    pub is_live: bool,
    /// A bit for each variable, modulo 64.
    signature: u64,
}

pub struct Clauses {
    pub all: Vec<Clause>,
    /// For each literal, its live clauses.
    occurrences: Vec<Vec<u32>>,
    /// The clauses that are new or shorter, and may subsume others.
    fresh: Vec<u32>,
    /// For each variable, whether its clauses have changed since this was last cleared.
    pub is_touched: Vec<bool>,
}

fn signature(literals: &[Literal]) -> u64 {
    literals.iter().fold(0, |bits, literal| bits | 1 << (literal.atom().0 % 64))
}

impl Clauses {
    /// Moves the clauses out of a rewritten formula.
    pub fn take(formula: &mut Formula, budget: &Budget<'_>) -> Self {
        let variables = formula.variables();
        let (occurrences, is_touched) = (vec![Vec::new(); 2 * variables], vec![true; variables]);
        let mut clauses = Self { all: Vec::new(), occurrences, fresh: Vec::new(), is_touched };
        budget.spend(2 * formula.clauses.total());
        for (clause, origin) in take(&mut formula.clauses).iter().zip(take(&mut formula.clause_origins)) {
            clauses.add(clause.into(), origin);
        }
        clauses
    }

    pub fn give_back(self, formula: &mut Formula) {
        let live = self.all.into_iter().filter(|clause| clause.is_live);
        live.for_each(|clause| formula.add_clause(clause.origin, clause.literals));
    }

    #[inline]
    pub fn of(&self, literal: Literal) -> &[u32] {
        &self.occurrences[literal.index()]
    }

    #[inline]
    pub fn literals(&self, clause: u32) -> &[Literal] {
        &self.all[clause as usize].literals
    }

    pub fn with(&self, literal: Literal) -> impl Iterator<Item = &[Literal]> + Clone {
        self.of(literal).iter().map(|&clause| self.literals(clause))
    }

    pub fn add(&mut self, literals: Term, origin: Origin) {
        let clause = index32(self.all.len());
        for literal in &literals {
            self.occurrences[literal.index()].push(clause);
            self.is_touched[literal.atom().index()] = true;
        }
        self.fresh.push(clause);
        self.all.push(Clause { signature: signature(&literals), literals, origin, is_live: true });
    }

    pub fn remove(&mut self, clause: u32, budget: &Budget<'_>) {
        self.all[clause as usize].is_live = false;
        for literal in take(&mut self.all[clause as usize].literals) {
            let listed = &mut self.occurrences[literal.index()];
            budget.spend(1 + listed.len() / 32);
            listed.swap_remove(
                listed.iter().position(|&other| other == clause).expect("a live clause is listed"),
            );
            self.is_touched[literal.atom().index()] = true;
        }
    }

    /// Replaces a clause by those of its literals that stay.
    pub fn shorten(&mut self, clause: u32, stays: impl Fn(Literal) -> bool, budget: &Budget<'_>) {
        let literals = self.literals(clause).iter().copied().filter(|&literal| stays(literal)).collect();
        self.remove(clause, budget);
        self.add(literals, self.all[clause as usize].origin);
    }

    /// Lets the fresh clauses remove those that they subsume, and shorten those that they subsume but for one sign.
    /// Keeps the count: the clauses have the same models as before.
    pub fn subsume(&mut self, budget: &Budget<'_>) {
        let mut found = Vec::new();
        while let Some(clause) = self.fresh.pop().filter(|_| budget.left() > 0) {
            let Clause { literals, signature, .. } = &self.all[clause as usize];
            let rarest = literals.iter().min_by_key(|&&l| self.of(l).len() + self.of(!l).len());
            let Some(&rarest) = rarest else { continue };
            budget.spend(2 + (self.of(rarest).len() + self.of(!rarest).len()) / 4);
            for &other in self.of(rarest).iter().chain(self.of(!rarest)) {
                let larger = &self.all[other as usize];
                if signature & !larger.signature != 0
                    || other == clause
                    || larger.literals.len() < literals.len()
                {
                    continue;
                }
                budget.spend(1);
                let mut missing = literals.iter().filter(|l| larger.literals.binary_search(l).is_err());
                match (missing.next(), missing.next()) {
                    (None, _) => found.push((other, None)),
                    (Some(&only), None) if larger.literals.contains(&!only) => {
                        found.push((other, Some(!only)))
                    }
                    _ => {}
                }
            }
            for (other, needless) in found.drain(..) {
                match needless {
                    None => self.remove(other, budget),
                    Some(needless) => self.shorten(other, |literal| literal != needless, budget),
                }
            }
        }
    }
}
