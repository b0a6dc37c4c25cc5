//! The tables on one formula: they divide their work between looking for a plan and running it.
//!
//! The first plan is put on [`trial`], which finishes an easy program. After that one rule of ski rental holds:
//! [`rounds`] of doubling effort look for better plans until they would cost a set share of the best plan's
//! forecast, and then that plan runs. A run that overruns raises the forecast, and so may buy more rounds.
//!
//! Effort is counted in work, never in time, so the same seed gives the same plan on any number of threads.

mod rounds;
mod slices;
mod trial;
mod tuning;

use std::time::{Duration, Instant};

pub use self::slices::{Slicer, slicing_variables};
use self::trial::{Candidate, Finished, Trials};
pub use self::tuning::Planning;
use super::join::{Abort, Log, Meter};
use super::plan::{Calibration, Planner, Source, Tree};
use super::problem::{Attempt, Problem};
use super::run::Run;
use crate::error::Result;
use crate::question::{Answer, Question, Stats};
use crate::threads::Threads;
use crate::watch::{Phase, Status, Watch};

/// The effort of the first round is at least this, so that doubling it gets somewhere.
const LEAST_EFFORT: f64 = 64.0;
/// A round anneals two trees with its effort, and takes about as much again for trials.
const ROUND_WORK_PER_EFFORT: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// With the work of the round.
    Plan(f64),
    Run,
}

/// How far the run of the best plan has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub forecast: f64,
    /// The budget that it has had. Unlike `done`, this is the same on any number of threads.
    pub granted: f64,
    pub done: f64,
}

struct Running {
    run: Run,
    forecast: f64,
    granted: f64,
    time: Duration,
    /// An answer that took more work than was granted waits here for the rest.
    early: Option<Answer>,
}

pub struct Solver<'a> {
    pub problem: Problem,
    pub best: Candidate,
    /// The work of all rounds and trials, and the budgets of all runs.
    pub spent: f64,
    /// Whether the memory limit cut a trial short, and so may have changed the plan.
    pub met_memory_limit: bool,
    pub question: &'a Question,
    tuning: &'a Planning,
    running: Option<Running>,
    rivals: Vec<Candidate>,
    calibration: Calibration,
    has_tried_plain: bool,
    /// `None` if the tree was given.
    planner: Option<Planner>,
    rounds: u64,
    stale_rounds: u32,
    /// The effort of the next round, and the work of all before it.
    effort: f64,
    planned: f64,
    /// How many times too low the forecasts have proved.
    bias: f64,
    planning_time: Duration,
}

impl<'a> Solver<'a> {
    /// Makes the first plan, unless one is `given`, and puts it on trial unless it is cheap even by its estimates.
    pub fn new(
        problem: Problem,
        given: Option<Tree>,
        question: &'a Question,
        tuning: &'a Planning,
        seed: u64,
        watch: &Watch,
    ) -> Result<Self> {
        let start = Instant::now();
        watch.gauge.status().phase = Phase::Decompose;
        let (tree, planner) = match given {
            Some(tree) => (tree, None),
            None => (
                Planner::first(&problem.network, seed, watch)?,
                Some(Planner::new(seed, tuning.annealing.clone())),
            ),
        };
        let plan = problem.plan(tree, watch)?;
        let budget = problem.tuning.trial_work + problem.tuning.node_work * plan.schedule.nodes.len() as u64;
        let mut best = Candidate::untried(plan, Source::First);
        if best.forecast.work > budget as f64 {
            best.try_out(budget, Trials { problem: &problem, question, tuning, watch })?;
        }
        let solver = Self {
            problem,
            met_memory_limit: best.met_memory_limit,
            best,
            spent: 0.0,
            question,
            tuning,
            running: None,
            rivals: Vec::new(),
            calibration: Calibration::default(),
            has_tried_plain: false,
            planner,
            rounds: 0,
            stale_rounds: 0,
            effort: (budget as f64).max(LEAST_EFFORT),
            planned: 0.0,
            bias: 1.0,
            planning_time: start.elapsed(),
        };
        solver.show(Phase::Decompose, watch);
        Ok(solver)
    }

    /// The work that a whole run of the best plan is expected to take.
    pub fn expected_work(&self) -> f64 {
        let work = self.best.forecast.work;
        let growth = (work / self.tuning.sound_forecast).clamp(1.0, self.tuning.cycle_factor);
        self.bias * work * if self.problem.network.cycles.is_empty() { 1.0 } else { growth }
    }

    pub fn progress(&self) -> Progress {
        match &self.running {
            Some(Running { run, forecast, granted, .. }) => {
                Progress { forecast: *forecast, granted: *granted, done: run.meter.work() as f64 }
            }
            None => Progress { forecast: self.expected_work(), granted: 0.0, done: 0.0 },
        }
    }

    /// The share of the expected bits that the trials' tables had.
    pub fn density(&self) -> f64 {
        if self.rounds == 0 { self.best.forecast.density } else { self.calibration.density().into() }
    }

    /// Whether the next step is a round that may well change the forecast.
    pub fn is_improving(&self) -> bool {
        let most = if self.rounds == 0 { self.tuning.sweepable_work } else { self.tuning.improvable_work };
        self.next() != Step::Run && self.stale_rounds == 0 && self.expected_work() < most
    }

