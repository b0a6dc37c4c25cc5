//! The tables as a contestant. They work on one formula at a time, and keep the runner-up in case the forecast of
//! that one proves wrong.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::portfolio::schedule::{Bid, Contestant, Ending, Forecast, Threading, Turn};
use crate::portfolio::variants::Variants;
use crate::question::{Answer, Stats};
use crate::tables::{Diagnosis, Problem, Progress, Solver, Step};
use crate::watch::{Phase, Watch};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TablesBids {
    /// The work of a first plan and its trial: so much, and so much for each literal of the formula.
    pub first_plan: f64,
    pub first_plan_per_literal: f64,
    /// Most programs are easy, so the first plan is forecast to finish. Not so that of a formula with so many
    /// literals, and so many for each variable, which takes `dense_factor` times as long before the deep passes.
    pub dense_size: usize,
    pub dense_ratio: usize,
    pub dense_factor: f64,
    /// Their weight while planning may well change the forecast.
    pub improving_prior: f64,
    /// The first round of planning brings the sweeps, so the forecast before it is taken as this many times too high.
    pub first_round_gain: f64,
    /// Tables are sparse if they have less than this share of the bits that their bags allow. Propagation then prunes
    /// much, which suits branching, and annealing exploits the errors of the estimates. So the forecast counts
    /// `sparse_factor` times.
    pub sparse_density: f64,
    pub sparse_factor: f64,
    /// A projection first keeps all tables and then makes sets of their rows, which takes about so many times as long.
    pub projection_factor: f64,
    /// Slices repeat work, by about this factor.
    pub slicing_factor: f64,
    /// The bits of rank that another formula must gain. One that has lost its projection may instead lose
    /// `projection_bits`, since no forecast has the cost of that.
    pub change_bits: f64,
    pub projection_bits: f64,
}

impl Default for TablesBids {
    fn default() -> Self {
        Self {
            first_plan: 5e5,
            first_plan_per_literal: 20.0,
            dense_size: 40_000,
            dense_ratio: 32,
            dense_factor: 4.0,
            improving_prior: 0.6,
            first_round_gain: 16.0,
            sparse_density: 0.8,
            sparse_factor: 16.0,
            projection_factor: 16.0,
            slicing_factor: 2.0,
            change_bits: 1.0,
            projection_bits: 8.0,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    Answer,
    /// The tables are done once they would run. That last step is priced at the forecast, or this if it is less.
    Plan {
        most_price: f64,
    },
}

struct RunnerUp<'a> {
    solver: Solver<'a>,
    depth: usize,
}

pub struct TablesContestant<'a> {
    variants: &'a Variants<'a>,
    aim: Aim,
    takes_part: bool,
    /// `None` until the first plan. It is on the formula of `depth`.
    pub solver: Option<Solver<'a>>,
    pub depth: usize,
    runner_up: Option<RunnerUp<'a>>,
    /// The depth of a formula that has had no plan yet.
    pub offered: Option<usize>,
    /// The work of first plans, and of all solvers but `solver`.
    other_work: f64,
    /// The memory in which the last run did not fit.
    short_of: Option<Option<u64>>,
    pub answer: Option<(Answer, Stats)>,
}

impl<'a> TablesContestant<'a> {
    pub fn new(variants: &'a Variants<'a>, aim: Aim, takes_part: bool) -> Self {
        let (solver, offered, short_of, answer) = (None, Some(0), None, None);
        Self {
            variants,
            aim,
            takes_part,
            solver,
            depth: 0,
            runner_up: None,
            offered,
            other_work: 0.0,
            short_of,
            answer,
        }
    }

    fn bids(&self) -> &'a TablesBids {
        &self.variants.settings.tuning.portfolio.tables
    }

    fn first_plan_work(&self, depth: usize) -> f64 {
        self.bids().first_plan + self.bids().first_plan_per_literal * self.variants.get(depth).size as f64
    }

    /// The work that a whole run is expected to take. It is infinite without a plan whose keys fit.
    pub fn expected_work(&self) -> f64 {
        self.solver
            .as_ref()
            .filter(|solver| solver.best.plan.layout.is_some())
            .map_or(f64::INFINITY, Solver::expected_work)
    }

    pub fn diagnosis(&self) -> Option<Diagnosis> {
        let solver = self.solver.as_ref()?;
        Some(Diagnosis::new(self.variants.request.program, &solver.problem, &solver.best.plan))
    }

    /// Plans for the formula on offer, if there is one, and keeps the better solver.
    pub fn take_offer(&mut self, watch: &Watch) -> Result<()> {
        let Some(depth) = self.offered else { return Ok(()) };
        let (variants, settings) = (self.variants, self.variants.settings);
        let (problem, variant) = (variants.for_tables(depth, watch)?, variants.get(depth));
        let given =
            |order: &Vec<u32>| problem.given_tree(variants.request.program, &variant.formula, order, watch);
        let given = settings.order.as_ref().map(given).transpose()?;
        let mut new =
            Solver::new(problem, given, &variant.question, &settings.tuning.planning, settings.seed, watch)?;
        let mut wins = true;
        if let Some(old) = &self.solver {
            let has_lost_projection = variants.get(self.depth).has_projection() && !variant.has_projection();
            let handicap =
                if has_lost_projection { -self.bids().projection_bits } else { self.bids().change_bits };
            wins = new.outplans(old, handicap, &settings.threads, watch)?;
            tracing::debug!(depth, wins, old = old.expected_work(), new = new.expected_work(), "new formula");
        }
        (self.offered, self.other_work) = (None, self.other_work + self.first_plan_work(depth));
        if wins {
            self.change_to(new, depth, watch);
        } else {
            self.set_aside(new, depth, watch);
        }
        Ok(())
    }

    fn change_to(&mut self, solver: Solver<'a>, depth: usize, watch: &Watch) {
        let old_depth = std::mem::replace(&mut self.depth, depth);
        self.short_of = None;
        if let Some(old) = self.solver.replace(solver) {
            self.set_aside(old, old_depth, watch);
        }
    }

    fn set_aside(&mut self, mut loser: Solver<'a>, depth: usize, watch: &Watch) {
        loser.abandon_run();
        self.other_work += loser.spent;
        let Some(solver) = &mut self.solver else { return };
        solver.met_memory_limit |= loser.met_memory_limit;
        solver.show(Phase::Decompose, watch);
        // A forecast that leaves out a projection does not compare with one that has none.
        let compares =
            self.variants.get(depth).has_projection() <= self.variants.get(self.depth).has_projection();
        self.runner_up =
            (compares && loser.best.plan.layout.is_some()).then_some(RunnerUp { solver: loser, depth });
    }

    fn too_wide(&self, watch: &Watch) -> Error {
        self.diagnosis().expect("only a plan can be too wide").error(watch)
    }
}

