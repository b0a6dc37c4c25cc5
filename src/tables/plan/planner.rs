//! Proposes trees, in rounds of doubling effort. It runs none: whoever asks puts them on trial.
//!
//! Effort is counted in work, never in time, so the same seed gives the same trees on any number of threads.

use std::sync::OnceLock;

use super::anneal::{MOVE_WORK, anneal};
use super::core::Core;
use super::elimination::Heuristic;
use super::estimate::Model;
use super::incidence;
use super::pieces::Pieces;
use super::rebuild::rebuild;
use super::schedule::Schedule;
use super::sweep::{input_order, sweeps};
use super::tree::Tree;
use super::tuning::Annealing;
use crate::error::Result;
use crate::tables::network::{Network, Vertex};
use crate::watch::Watch;

/// How a tree came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    First,
    /// Annealed: from a sweep or from the pieces of the best tree so far, or from new orders.
    Polish,
    Restart,
    /// As they are, since a search for the least estimate can lead away from the fewest rows.
    Incidence,
    Input,
}

pub struct Planner {
    seed: u64,
    tuning: Annealing,
    core: OnceLock<Core>,
}

impl Planner {
    pub fn new(seed: u64, tuning: Annealing) -> Self {
        Self { seed, tuning, core: OnceLock::new() }
    }

    /// A tree that takes little effort.
    pub fn first(network: &Network, seed: u64, watch: &Watch) -> Result<Tree> {
        let core = Core::new(network.kinds.len(), &network.scopes, 3, watch)?;
        Tree::eliminating(&network.scopes, &core.order(Heuristic::MinFill, seed), watch)
    }

    /// `None` if the source has nothing new to offer.
    pub fn propose(
        &self,
        graph @ (network, model): (&Network, &Model),
        best: &Schedule,
        source: Source,
        round: u64,
        effort: f64,
        watch: &Watch,
    ) -> Result<Option<Tree>> {
        let restarts = source == Source::Restart;
        let seed = self.seed.wrapping_mul(1009).wrapping_add(2 * round + u64::from(restarts));
        let (tuning, largest) = (&self.tuning, best.sizes.iter().map(|size| size.rows).fold(0.0, f32::max));
        if source == Source::Polish && round > 0 && !best.is_cut {
            let (pieces, _) = Pieces::cut(graph, best, tuning.rebuilt_pieces * largest, watch)?;
            if let Some(top) = rebuild((&pieces, model), effort, tuning, seed, watch)? {
                return Ok(Some(pieces.under(&top)));
            }
        }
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
        let is_hopeful = |start: &&Schedule| start.work() < best.work() * libm::exp2(tuning.hopeless_bits);
        let start = cheapest.as_ref().map(|(_, schedule)| schedule).filter(is_hopeful).unwrap_or(best);
        if start.is_cut {
            return Ok(None);
        }
        let heat = if restarts { tuning.restart_heat } else { tuning.polish_heat };
        let moves = (effort / MOVE_WORK) as u64;
        let [least, most] = [tuning.annealed_pieces, tuning.rebuilt_pieces].map(|share| share * largest);
        let bits = bits_above_all_but(start, moves / tuning.least_passes.max(1)).max(least).min(most);
        let (pieces, top) = Pieces::cut(graph, start, bits, watch)?;
        let found = anneal((&pieces, model), &top, moves, heat, seed, watch)?;
        Ok(found.map(|(top, _)| pieces.under(&top)))
    }

    fn core(&self, network: &Network, watch: &Watch) -> Result<&Core> {
        if let Some(core) = self.core.get() {
            return Ok(core);
        }
        let core = Core::new(network.kinds.len(), &network.scopes, 2, watch)?;
        Ok(self.core.get_or_init(|| core))
    }
}

/// Bits that at most so many `tables` of the schedule reach.
fn bits_above_all_but(schedule: &Schedule, tables: u64) -> f32 {
    let mut bits = Vec::from_iter(schedule.sizes.iter().map(|size| size.rows));
    let rank = (tables as usize).min(bits.len() - 1);
    bits.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1.next_up()
}

fn cheapest(
    (network, model): (&Network, &Model),
    orders: Vec<Vec<Vertex>>,
    watch: &Watch,
) -> Result<Option<(Tree, Schedule)>> {
    let mut cheapest: Option<(Tree, Schedule)> = None;
    for order in orders {
        let tree = Tree::eliminating(&network.scopes, &order, watch)?;
        let schedule = Schedule::new(network, model, &tree, watch)?;
        if cheapest.as_ref().is_none_or(|known| schedule.work() < known.1.work()) {
            cheapest = Some((tree, schedule));
        }
    }
    Ok(cheapest)
}
