//! Bounds on the count or the weight of a task. They go to the watch's gauge, where they outlast any stop.

use std::f64::consts::LN_2;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use dashu_base::Sign;

use super::bound;
use super::task::Task;
use crate::clasp::Clasp;
use crate::error::{Error, Result};
use crate::estimate::{Finding, combine};
use crate::options::Options;
use crate::portfolio::{self, Goal, Settings};
use crate::threads::Threads;
use crate::values::{Sum, Tally};
use crate::watch::Watch;

/// Refuses what no method can bound.
pub fn check(task: &Task) -> Result<()> {
    let mut weights =
        task.weights.iter().flatten().flat_map(|(_, weight)| [&weight.when_true, &weight.when_false]);
    if weights.any(|weight| weight.sign() == Sign::Negative) {
        let cause = "estimate takes no negative weights, since terms that cancel leave no bound; use count";
        return Err(Error::Usage(cause.to_owned()));
    }
    Ok(())
}

fn post(task: &Task, options: &Options, findings: &[Finding], watch: &Watch) {
    let mut known = watch.gauge.known();
    let mut certain = Finding::at_most(f64::INFINITY);
    if known.count_bits > 0 && task.weights.is_none() {
        certain.bounds.lower = (known.count_bits - 1) as f64 * LN_2;
    }
    let findings = Vec::from_iter(findings.iter().map(Finding::of_total).chain([certain]));
    (known.total, known.is_weighted) = (Some(combine(&findings)), task.weights.is_some());
    known.confidence = options.wanted_confidence();
}

/// Posts the bound that needs no formula.
pub fn begin(task: &Task, options: &Options, watch: &Watch) -> Result<()> {
    post(task, options, &[portfolio::first_bound(&task.request(&Settings::default()), watch)?], watch);
    Ok(())
}

/// Runs the estimators on so many threads. Gives the result if they meet all answer sets.
pub fn estimate(
    task: &Task,
    options: &Options,
    settings: &Settings,
    lanes: usize,
    watch: &Watch,
) -> Result<Option<Sum>> {
    let (mut task, mut cost) = (task.clone(), Vec::new());
    if !task.levels().is_empty() {
        // Nothing says how many answer sets are optimal before the optimum is known. It is then a constraint.
        let clasp = Clasp::find(options.clingo.as_deref()).ok_or_else(Clasp::missing)?;
        let Some(optimal) =
            clasp.solve(task.ground(), true, None, &[], Some(1), watch)?.next().transpose()?
        else {
            return Ok(None);
        };
        bound::at_most(Arc::make_mut(&mut task.program.ground), &optimal.cost);
        (task.optimize, cost) = (false, optimal.cost);
        watch.gauge.known().note_cost(&cost);
    }
    let listable = settings.tuning.portfolio.clasp.listable_bits as f64 * LN_2;
    let report = |findings: &[Finding]| {
        post(&task, options, findings, watch);
        if watch.pace.is_none() && task.weights.is_none() && combine(findings).lower > listable {
            watch.evidence.is_past_listing.store(true, Relaxed);
        }
    };
    let goal = Goal { risk: 1.0 - options.wanted_confidence(), observed: &[], lanes, report: &report };
    let count = portfolio::estimate(&task.request(settings), &goal, None, settings, watch)?;
    Ok(count.map(|count| Sum { tally: Tally { count: count.into(), cost }, weight: None }))
}

/// [`keeping_bounds`] at the usual share, with the settings for these `threads`.
pub fn with_bounds<T>(
    task: &Task,
    options: &Options,
    threads: &Threads,
    watch: &Watch,
    exact: impl FnOnce(&Settings) -> Result<T>,
) -> Result<T> {
    keeping_bounds(task, options.side_share(), task.program.settings(options, threads, watch)?, watch, exact)
}

/// Runs `exact`, which answers for the answer sets of `task`, and gives a `share` of one core to bounds on their
/// number meanwhile.
pub fn keeping_bounds<T>(
    task: &Task,
    (options, share): (&Options, f64),
    settings: Settings,
    watch: &Watch,
    exact: impl FnOnce(&Settings) -> Result<T>,
) -> Result<T> {
    let settings = &Settings { posts_count: task.route.is_none(), ..settings };
    // Only a monitor can read the bounds.
    if options.monitor.is_none() || !settings.posts_count || !task.levels().is_empty() || check(task).is_err()
    {
        return exact(settings);
    }
    // Bounds that cannot be had are no failure of the query.
    let side = |watch: &Watch| _ = estimate(task, options, settings, 1, watch);
    portfolio::keeping_bounds(share, task.ground().size(), watch, side, || exact(settings))
}
