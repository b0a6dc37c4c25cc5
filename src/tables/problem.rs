//! A formula as a network, and its plans, ready to be run.

use std::ops::Range;

use super::column::{Column, Goal};
use super::join::{Abort, Context, Indexes, Layout, Log, Meter, Shelf, Thinning};
use super::network::Network;
use super::plan::{self, Model, Schedule, Tree};
use super::tuning::Tuning;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::program::{Literal, Program};
use crate::question::{Question, Stats};
use crate::simplify::Formula;
use crate::threads::Threads;
use crate::watch::Watch;

/// An upper estimate of the memory that a plan takes.
const BYTES_PER_NODE: usize = 160;

pub struct Problem {
    pub network: Network,
    pub model: Model,
    pub tuning: Tuning,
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
    pub question: &'a Question,
    pub fixed: &'a [Literal],
    pub node_limit: u64,
    pub progress: Range<f64>,
    pub threads: Option<&'a Threads>,
    pub is_sequential: bool,
    /// Set if the tables are sampled.
    pub thinning: Option<&'a Thinning>,
    pub watch: &'a Watch,
}

impl<'a> Attempt<'a> {
    /// On one thread, with no limit for a node and no progress bar.
    pub fn new(question: &'a Question, watch: &'a Watch) -> Self {
        Self {
            question,
            fixed: &[],
            node_limit: u64::MAX,
            progress: 0.0..0.0,
            threads: None,
            is_sequential: false,
            thinning: None,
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
    pub fn new(formula: &Formula, question: &Question, tuning: &Tuning, watch: &Watch) -> Result<Self> {
        let network = Network::new(formula, &question.observed, tuning, watch)?;
        let model = Model::new(&network, !question.objective.is_empty());
        Ok(Self { network, model, tuning: tuning.clone(), indexes: Indexes::default() })
    }

    pub fn stats(&self, plan: &Plan) -> Stats {
        let (width, nodes) = (plan.schedule.width, plan.schedule.nodes.len());
        Stats { width, nodes, variables: self.network.variables, ..Stats::default() }
    }

    /// The tree that follows an order of the atoms and rules of the program behind `formula`.
    pub fn given_tree(
        &self,
        program: &Program,
        formula: &Formula,
        order: &[u32],
        watch: &Watch,
    ) -> Result<Tree> {
        Tree::eliminating(
            &self.network.scopes,
            &plan::given_order(program, &formula.atoms, &self.network, order),
            watch,
        )
    }

    pub fn plan(&self, tree: Tree, watch: &Watch) -> Result<Plan> {
        let schedule = Schedule::new(&self.network, &self.model, &tree, watch)?;
        let layout =
            (!schedule.is_cut).then(|| Layout::new(&self.network, &schedule, &self.tuning).ok()).flatten();
        watch.check()?;
        Ok(Plan { tree, schedule, layout })
    }

    /// Whether the answer is a sum over solutions, which needs no kept tables and can be taken in slices.
    pub fn is_a_sum(question: &Question) -> bool {
        !question.record && question.projected.is_none()
    }

    /// The column of the root, or `None` if there is no solution.
    pub(super) fn root(
        &self,
        plan: &Plan,
        attempt: Attempt<'_>,
        goal: Goal<'_>,
        meter: &Meter,
        log: &Log,
        shelf: &Shelf,
    ) -> Result<Option<Column>, Abort> {
        match self.context(plan, attempt, goal, meter, log, shelf)?.root() {
            Err(Abort::Empty) => Ok(None),
            other => other.map(Some),
        }
    }

    pub(super) fn context<'a>(
        &'a self,
        plan: &'a Plan,
        attempt: Attempt<'a>,
        goal: Goal<'a>,
        meter: &'a Meter,
        log: &'a Log,
        shelf: &'a Shelf,
    ) -> Result<Context<'a>, Abort> {
        let Attempt { fixed, node_limit, progress, threads, is_sequential, thinning, watch, .. } = attempt;
        let Self { network, tuning, indexes, .. } = self;
        let (schedule, layout) = (&plan.schedule, plan.layout.as_ref().ok_or(Abort::Memory)?);
        // Arrays are not metered, so they get a small share of the memory.
        let array_bits = tuning.array_bits.min((meter.byte_limit >> 8).max(1).ilog2());
        Ok(Context {
            network,
            schedule,
            layout,
            goal,
            fixed,
            node_limit,
            progress,
            tuning,
            threads,
            is_sequential,
            thinning,
            indexes,
            kernel: Kernel::detect(tuning.vectors),
            array_bits,
            shelf,
            meter,
            log,
            watch,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::Atom;
    use crate::simplify::Origin;
    use crate::simplify::formula::Counter;
    use crate::tables::Run;
    use crate::tables::plan::Planner;
    use crate::values::Objective;

    /// A sum of 60 bits leaves a word room for three thresholds, so these nine take three running sums.
    #[test]
    fn a_counter_with_more_thresholds_than_its_word_holds_is_counted() {
        let (mut formula, watch, origin) = (Formula::default(), Watch::default(), Origin::Atom(Atom(0)));
        let weights = [1, 2, 4, 8, 1 << 58, (1 << 58) + 1, (1 << 58) + 2, (1 << 58) + 3];
        let terms = weights.iter().map(|&weight| (formula.new_variable(origin), weight)).collect();
        let thresholds: Vec<_> = (1..=9).map(|bound| (bound, formula.new_variable(origin))).collect();
        // Rules out the sums 3 and 8, and all with three or four heavy terms.
        for below in [2, 7] {
            formula.add_clause(origin, [!thresholds[below].1, thresholds[below + 1].1]);
        }
        formula.counters.push(Counter { origin, terms, lower: 0, upper: 3 << 58, thresholds });

        let observed = vec![false; formula.variables()];
        let question = Question {
            objective: Objective::default(),
            weights: None,
            projected: None,
            observed,
            record: false,
        };
        let problem = Problem::new(&formula, &question, &Tuning::default(), &watch).unwrap();
        assert_eq!(problem.network.counters.len(), 3);
        let plan = problem.plan(Planner::first(&problem.network, 0, &watch).unwrap(), &watch).unwrap();
        let meter = Meter::new(u64::MAX, usize::MAX);
        let answer =
            Run::new(meter, Log::default()).answer(&problem, &plan, Attempt::new(&question, &watch)).unwrap();
        assert_eq!(answer.tally.count, (14u8 + 4 * 16 + 6 * 16).into());
    }
}