impl Contestant for TablesContestant<'_> {
    fn name(&self) -> &'static str {
        "tables"
    }

    fn bid(&self) -> Option<Bid> {
        let bids = Some(self.bids()).filter(|_| self.takes_part)?;
        let bid = Bid { prior: bids.improving_prior, threading: Threading::Parallel, ..Bid::default() };
        let Some(solver) = &self.solver else {
            let (variant, step) =
                self.offered.map(|depth| (self.variants.get(depth), self.first_plan_work(depth)))?;
            let is_dense = variant.size > bids.dense_size.max(bids.dense_ratio * variant.formula.variables());
            return Some(match is_dense {
                true => Bid { step: step * bids.dense_factor, ..bid },
                false => Bid { step, forecast: Some(Forecast { whole: step, done: 0.0 }), ..bid },
            });
        };
        let Progress { forecast, granted, done } = solver.progress();
        let sparse = if solver.density() < bids.sparse_density { bids.sparse_factor } else { 1.0 };
        let sliced = if self.short_of.is_some() { bids.slicing_factor } else { 1.0 };
        let is_unplanned = solver.rounds() == 0 && solver.is_improving();
        let projected = if solver.question.projected.is_some() { bids.projection_factor } else { 1.0 };
        let factor = sparse * sliced * projected / if is_unplanned { bids.first_round_gain } else { 1.0 };
        let mut whole = if solver.best.plan.layout.is_some() { factor * forecast } else { f64::INFINITY };
        let step = match (self.offered, solver.next(), self.aim) {
            (Some(depth), _, _) => self.first_plan_work(depth),
            (None, Step::Plan(work), _) => work,
            (None, Step::Run, _) if whole.is_infinite() => return None,
            (None, Step::Run, Aim::Answer) => 0.0,
            (None, Step::Run, Aim::Plan { most_price }) => {
                whole = whole.min(most_price);
                whole
            }
        };
        let prior = if self.offered.is_some() || solver.is_improving() { bid.prior } else { 0.0 };
        let forecast = Some(Forecast { whole, done: factor * granted });
        Some(Bid { step, prior, forecast, savings: (granted - done).max(0.0), ..bid })
    }

    fn run(&mut self, turn: &Turn<'_>) -> Result<Ending> {
        let (threads, watch) = (&self.variants.settings.threads, turn.watch);
        match &mut self.solver {
            Some(solver) if self.offered.is_none() => match solver.next() {
                Step::Plan(_) => solver.plan(threads, watch)?,
                Step::Run if self.aim != Aim::Answer => return Ok(Ending::Done),
                Step::Run
                    if turn.is_last_chance
                        && self.short_of.is_some()
                        && Problem::is_a_sum(solver.question) =>
                {
                    solver.abandon_run();
                    let mut stats = solver.stats();
                    let answer = solver.slicer(threads, watch).count_in_halves(&mut stats)?;
                    self.answer = Some((answer.ok_or_else(|| self.too_wide(watch))?, stats));
                    return Ok(Ending::Done);
                }
                Step::Run => {
                    let is_futile = self.short_of == Some(watch.memory);
                    if is_futile || !solver.run(turn.budget, threads, watch)? {
                        self.short_of = Some(watch.memory);
                        return Err(self.too_wide(watch));
                    }
                }
            },
            _ => self.take_offer(watch)?,
        }
        self.answer = self.solver.as_mut().and_then(Solver::take_answer);
        let handicap = self.bids().change_bits.abs();
        if let Some(solver) = self.solver.as_ref().filter(|_| self.answer.is_none())
            && let Some(RunnerUp { solver, depth }) =
                self.runner_up.take_if(|rival| rival.solver.beats(solver, handicap))
        {
            self.other_work -= solver.spent;
            self.change_to(solver, depth, watch);
        }
        Ok(if self.answer.is_some() { Ending::Done } else { Ending::Paused })
    }

    fn spent(&self) -> f64 {
        self.other_work + self.solver.as_ref().map_or(0.0, |solver| solver.spent)
    }

    fn release(&mut self) {
        self.solver.iter_mut().for_each(Solver::abandon_run);
    }
}
