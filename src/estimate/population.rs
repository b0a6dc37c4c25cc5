//! One unbiased estimate, from a population of paths through the search tree (sequential Monte Carlo).
//!
//! A path is a row of a sampled table: a set of decisions with a *multiplicity*, the number of rows that it stands
//! for. The sum over all paths of multiplicity times the total below the path starts as the answer. Each step keeps
//! that sum in expectation:
//!
//! - A path takes one of its options, with some chance q above 0 for each that may have a solution. Its multiplicity
//!   is divided by q.
//! - After each *stage* the paths are drawn anew, by their promise. One that can expect c copies has its multiplicity
//!   divided by c.
//!
//! At the end each path is one solution, and the sum is known. Paths with a common past share one trail.

use std::rc::Rc;

use super::lookahead::{Sight, Tracker};
use super::random::{Random, log_sum};
use super::route::Route;
use super::space::Space;
use super::tuning::Tuning;
use crate::branch::{Completion, Mark, Walker};
use crate::error::Result;
use crate::program::Literal;
use crate::watch::Watch;

/// Of a longer group, so many options are drawn to stand for all.
const MOST_OPTIONS: usize = 16;
/// The work of one search for a solution, beyond which an option is taken to have one.
const CHECK_WORK: u64 = 300_000;

#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Whether the group with the fewest options comes first.
    pub is_tightest_first: bool,
    pub sight: Sight,
    /// Whether each option is searched for a solution, so that no path dies.
    pub is_checked: bool,
}

#[derive(Clone)]
struct Path {
    /// The decisions of each stage.
    stages: Vec<Rc<[Literal]>>,
    multiplicity: f64,
    /// For a path that has ended, the weight of its solution.
    promise: f64,
    steps: usize,
    /// The variables of the order before this have a value.
    position: usize,
    /// The promise heeds the constraints that start before this position.
    heeded: usize,
    /// Once it has ended, which observed literals its solution holds.
    solution: Option<Rc<[bool]>>,
}

pub struct Outcome {
    pub total: f64,
    /// For each observed literal, the parts of the total with it and without it.
    pub parts: Vec<[f64; 2]>,
    /// The greatest weight of a solution that it met.
    pub heaviest: f64,
    /// The share of the steps that some path took.
    pub depth: f64,
    /// Whether it ran out of work, and so lost paths that might have counted. That can only lower the total.
    pub is_cut: bool,
    pub work: u64,
}

pub struct Run<'a, 'r> {
    space: &'a Space,
    route: &'r Route,
    style: Style,
    tuning: &'r Tuning,
    walker: &'r mut Walker<'a>,
    tracker: Tracker<'r>,
    random: &'r mut Random,
    watch: &'r Watch,
    root: Mark,
    /// The stages that are on the trail, each with the mark before it.
    walked: Vec<(Rc<[Literal]>, Mark)>,
    /// The options of one decision, each with its gain in promise.
    options: Vec<(Literal, f64)>,
    /// Where options are checked: the values of the support in a solution below the trail, if one is known.
    witness: Option<Vec<bool>>,
    other_work: u64,
    end: u64,
    is_cut: bool,
}

impl<'a, 'r> Run<'a, 'r> {
    pub fn new(
        space: &'a Space,
        (route, style, tuning): (&'r Route, Style, &'r Tuning),
        walker: &'r mut Walker<'a>,
        tracker: Tracker<'r>,
        random: &'r mut Random,
        watch: &'r Watch,
    ) -> Self {
        let (root, walked, options) = (walker.mark(), Vec::new(), Vec::new());
        let (witness, other_work, end, is_cut) = (None, 0, 0, false);
        Self {
            space,
            route,
            style,
            tuning,
            walker,
            tracker,
            random,
            watch,
            root,
            walked,
            options,
            witness,
            other_work,
            end,
            is_cut,
        }
    }

    fn work(&self) -> u64 {
        self.walker.work() + self.tracker.work() + self.other_work
    }

