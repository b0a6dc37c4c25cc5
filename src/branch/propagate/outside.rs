//! Consequences of constraints that the propagator does not hold itself, such as parities.

use super::{Conflict, Propagator};
use crate::program::Literal;

impl Propagator<'_> {
    /// Sets the first literal of a clause whose others are false. An empty clause is a conflict.
    pub fn imply_by(&mut self, clause: &[Literal]) -> Result<(), Conflict> {
        let (start, never) = (self.explanations.len(), !self.constraints.always);
        self.explanations.extend(clause.iter().skip(1));
        self.imply(clause.first().copied().unwrap_or(never), self.explained_since(start))
    }
}
