//! The search itself, on a stack of its own, so that no depth overflows and it can pause at any node.
//!
//! Each frame counts one component. Its two branches add up, and a branch is the product of the literals that it
//! set and of the components that it left.

mod calls;
mod handover;
mod limits;

use std::mem::take;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use self::calls::Calls;
pub use self::calls::Paths;
pub use self::handover::{Handover, HandsOver};
use self::limits::NO_LIMIT;
use super::algebra::{Algebra, Counted, Value};
use super::cache::Cache;
use super::cdcl::Cdcl;
use super::minimality::unfounded_set;
use super::order::Chooser;
use super::problem::{Problem, Quantifier};
use super::propagate::{self, Conflict, Learning, Propagator};
use super::residual::{self, Fingerprint, Piece, Residual, Splitter, Summary};
use super::strategy::Strategy;
use crate::error::Result;
use crate::program::{Atom, Literal};
use crate::question::BranchStats;
use crate::watch::Watch;

/// One in so many decisions is noted for `explain`.
const SAMPLING: u64 = 61;

/// A debug build audits one node of the search for each so many variables and constraints: an audit reads them all.
const AUDITED_SIZE: usize = 32;

/// A search, whatever its values are.
pub trait Worker: HandsOver + Send {
    /// Goes on for about `work`, and gives the result if it gets there.
    fn run(&mut self, work: u64, watch: &Watch) -> Result<Option<Counted>>;
    fn work(&self) -> u64;
    /// What it has done since the last report, and some of the variables that it has decided.
    fn report(&mut self) -> (BranchStats, Vec<u32>);
    /// The share of the branches that are done.
    fn progress(&self) -> f64;
    /// The bits of a lower bound on the number of solutions.
    fn count_bits(&self) -> usize;
    /// Whether it finds solutions or projections one by one, so that their number shows its true pace.
    fn is_listing(&self) -> bool;
    /// Holds its caches to this `share` of the bytes that they were given.
    fn shrink_cache(&mut self, share: f64);
    /// The work that it expects to have left, if it can tell. That is infinite once it has given up.
    fn outlook(&self) -> Option<f64> {
        None
    }
}

#[derive(Clone)]
struct Component {
    summary: Summary,
    label: u32,
    /// Its variables are among these of [`Search::variables`], which are in the chooser's order.
    variables: Range<u32>,
    /// Whether the model of the SAT calls is a solution of it.
    is_witnessed: bool,
    /// The highest cost that is of any use. It is set when its turn comes.
    limit: u64,
}

impl Component {
    fn range(&self) -> Range<usize> {
        self.variables.start as usize..self.variables.end as usize
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    First,
    Second,
    /// No decision: the root, or what a learnt clause left of the first branch's opposite.
    Only,
}

struct Frame<V> {
    component: Component,
    decision: Literal,
    branch: Branch,
    /// The value of the first branch, while the second is counted.
    first: Option<V>,
    marks: (propagate::Mark, residual::Mark),
    /// Where this branch's lists start in [`Search::variables`], and its components in [`Search::parts`].
    variables: usize,
    parts: usize,
    /// The next component to count, and the product of those that are counted.
    next: usize,
    product: Option<V>,
    /// The key of all components together, if there are several.
    whole: Option<Fingerprint>,
    /// The cache's position when the branch began.
    tentative: usize,
    /// The cost of the literals that this branch has set, and whether either branch was cut for its cost.
    literal_cost: u64,
    is_cut: bool,
}

enum Step<V> {
    Start,
    /// Propagation in the top frame's branch is due.
    Open(Result<(), Conflict>),
    /// The top frame's next component is due.
    Descend,
    /// A SAT call on a component is under way.
    Call(Component),
    /// The value of the top frame's branch, without its literals.
    Close(Option<V>),
    Done(Option<V>),
}

pub struct Search<'a, A: Algebra> {
    problem: &'a Problem,
    cube: &'a [Literal],
    algebra: Arc<A>,
    stand_ins: Arc<Vec<Option<Literal>>>,
    propagator: Propagator<'a>,
    residual: Residual<'a>,
    splitter: Splitter,
    chooser: Chooser<'a>,
    /// `None` if hidden variables are decided like any other.
    calls: Option<Calls<'a>>,
    cache: Cache<A::Value>,
    learnt_bytes: usize,
    /// In a larger component, the first branch with a solution ends the count. Only a [scout](super::scout) has a limit.
    pub largest_counted: u32,
    step: Step<A::Value>,
    frames: Vec<Frame<A::Value>>,
    parts: Vec<Component>,
    variables: Vec<u32>,
    pieces: Vec<Piece>,
    free: (Vec<Literal>, Vec<Atom>),
    /// The number of frames with a component that waits for its turn.
    waiting: usize,
    /// The nodes to pass before a debug build audits the next.
    until_audit: usize,
    sample: Vec<u32>,
    stats: BranchStats,
}

