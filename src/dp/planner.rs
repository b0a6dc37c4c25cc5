//! Looks for a plan, with effort in proportion to the work that is at stake.
//!
//! Estimates alone can be off by orders of magnitude, since most states of a bag may never occur. So a plan
//! is put on trial: its cheap nodes are run, and how their real work compares with their estimates gives a
//! forecast for the rest. An easy program is simply finished by its first trial.
//!
//! Effort is counted in work, never in time, so the same seed gives the same plan on any number of threads.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::engine::{Log, Measure, Meter, Stop};
use super::plan::{self, Heuristic, Model, Schedule, Tree};
use super::problem::{Attempt, Plan, Problem};
use super::threads::Threads;
use super::values::{Column, Goal};
use super::{Settings, knob};
use crate::error::Result;
use crate::program::Program;
use crate::watch::Watch;

/// One move of the annealer takes as long as this many pairs of rows.
const MOVE_WORK: f64 = 16.0;
/// Beyond this much work, several seconds, another solver may well be faster.
pub const HARD_WORK: f64 = 6e8;
const MOST_EFFORT: f64 = 4e8;

/// What a trial says about a whole run.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Forecast {
    pub work: f64,
    /// Real bits for each estimated bit.
    pub density: f64,
}

pub struct Planned {
    pub plan: Plan,
    pub forecast: Forecast,
    /// The result, if a trial reached it.
    pub finished: Option<Finished>,
}

pub struct Finished {
    pub root: Option<Column>,
    pub peak_rows: u64,
    pub work: u64,
    pub time: std::time::Duration,
}

pub struct Planner<'a> {
    pub program: &'a Program,
    pub problem: &'a Problem,
    pub model: &'a Model,
    pub goal: Goal<'a>,
    pub settings: &'a Settings,
    /// Fail rather than let the memory limit sway the plan.
    pub is_portable: bool,
    pub threads: &'a Threads,
    pub watch: &'a Watch,
}

