//! Looks for a plan, with effort in proportion to the work that is at stake.
//!
//! Estimates alone can be off by orders of magnitude, since most states of a bag may never occur. So a plan
//! is put on trial: its cheap nodes are run, and give a [`Forecast`] for the rest. An easy program is simply
//! finished by its first trial. For the others, rounds of growing effort look for better trees, until one
//! more round would cost more than it is likely to save.
//!
//! Effort is counted in work, never in time, so the same seed gives the same plan on any number of threads.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Settings;
use super::diagnosis::Diagnosis;
use super::engine::{Log, Meter, Stop};
use super::forecast::Forecast;
use super::plan::{self, Core, Heuristic, Model, Schedule, Tree};
use super::problem::{Attempt, Plan, Problem};
use super::threads::Threads;
use super::values::{Column, Goal};
use crate::error::Result;
use crate::program::Program;
use crate::watch::Watch;

/// One move of the annealer takes as long as this many pairs of rows.
const MOVE_WORK: f64 = 24.0;
/// No new round starts after this much effort, some ten seconds.
const MOST_EFFORT: f64 = 6e8;
/// No tree brings a forecast like this within reach, so the search for one ends early.
const HOPELESS_WORK: f64 = 1e20;
/// A run that takes this many times its forecast is given up for more planning.
const PATIENCE: f64 = 4.0;
/// Planning may take this share of the expected work.
const SHARE: f64 = 0.3;
/// Up to this much work, forecasts for programs with cycles are about right.
const SOUND_FORECAST: f64 = 4e5;
/// The annealer's first temperature in each lineage.
const HEAT: [f64; 2] = [0.05, 0.27];
/// A start that is estimated this many bits above the best plan is not worth annealing.
const HOPELESS_BITS: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    /// Run the plan too, as far as memory allows.
    Finish,
    Plan,
    /// Fail rather than let the memory limit sway the plan.
    PlanPortably,
}

pub struct Planned {
    pub plan: Plan,
    pub forecast: Forecast,
    /// The result, if a run reached it.
    pub finished: Option<Finished>,
}

pub struct Finished {
    pub root: Option<Column>,
    pub peak_rows: u64,
    pub work: u64,
    pub time: Duration,
}

pub struct Planner<'a> {
    pub program: &'a Program,
    pub problem: &'a Problem,
    pub model: &'a Model,
    pub goal: Goal<'a>,
    pub settings: &'a Settings,
    pub task: Task,
    pub threads: &'a Threads,
    pub watch: &'a Watch,
}