impl<'a, A: Algebra> Search<'a, A> {
    pub fn new(
        problem: &'a Problem,
        cube: &'a [Literal],
        strategy: Strategy,
        (algebra, stand_ins): (Arc<A>, Arc<Vec<Option<Literal>>>),
        (cache, paths): (Cache<A::Value>, Arc<Paths>),
        learnt_bytes: usize,
    ) -> Self {
        let Problem { constraints, occurrences, structure, tuning, .. } = problem;
        let chooser = Chooser::new(problem, strategy);
        let mut propagator = Propagator::new(constraints, occurrences, chooser.learning(), tuning);
        let (mut residual, mut calls) = (Residual::new(constraints, structure), None);
        if problem.has_sat_calls && chooser.learning() == Learning::Active {
            propagator.keep_learnt(tuning.learnt_clauses_of_calls);
            residual = residual.without_blocked();
            let cdcl = Cdcl::new(constraints.variables, true, tuning);
            calls = Some(Calls::new(cdcl, paths, strategy.helper as usize));
        }
        Self {
            problem,
            cube,
            algebra,
            stand_ins,
            propagator,
            residual,
            calls,
            splitter: Splitter::new(structure.graph.len()),
            chooser,
            cache,
            learnt_bytes,
            largest_counted: u32::MAX,
            step: Step::Start,
            frames: Vec::new(),
            parts: Vec::new(),
            variables: Vec::new(),
            pieces: Vec::new(),
            free: Default::default(),
            waiting: 0,
            until_audit: 0,
            sample: Vec::new(),
            stats: BranchStats::default(),
        }
    }

    fn top(&mut self) -> &mut Frame<A::Value> {
        self.frames.last_mut().expect("the root stays until the search is done")
    }

    /// Keeps what is certain in the cache, and the learnt clauses.
    fn start(&mut self, watch: &Watch) -> Result<Step<A::Value>> {
        while !self.frames.is_empty() {
            self.abandon_branch();
            self.frames.pop();
        }
        self.variables = self.chooser.rank(&mut self.propagator, watch)?;
        let variables = 0..self.variables.len() as u32;
        self.push(
            Component {
                summary: self.residual.whole(),
                label: 0,
                variables,
                is_witnessed: false,
                limit: NO_LIMIT,
            },
            Literal::TRUE,
            Branch::Only,
        );
        Ok(Step::Open(self.propagator.start(self.cube)))
    }

    fn push(&mut self, component: Component, decision: Literal, branch: Branch) {
        self.propagator.label = component.label;
        self.frames.push(Frame {
            component,
            decision,
            branch,
            first: None,
            marks: (self.propagator.mark(), self.residual.mark()),
            variables: self.variables.len(),
            parts: self.parts.len(),
            next: self.parts.len(),
            product: None,
            whole: None,
            tentative: self.cache.position(),
            literal_cost: 0,
            is_cut: false,
        });
    }

    fn open(&mut self, state: Result<(), Conflict>) -> Step<A::Value> {
        let propagator = &mut self.propagator;
        if state.and_then(|()| propagator.assert_learnt()).and_then(|()| propagator.propagate()).is_err() {
            return self.backjump();
        }
        if !self.affords_literals() {
            return self.cut();
        }
        let frame = self.frames.last().expect("a branch has a frame");
        let rest =
            self.residual.reduce(frame.component.summary, &mut self.propagator, frame.marks.0.trail as usize);
        if cfg!(debug_assertions) {
            self.audit(rest);
        }
        if rest.size == 0 {
            assert_eq!(rest.key, 0, "the key of an empty formula");
            return Step::Close(Some(self.algebra.one()));
        }
        match self.cache.get(rest.key) {
            Some(value) => Step::Close(value),
            None => self.split(rest),
        }
    }

