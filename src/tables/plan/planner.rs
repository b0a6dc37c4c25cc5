//! Proposes trees, in rounds of doubling effort. It runs none: whoever asks puts them on trial.
//!
//! Effort is counted in work, never in time, so the same seed gives the same trees on any number of threads.

use std::sync::OnceLock;

use super::anneal::anneal;
use super::core::Core;
use super::elimination::Heuristic;
use super::estimate::Model;
use super::incidence;
use super::schedule::Schedule;
use super::sweep::{input_order, sweeps};
use super::tree::Tree;
use crate::error::Result;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

/// One move of the annealer takes as long as this many pairs of rows.
const MOVE_WORK: f64 = 24.0;
/// The annealer's first temperature when it polishes, and when it restarts.
const HEAT: [f64; 2] = [0.05, 0.27];
/// A start that is estimated this many bits above the best plan is not worth annealing.
const HOPELESS_BITS: f64 = 10.0;

/// How a tree came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    First,
    /// Annealed: from a sweep or from the best tree so far, or from new orders.
    Polish,
    Restart,
    /// As they are, since a search for the least estimate can lead away from the fewest rows.
    Incidence,
    Input,
}

pub struct Planner {
    seed: u64,
    core: OnceLock<Core>,
}

impl Planner {
    pub fn new(seed: u64) -> Self {
        Self { seed, core: OnceLock::new() }
    }

    /// A tree that takes little effort.
    pub fn first(&self, network: &Network, watch: &Watch) -> Result<Tree> {
        let core = Core::new(network.kinds.len(), &network.scopes, 3, watch)?;
        Tree::eliminating(network, &core.order(Heuristic::MinFill, self.seed), watch)
    }

    /// `None` if the source has nothing new to offer.
    pub fn propose(
        &self,
        graph @ (network, _): (&Network, &Model),
        best: &Schedule,
        source: Source,
        round: u64,
        effort: f64,
        watch: &Watch,
    ) -> Result<Option<Tree>> {
        let restarts = source == Source::Restart;
        let seed = self.seed.wrapping_mul(1009).wrapping_add(2 * round + u64::from(restarts));
        let orders = match source {
            Source::Polish if round == 0 => sweeps(network, best.width, watch)?,
            Source::First | Source::Polish => Vec::new(),
            Source::Restart => self.core(network, watch)?.orders(round, effort, seed, watch)?,
            Source::Incidence => incidence::orders(network, effort, seed, watch)?.unwrap_or_default(),
            Source::Input => vec![input_order(network)],
        };
        let cheapest = cheapest(graph, orders, watch)?;
        if !matches!(source, Source::Polish | Source::Restart) {
            return Ok(cheapest.filter(|(_, schedule)| !schedule.is_cut).map(|(tree, _)| tree));
        }
        let is_hopeful = |start: &&Schedule| start.work() < best.work() * libm::exp2(HOPELESS_BITS);
        let start = cheapest.as_ref().map(|(_, schedule)| schedule).filter(is_hopeful).unwrap_or(best);
        if start.is_cut {
            return Ok(None);
        }
        let heat = HEAT[usize::from(restarts)];
        anneal(graph, start, (effort / MOVE_WORK) as u64, heat, seed, watch).map(Some)
    }

    fn core(&self, network: &Network, watch: &Watch) -> Result<&Core> {
        if let Some(core) = self.core.get() {
            return Ok(core);
        }
        let core = Core::new(network.kinds.len(), &network.scopes, 2, watch)?;
        Ok(self.core.get_or_init(|| core))
    }
}

fn cheapest(
    (network, model): (&Network, &Model),
    orders: Vec<Vec<Vertex>>,
    watch: &Watch,
) -> Result<Option<(Tree, Schedule)>> {
    let mut cheapest: Option<(Tree, Schedule)> = None;
    for order in orders {
        let tree = Tree::eliminating(network, &order, watch)?;
        let schedule = Schedule::new(network, model, &tree, watch)?;
        if cheapest.as_ref().is_none_or(|known| schedule.work() < known.1.work()) {
            cheapest = Some((tree, schedule));
        }
    }
    Ok(cheapest)
}
