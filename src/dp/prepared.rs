//! The steps that every query starts with: simplify, plan, and for most purposes run the plan.

use std::time::Instant;

use super::planner::{Planned, Planner, Task};
use super::problem::Problem;
use super::threads::Threads;
use super::values::{Goal, Objective};
use super::{Settings, Stats};
use crate::error::Result;
use crate::program::{Atom, Program};
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Count,
    /// A count whose plan must come out the same on every machine.
    Split,
    /// A plan that may never be run to its end.
    Profile,
    /// Kept tables, which can speak of these atoms.
    Circuit(&'a [Atom]),
}

pub struct Prepared {
    pub problem: Problem,
    pub planned: Planned,
    pub stats: Stats,
}

impl Prepared {
    pub fn new(
        program: &Program,
        purpose: Purpose<'_>,
        settings: &Settings,
        threads: &Threads,
        watch: &Watch,
    ) -> Result<Self> {
        let start = Instant::now();
        let visible = if let Purpose::Circuit(visible) = purpose { visible } else { &[] };
        let problem = Problem::new(program, visible, settings, watch)?;
        let simplify = start.elapsed();
        let no_objective = Objective::default();
        let goal = match purpose {
            // Later assumptions can make any row optimal, so costs prune only if there will be none.
            Purpose::Circuit(_) => Goal {
                objective: if settings.settled { &problem.objective } else { &no_objective },
                record: true,
            },
            _ => problem.counting(),
        };
        let task = match purpose {
            Purpose::Split => Task::PlanPortably,
            Purpose::Profile => Task::Plan,
            _ => Task::Finish,
        };
        let planned = Planner {
            program,
            problem: &problem,
            model: &problem.model(),
            goal,
            settings,
            task,
            threads,
            watch,
        }
        .plan()?;
        let mut stats =
            Stats { simplify, decompose: start.elapsed() - simplify, ..problem.stats(&planned.plan) };
        if let Some(finished) = &planned.finished {
            (stats.peak_rows, stats.pairs, stats.slices) = (finished.peak_rows, finished.work, 1);
            stats.decompose = stats.decompose.saturating_sub(finished.time);
            stats.tables = finished.time;
        }
        Ok(Self { problem, planned, stats })
    }
}