    /// Recomputes all that is kept up step by step, and panics on a difference. `rest` is the component at hand.
    fn audit(&mut self, rest: Summary) {
        if self.until_audit > 0 {
            self.until_audit -= 1;
            return;
        }
        self.until_audit = self.problem.structure.graph.len() / AUDITED_SIZE;
        let ends = self.frames.iter().skip(1).map(|frame| frame.parts).chain([self.parts.len()]);
        let waiting = self.frames.iter().zip(ends).filter(|(frame, end)| frame.next < *end).count();
        assert_eq!(waiting, self.waiting, "the frames with a component that waits");
        self.propagator.audit_sums();
        self.propagator.audit_sources();
        self.residual.audit(rest, &self.propagator);
    }

    /// Lines up the components that the cache does not know, the largest last.
    fn split(&mut self, mut rest: Summary) -> Step<A::Value> {
        let frame = self.frames.last_mut().expect("a branch has a frame");
        if self.problem.tuning.components && self.chooser.wants_split() {
            let work =
                self.splitter.split(&self.residual, frame.marks.1, &mut self.pieces, &mut self.variables);
            self.propagator.work += work;
            self.chooser.note_split(!self.pieces.is_empty());
        }
        let new = &self.propagator.trail[frame.marks.0.trail as usize..];
        let is_witnessed = frame.component.is_witnessed
            && frame.branch == Branch::First
            && self.calls.as_ref().is_some_and(|calls| calls.agree(new));
        let (mut product, is_split) = (Some(self.algebra.one()), !self.pieces.is_empty());
        frame.whole = is_split.then_some(rest.key);
        self.stats.components += 1 + self.pieces.len() as u64;
        let mut look_up = |component: Component, parts: &mut Vec<Component>, is_new: bool| match (is_new
            && product.is_some())
        .then(|| self.cache.get(component.summary.key))
        .flatten()
        {
            Some(value) => product = product.take().zip(value).map(|(a, b)| self.algebra.multiply(a, b)),
            None => parts.push(component),
        };
        for Piece { summary, variables } in self.pieces.drain(..) {
            rest = Summary { key: rest.key.wrapping_sub(summary.key), size: rest.size - summary.size };
            // No other list in use ends here, so the label is unique.
            let label = variables.end;
            let piece = &self.variables[variables.start as usize..variables.end as usize];
            piece.iter().for_each(|&variable| self.propagator.labels[variable as usize] = label);
            look_up(
                Component { summary, label, variables, is_witnessed, limit: NO_LIMIT },
                &mut self.parts,
                true,
            );
        }
        if rest.size > 0 {
            look_up(
                Component { summary: rest, is_witnessed, ..frame.component.clone() },
                &mut self.parts,
                is_split,
            );
        }
        if product.is_none() {
            self.parts.truncate(frame.parts);
            return Step::Close(None);
        }
        frame.product = product;
        self.parts[frame.parts..].sort_by_key(|part| part.summary.size);
        self.chooser.shuffle(&mut self.parts[frame.parts..], |part| part.summary.size);
        self.waiting += usize::from(frame.next < self.parts.len());
        Step::Descend
    }

    fn descend(&mut self, watch: &Watch) -> Result<Step<A::Value>> {
        let frame = self.frames.last_mut().expect("a branch has a frame");
        let Some(mut component) = self.parts.get(frame.next).cloned() else {
            return Ok(Step::Close(frame.product.take()));
        };
        frame.next += 1;
        self.waiting -= usize::from(frame.next == self.parts.len());
        let is_piece = component.label != frame.component.label;
        let Some(limit) = self.limit_for(component.summary.key) else { return Ok(self.cut()) };
        (component.limit, self.propagator.label) = (limit, component.label);
        let candidates = &mut self.variables[component.range()];
        if is_piece {
            self.chooser.sort(candidates);
            self.propagator.work += 2 * candidates.len() as u64;
        }
        let is_open = |variable: &u32| self.propagator.is_open(Atom(*variable));
        let skipped = candidates.iter().position(is_open).expect("a component has a variable");
        let candidates = &candidates[skipped..];
        component.variables.start += skipped as u32;
        if self.problem.quantifiers[candidates[0] as usize] == Quantifier::Member {
            let members: Vec<Atom> = candidates.iter().copied().filter(is_open).map(Atom).collect();
            let Some(set) =
                unfounded_set(self.problem, members, &self.residual, &mut self.propagator, watch)?
            else {
                return Ok(self.ascend(component.summary.key, Some(self.algebra.one())));
            };
            if self.propagator.learning == Learning::Off {
                return Ok(self.ascend(component.summary.key, None));
            }
            self.propagator.refute(&set);
            return Ok(self.backjump());
        }
        Ok(self.call_or_decide(component))
    }

