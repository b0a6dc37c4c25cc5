//! Constraints whose solutions are the answer sets.
//!
//! The variables are the program's atoms, then helpers that the atoms decide. An assignment M is a solution
//! if it meets the clauses, supports and counters, and no non-empty set U of cyclic atoms escapes all loop
//! rules and loop sums. Such a U would be unfounded.

use std::mem::take;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::choices::Choices;
use super::graphs::Graphs;
use super::reconstruction::Reconstruction;
use crate::lists::Lists;
use crate::program::{Atom, Literal};

/// The most variables of [`Formula::add_relation`], which tries all pairs of their assignments.
const MOST_IN_RELATION: usize = 12;

/// What a variable, a constraint or a vertex stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Origin {
    Atom(Atom),
    /// Whether an atom on no cycle is supported yet.
    Support(Atom),
    /// Whether an atom is in an unfounded set.
    Unfounded {
        atom: Atom,
        cycle: u32,
    },
    /// The state or the body of a long rule of the program.
    Rule(u32),
}

/// A conjunction.
pub type Term = SmallVec<[Literal; 4]>;

/// At least one of the terms holds.
#[derive(Clone, Serialize, Deserialize)]
pub struct Support {
    pub origin: Origin,
    pub terms: Vec<Term>,
}

/// The weights of the true literals sum to a value in `lower..=upper`, and the literal of each threshold is
/// true exactly if the sum reaches it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Counter {
    pub origin: Origin,
    pub terms: Vec<(Literal, i64)>,
    pub lower: i64,
    pub upper: i64,
    pub thresholds: Vec<(i64, Literal)>,
}

/// If `when` holds in M, then U must not hold all the true heads and none of the body.
#[derive(Clone, Serialize, Deserialize)]
pub struct LoopRule {
    pub when: Term,
    /// Each atom with the literal that says whether it is true.
    pub heads: SmallVec<[(Atom, Literal); 2]>,
    pub body: SmallVec<[Atom; 4]>,
}

/// A long rule on a cycle, as a condition on unfounded sets. Its terms are the weight that the rule *loses*
/// when U is taken out of M. U escapes it if the terms that hold sum to more than the slack.
///
/// `a :- 2 { b; c; x }.`, with `a`, `b` and `c` on the cycle, has slack 1. It loses 1 for each of `b`, `c` and
/// `x` that is false, 1 for each of `b` and `c` that is in U, and 2 if `a` is not in U.
#[derive(Clone, Serialize, Deserialize)]
pub struct LoopSum {
    pub origin: Origin,
    pub slack: u64,
    pub terms: Vec<LoopTerm>,
}

/// A term of a [`LoopSum`]. It counts if `when` holds in M.
#[derive(Clone, Serialize, Deserialize)]
pub struct LoopTerm {
    pub when: Literal,
    /// A further condition: that the atom is (`true`) or is not in U.
    pub member: Option<(Atom, bool)>,
    pub weight: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Formula {
    /// The way back from variables to the atoms of the program.
    pub atoms: Reconstruction,
    pub origins: Vec<Origin>,
    /// For each variable: itself, an equivalent literal of a lower variable, or a constant. Engines get a
    /// compact formula, where each is itself.
    pub values: Vec<Literal>,
    /// If only the different values of these variables count. The query's own projection has as many.
    pub projection: Option<Vec<Atom>>,
    /// For each atom, whether U can hold it.
    pub is_cyclic: Vec<bool>,
    pub clauses: Lists<Literal>,
    pub clause_origins: Vec<Origin>,
    pub supports: Vec<Support>,
    pub counters: Vec<Counter>,
    pub loop_rules: Vec<LoopRule>,
    pub loop_sums: Vec<LoopSum>,
    /// Some of the constraints above once more, as graphs. The last pass finds them, and refers to clauses and
    /// counters by their places.
    pub graphs: Graphs,
    /// The whole formula once more, with the same projections, if it is small and has that shape. The variables that
    /// are in no choice are helpers, which the others decide.
    pub choices: Option<Choices>,
}

impl Formula {
    pub fn variables(&self) -> usize {
        self.values.len()
    }

    /// The literals of all constraints.
    pub fn size(&self) -> usize {
        self.clauses.total() + self.structural_literals().count()
    }

    /// The origin of a constraint that supports a cyclic `atom`, which may be a helper.
    pub fn support_of(&self, atom: Atom) -> Origin {
        Origin::Support(self.atoms.namesake(atom))
    }

    /// Whether every origin is among so many `atoms` of the program, by which messages and pages name it.
    pub fn has_origins_among(&self, atoms: usize) -> bool {
        let of_constraints = self.supports.iter().map(|support| &support.origin);
        let of_constraints = of_constraints.chain(self.counters.iter().map(|counter| &counter.origin));
        let of_constraints = of_constraints.chain(self.loop_sums.iter().map(|sum| &sum.origin));
        self.origins.iter().chain(&self.clause_origins).chain(of_constraints).all(|origin| match *origin {
            Origin::Atom(atom) | Origin::Support(atom) | Origin::Unfounded { atom, .. } => {
                atom.index() < atoms
            }
            Origin::Rule(_) => true,
        })
    }

    pub fn new_variable(&mut self, origin: Origin) -> Literal {
        let literal = Atom::new(self.values.len()).positive();
        self.origins.push(origin);
        self.values.push(literal);
        literal
    }