impl Planner<'_> {
    pub fn plan(&self) -> Result<Planned> {
        let program = self.program;
        let (network, tuning) = (&self.problem.network, &self.problem.tuning);
        let t = std::time::Instant::now();
        let order = match &self.settings.order {
            Some(given) => plan::given_order(program, network, given),
            None => plan::order(network, Heuristic::MinDegree, self.settings.seed).unwrap(),
        };
        super::trace(format_args!("order {:?}", t.elapsed()));
        let plan =
            self.problem.plan(self.model, Tree::eliminating(network, &order, self.watch)?, self.watch)?;
        super::trace(format_args!(
            "plan {:?} nodes {} est {:.1}",
            t.elapsed(),
            plan.schedule.nodes.len(),
            plan.schedule.work().log2()
        ));
        let nodes = plan.schedule.nodes.len() as u64;
        let budget = tuning.trial_work + tuning.node_work * nodes;
        let pairs: f64 = plan.schedule.pairs.iter().map(|&bits| f64::from(bits.exp2())).sum();
        if pairs <= budget as f64 {
            return Ok(Planned {
                forecast: Forecast { work: plan.schedule.work(), density: 1.0 },
                plan,
                finished: None,
            });
        }
        let mut best = self.trial(plan, budget)?;
        let mut effort = budget as f64;
        let mut spent = 0.0;
        let mut lineages: Vec<Option<Planned>> = vec![None, None];
        for round in 0.. {
            self.watch.gauge.hard.store(best.forecast.work > HARD_WORK, Relaxed);
            let is_settled = spent + effort > best.forecast.work * knob("SHARE", 0.5) || spent > MOST_EFFORT;
            if best.finished.is_some() || is_settled || self.settings.order.is_some() {
                break;
            }
            let improve = |(lineage, own): (usize, &Option<Planned>)| {
                self.candidate(&best, own.as_ref(), lineage, round, effort)
            };
            let candidates: Vec<Option<Planned>> = if self.threads.available(self.watch) > 1 {
                self.threads
                    .install(|| lineages.par_iter().enumerate().map(improve).collect::<Result<_>>())?
            } else {
                lineages.iter().enumerate().map(improve).collect::<Result<_>>()?
            };
            for candidate in candidates.into_iter().flatten() {
                if best.finished.is_none()
                    && (candidate.finished.is_some() || candidate.forecast.work < best.forecast.work)
                {
                    best = candidate;
                }
            }
            let _ = &mut lineages;
            spent += 2.0 * effort;
            effort *= 2.5;
            super::trace(format_args!(
                "round {round} {:?} best {:.1}",
                t.elapsed(),
                best.forecast.work.log2()
            ));
        }
        Ok(best)
    }

    fn schedule(&self, tree: Tree) -> Result<(Tree, Schedule)> {
        let schedule = Schedule::new(&self.problem.network, self.model, &tree, self.watch)?;
        Ok((tree, schedule))
    }

    fn candidate(
        &self,
        best: &Planned,
        _own: Option<&Planned>,
        lineage: usize,
        round: u64,
        effort: f64,
    ) -> Result<Option<Planned>> {
        let network = &self.problem.network;
        let seed = self.settings.seed.wrapping_mul(1009).wrapping_add(2 * round + lineage as u64);
        let t = std::time::Instant::now();
        let (orders, heat) = match (lineage, round) {
            (0, 0) => (plan::sweeps(network, self.watch)?, 0.02),
            (0, _) => (Vec::new(), knob("HEAT0", 0.15)),
            (_, 0 | 1) => {
                (plan::order(network, Heuristic::MinFill, seed).into_iter().collect(), knob("HEAT1", 0.15))
            }
            (_, _) if knob("FC", 1.0) == 0.0 => {
                (plan::order(network, Heuristic::MinFill, seed).into_iter().collect(), knob("HEAT1", 0.15))
            }
            (_, _) if knob("FC", 1.0) == 2.0 => {
                (plan::order(network, Heuristic::Dissection, seed).into_iter().collect(), knob("HEAT1", 0.15))
            }
            (_, _) => (
                plan::order(network, Heuristic::FlowCutter { iterations: 1 << (round - 2) }, seed)
                    .into_iter()
                    .collect(),
                knob("HEAT1", 0.15),
            ),
        };
        let mut start: Option<(Tree, Schedule)> = None;
        for order in orders {
            let next = self.schedule(Tree::eliminating(network, &order, self.watch)?)?;
            super::trace(format_args!("    order est {:.1} w {}", next.1.work().log2(), next.1.width));
            if start.as_ref().is_none_or(|start| next.1.work() < start.1.work()) {
                start = Some(next);
            }
        }
        let t1 = t.elapsed();
        let start = start.as_ref().map_or(&best.plan.schedule, |start| &start.1);
        if start.is_cut {
            return Ok(None);
        }
        let (tree, schedule) = self.schedule(plan::anneal(
            self.model,
            start,
            (effort / MOVE_WORK) as u64,
            heat,
            seed,
            self.watch,
        )?)?;
        let t2 = t.elapsed();
        let budget = self.problem.tuning.node_work * schedule.nodes.len() as u64 + (effort / 4.0) as u64;
        let planned = self.trial(self.problem.laid_out(tree, schedule), budget)?;
        super::trace(format_args!(
            "  l{lineage} {:.1} -> {:.1} w {} forecast {:.1} d {:.2}; {t1:?} {t2:?} {:?}",
            start.work().log2(),
            planned.plan.schedule.work().log2(),
            planned.plan.schedule.width,
            planned.forecast.work.log2(),
            planned.forecast.density,
            t.elapsed()
        ));
        Ok(Some(planned))
    }

    fn trial(&self, plan: Plan, budget: u64) -> Result<Planned> {
        let (meter, log) = (Meter::new(budget, plan.table_memory(self.watch)), Log::measuring());
        let attempt =
            Attempt { node_limit: (budget / 16).clamp(1, 1 << 17), ..Attempt::new(self.goal, self.watch) };
        let start = std::time::Instant::now();
        let finished = match self.problem.run(&plan, attempt, &meter, &log) {
            Ok(root) => Some(Finished {
                root,
                peak_rows: log.peak_rows.load(Relaxed),
                work: meter.work(),
                time: start.elapsed(),
            }),
            Err(Stop::Error(error)) => return Err(error),
            Err(Stop::Memory) if self.is_portable && plan.layout.is_some() => {
                return Err(
                    super::diagnosis::Diagnosis::new(self.program, self.problem, &plan).error(self.watch)
                );
            }
            Err(_) => None,
        };
        Ok(Planned { forecast: forecast(&plan.schedule, &log.into_measures()), plan, finished })
    }
}

fn forecast(schedule: &Schedule, measures: &[Measure]) -> Forecast {
    // The nodes with the largest estimates say most about those that were not reached.
    let top = measures.iter().map(|measure| schedule.pairs[measure.node as usize]).fold(0.0, f32::max);
    let (mut real, mut estimated) = (1.0, 1.0);
    let mut is_measured = vec![false; schedule.nodes.len()];
    for measure in measures {
        is_measured[measure.node as usize] = true;
        let bits = schedule.pairs[measure.node as usize];
        if bits >= 0.75 * top {
            real += (measure.work as f64 / 1.5 + 1.0).log2();
            estimated += f64::from(bits);
        }
    }
    let density = (real / estimated).min(1.2);
    let mut work: f64 = measures.iter().map(|measure| measure.work as f64).sum();
    for node in (0..is_measured.len()).filter(|&node| !is_measured[node]) {
        let bits = f64::from(schedule.pairs[node].min(900.0));
        work += schedule.work_of(node..node + 1).max(bits.exp2()) * (bits * (density - 1.0)).exp2();
    }
    Forecast { work, density }
}
