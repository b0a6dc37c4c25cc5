//! Bounds and estimates, for counts that no engine gets in time.

use std::f64::consts::LN_10;
use std::fmt;
use std::sync::Arc;

use super::count::Count;
use super::flags::Query;
use super::options::monitor::Monitor;
use super::options::{Algorithm, Options};
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::portfolio::{self, Settings};
use crate::query::task::Task;
use crate::query::{counting, dispatch, estimating};
use crate::threads::Threads;
use crate::watch::{Bounds, Known, Method, Rounding, Watch, spelled};

/// Bounds on a count, a total weight or a probability, and an estimate between them.
///
/// The numbers come as logarithms to base 10, with minus infinity for 0. It prints as in
/// `about 2.21e15, between 1.57e15 and 3.80e21`.
#[derive(Clone, Debug)]
pub struct Estimate {
    bounds: Bounds,
    confidence: f64,
    exact: Option<Box<Count>>,
    warnings: Vec<String>,
}

impl Estimate {
    /// The best guess, which has no guarantee. It is that of 0 until an answer set has been met.
    pub fn log10_estimate(&self) -> f64 {
        self.bounds.estimate.unwrap_or(f64::NEG_INFINITY) / LN_10
    }

    /// Whether there is an estimate at all, and [`Self::log10_estimate`] does not just stand in for one.
    pub fn has_estimate(&self) -> bool {
        self.bounds.estimate.is_some()
    }

    /// The lower bound.
    pub fn log10_lower(&self) -> f64 {
        self.bounds.lower / LN_10
    }

    /// The upper bound, which is never infinitely large.
    pub fn log10_upper(&self) -> f64 {
        self.bounds.upper / LN_10
    }

    /// Both bounds hold with at least this probability, over the seeds.
    pub fn confidence(&self) -> f64 {
        self.confidence
    }

    /// Where the estimate comes from.
    pub fn method(&self) -> Method {
        self.bounds.method
    }

    /// Whether the bounds are close, or else the estimate has stopped rising and its runs agree. An estimate that is
    /// not settled may be far off, and is then mostly too low.
    pub fn is_settled(&self) -> bool {
        self.bounds.is_settled
    }

    /// The count of a program, if it has been found exactly.
    pub fn exact(&self) -> Option<&Count> {
        self.exact.as_deref()
    }

    /// As [`Stats::warnings`].
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The estimate and the two bounds to so many digits. The bounds are rounded outwards.
    #[doc(hidden)]
    pub fn spelled(&self, digits: usize) -> [String; 3] {
        let Bounds { lower, upper, estimate, .. } = self.bounds;
        let estimate =
            estimate.map_or("unknown".to_owned(), |value| spelled(value, digits, Rounding::Nearest));
        [estimate, spelled(lower, digits, Rounding::Down), spelled(upper, digits, Rounding::Up)]
    }

    pub(super) fn new(bounds: Bounds, confidence: f64) -> Self {
        Self { bounds, confidence, exact: None, warnings: Vec::new() }
    }

    pub(super) fn exactly(log10: f64, confidence: f64) -> Self {
        let value = log10 * LN_10;
        let (estimate, method) = (Some(value), Method::Exact);
        Self::new(Bounds { lower: value, upper: value, estimate, method, is_settled: true }, confidence)
    }

    /// The probabilities of the queries and of the evidence.
    pub(super) fn of_probabilities(known: &Known) -> Option<(Vec<Self>, Self)> {
        let queries = known.probabilities.iter().map(|pair| Self::new(pair.1, known.confidence));
        Some((queries.collect(), Self::new(known.evidence?, known.confidence)))
    }

    fn of_count(count: Count, confidence: f64) -> Self {
        let log10 = count.weight().map_or_else(|| count.count().log10(), |weight| weight.log10());
        let warnings = count.stats().warnings().to_vec();
        Self { exact: Some(Box::new(count)), warnings, ..Self::exactly(log10, confidence) }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [estimate, lower, upper] = self.spelled(3);
        match (self.exact(), self.bounds.estimate) {
            (Some(count), _) => match count.weight() {
                Some(weight) => write!(out, "exactly {weight}"),
                None => write!(out, "exactly {}", count.count()),
            },
            (None, Some(_)) => write!(out, "about {estimate}, between {lower} and {upper}"),
            (None, None) => write!(out, "between {lower} and {upper}"),
        }
    }
}

