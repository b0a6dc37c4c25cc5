//! Sets up searches that share one cache, with the cheapest values that serve the question.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::algebra::{Algebra, Counting, Optimizing, Recording, Weighing, stand_ins};
use super::cache::{Cache, Shared};
use super::layers::{Sweep, Sweeper};
use super::listing::{Lister, Listing};
use super::problem::Problem;
use super::search::{Paths, Search, Worker};
use super::strategy::{Order, Strategy};
use crate::program::Literal;
use crate::question::Question;
use crate::values::with_weights;

/// Makes searches that share one cache.
pub type Team<'a> = Arc<dyn Fn(Strategy) -> Box<dyn Worker + 'a> + Send + Sync + 'a>;

/// For up to so many `helpers` in each of the `orders`, on the solutions within `cube`. Their caches, states and learnt
/// clauses keep within `bytes`.
pub fn team<'a>(
    problem: &'a Problem,
    question: &'a Question,
    cube: &'a [Literal],
    (orders, helpers): (&[Order], usize),
    bytes: usize,
) -> Team<'a> {
    let Question { objective, observed, .. } = question;
    let (team, variables) =
        (Terms { problem, question, cube, orders: orders.to_vec(), helpers, bytes }, observed.len());
    match &question.weights {
        _ if question.record => {
            team.with(Optimizing { objective, variables, inner: Recording::new(observed) })
        }
        Some(weighing) => with_weights!(weighing, |weights| {
            team.with(Optimizing {
                objective,
                variables,
                inner: Weighing { weights: &weights.literals, observed },
            })
        }),
        None if objective.is_empty() => team.with(Counting),
        None => team.with(Optimizing { objective, variables, inner: Counting }),
    }
}

/// Waits a moment for another thread to leave some of a shared task, and tells the work that this counts as.
pub fn wait() -> u64 {
    std::thread::sleep(Duration::from_micros(100));
    10_000
}

struct Terms<'a> {
    problem: &'a Problem,
    question: &'a Question,
    cube: &'a [Literal],
    orders: Vec<Order>,
    helpers: usize,
    bytes: usize,
}

impl<'a> Terms<'a> {
    fn with<A: Algebra + 'a>(self, algebra: A) -> Team<'a> {
        let bytes =
            (self.bytes / if self.question.record { 3 } else { 1 }).min(self.problem.tuning.cache_bytes);
        let sweep_bytes = if self.orders.contains(&Order::Layers) { bytes / 3 } else { 0 };
        let bytes = bytes - sweep_bytes;
        let (algebra, shared) = (Arc::new(algebra), Arc::new(Shared::new(bytes / 2)));
        let searching = self.orders.iter().filter(|order| matches!(order, Order::Forward | Order::Vsads));
        let search_bytes = bytes / 2 / (searching.count() * self.helpers).max(1);
        let stand_ins = Arc::new(stand_ins(self.problem, self.question));
        let (listing, sweep) = (OnceLock::new(), OnceLock::new());
        let paths = Arc::new(Paths::default());
        Arc::new(move |strategy| {
            if let (Order::Choices, Some(table)) = (strategy.order, &self.problem.choices) {
                let new =
                    || Listing::new(table, &self.problem.tuning, self.cube, algebra.clone(), self.helpers);
                return Box::new(Lister::new(listing.get_or_init(|| Arc::new(new())).clone()));
            }
            if strategy.order == Order::Layers {
                let new = || Sweep::new(self.problem, self.question, self.cube, algebra.clone(), sweep_bytes);
                return Box::new(Sweeper::new(sweep.get_or_init(|| Arc::new(new())).clone()));
            }
            let (values, cache) =
                ((algebra.clone(), stand_ins.clone()), Cache::new(shared.clone(), search_bytes / 4 * 3));
            Box::new(Search::new(
                self.problem,
                self.cube,
                strategy,
                values,
                (cache, paths.clone()),
                search_bytes / 4,
            ))
        })
    }
}
