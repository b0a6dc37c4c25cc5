//! Builds the top of a tree anew.
//!
//! Annealing seldom moves a tree's main separators, and the estimate of a greedy tree tells next to nothing of what
//! annealing will make of it. So many greedy tops are each annealed briefly, and the best of them at length.

use super::anneal::{MOVE_WORK, anneal};
use super::core::Core;
use super::elimination::Heuristic;
use super::estimate::Model;
use super::pieces::Pieces;
use super::tree::Tree;
use super::tuning::Annealing;
use crate::error::Result;
use crate::watch::Watch;

/// The entrants take these in turn. Each leads to other separators.
const HEURISTICS: [Heuristic; 4] = [
    Heuristic::FillAndDegree(1),
    Heuristic::FillAndDegree(-1),
    Heuristic::RelativeFill,
    Heuristic::FillAndDegree(0),
];

/// A new top over `pieces`. `None` if the `effort` pays for no entrant.
pub fn rebuild(
    graph @ (pieces, _): (&Pieces<'_>, &Model),
    effort: f64,
    tuning: &Annealing,
    seed: u64,
    watch: &Watch,
) -> Result<Option<Tree>> {
    // The scopes become cliques.
    if pieces.scopes.iter().map(|scope| scope.len().pow(2) as f64).sum::<f64>() > effort {
        return Ok(None);
    }
    let (vertices, scopes) = pieces.graph();
    let (core, moves) =
        (Core::new(vertices, &scopes, 2, watch)?, tuning.entrant_passes * scopes.len() as u64);
    let entrants = effort * tuning.entrants_share / (core.greedy_work() + MOVE_WORK * moves as f64);
    let mut best: Option<(Tree, f64)> = None;
    for entrant in 0..entrants as u64 {
        let seed = seed.wrapping_mul(4099).wrapping_add(entrant);
        let order = core.order(HEURISTICS[seed as usize % HEURISTICS.len()], seed);
        let start = Tree::eliminating(&scopes, &order, watch)?;
        let found = anneal(graph, &start, moves, tuning.restart_heat, seed, watch)?;
        best = best.into_iter().chain(found).min_by(|a, b| a.1.total_cmp(&b.1));
    }
    let Some((top, _)) = best else { return Ok(None) };
    let moves = effort * (1.0 - tuning.entrants_share) / MOVE_WORK;
    Ok(anneal(graph, &top, moves as u64, tuning.restart_heat, seed, watch)?.map(|found| found.0))
}
