//! The options of every call. `flags.rs` gives each its name, its help and the queries that take it.
//!
//! These are public types, but lie below `query`, which reads them, and so outside `api`.

mod estimating;
pub(crate) mod flags;
pub(crate) mod input;
pub(crate) mod monitor;

use std::ffi::OsString;
use std::fmt;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use self::input::Input;
use self::monitor::Monitor;
use crate::memory::{self, Ceiling};
use crate::portfolio::Tuning;
use crate::program::Program;
use crate::read::Opened;
use crate::threads::Threads;
use crate::watch::Watch;

/// What answers a query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// [`Self::Dp`], with [`Self::Branch`] and [`Self::Search`] beside it once the work turns out to be large.
    #[default]
    Auto,
    /// The tuned dynamic programming engine alone.
    Dp,
    /// The paper's algorithm on the primal graph. It only counts.
    Prim,
    /// The paper's algorithm on the incidence graph. It only counts.
    Inc,
    /// clasp, which lists every answer set.
    Search,
    /// Branching with components and a cache, for wide programs with many answer sets.
    Branch,
}

impl Algorithm {
    pub(crate) const ALL: [Self; 6] =
        [Self::Auto, Self::Dp, Self::Branch, Self::Prim, Self::Inc, Self::Search];
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Dp => "dp",
            Self::Branch => "branch",
            Self::Prim => "prim",
            Self::Inc => "inc",
            Self::Search => "search",
        })
    }
}

/// The atoms on which answer sets must differ to count as different, as in clingo's `--project`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Projection {
    /// Those of the projection statements if there are any, else the shown atoms.
    Auto,
    /// The shown atoms.
    Show,
    /// Those of the projection statements.
    Project,
}

/// How the text of a [`Model`](crate::Model) is read where ProbLog's language and clingo's differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// clingo's for a text with a construct of its own, such as braces, `#` or a constraint, and else ProbLog's.
    #[default]
    Auto,
    /// Prolog's terms and order of goals, grounded from the queries down. It needs no clingo.
    Problog,
    /// All of clingo's language beside `::`, grounded from the facts up by the user's clingo.
    Clingo,
}

/// The atoms that clingo's domRec compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DomRec {
    /// Those of the `#heuristic` statements.
    Stated,
    /// The shown ones too, which are preferred to have this value.
    Shown(bool),
}

/// A call of [`Options::weight`], not yet parsed.
#[derive(Clone, Debug)]
pub(crate) struct GivenWeight {
    pub target: String,
    pub when_true: String,
    pub when_false: Option<String>,
}

/// How to load a program and what to ask of it. A query refuses an option that it cannot honour.
///
/// ```
/// use std::time::Duration;
/// use treeasp::{Options, Program};
///
/// let program = Program::from_text("p cnf 3 1\n1 2 3 0\n")?;
/// let options = Options::new().assume("not 1").time_limit(Duration::from_secs(60));
/// assert_eq!(*program.count(&options)?.count(), 3);
/// # Ok::<(), treeasp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) constants: Vec<String>,
    pub(crate) clingo: Option<Vec<OsString>>,
    pub(crate) dialect: Dialect,
    /// Set if nothing will ask for the grounder's numbers of the atoms, as a graph or a decomposition does.
    pub(crate) may_renumber: bool,
    pub(crate) ignore_minimize: bool,
    /// With `ignore_minimize` this is clingo's `enum`, and without it an initial bound.
    pub(crate) cost_bound: Option<Vec<i64>>,
    /// Whether `opt` was asked for by name. It is the default, unless a compiled program has another.
    pub(crate) names_opt: bool,
    pub(crate) best_first: bool,
    /// Each signature or atom, and whether it is to be minimal rather than maximal.
    pub(crate) minimal: Vec<(String, bool)>,
    pub(crate) dom_rec: Option<DomRec>,
    pub(crate) projection: Option<Projection>,
    pub(crate) assumptions: Vec<String>,
    pub(crate) weights_file: Option<Input>,
    pub(crate) weights: Vec<GivenWeight>,
    pub(crate) exact: bool,
    pub(crate) algorithm: Algorithm,
    pub(crate) decomposition: Option<Input>,
    pub(crate) seed: Option<u64>,
    pub(crate) threads: Option<NonZero<usize>>,
    pub(crate) time_limit: Option<Duration>,
    /// Whether the time limit was set by its flag, be it to none.
    pub(crate) names_time_limit: bool,
    pub(crate) confidence: Option<f64>,
    pub(crate) deadline: Option<Instant>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) scratch: Option<PathBuf>,
    /// Set if the memory limit is for the whole process, as the command's is.
    pub(crate) ceiling: Option<Arc<Ceiling>>,
    pub(crate) monitor: Option<Monitor>,
    /// Only tests change it.
    pub(crate) tuning: Tuning,
}

