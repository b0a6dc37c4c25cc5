//! Estimates by sampled tables, for a formula whose tables are too large.
//!
//! Two sampled tables seldom share a row, so the plans are mostly chains that add one small table at a time.

use super::join::{Abort, Log, Meter, Thinning};
use super::plan::{self, Planner, Tree};
use super::problem::{Attempt, Plan, Problem};
use super::run::Run;
use crate::error::Result;
use crate::question::Question;
use crate::values::Real;
use crate::watch::Watch;

/// The work of a node with no rows, in pairs.
const NODE_WORK: u64 = 24;

pub struct Sampler {
    problem: Problem,
    question: Question,
    plans: [Option<Plan>; Self::PLANS],
}

/// One unbiased estimate.
pub struct Sampled {
    /// `None` if the run went past its work or its memory.
    pub weight: Option<Real>,
    /// The share of the nodes that some row has passed.
    pub depth: f64,
    pub work: u64,
}

impl Sampler {
    /// A sweep, the order of the input, and a tree of low width.
    pub const PLANS: usize = 3;

    /// Takes a question for the sum of rounded weights that are not negative.
    pub fn new(problem: Problem, question: Question, seed: u64, watch: &Watch) -> Result<Self> {
        let network = &problem.network;
        let chain = |order: Vec<_>| Tree::eliminating(&network.scopes, &order, watch);
        let sweep = plan::narrowest_sweep(network, watch)?.map(chain).transpose()?;
        let trees =
            [sweep, Some(chain(plan::input_order(network))?), Some(Planner::first(network, seed, watch)?)];
        let mut plans = [const { None }; Self::PLANS];
        for (plan, tree) in plans.iter_mut().zip(trees) {
            *plan =
                tree.map(|tree| problem.plan(tree, watch)).transpose()?.filter(|plan| plan.layout.is_some());
        }
        Ok(Self { problem, question, plans })
    }

    /// Whether some key holds the bags of a plan.
    pub fn can_run(&self, plan: usize) -> bool {
        self.plans[plan].is_some()
    }

    /// Runs a plan with joins of about so many `pairs`, for at most `work`.
    pub fn run(&self, plan: usize, pairs: u64, work: u64, seed: u64, watch: &Watch) -> Result<Sampled> {
        let plan = self.plans[plan].as_ref().expect("the plan can be run");
        let (thinning, nodes) = (Thinning::new(pairs, seed), plan.schedule.nodes.len());
        let mut run = Run::new(Meter::new(work, plan.table_memory(watch)), Log::default());
        let attempt = Attempt { thinning: Some(&thinning), ..Attempt::new(&self.question, watch) };
        let weight = match run.answer(&self.problem, plan, attempt) {
            Ok(answer) => answer.weight,
            Err(Abort::Error(error)) => return Err(error),
            Err(_) => None,
        };
        let reached = thinning.last_node() + 1;
        Ok(Sampled {
            weight,
            depth: reached as f64 / nodes as f64,
            work: run.meter.work() + NODE_WORK * reached as u64,
        })
    }
}