    /// A new variable that is true exactly if all of `literals` are. It adds no solution.
    pub fn new_conjunction(&mut self, origin: Origin, literals: &[Literal]) -> Literal {
        let all = self.new_variable(origin);
        literals.iter().for_each(|&literal| self.add_clause(origin, [literal, !all]));
        self.add_clause(origin, literals.iter().map(|&literal| !literal).chain([all]));
        all
    }

    pub fn add_clause(&mut self, origin: Origin, literals: impl IntoIterator<Item = Literal>) {
        self.clauses.push(literals);
        self.clause_origins.push(origin);
    }

    pub fn retain_clauses(&mut self, mut keeps: impl FnMut(usize) -> bool) {
        let (clauses, origins) = (take(&mut self.clauses), take(&mut self.clause_origins));
        for (_, (clause, origin)) in clauses.iter().zip(origins).enumerate().filter(|pair| keeps(pair.0)) {
            self.add_clause(origin, clause.iter().copied());
        }
    }

    /// The literals and constants of all constraints but clauses.
    pub fn structural_literals(&self) -> impl Iterator<Item = Literal> {
        let supports = self.supports.iter().flat_map(|support| &support.terms).flatten().copied();
        let counters = (self.counters.iter()).flat_map(|counter| {
            counter.terms.iter().map(|term| term.0).chain(counter.thresholds.iter().map(|t| t.1))
        });
        let rules = (self.loop_rules.iter())
            .flat_map(|rule| rule.when.iter().copied().chain(rule.heads.iter().map(|head| head.1)));
        let sums = self.loop_sums.iter().flat_map(|sum| &sum.terms).map(|term| term.when);
        supports.chain(counters).chain(rules).chain(sums)
    }

    /// Puts another literal in the place of each literal and constant of the constraints.
    pub fn rename_constraints(&mut self, renamed: impl Fn(Literal) -> Literal) {
        let rename = |literal: &mut Literal| *literal = renamed(*literal);
        for clause in take(&mut self.clauses).iter() {
            self.clauses.push(clause.iter().map(|&literal| renamed(literal)));
        }
        self.supports.iter_mut().flat_map(|support| &mut support.terms).flatten().for_each(rename);
        for counter in &mut self.counters {
            counter.terms.iter_mut().map(|term| &mut term.0).for_each(rename);
            counter.thresholds.iter_mut().map(|threshold| &mut threshold.1).for_each(rename);
        }
        for rule in &mut self.loop_rules {
            rule.when.iter_mut().chain(rule.heads.iter_mut().map(|head| &mut head.1)).for_each(rename);
        }
        self.loop_sums.iter_mut().flat_map(|sum| &mut sum.terms).for_each(|term| rename(&mut term.when));
    }

    /// Whether clauses are sorted sets, and no constraint reads a fixed, merged or removed variable.
    pub fn is_rewritten(&self) -> bool {
        let mut is_removed = vec![false; self.variables()];
        self.atoms
            .removed()
            .filter(|v| v.index() < self.variables())
            .for_each(|v| is_removed[v.index()] = true);
        let is_open = |l: Literal| !l.is_constant() && self.resolve(l) == l && !is_removed[l.atom().index()];
        self.clauses.iter().all(|clause| clause.is_sorted_by(|a, b| a.atom() < b.atom()))
            && self.clauses.iter().flatten().all(|&literal| is_open(literal))
            && self.structural_literals().all(|literal| literal == Literal::TRUE || is_open(literal))
    }

    /// What stands for `literal` now.
    #[inline]
    pub fn resolve(&self, literal: Literal) -> Literal {
        resolve(&self.values, literal)
    }

    /// Adds prime clauses that say what `holds` says of the values of a few `variables`.
    pub fn add_relation(
        &mut self,
        origin: Origin,
        variables: &[Atom],
        holds: impl Fn(&dyn Fn(Literal) -> bool) -> bool,
    ) {
        debug_assert!(variables.is_sorted_by(|a, b| a < b));
        assert!(variables.len() <= MOST_IN_RELATION, "a relation is small enough to list");
        let all = (1usize << variables.len()) - 1;
        let bit = |atom| variables.iter().position(|&variable| variable == atom).expect("a listed variable");
        let allowed: SmallVec<[bool; 64]> = (0..=all)
            .map(|set| holds(&|literal| (set >> bit(literal.atom()) & 1 == 1) == literal.is_positive()))
            .collect();
        let mut cubes: SmallVec<[(usize, usize); 8]> = SmallVec::new();
        for set in (0..=all).filter(|&set| !allowed[set]) {
            if cubes.iter().any(|&(mask, values)| set & mask == values) {
                continue;
            }
            let forbidden =
                |mask: usize| (0..=all).all(|other| other & mask != set & mask || !allowed[other]);
            let mask = (0..variables.len())
                .fold(all, |mask, bit| if forbidden(mask & !(1 << bit)) { mask & !(1 << bit) } else { mask });
            cubes.push((mask, set & mask));
            let kept = variables.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1);
            self.add_clause(origin, kept.map(|(bit, atom)| atom.positive().signed(set >> bit & 1 == 0)));
        }
    }
}

#[inline]
pub fn resolve(values: &[Literal], mut literal: Literal) -> Literal {
    while !literal.is_constant() {
        let value = values[literal.atom().index()].signed(literal.is_positive());
        if value == literal {
            break;
        }
        literal = value;
    }
    literal
}
