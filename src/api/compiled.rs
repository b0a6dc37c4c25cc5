//! Tables that are built once and answer many queries.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use super::answers::AnswerSets;
use super::consequences::{Consequences, Reasoning};
use super::costs::Costs;
use super::count::Count;
use super::flags::Query;
use super::frequencies::Frequencies;
use super::marginals::Marginals;
use super::options::Options;
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::export::stored::Mode;
use crate::portfolio::{self, Request, Settings};
use crate::program::{Atom, Literal};
use crate::query::chosen::Chosen;
use crate::query::names::Names;
use crate::query::preference::Preference;
use crate::query::selection::Selection;
use crate::query::stream::Stream;
use crate::query::task::{Extended, Task};
use crate::query::{consequences, minimal, ranking, solving};
use crate::watch::{Phase, Watch};

/// A program with its answer sets kept as a circuit. Its queries run no engine again, unless they project
/// or bound the cost anew. Clones are cheap, and threads may share one.
///
/// Each query brings its own assumptions, projection, cost bound, weights and limits. Costs that compiling
/// ignores are lost to all of them, and so are the answer sets that [`Options::minimal`] leaves out.
///
/// ```
/// use treeasp::{Options, Program};
///
/// let compiled = Program::from_text("1 { a; b; c }.")?.compile(&Options::new())?;
/// assert_eq!(*compiled.count(&Options::new())?.count(), 7);
/// assert_eq!(*compiled.count(&Options::new().assume("not a"))?.count(), 3);
/// let weighted = compiled.count(&Options::new().weight("a", "0.9", None))?;
/// assert_eq!(weighted.weight().unwrap().to_string(), "3.9");
/// # Ok::<(), treeasp::Error>(())
/// ```
#[derive(Clone)]
pub struct Compiled {
    pub(super) program: Extended,
    /// All answer sets, optimal or not.
    pub(super) all: Selection,
    pub(super) settings: Settings,
    pub(super) stats: Stats,
    pub(super) mode: Mode,
    /// Queries in a row often differ only in their weights, or in what they ask.
    pub(super) latest: Arc<Mutex<Option<Selected>>>,
}

pub(super) struct Selected {
    assumptions: Vec<Literal>,
    projection: Option<Vec<Atom>>,
    bound: Option<Vec<i64>>,
    optimize: bool,
    selection: Selection,
}

impl Program {
    /// Builds the tables and keeps them. That takes more memory than a count, and cannot slice. A program that was
    /// loaded from a compiled file has them already.
    pub fn compile(&self, options: &Options) -> Result<Compiled> {
        options.check(Query::Compile)?;
        if let Some(compiled) = self.compiled() {
            compiled.check(Query::Compile, options)?;
            return Ok(Compiled { mode: mode_of(&compiled.with_mode(options)), ..compiled.clone() });
        }
        let (watch, mode) = (options.watch(), mode_of(options));
        let mut program = Extended::new(self.original());
        let visible = Compiled::visible(&mut program, self.names(&watch)?, &mode);
        let mut warnings = Vec::new();
        program.preference = Preference::new(&mut program, options, &mut warnings, &watch)?;
        let settings = program.settings(options, &options.thread_pool(), &watch)?;
        if program.preference.is_some() {
            let (all, stats) = minimal::all(&program, visible, options, &settings, &watch)?;
            let stats = Stats::of_engine(&stats);
            return Ok(Compiled { program, all, settings, stats, mode, latest: Arc::default() });
        }
        let mut request = Request { record: true, ..Request::count(&program.ground, &settings) };
        // Later assumptions can make any answer set optimal, so costs must wait.
        request.levels = &[];
        request.needs.kept = visible;
        let solved = portfolio::solve(&request, &settings, &watch)?;
        let stats = Stats::of_engine(&solved.stats).warning_of(warnings);
        Ok(Compiled { program, all: Selection::new(solved), settings, stats, mode, latest: Arc::default() })
    }
}

