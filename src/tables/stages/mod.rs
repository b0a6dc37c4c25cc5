//! A plan in stages, for many machines or for tables on disk.
//!
//! A *stage* is a run of joins along which one large table grows. The table is dealt into *shards* by a few vertices
//! that live all through the stage. Rows that differ in those never meet, so each shard is a task, and no work is
//! repeated. A task deals its result by the vertices of the next stage.
//!
//! The count does not rest on the choice of vertices: rows with equal keys that have gone separate ways only add up
//! later. So a table whose every vertex changes, such as a partition, can be dealt by those that change least.

mod cut;
mod keys;
mod tuning;

use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

pub use self::cut::Demand;
pub use self::tuning::Staging;
use super::column::Goal;
use super::join::{Abort, Deal, Dealt, Log, Meter, Operand, Shelf, Supply, Task};
use super::plan::Tree;
use super::problem::{Attempt, Plan, Problem};
use super::run::subtotal;
use crate::error::Result;
use crate::question::{Question, Stats};
use crate::values::Subtotal;
use crate::watch::Watch;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stage {
    /// The node whose table it builds.
    top: usize,
    pub inputs: Vec<Input>,
    /// The tasks that it is meant for. A task may take any buckets, but the same ones of each sharded input.
    pub shards: usize,
    deal: Deal,
    /// Whether the vertices by which its input is dealt reach its top unchanged. No two tasks then give the same key.
    keeps_apart: bool,
    /// In estimated pairs of rows.
    pub work: f64,
    /// The estimated rows of its largest table, for each row of its sharded inputs.
    pub growth: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Input {
    /// An earlier stage, whose table no other stage reads.
    pub stage: usize,
    /// If not, the table has one bucket, which every task reads.
    pub is_sharded: bool,
}

impl Stage {
    /// Those of its result.
    pub fn buckets(&self) -> usize {
        self.deal.buckets
    }
}

/// What all tasks of one count share.
pub struct Staged {
    problem: Problem,
    plan: Plan,
    /// That of the pieces' checksums.
    seed: u64,
}

impl Staged {
    pub fn new(problem: Problem, tree: Tree, seed: u64, watch: &Watch) -> Result<Self> {
        Ok(Self { plan: problem.plan(tree, watch)?, problem, seed })
    }

    pub fn stats(&self) -> Stats {
        self.problem.stats(&self.plan)
    }

    /// The bytes that `watch` leaves for the tables of all tasks that run at once.
    pub fn table_memory(&self, watch: &Watch) -> usize {
        self.plan.table_memory(watch)
    }

    /// One task of `stages[index]`, with a supply for each input. It adds its work to `stats`.
    pub fn run(
        &self,
        (stages, index): (&[Stage], usize),
        supplies: &[&dyn Supply],
        attempt: Attempt<'_>,
        memory: usize,
        emit: &mut dyn FnMut(Dealt) -> Result<()>,
        stats: &mut Stats,
    ) -> Result<(), Abort> {
        let Stage { top, inputs, deal, keeps_apart, .. } = &stages[index];
        assert_eq!(inputs.len(), supplies.len(), "each input has a supply");
        let operands = inputs.iter().zip(supplies).map(|(input, &supply)| Operand {
            node: stages[input.stage].top,
            is_sharded: input.is_sharded,
            supply,
        });
        let task = Task {
            operands: &operands.collect::<Vec<_>>(),
            top: *top,
            deal,
            keeps_apart: *keeps_apart,
            seed: self.seed,
        };
        let (meter, log, shelf) = (Meter::new(u64::MAX, memory), Log::default(), Shelf::default());
        let goal = Goal::sum(attempt.question);
        self.problem.context(&self.plan, attempt, goal, &meter, &log, &shelf)?.task(&task, emit)?;
        stats.peak_rows = stats.peak_rows.max(log.peak_rows.load(Relaxed));
        stats.pairs += meter.work();
        Ok(())
    }

    /// The result, from the pieces of the last stage.
    pub fn sum(&self, supply: &dyn Supply, question: &Question, watch: &Watch) -> Result<Subtotal, Abort> {
        let (meter, log, shelf) = (Meter::new(u64::MAX, usize::MAX), Log::default(), Shelf::default());
        let (attempt, goal) = (Attempt::new(question, watch), Goal::sum(question));
        match self
            .problem
            .context(&self.plan, attempt, goal, &meter, &log, &shelf)?
            .gather_root(supply, self.seed)
        {
            Err(Abort::Empty) => Ok(Subtotal::default()),
            root => Ok(subtotal(&root?, question)),
        }
    }
}
