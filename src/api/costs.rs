//! The number of answer sets at each cost.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use dashu_int::UBig;

use super::distribution::Distribution;
use super::flags::Query;
use super::model::Model;
use super::number::{Natural, Real};
use super::options::{Algorithm, Options};
use super::program::Program;
use super::stats::Stats;
use crate::error::{Error, Result};
use crate::infer::prolog::Wanted;
use crate::infer::weighted;
use crate::query::distribution::Rows;
use crate::query::selection::Selection;
use crate::query::task::Task;
use crate::query::{dispatch, estimating, listing};
use crate::values;
use crate::watch::Watch;

/// The number of answer sets at each cost.
#[derive(Clone, Debug)]
pub struct Costs {
    distribution: Distribution,
    total: Natural,
    weight: Option<Real>,
}

impl Costs {
    fn new(task: &Task, rows: Rows, stats: Stats) -> Self {
        let total = Natural(rows.counts.iter().flatten().sum());
        let weight = rows.weights.as_ref().map(|(weights, unit)| {
            let numerator = &unit.numerator * weights.iter().sum::<UBig>();
            Real::new(values::Real { numerator, ..unit.clone() }, task.exact)
        });
        Self { distribution: Distribution::new(rows, task.exact, stats.with_warnings(task)), total, weight }
    }

    pub(super) fn of_selection(
        task: &Task,
        selection: &Selection,
        stats: Stats,
        watch: &Watch,
    ) -> Result<Self> {
        Ok(Self::new(task, Rows::of_selection(task, selection, watch)?, stats))
    }

    /// Each cost that occurs, from the optimum up, with its number of answer sets. A cost has the highest
    /// priority first, and is empty if nothing is minimized.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[i64], &Natural)> {
        let Distribution { costs, counts, .. } = &self.distribution;
        costs.iter().map(|cost| &cost[..]).zip(counts.as_deref().unwrap_or_default())
    }

    /// The number of answer sets at all these costs.
    pub fn total(&self) -> &Natural {
        &self.total
    }

    /// With weights: the weight of the answer sets at all these costs.
    pub fn weight(&self) -> Option<&Real> {
        self.weight.as_ref()
    }

    /// The probability of each cost, with the mean, the deviation, quantiles and tails.
    pub fn distribution(&self) -> &Distribution {
        &self.distribution
    }

    /// The same, to keep.
    pub fn into_distribution(self) -> Distribution {
        self.distribution
    }

    /// How the counts came about.
    pub fn stats(&self) -> &Stats {
        self.distribution.stats()
    }
}

impl Program {
    /// The number of answer sets at each cost, or at each up to [`Options::cost_bound`], from one pass. A
    /// projection must hold all atoms that have a cost, and no weight may be negative.
    ///
    /// ```
    /// use treeasp::{Options, Program};
    ///
    /// let costs = Program::from_text("{ p(1..4) }. #minimize { 1,X : p(X) }.")?.costs(&Options::new())?;
    /// let rows = costs.iter().map(|(cost, count)| format!("{}:{count}", cost[0]));
    /// assert!(rows.eq(["0:1", "1:4", "2:6", "3:4", "4:1"]));
    /// assert_eq!(costs.distribution().mean(), Some(vec![2.0]));
    /// assert_eq!(costs.distribution().at_least(&[3]).unwrap().to_string(), "0.3125");
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn costs(&self, options: &Options) -> Result<Costs> {
        if let Some(compiled) = self.compiled() {
            return compiled.costs(options);
        }
        let watch = options.watch();
        let task = Arc::new(Task::once(self.original(), Query::Costs, options, &watch)?);
        let engine = |threads: &_, watch: &Watch| {
            let (selection, stats) = estimating::with_bounds(&task, options, threads, watch, |settings| {
                task.select(None, settings, watch)
            })?;
            // A listing cannot beat the pass that is left, and its rows would take as much memory. So clasp may stop,
            // and running out of memory is a result.
            watch.evidence.is_past_listing.store(true, Relaxed);
            match Costs::of_selection(&task, &selection, Stats::of_engine(&stats), watch) {
                Err(error @ Error::MemoryLimit(_)) => Ok(Err(error)),
                costs => costs.map(Ok),
            }
        };
        let shared = task.clone();
        let search =
            move |search| Ok(Ok(Costs::new(&shared, listing::costs(&shared, &search)?, Stats::of_search())));
        dispatch::run(options, &watch, engine, search)?
    }
}

impl Model {
    /// The distribution of the cost that the minimize statements and weak constraints give, over all answer sets that
    /// agree with the evidence and keep to [`Options::cost_bound`].
    ///
    /// ```
    /// use treeasp::{Model, Options};
    ///
    /// let model = Model::from_text("0.1::fire. 0.5::theft. :~ fire. [900] :~ theft. [40]")?;
    /// let loss = model.costs(&Options::new())?;
    /// assert_eq!((loss.mean(), loss.quantile(0.95)), (Some(vec![110.0]), Some(vec![900])));
    /// # Ok::<(), treeasp::Error>(())
    /// ```
    pub fn costs(&self, options: &Options) -> Result<Distribution> {
        Self::check(Query::Costs, options)?;
        let watch = &options.watch();
        let model = self.covering(Wanted { texts: &[], everything: false }, options, watch)?;
        // The pass over the circuit heeds the bound, so it needs no rules.
        let unbounded = Options { cost_bound: None, ignore_minimize: false, ..options.clone() };
        model.in_session(&model.model.ground, &unbounded, watch, |session| {
            let (ground, weights) = weighted::for_costs(session)?;
            let program = Program::new(ground, self.grounding.name().to_owned(), Vec::new());
            let task = Task {
                weights: Some(weights),
                exact: options.exact,
                bound: options.cost_bound.clone(),
                ..Task::once(program.original(), Query::Costs, &Options::new(), watch)?
            };
            let (selection, stats) = task.select(None, session.settings, watch)?;
            let rows = Rows::without_counts(&task, &session.possible(selection)?, watch)?;
            Ok(Distribution::new(rows, task.exact, Stats::of_engine(&stats)))
        })
    }

    /// Refuses the options of `query` that only a plain program takes.
    pub(super) fn check(query: Query, options: &Options) -> Result<()> {
        options.check(query)?;
        let cause = if options.has_weights() || options.projection.is_some() {
            "a program with probabilities takes neither --weights nor --project"
        } else if options.is_minimal() && query != Query::Solve {
            "a program with probabilities takes --minimal and --maximal only for `solve --best`"
        } else if options.algorithm == Algorithm::Search {
            "a program with probabilities does not work with --algorithm search; use dp"
        } else {
            return Ok(());
        };
        Err(Error::Usage(cause.to_owned()))
    }
}
