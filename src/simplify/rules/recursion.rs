//! The positive cycles of a program, as the passes on recursive rules read them.

use smallvec::SmallVec;

use super::graph;
use super::store::{Rules, is_normal};
use crate::error::Result;
use crate::lists::Lists;
use crate::program::{Atom, Literal, Program, Rule};
use crate::simplify::formula::Term;
use crate::simplify::needs::Needs;
use crate::watch::Watch;

/// Only so many heads of a rule are compared with each of its body atoms.
const MOST_HEADS: usize = 16;

pub struct Recursion {
    pub by_head: Lists<u32>,
    /// For each atom, its cycle: an index into `members`.
    pub cycles: Vec<Option<u32>>,
    /// The atoms of each strongly connected component, in order.
    pub members: Lists<Atom>,
}

/// A conjunction, split at a cycle.
pub struct Body {
    /// The positive atoms on the cycle.
    pub inner: SmallVec<[Atom; 2]>,
    /// The other literals, sorted.
    pub condition: Term,
}

impl Recursion {
    /// `None` if there is no positive cycle.
    pub fn new(rules: &Rules, watch: &Watch) -> Result<Option<Self>> {
        let mut cycles = graph::positive_cycles(&rules.program, watch)?;
        let Some(&highest) = cycles.iter().flatten().max() else { return Ok(None) };
        let (mut numbers, mut count) = (vec![None; highest as usize + 1], 0);
        for cycle in cycles.iter_mut().flatten() {
            *cycle = *numbers[*cycle as usize].get_or_insert_with(|| {
                count += 1;
                count - 1
            });
        }
        let pairs = cycles.iter().zip(0..).filter_map(|(&cycle, atom)| Some((cycle? as usize, Atom(atom))));
        Ok(Some(Self { by_head: rules.by_head(), members: Lists::group(count as usize, pairs), cycles }))
    }

    pub fn cycle(&self, atom: Atom) -> Option<u32> {
        self.cycles[atom.index()]
    }

    /// The body of `rule`, if it is a conjunction.
    pub fn split(&self, rule: &Rule<'_>, cycle: u32) -> Option<Body> {
        let mut body = Body { inner: SmallVec::new(), condition: Term::new() };
        for &literal in rule.sum.is_none().then_some(rule.body)? {
            if literal.is_positive() && self.cycle(literal.atom()) == Some(cycle) {
                body.inner.push(literal.atom());
            } else {
                body.condition.push(literal);
            }
        }
        Some(body)
    }

    /// The body of each rule for a cyclic atom, or `None` for a rule that is not normal or has a sum.
    pub fn bodies<'a>(
        &'a self,
        program: &'a Program,
        atom: Atom,
    ) -> impl ExactSizeIterator<Item = Option<Body>> + 'a {
        self.by_head[atom.index()].iter().map(move |&rule| {
            let rule = program.rule(rule as usize);
            self.split(&rule, self.cycle(atom).filter(|_| is_normal(&rule))?)
        })
    }

    /// For each atom, whether the query reads it, or a rule does so other than by recursion.
    pub fn read_from_outside(&self, program: &Program, needs: &Needs) -> Vec<bool> {
        let mut is_read = vec![false; program.atom_count()];
        needs
            .kept
            .iter()
            .chain(needs.projection.iter().flatten())
            .for_each(|atom| is_read[atom.index()] = true);
        for rule in program.rules() {
            rule.body
                .iter()
                .for_each(|&literal| is_read[literal.atom().index()] |= !self.is_recursive(&rule, literal));
        }
        is_read
    }

    /// Whether a literal of the body lies on a cycle with one of the first heads.
    pub fn is_recursive(&self, rule: &Rule<'_>, literal: Literal) -> bool {
        let cycle = self.cycle(literal.atom()).filter(|_| literal.is_positive());
        cycle.is_some() && rule.head.iter().take(MOST_HEADS).any(|&head| self.cycle(head) == cycle)
    }

    /// The rule of the input from which the first rule for a cyclic atom came.
    pub fn source(&self, rules: &Rules, atom: Atom) -> u32 {
        rules.sources[self.by_head[atom.index()][0] as usize]
    }
}
