//! Drops the definitions that nothing reads any more. Keeps the count: whatever values the other variables
//! take, a definition has exactly one solution.
//!
//! Each variable has a live reader as its *witness*, and is looked at only when that goes. Within a closure the
//! witnesses form no cycle, so atoms that only read each other go together.

use super::Residual;
use super::definitions::{NOBODY, Reader, Role};
use crate::branch::propagate::{DROPPED, Propagator};
use crate::program::Atom;

const NO_WITNESS: Reader = Reader { node: NOBODY, head: NOBODY };

impl Residual<'_> {
    /// Looks at the variables that were read by the removed nodes from `next` on.
    pub(super) fn drop_unread(&mut self, next: &mut usize, propagator: &mut Propagator<'_>) {
        let definitions = &self.structure.definitions;
        while let Some(&node) = self.removed.get(*next) {
            *next += 1;
            if self.structure.has_dead_ends {
                self.drop_dead_ends(node, propagator);
            }
            for &variable in &definitions.reads[node as usize] {
                if self.witnesses[variable as usize].node != node || !self.is_live(variable) {
                    continue;
                }
                let readers = &definitions.readers[variable as usize];
                if let Role::Closure(_) = definitions.roles[variable as usize] {
                    self.doubted.push(variable);
                } else if let Some(&reader) = readers.iter().rfind(|reader| self.is_live(reader.node)) {
                    self.witnesses[variable as usize] = reader;
                } else {
                    self.drop_variable(Atom(variable), propagator);
                }
            }
        }
        if !self.doubted.is_empty() {
            self.drop_unread_closures(propagator);
        }
    }

    /// Removes a variable that has no value, with its clauses.
    pub(super) fn remove_unset(&mut self, variable: Atom, propagator: &mut Propagator<'_>) {
        propagator.labels[variable.index()] = DROPPED;
        self.remove_variable(variable);
        self.remove_clauses(variable.positive());
        self.remove_clauses(variable.negative());
    }

    pub(super) fn drop_variable(&mut self, variable: Atom, propagator: &mut Propagator<'_>) {
        self.remove_unset(variable, propagator);
        match self.structure.definitions.roles[variable.index()] {
            Role::Guess => self.free.push(variable),
            Role::Closure(member) if self.is_live(member.0) => self.drop_variable(member, propagator),
            _ => {}
        }
    }

    fn set_witness(&mut self, variable: u32, witness: Reader) {
        self.old_witnesses
            .push((variable, std::mem::replace(&mut self.witnesses[variable as usize], witness)));
    }

    fn lacks_witness(&self, variable: u32) -> bool {
        self.is_live(variable) && self.witnesses[variable as usize].node == NOBODY
    }

    fn drop_unread_closures(&mut self, propagator: &mut Propagator<'_>) {
        let definitions = &self.structure.definitions;
        let (mut stack, mut lost) = (std::mem::take(&mut self.doubted), Vec::new());
        while let Some(variable) = stack.pop() {
            if self.is_live(variable) && !self.lacks_witness(variable) {
                self.set_witness(variable, NO_WITNESS);
                lost.push(variable);
                let rests_on =
                    |&&body: &&u32| self.is_live(body) && self.witnesses[body as usize].head == variable;
                stack.extend(definitions.bodies[variable as usize].iter().filter(rests_on));
            }
        }
        stack.extend(lost.iter().rev());
        while let Some(variable) = stack.pop() {
            if !self.lacks_witness(variable) {
                continue;
            }
            let readers = &definitions.readers[variable as usize];
            propagator.work += 2 + readers.len() as u64;
            // The rules of a head that has a value are constraints like any other.
            let is_needed = |head: u32| head == NOBODY || !self.lacks_witness(head);
            if let Some(&reader) =
                readers.iter().find(|reader| self.is_live(reader.node) && is_needed(reader.head))
            {
                self.set_witness(variable, reader);
                stack.extend(
                    definitions.bodies[variable as usize].iter().filter(|&&body| self.lacks_witness(body)),
                );
            }
        }
        for variable in lost {
            if self.lacks_witness(variable) {
                self.drop_variable(Atom(variable), propagator);
            }
        }
        self.doubted = stack;
    }
}