impl Options {
    /// Sets a field of the tuning, as the command's `--x-tune` does. No part of the stable interface.
    #[doc(hidden)]
    pub fn tune(mut self, setting: &str) -> crate::Result<Self> {
        self.tuning.set(setting).map(|()| self)
    }

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the text of a [`Model`](crate::Model) is read. It counts when loading.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// Gives the grounder's constant `name` the value `term`. Acts on loading.
    pub fn constant(mut self, name: &str, term: impl fmt::Display) -> Self {
        self.constants.push(format!("{name}={term}"));
        self
    }

    /// The program and first arguments that run clingo, in place of the usual look-up.
    pub fn clingo(mut self, command: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.clingo = Some(command.into_iter().map(Into::into).collect());
        self
    }

    /// Drops the minimize statements, so that all answer sets count and not only the optimal ones.
    pub fn ignore_minimize(mut self) -> Self {
        (self.ignore_minimize, self.cost_bound) = (true, None);
        self
    }

    /// Takes all answer sets that cost at most `bound`, and not only the optimal ones, as clingo's
    /// `--opt-mode=enum,BOUND` does. Costs compare by priority, the highest first; levels past the end of
    /// `bound` are not bounded.
    pub fn cost_bound(mut self, bound: &[i64]) -> Self {
        (self.ignore_minimize, self.cost_bound) = (true, Some(bound.to_vec()));
        self
    }

    /// Makes [`answer_sets`](crate::Program::answer_sets) go on past the optimal ones, in order of cost. A
    /// projection comes at the least cost that it has. With weights, the answer sets that a count would take come in
    /// order of weight instead, the heaviest first.
    pub fn best_first(mut self) -> Self {
        self.best_first = true;
        self
    }

    /// Keeps the answer sets for which no other has a strictly smaller set of the shown atoms of `signature`, which is
    /// `name/arity` or one atom. Several calls compare all their atoms as one set. Assumptions, costs and projection then
    /// select among these answer sets.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let covers = Program::from_text("{ in(1..4) }. :- X = 1..3, not in(X), not in(X+1).")?;
    /// assert_eq!(*covers.count(&Options::new().minimal("in/1"))?.count(), 3);
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn minimal(mut self, signature: impl Into<String>) -> Self {
        self.minimal.push((signature.into(), true));
        self
    }

    /// As [`Self::minimal`], for a strictly larger set.
    pub fn maximal(mut self, signature: impl Into<String>) -> Self {
        self.minimal.push((signature.into(), false));
        self
    }

    /// Takes one answer set for each minimal set of the atoms that `#heuristic` statements prefer, as clingo's
    /// `--heuristic=Domain --enum-mode=domRec` does.
    pub fn dom_rec(self) -> Self {
        Self { dom_rec: Some(DomRec::Stated), ..self }
    }

    /// Takes answer sets that agree on the projected atoms as one.
    pub fn project(mut self, projection: Projection) -> Self {
        self.projection = Some(projection);
        self
    }

    /// Keeps the answer sets in which `literal` holds: a shown atom, or `not` and a shown atom.
    /// Optimal answer sets are then chosen among those.
    pub fn assume(mut self, literal: impl Into<String>) -> Self {
        self.assumptions.push(literal.into());
        self
    }

