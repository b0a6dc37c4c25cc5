//! A simplified program and its plans, ready to be run.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::engine::{Indexes, Layout, Log, Meter, Run, Stop};
use super::kernel::Kernel;
use super::network::Network;
use super::plan::{Model, Schedule, Tree};
use super::threads::Threads;
use super::values::{Column, Goal, Objective};
use super::{Settings, Stats, Tuning, simplify};
use crate::error::{Error, Result};
use crate::program::{Atom, Literal, Program};
use crate::tally::Tally;
use crate::watch::Watch;

/// Upper estimates of the memory that the steps before the tables take.
const BYTES_PER_NODE: usize = 160;
const BYTES_PER_OCCURRENCE: u64 = 64;

#[derive(Serialize, Deserialize)]
pub struct Problem {
    pub network: Network,
    pub objective: Objective,
    pub tuning: Tuning,
    #[serde(skip)]
    indexes: Indexes,
}

pub struct Plan {
    pub tree: Tree,
    pub schedule: Schedule,
    /// `None` if a bag is too large for any key.
    pub layout: Option<Layout>,
}

/// One run of a plan.
#[derive(Clone)]
pub struct Attempt<'a> {
    pub goal: Goal<'a>,
    pub fixed: &'a [Literal],
    pub node_limit: u64,
    pub progress: Range<f64>,
    pub threads: Option<&'a Threads>,
    pub is_brief: bool,
    pub is_cramped: bool,
    pub watch: &'a Watch,
}

impl<'a> Attempt<'a> {
    /// On one thread, with no limit for a node and no progress bar.
    pub fn new(goal: Goal<'a>, watch: &'a Watch) -> Self {
        Self {
            goal,
            fixed: &[],
            node_limit: u64::MAX,
            progress: 0.0..0.0,
            threads: None,
            is_brief: false,
            is_cramped: false,
            watch,
        }
    }
}

impl Plan {
    pub fn bytes(&self) -> usize {
        BYTES_PER_NODE * self.schedule.nodes.len() + 4 * self.schedule.scopes.total()
    }

    /// The bytes that are left for tables. The rest is for blocks that the allocator keeps once they are
    /// freed, which it does up to a size of 32 MB.
    pub fn table_memory(&self, watch: &Watch) -> usize {
        watch.memory.map_or(usize::MAX, |limit| {
            let left = (limit as usize).saturating_sub(self.bytes());
            (left / 16).max(left.saturating_sub(3 << 20) / 3).max(left.saturating_sub(256 << 20) / 8 * 7)
        })
    }
}

impl Problem {
    pub fn new(program: &Program, visible: &[Atom], settings: &Settings, watch: &Watch) -> Result<Self> {
        let size = program.size() as u64;
        if watch.memory.is_some_and(|limit| limit < BYTES_PER_OCCURRENCE * size) {
            return Err(Error::MemoryLimit(format!(
                "the program itself does not fit the memory limit: its {} rules need about {} MB; raise the limit",
                program.rule_count(),
                (BYTES_PER_OCCURRENCE * size).div_ceil(1 << 20)
            )));
        }
        let levels = if settings.optimize { &program.minimize[..] } else { &[] };
        let priced = levels.iter().flat_map(|level| &level.terms).map(|term| term.0.atom());
        let formula =
            simplify::simplify(program, visible.iter().copied().chain(priced), &settings.tuning, watch)?;
        let network = Network::new(formula, &settings.tuning, watch)?;
        let objective = Objective::new(levels, &network);
        Ok(Self { network, objective, tuning: settings.tuning.clone(), indexes: Indexes::default() })
    }

    pub fn model(&self) -> Model {
        Model::new(&self.network, !self.objective.is_empty())
    }

    pub fn counting(&self) -> Goal<'_> {
        Goal { objective: &self.objective, record: false }
    }

    pub fn stats(&self, plan: &Plan) -> Stats {
        let (width, nodes) = (plan.schedule.width, plan.schedule.nodes.len());
        Stats { width, nodes, variables: self.network.variables, ..Stats::default() }
    }

    pub fn plan(&self, model: &Model, tree: Tree, watch: &Watch) -> Result<Plan> {
        let schedule = Schedule::new(&self.network, model, &tree, watch)?;
        let layout = (!schedule.is_cut).then(|| Layout::new(&self.network, &schedule)).flatten();
        watch.check()?;
        Ok(Plan { tree, schedule, layout })
    }

    /// The root's column, or `None` if there is no solution.
    pub fn run(
        &self,
        plan: &Plan,
        attempt: Attempt<'_>,
        meter: &Meter,
        log: &Log,
    ) -> Result<Option<Column>, Stop> {
        let Attempt { goal, fixed, node_limit, progress, threads, is_brief, is_cramped, watch } = attempt;
        let Self { network, tuning, indexes, .. } = self;
        let (schedule, layout) = (&plan.schedule, plan.layout.as_ref().ok_or(Stop::Memory)?);
        // Arrays are not metered, so they get a small share of the memory.
        let array_bits = tuning.array_bits.min((meter.byte_limit >> 8).max(1).ilog2());
        let run = Run {
            network,
            schedule,
            layout,
            goal,
            fixed,
            node_limit,
            progress,
            tuning,
            threads,
            is_brief,
            is_cramped,
            indexes,
            kernel: Kernel::detect(tuning.vectors),
            array_bits,
            arrays: Default::default(),
            meter,
            log,
            watch,
        };
        match run.root() {
            Err(Stop::Empty) => Ok(None),
            other => other.map(Some),
        }
    }

    pub fn tally(&self, root: Option<Column>) -> Tally {
        let tally = |root: Column| {
            Some(Tally { count: root.counts()?.get(0), cost: self.objective.levels(&root.costs, 0) })
        };
        root.and_then(tally).unwrap_or_default()
    }
}
