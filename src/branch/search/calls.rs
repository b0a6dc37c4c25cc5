//! SAT calls under a projection.
//!
//! A component of hidden variables counts 1 or 0, which one call tells. A call may also *probe* a component that still
//! has projected variables. It refutes the component in the order that suits the proof, or else gives a model, and
//! the branch that agrees with that needs no further call. Probes that meet no conflict buy little, and are rationed.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Component, Search, Step};
use crate::branch::algebra::Algebra;
use crate::branch::cdcl::{Cdcl, Verdict};
use crate::branch::problem::Quantifier;
use crate::branch::residual::Fingerprint;
use crate::program::{Atom, Literal};

/// Searches tell each other so many of their first decisions.
const MOST_TOLD: usize = 64;

/// A component that a search is counting, and its first branch.
#[derive(Clone, Copy)]
struct Fork {
    depth: usize,
    key: Fingerprint,
    decision: Literal,
}

/// For each search of a team, its way from the root. Conflicts soon give each search an order of its own, and the
/// cache is then no help. So one that meets a component which another is counting takes the other branch of the same
/// variable first (as in ABDADA; Weill 1996).
#[derive(Default)]
pub struct Paths(Mutex<Vec<Vec<Fork>>>);

impl Paths {
    fn decision_on(&self, key: Fingerprint) -> Option<Literal> {
        let paths = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        paths.iter().flatten().find(|fork| fork.key == key).map(|fork| fork.decision)
    }

    fn tell(&self, helper: usize, fork: Fork) {
        let mut paths = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if paths.len() <= helper {
            paths.resize(helper + 1, Vec::new());
        }
        paths[helper].retain(|earlier| earlier.depth < fork.depth);
        paths[helper].push(fork);
    }
}

pub struct Calls<'a> {
    cdcl: Cdcl<'a>,
    /// The work at which the last call began.
    began: u64,
    /// The work of the calls that met a conflict, and of the probes that met none.
    hard_work: u64,
    idle_work: u64,
    /// The calls that found a model after a conflict.
    hard_models: u64,
    paths: Arc<Paths>,
    helper: usize,
}

impl<'a> Calls<'a> {
    pub fn new(cdcl: Cdcl<'a>, paths: Arc<Paths>, helper: usize) -> Self {
        Self { cdcl, began: 0, hard_work: 0, idle_work: 0, hard_models: 0, paths, helper }
    }

    /// Whether the model has these `literals`. If it solves a component, it then solves all that they leave of it.
    pub fn agree(&self, literals: &[Literal]) -> bool {
        literals.iter().all(|&literal| self.cdcl.literal(literal.atom()) == literal)
    }
}

impl<A: Algebra> Search<'_, A> {
    /// Whether the search lists projections, one hard call after the other. The width is then not what it pays for.
    pub(super) fn lists_projections(&self) -> bool {
        self.calls.as_ref().is_some_and(|calls| {
            calls.hard_models >= self.problem.tuning.listing_models
                && 2 * calls.hard_work >= self.listed_work()
        })
    }

    fn listed_work(&self) -> u64 {
        self.propagator.work - self.chooser.planning_work
    }

    /// Goes on with the component at hand, whose list of variables begins with an open one that is no member.
    pub(super) fn call_or_decide(&mut self, component: Component) -> Step<A::Value> {
        let (is_hidden, is_listing) = (self.is_hidden(&component), self.lists_projections());
        let allowance = self.problem.tuning.probe_share * self.listed_work() as f64;
        let Some(calls) = &mut self.calls else {
            let decision = self.choose(&component);
            return self.decide(component, decision);
        };
        if is_listing
            && !is_hidden
            && let Some(taken) = calls.paths.decision_on(component.summary.key)
        {
            return self.decide(component, !taken);
        }
        if component.is_witnessed
            || !is_hidden && calls.idle_work as f64 >= allowance + calls.hard_work as f64
        {
            return self.after_call(component);
        }
        calls.began = self.propagator.work;
        let candidates = &self.variables[component.range()];
        calls.cdcl.begin(candidates, component.summary.size as usize, &mut self.propagator);
        Step::Call(component)
    }

    fn is_hidden(&self, component: &Component) -> bool {
        self.problem.quantifiers[self.variables[component.range().start] as usize] == Quantifier::Exists
    }

    /// Goes on with the call on a `component` until the work reaches `end`.
    pub(super) fn call(&mut self, component: Component, end: u64) -> Step<A::Value> {
        let is_hidden = self.is_hidden(&component);
        let calls = self.calls.as_mut().expect("a call has begun");
        let verdict = calls.cdcl.resume(&mut self.propagator, end, self.learnt_bytes);
        if verdict == Verdict::Paused {
            return Step::Call(component);
        }
        let work = self.propagator.work - calls.began;
        self.stats.conflicts += calls.cdcl.conflicts;
        if calls.cdcl.conflicts > 0 {
            calls.hard_work += work;
            calls.hard_models += u64::from(verdict == Verdict::Satisfiable);
        } else if !is_hidden {
            calls.idle_work += work;
        }
        if verdict == Verdict::Satisfiable {
            return self.after_call(Component { is_witnessed: true, ..component });
        }
        if self.waiting == 0 {
            // All other components have solutions, so the fault lies with this one.
            self.cache.insert(component.summary.key, None, true);
        }
        self.backjump()
    }

    /// Takes a component that is witnessed, or has projected variables.
    fn after_call(&mut self, component: Component) -> Step<A::Value> {
        let chosen = (!self.is_hidden(&component)).then(|| self.choose(&component));
        let calls = self.calls.as_ref().expect("the search makes calls");
        let Some(chosen) = chosen else {
            let mut value = self.algebra.one();
            if self.problem.shows_hidden {
                let variables = self.variables[component.range()].iter().map(|&variable| Atom(variable));
                let open =
                    variables.filter(|&v| self.propagator.is_open(v)).take(component.summary.size as usize);
                let literals: Vec<Literal> = open.map(|variable| calls.cdcl.literal(variable)).collect();
                value = self.algebra.extend(value, [&literals, &[]], &[]);
            }
            return self.ascend(component.summary.key, Some(value));
        };
        let decision = if component.is_witnessed { calls.cdcl.literal(chosen.atom()) } else { chosen };
        if self.frames.len() <= MOST_TOLD && 4 * calls.hard_work >= self.listed_work() {
            let fork = Fork { depth: self.frames.len(), key: component.summary.key, decision };
            calls.paths.tell(calls.helper, fork);
        }
        self.decide(component, decision)
    }
}
