//! Answer sets in order of cost or of weight.
//!
//! A circuit of all answer sets ranks them itself. clasp makes none, and in a projected one hidden atoms
//! would have lost their costs. There each round takes the optimal ones of those that are left.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::bound;
use super::selection::{Selection, given};
use super::stream::{Found, Stream};
use super::task::Task;
use crate::error::Result;
use crate::values::{Objective, Weights};
use crate::watch::Watch;

/// `selection` holds all answer sets of `task`, with the atoms that have a cost. So it is not yet projected
/// if the projection hides one of those.
pub fn of_circuit(task: &Task, selection: &Selection, watch: &Watch) -> Result<Stream> {
    let sets = selection.ranked(&selection.objective(&task.ground().minimize), watch)?;
    let mut stream = Stream::of_engine(task, selection, sets, watch)?;
    if !task.projects_all_costs() {
        let (mut given, watch) = (FxHashSet::default(), watch.clone());
        let first_of_each = stream.sets.filter_map(move |set| match watch.check().and(set) {
            Ok(set) if !given.insert(set.projection.clone()) => None,
            set => Some(set),
        });
        stream = Stream { sets: Box::new(first_of_each), looks_ahead: false };
    }
    Ok(within_bound(task, stream))
}

/// The heaviest answer sets of `selection` first.
pub fn by_weight(task: &Task, selection: &Selection, watch: &Watch) -> Result<Stream> {
    let weights = given(&selection.atoms, task.weights.as_deref().unwrap_or_default());
    let objective = Objective::of_weights(&Weights::rounded(selection.variables(), &weights).literals);
    Stream::of_engine(task, selection, selection.ranked(&objective, watch)?, watch)
}

/// `solve` gives at most so many optimal answer sets of a task, and `first` is what it gives for this one.
pub fn in_rounds(
    task: &Task,
    limit: Option<u64>,
    first: Stream,
    solve: impl Fn(&Task, Option<u64>) -> Result<Stream> + Send + 'static,
) -> Stream {
    let rounds = Rounds { task: task.clone(), solve, round: first, cost: None, left: limit };
    within_bound(task, Stream { sets: Box::new(rounds), looks_ahead: false })
}

fn within_bound(task: &Task, stream: Stream) -> Stream {
    let most = task.bound.clone().unwrap_or_default();
    let is_within = move |set: &Result<Found>| set.iter().all(|set| bound::is_within(&set.cost, &most));
    Stream { sets: Box::new(stream.sets.take_while(is_within)), ..stream }
}

struct Rounds<F> {
    /// Under projection, it forbids the projections given so far.
    task: Task,
    solve: F,
    round: Stream,
    /// The cost of this round, once it has given an answer set.
    cost: Option<Vec<i64>>,
    left: Option<u64>,
}

impl<F: Fn(&Task, Option<u64>) -> Result<Stream>> Rounds<F> {
    fn advance(&mut self) -> Result<Option<Found>> {
        while self.left != Some(0) {
            if let Some(set) = self.round.sets.next().transpose()? {
                if self.task.projection.is_some() {
                    bound::forbid(Arc::make_mut(&mut self.task.program.ground), &set.projection);
                }
                (self.cost, self.left) = (Some(set.cost.clone()), self.left.map(|left| left - 1));
                return Ok(Some(set));
            }
            let Some(cost) = self.cost.take().filter(|cost| !cost.is_empty()) else { break };
            let mut rest = self.task.clone();
            if rest.projection.is_none() {
                bound::above(Arc::make_mut(&mut rest.program.ground), &cost);
            }
            self.round = (self.solve)(&rest, self.left)?;
        }
        Ok(None)
    }
}

impl<F: Fn(&Task, Option<u64>) -> Result<Stream>> Iterator for Rounds<F> {
    type Item = Result<Found>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
