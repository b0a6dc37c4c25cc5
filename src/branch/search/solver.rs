//! Who answers the SAT calls of a search.

use crate::branch::backtracking::Backtracking;
use crate::branch::cdcl::{Cdcl, Verdict};
use crate::branch::propagate::Propagator;
use crate::program::{Atom, Literal};

pub enum Solver<'a> {
    Cdcl(Cdcl<'a>),
    Backtracking(Backtracking<'a>),
}

impl Solver<'_> {
    /// The literal of a variable that holds in the model.
    #[inline]
    pub fn literal(&self, variable: Atom) -> Literal {
        match self {
            Self::Cdcl(solver) => solver.literal(variable),
            Self::Backtracking(solver) => solver.literal(variable),
        }
    }

    /// Those of the last call.
    pub fn conflicts(&self) -> u64 {
        match self {
            Self::Cdcl(solver) => solver.conflicts,
            Self::Backtracking(solver) => solver.conflicts,
        }
    }

    pub fn begin(&mut self, candidates: &[u32], size: usize, propagator: &mut Propagator<'_>) {
        match self {
            Self::Cdcl(solver) => solver.begin(candidates, size, propagator),
            Self::Backtracking(solver) => solver.begin(candidates, size, propagator),
        }
    }

    pub fn resume(&mut self, propagator: &mut Propagator<'_>, end: u64, learnt_bytes: usize) -> Verdict {
        match self {
            Self::Cdcl(solver) => solver.resume(propagator, end, learnt_bytes),
            Self::Backtracking(solver) => solver.resume(propagator, end),
        }
    }
}