fn mode_of(options: &Options) -> Mode {
    Mode { ignore_minimize: options.ignore_minimize, cost_bound: options.cost_bound.clone() }
}

impl Compiled {
    /// As [`Program::count`].
    pub fn count(&self, options: &Options) -> Result<Count> {
        let (task, chosen, watch) = self.choose(Query::Count, options)?;
        Ok(Count::of_task(&task, chosen.sums(&task, &watch)?.total, self.stats.clone()))
    }

    /// As [`Program::answer_sets`].
    pub fn answer_sets(&self, limit: Option<u64>, options: &Options) -> Result<AnswerSets> {
        let (task, watch) = self.task(Query::Solve, options)?;
        let stream = match (task.is_by_cost, &task.projection) {
            _ if task.is_by_weight => {
                ranking::by_weight(&task, &self.selection(&task, options, &watch)?, &watch)?
            }
            (false, _) => Stream::all(&task, &self.selection(&task, options, &watch)?, &watch)?,
            (true, None) => ranking::of_circuit(&task, &self.selection(&task, options, &watch)?, &watch)?,
            (true, Some(_)) => {
                solving::by_engine(
                    &task.clone().constrained(),
                    limit,
                    self.settings(options),
                    &watch,
                    &watch,
                )?
                .0
            }
        };
        AnswerSets::new(&task, stream, self.stats.clone(), limit, &watch)
    }

    /// As [`Program::samples`].
    pub fn samples(&self, number: u64, options: &Options) -> Result<AnswerSets> {
        let (task, chosen, watch) = self.choose(Query::Sample, options)?;
        let stream = chosen.samples(&task, options.seed.unwrap_or(0), &watch)?;
        AnswerSets::new(&task, stream, self.stats.clone(), Some(number), &watch)
    }

    /// As [`Program::marginals`].
    pub fn marginals(&self, options: &Options) -> Result<Marginals> {
        let (task, chosen, watch) = self.choose(Query::Marginals, options)?;
        Marginals::new(&task, chosen.sums(&task, &watch)?, self.stats.clone(), &watch)
    }

    /// As [`Program::frequencies`].
    pub fn frequencies(&self, options: &Options) -> Result<Frequencies> {
        let (task, chosen, watch) = self.choose(Query::Marginals, options)?;
        Frequencies::new(&task, chosen.fractions(&task, &watch)?, self.stats.clone(), &watch)
    }

    /// As [`Program::consequences`].
    pub fn consequences(&self, reasoning: Reasoning, options: &Options) -> Result<Consequences> {
        let (task, selection, watch) = self.select(Query::Consequences, options)?;
        let concluded = consequences::of_selection(&task, &selection, reasoning == Reasoning::Brave, &watch)?;
        Consequences::new(&task, concluded, self.stats.clone(), &watch)
    }

    /// As [`Program::costs`].
    pub fn costs(&self, options: &Options) -> Result<Costs> {
        let (task, selection, watch) = self.select(Query::Costs, options)?;
        Costs::of_selection(&task, &selection, self.stats.clone(), &watch)
    }

    /// How the circuit was built.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// The atoms that a query may read. Each name gets its literal in `program`.
    pub(super) fn visible(program: &mut Extended, names: &Names, mode: &Mode) -> Vec<Atom> {
        let mut visible = Vec::new();
        for name in names.all() {
            visible.push(program.literal(names, name).atom());
            visible.extend(names.atoms(name));
        }
        let levels = if mode.has_costs() { &program.ground.minimize[..] } else { &[] };
        visible.extend(levels.iter().flat_map(|level| &level.terms).map(|term| term.0.atom()));
        visible
    }

    /// `options`, with the compiled `--opt-mode` if they bring none.
    pub(super) fn with_mode(&self, options: &Options) -> Options {
        if options.has_opt_mode() {
            return options.clone();
        }
        let Mode { ignore_minimize, cost_bound } = self.mode.clone();
        Options { ignore_minimize, cost_bound, ..options.clone() }
    }