    fn choose(&mut self, component: &Component) -> Literal {
        let candidates = &self.variables[component.range()];
        self.chooser.choose(candidates, component.summary.size, &self.residual, &mut self.propagator)
    }

    fn decide(&mut self, component: Component, decision: Literal) -> Step<A::Value> {
        self.sample.extend(self.stats.decisions.is_multiple_of(SAMPLING).then_some(decision.atom().0));
        self.stats.decisions += 1;
        self.push(component, decision, Branch::First);
        self.propagator.decide(decision);
        Step::Open(Ok(()))
    }

    /// Hands the value of a component to the branch that left it.
    fn ascend(&mut self, key: Fingerprint, value: Option<A::Value>) -> Step<A::Value> {
        if self.frames.is_empty() {
            return Step::Done(value);
        }
        self.cache.insert(key, value.clone(), self.waiting == 0);
        let Some(value) = value else { return Step::Close(None) };
        let product = self.top().product.take().map(|product| self.algebra.multiply(product, value));
        self.top().product = product;
        Step::Descend
    }

    fn close(&mut self, value: Option<A::Value>) -> Step<A::Value> {
        let (tentative, whole) = (self.top().tentative, self.top().whole);
        if value.is_some() && self.waiting == 0 {
            self.cache.confirm(tentative);
        } else if value.is_none() {
            self.forget_siblings();
        }
        if let Some(key) = whole.filter(|_| value.is_some() || !self.top().is_cut) {
            self.cache.insert(key, value.clone(), self.waiting == 0);
        }
        let value = value.map(|value| self.with_literals(value));
        self.undo_branch();
        let frame = self.frames.last_mut().expect("a branch has a frame");
        let quantifier =
            self.problem.quantifiers.get(frame.decision.atom().index()).copied().unwrap_or(Quantifier::Count);
        let wants_both =
            quantifier != Quantifier::Exists && frame.component.summary.size <= self.largest_counted;
        if frame.branch == Branch::First && (value.is_none() || wants_both) {
            (frame.first, frame.branch) = (value, Branch::Second);
            self.propagator.decide(!frame.decision);
            return Step::Open(Ok(()));
        }
        let mut frame = self.frames.pop().expect("a branch has a frame");
        let value = match (frame.first.take(), value) {
            (Some(first), Some(second)) => Some(self.algebra.join(first, second, quantifier)),
            (first, second) => first.or(second),
        };
        if !frame.is_exact(value.as_ref()) {
            return self.ascend_with_bound(frame.component.summary.key, frame.component.limit);
        }
        self.ascend(frame.component.summary.key, value)
    }

    fn with_literals(&mut self, value: A::Value) -> A::Value {
        let (trail, residual) = self.top().marks;
        let (stand_ins, free) = &mut self.free;
        stand_ins.clear();
        free.clear();
        for &variable in self.residual.free_since(residual) {
            match self.stand_ins[variable.index()] {
                Some(literal) => stand_ins.push(literal),
                None => free.push(variable),
            }
        }
        self.algebra.extend(value, [&self.propagator.trail[trail.trail as usize..], stand_ins], free)
    }

    /// After the top branch has failed. With a single component, there was no sibling to doubt.
    fn forget_siblings(&mut self) {
        let frame = self.frames.last_mut().expect("a branch has a frame");
        if self.parts.len() > frame.parts + 1 {
            self.cache.forget(frame.tentative);
        }
        self.waiting -= usize::from(frame.next < self.parts.len());
        frame.next = self.parts.len();
    }

    fn undo_branch(&mut self) {
        let frame = self.frames.last_mut().expect("a branch has a frame");
        let (label, labels) = (frame.component.label, &mut self.propagator.labels);
        self.variables.drain(frame.variables..).for_each(|variable| labels[variable as usize] = label);
        self.residual.backtrack(frame.marks.1, labels, label);
        self.propagator.backtrack(frame.marks.0);
        self.propagator.label = label;
        self.parts.truncate(frame.parts);
        (frame.next, frame.whole, frame.tentative) = (frame.parts, None, self.cache.position());
    }

