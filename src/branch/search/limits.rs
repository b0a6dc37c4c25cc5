//! Branch and bound over components (Marinescu and Dechter 2009), for costs that fit one word.
//!
//! A component has a *limit*: what it may cost if its solutions are to be no dearer than the first branches above it.
//! A branch that passes the limit, or the cost of its own first branch, is *cut*. Keeps the count: ties are never cut.
//!
//! The value of a component is exact if nothing in it was cut, or if it is within the limit, since all that was cut
//! costs more. Otherwise the cache learns only a lower bound. A component that is then met with a higher limit is
//! counted with none, so that no component is searched more than twice.

use super::{Frame, Search, Step};
use crate::branch::algebra::{Algebra, Value};
use crate::branch::residual::{Fingerprint, mix};

pub const NO_LIMIT: u64 = u64::MAX;

/// The key under which the lower bound of a component is stored.
fn bound_key(key: Fingerprint) -> Fingerprint {
    mix(!key)
}

impl<V: Value> Frame<V> {
    /// What the components of this branch that are not yet counted may cost. `None` if it is too dear already.
    fn room(&self) -> Option<u64> {
        let cost = |value: &Option<V>| value.as_ref().map(V::cost);
        match self.component.limit.min(cost(&self.first).unwrap_or(NO_LIMIT)) {
            NO_LIMIT => Some(NO_LIMIT),
            most => most.checked_sub(self.literal_cost + cost(&self.product).unwrap_or(0)),
        }
    }

    /// Whether the `value` that was found for its component is the true one.
    pub(super) fn is_exact(&self, value: Option<&V>) -> bool {
        !self.is_cut || value.is_some_and(|value| value.cost() <= self.component.limit)
    }
}

impl<A: Algebra> Search<'_, A> {
    /// Whether the literals that the top branch has set leave it within its limit.
    pub(super) fn affords_literals(&mut self) -> bool {
        let costs = &self.problem.costs;
        if costs.is_empty() {
            return true;
        }
        let frame = self.frames.last_mut().expect("a branch has a frame");
        let literals = &self.propagator.trail[frame.marks.0.trail as usize..];
        frame.literal_cost = literals.iter().map(|literal| costs[literal.index()]).sum();
        frame.product = None;
        frame.room().is_some()
    }

    /// The limit for the top branch's next component. `None` if that is sure to pass it.
    pub(super) fn limit_for(&mut self, key: Fingerprint) -> Option<u64> {
        if self.problem.costs.is_empty() {
            return Some(NO_LIMIT);
        }
        let room = self.top().room()?;
        match (room != NO_LIMIT).then(|| self.cache.get(bound_key(key))).flatten().flatten() {
            Some(bound) => (bound.cost() <= room).then_some(NO_LIMIT),
            None => Some(room),
        }
    }

    pub(super) fn cut(&mut self) -> Step<A::Value> {
        self.top().is_cut = true;
        Step::Close(None)
    }

    /// Takes a component that has no solution within its `limit`.
    pub(super) fn ascend_with_bound(&mut self, key: Fingerprint, limit: u64) -> Step<A::Value> {
        self.cache.insert(bound_key(key), Some(self.algebra.costing(limit + 1)), self.waiting == 0);
        self.cut()
    }
}