    pub fn next(&self) -> Step {
        let (tuning, expected) = (self.tuning, self.expected_work());
        let most = if expected > tuning.hopeless_work { tuning.hopeless_effort } else { tuning.most_effort };
        let share =
            tuning.share / if self.stale_rounds >= tuning.stale_rounds { tuning.stale_factor } else { 1.0 };
        let may_plan = self.planner.is_some() && self.best.finished.is_none() && self.planned <= most;
        if may_plan && self.planned + self.effort <= expected * share {
            Step::Plan(ROUND_WORK_PER_EFFORT * self.effort)
        } else {
            Step::Run
        }
    }

    /// Tells the display. A forecast that rests on no trial is not shown, nor one that the run has overrun.
    pub fn show(&self, phase: Phase, watch: &Watch) {
        let is_shown = |&work: &f64| !self.best.measures.is_empty() && work > self.progress().done;
        let forecast = Some(self.expected_work()).filter(is_shown);
        // Small tables tell little of how sparse the large ones are, and nothing of a projection.
        let is_open_ended =
            self.density() < self.tuning.sound_density.into() || self.question.projected.is_some();
        let mut status = watch.gauge.status();
        *status =
            Status { phase, width: Some(self.best.plan.schedule.width), forecast, is_open_ended, ..*status };
    }

    /// One round.
    pub fn plan(&mut self, threads: &Threads, watch: &Watch) -> Result<()> {
        let (start, before) = (Instant::now(), self.best.forecast.work);
        self.show(Phase::Decompose, watch);
        let work = self.plan_round(threads, watch);
        self.planning_time += start.elapsed();
        let work = work?;
        (self.spent, self.planned, self.rounds) = (self.spent + work, self.planned + work, self.rounds + 1);
        self.effort = (2.0 * self.effort).min(self.tuning.most_round_effort.max(self.effort));
        let has_gained = self.best.forecast.work < self.tuning.stale_ratio * before;
        self.stale_rounds = if has_gained { 0 } else { self.stale_rounds + 1 };
        self.show(Phase::Decompose, watch);
        Ok(())
    }

    /// Plans for as many rounds as `rival` has had, since only then do forecasts compare. Tells whether it then
    /// [beats](Self::beats) the rival.
    pub fn outplans(
        &mut self,
        rival: &Self,
        handicap: f64,
        threads: &Threads,
        watch: &Watch,
    ) -> Result<bool> {
        while self.rounds < rival.rounds && self.next() != Step::Run {
            self.plan(threads, watch)?;
        }
        Ok(self.beats(rival, handicap))
    }

    /// Whether its best plan ranks above the `rival`'s, with a `handicap` in bits.
    pub fn beats(&self, rival: &Self, handicap: f64) -> bool {
        let mut rank = self.best.rank();
        rank.bits += handicap + libm::log2(self.bias / rival.bias);
        rank <= rival.best.rank()
    }

    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// Lets the best plan run for `budget` more, and tells whether it has fitted the memory.
    ///
    /// Threads reach a pause at different nodes. But they reach none if all the work fits the budgets so far, and an
    /// answer is held back if it does not. So the same call ends the run on any number of threads.
    pub fn run(&mut self, budget: f64, threads: &Threads, watch: &Watch) -> Result<bool> {
        self.show(Phase::Tables, watch);
        let (start, expected) = (Instant::now(), self.expected_work());
        let running = self.running.get_or_insert_with(|| Running {
            run: Run::new(Meter::new(u64::MAX, 0), Log::default()),
            forecast: expected,
            granted: 0.0,
            time: Duration::ZERO,
            early: None,
        });
        (running.granted, self.spent) = (running.granted + budget, self.spent + budget);
        running.run.meter.budget = running.granted as u64;
        running.run.meter.byte_limit = self.best.plan.table_memory(watch);
        let attempt =
            Attempt { progress: 0.0..1.0, threads: Some(threads), ..Attempt::new(self.question, watch) };
        let result = match running.early.take() {
            Some(answer) => Ok(answer),
            None => running.run.answer(&self.problem, &self.best.plan, attempt),
        };
        running.time += start.elapsed();
        match result {
            Ok(answer) if running.run.meter.affords(0) => {
                self.best.finished = Some(Finished::new(answer, &running.run, running.time));
                return Ok(true);
            }
            Ok(answer) => running.early = Some(answer),
            Err(Abort::Paused) => {}
            Err(Abort::Error(error)) => {
                self.running = None;
                return Err(error);
            }
            Err(_) => return Ok(false),
        }
        if running.granted > self.tuning.patience * (expected + self.effort) {
            self.bias *= self.tuning.patience * self.tuning.patience;
        }
        Ok(true)
    }

    /// Frees the tables of a run that has paused.
    pub fn abandon_run(&mut self) {
        self.running = None;
    }

    /// The slices of the best plan.
    pub fn slicer<'s>(&'s self, threads: &'s Threads, watch: &'s Watch) -> Slicer<'s> {
        let Self { problem, question, tuning, best: Candidate { plan, forecast, .. }, .. } = self;
        Slicer { problem, question, tuning, plan, forecast: *forecast, threads, watch }
    }

    /// The answer, if a trial or the run has reached it.
    pub fn take_answer(&mut self) -> Option<(Answer, Stats)> {
        let Finished { answer, peak_rows, work, time } = self.best.finished.take()?;
        let mut stats = Stats { peak_rows, pairs: work, slices: 1, tables: time, ..self.stats() };
        if self.running.take().is_none() {
            // The trial's time is part of that of planning.
            stats.decompose = stats.decompose.saturating_sub(time);
        }
        Some((answer, stats))
    }

    pub fn stats(&self) -> Stats {
        Stats { decompose: self.planning_time, ..self.problem.stats(&self.best.plan) }
    }
}
