//! Answer sets one at a time: all of them, or samples.

use std::fmt;
use std::sync::Arc;

use super::flags::Query;
use super::number::Real;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::Result;
use crate::query::names::{Name, Names};
use crate::query::stream::{Found, Stream};
use crate::query::task::Task;
use crate::query::{dispatch, estimating, solving};
use crate::watch::Watch;

/// One answer set. It prints as its shown atoms, with spaces between them.
#[derive(Clone)]
pub struct AnswerSet {
    pub(super) names: Arc<Names>,
    /// The names that the answer set shows, in ascending order.
    pub(super) shown: Vec<Name>,
    pub(super) cost: Vec<i64>,
    pub(super) weight: Option<Real>,
}

impl AnswerSet {
    /// The shown atoms and terms, each once.
    pub fn atoms(&self) -> impl ExactSizeIterator<Item = &str> {
        self.shown.iter().map(|&name| self.names.text(name))
    }

    /// Whether `atom` is among [`Self::atoms`].
    pub fn contains(&self, atom: &str) -> bool {
        self.names.find(atom).is_some_and(|name| self.shown.binary_search(&name).is_ok())
    }

    /// The cost, highest priority first; empty if nothing is minimized.
    pub fn cost(&self) -> &[i64] {
        &self.cost
    }

    /// The product of the atoms' weights, if the answer sets come in order of it.
    pub fn weight(&self) -> Option<&Real> {
        self.weight.as_ref()
    }
}

impl fmt::Display for AnswerSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.atoms().collect::<Vec<_>>().join(" "))
    }
}

impl fmt::Debug for AnswerSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.atoms()).finish()
    }
}

/// An iterator over answer sets or samples. Its memory grows only in order of cost. It ends after an error.
pub struct AnswerSets {
    /// `None` after the end.
    stream: Option<Stream>,
    names: Arc<Names>,
    /// How many more may be given.
    left: Option<u64>,
    is_exhausted: bool,
    exact: bool,
    stats: Stats,
    watch: Watch,
}

impl AnswerSets {
    /// How the answer sets come about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Whether it is known that none is left beyond those given so far.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    pub(super) fn new(
        task: &Task,
        stream: Stream,
        stats: Stats,
        limit: Option<u64>,
        watch: &Watch,
    ) -> Result<Self> {
        let (names, stats) = (task.program.original.names(watch)?.clone(), stats.with_warnings(task));
        Ok(Self {
            stream: Some(stream),
            names,
            left: limit,
            is_exhausted: false,
            exact: task.exact,
            stats,
            watch: watch.clone(),
        })
    }

    fn advance(&mut self) -> Result<Option<AnswerSet>> {
        let Some(stream) = &mut self.stream else { return Ok(None) };
        if self.left == Some(0) {
            self.is_exhausted = stream.looks_ahead && stream.sets.next().is_none();
            return Ok(None);
        }
        self.left = self.left.map(|left| left - 1);
        self.watch.check()?;
        let found = stream.sets.next().transpose()?;
        self.is_exhausted = found.is_none();
        Ok(found.map(|Found { shown, cost, weight, .. }| AnswerSet {
            names: self.names.clone(),
            shown,
            cost,
            weight: weight.map(|weight| Real::new(weight, self.exact)),
        }))
    }
}

impl Iterator for AnswerSets {
    type Item = Result<AnswerSet>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.advance().transpose();
        if !matches!(item, Some(Ok(_))) {
            self.stream = None;
        }
        item
    }
}

impl fmt::Debug for AnswerSets {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("AnswerSets").field("stats", &self.stats).finish_non_exhaustive()
    }
}

impl Program {
    /// The answer sets, each once; at most `limit` of them. Under projection, one for each projection.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let program = Program::from_text("a; b.")?;
    /// let sets = program.answer_sets(None, &Options::new())?;
    /// let mut sets = sets.map(|set| Ok(set?.to_string())).collect::<treeasp::Result<Vec<_>>>()?;
    /// sets.sort();
    /// assert_eq!(sets, ["a", "b"]);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn answer_sets(&self, limit: Option<u64>, options: &Options) -> Result<AnswerSets> {
        if let Some(compiled) = self.compiled() {
            return compiled.answer_sets(limit, options);
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Solve, options, &watch)?);
        let engine = |threads: &_, engine_watch: &Watch| {
            let settings = task.program.settings(options, threads, engine_watch)?;
            let (stream, stats) = solving::by_engine(&task, limit, settings, engine_watch, &watch)?;
            Ok((stream, Stats::of_engine(&stats)))
        };
        let shared = task.clone();
        let search = move |search| Ok((solving::by_search(&shared, limit, &search)?, Stats::of_search()));
        let (stream, stats) = if task.is_by_weight {
            dispatch::run(options, &watch, engine, search)
        } else {
            dispatch::run_for_few(options, &watch, engine, search)
        }?;
        AnswerSets::new(&task, stream, stats, limit, &watch)
    }

    /// `number` independent samples of the answer sets: uniform, or in proportion to weight. There are
    /// none if the count or the total weight is 0. The same seed gives the same samples.
    pub fn samples(&self, number: u64, options: &Options) -> Result<AnswerSets> {
        if let Some(compiled) = self.compiled() {
            return compiled.samples(number, options);
        }
        let watch = options.watch();
        let task = Task::once(self.original(), Query::Sample, options, &watch)?;
        let choose = |settings: &_| task.choose(Some(self.names(&watch)?), settings, &watch);
        let (chosen, stats) =
            estimating::with_bounds(&task, options, &options.thread_pool(), &watch, choose)?;
        let stream = chosen.samples(&task, options.seed.unwrap_or(0), &watch)?;
        AnswerSets::new(&task, stream, Stats::of_engine(&stats), Some(number), &watch)
    }
}