impl Monitor {
    /// The bounds so far on the count or the weight of the latest call, also after a limit has stopped it. A count
    /// keeps them on the side, once it has run for a while.
    pub fn estimate(&self) -> Option<Estimate> {
        let known = self.known();
        Some(Estimate::new(known.total?, known.confidence))
    }

    /// The same for each query of a model, and for its evidence.
    #[doc(hidden)]
    pub fn probabilities(&self) -> Option<(Vec<(String, Estimate)>, Estimate)> {
        let known = self.known();
        let (values, evidence) = Estimate::of_probabilities(&known)?;
        Some((known.probabilities.into_iter().map(|pair| pair.0).zip(values).collect(), evidence))
    }
}

impl Program {
    /// Bounds and an estimate of what [`Self::count`] gives: the count or, with weights, the total weight. It is exact
    /// if an engine finishes in time, and otherwise returns at the time limit, which is 10 seconds by default.
    ///
    /// It refuses negative weights. Under a minimize statement, its lower bound is 0 until the optimum is known.
    ///
    /// ```
    /// use std::time::Duration;
    /// use treeasp::{Options, Program};
    ///
    /// // About 10^172 matrices with four ones in each row and column.
    /// let program = Program::from_text("{ one(R,1..40) } = 4 :- R = 1..40. :- C = 1..40, not { one(R,C) } = 4.")?;
    /// let found = program.estimate(&Options::new().time_limit(Duration::from_secs(1)).confidence(0.999_999))?;
    /// assert!(found.log10_lower() < 172.25 && 172.24 < found.log10_upper());
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn estimate(&self, options: &Options) -> Result<Estimate> {
        let options = &options.clone().for_estimate();
        options.check_estimate()?;
        if let Some(compiled) = self.compiled() {
            return Ok(Estimate::of_count(compiled.count(options)?, options.wanted_confidence()));
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Count, options, &watch)?);
        estimating::check(&task)?;
        estimating::begin(&task, options, &watch)?;
        match contest(&task, options, &watch) {
            Ok(count) => Ok(Estimate::of_count(count, options.wanted_confidence())),
            Err(error @ (Error::TimeLimit | Error::MemoryLimit(_))) => {
                let bounds = watch.gauge.known().total.expect("the first bound is posted");
                let found = Estimate::new(bounds, options.wanted_confidence());
                let mut warnings = task.warnings.clone();
                if found.bounds.estimate.is_none() {
                    let cause = match error {
                        Error::MemoryLimit(_) => "within the memory limit",
                        _ if task.levels().is_empty() => "in this time",
                        _ => "that is known to be optimal",
                    };
                    warnings
                        .push(format!("warning: there is no estimate, since no answer set was met {cause}"));
                }
                Ok(Estimate { warnings, ..found })
            }
            Err(error) => Err(error),
        }
    }
}

/// The exact count, from an engine, from clasp or from an estimator that has met all answer sets.
fn contest(task: &Arc<Task>, options: &Options, watch: &Watch) -> Result<Count> {
    let settings = |threads: &Threads| {
        Ok(Settings { posts_count: true, ..task.program.settings(options, threads, watch)? })
    };
    let estimators = |settings: &Settings, lanes, watch: &Watch| {
        let sum = estimating::estimate(task, options, settings, lanes, watch)?;
        Ok(sum.map(|sum| Count::of_task(task, sum, Stats::new(Algorithm::Branch, None))))
    };
    if !options.tuning.estimate.engines {
        let threads = options.thread_pool();
        return estimators(&settings(&threads)?, threads.count(), watch)?.ok_or(Error::TimeLimit);
    }
    let engine = |threads: &Threads, watch: &Watch| {
        let settings = &settings(threads)?;
        let exact = |watch: &Watch| {
            let (sum, stats) = task.count(settings, watch)?;
            Ok(Count::of_task(task, sum, Stats::of_engine(&stats)))
        };
        portfolio::with_estimators(threads, watch, |lanes, watch| estimators(settings, lanes, watch), exact)
    };
    let shared = task.clone();
    dispatch::run(options, watch, engine, move |search| {
        Ok(Count::of_task(&shared, counting::by_search(&shared, &search)?, Stats::of_search()))
    })
}
