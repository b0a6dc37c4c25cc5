//! Shortens clauses, and drops those that the others imply, by unit propagation (vivification). Keeps the count:
//! the clauses have the same models as before.

use std::cmp::Reverse;

use super::budget::Budget;
use super::clauses::Clauses;
use crate::error::Result;
use crate::program::Literal;
use crate::simplify::formula::{Formula, Term};

const NO_CLAUSE: u32 = u32::MAX;

/// Takes a rewritten formula. With `drops`, clauses go that the others imply.
pub fn strengthen(formula: &mut Formula, drops: bool, budget: &Budget<'_>) -> Result<()> {
    let mut clauses = Clauses::take(formula, budget);
    clauses.subsume(budget);
    let variables = formula.variables();
    let mut probe =
        Probe { is_true: vec![false; 2 * variables], reasons: vec![NO_CLAUSE; variables], trail: Vec::new() };
    let mut order: Vec<u32> =
        (0..clauses.all.len() as u32).filter(|&clause| clauses.literals(clause).len() > 1).collect();
    order.sort_by_key(|&clause| Reverse(clauses.literals(clause).len()));
    for (step, clause) in order.into_iter().enumerate() {
        budget.watch.tick(16 * step)?;
        if budget.left() == 0 {
            break;
        }
        let Some(core) = probe.refute(&clauses, clause, budget) else { continue };
        if core.literals.len() < clauses.literals(clause).len() {
            clauses.shorten(clause, |literal| core.literals.contains(&literal), budget);
        } else if core.implied && drops {
            clauses.remove(clause, budget);
        }
    }
    clauses.subsume(budget);
    clauses.give_back(formula);
    Ok(())
}

/// Some literals of a clause, one of which holds in every model.
struct Core {
    literals: Term,
    /// Whether the other clauses alone show that.
    implied: bool,
}

struct Probe {
    is_true: Vec<bool>,
    reasons: Vec<u32>,
    trail: Vec<Literal>,
}

impl Probe {
    fn set(&mut self, literal: Literal, reason: u32) {
        self.is_true[literal.index()] = true;
        self.reasons[literal.atom().index()] = reason;
        self.trail.push(literal);
    }

    /// Makes the literals of `clause` false one by one, until that fails.
    fn refute(&mut self, clauses: &Clauses, clause: u32, budget: &Budget<'_>) -> Option<Core> {
        let mut literals: Term = clauses.literals(clause).into();
        literals.sort_by_key(|&literal| Reverse(clauses.of(literal).len()));
        let (mut decided, mut core) = (Term::new(), None);
        for &literal in &literals {
            if self.is_true[(!literal).index()] {
                continue;
            }
            let conflict = if self.is_true[literal.index()] {
                Some(self.reasons[literal.atom().index()])
            } else {
                decided.push(literal);
                self.assume(!literal, clauses, clause, budget)
            };
            if let Some(conflict) = conflict {
                let mut literals = self.decisions_behind(conflict, clauses);
                literals.extend(self.is_true[literal.index()].then_some(literal));
                core = Some(Core { literals, implied: true });
                break;
            }
        }
        self.trail.drain(..).for_each(|literal| self.is_true[literal.index()] = false);
        // The literals that were passed over are false once the decided ones are.
        core.or((decided.len() < literals.len()).then_some(Core { literals: decided, implied: false }))
    }

    /// Propagates in all clauses but `skipped`, and gives one that fails.
    fn assume(
        &mut self,
        literal: Literal,
        clauses: &Clauses,
        skipped: u32,
        budget: &Budget<'_>,
    ) -> Option<u32> {
        let mut next = self.trail.len();
        self.set(literal, NO_CLAUSE);
        while let Some(&literal) = self.trail.get(next) {
            next += 1;
            budget.spend(1 + clauses.of(!literal).len() / 2);
            for &clause in clauses.of(!literal).iter().filter(|&&clause| clause != skipped) {
                let mut possible = clauses.literals(clause).iter().filter(|&&l| !self.is_true[(!l).index()]);
                match possible.next() {
                    None => return Some(clause),
                    Some(&only) if !self.is_true[only.index()] && possible.next().is_none() => {
                        self.set(only, clause)
                    }
                    _ => {}
                }
            }
        }
        None
    }

    /// The negations of the decisions that made literals of `clause` false.
    fn decisions_behind(&self, clause: u32, clauses: &Clauses) -> Term {
        let is_false = |literal: &&Literal| self.is_true[(!**literal).index()];
        let mut stack: Vec<Literal> = clauses.literals(clause).iter().filter(is_false).copied().collect();
        let (mut seen, mut decisions) = (rustc_hash::FxHashSet::default(), Term::new());
        while let Some(literal) = stack.pop() {
            match self.reasons[literal.atom().index()] {
                _ if !seen.insert(literal) => {}
                NO_CLAUSE => decisions.push(literal),
                reason => stack.extend(clauses.literals(reason).iter().filter(is_false)),
            }
        }
        decisions
    }
}
