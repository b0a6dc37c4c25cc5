//! What is left of the formula under the trail, kept up to date as literals are set.
//!
//! A component is known by what it says: its open variables, the set of its shortened clauses, and what its
//! counters and loop sums still ask. A clause that has all its literals follows from the variables.

mod audit;
mod blocked;
mod components;
mod dead_ends;
mod definitions;
mod fingerprint;
mod graph;
mod relevance;

use rustc_hash::FxHashSet;

pub use self::blocked::Candidates;
use self::blocked::Watches;
pub use self::components::{Piece, Splitter};
pub use self::definitions::{Definitions, Role};
use self::definitions::{NOBODY, Reader};
pub use self::fingerprint::{Fingerprint, Fingerprints, mix};
pub use self::graph::{Graph, Node};
use super::constraints::Constraints;
use super::propagate::Propagator;
use crate::lists::index32;
use crate::program::{Atom, Literal};

/// What all searches of one problem know of its structure.
pub struct Structure {
    pub graph: Graph,
    pub definitions: Definitions,
    pub fingerprints: Fingerprints,
    pub candidates: Candidates,
    /// Whether dead ends of closures are looked for.
    pub has_dead_ends: bool,
}

/// The fingerprint of a formula, and the number of its variables.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub key: Fingerprint,
    pub size: u32,
}

/// A constraint as it stands.
#[derive(Clone, Copy, Default)]
struct State {
    /// For a clause, the sum over its open literals.
    literal_sum: Fingerprint,
    /// What it adds to the key.
    summand: Fingerprint,
}

/// A state to go back to.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    removed: u32,
    changed: u32,
    distinct: u32,
    witnesses: u32,
    free: u32,
}

pub struct Residual<'a> {
    constraints: &'a Constraints,
    structure: &'a Structure,
    /// For each node, whether it is still part of the formula.
    is_live: Vec<bool>,
    removed: Vec<Node>,
    /// For each constraint, from the first clause.
    states: Vec<State>,
    changed: Vec<(Node, State)>,
    /// The constraints whose summand is out of date.
    touched: Vec<Node>,
    is_touched: Vec<bool>,
    /// The literal sums of all shortened clauses on the way here, as a set and in order. They show a repeated clause.
    shortened: FxHashSet<Fingerprint>,
    distinct: Vec<Fingerprint>,
    /// For each variable, a live reader.
    witnesses: Vec<Reader>,
    old_witnesses: Vec<(u32, Reader)>,
    doubted: Vec<u32>,
    /// The guesses that were dropped, for want of a constraint.
    free: Vec<Atom>,
    /// `None` unless blocked clauses are removed.
    watches: Option<Watches>,
    summary: Summary,
}

impl<'a> Residual<'a> {
    pub fn new(constraints: &'a Constraints, structure: &'a Structure) -> Self {
        let Structure { graph, fingerprints, .. } = structure;
        let literal_sum =
            |clause: &[Literal]| clause.iter().fold(0, |sum: u128, &l| sum.wrapping_add(fingerprints.of(l)));
        let mut states: Vec<State> =
            constraints.clauses.iter().map(|c| State { literal_sum: literal_sum(c), summand: 0 }).collect();
        states.resize(graph.len() - constraints.variables, State::default());
        Self {
            constraints,
            structure,
            is_live: vec![true; graph.len()],
            removed: Vec::new(),
            states,
            changed: Vec::new(),
            touched: Vec::new(),
            is_touched: vec![false; graph.len()],
            shortened: FxHashSet::default(),
            distinct: Vec::new(),
            witnesses: vec![
                Reader { node: constraints.always.atom().0, head: NOBODY };
                constraints.variables
            ],
            old_witnesses: Vec::new(),
            doubted: Vec::new(),
            free: Vec::new(),
            watches: None,
            summary: Summary::default(),
        }
    }

    /// For a search that never decides a hidden variable.
    pub fn without_blocked(self) -> Self {
        let Structure { candidates, graph, .. } = self.structure;
        Self { watches: Watches::new(candidates, self.constraints, graph.len()), ..self }
    }

