//! Shortens a learnt clause by the literals that its others imply, through any chain of reasons (Sörensson and Biere
//! 2009). The shorter clause is a resolvent too, so it holds in every solution.

use super::{Propagator, Reason};
use crate::program::{Atom, Literal};

/// What the analysis of a conflict knows of a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Seen {
    No,
    InClause,
    /// The clause's other literals give it its value, or were not found to.
    Implied,
    Needed,
}

/// The state of one minimization.
struct Walk<'a> {
    seen: &'a mut [Seen],
    visited: &'a mut Vec<u32>,
    /// A bit for each level of the clause, modulo 64. A chain that leaves them ends at a decision outside the clause.
    levels: u64,
}

impl Propagator<'_> {
    /// The first literal stays; the others are `seen`. All variables that it leaves seen are added to `visited`.
    pub(super) fn minimize(
        &self,
        clause: &mut Vec<Literal>,
        depth: u32,
        seen: &mut [Seen],
        visited: &mut Vec<u32>,
    ) {
        let first = clause[0];
        visited.extend(clause.iter().map(|literal| literal.atom().0));
        let levels = clause[1..].iter().fold(0, |bits, &literal| bits | 1 << (self.level_of(literal) % 64));
        let mut walk = Walk { seen, visited, levels };
        clause.retain(|&literal| literal == first || !self.is_implied(literal.atom(), depth, &mut walk));
    }

    fn is_implied(&self, variable: Atom, depth: u32, walk: &mut Walk<'_>) -> bool {
        let reason = &self.causes[variable.index()].1;
        if depth == 0 || matches!(reason, Reason::None) {
            return false;
        }
        self.antecedents(reason).iter().all(|&literal| {
            let (other, level) = (literal.atom(), self.level_of(literal));
            match walk.seen[other.index()] {
                Seen::InClause | Seen::Implied => true,
                _ if level == 0 => true,
                Seen::No if walk.levels >> (level % 64) & 1 == 1 => {
                    let is_implied = self.is_implied(other, depth - 1, walk);
                    walk.seen[other.index()] = if is_implied { Seen::Implied } else { Seen::Needed };
                    walk.visited.push(other.0);
                    is_implied
                }
                _ => false,
            }
        })
    }
}
