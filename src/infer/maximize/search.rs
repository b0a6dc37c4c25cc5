//! The greatest sum or product of terms over Boolean variables: branch and bound on an AND/OR graph (Marinescu
//! and Dechter, *Memory Intensive AND/OR Search for Combinatorial Optimization in Graphical Models*, AIJ 2009).
//!
//! The variables form a tree in which each term lies on one path from a root. Once the variables above it are
//! set, a subtree is maximised apart from its siblings, and its best value depends only on the terms that cross
//! into it. That value is cached, so the work is exponential only in the width of the terms' graph. Within that,
//! a branch is cut if the bounds of its terms cannot beat the best values so far.

use rustc_hash::FxHashMap;

use super::number::Number;
use crate::error::{Error, Result};
use crate::infer::order::{Elimination, neighbours};
use crate::watch::Watch;

/// The stack that each level of the tree may take, with room to spare.
const STACK_PER_LEVEL: usize = 4 << 10;
/// What an entry of a cache takes beside its key and its number.
const ENTRY_BYTES: usize = 128;

/// A function of some variables. `values` follow its scope, and `None` is a variable that is still open.
pub trait Term<T>: Sync {
    /// Sorted.
    fn scope(&self) -> &[u32];
    /// At least the greatest value over the open variables, and the value itself if there are none. `None` rules
    /// out all their values.
    fn bound(&self, values: &[Option<bool>], watch: &Watch) -> Result<Option<T>>;
    /// The value for the variable at `position` that leaves the bound as it is, if there is one.
    fn favoured(&self, _position: usize) -> Option<bool> {
        None
    }
    /// A number that is equal for two `values` only if they leave the same function of the open variables.
    fn fingerprint(&self, _values: &[Option<bool>], _watch: &Watch) -> Result<Option<u128>> {
        Ok(None)
    }
}

#[derive(Clone, Copy)]
pub enum Objective {
    Sum,
    Product,
}

pub struct Optimum<T> {
    /// Of each variable. Where both are as good, it tends to be false.
    pub values: Vec<bool>,
    pub score: T,
}

