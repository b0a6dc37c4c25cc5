//! A quick lower bound on the count, for formulas whose search goes long without a whole solution.
//!
//! A search counts each component to its end before it begins the next, and until the last has a solution, its counts
//! prove nothing. A *scout* counts only the small components, and of a large one takes the first branch with a
//! solution. That leaves solutions out and adds none.

use std::sync::Arc;

use super::algebra::{Counting, stand_ins};
use super::cache::{Cache, Shared};
use super::problem::Problem;
use super::search::{Search, Worker};
use super::strategy::{Order, Strategy};
use crate::error::Result;
use crate::question::Question;
use crate::watch::Watch;

/// For its caches and learnt clauses. It seldom meets a component twice.
const BYTES: usize = 1 << 20;

/// For a question without costs: so many bits that the solutions number at least 2^(bits - 1), or 0 if none is found
/// in about `work`; and the work that it took.
pub fn scout(
    problem: &Problem,
    question: &Question,
    work: u64,
    seed: u64,
    watch: &Watch,
) -> Result<(usize, u64)> {
    // This order needs no decomposition.
    let strategy = Strategy { order: Order::Forward, seed, helper: 0 };
    let values = (Arc::new(Counting), Arc::new(stand_ins(problem, question)));
    // Its values are not counts, so no search may share its cache.
    let cache = Cache::new(Arc::new(Shared::new(BYTES)), BYTES);
    let mut search = Search::new(problem, &[], strategy, values, (cache, Arc::default()), BYTES);
    search.largest_counted = problem.tuning.scouted_size;
    let found = search.run(work, watch)?.map(|counted| counted.into_count_bits());
    Ok((found.unwrap_or_else(|| search.count_bits()), search.work()))
}