    /// The steps of a whole path. In a fixed order they are its positions.
    fn steps(&self) -> usize {
        if self.counts_steps() { self.route.steps } else { self.route.order.len() }
    }

    fn counts_steps(&self) -> bool {
        self.style.is_tightest_first || !self.tuning.by_position
    }

    /// Runs `size` paths, for at most `work`. The walker is then as it was, but for what it has learnt.
    pub fn estimate(mut self, size: usize, work: u64) -> Result<Outcome> {
        let start = self.walker.work();
        self.end = start.saturating_add(work);
        let ended = self.populate(size);
        self.walker.undo(self.root);
        let (paths, deepest) = ended?;
        let total_of = |is_counted: &dyn Fn(&[bool]) -> bool| {
            let counted = paths.iter().filter(|path| path.solution.as_deref().is_some_and(is_counted));
            log_sum(Vec::from_iter(counted.map(|path| path.multiplicity + path.promise)))
        };
        let part = |index: usize| [true, false].map(|value| total_of(&|holds| holds[index] == value));
        Ok(Outcome {
            total: total_of(&|_| true),
            parts: (0..self.space.observed.len()).map(part).collect(),
            heaviest: paths.iter().map(|path| path.promise).fold(f64::NEG_INFINITY, f64::max),
            depth: deepest as f64 / self.steps().max(1) as f64,
            is_cut: self.is_cut,
            work: self.work() - start + (paths.len() * self.space.observed.len()) as u64,
        })
    }

    /// The paths that have come to a solution, and the most steps that any took.
    fn populate(&mut self, size: usize) -> Result<(Vec<Path>, usize)> {
        let (multiplicity, promise) = (-(size as f64).ln(), self.tracker.root_promise());
        let first = Path {
            stages: Vec::new(),
            multiplicity,
            promise,
            steps: 0,
            position: 0,
            heeded: 0,
            solution: None,
        };
        let (mut paths, mut goal, mut deepest) = (vec![first; size], 0, 0);
        let Tuning { most_stages, counting_share: [least, most], even_share, .. } = *self.tuning;
        let shortest = (self.steps() as f64 / most_stages as f64).max(1.0);
        let mut length = if size == 1 { f64::INFINITY } else { 2.0 * shortest };
        loop {
            goal = (length as usize).saturating_add(goal);
            let mut living = Vec::with_capacity(size);
            for mut path in paths {
                let lives = path.solution.is_some() || self.extend(&mut path, goal)?;
                deepest = deepest.max(path.steps);
                living.extend(lives.then_some(path));
            }
            if living.iter().all(|path| path.solution.is_some()) {
                return Ok((living, deepest));
            }
            let worths = Vec::from_iter(living.iter().map(|path| path.multiplicity + path.promise));
            let total = log_sum(worths.iter().copied());
            let even = even_share / living.len() as f64;
            let shares =
                Vec::from_iter(worths.iter().map(|worth| (worth - total).exp() * (1.0 - even_share) + even));
            let counting = 1.0 / shares.iter().map(|share| share * share).sum::<f64>() / size as f64;
            if counting > most {
                length *= 1.4;
            } else if counting < least {
                length = (length / 1.6).max(shortest);
            }
            paths = self.resample(living, &shares, size);
        }
    }

    /// Systematic resampling. It keeps the order, so that paths with a common past stay together.
    fn resample(&mut self, paths: Vec<Path>, shares: &[f64], size: usize) -> Vec<Path> {
        let (mut drawn, mut due) = (Vec::with_capacity(size + 1), self.random.uniform());
        for (mut path, share) in paths.into_iter().zip(shares) {
            let expected = share * size as f64;
            due += expected;
            let copies = due as usize;
            due -= copies as f64;
            path.multiplicity -= expected.ln();
            self.other_work += 4 + path.stages.len() as u64 / 4;
            drawn.extend(std::iter::repeat_n(path, copies));
        }
        drawn
    }

