//! Removes the clauses that a hidden literal can always meet (Lagniez, Marquis and Biere 2024).
//!
//! A clause is *blocked* on its literal `l` if every live clause with `¬l` also contradicts another of its literals.
//! Where the rest holds and the clause does not, setting `l` then breaks nothing. With `x` hidden, `x ∨ a ∨ b` is
//! blocked if `¬x ∨ ¬a` is the only clause with `¬x`. If there is no clause with `¬l`, the literal is *pure*, and its
//! variable goes too. Keeps the count: only a variable changes that is not projected onto, has no cost and is not shown.
//!
//! **Learnt clauses and the cache.** No literal is set here, and the propagator keeps the removed clauses. So it sets
//! only what the whole formula implies, as learnt clauses do. The residual formula is weaker than the whole under the
//! trail and has the same projection, and so has every formula between the two. Among those are the one that the
//! propagator sees, and the one that a key stands for, which still has the removed clauses that were never shortened.
//! A decision on a hidden variable would break this, since only the weaker formula may allow it. So a search that
//! removes clauses leaves those decisions to SAT calls, which put nothing into the cache on their way.

use super::{Graph, Node, Residual};
use crate::branch::constraints::Constraints;
use crate::branch::propagate::{Occurrences, Propagator};
use crate::branch::tuning::Tuning;
use crate::lists::{Lists, index32};
use crate::program::{Atom, Literal};

const END: u32 = u32::MAX;

/// What may go on account of a hidden variable: a long clause, or the variable itself.
#[derive(Clone, Copy)]
struct Candidate {
    variable: Atom,
    node: Node,
}

#[derive(Default)]
pub struct Candidates {
    all: Vec<Candidate>,
    /// For each, the nodes that keep it while one is live. A binary clause is known by its other variable.
    obstacles: Lists<Node>,
}

impl Candidates {
    /// Only variables for which `may_flip` holds are looked at.
    pub fn new(
        constraints: &Constraints,
        (occurrences, graph): (&Occurrences, &Graph),
        may_flip: impl Fn(Atom) -> bool,
        tuning: &Tuning,
    ) -> Self {
        let mut is_cyclic = vec![false; constraints.variables];
        let conditions = constraints.derivations.iter().flatten().map(|term| term.when);
        let with_members = (constraints.binaries.iter().map(|binary| &binary[..]))
            .chain(constraints.clauses.iter())
            .filter(|clause| clause.last().is_some_and(|last| constraints.is_member(last.atom())));
        for literal in conditions.chain(with_members.flatten().chain(&constraints.truths).copied()) {
            is_cyclic[literal.atom().index()] = true;
        }
        let variables = (0..constraints.first_member as u32).map(Atom);
        let variables = variables.filter(|&variable| may_flip(variable) && !is_cyclic[variable.index()]);
        let literals = |clause: Node| &constraints.clauses[(clause - graph.first_clause) as usize];
        let (mut candidates, mut obstacles) = (Self::default(), Vec::new());
        // The lists stay in proportion to the formula.
        let mut room = 8 * constraints.clauses.total() + (1 << 16);
        for literal in variables.flat_map(|variable| [variable.positive(), variable.negative()]) {
            let variable = literal.atom();
            let (implied, opposed) =
                (&occurrences.implied[literal.index()], &graph.clauses[(!literal).index()]);
            let sums = &graph.sums[variable.index()];
            candidates.all.push(Candidate { variable, node: variable.0 });
            let others = implied.iter().map(|other| other.atom().0);
            candidates.obstacles.push(others.chain(opposed.iter().chain(sums).copied()));

            // All clauses of a literal are candidates or none, so that clauses which say the same go together.
            let clauses = &graph.clauses[literal.index()];
            let all = implied.len() + opposed.len() + sums.len();
            let length: usize = clauses.iter().chain(opposed).map(|&clause| literals(clause).len()).sum();
            if clauses.len() * all > tuning.blocked_pairs.min(room) || length > 4 * tuning.blocked_pairs {
                continue;
            }
            for &clause in clauses {
                let clashes =
                    |other: Literal| other != !literal && literals(clause).binary_search(&!other).is_ok();
                obstacles.clear();
                obstacles
                    .extend(implied.iter().filter(|&&other| !clashes(other)).map(|other| other.atom().0));
                obstacles
                    .extend(opposed.iter().filter(|&&other| !literals(other).iter().any(|&l| clashes(l))));
                obstacles.extend(sums);
                // Any other clause is blocked only once its literal is pure.
                if obstacles.len() < all {
                    room -= obstacles.len();
                    candidates.all.push(Candidate { variable, node: clause });
                    candidates.obstacles.push(obstacles.iter().copied());
                }
            }
        }
        candidates
    }
}

/// Each candidate watches one obstacle, and is looked at only when that goes. Going back needs no repair: the
/// obstacle is live again as soon as the candidate is.
pub struct Watches {
    /// For each node, the first of a linked list of candidates; for each candidate, the next.
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Watches {
    /// All begin with the variable that is always true, which the root removes.
    pub fn new(candidates: &Candidates, constraints: &Constraints, nodes: usize) -> Option<Self> {
        let last = index32(candidates.all.len()).checked_sub(1)?;
        let mut first = vec![END; nodes];
        first[constraints.always.atom().index()] = 0;
        Some(Self { first, next: (1..=last).chain([END]).collect() })
    }
}

impl Residual<'_> {
    /// Looks at the candidates that watch the removed nodes from `position` on.
    pub(super) fn drop_blocked(&mut self, mut position: usize, propagator: &mut Propagator<'_>) {
        let Some(mut watches) = self.watches.take() else { return };
        let candidates = &self.structure.candidates;
        while let Some(&removed) = self.removed.get(position) {
            position += 1;
            let mut next = std::mem::replace(&mut watches.first[removed as usize], END);
            while next != END {
                let (index, mut watched) = (next as usize, removed);
                let Candidate { variable, node } = candidates.all[index];
                propagator.work += 1;
                if self.is_live(node) && self.is_live(variable.0) {
                    propagator.work += 1 + candidates.obstacles[index].len() as u64 / 8;
                    match candidates.obstacles[index].iter().find(|&&obstacle| self.is_live(obstacle)) {
                        Some(&obstacle) => watched = obstacle,
                        None if node == variable.0 => self.remove_unset(variable, propagator),
                        None => self.remove(node),
                    }
                }
                let first = std::mem::replace(&mut watches.first[watched as usize], index as u32);
                next = std::mem::replace(&mut watches.next[index], first);
            }
        }
        self.watches = Some(watches);
    }
}