    /// The whole formula, before anything is set.
    pub fn whole(&self) -> Summary {
        let variables = &self.structure.fingerprints.nodes[..self.constraints.variables];
        Summary {
            key: variables.iter().fold(0, |sum, key| sum.wrapping_add(*key)),
            size: variables.len() as u32,
        }
    }

    #[inline]
    pub fn is_live(&self, node: Node) -> bool {
        self.is_live[node as usize]
    }

    pub fn mark(&self) -> Mark {
        Mark {
            removed: self.removed.len() as u32,
            changed: index32(self.changed.len()),
            distinct: index32(self.distinct.len()),
            witnesses: index32(self.old_witnesses.len()),
            free: self.free.len() as u32,
        }
    }

    pub fn free_since(&self, mark: Mark) -> &[Atom] {
        &self.free[mark.free as usize..]
    }

    /// What is left of a component under the trail from position `start` on, which is propagated.
    pub fn reduce(&mut self, component: Summary, propagator: &mut Propagator<'_>, start: usize) -> Summary {
        let (Structure { graph, fingerprints, .. }, first) = (self.structure, self.removed.len());
        self.summary = component;
        if start == 0 {
            (graph.first_counter..graph.len() as Node).for_each(|node| self.touch(node));
        }
        for &literal in &propagator.trail[start..] {
            self.remove_variable(literal.atom());
            self.remove_clauses(literal);
        }
        for &literal in &propagator.trail[start..] {
            for &clause in &graph.clauses[(!literal).index()] {
                if self.is_live(clause) {
                    self.touch(clause);
                    let literal_sum = &mut self.state(clause).literal_sum;
                    *literal_sum = literal_sum.wrapping_sub(fingerprints.of(!literal));
                }
            }
        }
        propagator.work += 2 * self.touched.len() as u64;
        let (mut next, mut unblocked) = (first, first);
        loop {
            while let Some(node) = self.touched.pop() {
                self.is_touched[node as usize] = false;
                if self.is_live(node) {
                    self.restate(node, propagator);
                }
            }
            if next < self.removed.len() {
                self.drop_unread(&mut next, propagator);
            } else if unblocked < next {
                self.drop_blocked(unblocked, propagator);
                unblocked = self.removed.len();
            } else {
                break;
            }
        }
        propagator.work += 2 * (self.removed.len() - first) as u64;
        self.summary
    }

    #[inline]
    fn state(&mut self, constraint: Node) -> &mut State {
        &mut self.states[constraint as usize - self.constraints.variables]
    }

    /// What a live node adds to the key.
    fn summand(&self, node: Node) -> Fingerprint {
        match (node as usize).checked_sub(self.constraints.variables) {
            None => self.structure.fingerprints.nodes[node as usize],
            Some(constraint) => self.states[constraint].summand,
        }
    }

    #[inline]
    fn touch(&mut self, constraint: Node) {
        if !std::mem::replace(&mut self.is_touched[constraint as usize], true) {
            let state = *self.state(constraint);
            self.changed.push((constraint, state));
            self.touched.push(constraint);
        }
    }

    #[inline]
    fn remove(&mut self, node: Node) {
        debug_assert!(self.is_live(node));
        self.is_live[node as usize] = false;
        self.removed.push(node);
        self.summary.key = self.summary.key.wrapping_sub(self.summand(node));
    }

    #[inline]
    fn remove_variable(&mut self, variable: Atom) {
        self.remove(variable.0);
        self.summary.size -= 1;
        for &sum in &self.structure.graph.sums[variable.index()] {
            if self.is_live(sum) {
                self.touch(sum);
            }
        }
    }

    #[inline]
    fn remove_clauses(&mut self, literal: Literal) {
        for &clause in &self.structure.graph.clauses[literal.index()] {
            if self.is_live(clause) {
                self.remove(clause);
            }
        }
    }