impl Planner<'_> {
    /// For [`Task::Finish`], a plan that is not finished has run out of memory.
    pub fn plan(&self) -> Result<Planned> {
        let tuning = &self.problem.tuning;
        let plan = self.first_plan()?;
        let budget = tuning.trial_work + tuning.node_work * plan.schedule.nodes.len() as u64;
        let mut best = if plan.schedule.total_pairs() <= budget as f64 {
            Planned { forecast: Forecast::trusting(&plan.schedule), plan, finished: None }
        } else {
            self.trial(plan, budget)?
        };
        let (mut spent, mut effort, mut round) = (0.0, (budget as f64).max(64.0), 0);
        // How many times too low the forecasts have proved.
        let mut bias = 1.0;
        let mut core = None;
        while best.finished.is_none() {
            let work = bias * self.expected_work(&best.forecast);
            self.watch.gauge.hard.store(work > Forecast::NOTICEABLE, Relaxed);
            let most = if work > HOPELESS_WORK { MOST_EFFORT / 64.0 } else { MOST_EFFORT };
            let is_last = spent > most || self.settings.order.is_some();
            if is_last || spent + effort > work * SHARE {
                let limit = if is_last { u64::MAX } else { (PATIENCE * (work + effort)) as u64 };
                if self.task != Task::Finish || !self.run(&mut best, work, limit)? {
                    break;
                }
                bias *= 4.0 * PATIENCE;
                continue;
            }
            let core = match &core {
                Some(core) => core,
                None => core.insert(Core::new(&self.problem.network, 2, self.watch)?),
            };
            let candidate = |lineage| self.candidate(&best.plan.schedule, core, lineage, round, effort);
            let candidates = self.threads.both(self.watch, || candidate(0), || candidate(1));
            for candidate in [candidates.0?, candidates.1?].into_iter().flatten() {
                if best.finished.is_none()
                    && (candidate.finished.is_some() || candidate.is_better_than(&best))
                {
                    best = candidate;
                }
            }
            (spent, effort, round) = (spent + 2.0 * effort, 2.0 * effort, round + 1);
        }
        Ok(best)
    }

    /// Families grow faster than the small tables of a trial let on, the more so the larger they get.
    fn expected_work(&self, forecast: &Forecast) -> f64 {
        let has_cycles = !self.problem.network.is_linear.is_empty();
        forecast.work * if has_cycles { (forecast.work / SOUND_FORECAST).clamp(1.0, 12.0) } else { 1.0 }
    }

    fn first_plan(&self) -> Result<Plan> {
        let network = &self.problem.network;
        let order = match &self.settings.order {
            Some(given) => plan::given_order(self.program, network, given),
            None => Core::new(network, 3, self.watch)?.order(Heuristic::MinFill, self.settings.seed),
        };
        self.problem.plan(self.model, Tree::eliminating(network, &order, self.watch)?, self.watch)
    }

    /// Lineage 0 tries sweeps and then polishes the best tree; lineage 1 starts afresh each round.
    fn candidate(
        &self,
        best: &Schedule,
        core: &Core,
        lineage: u64,
        round: u64,
        effort: f64,
    ) -> Result<Option<Planned>> {
        let (network, watch) = (&self.problem.network, self.watch);
        let seed = self.settings.seed.wrapping_mul(1009).wrapping_add(2 * round + lineage);
        let orders = match (lineage, round) {
            (0, 0) => plan::sweeps(network, best.width, watch)?,
            (0, _) => Vec::new(),
            _ => core.orders(round, effort, seed, watch)?,
        };
        let mut start: Option<Schedule> = None;
        for order in orders {
            let next =
                Schedule::new(network, self.model, &Tree::eliminating(network, &order, watch)?, watch)?;
            if start.as_ref().is_none_or(|start| next.work() < start.work()) {
                start = Some(next);
            }
        }
        let start = start
            .as_ref()
            .filter(|start| start.work() < best.work() * libm::exp2(HOPELESS_BITS))
            .unwrap_or(best);
        if start.is_cut {
            return Ok(None);
        }
        let heat = HEAT[lineage as usize];
        let tree = plan::anneal(self.model, start, (effort / MOVE_WORK) as u64, heat, seed, watch)?;
        let budget = self.problem.tuning.node_work * start.nodes.len() as u64 + (effort / 4.0) as u64;
        self.trial(self.problem.plan(self.model, tree, watch)?, budget).map(Some)
    }

    fn attempt(&self, plan: &Plan, attempt: Attempt<'_>, meter: &Meter, log: &Log) -> Result<Finished, Stop> {
        let start = Instant::now();
        let root = self.problem.run(plan, attempt, meter, log)?;
        Ok(Finished {
            root,
            peak_rows: log.peak_rows.load(Relaxed),
            work: meter.work(),
            time: start.elapsed(),
        })
    }

    fn trial(&self, plan: Plan, budget: u64) -> Result<Planned> {
        let (meter, log) = (Meter::new(budget, plan.table_memory(self.watch)), Log::measuring(false));
        let attempt =
            Attempt { node_limit: (budget / 16).clamp(1, 1 << 17), ..Attempt::new(self.goal, self.watch) };
        let finished = match self.attempt(&plan, attempt, &meter, &log) {
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Memory) if self.task == Task::PlanPortably && plan.layout.is_some() => {
                return Err(Diagnosis::new(self.program, self.problem, &plan).error(self.watch));
            }
            other => other.ok(),
        };
        Ok(Planned {
            forecast: Forecast::new(&plan.schedule, &log.into_measures(), meter.work()),
            plan,
            finished,
        })
    }

    /// Runs the whole plan, and tells whether it went past `limit`.
    fn run(&self, best: &mut Planned, work: f64, limit: u64) -> Result<bool> {
        let attempt = Attempt {
            progress: 0.0..1.0,
            threads: Some(self.threads),
            is_brief: work < Forecast::BRIEF,
            ..Attempt::new(self.goal, self.watch)
        };
        match self.attempt(
            &best.plan,
            attempt,
            &Meter::new(limit, best.plan.table_memory(self.watch)),
            &Log::default(),
        ) {
            Ok(finished) => best.finished = Some(finished),
            Err(Stop::Error(error)) => return Err(error),
            Err(stop) => return Ok(matches!(stop, Stop::Work)),
        }
        Ok(false)
    }
}

impl Planned {
    /// Forecasts are noisy and estimates are biased, so both have a say.
    fn is_better_than(&self, other: &Self) -> bool {
        let density = (self.forecast.density + other.forecast.density) / 2.0;
        let bits = |planned: &Self| {
            libm::log2(planned.forecast.work) + density * libm::log2(planned.plan.schedule.work())
        };
        self.plan.layout.is_some() >= other.plan.layout.is_some() && bits(self) < bits(other)
    }
}
