//! Counting, by whichever algorithm is asked for.

use std::sync::Arc;

use super::flags::Query;
use super::number::{Natural, Real};
use super::options::{Algorithm, Options};
use super::program::Program;
use super::stats::Stats;
use crate::decomposition::GraphKind;
use crate::error::Result;
use crate::query::task::Task;
use crate::query::{counting, dispatch, estimating};
use crate::values::{Sum, Tally};
use crate::watch::Watch;

/// The number of answer sets, with their cost and weight.
#[derive(Clone, Debug)]
pub struct Count {
    count: Natural,
    cost: Vec<i64>,
    pub(super) weight: Option<Real>,
    stats: Stats,
    pub(crate) is_projected: bool,
}

impl Count {
    /// The number of answer sets; with a minimize statement, of optimal ones.
    pub fn count(&self) -> &Natural {
        &self.count
    }

    /// The least cost, highest priority first. `None` if nothing is minimized or there is no answer set.
    pub fn optimum(&self) -> Option<&[i64]> {
        (!self.cost.is_empty()).then_some(&self.cost)
    }

    /// With weights: the sum over the counted answer sets of the product of their atoms' weights.
    pub fn weight(&self) -> Option<&Real> {
        self.weight.as_ref()
    }

    /// How the count came about.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    pub(super) fn new(tally: Tally, stats: Stats) -> Self {
        Self { count: Natural(tally.count), cost: tally.cost, weight: None, stats, is_projected: false }
    }

    pub(super) fn of_task(task: &Task, Sum { tally, weight }: Sum, stats: Stats) -> Self {
        let weight = weight.map(|weight| Real::new(weight, task.exact));
        Self {
            weight,
            is_projected: task.projection.is_some(),
            ..Self::new(tally, stats.with_warnings(task))
        }
    }
}

impl Program {
    /// Counts the answer sets exactly.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let program = Program::from_text("2 { p(1..100) }. #minimize { 1,X : p(X) }.")?;
    /// let result = program.count(&Options::new())?;
    /// assert_eq!((result.count().to_u128(), result.optimum()), (Some(4950), Some(&[2][..])));
    /// let all = program.count(&Options::new().ignore_minimize())?;
    /// assert_eq!(all.count().to_u128(), Some((1 << 100) - 101));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn count(&self, options: &Options) -> Result<Count> {
        self.count_and_trace(options, None)
    }

    /// `tables` gets the text of the tables of the paper's algorithms.
    #[doc(hidden)]
    pub fn count_and_trace(&self, options: &Options, tables: Option<&mut dyn FnMut(&str)>) -> Result<Count> {
        if let Some(compiled) = self.compiled() {
            return compiled.count(options);
        }
        let watch = options.watch();
        let mut task = Task::once(self.original(), Query::Count, options, &watch)?;
        if let Some(folder) = &options.scratch
            && let Some(count) = super::scratch::count(&mut task, folder, options, &watch)?
        {
            return Ok(count);
        }
        let task = Arc::new(task);
        if let Algorithm::Prim | Algorithm::Inc = options.algorithm {
            let graph =
                if options.algorithm == Algorithm::Prim { GraphKind::Primal } else { GraphKind::Incidence };
            let (tally, stats) = counting::by_paper(&task, graph, options, tables, &watch)?;
            let figures = vec![("nodes", stats.nodes as u64), ("peak rows", stats.peak_rows)];
            return Ok(Count::new(
                tally,
                Stats::new(options.algorithm, Some(stats.width)).with_figures(figures),
            ));
        }
        let shared = task.clone();
        let engine = |threads: &_, watch: &Watch| {
            let count = |settings: &_| task.count(settings, watch);
            let (sum, stats) = estimating::with_bounds(&task, options, threads, watch, count)?;
            Ok(Count::of_task(&task, sum, Stats::of_engine(&stats)))
        };
        dispatch::run(options, &watch, engine, move |search| {
            Ok(Count::of_task(&shared, counting::by_search(&shared, &search)?, Stats::of_search()))
        })
    }
}