    pub(super) fn select(&self, query: Query, options: &Options) -> Result<(Task, Selection, Watch)> {
        let (task, watch) = self.task(query, options)?;
        let selection = self.selection(&task, options, &watch)?;
        Ok((task, selection, watch))
    }

    /// As [`Self::select`], but a bound on one level needs no new circuit.
    fn choose(&self, query: Query, options: &Options) -> Result<(Task, Chosen, Watch)> {
        let (task, watch) = self.task(query, options)?;
        let sum = task.bound_as_sum().filter(|_| task.projection.is_none());
        let selection = match sum {
            Some(_) => self.selection(&Task { bound: None, ..task.clone() }, options, &watch),
            None => self.selection(&task, options, &watch),
        }?;
        Ok((task, Chosen { selection, sum }, watch))
    }

    fn check(&self, query: Query, options: &Options) -> Result<()> {
        options.check(query)?;
        let optimizes =
            options.has_opt_mode() && !options.ignore_minimize && !self.program.ground.minimize.is_empty();
        let needs_costs = query == Query::Costs
            || options.best_first && !options.has_weights()
            || options.cost_bound.is_some()
            || optimizes;
        let settled = [
            ("opt-mode", needs_costs && !self.mode.has_costs()),
            ("algorithm", !Query::Compile.algorithms().contains(&options.algorithm)),
            ("minimal", options.is_minimal()),
            ("td", options.decomposition.is_some()),
            ("scratch", options.scratch.is_some()),
        ];
        match settled.iter().find(|pair| pair.1) {
            Some((flag, _)) => Err(Error::Usage(format!("--{flag} is settled when the program is compiled"))),
            None => Ok(()),
        }
    }

    pub(super) fn task(&self, query: Query, options: &Options) -> Result<(Task, Watch)> {
        self.check(query, options)?;
        let watch = options.watch();
        watch.gauge.status().phase = Phase::Circuit;
        let mut task = Task::new(self.program.clone(), query, options, &watch)?;
        if !options.has_opt_mode() {
            task.optimize &= !self.mode.ignore_minimize;
            task.bound.clone_from(&self.mode.cost_bound);
        }
        Ok((task, watch))
    }

    pub(super) fn selection(&self, task: &Task, options: &Options, watch: &Watch) -> Result<Selection> {
        let bound = task.bound.clone().filter(|_| !task.is_by_cost);
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let is_same = |latest: &&Selected| {
            (&latest.assumptions, &latest.projection, &latest.bound, latest.optimize)
                == (&task.assumptions, &task.projection, &bound, task.optimize)
        };
        let known = latest().as_ref().filter(is_same).map(|latest| latest.selection.clone());
        let selection = match known {
            Some(selection) => selection,
            None if task.projection.is_some() || bound.as_ref().is_some_and(|most| !most.is_empty()) => {
                self.rebuild(task, options, watch)?
            }
            None => self.all.narrowed(&task.assumptions, task.levels(), watch)?,
        };
        let (assumptions, projection) = (task.assumptions.clone(), task.projection.clone());
        *latest() = Some(Selected {
            assumptions,
            projection,
            bound,
            optimize: task.optimize,
            selection: selection.clone(),
        });
        Ok(selection)
    }

    /// A circuit knows projections and bounds only if it was made for them. This one serves every query on them.
    pub(super) fn rebuild(&self, task: &Task, options: &Options, watch: &Watch) -> Result<Selection> {
        let names = self.program.original.names(watch)?;
        let task = task.clone().asking_all(names).constrained();
        Ok(task.select(Some(names), &self.settings(options), watch)?.0)
    }

    fn settings(&self, options: &Options) -> Settings {
        Settings { threads: options.thread_pool(), ..self.settings.clone() }
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Compiled").field("stats", &self.stats).finish_non_exhaustive()
    }
}