    fn undo(&mut self, mark: Mark) {
        self.walker.undo(mark);
        self.tracker.rewind((mark.trail - self.root.trail) as usize);
    }

    /// Puts the past of a path on the trail. That fails if a clause that was learnt since shows it to have no solution.
    fn replay(&mut self, path: &Path) -> bool {
        let common = self.walked.iter().zip(&path.stages).take_while(|(a, b)| Rc::ptr_eq(&a.0, b)).count();
        if let Some(&(_, mark)) = self.walked.get(common) {
            self.undo(mark);
            self.walked.truncate(common);
        }
        for stage in &path.stages[common..] {
            let mark = self.walker.mark();
            if !self.walker.assume(stage) {
                self.undo(mark);
                return false;
            }
            self.walked.push((stage.clone(), mark));
        }
        true
    }

    /// Takes a path on until it has `goal` steps or a solution, and tells whether it lives.
    fn extend(&mut self, path: &mut Path, goal: usize) -> Result<bool> {
        self.watch.check()?;
        self.is_cut |= self.work() > self.end;
        if path.steps >= goal || self.work() > self.end || !self.replay(path) {
            return Ok(path.steps >= goal);
        }
        let (mark, mut decisions) = (self.walker.mark(), Vec::new());
        self.witness = None;
        let lives = loop {
            self.watch.tick(16 * decisions.len() + 16)?;
            self.is_cut |= self.work() > self.end;
            if path.steps >= goal || self.work() > self.end {
                break path.steps >= goal;
            }
            if self.style.sight != Sight::Blind || self.style.is_tightest_first {
                self.tracker.follow(&self.walker.trail()[self.root.trail as usize..]);
            }
            if !self.list_options(path) {
                let lives = self.finish(path)?;
                self.undo(mark);
                return Ok(lives);
            }
            match self.decide(path)? {
                Some(decision) => decisions.push(decision),
                None => break false,
            }
        };
        if lives {
            path.stages.push(decisions.into());
            self.walked.extend(path.stages.last().map(|stage| (stage.clone(), mark)));
        } else {
            self.undo(mark);
        }
        Ok(lives)
    }

    fn skip_decided(&self, path: &mut Path) {
        let rest = self.route.order[path.position..].iter();
        path.position += rest.take_while(|&&variable| !self.walker.is_open(variable)).count();
    }

    /// Lists literals of which each solution below the trail holds exactly one. There are none once the support has
    /// its values.
    fn list_options(&mut self, path: &mut Path) -> bool {
        let Route { order, groups, group_of, .. } = self.route;
        self.skip_decided(path);
        let Some(&variable) = order.get(path.position) else { return false };
        if self.style.sight == Sight::Near {
            let reached = (path.heeded..=path.position).map(|position| &self.route.starting[position]);
            path.promise += reached
                .map(|constraints| self.tuning.trust * self.tracker.gain_of_reaching(constraints))
                .sum::<f64>();
            path.heeded = path.position + 1;
        }
        let mut group = group_of[variable.index()].filter(|_| !self.style.is_checked);
        if self.style.is_tightest_first {
            let unmet = groups.iter().copied().filter(|&group| self.tracker.rest(group).need > 0);
            group = unmet.min_by_key(|&group| self.tracker.rest(group).open);
            self.other_work += groups.len() as u64 / 16;
        }
        self.options.clear();
        match group {
            Some(group) => {
                let literals = self.space.sums[group].terms.iter().map(|term| term.0);
                self.options
                    .extend(literals.filter(|l| self.walker.is_open(l.atom())).map(|literal| (literal, 0.0)));
            }
            None => self.options.extend([(variable.positive(), 0.0), (variable.negative(), 0.0)]),
        }
        if self.options.len() > MOST_OPTIONS {
            // Each option is among those that stay with the same chance, which the multiplicity makes up for.
            path.multiplicity += (self.options.len() as f64 / MOST_OPTIONS as f64).ln();
            for index in 0..MOST_OPTIONS {
                let other = index + self.random.below(self.options.len() - index);
                self.options.swap(index, other);
            }
            self.options.truncate(MOST_OPTIONS);
        }
        true
    }