    #[inline]
    fn restate(&mut self, node: Node, propagator: &mut Propagator<'_>) {
        let graph = &self.structure.graph;
        let summand = if node < graph.first_counter {
            Some(self.clause_summand(node))
        } else if node < graph.first_sum {
            self.counter_summand(node, propagator)
        } else {
            propagator.work +=
                self.constraints.derivations[(node - graph.first_sum) as usize].len() as u64 / 2;
            self.loop_sum_summand(node, propagator)
        };
        let Some(summand) = summand else { return self.remove(node) };
        let old = std::mem::replace(&mut self.state(node).summand, summand);
        self.summary.key = self.summary.key.wrapping_sub(old).wrapping_add(summand);
    }

    /// A clause that repeats another adds nothing. The two have the same variables, so they change and go together.
    #[inline]
    fn clause_summand(&mut self, clause: Node) -> Fingerprint {
        let literal_sum = self.state(clause).literal_sum;
        if self.structure.fingerprints.may_repeat[clause as usize - self.constraints.variables] {
            if !self.shortened.insert(literal_sum) {
                return 0;
            }
            self.distinct.push(literal_sum);
        }
        mix(literal_sum)
    }

    /// What a counter adds to the key: the room that its sum still has. `None` if it is met whatever comes.
    fn counter_summand(&self, node: Node, propagator: &Propagator<'_>) -> Option<Fingerprint> {
        let index = (node - self.structure.graph.first_counter) as usize;
        let ((least, most), [lower, upper]) = (propagator.sum(index), propagator.bounds(index));
        let (lower, upper) = (lower.value.max(least) - least, upper.value.min(most) - least);
        let thresholds = &self.constraints.counters[index].thresholds;
        let is_read = thresholds.iter().any(|threshold| self.is_live(threshold.1.atom().0));
        (is_read || lower > 0 || upper < most - least).then(|| {
            let bounds = (lower as u128) << 64 | upper as u128;
            let bounded = mix(self.structure.fingerprints.nodes[node as usize] ^ bounds);
            if is_read { mix(bounded ^ least as u128) } else { bounded }
        })
    }

    /// `None` if every set escapes. Without a head to lose, every set does as well as the empty one.
    fn loop_sum_summand(&self, node: Node, propagator: &Propagator<'_>) -> Option<Fingerprint> {
        let (index, fingerprints) =
            ((node - self.structure.graph.first_sum) as usize, &self.structure.fingerprints);
        let (mut slack, mut term_sum, mut has_head) = (self.constraints.slacks[index], 0u128, false);
        for term in self.constraints.derivations[index].iter().filter(|term| !propagator.is_false(term.when))
        {
            let when = if propagator.is_true(term.when) { self.constraints.always } else { term.when };
            let member = match term.member {
                Some((member, inside)) if !propagator.is_true(member.positive()) => {
                    has_head |= !inside;
                    fingerprints.of(member.positive().signed(!inside))
                }
                Some((_, true)) => continue,
                _ if when == self.constraints.always => {
                    slack = slack.checked_sub(term.weight)?;
                    continue;
                }
                _ => 0,
            };
            term_sum = term_sum
                .wrapping_add(mix(fingerprints.of(when).wrapping_add(member) ^ u128::from(term.weight)));
        }
        has_head.then(|| mix(term_sum ^ u128::from(slack)))
    }

    /// Gives the variables that were dropped since `mark` back to the component `label`.
    pub fn backtrack(&mut self, mark: Mark, labels: &mut [u32], label: u32) {
        for node in self.removed.drain(mark.removed as usize..) {
            self.is_live[node as usize] = true;
            if let Some(slot) = labels.get_mut(node as usize) {
                *slot = label;
            }
        }
        for (node, state) in self.changed.drain(mark.changed as usize..).rev() {
            self.states[node as usize - self.constraints.variables] = state;
        }
        for literal_sum in self.distinct.drain(mark.distinct as usize..) {
            self.shortened.remove(&literal_sum);
        }
        for (variable, witness) in self.old_witnesses.drain(mark.witnesses as usize..).rev() {
            self.witnesses[variable as usize] = witness;
        }
        self.free.truncate(mark.free as usize);
    }
}
