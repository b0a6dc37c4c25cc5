//! Drops each *dead end*: an atom `a` of a closure that only rules for one `h` read, and that only rules with `h` in
//! their body can derive. Keeps the count: `a` is true only once `h` is founded, so those rules for `h` add nothing,
//! and without them nothing reads `a`.
//!
//! A path that a sweep has left behind is thus cut back from its far end, and states that differ only in such paths
//! get one key.

use smallvec::SmallVec;

use super::definitions::{NOBODY, Role};
use super::{Node, Residual};
use crate::branch::propagate::Propagator;
use crate::program::Atom;

/// A variable with more readers is not tried.
const MOST_READERS: usize = 32;

impl Residual<'_> {
    /// Looks at the atoms that have lost a reader or a derivation with the `removed` node.
    pub(super) fn drop_dead_ends(&mut self, removed: Node, propagator: &mut Propagator<'_>) {
        let mut pending =
            SmallVec::<[u32; 16]>::from_slice(&self.structure.definitions.reads[removed as usize]);
        if (removed as usize) < self.constraints.first_member {
            let members = propagator.weakened_members(Atom(removed));
            pending.extend(members.map(|member| self.constraints.truth(member).atom().0));
        }
        while let Some(variable) = pending.pop() {
            if let Some(head) = self.hang(variable, propagator) {
                self.drop_variable(Atom(variable), propagator);
                pending.push(head);
            }
        }
    }

    /// If a variable is a dead end, tells the propagator so, and gives the head that it hangs on.
    fn hang(&self, variable: u32, propagator: &mut Propagator<'_>) -> Option<u32> {
        let definitions = &self.structure.definitions;
        let Role::Closure(member) = definitions.roles[variable as usize] else { return None };
        let readers = &definitions.readers[variable as usize];
        if !self.is_live(variable) || !self.is_live(member.0) || readers.len() > MOST_READERS {
            return None;
        }
        let mut heads = readers.iter().filter(|reader| self.is_live(reader.node)).map(|reader| reader.head);
        let head = heads.next().filter(|&head| head != NOBODY && heads.all(|other| other == head))?;
        let Role::Closure(anchor) = definitions.roles[head as usize] else { return None };
        propagator.hang(member, anchor).then_some(head)
    }
}