    /// Weighs a shown atom, or all shown atoms of a signature `name/arity`. A weight is a decimal such
    /// as `0.9` or `1e-6`, or a fraction such as `2/3`; `when_false` is 1 minus `when_true` by default.
    pub fn weight(mut self, target: &str, when_true: &str, when_false: Option<&str>) -> Self {
        self.weights.push(GivenWeight {
            target: target.to_owned(),
            when_true: when_true.to_owned(),
            when_false: when_false.map(str::to_owned),
        });
        self
    }

    /// Reads weights from a file with the three arguments of [`Self::weight`] on each line.
    pub fn weights_file(mut self, input: Input) -> Self {
        self.weights_file = Some(input);
        self
    }

    /// Computes weights and probabilities as fractions, rather than to 20 digits.
    pub fn exact(mut self) -> Self {
        self.exact = true;
        self
    }

    /// Chooses the algorithm.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Works on a tree decomposition in PACE format, of the primal or the incidence graph.
    pub fn decomposition(mut self, input: Input) -> Self {
        self.decomposition = Some(input);
        self
    }

    /// Seeds the decomposition and the samples. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Uses at most this many threads. The default, and 0, is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = NonZero::new(threads);
        self
    }

    /// Stops each call this long after its start. An iterator's time runs on while it is in use.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Lets each call allocate this many bytes. By default the process may grow to three quarters of
    /// what its machine, cgroup or Slurm job allows.
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.memory_limit = Some(bytes);
        self
    }

    /// Makes [`Program::count`](crate::Program::count) keep its large tables in `folder`, so that they may be
    /// larger than the memory. After any stop, the same call goes on from the last whole stage.
    pub fn scratch(mut self, folder: impl Into<PathBuf>) -> Self {
        self.scratch = Some(folder.into());
        self
    }

    /// Lets `monitor` follow and cancel the calls.
    pub fn monitor(mut self, monitor: &Monitor) -> Self {
        self.monitor = Some(monitor.clone());
        self
    }

    pub(crate) fn ground(
        &self,
        mut opened: Opened,
        warn: &mut dyn FnMut(&str),
        watch: &Watch,
    ) -> crate::Result<Program> {
        if self.may_renumber {
            opened = opened.past_grounder(&self.constants, self.clingo.as_deref(), watch)?;
        }
        opened.into_ground(&self.constants, self.clingo.as_deref(), warn, watch)
    }

    pub(crate) fn drops_minimize(&self) -> bool {
        self.ignore_minimize && self.cost_bound.is_none()
    }

    pub(crate) fn is_minimal(&self) -> bool {
        !self.minimal.is_empty() || self.dom_rec.is_some()
    }

    /// The same options for answer sets that need not be compared, or already have been.
    pub(crate) fn without_minimal(self) -> Self {
        Self { minimal: Vec::new(), dom_rec: None, ..self }
    }

    pub(crate) fn has_opt_mode(&self) -> bool {
        self.names_opt || self.ignore_minimize || self.cost_bound.is_some()
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.weights_file.is_some() || !self.weights.is_empty()
    }

    pub(crate) fn thread_count(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        self.threads.map_or_else(cores, NonZero::get).min(memory::most_threads().unwrap_or(usize::MAX))
    }

    pub(crate) fn thread_pool(&self) -> Threads {
        Threads::new(self.thread_count())
    }

    /// The limits of a call that starts now.
    pub(crate) fn watch(&self) -> Watch {
        let call_deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));

        Watch {
            evidence: Default::default(),
            pace: None,
            cancelled: self.monitor.iter().map(|monitor| monitor.cancelled.clone()).collect(),
            deadline: self.deadline.or(call_deadline),
            memory: match self.memory_limit {
                Some(limit) if self.ceiling.is_none() => Some(limit),
                limit => limit.or_else(memory::default_limit).map(memory::left_of),
            },
            ceiling: self.ceiling.clone(),
            gauge: self.monitor.as_ref().map(Monitor::start).unwrap_or_default(),
        }
    }
}