    /// Tries each option, and takes one by its promise. `None` if the path dies.
    fn decide(&mut self, path: &mut Path) -> Result<Option<Literal>> {
        let (mark, mut options) = (self.walker.mark(), std::mem::take(&mut self.options));
        let (mut on_trail, mut witnesses) = (None, Vec::new());
        for (literal, gain) in &mut options {
            self.walker.undo(mark);
            let mut is_possible = self.walker.assume(&[*literal]);
            if is_possible {
                *gain = self.tuning.trust
                    * self.tracker.gain(&self.walker.trail()[mark.trail as usize..], path.position);
            }
            on_trail = Some(*literal).filter(|_| is_possible);
            if is_possible && self.style.is_checked && !self.is_witnessed(*literal) {
                let completion = self.walker.complete(&mut (), CHECK_WORK, self.watch)?;
                (is_possible, on_trail) = (completion != Completion::Impossible, None);
                if completion == Completion::Found {
                    let values =
                        self.route.order.iter().map(|variable| self.walker.is_true(variable.positive()));
                    witnesses.push((*literal, values.collect()));
                }
            }
            if !is_possible {
                *gain = f64::NEG_INFINITY;
            }
        }
        options.retain(|option| option.1 > f64::NEG_INFINITY);
        let best = options.iter().map(|option| option.1).fold(f64::NEG_INFINITY, f64::max);
        let least = -self.tuning.most_handicap;
        let odds = |gain: f64| if gain == best { 1.0 } else { (gain - best).max(least).exp() };
        let total: f64 = options.iter().map(|option| odds(option.1)).sum();
        let mut ticket = self.random.uniform() * total;
        let is_drawn = |option: &&(Literal, f64)| {
            ticket -= odds(option.1);
            ticket < 0.0
        };
        let drawn = options.iter().find(is_drawn).or(options.last()).copied();
        self.other_work += 2 + 2 * options.len() as u64;
        self.options = options;
        let Some((literal, gain)) = drawn else { return Ok(None) };
        if on_trail != Some(literal) {
            self.walker.undo(mark);
            if !self.walker.assume(&[literal]) {
                return Ok(None);
            }
        }
        if self.style.is_checked && !self.is_witnessed(literal) {
            self.witness =
                witnesses.into_iter().find(|witness| witness.0 == literal).map(|witness| witness.1);
        }
        path.multiplicity += (total / odds(gain)).ln();
        path.promise += gain;
        self.skip_decided(path);
        let set = self.walker.trail()[mark.trail as usize..].iter();
        path.steps = match self.counts_steps() {
            true => path.steps + set.filter(|literal| self.route.is_step[literal.index()]).count(),
            false => path.position.min(self.route.order.len().saturating_sub(1)),
        };
        Ok(Some(literal))
    }

    /// Whether a solution below the trail is known to hold a literal of the next variable.
    fn is_witnessed(&self, literal: Literal) -> bool {
        self.witness
            .as_ref()
            .is_some_and(|values| values[self.route.rank[literal.atom().index()]] == literal.is_positive())
    }

    /// Looks for the solution of a path that has decided the support.
    fn finish(&mut self, path: &mut Path) -> Result<bool> {
        let completion = self.walker.complete(&mut (), self.end.saturating_sub(self.work()), self.watch)?;
        self.is_cut |= completion == Completion::Unknown;
        if completion == Completion::Found {
            path.solution = Some(self.space.observe(self.walker).collect());
            (path.promise, path.stages) = (self.space.weight_of(self.walker), Vec::new());
        }
        Ok(completion == Completion::Found)
    }
}
