//! Lists the solutions of one layer for given inputs, by propagation and a search without learning.

use super::cut::Layer;
use super::states::Slot;
use crate::branch::propagate::{Learning, Mark, Propagator};
use crate::branch::tuning::Tuning;
use crate::program::{Atom, Literal};

pub enum Next {
    /// The trail is a solution.
    Found,
    Exhausted,
    Paused,
}

pub struct Moves<'a> {
    layer: &'a Layer,
    propagator: Propagator<'a>,
    /// The state before each input. The last input has failed if `is_refuted`, or the layer itself if there is none.
    marks: Vec<Mark>,
    is_refuted: bool,
    /// The decisions whose other branch is open.
    forks: Vec<(Atom, Mark)>,
    /// All variables before this one have a value.
    position: usize,
    /// Whether nothing is left below the trail.
    is_at_end: bool,
}

impl<'a> Moves<'a> {
    /// It has no moves until it [begins](Self::begin).
    pub fn new(layer: &'a Layer, cube: &[Literal], tuning: &Tuning) -> Self {
        let mut propagator = Propagator::new(&layer.constraints, &layer.occurrences, Learning::Off, tuning);
        propagator.work +=
            40 + layer.constraints.variables as u64 + layer.constraints.clauses.total() as u64 / 2;
        let cube = Vec::from_iter(cube.iter().filter_map(|&literal| layer.own(literal)));
        let is_refuted = propagator.start(&cube).and_then(|()| propagator.propagate()).is_err();
        Self {
            layer,
            propagator,
            marks: Vec::new(),
            is_refuted,
            forks: Vec::new(),
            position: 0,
            is_at_end: true,
        }
    }

    pub fn work(&self) -> u64 {
        self.propagator.work
    }

    /// Turns to other inputs, of which the first so many are `common` with the last and the next one differs.
    pub fn begin(&mut self, common: usize, input: impl Fn(usize) -> bool) {
        let propagator = &mut self.propagator;
        propagator.work += 2;
        if self.is_refuted && self.marks.len() <= common {
            return;
        }
        if let Some(&mark) = self.marks.get(common) {
            propagator.backtrack(mark);
            self.marks.truncate(common);
        }
        self.position = self.layer.inputs.len();
        self.is_refuted = (self.marks.len()..self.position).any(|index| {
            let literal = Atom::new(index).positive().signed(input(index));
            self.marks.push(propagator.mark());
            if !propagator.is_open(literal.atom()) {
                return propagator.is_false(literal);
            }
            propagator.decide(literal);
            propagator.propagate().is_err()
        });
        self.is_at_end = self.is_refuted;
    }

    /// Goes on to the next move, unless the work reaches `end`.
    pub fn next(&mut self, end: u64) -> Next {
        let (propagator, constraints) = (&mut self.propagator, &self.layer.constraints);
        while propagator.work < end {
            let decision = if self.is_at_end {
                let Some((variable, mark)) = self.forks.pop() else { return Next::Exhausted };
                propagator.backtrack(mark);
                variable.negative()
            } else if propagator.trail.len() == constraints.variables {
                self.is_at_end = true;
                return Next::Found;
            } else {
                let mut plain = (self.position..constraints.first_member).map(Atom::new);
                let variable =
                    plain.find(|&v| propagator.is_open(v)).expect("propagation settles the members");
                propagator.work += (variable.index() - self.position) as u64 / 32;
                self.forks.push((variable, propagator.mark()));
                variable.positive()
            };
            propagator.decide(decision);
            (self.position, self.is_at_end) = (decision.atom().index() + 1, propagator.propagate().is_err());
        }
        Next::Paused
    }

    /// Shows `put` the bits that the move gives the next state.
    #[inline]
    pub fn outputs(&self, mut put: impl FnMut(Slot, bool)) {
        for &(variable, slot) in &self.layer.outputs {
            put(slot, self.propagator.is_true(variable.positive()));
        }
        for carry in &self.layer.carries {
            let sum = self.propagator.sum(carry.counter).0;
            let sum = if carry.alike.contains(&sum) { *carry.alike.start() } else { sum };
            debug_assert_eq!(sum >> carry.slots.len(), 0);
            carry.slots.iter().enumerate().for_each(|(digit, &slot)| put(slot, sum >> digit & 1 == 1));
        }
    }

    /// The literals of the move whose values matter, as the formula names them.
    pub fn observed(&self) -> impl Iterator<Item = Literal> {
        let observed = self.layer.observed.iter();
        observed.map(|&(own, variable)| variable.positive().signed(self.propagator.is_true(own.positive())))
    }
}