    fn abandon_branch(&mut self) {
        self.forget_siblings();
        self.undo_branch();
    }

    /// The branch of the conflict's level has no solution, and so all that was begun within it goes.
    fn backjump(&mut self) -> Step<A::Value> {
        self.stats.conflicts += 1;
        if self.propagator.learning == Learning::Off {
            return Step::Close(None);
        }
        let level = self.propagator.conflict_level();
        if level == 0 {
            return Step::Done(None);
        }
        // With SAT calls, the proofs are theirs.
        self.propagator.forget_clauses(self.learnt_bytes, if self.calls.is_some() { 0 } else { u64::MAX });
        self.propagator.learn();
        while self.propagator.level > level || self.top().branch == Branch::Only {
            self.abandon_branch();
            let frame = self.frames.pop().expect("a branch has a frame");
            if self.waiting == 0 {
                // All other components have solutions, so the fault lies with this one.
                self.cache.insert(frame.component.summary.key, None, true);
            }
        }
        if self.top().branch == Branch::Second || self.propagator.learning == Learning::Passive {
            return Step::Close(None);
        }
        // The new clause sets a literal of this component, and the component is counted anew with it.
        self.abandon_branch();
        self.top().branch = Branch::Only;
        Step::Open(Ok(()))
    }
}

impl<A: Algebra> Worker for Search<'_, A> {
    fn run(&mut self, work: u64, watch: &Watch) -> Result<Option<Counted>> {
        let (start, end) = (Instant::now(), self.propagator.work.saturating_add(work));
        let mut next_check = self.propagator.work;
        let result = loop {
            if self.propagator.work >= next_check {
                watch.check()?;
                self.algebra.afford(watch)?;
                if self.propagator.work >= end {
                    break None;
                }
                next_check = end.min(self.propagator.work + 50_000);
            }
            self.propagator.work += 6;
            self.step = match std::mem::replace(&mut self.step, Step::Start) {
                Step::Descend
                    if self.chooser.wants_restart(self.propagator.work) && !self.lists_projections() =>
                {
                    self.start(watch)?
                }
                Step::Start => self.start(watch)?,
                Step::Open(state) => self.open(state),
                Step::Descend => self.descend(watch)?,
                Step::Call(component) => self.call(component, next_check),
                Step::Close(value) => self.close(value),
                Step::Done(None) => break Some(Counted::default()),
                Step::Done(Some(value)) => break Some(self.algebra.finish(value, watch)?),
            };
        };
        self.stats.time += start.elapsed();
        Ok(result)
    }

    fn shrink_cache(&mut self, share: f64) {
        self.cache.shrink(share);
    }

    fn is_listing(&self) -> bool {
        self.lists_projections()
    }

    fn work(&self) -> u64 {
        self.propagator.work
    }

    fn report(&mut self) -> (BranchStats, Vec<u32>) {
        let (cache_hits, evictions) = (take(&mut self.cache.hits), take(&mut self.cache.evictions));
        (
            BranchStats { cache_hits, evictions, width: self.chooser.width(), ..take(&mut self.stats) },
            take(&mut self.sample),
        )
    }

    fn progress(&self) -> f64 {
        let decided = self.frames.iter().filter(|frame| frame.branch != Branch::Only).take(50).zip(1..);
        decided
            .filter(|(frame, _)| frame.branch == Branch::Second)
            .fold(0.0, |done, (_, depth)| done + 0.5f64.powi(depth))
    }

    fn count_bits(&self) -> usize {
        let bits = |value: &Option<A::Value>| value.as_ref().map(Value::bits);
        let mut end = self.parts.len();
        let above = |below: Option<usize>, frame: &Frame<_>| {
            // A component that waits may have no solution.
            let is_last = frame.next == std::mem::replace(&mut end, frame.parts);
            let branch = below.filter(|_| is_last).zip(bits(&frame.product));
            branch.map(|(below, product)| below + product.saturating_sub(1)).max(bits(&frame.first))
        };
        self.frames.iter().rev().fold(None, above).unwrap_or(0)
    }
}