/// `None` if the terms rule out all values. Earlier variables tend to be set first.
pub fn maximize<T: Number>(
    variables: usize,
    terms: &[impl Term<T>],
    objective: Objective,
    watch: &Watch,
) -> Result<Option<Optimum<T>>> {
    let graph = neighbours(variables, terms.iter().map(Term::scope));
    let elimination = Elimination::greedy(graph, |graph, next| graph[next as usize].len() as u64, watch)?;
    let elimination = elimination.expect("every degree is finite");
    let terms = Vec::from_iter(terms.iter().map(|term| term as &dyn Term<T>));
    let nodes = nodes(&elimination, &terms);
    let work = || {
        let (values, states, memos) = (vec![None; variables], Vec::new(), Vec::new());
        let (inner, cache) = (Vec::new(), FxHashMap::default());
        Search {
            terms: &terms,
            nodes: &nodes,
            objective,
            values,
            states,
            inner,
            memos,
            cache,
            bytes: 0,
            classes: 0,
            watch,
        }
        .run(&elimination.order)
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size((2 << 20) + variables * STACK_PER_LEVEL);
        let thread = builder.spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Error::MemoryLimit(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The place of a variable in the tree. The lists hold numbers of terms.
#[derive(Clone, Default)]
struct Node {
    children: Vec<usize>,
    /// The terms that read it, and those of them that read nothing above it, or nothing below it.
    reading: Vec<usize>,
    starting: Vec<usize>,
    ending: Vec<usize>,
    /// The terms that read variables both above it and in its subtree.
    crossing: Vec<usize>,
}

fn nodes<T>(elimination: &Elimination, terms: &[&dyn Term<T>]) -> Vec<Node> {
    let mut nodes = vec![Node::default(); elimination.order.len()];
    let parents = Vec::from_iter((0..nodes.len() as u32).map(|variable| elimination.parent(variable)));
    for (variable, parent) in parents.iter().enumerate() {
        parent.inspect(|&parent| nodes[parent as usize].children.push(variable));
    }
    for (index, scope) in terms.iter().map(|term| term.scope()).enumerate() {
        let Some(mut next) = elimination.first_of(scope) else { continue };
        let top = scope.iter().copied().max_by_key(|&variable| elimination.ranks[variable as usize]);
        scope.iter().for_each(|&variable| nodes[variable as usize].reading.push(index));
        nodes[next as usize].ending.push(index);
        while Some(next) != top {
            nodes[next as usize].crossing.push(index);
            next = parents[next as usize].expect("a term lies on one path");
        }
        nodes[next as usize].starting.push(index);
    }
    nodes
}

/// A term under the values so far.
#[derive(Clone)]
struct State<T> {
    bound: Option<T>,
    /// Equal only where the same function is left.
    class: u64,
}

#[derive(Default)]
struct Memo<T> {
    states: FxHashMap<Vec<Option<bool>>, State<T>>,
    classes: FxHashMap<u128, u64>,
}

/// A subtree's score is of use only if, together with `outside`, it exceeds the `incumbent`.
#[derive(Clone)]
struct Goal<T> {
    outside: T,
    incumbent: T,
}

#[derive(Clone)]
enum Outcome<T> {
    /// The greatest score of the subtree, and the value of its top variable for that.
    Best(T, bool),
    /// The goal is out of reach. `None` if all values are ruled out.
    AtMost(Option<T>),
}

struct Search<'a, T> {
    terms: &'a [&'a dyn Term<T>],
    nodes: &'a [Node],
    objective: Objective,
    values: Vec<Option<bool>>,
    states: Vec<State<T>>,
    /// For each variable, the bound of the terms that lie wholly in its subtree.
    inner: Vec<T>,
    memos: Vec<Memo<T>>,
    /// By a variable and the classes of its crossing terms.
    cache: FxHashMap<(usize, Vec<u64>), Outcome<T>>,
    bytes: usize,
    classes: u64,
    watch: &'a Watch,
}

impl<T: Number> Search<'_, T> {
    fn run(mut self, order: &[u32]) -> Result<Option<Optimum<T>>> {
        self.memos.resize_with(self.terms.len(), Memo::default);
        for term in 0..self.terms.len() {
            let state = self.state(term, None)?;
            self.states.push(state);
        }
        self.inner = vec![self.neutral(); order.len()];
        for &variable in order {
            let Node { children, starting, .. } = &self.nodes[variable as usize];
            let below =
                children.iter().fold(self.neutral(), |all, &child| self.join(&all, &self.inner[child]));
            let Some(bound) = self.with_bounds(below, starting) else { return Ok(None) };
            self.inner[variable as usize] = bound;
        }
        // All but the roots are found in the cache.
        for &variable in order.iter().rev() {
            let Outcome::Best(_, value) = self.solve(variable as usize, None)? else { return Ok(None) };
            self.set(variable as usize, value)?;
        }
        let score = self.with_bounds(self.neutral(), &Vec::from_iter(0..self.terms.len()));
        Ok(score.map(|score| Optimum { values: self.values.into_iter().flatten().collect(), score }))
    }

    fn neutral(&self) -> T {
        match self.objective {
            Objective::Sum => T::default(),
            Objective::Product => T::one(),
        }
    }

    fn join(&self, left: &T, right: &T) -> T {
        match self.objective {
            Objective::Sum => {
                let mut sum = left.clone();
                sum.add(right.clone());
                sum
            }
            Objective::Product => left.times(right),
        }
    }

    fn with_bounds(&self, start: T, terms: &[usize]) -> Option<T> {
        terms.iter().try_fold(start, |all, &term| Some(self.join(&all, self.states[term].bound.as_ref()?)))
    }

    fn admits(&self, goal: Option<&Goal<T>>, score: &T) -> bool {
        goal.is_none_or(|goal| self.join(&goal.outside, score).exceeds(&goal.incumbent))
    }

    /// `latest` is the variable that was just set.
    fn state(&mut self, index: usize, latest: Option<usize>) -> Result<State<T>> {
        let term = self.terms[index];
        let values = Vec::from_iter(term.scope().iter().map(|&variable| self.values[variable as usize]));
        if let Some(state) = self.memos[index].states.get(&values) {
            return Ok(state.clone());
        }
        let position = latest.map(|latest| term.scope().partition_point(|&other| (other as usize) < latest));
        let bound = match position {
            Some(position) if term.favoured(position) == values[position] => self.states[index].bound.clone(),
            _ => term.bound(&values, self.watch)?,
        };
        self.classes += 1;
        let fingerprint = if bound.is_some() { term.fingerprint(&values, self.watch)? } else { None };
        let class = fingerprint
            .map_or(self.classes, |print| *self.memos[index].classes.entry(print).or_insert(self.classes));
        self.charge(values.len() + bound.as_ref().map_or(0, T::bytes));
        let state = State { bound, class };
        self.memos[index].states.insert(values, state.clone());
        Ok(state)
    }

    /// Empties the caches when they fill their part of the memory. Classes are never used again.
    fn charge(&mut self, bytes: usize) {
        self.bytes += bytes + ENTRY_BYTES;
        if self.watch.memory.is_some_and(|limit| self.bytes as u64 > limit / 4) {
            self.memos.fill_with(Memo::default);
            (self.cache, self.bytes) = (FxHashMap::default(), 0);
        }
    }

    /// Gives the states that it replaced, for [`Self::unset`].
    fn set(&mut self, variable: usize, value: bool) -> Result<Vec<State<T>>> {
        self.values[variable] = Some(value);
        let reading = &self.nodes[variable].reading;
        let replace = |&term: &usize| {
            let state = self.state(term, Some(variable))?;
            Ok(std::mem::replace(&mut self.states[term], state))
        };
        reading.iter().map(replace).collect()
    }

    fn unset(&mut self, variable: usize, replaced: Vec<State<T>>) {
        self.values[variable] = None;
        for (&term, state) in self.nodes[variable].reading.iter().zip(replaced) {
            self.states[term] = state;
        }
    }

    /// For a variable that is set: entry i bounds the subtrees of the children from the i-th on.
    fn bounds_below(&self, variable: usize) -> Option<Vec<T>> {
        let mut bounds = vec![self.neutral()];
        for &child in self.nodes[variable].children.iter().rev() {
            let later = self.join(bounds.last()?, &self.inner[child]);
            bounds.push(self.with_bounds(later, &self.nodes[child].crossing)?);
        }
        bounds.reverse();
        Some(bounds)
    }

    /// Maximises the terms that end in the subtree of `variable`. All variables above it are set.
    fn solve(&mut self, variable: usize, mut goal: Option<Goal<T>>) -> Result<Outcome<T>> {
        self.watch.check()?;
        let node = &self.nodes[variable];
        let key = (variable, Vec::from_iter(node.crossing.iter().map(|&term| self.states[term].class)));
        match self.cache.get(&key) {
            // Without a goal the result is final, so no subproblem is searched more than twice.
            Some(Outcome::AtMost(Some(bound))) if self.admits(goal.as_ref(), bound) => goal = None,
            Some(outcome) => return Ok(outcome.clone()),
            None => {}
        }
        let mut branches = Vec::new();
        for value in [false, true] {
            let replaced = self.set(variable, value)?;
            let bound = self
                .bounds_below(variable)
                .and_then(|below| self.with_bounds(below[0].clone(), &node.ending));
            branches.extend(bound.map(|bound| (value, bound)));
            self.unset(variable, replaced);
        }
        if matches!(&branches[..], [(_, when_false), (_, when_true)] if when_true.exceeds(when_false)) {
            branches.reverse();
        }
        let mut outcome = Outcome::AtMost(None);
        for (value, bound) in branches {
            let mut score = Some(bound);
            if score.as_ref().is_some_and(|bound| self.admits(goal.as_ref(), bound)) {
                let replaced = self.set(variable, value)?;
                let below = self.solve_children(variable, goal.as_ref())?;
                self.unset(variable, replaced);
                score = match below {
                    Outcome::Best(score, _) if self.admits(goal.as_ref(), &score) => {
                        goal = Some(Goal { outside: self.neutral(), incumbent: score.clone() });
                        outcome = Outcome::Best(score, value);
                        continue;
                    }
                    Outcome::Best(score, _) => Some(score),
                    Outcome::AtMost(bound) => bound,
                };
            }
            if let (Outcome::AtMost(most), Some(score)) = (&mut outcome, score)
                && most.as_ref().is_none_or(|most| score.exceeds(most))
            {
                *most = Some(score);
            }
        }
        let bytes = match &outcome {
            Outcome::Best(score, _) | Outcome::AtMost(Some(score)) => score.bytes(),
            Outcome::AtMost(None) => 0,
        };
        self.charge(size_of_val(&key.1[..]) + bytes);
        self.cache.insert(key, outcome.clone());
        Ok(outcome)
    }

    /// [`Self::solve`] for a variable that is set.
    fn solve_children(&mut self, variable: usize, goal: Option<&Goal<T>>) -> Result<Outcome<T>> {
        let node = &self.nodes[variable];
        let (Some(mut score), Some(bounds)) =
            (self.with_bounds(self.neutral(), &node.ending), self.bounds_below(variable))
        else {
            return Ok(Outcome::AtMost(None));
        };
        for (&child, later) in node.children.iter().zip(&bounds[1..]) {
            let others = self.join(&score, later);
            let narrowed = goal.map(|Goal { outside, incumbent }| Goal {
                outside: self.join(outside, &others),
                incumbent: incumbent.clone(),
            });
            match self.solve(child, narrowed)? {
                Outcome::Best(best, _) => score = self.join(&score, &best),
                Outcome::AtMost(bound) => {
                    return Ok(Outcome::AtMost(bound.map(|most| self.join(&others, &most))));
                }
            }
        }
        Ok(Outcome::Best(score, self.values[variable] == Some(true)))
    }
}
